"""The waypoints with each pair's efficient legs, and flights made of them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby, pairwise

import numpy as np

from geo_radar.errors import InfeasibleError, listing
from geo_radar.pareto.staircase import chord_weight
from geo_radar.tools.routes.airspace.search_area import SearchArea
from geo_radar.tools.routes.goals import Goal
from geo_radar.tools.routes.inputs.waypoints import Waypoints
from geo_radar.tools.routes.legs.aircraft import Aircraft
from geo_radar.tools.routes.legs.free_space import FreeSpace
from geo_radar.tools.routes.legs.grid import GridSpace
from geo_radar.tools.routes.solver.flight.turns import NoRoomToTurn
from geo_radar.tools.routes.solver.legs import LegTable, Route

# The weight of distance against the penalty, for the turns of the shortest route and of the one of least penalty.
EXTREME_WEIGHTS = (0.999, 0.002)


@dataclass(frozen=True)
class Leg:
    """One way from waypoint ``tail`` to ``head``. ``line`` is on the plane, or None for a table's leg.

    In a mission, the visit at its head begins no earlier than ``until_h``.
    """

    tail: int
    head: int
    distance_km: float
    penalty_km: float
    line: np.ndarray | None
    until_h: float = 0.0
    aircraft: int = 1


Flight = Sequence[Leg]


def costs_of(flight: Flight) -> np.ndarray:
    return np.sum([(leg.distance_km, leg.penalty_km) for leg in flight], axis=0)


def by_aircraft(flight: Flight) -> list[Flight]:
    return [list(legs) for _, legs in groupby(flight, lambda leg: leg.aircraft)]


class Unflyable(InfeasibleError):
    """The aircraft cannot turn tightly enough on this ``leg``."""

    def __init__(self, message: str, leg: Leg) -> None:
        super().__init__(message)
        self.leg = leg


@dataclass(frozen=True)
class Network:
    """``epsilon`` bounds the error of the leg fronts: 0 if they are exact, infinite if nothing is proven.

    With an ``aircraft``, the table holds estimates, and only ``flown`` gives a flight's true lines and costs.
    ``level_m`` is the height at which a table's legs are drawn.
    """

    waypoints: Waypoints
    table: LegTable
    goal: Goal
    epsilon: float = 0.0
    lines: Mapping[tuple[int, int], Sequence[np.ndarray]] = field(default_factory=dict)
    search_area: SearchArea | None = None
    space: FreeSpace | GridSpace | None = None
    aircraft: Aircraft | None = None
    level_m: float | None = None

    def leg(self, tail: int, head: int, row: int) -> Leg:
        lines = self.lines.get((min(tail, head), max(tail, head)))
        line = None if lines is None else lines[row][:: 1 if tail < head else -1]
        distance_km, penalty_km = self.table.between(tail, head)[row].tolist()
        return Leg(tail, head, distance_km, penalty_km, line)

    def flight(self, route: Route) -> Flight:
        return [self.leg(a, b, row) for (a, b), row in zip(pairwise(route.order), route.choices, strict=True)]

    def flown(self, flight: Flight, weight: float | None = None) -> Flight:
        """Return a planned flight within the aircraft's limits, or raise ``Unflyable``.

        Turns trade distance against the penalty by ``weight``, or else as each leg's own front does.
        """
        if self.aircraft is None or self.search_area is None:
            return flight
        lines = []
        for legs in by_aircraft(flight):
            planned = [leg.line for leg in legs if leg.line is not None]
            try:
                lines += self.aircraft.flown(planned, [weight or self._weight(leg) for leg in legs])
            except NoRoomToTurn as failure:
                leg, ids = legs[failure.leg], self.waypoints.ids
                raise Unflyable(
                    f"The waypoint '{ids[leg.head]}' cannot be reached from '{ids[leg.tail]}' with turn_radius_m "
                    f"{self.aircraft.limits.turn_radius_m:g}: no room to turn was found between the obstacles and the "
                    "edge of the search area. Lower turn_radius_m, or move or remove one of the two.",
                    leg,
                ) from None
        costs = self.search_area.airspace.measure(lines).tolist()
        return [
            replace(leg, distance_km=distance_km, penalty_km=penalty_km, line=line)
            for leg, line, (distance_km, penalty_km) in zip(flight, lines, costs, strict=True)
        ]

    def _weight(self, leg: Leg) -> float:
        front = self.table.between(leg.tail, leg.head)
        if len(front) == 1:
            return 0.5
        row = int(np.argmin(abs(front[:, 0] - leg.distance_km)))
        weight = chord_weight(front[max(row - 1, 0)], front[min(row + 1, len(front) - 1)])
        return min(max(weight, EXTREME_WEIGHTS[1]), EXTREME_WEIGHTS[0])

    @property
    def judged_at_nodes(self) -> bool:
        """Whether flights keep a grid's own figures, which may differ from those along their lines."""
        return isinstance(self.space, GridSpace) and self.aircraft is None

    @property
    def basis(self) -> str:
        """What the legs are, to end a sentence on what is proven."""
        if self.aircraft:
            return f"with {self.aircraft.limits}"
        if isinstance(self.space, GridSpace):
            return f"on a grid of {self.space.cell_km:.3g} km"
        return "over the given legs" if self.space is None else "in free space"

    def require_reachable(self, start: int, needed: Sequence[int] | None = None) -> None:
        """Raise, naming them, if any waypoints (or any ``needed`` ones) cannot be reached from ``start``."""
        ids, search_area = self.waypoints.ids, self.search_area
        lost = [ids[row] for row in self.table.cut_off(start) if needed is None or row in needed]
        if not lost:
            return
        turbines = "turbines with their clearance_m, " * bool(
            search_area and len(search_area.kept_clear.names)
        )
        cause = (
            "The legs table has no chain of legs between them. Add some"
            if self.space is None
            else f"No-fly areas, {turbines}high or unknown terrain, or the edge of the search area close every way. "
            "Raise altitude_m, widen bounds, use a finer cell_km on a grid"
        )
        raise InfeasibleError(
            f"The waypoint {listing(repr(name) for name in lost)} cannot be reached from '{ids[start]}'. {cause}, "
            "or remove the waypoint."
        )
