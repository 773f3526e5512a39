"""From a front of routes to those that the user asked for: all of it, or one within limits."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from geo_radar.errors import InfeasibleError
from geo_radar.pareto.interactive import NO_LIMITS, Limits, Solve
from geo_radar.pareto.staircase import spread, thinned
from geo_radar.runtime.job import Job
from geo_radar.tools.routes.declarations._shared import TradeOffOptions
from geo_radar.tools.routes.legs.free_space import FreeSpace
from geo_radar.tools.routes.legs.network import EXTREME_WEIGHTS, Flight, Network, costs_of
from geo_radar.tools.routes.results.tracer import Tracer
from geo_radar.tools.routes.solver.legs import Route
from geo_radar.tools.routes.solver.paths.any_angle import LEAST_SPACING, SPACING
from geo_radar.tools.routes.solver.paths.polish import LEAST_WEIGHT
from geo_radar.tools.routes.trade_off.flyable import MOST_FLOWN, flown_front, flown_within

MAX_VERTICES = 1_500_000
_MOST_EXACT, _MOST_FREE, _MOST_ON_TERRAIN = 5000, 1200, 60
_MOST_REFINED_LEGS = 6
_ROUNDING_KM = 5e-7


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
        math.inf if km is None else km + _ROUNDING_KM
        for km in (options.max_distance_km, options.max_exposure_km)
    )
    return first, second


def whole_front(
    network: Network, front: Sequence[Route], tracer: Tracer, max_routes: int | None, job: Job
) -> Choice:
    """List a front, by rising distance, thinned if it is too long to store."""
    costs = np.array([route.costs for route in front])
    free, most = isinstance(network.space, FreeSpace), _MOST_EXACT
    if free:
        # Beyond this, a km of detour saves under a metre of exposure, which is noise.
        costs = costs[: np.argmin(costs @ (LEAST_WEIGHT, 1 - LEAST_WEIGHT)) + 1]
        front = front[: len(costs)]
        most = _MOST_ON_TERRAIN if network.search_area and network.search_area.airspace.ground else _MOST_FREE
    if network.aircraft:
        most = MOST_FLOWN
    elif network.waypoints.layer and max_routes is None:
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
    if network.aircraft:
        flights, left_out = flown_front(network, flights, job), len(front) - len(rows)
        return Choice(
            flights, 1 if len(flights) == 1 else None, not left_out, {"front_size": left_out + len(flights)}
        )
    return Choice(flights, 1 if len(rows) == 1 else None, len(rows) == len(front), {"front_size": len(front)})


def within_limits(network: Network, solve: Solve[Route], limits: Limits) -> Choice:
    """Pick the route of least penalty within the distance limit, or without one the shortest within the other."""
    limited = 0 if limits[0] < math.inf else 1
    route = solve(float(limited), (limits[0], math.inf) if limited == 0 else limits)
    flight = network.flight(route) if route else None
    if network.aircraft:
        flight = flown_within(network, solve, limits, limited)
    elif route and isinstance(network.space, FreeSpace):
        flight = _using_up(network, network.space, route, limited, limits[limited] - 1e-6)
    if flight is None or costs_of(flight)[1] > limits[1]:
        raise out_of_reach(network, solve, limits)
    return Choice([flight], 1)


def _using_up(network: Network, space: FreeSpace, route: Route, limited: int, limit_km: float) -> Flight:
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
            better = replace(leg, distance_km=float(refined[0]), penalty_km=float(refined[1]), line=line)
            best, most_km = [*flight[:step], better, *flight[step + 1 :]], gain_km
    return best


def out_of_reach(network: Network, solve: Solve[Route], limits: Limits) -> InfeasibleError:
    names, goal, ends = ("max_distance_km", "max_exposure_km"), network.goal, ""
    asked = " and ".join(
        f"{name} {round(km - _ROUNDING_KM, 9):g}"
        for name, km in zip(names, limits, strict=True)
        if km < math.inf
    )
    for name, weight, turning in zip(("shortest", goal.best), (1.0, 0.0), EXTREME_WEIGHTS, strict=True):
        if route := solve(weight, NO_LIMITS):
            distance_km, penalty_km = costs_of(network.flown(network.flight(route), turning))
            ends += (
                f" The {name} found is {distance_km:,.4f} km long, with {penalty_km:,.4f} km {goal.after_km}."
            )
    flying = f", {network.basis}" if network.aircraft else ""
    return InfeasibleError(f"No route was found within {asked}{flying}.{ends} Raise the limit.")
