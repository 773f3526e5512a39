"""Reads everything that lies between the waypoints: the search area, radars, terrain and obstacles."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from geopandas import GeoDataFrame

from geo_radar.errors import InfeasibleError, InputError
from geo_radar.gis.dem.terrain import Terrain
from geo_radar.gis.layers.layer import Layer, read_layer, reproject
from geo_radar.runtime.job import Job
from geo_radar.runtime.progress import Progress
from geo_radar.study.terrain import open_surface, site_ground_m
from geo_radar.tools.routes.airspace.exposure import Airspace, Altitude
from geo_radar.tools.routes.airspace.plane import (
    STRETCH,
    Chart,
    Plane,
    Sheet,
    box_of,
    grown,
    nodes_over,
    overlap,
    rings_as_edges,
    window_under,
)
from geo_radar.tools.routes.airspace.radars import Detectors, detectors_over, read_discs
from geo_radar.tools.routes.declarations._shared import RouteOptions
from geo_radar.tools.routes.solver.paths.field import Field, make_field
from geo_radar.tools.routes.solver.paths.obstacles import NO_RELIEF, Relief, relief

MAX_REACH_KM = 3000.0  # from the middle of the waypoints
MAX_SHEET_CELLS = 60_000_000
# They cover rounding, and the bend of a segment that is straight in another CRS.
_FENCE_MARGIN_KM, _HEIGHT_MARGIN_M = 0.0005, 0.25
_RASTER_MARGINS = (5.0, 2.0, 1.0, 0.5, 0.2)  # of the waypoints' span: the widest that fits in memory is used


@dataclass(frozen=True)
class SearchArea:
    """``points`` are the waypoints on the plane. ``obstacles`` is a field with no sources; ``fenced`` is closed."""

    waypoints: Layer
    points: np.ndarray
    airspace: Airspace
    obstacles: Field
    fenced: shapely.Geometry
    no_fly: GeoDataFrame | None

    @property
    def has_obstacles(self) -> bool:
        ground, ceiling_m = self.airspace.ground, self.obstacles.terrain.frame[3]
        if not self.fenced.is_empty or ground is None:
            return not self.fenced.is_empty
        on_dem = ground.raster.grid.window.overlap(ground.window).inside(ground.window)
        return not (ground.values[on_dem] <= ceiling_m).all()

    def field(self, job: Job, progress: Progress) -> Field:
        airspace = self.airspace
        sources = job.workers.map(airspace.source, airspace.in_reach.detectors, progress)
        sources += [airspace.own_source(airspace.own)] if airspace.own else []
        lit = make_field(sources, self.obstacles.bounds)
        return self.obstacles._replace(sources=lit.sources, shares=lit.shares)


def read_search_area(options: RouteOptions, waypoints: Layer, job: Job, progress: Progress) -> SearchArea:
    plane = Plane.around(*waypoints.lonlat)
    points = plane.xy(*waypoints.lonlat)
    for row in np.flatnonzero(~(np.hypot(*points.T) <= MAX_REACH_KM))[:1]:
        raise waypoints.error(
            row,
            f"it is over {MAX_REACH_KM:,.0f} km from the middle of the waypoints. Check it, or plan in parts.",
        )
    altitude = _altitude(options, progress)
    surface = None if options.dem is None else open_surface(options, progress)
    if surface:
        site_ground_m(surface.terrain, waypoints)
    own = None if options.exposure_raster is None else _open_own(options.exposure_raster)
    discs = None if options.radars is None else read_discs(options, plane, progress)
    if discs is None and own is None:
        progress.warn("Neither radars nor an exposure_raster are given, so every route has no exposure.")
    no_fly = None if options.no_fly is None else read_layer(options, "no_fly", progress)
    closed = _closed_areas(no_fly, plane, waypoints, points) if no_fly else np.zeros(0, object)

    rasters = [raster for raster in (surface and surface.terrain, own) if raster]
    allowed = _allowed_area(options.bounds, plane, waypoints, points) if options.bounds else None
    things = np.concatenate([shapely.bounds(closed).reshape(-1, 4), *([discs.boxes] if discs else [])])
    chart = Chart(plane, _search_box(plane, waypoints, things, rasters, allowed))
    ground = Sheet(surface.terrain, chart) if surface else None
    terrain = _relief(ground, chart, altitude, waypoints, points) if ground and altitude else NO_RELIEF
    in_reach = detectors_over(discs, chart, surface, options, job, progress) if discs else Detectors()
    independent = options.combine == "independent"
    own_sheet = _own_sheet(own, chart, waypoints, progress) if own else None
    airspace = Airspace(chart, in_reach, ground, own_sheet, altitude, independent, progress.warn)

    fenced = shapely.union_all(closed).intersection(shapely.box(*grown(chart.box, 0.01)))
    fences = np.concatenate([rings_as_edges(shape) for shape in (fenced, allowed or shapely.Polygon())])
    obstacles = make_field([], chart.box, fences, terrain, independent=independent, stretch=STRETCH)
    return SearchArea(waypoints, points, airspace, obstacles, fenced, no_fly.output({}) if no_fly else None)


def _altitude(options: RouteOptions, progress: Progress) -> Altitude | None:
    above_ground, height_m = options.height_ref == "agl", options.altitude_m
    if options.dem is None:
        if options.farms is not None:
            progress.warn("Farms stand on the terrain, so without a DEM they are left out.")
        if height_m is not None and above_ground:
            progress.warn("Without a DEM, the ground under the routes is taken to be at sea level.")
        return None if height_m is None else Altitude(height_m, False, 0.0)
    if height_m is None:
        raise InputError(
            "With a DEM, what a radar sees depends on the flight altitude. Set altitude_m (--altitude-m), and "
            "height_ref to msl or agl."
        )
    clearance_m = options.clearance_m + options.clutter_m
    if above_ground and height_m < clearance_m:
        if options.given("clearance_m") or height_m <= options.clutter_m:
            raise InputError(
                f"An altitude_m of {height_m:g} m above ground is less than clearance_m and clutter_m together, "
                f"{clearance_m:g} m. Raise the altitude, or lower the clearance."
            )
        clearance_m = options.clutter_m
    return Altitude(height_m, above_ground, clearance_m)


def _open_own(source: object) -> Terrain:
    try:
        return source if isinstance(source, Terrain) else Terrain(str(source), unit="m")
    except InputError as error:
        raise InputError(
            f"The exposure_raster is read as a DEM is, and must carry its own CRS. {error}"
        ) from None


def _own_sheet(own: Terrain, chart: Chart, waypoints: Layer, progress: Progress) -> Sheet:
    sheet = Sheet(own, chart)
    values = sheet.values[own.grid.window.overlap(sheet.window).inside(sheet.window)]
    if not (inside := own.grid.holds(*waypoints.lonlat)).any() and not values.size:
        raise InputError(f"The exposure_raster {own.source} lies outside the search area. Check its CRS.")
    if (values < 0).any() or (values > 1 + 1e-6).any():
        raise InputError(
            f"The exposure_raster {own.source} has values from {np.nanmin(values):g} to {np.nanmax(values):g}. "
            "Scale them to probabilities from 0 to 1."
        )
    if np.isnan(values).any() or not inside.all():
        progress.warn(
            f"The exposure_raster {own.source} has no value in part of the search area. Detection counts as "
            "certain there. Fill it with 0 where there is none."
        )
    return sheet


def _in_km(shapes: Any) -> Any:
    return shapely.transform(shapes, lambda xy: xy / 1000)


def _closed_areas(no_fly: Layer, plane: Plane, waypoints: Layer, points: np.ndarray) -> np.ndarray:
    areas = shapely.buffer(
        _in_km(no_fly.projected(plane.crs)), _FENCE_MARGIN_KM, join_style="mitre", mitre_limit=2
    )
    rows, holders = shapely.STRtree(areas).query(shapely.points(points), "intersects")
    if rows.size:
        raise InfeasibleError(
            f"No route can reach the waypoint {waypoints.named(np.isin(np.arange(len(points)), rows))} of "
            f"{waypoints.label}: it is in the no-fly area '{no_fly.ids[holders[0]]}' of {no_fly.label}, or on its "
            "edge. Move or remove it."
        )
    return areas


def _allowed_area(
    bounds: list[float], plane: Plane, waypoints: Layer, points: np.ndarray
) -> shapely.Geometry:
    west, south, east, north = bounds
    ring = shapely.segmentize(shapely.box(*bounds), max(east - west, north - south, 1e-9) / 200)
    area = _in_km(reproject(ring, waypoints.crs, plane.crs))
    if west >= east or south >= north or not (abs(np.array(area.bounds)) <= 2 * MAX_REACH_KM).all():
        raise InputError(
            f"The option bounds (--bounds) is {bounds}. Give west, south, east and north in the waypoints' CRS, "
            f"{waypoints.crs.name}, within {2 * MAX_REACH_KM:,.0f} km of them."
        )
    area = area.buffer(_FENCE_MARGIN_KM / 10, join_style="mitre")
    for row in np.flatnonzero(~shapely.contains_xy(area, *points.T))[:1]:
        raise waypoints.error(row, f"it is outside bounds {bounds}, in {waypoints.crs.name}. Widen them.")
    return area


def _search_box(
    plane: Plane,
    waypoints: Layer,
    things: np.ndarray,
    rasters: list[Terrain],
    allowed: shapely.Geometry | None,
) -> np.ndarray:
    """Take in what stands in the way and, as far as memory allows, the rasters."""
    core = box_of(plane.xy(*waypoints.lonlat))
    span_km = max(float((core[2:] - core[:2]).max()), 0.1)
    for margin in _RASTER_MARGINS:
        box = _taking_in(grown(core, (margin if rasters else 0.1) * span_km), things)
        box = overlap(box, grown(core, min((100 if margin > 1 else margin) * span_km, MAX_REACH_KM)))
        for raster in rasters:
            if raster.missing == "unknown" and raster.grid.holds(*waypoints.lonlat).all():
                box = overlap(box, plane.extent(raster.grid))
        box = box if allowed is None else grown(np.array(allowed.bounds), 0.001)
        lon, lat = plane.lonlat(nodes_over(box, (box[2:] - box[:2]).max() / 32))
        windows = [
            window_under(raster.grid, *np.nan_to_num(raster.grid.locate(lon, lat, lines=True)))
            for raster in rasters
        ]
        if (cells := max((window.cells for window in windows), default=0)) <= MAX_SHEET_CELLS:
            return box
    raise InputError(
        f"The search area covers {cells:,} cells of a raster, and the limit is {MAX_SHEET_CELLS:,}. Narrow it with "
        "bounds (--bounds), or resample the raster to coarser cells."
    )


def _taking_in(box: np.ndarray, things: np.ndarray) -> np.ndarray:
    things = grown(things, 0.05 * (things[:, 2:] - things[:, :2]).max(1))
    while (touching := ((things[:, :2] < box[2:]) & (things[:, 2:] > box[:2])).all(1)).any():
        box, things = (
            box_of(np.concatenate([box, things[touching].ravel()]).reshape(-1, 2)),
            things[~touching],
        )
    return box


def _relief(ground: Sheet, chart: Chart, altitude: Altitude, waypoints: Layer, points: np.ndarray) -> Relief:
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
