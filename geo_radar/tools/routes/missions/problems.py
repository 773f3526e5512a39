"""From a network and a mission to orienteering problems, and from their plans back to flights."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from geo_radar.errors import InfeasibleError, InputError
from geo_radar.gis.crs import GEOD
from geo_radar.pareto.staircase import spread
from geo_radar.runtime.deadline import Deadline
from geo_radar.tools.routes.declarations.orienteer import OrienteerOptions
from geo_radar.tools.routes.inputs.mission import Mission
from geo_radar.tools.routes.legs.grid import GridSpace
from geo_radar.tools.routes.legs.network import Leg, Network
from geo_radar.tools.routes.solver.legs import LegTable
from geo_radar.tools.routes.solver.orienteering.extremes import Extreme, least_exposed, quickest
from geo_radar.tools.routes.solver.orienteering.problem import (
    WAIT_STEPS,
    Plan,
    Problem,
    best_of,
    make_problem,
)
from geo_radar.tools.routes.solver.orienteering.solver import solve
from geo_radar.tools.routes.solver.prizes import Prizes

MAX_CHOICES = 5_000_000
_PATHS_PER_LEG, _EXACT_PATHS = 6, 4000
_SIDE_TURNS = 3
Rows = Mapping[tuple[int, int], np.ndarray]


@dataclass(frozen=True)
class Survey:
    """``rows`` are those of each pair's legs that the search is offered."""

    options: OrienteerOptions
    network: Network
    mission: Mission
    start: int
    end: int
    rows: Rows

    @staticmethod
    def of(options: OrienteerOptions, network: Network, mission: Mission, start: int, end: int) -> Survey:
        fronts = network.table.fronts
        affordable = _EXACT_PATHS // max(len(fronts), 1) if network.epsilon == 0 else 0
        most = options.paths_per_leg or max(_PATHS_PER_LEG, affordable)
        rows = {
            pair: np.arange(len(front)) if network.space is None else spread(front, most)
            for pair, front in fronts.items()
        }
        return Survey(options, network, mission, start, end, rows)

    @property
    def paths(self) -> int:
        return sum(map(len, self.rows.values()))

    @property
    def exact(self) -> bool:
        """Whether the search is offered every efficient way."""
        return self.network.epsilon == 0 and self.paths == sum(map(len, self.network.table.fronts.values()))

    def problem(self) -> Problem:
        fronts = self.network.table.fronts
        problem = self._problem({pair: fronts[pair][own] for pair, own in self.rows.items()})
        if (choices := len(problem.hours) * (1 + len(problem.wait_until_h))) > MAX_CHOICES:
            raise InputError(
                f"The legs, in both directions and with each possible wait, make {choices:,} choices; the limit "
                f"is {MAX_CHOICES:,}. Use fewer waypoints, legs or periods, or turn waiting off."
            )
        return problem

    def _problem(self, fronts: Rows, prizes: Prizes | None = None) -> Problem:
        """Other ``prizes`` come with leave to wait."""
        options, mission = self.options, self.mission
        return make_problem(
            LegTable(self.network.table.size, fronts),
            self.start,
            self.end,
            prizes or mission.prizes,
            speed_kmh=mission.speed_kmh,
            exposure_km=mission.exposure_km,
            dwell_h=mission.dwell_h,
            required=mission.required,
            max_h=math.inf if options.max_duration_h is None else options.max_duration_h,
            max_km=math.inf if options.max_exposure_km is None else options.max_exposure_km,
            waiting=options.waiting or prizes is not None,
        )

    def flight(self, problem: Problem, plan: Plan) -> list[Leg]:
        flight, size = [], self.network.table.size
        for arc in plan.arcs:
            tail, head = int(problem.tails[arc]), int(problem.heads[arc])
            head = self.start if head == size else head
            row = self.rows[min(tail, head), max(tail, head)][problem.rows[arc]]
            flight.append(self.network.leg(tail, head, int(row)))
        return flight

    def refined(self, problem: Problem, plan: Plan, deadline: Deadline) -> tuple[list[Leg], Plan]:
        """Search again between the plan's own pairs of waypoints, among all their paths."""
        flight, fronts = self.flight(problem, plan), self.network.table.fronts
        pairs = {(min(leg.tail, leg.head), max(leg.tail, leg.head)) for leg in flight}
        if all(len(self.rows[pair]) == len(fronts[pair]) for pair in pairs):
            return flight, plan
        narrow = replace(self, rows={pair: spread(fronts[pair], 300) for pair in sorted(pairs)})
        finer = narrow.problem()
        found = solve(finer, deadline, seed=self.options.seed, turns=_SIDE_TURNS - 1).plan
        return (
            (narrow.flight(finer, found), found)
            if found and best_of(plan, found) is found
            else (flight, plan)
        )

    def outer_bound(self, deadline: Deadline) -> float:
        """Bound the prize over every path, offered or not: let each leg be ideal, and allow waits."""
        prizes = self.mission.prizes
        if prizes.linear:
            starts_h = np.union1d(prizes.starts_h, np.linspace(0, prizes.starts_h[-1], WAIT_STEPS + 1))
            values = np.array(
                [np.interp([*starts_h, starts_h[-1]], prizes.starts_h, row) for row in prizes.values]
            )
            prizes = Prizes(starts_h, np.maximum(values[:, :-1], values[:, 1:]))
        ideal = self._problem(self._ideal_legs(), prizes)
        return solve(ideal, deadline, gap=0.01, seed=self.options.seed, turns=_SIDE_TURNS - 1).bound

    def _ideal_legs(self) -> Rows:
        network, layer = self.network, self.network.waypoints.layer
        if network.epsilon < math.inf or layer is None:
            return {
                pair: own.min(0)[None] / (1 + network.epsilon) for pair, own in network.table.fronts.items()
            }
        pairs = list(combinations(range(network.table.size), 2))
        (a, b), (lon, lat) = np.array(pairs).T, layer.lonlat
        straight_km = GEOD.inv(lon[a], lat[a], lon[b], lat[b])[2] / 1000
        if isinstance(network.space, GridSpace):  # a path joins the nodes nearest to its waypoints
            straight_km = np.maximum(straight_km - 1.5 * network.space.cell_km, 0)
        return {pair: np.array([[km * (1 - 1e-9), 0.0]]) for pair, km in zip(pairs, straight_km, strict=True)}

    def no_route(self, problem: Problem, proven: bool, deadline: Deadline) -> InfeasibleError:
        ids, options = self.network.waypoints.ids, self.options
        needed = " through the required waypoints" * bool(problem.required.any())
        needed = needed or " through another waypoint" * (self.start == self.end)
        subject = f"route from '{ids[self.start]}' to '{ids[self.end]}'{needed}"
        soonest = quickest(problem, deadline)
        if soonest.least == math.inf:
            return InfeasibleError(
                f"The legs allow no {subject} that visits each waypoint at most once. Add legs, or require fewer "
                "waypoints."
            )
        given = {"max_duration_h": options.max_duration_h, "max_exposure_km": options.max_exposure_km}
        limits = " and ".join(f"{name} {value:g}" for name, value in given.items() if value is not None)
        within = f" within {limits}" if limits else ""
        verdict = (
            f"There is no {subject}{within}." if proven and self.exact else f"No {subject} was found{within}."
        )
        basis = "possible" if self.exact else "over the paths found"
        return InfeasibleError(
            f"{verdict} The least duration {basis} is {_least(soonest, True)}. The least exposure {basis} is "
            f"{_least(least_exposed(problem, deadline), False)}. Raise the limits"
            f"{'' if proven else ' or time_limit_s'}{', or require fewer waypoints' * bool(problem.required.any())}."
        )


def _least(extreme: Extreme, of_time: bool) -> str:
    unit, plan = "h" if of_time else "km", extreme.plan
    if plan is None:
        return f"{_up(extreme.least)} {unit} or more"
    hours, km = f"{_up(plan.duration_h)} h", f"{_up(plan.exposure_km)} km"
    found = f"{hours} (with {km} of exposure)" if of_time else f"{km} (in {hours})"
    return found if extreme.proven else f"between {_up(extreme.least)} {unit} and {found}"


def _up(value: float) -> str:
    """Rounded up, so that it works as a limit."""
    return f"{math.ceil(value * 1e4 - 1e-6) / 1e4:.4f}".rstrip("0").rstrip(".")
