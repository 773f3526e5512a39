"""The survey mission that collects the most prize within limits, or the trade-off between them."""

import math
import time
from dataclasses import replace
from typing import Any

import numpy as np

from geo_radar.errors import counted, listing
from geo_radar.gis.results.result import Result
from geo_radar.report.page import report
from geo_radar.runtime.deadline import Deadline
from geo_radar.runtime.job import Job
from geo_radar.runtime.progress import Progress
from geo_radar.tools.routes.declarations.orienteer import OrienteerOptions
from geo_radar.tools.routes.inputs.mission import (
    DURATION_OBJECTIVE,
    PRIZE_OBJECTIVE,
    Mission,
    headline_figures,
    read_mission,
    timed,
    visit_layer,
)
from geo_radar.tools.routes.inputs.waypoints import Waypoints, read_waypoints
from geo_radar.tools.routes.legs.network import build_network
from geo_radar.tools.routes.missions.problems import Survey
from geo_radar.tools.routes.report.missions import mission_report
from geo_radar.tools.routes.results.routes import DIGITS, OBJECTIVES, Routes, Tracer
from geo_radar.tools.routes.solver.orienteering.front import Front, find_front
from geo_radar.tools.routes.solver.orienteering.problem import WAIT_STEPS, Problem, settled_h
from geo_radar.tools.routes.solver.orienteering.solver import compile_kernels, solve

_LEGS_SHARE = 0.6  # of the time limit


def run(options: OrienteerOptions, job: Job) -> Result:
    progress, waypoints = job.progress, read_waypoints(options, job.progress)
    start, end = waypoints.ends(closed=False)
    mission = _mission(options, waypoints, start, end, progress)
    progress.step(0.01, "Preparing the solver")
    compile_kernels()
    began_s, share = time.monotonic(), 0.05 if options.legs is not None else 0.5
    network = build_network(
        options,
        waypoints,
        job,
        progress.part(0.02, share),
        _LEGS_SHARE * options.time_limit_s,
        every_row=True,
    )
    network.require_reachable(start, [end, *np.flatnonzero(mission.required)])
    if lost := [waypoints.ids[row] for row in network.table.cut_off(start)]:
        progress.warn(f"No chain of legs leads from the start to these waypoints: {listing(lost)}.")
    survey = Survey.of(options, network, mission, start, end)
    problem = survey.problem()
    spent_s = 0 if options.legs is not None else time.monotonic() - began_s
    left_s = max(options.time_limit_s - spent_s, (1 - _LEGS_SHARE) * options.time_limit_s)
    deadline = Deadline.after(left_s, progress.part(share, 0.9, "Choosing the waypoints, order and legs"))
    began_s = time.monotonic()
    found = _search(options, problem, deadline.share(1 if survey.exact else 0.8))
    if not found.plans:
        progress.check()
        raise survey.no_route(problem, found.top.proven, deadline)

    plans, flights = found.plans, [survey.flight(problem, plan) for plan in found.plans]
    if not options.front:
        flights[0], plans[0] = survey.refined(problem, plans[0], deadline.share(0.5))
    bound = found.top.bound if survey.exact else max(survey.outer_bound(deadline), plans[0].prize)
    verdict = _verdict(survey, found, plans[0].prize, bound) | {
        "solver_s": round(time.monotonic() - began_s, 2)
    }

    progress.report(0.9, "Drawing the routes")
    tracer = Tracer(network, options.altitude_m if options.height_ref == "msl" else None)
    routes = Routes(network, flights, tracer, None if options.front and len(flights) > 1 else 1)
    routes = timed(routes, mission, [plan.waits_h for plan in plans])
    _warn_of_stays_in_view(routes, mission, progress)
    summary = verdict | routes.summary() | headline_figures(routes)
    summary["objectives"] = [PRIZE_OBJECTIVE, DURATION_OBJECTIVE, OBJECTIVES[1]]
    summary = {"headline": _headline(summary), **summary}
    layers = [visit_layer(routes), *routes.layers(replace(job, progress=progress.uninterruptible()))]
    attachments = report(lambda: mission_report(routes, mission, summary, layers)) | routes.files()
    return Result(summary, layers, routes.crs, attachments)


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


def _search(options: OrienteerOptions, problem: Problem, deadline: Deadline) -> Front:
    settings: dict[str, Any] = {"method": options.method, "gap": options.gap, "seed": options.seed}
    if options.front:
        return find_front(problem, deadline, options.max_routes or 60, **settings)
    answer = solve(problem, deadline, **settings)
    return Front([answer.plan] if answer.plan else [], answer, True)


def _verdict(survey: Survey, found: Front, prize: float, bound: float) -> dict[str, Any]:
    options, top = survey.options, found.top
    within_gap = top.proven if survey.exact else bound <= prize * (1 + options.gap + 1e-12)
    shown = f"{bound:,.10g}" if bound == round(bound, 3) else f"{math.ceil(bound * 1e3) / 1e3:,.3f}"
    proof = f"No route {survey.network.basis} collects more than {shown} within the limits."
    figures = {"bound": round(bound, DIGITS), "gap": round((bound - prize) / prize, 9) if prize else None}
    if bound == prize:
        figures["gap"] = 0.0
    if not survey.exact:
        figures["bound_over_paths"] = round(max(top.bound, prize), DIGITS)
        proof += (
            f" That takes every leg at its ideal. With the {survey.paths:,} paths that were offered "
            f"(paths_per_leg), the bound is {figures['bound_over_paths']:,.10g}."
        )
    proof += _timing_caveat(survey)
    if options.front:
        within_gap &= found.whole and survey.exact
        whole = (
            "is whole"
            if within_gap
            else "is a sample: other efficient routes may exist, and may beat some of it"
        )
        proof += f" The front {whole}."
    elif top.proven and not (top.unrivalled and survey.exact):
        proof += " A shorter or less exposed route with the same prize is not ruled out."
    elif not top.proven and options.method != "heuristic":
        proof += " The search was stopped before it closed the gap; a higher time_limit_s may."
    return {"status": "optimal" if within_gap else "feasible", "proof": proof, **figures}


def _timing_caveat(survey: Survey) -> str:
    prizes = survey.mission.prizes
    if not survey.exact or settled_h(prizes) == 0:
        return ""
    if survey.options.waiting:
        return (
            f" Waits end as a period starts, or at one of {WAIT_STEPS} even steps of the duration limit."
            * prizes.linear
        )
    return " Detours flown only to arrive later are not considered." * (survey.network.space is not None)


def _warn_of_stays_in_view(routes: Routes, mission: Mission, progress: Progress) -> None:
    if (search_area := routes.network.search_area) is None:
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


def _headline(summary: dict[str, Any]) -> str:
    first, last = summary["solutions"][0], summary["solutions"][-1]
    best, least = (
        f"{one['prize']:,.6g} in {one['duration_h']:,.2f} h with {one['exposure_km']:,.2f} km of exposure"
        for one in (first, last)
    )
    if first is not last:
        extent = "the whole front" if summary["status"] == "optimal" else "a sample of the front"
        return f"{counted(len(summary['solutions']), 'route')} ({extent}), from a prize of {best} to {least}."
    tight = summary["status"] == "optimal" and (summary["gap"] or 0) < 1e-5
    quality = "optimal" if tight else f"no route collects more than {summary['bound']:,.6g}"
    return f"A prize of {best}, from {counted(len(first['legs']) - 1, 'waypoint')} ({quality})."
