"""Opens a vector file or table, whatever its format."""

import os
import re
import warnings
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj import CRS

from geo_radar.errors import InputError
from geo_radar.gis.layers.csv_and_excel import (
    SHEET_SUFFIXES,
    TEXT_SUFFIXES,
    Warn,
    choose_layer,
    column_key,
    decode,
    read_sheet,
    read_text_table,
)
from geo_radar.gis.layers.table import Table, joined, objects
from geo_radar.options.declare import Parameter

_KML_DRIVERS = ("KML", "LIBKML")
_GENERATED_KML_ID = r".*\.\d+|ID_\d+|[0-9A-F]{16,}"  # as GDAL, ArcGIS and Google Earth make them
_KML_DISPLAY_FIELDS = (
    "timestamp",
    "begin",
    "end",
    "altitudeMode",
    "tessellate",
    "extrude",
    "visibility",
    "drawOrder",
    "icon",
)


def open_source(
    source: str, declared: Parameter, known: Collection[str], encoding: str | None, warn: Warn
) -> Table:
    """Return the features of ``path`` or ``path|layername=NAME``."""
    name, bar, rest = source.partition("|")
    if bar and (not rest.startswith("layername=") or "|" in rest):
        raise InputError(
            f"The {declared.name} layer '{source}' is not understood. Write it as file|layername=NAME."
        )
    path, wanted = Path(name), rest.removeprefix("layername=") or None
    try:
        if path.suffix.lower() in TEXT_SUFFIXES:
            return read_text_table(path, known, encoding, warn)
        if path.suffix.lower() in SHEET_SUFFIXES:
            return read_sheet(path, known, wanted, declared.name)
        with warnings.catch_warnings(action="ignore"):  # GDAL's remarks on formats mean nothing to a planner
            return _read_with_gdal(name, declared, wanted, encoding, warn)
    except (OSError, DataSourceError, DataLayerError) as error:
        if not path.exists():
            raise InputError(f"The {declared.name} file {name} does not exist. Check the path.") from None
        raise InputError(
            f"The {declared.name} file {name} cannot be read ({error}). Give a shapefile with all its parts, a "
            "GeoPackage, GeoJSON, KML, CSV or XLSX."
        ) from None


def _read_with_gdal(
    name: str, declared: Parameter, wanted: str | None, encoding: str | None, warn: Warn
) -> Table:
    label, name = name, _for_gdal(name)
    kinds = {layer: kind for layer, kind in pyogrio.list_layers(name) if layer != "layer_styles"}
    if not kinds:
        raise InputError(f"The {declared.name} file {label} has no features. Give a layer with at least one.")
    driver = pyogrio.read_info(name, layer=next(iter(kinds)))["driver"]
    if driver == "KML" and Path(label).is_file() and b"<ExtendedData" in Path(label).read_bytes():
        warn(f"This build of GDAL may skip the fields of {label}. Check them, or save it as a GeoPackage.")
    if wanted is None and driver in _KML_DRIVERS:
        return _read_kml(name, list(kinds), declared)
    fitting = [
        layer
        for layer, kind in kinds.items()
        if any(shape in (kind or "table").lower() for shape in declared.geometry)
    ]
    layer = choose_layer(label, list(kinds), fitting or list(kinds), wanted, declared.name)
    info = pyogrio.read_info(name, layer=layer)
    if driver == "ESRI Shapefile":
        return _read_shapefile(name, layer, info, encoding, label, warn)
    table, keys = _read_features(name, layer)
    # These formats keep a whole-number id as the feature's key, not as a field.
    numbered = driver == "GeoJSON" and keys.tolist() != list(range(len(table)))
    if "id" not in map(column_key, table.columns) and (numbered or column_key(info["fid_column"]) == "id"):
        return replace(table, columns={"id": keys, **table.columns})
    return table


def _read_features(name: str, layer: str, **settings: Any) -> tuple[Table, np.ndarray]:
    """Return the features and their keys."""
    about, keys, geometry, values = pyogrio.raw.read(
        name, layer=layer, force_2d=True, return_fids=True, datetime_as_string=True, **settings
    )
    columns = {
        str(field): column.astype(object) if column.dtype.kind == "M" else column
        for field, column in zip(about["fields"], values, strict=True)
    }
    shapes = None if geometry is None else shapely.from_wkb(geometry, on_invalid="fix")
    return Table(len(keys), columns, shapes, CRS(about["crs"]) if about["crs"] else None), keys


def _read_shapefile(name: str, layer: str, info: dict, encoding: str | None, label: str, warn: Warn) -> Table:
    if not len(info["fields"]):
        warn(f"The shapefile {label} has no fields. If it should have, its .dbf file is missing.")
    # Without a .cpg, GDAL guesses Latin-1. That keeps every byte, so the text can be decoded properly.
    metadata = info["layer_metadata"] or {}
    guessed = info["encoding"].upper() == "ISO-8859-1" or metadata.get("SOURCE_ENCODING") == "ISO-8859-1"
    try:
        table = _read_features(name, layer)[0]
    except UnicodeDecodeError:  # the .cpg is wrong
        table, guessed = _read_features(name, layer, encoding="ISO-8859-1")[0], True
    if not guessed:
        return table

    def mended(value: Any) -> Any:
        plain = not isinstance(value, str) or value.isascii()
        return value if plain else decode(value.encode("latin-1"), encoding, label, warn)

    columns = {
        mended(field): objects(list(map(mended, column))) if column.dtype.kind == "O" else column
        for field, column in table.columns.items()
    }
    return replace(table, columns=columns)


def _read_kml(name: str, folders: list[str], declared: Parameter) -> Table:
    """GDAL makes a layer of each folder, but people use folders only to sort their placemarks."""
    named = [folder for folder in folders if folder.lower() == declared.name]
    parts = [_read_features(name, folder)[0] for folder in named or folders]
    table = joined([part for part in parts if len(part)] or parts[:1])
    columns = {field: column for field, column in table.columns.items() if field not in _KML_DISPLAY_FIELDS}
    if "id2" in columns:  # the user's own id, renamed by GDAL to make way for the XML element's
        columns["id"] = columns.pop("id2")
    elif all(re.fullmatch(_GENERATED_KML_ID, str(value)) for value in columns.get("id", ())):
        columns.pop("id", None)
    return replace(table, columns=columns)


def _for_gdal(name: str) -> str:
    """Spell a file's path so that pyogrio, which takes it for a URL, passes it on whole."""
    import zipfile

    if not (path := Path(name)).exists():
        return name
    name = os.path.realpath(path) if name.startswith("//") else str(path)  # a share, as QGIS spells it
    if path.suffix.lower() == ".zip" and zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            members = [member.replace("\\", "/").rpartition("/") for member in archive.namelist()]
        # GDAL does not look for a shapefile in a zip's subfolders.
        folders = {folder for folder, _, file in members if file.lower().endswith(".shp") and file[0] != "."}
        inside = folders.pop() if len(folders) == 1 else ""
        return f"/vsizip/{path.absolute().as_posix()}/{inside}".rstrip("/")
    return f"/vsisubfile/0,{name}" if "!" in name or ";" in path.name else name
