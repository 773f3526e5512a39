"""From a network and a mission to orienteering problems, and from their plans back to flights."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from geo_radar.errors import InputError
from geo_radar.pareto.staircase import spread
from geo_radar.runtime.deadline import Deadline
from geo_radar.tools.routes.inputs.mission import Mission
from geo_radar.tools.routes.legs.free_space import Pair
from geo_radar.tools.routes.legs.network import Flight, Leg, Network
from geo_radar.tools.routes.solver.legs import LegTable
from geo_radar.tools.routes.solver.orienteering.problem import Plan, Problem, best_of, make_problem
from geo_radar.tools.routes.solver.orienteering.solver import solve

MAX_CHOICES = 5_000_000
SIDE_TURNS = 2  # of the solver, for work beside the main search
_PATHS_PER_LEG, _EXACT_PATHS = 6, 4000
ByPair = Mapping[Pair, np.ndarray]


@dataclass(frozen=True)
class Fleet:
    """The aircraft, and what each may do. The limits are None where there is none."""

    count: int
    max_duration_h: float | None
    max_exposure_km: float | None
    waiting: bool

    @property
    def limits(self) -> tuple[float, float]:
        hours, km = (
            math.inf if limit is None else limit for limit in (self.max_duration_h, self.max_exposure_km)
        )
        return hours, km


@dataclass(frozen=True)
class Survey:
    """``rows`` are those of each pair's legs that the search is offered, with ``allowances`` added to their costs."""

    network: Network
    mission: Mission
    fleet: Fleet
    start: int
    end: int
    rows: ByPair
    allowances: ByPair = field(default_factory=dict)

    @property
    def paths(self) -> int:
        return sum(map(len, self.rows.values()))

    @property
    def exact(self) -> bool:
        """Whether the search is offered every efficient way, at its true cost."""
        network = self.network
        return (
            network.epsilon == 0
            and not network.aircraft
            and self.paths == sum(map(len, network.table.fronts.values()))
        )

    def problem(self) -> Problem:
        fronts = self.network.table.fronts
        problem = self.problem_over(
            {pair: fronts[pair][own] + self.allowances.get(pair, 0.0) for pair, own in self.rows.items()}
        )
        if (choices := len(problem.hours) * (1 + len(problem.wait_until_h))) > MAX_CHOICES:
            raise InputError(
                f"The legs, in both directions and with each possible wait, make {choices:,} choices; the limit "
                f"is {MAX_CHOICES:,}. Use fewer waypoints, legs or periods, or turn waiting off."
            )
        return problem

    def problem_over(self, fronts: ByPair) -> Problem:
        mission, (max_h, max_km) = self.mission, self.fleet.limits
        return make_problem(
            LegTable(self.network.table.size, fronts),
            self.start,
            self.end,
            mission.prizes,
            speed_kmh=mission.speed_kmh,
            exposure_km=mission.exposure_km,
            dwell_h=mission.dwell_h,
            required=mission.required,
            max_h=max_h,
            max_km=max_km,
            waiting=self.fleet.waiting,
            open_h=mission.open_h,
            close_h=mission.close_h,
            aircraft=self.fleet.count,
        )

    def flight(self, problem: Problem, plan: Plan) -> Flight:
        flight, size, aircraft = [], self.network.table.size, 0
        for arc, until_h in zip(plan.arcs, plan.until_h, strict=True):
            tail, head = int(problem.tails[arc]), int(problem.heads[arc])
            head, aircraft = self.start if head == size else head, aircraft + (tail == self.start)
            row = self.rows[min(tail, head), max(tail, head)][problem.rows[arc]]
            flight.append(replace(self.network.leg(tail, head, int(row)), until_h=until_h, aircraft=aircraft))
        return flight

    def refined(self, problem: Problem, plan: Plan, deadline: Deadline, seed: int) -> tuple[Flight, Plan]:
        """Search again between the plan's own pairs of waypoints, among all their paths."""
        flight, fronts = self.flight(problem, plan), self.network.table.fronts
        pairs = set(map(pair_of, flight))
        if all(len(self.rows[pair]) == len(fronts[pair]) for pair in pairs):
            return flight, plan
        narrow = replace(
            self,
            rows={pair: spread(fronts[pair], 300 if self.fleet.count == 1 else 40) for pair in sorted(pairs)},
        )
        finer = narrow.problem()
        found = solve(finer, deadline, seed=seed, turns=SIDE_TURNS).plan
        return (
            (narrow.flight(finer, found), found)
            if found and best_of(plan, found) is found
            else (flight, plan)
        )


def pair_of(leg: Leg) -> Pair:
    return min(leg.tail, leg.head), max(leg.tail, leg.head)


def offered_rows(network: Network, paths_per_leg: int | None) -> ByPair:
    fronts = network.table.fronts
    affordable = _EXACT_PATHS // max(len(fronts), 1) if network.epsilon == 0 else 0
    most = paths_per_leg or max(_PATHS_PER_LEG, affordable)
    return {
        pair: np.arange(len(front)) if network.space is None else spread(front, most)
        for pair, front in fronts.items()
    }
