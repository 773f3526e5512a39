"""What is proven about a mission, in figures and in words."""

import math
from typing import Any

from geo_radar.errors import counted
from geo_radar.runtime.deadline import Deadline
from geo_radar.tools.routes.legs.network import Flight, by_aircraft
from geo_radar.tools.routes.missions.bounds import outer_bound
from geo_radar.tools.routes.missions.planning import Searching
from geo_radar.tools.routes.missions.problems import Survey
from geo_radar.tools.routes.results.cautions import penalty_words
from geo_radar.tools.routes.results.figures import DIGITS, stops
from geo_radar.tools.routes.results.routes import Routes
from geo_radar.tools.routes.solver.orienteering.front import Front
from geo_radar.tools.routes.solver.orienteering.problem import WAIT_STEPS, settled_h


def verdict(
    survey: Survey, searching: Searching, found: Front, best: Flight, deadline: Deadline
) -> dict[str, Any]:
    top, network = found.top, survey.network
    prize = sum(stop["prize"] for legs in by_aircraft(best) for stop in stops(survey.mission, legs))
    enough = prize * (1 + searching.gap + 1e-12)
    bound, sampled_km = (
        (top.bound, 0.0) if survey.exact else outer_bound(survey, enough, deadline, searching.seed)
    )
    bound = prize if bound <= prize * (1 + 1e-12) else bound
    within_gap = top.proven if survey.exact else bound <= enough and not sampled_km
    shown = f"{bound:,.10g}" if bound == round(bound, 3) else f"{math.ceil(bound * 1e3) / 1e3:,.3f}"
    subject = "route" if survey.fleet.count == 1 else f"plan for {survey.fleet.count} aircraft"
    proof = f"No {subject} {network.basis} collects more than {shown} within the limits."
    gap = 0.0 if bound == prize else round((bound - prize) / prize, 9) if prize else None
    figures = {"bound": round(bound, DIGITS), "gap": gap}
    if not survey.exact:
        unseen = f", if no shadow narrower than {1000 * sampled_km:,.0f} m matters" * bool(sampled_km)
        figures["bound_over_paths"] = round(min(max(top.bound, prize), bound), DIGITS)
        proof += (
            f" That covers every path{unseen}. With the {survey.paths:,} paths that were offered "
            f"(paths_per_leg), the bound is {figures['bound_over_paths']:,.10g}."
        )
    proof += _timing_caveat(survey)
    if searching.most_routes:
        within_gap &= found.whole and survey.exact
        whole = (
            "is whole"
            if within_gap
            else "is a sample: other efficient routes may exist, and may beat some of it"
        )
        proof += f" The front {whole}."
    elif top.proven and not (top.unrivalled and survey.exact):
        proof += f" A route with the same prize that is shorter, or has less {network.goal.noun}, is not ruled out."
    elif not top.proven and searching.method != "heuristic":
        proof += " The search was stopped before it closed the gap; a higher time_limit_s may."
    return {"status": "optimal" if within_gap else "feasible", "proof": proof, **figures}


def _timing_caveat(survey: Survey) -> str:
    prizes = survey.mission.prizes
    if not survey.exact or not (settled_h(prizes) or survey.mission.open_h.any()):
        return ""
    if survey.fleet.waiting:
        return (
            f" Waits end as a period starts, or at one of {WAIT_STEPS} even steps of the duration limit."
            * bool(prizes.linear and settled_h(prizes))
        )
    return " Detours flown only to arrive later are not considered." * (survey.network.space is not None)


def headline(routes: Routes, summary: dict[str, Any]) -> str:
    first, last = routes.solutions[0], routes.solutions[-1]
    best, least = (
        f"{one['prize']:,.6g} in {one['duration_h']:,.2f} h with {penalty_words(routes, one)}"
        for one in (first, last)
    )
    if first is not last:
        extent = "the whole front" if summary["status"] == "optimal" else "a sample of the front"
        return f"{counted(len(routes.solutions), 'route')} ({extent}), from a prize of {best} to {least}."
    tight = summary["status"] == "optimal" and (summary["gap"] or 0) < 1e-5
    quality = "optimal" if tight else f"no route collects more than {summary['bound']:,.6g}"
    flying = len(first.get("aircraft", [first]))
    crews = f" by {flying} aircraft" * routes.team
    return f"A prize of {best}, from {counted(len(first['legs']) - flying, 'waypoint')}{crews} ({quality})."
