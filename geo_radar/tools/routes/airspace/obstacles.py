"""What routes must keep out of: no-fly areas, the edge of the search area, turbines and high ground."""

import numpy as np
import shapely

from geo_radar.errors import InfeasibleError, InputError
from geo_radar.gis.layers.layer import Layer, reproject
from geo_radar.tools.routes.airspace.altitude import Altitude
from geo_radar.tools.routes.airspace.plane import (
    MAX_REACH_KM,
    MAX_SHEET_CELLS,
    Chart,
    Plane,
    Sheet,
    box_of,
    grown,
    in_km,
    overlap,
)
from geo_radar.tools.routes.airspace.wind_farms import Zones
from geo_radar.tools.routes.solver.paths.obstacles import Relief, relief

# They cover rounding, and the bend of a segment that is straight in another CRS.
_FENCE_MARGIN_KM, _HEIGHT_MARGIN_M = 0.0005, 0.25


def too_near_turbines(zones: Zones, points: np.ndarray) -> dict[int, str]:
    """Return why no route can reach each of the waypoints that lie in a zone."""
    rows, holders = shapely.STRtree(zones.shapes).query(shapely.points(points), "intersects")
    return {
        row: f"it is within about {1000 * zones.reach_km[zone]:,.0f} m of {zones.names[zone]}, which is the "
        f"rotor's radius plus a clearance_m of {zones.clearance_m:g} m"
        for row, zone in zip(rows.tolist(), holders, strict=True)
    }


def no_fly_areas(no_fly: Layer, plane: Plane, waypoints: Layer, points: np.ndarray) -> np.ndarray:
    areas = shapely.buffer(
        in_km(no_fly.projected(plane.crs)), _FENCE_MARGIN_KM, join_style="mitre", mitre_limit=2
    )
    rows, holders = shapely.STRtree(areas).query(shapely.points(points), "intersects")
    if rows.size:
        raise InfeasibleError(
            f"No route can reach the waypoint {waypoints.named(np.isin(np.arange(len(points)), rows))} of "
            f"{waypoints.label}: it is in the no-fly area '{no_fly.ids[holders[0]]}' of {no_fly.label}, or on its "
            "edge. Move or remove it."
        )
    return areas


def allowed_area(bounds: list[float], plane: Plane, waypoints: Layer, points: np.ndarray) -> shapely.Geometry:
    west, south, east, north = bounds
    ring = shapely.segmentize(shapely.box(*bounds), max(east - west, north - south, 1e-9) / 200)
    area = in_km(reproject(ring, waypoints.crs, plane.crs))
    if west >= east or south >= north or not (abs(np.array(area.bounds)) <= 2 * MAX_REACH_KM).all():
        raise InputError(
            f"The option bounds (--bounds) is {bounds}. Give west, south, east and north in the waypoints' CRS, "
            f"{waypoints.crs.name}, within {2 * MAX_REACH_KM:,.0f} km of them."
        )
    area = area.buffer(_FENCE_MARGIN_KM / 10, join_style="mitre")
    for row in np.flatnonzero(~shapely.contains_xy(area, *points.T))[:1]:
        raise waypoints.error(row, f"it is outside bounds {bounds}, in {waypoints.crs.name}. Widen them.")
    return area


def high_ground(
    ground: Sheet, chart: Chart, altitude: Altitude, waypoints: Layer, points: np.ndarray
) -> Relief:
    ceiling_m = (
        np.inf if altitude.above_ground else altitude.height_m - altitude.clearance_m - _HEIGHT_MARGIN_M
    )
    under_m = ground.at(points)
    if (high := ~(under_m <= ceiling_m)).any():
        raise InfeasibleError(
            f"No route at {altitude} can reach the waypoint {waypoints.named(high)} of {waypoints.label}: the "
            f"ground there is up to {under_m[high].max():.0f} m, and the clearance is {altitude.clearance_m:g} m. "
            "Raise altitude_m, or set height_ref to agl."
        )
    heights, cells, window = ground.values, ground.cells, ground.window
    if ground.raster.missing != "unknown":
        heights, cells = _with_assumed_ground(ground)
    limits = np.array([0, 0, heights.shape[0] - 1.001, heights.shape[1] - 1.001])
    if ground.raster.missing == "unknown" and not ground.raster.grid.wrap_columns:
        # The surface runs through the cell centres. Only a waypoint beyond them takes routes to the very edge.
        centres = np.array([0, 0, *ground.raster.grid.shape]) - (0, 0, 1, 1) - np.tile(window[:2], 2)
        reached = grown(box_of(ground.cells_at(points).T), 1e-3)
        limits = overlap(limits, box_of(np.concatenate([centres, reached]).reshape(-1, 2)))
    frame = np.array([*chart.box[:2], chart.step_km, ceiling_m, *limits])
    return relief(heights, np.moveaxis(cells, 0, -1), frame)


def _with_assumed_ground(ground: Sheet) -> tuple[np.ndarray, np.ndarray]:
    """Continue the heights outwards under the whole chart, as far as memory allows."""
    sizes = np.array(ground.values.shape)
    most = int(MAX_SHEET_CELLS**0.5 / 4)
    before = np.ceil(-ground.cells.min((1, 2))).clip(0, most).astype(int)
    after = np.ceil(ground.cells.max((1, 2)) + 2 - sizes).clip(0, most).astype(int)
    return np.pad(ground.values, np.column_stack([before, after]), "edge"), ground.cells + before[
        :, None, None
    ]
