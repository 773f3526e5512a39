"""Choosing among routes for an aircraft with limits, whose true costs are known only once their lines are final."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from geo_radar.pareto.interactive import NO_LIMITS, Limits, Solve
from geo_radar.pareto.staircase import efficient, spread
from geo_radar.runtime.job import Job
from geo_radar.tools.routes.legs.network import EXTREME_WEIGHTS, Flight, Network, Unflyable, costs_of
from geo_radar.tools.routes.solver.legs import Route

MOST_FLOWN = 40
_ATTEMPTS, _SCOUTS = 8, 4


def all_flown(
    network: Network, flights: Sequence[Flight], job: Job, weights: Sequence[float | None] | None = None
) -> list[Flight]:
    """Return the final lines of the flights that can be flown; after a cancel, of a few. Raise if there is none."""
    if network.aircraft is None:
        return list(flights)

    def fly(row: int) -> Flight | Unflyable:
        try:
            return network.flown(flights[row], weights[row] if weights else None)
        except Unflyable as failure:
            return failure

    # To find that there is no way takes long, so a few go ahead.
    progress = job.progress.uninterruptible().part(0.9, 0.97, "Fitting the climbs and turns")
    scouts = np.unique(np.linspace(0, len(flights) - 1, _SCOUTS).astype(int)).tolist()
    outcomes = job.workers.map(fly, scouts, progress.quiet())
    if isinstance(outcomes[0], Unflyable) and all(isinstance(outcome, Unflyable) for outcome in outcomes):
        raise outcomes[0]
    others = [] if job.progress.cancelled else [row for row in range(len(flights)) if row not in scouts]
    outcomes += job.workers.map(fly, others, progress)
    return [outcome for outcome in outcomes if not isinstance(outcome, Unflyable)]


def flown_front(network: Network, planned: Sequence[Flight], job: Job) -> list[Flight]:
    """The two ends of a front are also turned for their own objective alone."""
    weights = [EXTREME_WEIGHTS[0], *[None] * len(planned), EXTREME_WEIGHTS[1]]
    flights = all_flown(network, [planned[0], *planned, planned[-1]], job, weights)
    costs = np.array([costs_of(flight) for flight in flights])
    rows = efficient(costs, network.table.tie_km)
    return [flights[row] for row in rows[spread(costs[rows], max(len(planned), 2))]]


def flown_within(network: Network, solve: Solve[Route], limits: Limits, limited: int) -> Flight | None:
    """Return the best final flight found within the limits. Each plan leaves room for what the last one gained."""
    kept: list[Flight] = []
    tried: set[Route] = set()

    def fly(route: Route, weight: float | None) -> np.ndarray:
        flight = network.flown(network.flight(route), weight)
        if (costs_of(flight) <= limits).all():
            kept.append(flight)
        return costs_of(flight)

    room_km = 0.0
    for attempt in range(_ATTEMPTS):
        left_km = limits[limited] - room_km
        route = solve(float(limited), (math.inf, left_km) if limited else (left_km, math.inf))
        if route is None or route in tried:
            break
        tried.add(route)
        try:
            true_km = fly(route, None)[limited]
        except Unflyable:
            room_km = limits[limited] - 0.98 * route.costs[limited]
            continue
        if true_km > limits[limited]:
            fly(route, EXTREME_WEIGHTS[limited])
        room_km = true_km - route.costs[limited] + 0.25 * attempt * max(true_km - limits[limited], 0.0)
    for objective in () if kept else (limited, 1 - limited):
        if route := solve(1.0 - objective, NO_LIMITS):
            with suppress(Unflyable):
                fly(route, EXTREME_WEIGHTS[objective])
    return min(
        kept,
        key=lambda flight: (round(costs_of(flight)[1 - limited], 6), costs_of(flight)[limited]),
        default=None,
    )
