"""One turn after another of heuristic, relaxation and tree search, for one aircraft."""

from __future__ import annotations

import math
from typing import Literal

import numpy as np

from geo_radar.runtime.deadline import Deadline
from geo_radar.tools.routes.solver.orienteering.beam import beam
from geo_radar.tools.routes.solver.orienteering.cuts import MOST_STOPS, CuttingPlanes
from geo_radar.tools.routes.solver.orienteering.efforts import EFFORTS, Effort
from geo_radar.tools.routes.solver.orienteering.extremes import direct, least_exposed, quickest
from geo_radar.tools.routes.solver.orienteering.heuristic import improved
from geo_radar.tools.routes.solver.orienteering.insertion import rebuilt
from geo_radar.tools.routes.solver.orienteering.problem import (
    SLACK_KM,
    Plan,
    Problem,
    Reach,
    best_of,
    grain,
)
from geo_radar.tools.routes.solver.orienteering.relaxation import Completion, Relaxation, first_guess
from geo_radar.tools.routes.solver.orienteering.tree import Tree
from geo_radar.tools.routes.solver.prizes import SLACK_H

Method = Literal["hybrid", "exact", "heuristic"]
FEW_STOPS = 40  # up to here, annealing and the tree need no help
_MOVES_PER_REBUILD = 25
_TARGETS, _WIDEST_BEAM, _STEPS_AT_ONCE = 6, 30_000, 2_000_000


