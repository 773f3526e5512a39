"""The trade-off between prize, duration and exposure, by solving under ever finer limits (Daşdemir 2021, 5.5.4)."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from geo_radar.runtime.deadline import Deadline
from geo_radar.tools.routes.solver.orienteering.extremes import least_exposed, quickest
from geo_radar.tools.routes.solver.orienteering.problem import Plan, Problem, best_of
from geo_radar.tools.routes.solver.orienteering.search import Method
from geo_radar.tools.routes.solver.orienteering.solver import Answer, solve

_DIVISIONS = (1, 2, 4, 8, 16)
_STEP = 1e-6  # in hours and km: plans that differ by less count as one
_TURNS, _FIRST_SHARE = 2, 0.4


@dataclass(frozen=True)
class Front:
    """``plans`` are best first. ``top`` answers the problem's own limits. ``whole`` if no efficient plan is missing."""

    plans: list[Plan]
    top: Answer
    whole: bool


def find_front(
    problem: Problem,
    deadline: Deadline,
    most: int,
    *,
    method: Method = "hybrid",
    gap: float = 0.0,
    seed: int = 0,
) -> Front:
    """Stop at ``most`` plans. The limits form grids, coarse ones first, and at last lie just below each plan found."""
    quiet = replace(deadline, progress=deadline.progress and deadline.progress.quiet())
    top = solve(problem, quiet.share(_FIRST_SHARE), method=method, gap=gap, seed=seed)
    if top.plan is None:
        return Front([], top, top.proven)
    sweep = _Sweep(problem, deadline, quiet, most, method, gap, seed, top)
    lowest = quickest(problem, quiet).least, least_exposed(problem, quiet).least
    highest = min(problem.max_h, 1.25 * top.plan.duration_h), min(problem.max_km, 1.25 * top.plan.exposure_km)
    for divisions in _DIVISIONS:
        limits = np.linspace(highest, lowest, divisions + 1)
        limits[0] = problem.max_h, problem.max_km
        cells = [(max_h, max_km) for max_h in limits[:, 0] for max_km in limits[:, 1]]
        # In any order but the grid's, an early stop leaves the plans spread out.
        for cell in np.random.default_rng(seed).permutation(len(cells)):
            sweep.best_within(*cells[cell])
    whole = sweep.exhaust()
    return Front(sorted(sweep.plans, key=lambda plan: plan.rank), top, whole)


class _Sweep:
    def __init__(
        self,
        problem: Problem,
        deadline: Deadline,
        quiet: Deadline,
        most: int,
        method: Method,
        gap: float,
        seed: int,
        top: Answer,
    ) -> None:
        self._problem, self._deadline, self._quiet, self._most = problem, deadline, quiet, most
        self._method, self._gap, self._seed = method, gap, seed
        self._solved, self._full = [(math.inf, math.inf, top)], False
        self.plans = [top.plan] if top.plan else []

    def best_within(self, max_h: float, max_km: float) -> Answer | None:
        """Return None once there is no time, or no room, for another plan."""
        if self._full or self._deadline.passed:
            return None
        for solved_h, solved_km, answer in self._solved:
            still_holds = answer.plan.fits(max_h, max_km) if answer.plan else answer.proven
            if solved_h >= max_h and solved_km >= max_km and still_holds:
                return answer
        known = best_of(*(plan for plan in self.plans if plan.fits(max_h, max_km)))
        problem = self._problem.within(max_h, max_km)
        answer = solve(
            problem,
            self._quiet,
            method=self._method,
            gap=self._gap,
            seed=self._seed,
            known=known,
            turns=_TURNS,
        )
        self._solved.append((max_h, max_km, answer))
        if answer.plan and not any(_covers(plan, answer.plan) for plan in self.plans):
            kept = [plan for plan in self.plans if not _covers(answer.plan, plan)]
            if len(kept) == self._most:
                self._full = True
                return None
            self.plans = [*kept, answer.plan]
        self._deadline.report(len(self.plans) / self._most)
        return answer

    def exhaust(self) -> bool:
        """Each plan leaves two regions to search: the shorter and the less exposed. Return whether all were."""
        whole, waiting = True, [(self._problem.max_h, self._problem.max_km)]
        tried: set[tuple[float, float]] = set()
        while waiting:
            max_h, max_km = waiting.pop(0)
            if (answer := self.best_within(max_h, max_km)) is None:
                return False
            whole &= answer.proven
            if plan := answer.plan:
                whole &= answer.unrivalled and answer.bound <= plan.prize * (1 + 1e-5) + 1e-9
                regions = {(plan.duration_h - _STEP, max_km), (max_h, plan.exposure_km - _STEP)} - tried
                waiting += sorted(regions)
                tried |= regions
        return whole


def _covers(a: Plan, b: Plan) -> bool:
    return a.rank[0] <= b.rank[0] and a.fits(b.duration_h + _STEP / 2, b.exposure_km + _STEP / 2)
