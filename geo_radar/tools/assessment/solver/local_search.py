"""Good plans without a proof: greedy moves, dense packings, and simulated annealing from them."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from geo_radar.runtime.deadline import Deadline
from geo_radar.tools.assessment.solver.conflicts import conflicts
from geo_radar.tools.assessment.solver.problem import (
    CAPACITY,
    HEIGHT,
    MOVE,
    REMOVED,
    UNITS_PER_M,
    Plan,
    Problem,
)
from geo_radar.tools.assessment.solver.rebuilding import Room, anneal, fill, occupy

_ROUNDS_PER_TURBINE, _MOST_STEPS = 2000, 6e9
_CHUNKS = 40
_MOST_PAIRS = 4_000_000  # of turbines and places, to reassign


class LocalSearch:
    def __init__(self, problem: Problem, seed: int) -> None:
        self._problem, self._random = problem, np.random.default_rng(seed)
        places = problem.places
        near = conflicts(places.xy, places.pad_m, np.full(len(places.xy), problem.spacing_m[-1]))
        assert near is not None
        from_size = np.searchsorted(problem.spacing_m, near.apart_m, "right").astype(np.int32)
        self._near = near.starts, near.others, from_size

    def greedy(self) -> Plan:
        """Turbines that need no change stay. Each of the others in turn takes its best free place."""
        fleet, scores = self._problem.fleet, self._problem.alone[1]
        order = np.argsort(scores[:, HEIGHT:].any(1), kind="stable")
        return self._filled(order, np.nan_to_num(fleet.home), 2)

    def improved(self, plan: Plan, stage: int, deadline: Deadline) -> Plan:
        """Return a plan that is no worse, after work on one of its scores."""
        problem = self._problem
        plan = self.reassigned(plan)
        for angle in np.radians(np.arange(12) * 30 + 1) if stage != MOVE else ():
            if self._is_ideal(plan, stage) or deadline.passed:
                break
            far = np.tile([1e7 * np.sin(angle), 1e7 * np.cos(angle)], (len(problem), 1))
            packed = self._filled(np.argsort(-problem.alone[1][:, CAPACITY], kind="stable"), far, stage + 1)
            plan = max(plan, packed, key=problem.score)
        return self.reassigned(self._annealed(plan, stage, deadline))

    def reassigned(self, plan: Plan) -> Plan:
        """Share out the plan's places anew, among all the turbines."""
        problem, fleet = self._problem, self._problem.fleet
        kept = np.flatnonzero(plan.place != REMOVED)
        if not 0 < len(kept) * fleet.size.size <= _MOST_PAIRS or np.isnan(fleet.home).all():
            return plan
        turbines, models = np.arange(len(problem))[:, None, None], np.arange(fleet.size.shape[1])[:, None]
        gains = fleet.gains(turbines, models, problem.places.take(plan.place[kept]))
        gains *= fleet.size[:, :, None] <= fleet.size[kept, plan.model[kept]]
        merit = gains[CAPACITY] / gains[CAPACITY].max() * 1e14 + gains[HEIGHT] * 1e6 + gains[MOVE]
        turbine, spot = linear_sum_assignment(merit.max(1), maximize=True)
        model = merit[turbine, :, spot].argmax(1)
        built = gains[CAPACITY, turbine, model, spot] > 0
        shared = problem.empty_plan()
        shared.place[turbine[built]], shared.model[turbine[built]] = (
            plan.place[kept[spot[built]]],
            model[built],
        )
        return max(plan, shared, key=problem.score)

    def _is_ideal(self, plan: Plan, stage: int) -> bool:
        score = self._problem.score(plan)
        return score[: stage + 1] == self._problem.ideal[: stage + 1] or (
            stage != CAPACITY and not score[stage]
        )

    def _room(self, plan: Plan) -> Room:
        blockers = (~self._problem.open).astype(np.int32)
        free = np.argsort(blockers[:, 0], kind="stable")
        room = Room(*self._near, blockers, free, np.argsort(free), np.array([(blockers[:, 0] == 0).sum()]))
        for turbine in np.flatnonzero(plan.place != REMOVED):
            occupy(room, plan.place[turbine], self._problem.fleet.size[turbine, plan.model[turbine]], 1)
        return room

    def _filled(self, order: np.ndarray, aims: np.ndarray, heeded: int) -> Plan:
        plan = self._problem.empty_plan()
        fill(self._problem.places, self._problem.fleet, self._room(plan), plan, order, aims, heeded)
        return plan

    def _annealed(self, start: Plan, stage: int, deadline: Deadline) -> Plan:
        problem, (ideal_place, scores) = self._problem, self._problem.alone
        plan, best = (Plan(start.place.copy(), start.model.copy()) for _ in range(2))
        room, lead, spacing_m = self._room(plan), np.zeros(3), float(problem.spacing_m[-1])
        neighbours = len(room.others) / len(room.free)
        steps = 3 * room.n_free[0] * problem.fleet.size.shape[1] + 40 * neighbours + 2 * len(problem)
        rounds = int(min(_ROUNDS_PER_TURBINE * len(problem), _MOST_STEPS / steps) / _CHUNKS) + 1
        hottest = {
            CAPACITY: 0.15 * scores[:, CAPACITY].max(),
            HEIGHT: 0.1 * UNITS_PER_M * np.max(problem.fleet.tip_m - problem.fleet.least_m.min(1)),
            MOVE: 0.2 * UNITS_PER_M * spacing_m,
        }[stage]
        for heat in hottest * np.geomspace(1, 0.02, _CHUNKS):
            if self._is_ideal(best, stage) or deadline.passed:
                break
            settings = stage, heat, spacing_m, rounds, int(self._random.integers(2**31))
            anneal(problem.places, problem.fleet, room, plan, best, lead, ideal_place, *settings)
            deadline.report(0.0)
        return best
