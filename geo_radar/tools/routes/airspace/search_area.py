"""Reads everything that lies between the waypoints: the search area, radars, terrain and obstacles."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import shapely
from geopandas import GeoDataFrame

from geo_radar.errors import InputError
from geo_radar.gis.dem.terrain import Terrain
from geo_radar.gis.layers.layer import Layer, read_layer
from geo_radar.runtime.job import Job
from geo_radar.runtime.progress import Progress
from geo_radar.study.terrain import open_surface, site_ground_m
from geo_radar.tools.routes.airspace.altitude import read_altitude
from geo_radar.tools.routes.airspace.exposure import Airspace
from geo_radar.tools.routes.airspace.exposure_raster import exposure_sheet, open_exposure_raster
from geo_radar.tools.routes.airspace.obstacles import allowed_area, high_ground, no_fly_areas
from geo_radar.tools.routes.airspace.plane import (
    MAX_REACH_KM,
    MAX_SHEET_CELLS,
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
from geo_radar.tools.routes.airspace.wind_farms import Zones, read_wind_farms
from geo_radar.tools.routes.declarations._shared import RouteOptions
from geo_radar.tools.routes.goals import GOALS
from geo_radar.tools.routes.solver.paths.field import Field, make_field
from geo_radar.tools.routes.solver.paths.obstacles import NO_RELIEF

_ROOM_TO_TURN = 5  # radii
_RASTER_MARGINS = (5.0, 2.0, 1.0, 0.5, 0.2)  # of the waypoints' span: the widest that fits in memory is used


@dataclass(frozen=True)
class SearchArea:
    """``points`` are the waypoints on the plane. ``obstacles`` is a field with no sources; ``fenced`` is closed.

    Turbines and farms are ``kept_clear`` or low enough to be ``overflown``. ``frames`` show the inputs, by option.
    """

    waypoints: Layer
    points: np.ndarray
    airspace: Airspace
    obstacles: Field
    fenced: shapely.Geometry
    kept_clear: Zones
    overflown: Zones
    frames: Mapping[str, GeoDataFrame]

    @property
    def has_obstacles(self) -> bool:
        ground, ceiling_m = self.airspace.ground, self.obstacles.terrain.frame[3]
        if not self.fenced.is_empty or ground is None:
            return not self.fenced.is_empty
        on_dem = ground.raster.grid.window.overlap(ground.window).inside(ground.window)
        return not (ground.values[on_dem] <= ceiling_m).all()

    @property
    def followed_ground(self) -> Sheet | None:
        """The terrain, if the altitude is above it. None if the flight is level."""
        altitude = self.airspace.altitude
        return self.airspace.ground if altitude and altitude.above_ground else None

    def field(self, job: Job, progress: Progress) -> Field:
        airspace = self.airspace
        sources = job.workers.map(airspace.source, airspace.in_reach.detectors, progress)
        sources += [airspace.own_source(airspace.own)] if airspace.own else []
        lit = make_field(sources, self.obstacles.bounds)
        return self.obstacles._replace(sources=lit.sources, shares=lit.shares, inverted=airspace.goal.covered)


def read_search_area(options: RouteOptions, waypoints: Layer, job: Job, progress: Progress) -> SearchArea:
    plane = Plane.around(*waypoints.lonlat)
    points = plane.xy(*waypoints.lonlat)
    for row in np.flatnonzero(~(np.hypot(*points.T) <= MAX_REACH_KM))[:1]:
        raise waypoints.error(
            row,
            f"it is over {MAX_REACH_KM:,.0f} km from the middle of the waypoints. Check it, or plan in parts.",
        )
    altitude, goal = read_altitude(options, progress), GOALS[options.goal]
    surface = None if options.dem is None else open_surface(options, progress)
    if surface:
        site_ground_m(surface.terrain, waypoints)
    own = None if options.exposure_raster is None else open_exposure_raster(options.exposure_raster)
    discs = None if options.radars is None else read_discs(options, plane, progress)
    if discs is None and own is None:
        outcome = "is out of cover all the way" if goal.covered else "has no exposure"
        progress.warn(f"Neither radars nor an exposure_raster are given, so every route {outcome}.")
    no_fly = None if options.no_fly is None else read_layer(options, "no_fly", progress)
    closed = no_fly_areas(no_fly, plane, waypoints, points) if no_fly else np.zeros(0, object)
    wind = read_wind_farms(options, surface, progress)
    zones = wind.zones(plane, options.clearance_m)

    rasters = [raster for raster in (surface and surface.terrain, own) if raster]
    allowed = allowed_area(options.bounds, plane, waypoints, points) if options.bounds else None
    turns_km = _ROOM_TO_TURN * (options.turn_radius_m or 0.0) / 1000
    boxes = [shapely.bounds(closed).reshape(-1, 4), *([discs.boxes] if discs else [])]
    things = grown(np.concatenate(boxes if surface else [*boxes, zones.boxes]), turns_km)
    # Cover is worth a detour to a radar that is as far off as the waypoints are apart.
    room_km = max(turns_km, float(np.hypot(*np.ptp(points, axis=0))) * goal.covered)
    chart = Chart(plane, _search_box(plane, points, room_km, things, rasters, allowed))
    ground = Sheet(surface.terrain, chart) if surface else None
    terrain = high_ground(ground, chart, altitude, waypoints, points) if ground and altitude else NO_RELIEF
    in_reach = detectors_over(discs, chart, surface, wind, job, progress) if discs else Detectors()
    independent = options.combine == "independent"
    own_sheet = exposure_sheet(own, chart, waypoints, goal, progress) if own else None
    airspace = Airspace(chart, in_reach, ground, own_sheet, altitude, independent, goal, progress.warn)

    zones = zones.only(shapely.dwithin(shapely.box(*chart.box), zones.footprints, 2 * zones.reach_km))
    reaching = zones.reaching(altitude, ground, above_ground=options.height_ref == "agl")
    kept_clear = zones.only(reaching)
    fenced = shapely.union_all([*closed, *kept_clear.shapes]).intersection(
        shapely.box(*grown(chart.box, 0.01))
    )
    fences = np.concatenate([rings_as_edges(shape) for shape in (fenced, allowed or shapely.Polygon())])
    obstacles = make_field([], chart.box, fences, terrain, independent=independent, stretch=STRETCH)
    frames = wind.outputs() | ({"no_fly": no_fly.output({})} if no_fly else {})
    return SearchArea(
        waypoints, points, airspace, obstacles, fenced, kept_clear, zones.only(~reaching), frames
    )


def _search_box(
    plane: Plane,
    points: np.ndarray,
    room_km: float,
    things: np.ndarray,
    rasters: list[Terrain],
    allowed: shapely.Geometry | None,
) -> np.ndarray:
    """Take in what stands in the way and, as far as memory allows, the rasters."""
    core = box_of(points)
    span_km = max(float((core[2:] - core[:2]).max()), 0.1)
    for margin in _RASTER_MARGINS:
        least_km = room_km if margin > 1 else 0.0
        box = _taking_in(grown(core, max((margin if rasters else 0.1) * span_km, least_km)), things)
        box = overlap(
            box, grown(core, min((100 if margin > 1 else margin) * span_km + least_km, MAX_REACH_KM))
        )
        for raster in rasters:
            if raster.missing == "unknown" and raster.grid.holds(*plane.lonlat(points)).all():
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
