"""The land on which turbines may stand, on a plane of true distances round the site."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from pyproj import CRS

from geo_radar.gis.crs import WGS84, middle, transform
from geo_radar.gis.dem.terrain import Terrain
from geo_radar.gis.layers.layer import Layer, reproject
from geo_radar.models.terrain.earth import EARTH_RADIUS_M

OUTSIDE_LEASE, EXCLUDED, STEEP = "outside the lease", "within an exclusion or its setback", "on steep ground"
EDGE_MARGIN_M = 0.5  # more than an edge shifts when it is drawn straight in another CRS
_CHORD_ALLOWANCE = 1.002  # a buffer's arcs are chords, which would otherwise cut inside the distance
_HORN = np.outer([1, 2, 1], [-1, 0, 1]) / 8


@dataclass(frozen=True)
class Plane:
    """Metres east and north. Positions are rounded as they will be written in the ``user_crs``."""

    crs: CRS
    user_crs: CRS

    @staticmethod
    def round_about(layer: Layer) -> "Plane":
        lon, lat = middle(*transform(layer.crs, WGS84, *shapely.get_coordinates(layer.shapes).T))
        return Plane(
            CRS(f"+proj=aeqd +lat_0={lat:.6f} +lon_0={(lon + 180) % 360 - 180:.6f} +datum=WGS84"), layer.crs
        )

    @staticmethod
    def stretch(radius_m: float) -> float:
        """The most by which distances this far from the middle are too long. None is too short."""
        return 1 + (radius_m / EARTH_RADIUS_M) ** 2 / 5

    def written(self, xy: np.ndarray) -> np.ndarray:
        """Return the user's coordinates, to a centimetre or finer."""
        unit_m = self.user_crs.axis_info[0].unit_conversion_factor
        unit_m *= EARTH_RADIUS_M if self.user_crs.is_geographic else 1.0
        lonlat = transform(self.crs, WGS84, *xy.T)
        return np.column_stack(transform(WGS84, self.user_crs, *lonlat)).round(
            int(np.ceil(np.log10(unit_m) + 2))
        )

    def lonlat(self, written: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return transform(self.user_crs, WGS84, *written.T)

    def xy(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        return np.column_stack(transform(WGS84, self.crs, lon, lat))


@dataclass(frozen=True)
class Land:
    """Shapes are on the plane. Without a ``lease``, any land will do."""

    lease: shapely.Geometry | None
    exclusions: np.ndarray
    setback_m: np.ndarray
    terrain: Terrain
    max_slope_deg: float | None

    def permitted(self, within: shapely.Geometry) -> shapely.Geometry:
        """Return the permitted part of an area, steep or not."""
        area = within if self.lease is None else within.intersection(self.lease)
        near = shapely.dwithin(area, self.exclusions, self.setback_m)
        grown = shapely.buffer(self.exclusions[near], self.setback_m[near] * _CHORD_ALLOWANCE, quad_segs=16)
        return polygonal(area.difference(shapely.union_all(grown)))

    def objections(self, xy: np.ndarray, lon: np.ndarray, lat: np.ndarray, *, as_given: bool) -> np.ndarray:
        """Return why each position is not permitted, or "". Those ``as_given`` by the user may lie on an edge."""
        why = np.full(len(xy), "", object)
        if self.max_slope_deg is not None:
            why[~(slope_deg(self.terrain, lon, lat) <= self.max_slope_deg)] = STEEP
        if len(self.exclusions) and len(xy):
            reach_m = np.maximum(self.setback_m + (-0.01 if as_given else EDGE_MARGIN_M), 0)
            why[shapely.STRtree(shapely.points(xy)).query(self.exclusions, "dwithin", reach_m)[1]] = EXCLUDED
        if self.lease is not None:
            why[~shapely.intersects_xy(self._leases[int(as_given)], *xy.T)] = OUTSIDE_LEASE
        return why

    @cached_property
    def _leases(self) -> np.ndarray:
        leases = shapely.buffer(self.lease, [-EDGE_MARGIN_M, 0.1])
        shapely.prepare(leases)
        return np.asarray(leases)


def polygonal(shape: shapely.Geometry) -> shapely.MultiPolygon:
    parts = shapely.get_parts(shapely.get_parts(shape))
    return shapely.MultiPolygon(list(parts[shapely.area(parts) > 0]))


def dem_outline(terrain: Terrain, plane: Plane, within: shapely.Geometry) -> shapely.Geometry:
    """Return the part of an area round the plane's middle that the DEM covers."""
    lon, lat = (float(value) for value in transform(plane.crs, WGS84, 0, 0))
    radius_m = float(np.hypot(*shapely.get_coordinates(within).T).max())
    window = terrain.grid.clip(terrain.grid.window_within(lon, lat, radius_m).grown(1))
    cells = shapely.segmentize(shapely.box(*window), max(*window.shape, 1) / 50)
    outline = shapely.transform(cells, lambda corners: np.column_stack(terrain.grid.xy(*(corners - 0.5).T)))
    return polygonal(within.intersection(shapely.make_valid(reproject(outline, terrain.grid.crs, plane.crs))))


def slope_deg(terrain: Terrain, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """Return Horn's slope of the DEM's cell at each position, as GDAL gives it. NaN beside missing terrain."""
    if not len(lon):
        return np.empty(0)
    grid, offsets = terrain.grid, np.arange(-1, 2)
    cells, own = np.unique(np.rint(np.nan_to_num(grid.locate(lon, lat))), axis=1, return_inverse=True)
    rows, columns = cells[0, :, None, None] + offsets[:, None], cells[1, :, None, None] + offsets
    heights_m = terrain.ground_m(*grid.lonlat(rows, columns))
    high_m, wide_m = grid.cell_size_m(*middle(lon, lat))
    rise = np.hypot((heights_m * _HORN).sum((1, 2)) / wide_m, (heights_m * _HORN.T).sum((1, 2)) / high_m)
    return np.degrees(np.arctan(rise))[own.ravel()]


def read_exclusions(layer: Layer, default_m: float, plane: Plane) -> tuple[np.ndarray, np.ndarray]:
    """Return the shapes on the plane, and their setbacks."""
    setback_m = layer.numbers("setback_m")
    layer.check_range("setback_m", setback_m, ge=0, le=1e6)
    if np.isnan(setback_m).any():
        layer.record.defaulted("setback_m", default_m)
    for row in np.flatnonzero(
        (shapely.get_dimensions(layer.shapes) < 2) & np.isnan(setback_m) & (not default_m)
    )[:1]:
        raise layer.error(
            row,
            "a point or line excludes nothing by itself. Give it the field setback_m, or set exclusion_buffer_m "
            "(--exclusion-buffer-m).",
        )
    shapes = layer.projected(plane.crs).copy()
    shapely.prepare(shapes)
    return shapes, np.nan_to_num(setback_m, nan=default_m)
