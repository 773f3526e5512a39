"""The best plan so far, and the ways to find a better one."""

import numpy as np

from geo_radar.runtime.clock import Clock
from geo_radar.tools.siting.solver.annealing import Annealer
from geo_radar.tools.siting.solver.farms import Goal, best_farms
from geo_radar.tools.siting.solver.problem import ROUNDING, Flags, Floats, Problem
from geo_radar.tools.siting.solver.program import Answer, Program, solve_integer
from geo_radar.tools.siting.solver.swaps import swap_radars

FIRST_EFFORT = 1
NEAREST_NODES = 50
GRAVE_LOSS = 0.01


def plan_within_rules(problem: Problem, liking: Floats, clock: Clock, most_nodes: int = -1) -> Answer:
    """Find a plan that meets the rules, minimum qualities aside, with the most liked sites."""
    program = Program(liking, problem.rows, problem.built.astype(float), np.ones(problem.site_count))
    whole = np.ones(problem.site_count, bool)
    return solve_integer(program, whole, clock, within=0.1, most_nodes=most_nodes)


class Incumbent:
    def __init__(self, problem: Problem, clock: Clock, gap: float, seed: int, target: float) -> None:
        self.problem, self.clock, self.gap, self.seed, self.target = problem, clock, gap, seed, target
        self.annealer = Annealer(problem)
        self.plan: Flags | None = None
        self.quality = -np.inf
        self.farm_loss = np.inf  # what the chosen farms cost this plan
        self._completed: dict[bytes, tuple[Flags | None, float, int]] = {}
        self._swapped: set[bytes] = set()  # radars at which a search by swaps has ended
        rows = problem.rows
        self._coupled = (rows.touching(problem.is_radar) & rows.touching(~problem.is_radar)).any()

    @property
    def enough(self) -> float:
        """A branch with a bound up to this needs no search."""
        if np.isfinite(self.target):
            return np.inf if self.quality >= self.target - ROUNDING else self.target - 2 * ROUNDING
        return self.quality / (1 - self.gap) + ROUNDING

    @property
    def needs_annealing(self) -> bool:
        """Whether the farms cost so much that radars chosen without regard to them lead to no better plan."""
        return GRAVE_LOSS < self.farm_loss < np.inf and not self.problem.one_fails

    def offer(self, plan: Flags) -> None:
        quality = self.problem.quality(plan)
        if quality > self.quality + ROUNDING / 10 and self.problem.allows(plan):
            self.plan, self.quality = plan, quality
            self.farm_loss = self._without_new_farms(plan) - quality

    def complete(self, plan: Flags, effort: int = FIRST_EFFORT) -> tuple[Flags | None, float]:
        """Choose the farms for a plan's radars, and offer the outcome. Returns it, and its bound."""
        key = np.packbits(plan[: self.problem.radar_count]).tobytes()
        found, bound, spent = self._completed.get(key, (None, np.inf, 0))
        # A first look is cheap, and worth it for any better plan, however wide the gap that was asked for.
        enough = self.quality + ROUNDING if effort == FIRST_EFFORT else self.enough
        if spent < effort and (bound := min(bound, self._without_new_farms(plan))) > enough:
            within = min(self.gap, 1e-4) * max(bound, 0.0) / 10
            found, proven = best_farms(
                self.annealer, plan, Goal(within, enough, effort, self.seed), self.clock
            )
            bound = min(bound, proven)
            self._completed[key] = (found, bound, effort)
            if found is not None:
                self.offer(found)
        return found, bound

    def improve(self, plan: Flags) -> None:
        """Choose radars and farms in turn, from a plan that meets the rules, while that helps."""
        self.offer(plan)
        if self.problem.zones.minimum.any():  # swaps that ignore the farms may give a minimum up
            self.complete(plan)
        plan = swap_radars(self.problem, plan, self.clock, self._swapped, heed_farms=False)
        while (key := plan[: self.problem.radar_count].tobytes()) not in self._swapped:
            self._swapped.add(key)
            self.offer(plan)
            if self.clock.expired or (found := self.complete(plan)[0]) is None or self.needs_annealing:
                return
            if self.problem.quality(found) < self._without_new_farms(found) or self._coupled:
                plan = swap_radars(self.problem, found, self.clock, set())

    def improve_near(self, x: Floats) -> None:
        """Improve from the whole plan that is nearest to a fractional one."""
        if self.needs_annealing:
            return
        liking = (x - 0.01) * self.problem.is_radar
        answer = plan_within_rules(self.problem, liking, self.clock, NEAREST_NODES)
        if answer.x is not None:
            self.improve(answer.x > 0.5)

    def _without_new_farms(self, plan: Flags) -> float:
        return self.problem.quality(plan & (self.problem.is_radar | self.problem.built))