class Search:
    """``best`` is the best plan so far, and no plan collects more than ``bound``."""

    def __init__(
        self, problem: Problem, deadline: Deadline, method: Method, gap: float, seed: int, known: Plan | None
    ) -> None:
        self._problem, self._deadline, self._method, self._gap = problem, deadline, method, gap
        self._reach, self._random = Reach.of(problem), np.random.default_rng(seed)
        self._chain = direct(problem, problem.spans_h, problem.exposure_km)
        self._began_s = deadline.left_s
        choices = len(problem.hours) * (1 + len(problem.wait_until_h)) // problem.size + problem.size
        self._parts_at_once = max(_STEPS_AT_ONCE // choices, 100)
        bound, self._prices = first_guess(problem, self._reach)
        self._grain, self._noise = grain(problem.prizes), 1e-10 * (max(bound, 0.0) or 1.0)
        self.best, self.bound = known, math.inf
        self._planes: CuttingPlanes | None = None
        self._lower_bound(bound)

    @property
    def _needed(self) -> float:
        """The least prize that would be better by more than the gap."""
        if self.best is None:
            return 0.0
        enough = self.best.prize * (1 + self._gap) + 4 * self._noise
        return self._rounded_down(enough) + self._grain

    @property
    def closed(self) -> bool:
        return self.bound < self._needed - self._noise / 4

    def close_in(self, turn: int) -> None:
        effort = EFFORTS[turn]
        if turn >= 2 and self._method != "exact" and self._problem.size > FEW_STOPS:
            self._rebuild(effort)
            self._cut(turn)
        if not self.closed:
            self._improve(effort)
        if self.best is None and turn == 1:
            self._try_extremes()
        if (completion := self._tighten(turn, effort)) is None:
            return
        if not self.closed:
            self._beam(completion, self._needed, effort)
        if self.closed or self._method == "heuristic":
            return
        left = effort.parts - self._explore(completion, -math.inf, effort.parts // 20).parts
        # Higher targets are far quicker to rule out, and each lowers the bound.
        step = (self.bound - self._needed) / _TARGETS
        while left > 0 and not self.closed and not self._deadline.passed:
            target = min(self._rounded_down(self.bound - step) + self._grain, self.bound)
            left -= self._explore(completion, target, left).parts + 1

    def settle_ties(self, first_turn: int, turns: int) -> bool:
        """Look for a shorter or less exposed plan with the best prize. Return whether none remains."""
        for turn, effort in enumerate(EFFORTS[first_turn:turns], first_turn):
            if self.best is None or self._deadline.passed:
                break
            self._problem = self._problem.within(self.best.duration_h, math.inf)
            self._improve(effort._replace(moves=effort.moves // 2))
            if self._method == "heuristic":
                continue
            # Where time is short, the prices learn what time is worth.
            whole, pricing = self._problem, EFFORTS[min(turn, 2)]
            pricing = pricing._replace(rounds=pricing.rounds // 2)
            self._relax(whole.within(0.97 * whole.max_h, math.inf), pricing, self.best.prize / 1.05)
            if (completion := self._finer(turn)) is None:
                continue
            longest_h = self.best.duration_h
            self._beam(completion, self.best.prize, effort)
            if self.best.duration_h < 0.997 * longest_h:
                self._problem = self._problem.within(self.best.duration_h, math.inf)
                completion = self._finer(turn) or completion
                self._beam(completion, self.best.prize, effort)
            if self._explore(completion, None, effort.parts // 4).finished:
                return True
        return False

    def _tighten(self, turn: int, effort: Effort) -> Completion | None:
        """Lower the bound by the relaxation, and return its table if one was made."""
        completion = None if self.closed else self._relax(self._problem, effort, self._needed)
        if completion:
            self._lower_bound(completion.bound)
        if completion and turn and not self.closed:
            completion = self._finer(turn) or completion
            self._lower_bound(completion.bound)
        return completion

    def _beam(self, completion: Completion, target: float, effort: Effort) -> None:
        problem = self._problem
        width = min(effort.parts // 10 // problem.size, _WIDEST_BEAM, 10 * self._parts_at_once)
        if width > 20 and self._method != "exact":
            self.best = beam(
                problem, self._reach, completion, target - self._noise, self.best, width, self._deadline
            )

    def _finer(self, turn: int) -> Completion | None:
        """One fine table at the prices in hand costs little, and cuts the tree far sooner."""
        finer = EFFORTS[min(turn + bool(turn), len(EFFORTS) - 1)]
        return self._relax(self._problem, finer._replace(rounds=0, work=EFFORTS[turn].work), 0.0)

    def _improve(self, effort: Effort) -> None:
        if self._method != "exact" and self._chain:
            seed, moves = (
                int(self._random.integers(2**31)),
                int(effort.moves * max(self._problem.size / 30, 0.3)),
            )
            self.best = improved(
                self._problem, self._reach, self.best, self._chain, moves, seed, self._deadline
            )
            self._report()

    def _rebuild(self, effort: Effort) -> None:
        seed, rounds = int(self._random.integers(2**31)), effort.moves // _MOVES_PER_REBUILD
        self.best = best_of(
            self.best, rebuilt(self._problem, self._reach, self.best, rounds, seed, self._deadline)
        )
        self._report()

    def _cut(self, turn: int) -> None:
        """Where only the duration counts, ask for ever more prize until that is proven impossible."""
        problem = self._problem
        timed = problem.prizes.timed or problem.open_h.any() or (problem.close_h < problem.max_h).any()
        several = len(problem.hours) > np.count_nonzero(np.diff(problem.first))
        if timed or several or problem.size > MOST_STOPS or self._method == "heuristic":
            return
        self._planes = self._planes or CuttingPlanes(problem, self._reach)
        while self.best and not self.closed:
            prize = self._needed - self._noise
            impossible, plan = self._planes.reach_for(prize, 3 ** (turn - 1), self._deadline)
            if impossible:
                self._lower_bound(prize - self._noise)
            if plan is None or plan.prize <= self.best.prize:
                return
            self.best = plan

    def _try_extremes(self) -> None:
        problem = self._problem
        for find, limit in ((quickest, problem.max_h + SLACK_H), (least_exposed, problem.max_km + SLACK_KM)):
            if self.best is None and not self.closed and not self._deadline.passed:
                extreme = find(problem, self._deadline)
                self._chain = extreme.plan or self._chain
                if extreme.least > limit * (1 + 1e-7):
                    self.bound = -math.inf
                elif extreme.plan and extreme.plan.fits(problem.max_h, problem.max_km):
                    self.best = extreme.plan

    def _relax(self, problem: Problem, effort: Effort, aim: float) -> Completion | None:
        legs = max(len(self.best.arcs) if self.best else problem.required.sum(), min(problem.size, 10))
        relaxation = Relaxation(problem, self._reach, int(legs * effort.buckets_per_leg), effort.remembered)
        rounds = min(effort.rounds, int(effort.work / relaxation.work) - 1)
        if rounds < 0:
            return None
        completion = relaxation.tightened(self._prices, aim - self._noise, rounds, self._deadline)
        if completion and completion.bound > -math.inf:
            self._prices = completion.prices
        return completion

    def _explore(self, completion: Completion, target: float | None, parts: int) -> Tree:
        """Search for plans that reach the target and close the gap; with no target, for those that tie."""
        tree = Tree(self._problem, self._reach, completion, parts)
        while not tree.finished and tree.parts < parts and not self._deadline.passed:
            if target is None and self.best:
                self._problem, aim = self._problem.within(self.best.duration_h, math.inf), self.best.prize
            else:
                aim = max(target or 0.0, self._needed)
            found = tree.advance(
                self._problem, aim - self._noise, self.best, min(self._parts_at_once, parts - tree.parts)
            )
            self.best = best_of(self.best, found)
            self._report()
        if target is not None:
            self._lower_bound(tree.bound)
        return tree

    def _lower_bound(self, bound: float) -> None:
        bound = self._rounded_down(bound + self._noise / 2)
        self.bound = min(self.bound, max(bound, self.best.prize) if self.best else bound)
        if self.bound < 0:
            self.bound = -math.inf

    def _rounded_down(self, prize: float) -> float:
        return (
            math.floor(prize / self._grain) * self._grain if self._grain and math.isfinite(prize) else prize
        )

    def _report(self) -> None:
        if 0 < self._began_s < math.inf:
            self._deadline.report(1 - self._deadline.left_s / self._began_s)
