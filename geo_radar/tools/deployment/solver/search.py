"""Spends a budget of evaluations on a front: first the swarm, then annealing, then small steps along the front."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np

from geo_radar.pareto.crowding import CrowdingArchive
from geo_radar.runtime.clock import Clock
from geo_radar.tools.deployment.solver.annealing import Chains, nudged
from geo_radar.tools.deployment.solver.particles import Swarm
from geo_radar.tools.deployment.solver.problem import FOCUS_ROUNDS, Problem

MOST_SOLUTIONS = 50
_ANNEALED_SHARE = 0.85  # of the refinement
_LAST_STEPS = 0.003, 0.03  # of the land's span


@dataclass(frozen=True)
class Budget:
    """``particles`` evaluations in each iteration. The last ``refinement`` share of them refine."""

    particles: int = 50
    iterations: int = 500
    refinement: float = 0.9

    @property
    def swarm_iterations(self) -> int:
        return max(round(self.iterations * (1 - self.refinement)), 1)


@dataclass(frozen=True)
class Front:
    """The best trade-offs found, by falling first score. ``finished`` if the whole budget was spent."""

    layouts: np.ndarray
    scores: np.ndarray
    swarm_evaluations: int
    refinement_evaluations: int
    finished: bool


def search(problem: Problem, budget: Budget, seed: int, clock: Clock) -> Front:
    """Return the front so far once the budget is spent, the time is up or the run is cancelled."""
    run, done = _Run(problem, budget, np.random.default_rng(seed)), 0
    for done, _ in enumerate(chain(run.fly(), run.refine()), 1):
        clock.progress.report(done / budget.iterations)
        if clock.expired:
            break
    flown = min(done, budget.swarm_iterations)
    return Front(
        run.front.members[0],
        run.front.scores,
        flown * budget.particles,
        (done - flown) * budget.particles,
        done == budget.iterations,
    )


class _Run:
    """Each stage yields after every batch of evaluations."""

    def __init__(self, problem: Problem, budget: Budget, random: np.random.Generator) -> None:
        self.problem, self.budget, self.random = problem, budget, random
        self.front = CrowdingArchive(MOST_SOLUTIONS)
        self._swarm = Swarm(budget.particles, problem.nodes, problem.land.bit_count, random)
        self._scatter = np.ones(2)  # of the scores of random layouts

    def fly(self) -> Iterator[None]:
        swarm, steps = self._swarm, self.budget.swarm_iterations
        for step in range(steps):
            if step:
                swarm.fly(step / steps)
            scores = self._score(self.problem.land.decode(swarm.unit, swarm.bits))[1][:, :2]
            swarm.learn(scores)
            if not step:
                self._scatter = np.maximum(scores.std(axis=0), 1e-3)
            yield

    def refine(self) -> Iterator[None]:
        steps = self.budget.iterations - self.budget.swarm_iterations
        annealed = round(_ANNEALED_SHARE * steps)
        yield from self._anneal(annealed)
        for _ in range(steps - annealed):
            rows = self.front.leaders(self.budget.particles, self.random)
            rows[: len(rows) // 5 : 2], rows[1 : len(rows) // 5 : 2] = 0, -1  # a tenth extends each end
            layouts = self.front.members[0][rows]
            moved = nudged(layouts, _LAST_STEPS, self.problem, self.random)
            self._score(self._settled(moved, layouts))
            yield

    def _anneal(self, steps: int) -> Iterator[None]:
        problem, swarm = self.problem, self._swarm
        starts = problem.land.decode(swarm.best_unit, swarm.best_bits)
        chains = Chains(starts, problem, self.random)
        focus_steps = set((steps * np.linspace(0.3, 0.9, FOCUS_ROUNDS)).astype(int).tolist())
        for step in range(steps):
            if step in focus_steps:
                best = np.concatenate([self.front.members[0], chains.leaders()])
                problem.focus(best.reshape(-1, 2), step / steps, self.random)
            layouts, scores = self._score(self._settled(chains.propose(step / steps), chains.layouts))
            # A front may be one point, or hold a jump: neither should set the scale.
            scale = abs(self.front.scores[0] - self.front.scores[-1]).clip(self._scatter, 5 * self._scatter)
            chains.judge(layouts, scores[:, 2:], scale, step / steps)
            yield

    def _settled(self, layouts: np.ndarray, before: np.ndarray) -> np.ndarray:
        moved = (layouts != before).any(axis=2)
        layouts[moved] = self.problem.settle(layouts[moved], self.random)
        return layouts

    def _score(self, layouts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        layouts, scores = self.problem.score(layouts)
        self.front.add(scores[:, :2], layouts)
        return layouts, scores
