"""Input layers: features with checked geometry, a CRS and text ids."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely
from pyproj import CRS

from geo_radar.errors import InputError
from geo_radar.gis.crs import (
    WGS84,
    horizontal,
    local_equal_area,
    metres_per_unit,
    on_earth,
    parse_crs,
    transform,
)
from geo_radar.gis.layers.attributes import Attributes
from geo_radar.gis.layers.carried import with_own_columns
from geo_radar.gis.layers.opening import open_layer
from geo_radar.gis.layers.positions import Positions, read_positions
from geo_radar.gis.layers.table import objects
from geo_radar.runtime.progress import Progress

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

    from geo_radar.options.groups import RunOptions

_KINDS = ("point", "line", "polygon")
_LONGEST_EDGE_M = 2000.0  # an edge that is straight in its own CRS bends in another
_DEGREE_M = 111_000.0
_LONELY_ORIGIN_M = {"projected": 100_000.0, "geographic": 1_000_000.0}


def read_table(options: RunOptions, name: str, progress: Progress) -> Attributes:
    """Read the option ``name`` as a table, without geometry."""
    table = open_layer(Attributes, options, name, progress)
    table.settle_ids()
    return table


def read_layer(options: RunOptions, name: str, progress: Progress) -> Layer:
    """Read the layer that the option ``name`` holds, as its declaration describes it."""
    layer = open_layer(Layer, options, name, progress)
    layer.place()
    return layer


def reproject(shapes: Any, source: CRS, target: CRS) -> Any:
    """Convert shapely geometries vertex by vertex."""
    return shapely.transform(
        shapes, lambda xy: np.column_stack(transform(source, target, xy[:, 0], xy[:, 1]))
    )


class Layer(Attributes):
    """Features with geometry. ``shapes`` are valid, two-dimensional and in ``crs``; a point is one point."""

    shapes: np.ndarray
    crs: CRS

    def place(self) -> None:
        """Give the rows their geometry, and leave out those that have none that fits."""
        found = (
            Positions(self.rows.shapes, self.rows.crs, {}) if self.rows.has_shapes else read_positions(self)
        )
        self.shapes = shapely.force_2d(found.shapes)
        crs = self._choose_crs(found.crs)
        self.crs, self.record.crs = horizontal(crs), _short_name(crs)
        self._drop_unplaced(found.problems)
        self._drop_other_shapes()
        self._repair_polygons()
        self.settle_ids()
        self._split_multipoints()

    @cached_property
    def lonlat(self) -> tuple[np.ndarray, np.ndarray]:
        """Each point, or each other shape's centroid, in WGS 84."""
        if (shapely.get_dimensions(self.shapes) == 0).all():
            return transform(self.crs, WGS84, *shapely.get_coordinates(self.shapes).T)
        crs = self.equal_area_crs()
        return transform(crs, WGS84, *shapely.get_coordinates(shapely.centroid(self.projected(crs))).T)

    def only(self, rows: np.ndarray) -> Layer:
        part = super().only(rows)
        part.lonlat = self.lonlat[0][rows], self.lonlat[1][rows]
        return part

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
        from geopandas import GeoDataFrame

        of_geometry = [name for name in [self.column("wkt")] if name]
        fields = with_own_columns({"id": objects(self.ids), **columns}, self.rows.columns, of_geometry)
        return GeoDataFrame(fields, geometry=self.shapes, crs=self.crs).iloc[rows].reset_index(drop=True)

    def _keep(self, rows: np.ndarray) -> None:
        super()._keep(rows)
        if hasattr(self, "shapes"):
            self.shapes = self.shapes[rows]

    def _choose_crs(self, own: CRS | None) -> CRS:
        given = self.options.crs
        # GDAL takes every GeoJSON for WGS 84, though people save projected ones too.
        mislabelled = (
            own and own.is_geographic and given and self.rows.has_shapes and _seems_projected(self.shapes)
        )
        if own and on_earth(own) and not mislabelled:
            return own
        if given is None:
            raise InputError(
                f"{self.label} has no CRS. Name it with --crs (crs), such as EPSG:4326 for WGS 84 degrees."
            )
        return parse_crs(given, "crs")

    def _drop_unplaced(self, unreadable: Mapping[int, str]) -> None:
        """Bad positions in half of the rows are a fault of the file, such as swapped columns, and an error."""
        impossible = self._impossible_positions()
        blank = np.flatnonzero(shapely.is_missing(self.shapes) | shapely.is_empty(self.shapes)).tolist()
        reasons = dict.fromkeys(blank, "no position") | dict.fromkeys(
            self._placeholders(), "the position 0, 0"
        )
        bad = dict(sorted({**impossible, **unreadable}.items()))
        if bad and 2 * len(bad) >= len(self) - len(reasons.keys() - bad.keys()):
            raise self.error(*next(iter(bad.items())))
        if len(reasons) == len(self):
            raise self.error(0, "it has no position, and nor has any other. Check the coordinates.")
        for row, problem in bad.items():
            swapped = "swapped" in problem
            reasons[row] = (
                "coordinates that seem swapped" if swapped else "an unreadable or impossible position"
            )
        self.drop(reasons)

    def _impossible_positions(self) -> dict[int, str]:
        xy, rows = shapely.get_coordinates(self.shapes, return_index=True)
        lon, lat = transform(self.crs, WGS84, *xy.T)
        problems, crs_name = {}, self.crs.name
        for at in np.flatnonzero(~((abs(lon) <= 360) & (abs(lat) <= 90.000001)))[::-1]:
            x, y = xy[at]
            swapped = self.crs.is_geographic and abs(x) <= 90 and abs(y) <= 360
            remedy = (
                "Longitude and latitude seem swapped."
                if swapped
                else "Check the coordinates and the CRS (--crs)."
            )
            problems[int(rows[at])] = f"({x:.10g}, {y:.10g}) is no place in {crs_name}. {remedy}"
        return problems

    def _placeholders(self) -> list[int]:
        """Registers write 0, 0 for an unknown position. On a local grid, or with other sites near, it is a place."""
        bounds = abs(shapely.bounds(self.shapes)).max(1)
        at_origin, others = bounds == 0, bounds[bounds > 0]
        if not at_origin.any() or not len(others):
            return []
        if self.crs.is_geographic:
            lonely = len(others) > 1 and others.min() * _DEGREE_M > _LONELY_ORIGIN_M["geographic"]
        else:
            lonely = (
                self.crs.area_of_use
                and others.min() * metres_per_unit(self.crs) > _LONELY_ORIGIN_M["projected"]
            )
        return np.flatnonzero(at_origin).tolist() if lonely else []

    def _drop_other_shapes(self) -> None:
        geometry = self.columns.fields.declared.geometry
        collections = shapely.get_type_id(self.shapes) == shapely.GeometryType.GEOMETRYCOLLECTION
        for row in np.flatnonzero(collections).tolist():
            parts = shapely.get_parts(self.shapes[row])
            dimensions = shapely.get_dimensions(parts)
            highest = max(
                dimensions.tolist(), key=lambda dimension: (_KINDS[dimension] in geometry, dimension)
            )
            self.shapes[row] = shapely.union_all(_valid(parts[dimensions == highest]))
        kinds = np.array(_KINDS)[shapely.get_dimensions(self.shapes)]
        other = ~np.isin(kinds, geometry)
        wanted = " or ".join(f"{kind}s" for kind in geometry if kind != "table")
        if other.all():
            raise self.error(
                0, f"it is a {kinds[0]}, and {self.role} must be {wanted}. Pick or make such a layer."
            )
        self.drop({row: f"being a {kinds[row]} among {wanted}" for row in np.flatnonzero(other).tolist()})

    def _repair_polygons(self) -> None:
        broken = (shapely.get_dimensions(self.shapes) == 2) & ~shapely.is_valid(self.shapes)
        if broken.any():
            self.shapes = _valid(self.shapes)
        flat = shapely.is_empty(self.shapes)
        if flat.all():
            raise self.error(0, "its polygon has no area. Draw it again, or remove it.")
        if (broken := broken & ~flat).any():
            self.warn(
                f"Invalid polygons in {self.label} were repaired: {self.named(broken)}. Check their shape."
            )
        self.drop(dict.fromkeys(np.flatnonzero(flat).tolist(), "a polygon without area"))

    def _split_multipoints(self) -> None:
        multiple = shapely.get_type_id(self.shapes) == shapely.GeometryType.MULTIPOINT
        if not multiple.any():
            return
        parts = [
            [part for part in shapely.get_parts(shape) if not part.is_empty] if split else [shape]
            for shape, split in zip(self.shapes, multiple, strict=True)
        ]
        counts = np.array(list(map(len, parts)))
        if (counts > 1).any():
            self.warn(
                f"Multi-points in {self.label} became one site a point, as id.1, id.2: {self.named(counts > 1)}."
            )
        self.ids = [
            name if count == 1 else f"{name}.{part + 1}"
            for name, count in zip(self.ids, counts, strict=True)
            for part in range(count)
        ]
        self.shapes = np.array([shape for group in parts for shape in group], object)
        self.rows = self.rows.take(np.repeat(np.arange(len(counts)), counts))


def _short_name(crs: CRS) -> str:
    """Its own code if it has one: looking for a code that fits is slow."""
    if code := crs.to_json_dict().get("id"):
        return f"{code['authority']}:{code['code']}"
    return crs.srs if crs.srs.startswith("+") else crs.name


def _seems_projected(shapes: np.ndarray) -> bool:
    return bool((abs(shapely.get_coordinates(shapes)).max(1, initial=0) > 1000).mean() >= 0.5)


def _valid(shapes: np.ndarray) -> np.ndarray:
    broken = (shapely.get_dimensions(shapes) == 2) & ~shapely.is_valid(shapes)
    shapes = shapes.copy()
    shapes[broken] = shapely.make_valid(shapes[broken], method="structure", keep_collapsed=False)
    return shapes
