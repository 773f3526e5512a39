"""The land on which new nodes may stand: the region, less exclusions and steep ground, in convex parts.

All of it is worked out in the region's own CRS, where its edges are straight, so no node can stray over one.
"""

from dataclasses import dataclass

import numpy as np
import shapely
from pyproj import CRS

from geo_radar.errors import InfeasibleError, InputError
from geo_radar.gis.crs import WGS84, transform
from geo_radar.gis.layers.layer import Layer, read_layer, reproject
from geo_radar.models.terrain.earth import EARTH_RADIUS_M
from geo_radar.models.terrain.surface import Surface
from geo_radar.runtime.progress import Progress
from geo_radar.tools.deployment.declarations.deploy import DeployOptions
from geo_radar.tools.deployment.solver.decomposition import convex_parts, polygons_of
from geo_radar.tools.deployment.solver.land import Land
from geo_radar.tools.deployment.steep_ground import steep_ground

MAX_VERTICES = 1_000_000
_MARGIN_M = 0.5  # more than an exclusion's edge shifts when it is converted to the region's CRS
_LONGEST_EDGE_M = 2000.0
_CHORD_ALLOWANCE = 1.006  # a buffer's arcs are chords, which would otherwise cut inside the distance


@dataclass(frozen=True)
class Permitted:
    """``shape`` and ``parts`` are in ``crs``. The plane of ``land`` is that times ``scale``: about metres."""

    crs: CRS
    shape: shapely.MultiPolygon
    parts: np.ndarray
    area_km2: np.ndarray
    scale: np.ndarray
    land: Land

    def lonlat(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return where points of the land's plane are."""
        return transform(self.crs, WGS84, points[..., 0] / self.scale[0], points[..., 1] / self.scale[1])

    def points(self, points: np.ndarray) -> np.ndarray:
        return shapely.points(points / self.scale)


def read_permitted(
    options: DeployOptions, region: Layer, surface: Surface | None, progress: Progress
) -> Permitted:
    shape = shapely.union_all(region.shapes)
    if options.exclusions is not None:
        exclusions = read_layer(options, "exclusions", progress)
        barred = _barred(exclusions, options.exclusion_buffer_m, region)
        barred = barred[shapely.STRtree(barred).query(shape, "intersects")]
        if not len(barred):
            progress.warn(f"Nothing in {exclusions.label} touches {region.label}. Check the CRS of both.")
        shape = _without(shape, barred, f"{exclusions.label} covers all of {region.label}. Exclude less")
    if surface and options.max_slope_deg is not None:
        steep = steep_ground(surface.terrain, shape, region.crs, options.max_slope_deg, progress.part(0, 0.4))
        problem = f"All of {region.label} is steeper than {options.max_slope_deg:g}°. Raise max_slope_deg"
        shape = _without(shape, steep, problem)
    if (vertices := shapely.get_num_coordinates(shape)) > MAX_VERTICES:
        raise InputError(
            f"The permitted land in {region.label} has {vertices:,} vertices, and the limit is {MAX_VERTICES:,}. "
            "Simplify the region and the exclusions."
        )
    parts = convex_parts(shape, progress.part(0.4, 1, "Cutting the region into convex parts"))
    scale = _metres_per_unit(region.crs, shape)
    flat = shapely.transform(parts, lambda xy: xy * scale)
    dense = shapely.segmentize(parts, _LONGEST_EDGE_M / scale[1])
    area_m2 = np.maximum(shapely.area(reproject(dense, region.crs, region.equal_area_crs())), 1e-12)
    land = Land(flat, area_m2, min(_MARGIN_M, 1e-3 * float(np.sqrt(area_m2.sum()))))
    if not len(land):
        raise InfeasibleError(
            f"The permitted land in {region.label} is nowhere a metre wide. Permit more land."
        )
    return Permitted(
        region.crs, shapely.MultiPolygon(list(polygons_of(shape))), parts, area_m2 / 1e6, scale, land
    )


def _barred(exclusions: Layer, buffer_m: float, region: Layer) -> np.ndarray:
    """Return the exclusions with their buffer, in the region's CRS."""
    if not buffer_m:
        for row in np.flatnonzero(shapely.get_dimensions(exclusions.shapes) < 2)[:1]:
            raise exclusions.error(row, "a point or line excludes nothing by itself. Set exclusion_buffer_m.")
        return exclusions.projected(region.crs)
    crs = region.equal_area_crs()
    grown = shapely.buffer(exclusions.projected(crs), _CHORD_ALLOWANCE * buffer_m, quad_segs=12)
    shapes = reproject(shapely.segmentize(grown, _LONGEST_EDGE_M), crs, region.crs)
    return shapely.make_valid(shapes, method="structure", keep_collapsed=False)


def _without(shape: shapely.Geometry, barred: np.ndarray, problem: str) -> shapely.Geometry:
    left = polygons_of(shape.difference(shapely.union_all(barred))) if len(barred) else polygons_of(shape)
    if not len(left):
        raise InfeasibleError(f"No land is left for a node: {problem}, or give a larger region.")
    return shapely.MultiPolygon(list(left))


def _metres_per_unit(crs: CRS, shape: shapely.Geometry) -> np.ndarray:
    unit = crs.axis_info[0].unit_conversion_factor
    if not crs.is_geographic:
        return np.array([unit, unit])
    return EARTH_RADIUS_M * unit * np.array([max(np.cos(shape.centroid.y * unit), 0.01), 1.0])
