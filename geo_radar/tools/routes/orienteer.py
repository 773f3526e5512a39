"""The survey mission that collects the most prize within limits, or the trade-off between them."""

import time
from dataclasses import replace

import numpy as np

from geo_radar.errors import InputError, listing
from geo_radar.gis.crs import GEOD
from geo_radar.gis.results.result import Result
from geo_radar.report.page import report
from geo_radar.runtime.deadline import Deadline
from geo_radar.runtime.job import Job
from geo_radar.runtime.progress import Progress
from geo_radar.tools.routes.declarations.orienteer import OrienteerOptions
from geo_radar.tools.routes.inputs.mission import Mission, read_mission
from geo_radar.tools.routes.inputs.waypoints import Waypoints, read_waypoints
from geo_radar.tools.routes.legs.finding import build_network
from geo_radar.tools.routes.missions.planning import Searching, plan_mission
from geo_radar.tools.routes.missions.problems import Fleet, Survey, offered_rows
from geo_radar.tools.routes.missions.shortfalls import out_of_reach
from geo_radar.tools.routes.missions.verdict import headline, verdict
from geo_radar.tools.routes.report.missions import mission_report
from geo_radar.tools.routes.results.cautions import warn_of_routes
from geo_radar.tools.routes.results.figures import DURATION_OBJECTIVE, PRIZE_OBJECTIVE
from geo_radar.tools.routes.results.routes import Routes
from geo_radar.tools.routes.results.tracer import Tracer
from geo_radar.tools.routes.solver.orienteering.search import FEW_STOPS
from geo_radar.tools.routes.solver.orienteering.solver import compile_kernels

_LEGS_SHARE = 0.6  # of the time limit
_MOST_ROUTES, _MOST_FLOWN = 60, 25


def run(options: OrienteerOptions, job: Job) -> Result:
    progress, waypoints = job.progress, read_waypoints(options, job.progress)
    start, end = _ends(waypoints, options.round_trip, progress)
    mission = _mission(options, waypoints, start, end, progress)
    fleet = Fleet(options.n_aircraft, options.max_duration_h, options.max_exposure_km, options.waiting)
    progress.step(0.01, "Preparing the solver")
    compile_kernels(team=fleet.count > 1 or len(waypoints.ids) >= FEW_STOPS)
    began_s, share = time.monotonic(), 0.05 if options.legs is not None else 0.5
    needed = [start, end, *np.flatnonzero(mission.required)]
    legs_s = _LEGS_SHARE * options.time_limit_s
    network = build_network(
        options, waypoints, job, progress.part(0.02, share), legs_s, needed=needed, every_row=True
    )
    survey = Survey(network, mission, fleet, start, end, offered_rows(network, options.paths_per_leg))
    for sentence in out_of_reach(survey, survey.problem(), required=False):
        progress.warn(sentence)

    spent_s = 0 if options.legs is not None else time.monotonic() - began_s
    left_s = max(options.time_limit_s - spent_s, options.time_limit_s - legs_s)
    deadline = Deadline.after(left_s, progress.part(share, 0.9, "Choosing the waypoints, order and legs"))
    most = options.max_routes or (_MOST_FLOWN if network.aircraft else _MOST_ROUTES)
    searching = Searching(options.method, options.gap, options.seed, most if options.front else None)
    began_s = time.monotonic()
    flights, found = plan_mission(survey, searching, deadline, progress.warn)
    routes = Routes(
        network, flights, Tracer(network), None if len(flights) > 1 else 1, mission, team=fleet.count > 1
    )
    summary = verdict(survey, searching, found, flights[0], deadline)
    summary["solver_s"] = round(time.monotonic() - began_s, 2)

    progress.report(0.9, "Drawing the routes")
    warn_of_routes(routes, progress)
    _warn_of_stays_in_view(routes, mission, progress)
    _warn_of_missed_openings(routes, mission, fleet, progress)
    penalty = network.goal.objective
    if routes.team:
        penalty |= {"key": f"most_{penalty['key']}", "label": f"{network.goal.title}, worst aircraft (km)"}
    summary |= routes.summary() | {"objectives": [PRIZE_OBJECTIVE, DURATION_OBJECTIVE, penalty]}
    summary = {"headline": headline(routes, summary), **summary}
    layers = routes.layers(job)
    return Result(
        summary,
        layers,
        routes.crs,
        report(lambda: mission_report(routes, mission, summary, layers)) | routes.files(),
    )


def _ends(waypoints: Waypoints, round_trip: bool, progress: Progress) -> tuple[int, int]:
    start, end = waypoints.ends(closed=round_trip)
    home, last = waypoints.ids[start], waypoints.ids[end]
    if round_trip and end != start:
        raise InputError(
            f"The option round_trip (--round-trip) returns to '{home}', but end (--end) is '{last}'. Leave out one "
            "of them."
        )
    if waypoints.end is None and end != start:
        away = ""
        if layer := waypoints.layer:
            lon, lat = layer.lonlat
            away = (
                f", {GEOD.inv(lon[start], lat[start], lon[end], lat[end])[2] / 1000:,.1f} km from the start"
            )
        progress.warn(
            f"No end is given, so the flight ends at the last waypoint, '{last}'{away}. To return to '{home}', set "
            "round_trip (--round-trip)."
        )
    return start, end


def _mission(
    options: OrienteerOptions, waypoints: Waypoints, start: int, end: int, progress: Progress
) -> Mission:
    mission = read_mission(options, waypoints, start, end)
    if not options.given("speed_kmh"):
        progress.warn(f"No speed_kmh is given, so {options.speed_kmh:g} km/h is assumed.")
    if mission.has_prizes:
        return mission
    progress.warn("The waypoints have no field prize, so each visit counts as 1.")
    values = np.ones_like(mission.prizes.values)
    values[[start, end]] = 0.0
    return replace(mission, prizes=mission.prizes._replace(values=values))


def _warn_of_stays_in_view(routes: Routes, mission: Mission, progress: Progress) -> None:
    if (search_area := routes.network.search_area) is None or routes.network.goal.covered:
        return
    ids, seen = routes.network.waypoints.ids, search_area.airspace.pd(search_area.points) > 0
    waited = {leg["to"] for one in routes.solutions for leg in one["legs"] if leg["wait_h"]}
    visited = {name for one in routes.solutions for name in one["order"]}
    uncounted = (mission.dwell_h > 0) & (mission.exposure_km == 0)
    stays = [
        name
        for row, name in enumerate(ids)
        if seen[row] and (name in waited or (name in visited and uncounted[row]))
    ]
    if stays:
        progress.warn(
            f"The aircraft stays in view of a radar at {listing(stays)}. Time at a waypoint adds no exposure of "
            "its own: allow for it in the waypoint's exposure_km."
        )


def _warn_of_missed_openings(routes: Routes, mission: Mission, fleet: Fleet, progress: Progress) -> None:
    ids, visited = routes.network.waypoints.ids, routes.solutions[0]["order"]
    missed = [ids[row] for row in np.flatnonzero(mission.open_h) if ids[row] not in visited]
    if missed and not fleet.waiting:
        progress.warn(
            f"The aircraft may not wait for a waypoint to open, and leaves out {listing(missed)}. Allow waiting "
            "(--waiting) if it can."
        )
