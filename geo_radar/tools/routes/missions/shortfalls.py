"""Says which waypoints the limits put out of reach, and why no route meets them."""

import math
from collections import defaultdict

import numpy as np

from geo_radar.errors import InfeasibleError, listing
from geo_radar.runtime.deadline import Deadline
from geo_radar.tools.routes.airspace.obstacles import too_near_turbines
from geo_radar.tools.routes.missions.problems import Survey
from geo_radar.tools.routes.solver.orienteering.extremes import Extreme, least_exposed, quickest
from geo_radar.tools.routes.solver.orienteering.problem import SLACK_KM, Problem, Reach
from geo_radar.tools.routes.solver.prizes import SLACK_H


def out_of_reach(survey: Survey, problem: Problem, *, required: bool) -> list[str]:
    """Return a sentence for each limit that on its own rules out some of the required, or the other, waypoints."""
    network, reach, (max_h, max_km) = survey.network, Reach.of(problem), survey.fleet.limits
    ids, search_area = network.waypoints.ids, network.search_area
    near = too_near_turbines(search_area.kept_clear, search_area.points) if search_area else {}
    late = np.maximum(reach.before_h, problem.open_h) + reach.after_h > problem.max_h + 2 * SLACK_H
    exposed = reach.before_km + reach.after_km > max_km + 2 * SLACK_KM
    landing = f"max_duration_h {max_h:g}" if max_h <= problem.close_h[problem.end] else "the end's close_h"
    causes = {
        "No chain of legs leads from the start to these waypoints": np.isinf(reach.before_h + reach.after_h),
        "These waypoints close (close_h) before they can be reached": reach.before_h
        > problem.close_h + 2 * SLACK_H,
        f"These waypoints are out of reach within {landing}": late
        & (min(max_h, problem.close_h[problem.end]) < math.inf),
        f"These waypoints are out of reach within max_exposure_km {max_km:g}": exposed,
    }
    sentences, named = [], defaultdict(list)
    for row in np.flatnonzero(problem.targets & (problem.required == required)).tolist():
        if row in near:
            sentences.append(f"No route can reach the waypoint '{ids[row]}': {near[row]}.")
        elif cause := next((cause for cause, marked in causes.items() if marked[row]), None):
            named[cause].append(ids[row])
    return sentences + [f"{cause}: {listing(names)}." for cause, names in named.items()]


def no_route(survey: Survey, proven: bool, deadline: Deadline) -> InfeasibleError:
    problem, ids, fleet = survey.problem(), survey.network.waypoints.ids, survey.fleet
    needed = " through the required waypoints" * bool(problem.required.any())
    needed = needed or " through another waypoint" * (survey.start == survey.end)
    subject = f"route from '{ids[survey.start]}' to '{ids[survey.end]}'{needed}"
    soonest = quickest(problem, deadline)
    if soonest.least == math.inf:
        return InfeasibleError(
            f"The legs allow no {subject} that visits each waypoint at most once. Add legs, or require fewer "
            "waypoints."
        )
    given = {"max_duration_h": fleet.max_duration_h, "max_exposure_km": fleet.max_exposure_km}
    limits = [f"{name} {value:g}" for name, value in given.items() if value is not None]
    limits += [str(survey.network.aircraft.limits)] if survey.network.aircraft else []
    hours = bool(problem.open_h.any() or np.isfinite(problem.close_h).any())
    limits += ["the opening hours (open_h, close_h)"] * hours
    within = f" within {' and '.join(limits)}" if limits else ""
    verdict = (
        f"There is no {subject}{within}." if proven and survey.exact else f"No {subject} was found{within}."
    )
    verdict = " ".join([verdict, *out_of_reach(survey, problem, required=True)])
    basis, noun = "possible" if survey.exact else "over the paths found", survey.network.goal.noun
    remedies = ["Raise the limits" + " or time_limit_s" * (not proven)]
    remedies += ["allow waiting (--waiting)"] * bool(problem.open_h.any() and not fleet.waiting)
    remedies += ["require fewer waypoints"] * bool(problem.required.any())
    return InfeasibleError(
        f"{verdict} The least duration {basis} is {_least(soonest, True, survey)}. The least {noun} {basis} is "
        f"{_least(least_exposed(problem, deadline), False, survey)}. {', or '.join(remedies)}."
    )


def _least(extreme: Extreme, of_time: bool, survey: Survey) -> str:
    unit, plan = "h" if of_time else "km", extreme.plan
    if plan is None or not plan.in_hours:
        return f"{_up(extreme.least)} {unit} or more"
    hours, km = f"{_up(plan.duration_h)} h", f"{_up(plan.exposure_km)} km"
    found = f"{hours} (with {km} {survey.network.goal.after_km})" if of_time else f"{km} (in {hours})"
    return found if extreme.proven else f"between {_up(extreme.least)} {unit} and {found}"


def _up(value: float) -> str:
    """Rounded up, so that it works as a limit."""
    return f"{math.ceil(value * 1e4 - 1e-6) / 1e4:.4f}".rstrip("0").rstrip(".")
