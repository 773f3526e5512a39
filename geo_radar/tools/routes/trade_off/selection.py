"""From a front of routes to those that the user asked for: all of it, one within limits, or the preferred one."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from geo_radar.errors import InfeasibleError, InputError
from geo_radar.pareto.interactive import NO_LIMITS, Enough, Limits, Solve, most_preferred
from geo_radar.pareto.staircase import spread, thinned
from geo_radar.runtime.job import Ask, Job
from geo_radar.tools.routes.declarations._shared import TradeOffOptions
from geo_radar.tools.routes.legs.free_space import FreeSpace
from geo_radar.tools.routes.legs.network import Flight, Leg, Network
from geo_radar.tools.routes.results.routes import OBJECTIVES, Tracer, described, order_of, totals
from geo_radar.tools.routes.solver.legs import Route
from geo_radar.tools.routes.solver.paths.any_angle import LEAST_SPACING, SPACING
from geo_radar.tools.routes.solver.paths.polish import LEAST_WEIGHT

MAX_VERTICES = 1_500_000
_MOST_EXACT, _MOST_FREE, _MOST_ON_TERRAIN = 5000, 1200, 60
_MOST_REFINED_LEGS = 6


@dataclass(frozen=True)
class Choice:
    """``chosen`` counts from 1. ``whole`` is false if the front was thinned, or the questions were cut short."""

    flights: list[Flight]
    chosen: int | None
    whole: bool = True
    figures: dict[str, Any] = field(default_factory=dict)


def limits_of(options: TradeOffOptions) -> Limits:
    """With room for rounding, so that a limit admits a route that is listed at exactly that value."""
    first, second = (
        math.inf if km is None else km + 5e-7 for km in (options.max_distance_km, options.max_exposure_km)
    )
    return first, second


def require_asker(options: TradeOffOptions, job: Job) -> None:
    if options.interactive and job.ask is None:
        raise InputError("The option interactive needs someone to answer. In Python, pass a function as ask.")


def whole_front(network: Network, front: Sequence[Route], tracer: Tracer, max_routes: int | None) -> Choice:
    """List a front, by rising distance, thinned if it is too long to store."""
    costs = np.array([route.costs for route in front])
    free, most = isinstance(network.space, FreeSpace), _MOST_EXACT
    if free:
        # Beyond this, a km of detour saves under a metre of exposure, which is noise.
        costs = costs[: np.argmin(costs @ (LEAST_WEIGHT, 1 - LEAST_WEIGHT)) + 1]
        front = front[: len(costs)]
        most = _MOST_ON_TERRAIN if network.search_area and network.search_area.airspace.ground else _MOST_FREE
    if network.waypoints.layer and max_routes is None:
        vertices = max(
            len(tracer.flight(network.flight(route)))
            for route in (front[0], front[len(front) // 2], front[-1])
        )
        most = min(most, max(MAX_VERTICES // vertices, 10))
    most, rows = max_routes or most, np.arange(len(front))
    if free and len(rows) > most:
        rows = thinned(costs, SPACING, LEAST_SPACING * costs[0, 1])
    rows = rows[spread(costs[rows], most)]
    flights: list[Flight] = [network.flight(front[row]) for row in rows]
    return Choice(flights, 1 if len(rows) == 1 else None, len(rows) == len(front), {"front_size": len(front)})


def within_limits(network: Network, solve: Solve[Route], options: TradeOffOptions) -> Choice:
    """Pick the least exposed route within the distance limit, or without one the shortest within the other."""
    limited = 0 if options.max_distance_km is not None else 1
    limits = limits_of(options)
    route = solve(float(limited), (limits[0], math.inf) if limited == 0 else limits)
    flight = network.flight(route) if route else None
    if route and isinstance(network.space, FreeSpace):
        flight = _using_up(network, network.space, route, limited, limits[limited] - 1e-6)
    if flight is None or totals(flight)["exposure_km"] > limits[1]:
        raise out_of_reach(solve, options)
    return Choice([flight], 1)


def _using_up(network: Network, space: FreeSpace, route: Route, limited: int, limit_km: float) -> list[Leg]:
    """Spend what is left of a limit on the leg where it gains the most."""
    flight, slack_km = network.flight(route), limit_km - route.costs[limited]
    offers = []
    for step, (leg, row) in enumerate(zip(flight, route.choices, strict=True)):
        front, onward = network.table.between(leg.tail, leg.head), row + 1 - 2 * limited
        if 0 <= onward < len(front) and slack_km > 0:
            change = front[onward] - front[row]
            offers.append((change[1 - limited] / change[limited], step, front[row], onward))
    best, most_km = flight, 0.0
    for _, step, costs, onward in sorted(offers, key=lambda offer: offer[:2])[:_MOST_REFINED_LEGS]:
        leg = flight[step]
        neighbour = network.leg(leg.tail, leg.head, onward).line
        assert leg.line is not None and neighbour is not None
        line, refined = space.using_up(leg.line, neighbour, limited, costs[limited] + slack_km)
        if (gain_km := costs[1 - limited] - refined[1 - limited]) > most_km:
            better = replace(leg, distance_km=float(refined[0]), exposure_km=float(refined[1]), line=line)
            best, most_km = [*flight[:step], better, *flight[step + 1 :]], gain_km
    return best


def out_of_reach(solve: Solve[Route], options: TradeOffOptions) -> InfeasibleError:
    given = {"max_distance_km": options.max_distance_km, "max_exposure_km": options.max_exposure_km}
    asked = " and ".join(f"{name} {km:g}" for name, km in given.items() if km is not None)
    ends = [
        f" The {name} found is {route.distance_km:,.4f} km long, with {route.exposure_km:,.4f} km of exposure."
        for name, weight in (("shortest", 1.0), ("least exposed", 0.0))
        if (route := solve(weight, NO_LIMITS))
    ]
    return InfeasibleError(f"No route was found within {asked}.{''.join(ends)} Raise the limit.")


def by_questions(
    network: Network, solve: Solve[Route], tracer: Tracer, options: TradeOffOptions, ask: Ask
) -> Choice:
    """Return the routes that were shown, with the preferred one chosen."""
    outer, free = limits_of(options), isinstance(network.space, FreeSpace)

    def solve_within(weight: float, limits: Limits) -> Route | None:
        weight = max(weight, LEAST_WEIGHT) if free and limits == NO_LIMITS else weight
        return solve(weight, (min(limits[0], outer[0]), min(limits[1], outer[1])))

    def prefers_b(a: Route, b: Route) -> bool:
        question = _question(network, tracer, a, b)
        answer = str(ask(question)).strip().lower()
        if answer == "stop":
            raise Enough
        if answer not in ("a", "b"):
            raise InputError(f"The answer '{answer}' is none of: {', '.join(question['choices'])}.")
        return answer == "b"

    found = most_preferred(
        solve_within,
        prefers_b,
        network.table.tie_km,
        options.precision if free else None,
    )
    if found is None:
        raise out_of_reach(solve, options)
    others = [route for route in found.shown if tuple(route.costs) != tuple(found.best.costs)]
    shown = sorted([found.best, *others], key=lambda route: route.distance_km)
    flights: list[Flight] = [network.flight(route) for route in shown]
    return Choice(flights, shown.index(found.best) + 1, found.finished, {"questions": found.questions})


def _question(network: Network, tracer: Tracer, a: Route, b: Route) -> dict[str, Any]:
    solutions = {}
    for name, flight in (("A", network.flight(a)), ("B", network.flight(b))):
        points = tracer.flight(flight)[:, :2].round(7).tolist() if network.waypoints.layer else None
        geometry = points and {"type": "LineString", "coordinates": points}
        solutions[name] = {**totals(flight), "order": order_of(network, flight), "geometry": geometry}
    longer_km, safer_km = b.distance_km - a.distance_km, a.exposure_km - b.exposure_km
    words = ("longer", "less") if longer_km > 0 else ("shorter", "more")
    return {
        "text": f"Which route do you prefer? B is {abs(longer_km):,.4g} km {words[0]}, with {abs(safer_km):,.4g} km "
        f"{words[1]} exposure. If they are as good, choose A.",
        "choices": {name: described(one) for name, one in solutions.items()}
        | {"stop": "Take A, and ask no more."},
        "objectives": list(OBJECTIVES),
        "solutions": solutions,
    }
