"""Reads the formats of GIS programs, through GDAL."""

from dataclasses import replace
from typing import Any

import numpy as np
import pyogrio
import shapely
from pyproj import CRS

from geo_radar.errors import InputError
from geo_radar.gis.layers.formats.drawing import blocks_as_points, features_of_drawing
from geo_radar.gis.layers.formats.request import Request
from geo_radar.gis.layers.formats.text import decode
from geo_radar.gis.layers.numbers import is_blank
from geo_radar.gis.layers.table import Table, objects
from geo_radar.gis.layers.vocabulary import squeezed

_GPX_POINTS = ("waypoints", "route_points", "track_points")


def read_with_gdal(name: str, request: Request) -> Table:
    kinds = {layer: kind for layer, kind in pyogrio.list_layers(name) if layer != "layer_styles"}
    if not kinds:
        raise InputError(
            f"The {request.role} file {request.label} has no features. Give a layer with at least one."
        )
    first = pyogrio.read_info(name, layer=next(iter(kinds)))
    if first["driver"] == "GPX":
        return _read_gpx(name, request)
    if first["driver"] == "DXF":
        with blocks_as_points(request):
            return features_of_drawing(_read_text_safely(name, "entities", request)[0], request)
    geometry = request.fields.declared.geometry
    fitting = [
        layer
        for layer, kind in kinds.items()
        if any(shape in (kind or "table").lower() for shape in geometry)
    ]
    layer = request.choose(list(kinds), fitting or list(kinds))
    info = first if layer == first["layer_name"] else pyogrio.read_info(name, layer=layer)
    request.check_size(info["features"])
    is_shapefile = info["driver"] == "ESRI Shapefile"
    if is_shapefile and not len(info["fields"]):
        request.warn(
            f"The shapefile {request.label} has no fields. If it should have, its .dbf file is missing."
        )
    # Without a .cpg, GDAL guesses Latin-1.
    guessed = is_shapefile and "ISO-8859-1" in (
        info["encoding"].upper(),
        (info["layer_metadata"] or {}).get("SOURCE_ENCODING"),
    )
    table, keys = _read_text_safely(name, layer, request, guessed=guessed)
    return _with_ids(table, keys) if squeezed(info["fid_column"]) == "id" else table


def read_geojson(text: bytes, request: Request) -> Table:
    table, keys = _read_text_safely(text, None, request)
    return table if keys.tolist() == list(range(len(table))) else _with_ids(table, keys)


def _with_ids(table: Table, keys: np.ndarray) -> Table:
    """Some formats keep a whole-number id as the feature's key, not as a field."""
    return (
        table
        if "id" in map(squeezed, table.columns)
        else replace(table, columns={"id": keys, **table.columns})
    )


def _read_features(source: str | bytes, layer: str | None, **settings: Any) -> tuple[Table, np.ndarray]:
    """Return the features and their keys."""
    about, keys, geometry, values = pyogrio.raw.read(
        source, layer=layer, force_2d=True, return_fids=True, datetime_as_string=True, **settings
    )
    columns = {
        str(field): column.astype(object) if column.dtype.kind == "M" else column
        for field, column in zip(about["fields"], values, strict=True)
    }
    shapes = None if geometry is None else shapely.from_wkb(geometry, on_invalid="fix")
    return Table(len(keys), columns, shapes, CRS(about["crs"]) if about["crs"] else None), keys


def _read_text_safely(
    source: str | bytes, layer: str | None, request: Request, *, guessed: bool = False
) -> tuple[Table, np.ndarray]:
    """Latin-1 keeps every byte, so text that GDAL cannot decode, or has ``guessed``, can be decoded properly."""
    try:
        table, keys = _read_features(source, layer)
    except UnicodeDecodeError:
        (table, keys), guessed = _read_features(source, layer, encoding="ISO-8859-1"), True
    if not guessed:
        return table, keys
    texts = [
        *table.columns,
        *(value for column in table.columns.values() if column.dtype.kind == "O" for value in column),
    ]
    accented = list(dict.fromkeys(text for text in texts if isinstance(text, str) and not text.isascii()))
    # All at once, as one name alone says little about its encoding.
    decoded = decode("\x1f".join(accented).encode("latin-1", "replace"), request).split("\x1f")
    mended = dict(zip(accented, decoded, strict=True)) if len(decoded) == len(accented) else {}
    columns = {
        mended.get(field, field): objects(
            [mended.get(one, one) if isinstance(one, str) else one for one in column]
        )
        if column.dtype.kind == "O"
        else column
        for field, column in table.columns.items()
    }
    return replace(table, columns=columns), keys


def _read_gpx(name: str, request: Request) -> Table:
    """Return the waypoints; without any, the points of the routes or else the tracks."""
    layers = [request.choose(list(_GPX_POINTS), [])] if request.wanted else _GPX_POINTS
    tables = (_read_text_safely(name, layer, request)[0] for layer in layers)
    table = next(filter(len, tables), Table(0, {}))
    if (
        not request.wanted
        and "route_fid" not in table.columns
        and len(_read_features(name, "route_points")[0])
    ):
        request.warn(
            f"The points of the routes in {request.label} are not read. For those, add |layername=route_points."
        )
    return replace(
        table,
        columns={field: column for field, column in table.columns.items() if not all(map(is_blank, column))},
    )
