"""Finds the route that the user prefers most by asking "A or B?"."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from geo_radar.errors import InputError
from geo_radar.pareto.interactive import NO_LIMITS, Enough, Limits, Solve, among, most_preferred
from geo_radar.runtime.job import Ask, Job
from geo_radar.tools.routes.legs.free_space import FreeSpace
from geo_radar.tools.routes.legs.network import Flight, Network, costs_of
from geo_radar.tools.routes.results.figures import DISTANCE_OBJECTIVE, totals
from geo_radar.tools.routes.results.routes import described, order_of
from geo_radar.tools.routes.results.tracer import Tracer
from geo_radar.tools.routes.solver.legs import Route
from geo_radar.tools.routes.solver.paths.polish import LEAST_WEIGHT
from geo_radar.tools.routes.trade_off.selection import Choice


@dataclass(frozen=True, eq=False)
class Offer:
    flight: Flight
    costs: np.ndarray


def require_asker(interactive: bool, job: Job) -> None:
    if interactive and job.ask is None:
        raise InputError("The option interactive needs someone to answer. In Python, pass a function as ask.")


def offers_from_solver(network: Network, solve: Solve[Route]) -> Solve[Offer]:
    def offer(weight: float, limits: Limits) -> Offer | None:
        free = isinstance(network.space, FreeSpace)
        route = solve(max(weight, LEAST_WEIGHT) if free and limits == NO_LIMITS else weight, limits)
        return Offer(network.flight(route), route.costs) if route else None

    return offer


def offers_among(flights: Sequence[Flight]) -> Solve[Offer]:
    return among([Offer(flight, costs_of(flight)) for flight in flights])


def by_questions(
    network: Network, offer: Solve[Offer], tracer: Tracer, outer: Limits, precision: float | None, ask: Ask
) -> Choice | None:
    """Return the routes that were shown, with the preferred one chosen; None if none is within ``outer``."""

    def offer_within(weight: float, limits: Limits) -> Offer | None:
        return offer(weight, (min(limits[0], outer[0]), min(limits[1], outer[1])))

    def prefers_b(a: Offer, b: Offer) -> bool:
        question = _question(network, tracer, a, b)
        answer = str(ask(question)).strip().lower()
        if answer == "stop":
            raise Enough
        if answer not in ("a", "b"):
            raise InputError(f"The answer '{answer}' is none of: {', '.join(question['choices'])}.")
        return answer == "b"

    found = most_preferred(offer_within, prefers_b, network.table.tie_km, precision)
    if found is None:
        return None
    others = [one for one in found.shown if tuple(one.costs) != tuple(found.best.costs)]
    shown = sorted([found.best, *others], key=lambda one: one.costs[0])
    flights = [one.flight for one in shown]
    return Choice(flights, shown.index(found.best) + 1, found.finished, {"questions": found.questions})


def _question(network: Network, tracer: Tracer, a: Offer, b: Offer) -> dict[str, Any]:
    solutions, goal = {}, network.goal
    for name, flight in (("A", a.flight), ("B", b.flight)):
        points = tracer.flight(flight)[:, :2].round(7).tolist() if network.waypoints.layer else None
        geometry = points and {"type": "LineString", "coordinates": points}
        solutions[name] = {**totals(goal, flight), "order": order_of(network, flight), "geometry": geometry}
    longer_km, safer_km = (b.costs - a.costs) * (1, -1)
    words = ("longer", "less") if longer_km > 0 else ("shorter", "more")
    return {
        "text": f"Which route do you prefer? B is {abs(longer_km):,.4g} km {words[0]}, with {abs(safer_km):,.4g} km "
        f"{words[1]} {goal.noun}. If they are as good, choose A.",
        "choices": {name: described(goal, one) for name, one in solutions.items()}
        | {"stop": "Take A, and ask no more."},
        "objectives": [DISTANCE_OBJECTIVE, goal.objective],
        "solutions": solutions,
    }
