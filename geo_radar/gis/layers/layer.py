"""Input layers: features with checked geometry, a CRS and text ids."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely
from pyproj import CRS

from geo_radar.errors import InputError, listing, suggestion
from geo_radar.gis.crs import WGS84, horizontal, local_equal_area, on_earth, parse_crs, transform
from geo_radar.gis.layers.attributes import Attributes, known_keys
from geo_radar.gis.layers.csv_and_excel import Warn, column_key
from geo_radar.gis.layers.table import NUMERIC_KINDS, Table, from_frame, objects
from geo_radar.gis.layers.vector_file import open_source
from geo_radar.options.declare import Parameter
from geo_radar.runtime.progress import Progress

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

    from geo_radar.options.groups import RunOptions

MAX_FEATURES = 1_000_000
_KINDS = ("point", "line", "polygon")
_LONGEST_EDGE_M = 2000.0  # an edge that is straight in its own CRS bends in another
_RESERVED_COLUMNS = ("fid", "geom", "geometry", "wkt")


def read_table(options: RunOptions, name: str, progress: Progress) -> Attributes:
    """Read the option ``name`` as a table, without geometry."""
    declared = options.parameter(name)
    table = Attributes(_open(options, declared, progress.warn), declared, options, progress.warn)
    progress.inputs[name] = table.record.describe
    return table


def read_layer(options: RunOptions, name: str, progress: Progress) -> Layer:
    """Read the layer that the option ``name`` holds, as its declaration describes it."""
    declared = options.parameter(name)
    layer = Layer(_open(options, declared, progress.warn), declared, options, progress.warn)
    progress.inputs[name] = layer.record.describe
    return layer


def reproject(shapes: Any, source: CRS, target: CRS) -> Any:
    """Convert shapely geometries vertex by vertex."""
    return shapely.transform(
        shapes, lambda xy: np.column_stack(transform(source, target, xy[:, 0], xy[:, 1]))
    )


def _open(options: RunOptions, declared: Parameter, warn: Warn) -> Table:
    source = getattr(options, declared.name)
    if isinstance(source, str):
        table = open_source(source, declared, known_keys(declared, options), options.encoding, warn)
    elif _is_frame(source):
        table = from_frame(source)
    else:
        raise InputError(
            f"The option {declared.name} is a {type(source).__name__}. Give a path or a GeoDataFrame."
        )
    label = f"The {declared.name} layer {source if isinstance(source, str) else ''}".strip()
    if not len(table):
        raise InputError(
            f"{label} is empty. Give a layer with at least one feature, and check any filter or selection."
        )
    if len(table) > MAX_FEATURES:
        raise InputError(
            f"{label} has {len(table):,} features; the limit is {MAX_FEATURES:,}. Clip it to the study."
        )
    _check_field_option(options, declared, table, warn)
    return table


def _is_frame(source: Any) -> bool:
    from pandas import DataFrame

    return isinstance(source, DataFrame)


def _check_field_option(options: RunOptions, declared: Parameter, table: Table, warn: Warn) -> None:
    """A mistyped column in ``--field`` would otherwise leave a default in force unnoticed."""
    given = [
        options.parameter(name) for name, value in options if value is not None and name != declared.name
    ]
    elsewhere = {field.name for other in given for field in other.fields}
    columns = set(map(column_key, table.columns))
    for field in declared.fields:
        column = next((name for key, name in options.field.items() if key.lower() == field.name), None)
        if column and column_key(column) not in columns:
            problem = (
                f"The {declared.name} layer has no field '{column}', which --field names for {field.name}."
            )
            if field.name not in elsewhere:
                raise InputError(
                    f"{problem}{suggestion(column, columns)} Its fields: {listing(table.columns, 20)}."
                )
            warn(f"{problem} If it is meant for another layer only, write LAYER.{field.name}={column}.")


class Layer(Attributes):
    """Features with geometry. ``shapes`` are valid, two-dimensional and in ``crs``; a point is one point."""

    def __init__(self, table: Table, declared: Parameter, options: RunOptions, warn: Warn) -> None:
        super().__init__(table, declared, options, warn)
        shapes, crs = self._geometry()
        self.shapes = shapely.force_2d(shapes)
        if (empty := shapely.is_missing(self.shapes) | shapely.is_empty(self.shapes)).any():
            raise self.error(
                int(np.argmax(empty)),
                f"it has no position (empty geometry: {self.named(empty)}). Give it one, or remove it.",
            )
        self.crs = horizontal(self._choose_crs(crs))
        self.record.crs = self.crs.srs if self.crs.srs.upper().startswith("EPSG:") else self.crs.name
        self._check_kinds(declared)
        self._repair_polygons()
        self._split_multipoints()
        self._check_positions()

    @cached_property
    def lonlat(self) -> tuple[np.ndarray, np.ndarray]:
        """Each point, or each other shape's centroid, in WGS 84."""
        if (shapely.get_dimensions(self.shapes) == 0).all():
            return transform(self.crs, WGS84, *shapely.get_coordinates(self.shapes).T)
        crs = self.equal_area_crs()
        return transform(crs, WGS84, *shapely.get_coordinates(shapely.centroid(self.projected(crs))).T)

    def _keep(self, rows: np.ndarray) -> None:
        self.lonlat = self.lonlat[0][rows], self.lonlat[1][rows]
        self.shapes = self.shapes[rows]
        super()._keep(rows)

    def equal_area_crs(self) -> CRS:
        return local_equal_area(*transform(self.crs, WGS84, *shapely.get_coordinates(self.shapes).T))

    def projected(self, crs: CRS) -> np.ndarray:
        """Return the shapes in another CRS, with long edges following their true course."""
        if crs.equals(self.crs, ignore_axis_order=True):
            return self.shapes
        unit = self.crs.axis_info[0].unit_conversion_factor * (6.371e6 if self.crs.is_geographic else 1.0)
        shapes = reproject(shapely.segmentize(self.shapes, _LONGEST_EDGE_M / unit), self.crs, crs)
        if (lost := ~np.isfinite(shapely.bounds(shapes)).all(1)).any():
            raise self.error(
                int(np.argmax(lost)), f"it lies outside what {crs.name} can show. Check both CRS."
            )
        return _valid(shapes)

    def output(self, columns: Mapping[str, Any], rows: Any = slice(None)) -> GeoDataFrame:
        """Return features for a result: ``id``, then ``columns`` (a value per feature), then the user's own."""
        fields = {"id": objects(self.ids), **columns}
        taken = {*map(str.lower, fields), *_RESERVED_COLUMNS}
        for name, values in self.rows.columns.items():
            if name.lower() not in taken:
                taken.add(name.lower())
                fields[name] = values if values.dtype.kind in NUMERIC_KINDS else _as_text(values)
        from geopandas import GeoDataFrame

        return GeoDataFrame(fields, geometry=self.shapes, crs=self.crs).iloc[rows].reset_index(drop=True)

    def _geometry(self) -> tuple[Any, CRS | None]:
        if self.rows.has_shapes:
            return self.rows.shapes, self.rows.crs
        mapped_xy = any(key.lower() in ("x", f"{self.role}.x") for key in self._options.field)
        if self.column("lon") and self.column("lat") and not mapped_xy:
            return _points(self.degrees("lon"), self.degrees("lat")), WGS84
        if self.column("x") and self.column("y"):
            return _points(self.numbers("x"), self.numbers("y")), None
        if self.column("wkt"):
            return shapely.from_wkt(np.array(self.texts("wkt"), object), on_invalid="ignore"), None
        raise InputError(
            f"{self.label} has no geometry and no coordinates. Give it the columns lon and lat (WGS 84), or x and "
            f"y with --crs, or name them with --field lon=COLUMN,lat=COLUMN. "
            f"Its fields: {listing(self.rows.columns, 20)}."
        )

    def _choose_crs(self, own: CRS | None) -> CRS:
        given = self._options.crs
        # GDAL takes every GeoJSON for WGS 84, though people save projected ones too.
        mislabelled = (
            own and own.is_geographic and given and abs(shapely.total_bounds(self.shapes)).max() > 1000
        )
        if own and on_earth(own) and not (mislabelled and self.rows.has_shapes):
            return own
        if given is None:
            raise InputError(
                f"{self.label} has no CRS. Name it with --crs (crs), such as EPSG:4326 for WGS 84 degrees."
            )
        return parse_crs(given, "crs")

    def _check_kinds(self, declared: Parameter) -> None:
        collections = shapely.get_type_id(self.shapes) == shapely.GeometryType.GEOMETRYCOLLECTION
        for row in np.flatnonzero(collections).tolist():
            parts = shapely.get_parts(self.shapes[row])
            self.shapes[row] = shapely.union_all(
                _valid(parts[shapely.get_dimensions(parts) == shapely.get_dimensions(self.shapes[row])])
            )
        for row, dimension in enumerate(shapely.get_dimensions(self.shapes)):
            if _KINDS[dimension] not in declared.geometry:
                wanted = " or ".join(f"{kind}s" for kind in declared.geometry if kind != "table")
                raise self.error(
                    row,
                    f"it is a {_KINDS[dimension]}, and {self.role} must be {wanted}. Pick or make such a layer.",
                )

    def _repair_polygons(self) -> None:
        broken = (shapely.get_dimensions(self.shapes) == 2) & ~shapely.is_valid(self.shapes)
        if broken.any():
            self.shapes = _valid(self.shapes)
            if (flat := shapely.is_empty(self.shapes)).any():
                raise self.error(
                    int(np.argmax(flat)), "its polygon has no area. Draw it again, or remove it."
                )
            self.warn(
                f"Invalid polygons in {self.label} were repaired: {self.named(broken)}. Check their shape."
            )

    def _split_multipoints(self) -> None:
        multiple = shapely.get_type_id(self.shapes) == shapely.GeometryType.MULTIPOINT
        if not multiple.any():
            return
        counts = np.where(multiple, shapely.get_num_geometries(self.shapes), 1)
        if (counts > 1).any():
            self.warn(
                f"Multi-points in {self.label} became one site a point, as id.1, id.2: {self.named(counts > 1)}."
            )
        self.ids = [
            name if count == 1 else f"{name}.{part + 1}"
            for name, count in zip(self.ids, counts, strict=True)
            for part in range(count)
        ]
        parts = [
            shapely.get_parts(shape) if split else [shape]
            for shape, split in zip(self.shapes, multiple, strict=True)
        ]
        self.shapes = np.array([shape for group in parts for shape in group], object)
        self.rows = self.rows.take(np.repeat(np.arange(len(counts)), counts))

    def _check_positions(self) -> None:
        xy, rows = shapely.get_coordinates(self.shapes, return_index=True)
        lon, lat = transform(self.crs, WGS84, *xy.T)
        wrong = ~((abs(lon) <= 360) & (abs(lat) <= 90.000001))
        if wrong.any():
            x, y = xy[np.argmax(wrong)]
            swapped = self.crs.is_geographic and abs(x) <= 90 and abs(y) <= 360
            remedy = (
                "Longitude and latitude seem swapped."
                if swapped
                else "Check the coordinates and the CRS (--crs)."
            )
            raise self.error(
                rows[np.argmax(wrong)], f"({x:.10g}, {y:.10g}) is no place in {self.crs.name}. {remedy}"
            )


def _as_text(values: np.ndarray) -> np.ndarray:
    return objects([None if value is None else str(value) for value in values])


def _points(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return np.where(np.isnan(x + y), np.array(None), shapely.points(np.nan_to_num(x), np.nan_to_num(y)))


def _valid(shapes: np.ndarray) -> np.ndarray:
    broken = (shapely.get_dimensions(shapes) == 2) & ~shapely.is_valid(shapes)
    shapes = shapes.copy()
    shapes[broken] = shapely.make_valid(shapes[broken], method="structure", keep_collapsed=False)
    return shapes
