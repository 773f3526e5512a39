"""Solves a placement problem, or says which of its constraints conflict."""

from __future__ import annotations

import itertools
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from geo_radar.errors import InfeasibleError
from geo_radar.runtime.clock import Clock
from geo_radar.runtime.workers import POLL_S, Workers
from geo_radar.tools.siting.solver.incumbent import Incumbent, plan_within_rules
from geo_radar.tools.siting.solver.problem import ROUNDING, Flags, Problem
from geo_radar.tools.siting.solver.relaxation import Relaxation
from geo_radar.tools.siting.solver.swaps import swap_radars
from geo_radar.tools.siting.solver.tree import Tree

OPENING_S = 5.0  # for making the first plan a sensible one, however short the time limit
GRACE_S = 30.0  # for finding any plan at all, or the conflict, however short the time limit
STEPS_PER_ROUND, SWEEPS_PER_ROUND = 3, 375  # about equally long; they double from round to round
MOST_WORK_PER_ROUND = 5 * 10**8
LONGEST_ROUND = 2  # doublings: many short anneals found better plans than a few long ones
HEATS = (0.15, 0.4, 0.06)  # in turn: to rearrange the best plan, to start afresh, and to polish
LEAST_GAP_TO_ANNEAL = 1e-3


@dataclass(frozen=True)
class Solution:
    """A plan, and a bound that no plan exceeds. ``history`` holds (seconds, quality, bound)."""

    plan: Flags
    quality: float
    bound: float
    proven: bool  # to be within the gap that was asked for
    branches: int
    history: tuple[tuple[float, float, float], ...]
    farm_loss: float  # what the farms that were chosen cost the plan

    @property
    def gap(self) -> float:
        return (self.bound - self.quality) / self.bound if self.bound > 0 else 0.0

    @property
    def is_held_open_by_farms(self) -> bool:
        """Whether most of the gap is a loss to farms that the bound has yet to charge."""
        return self.farm_loss < self.bound - self.quality < 2 * self.farm_loss


@dataclass(frozen=True)
class Settings:
    gap: float = 0.0  # the search may stop this close to the bound, as a share of it
    seed: int = 0
    workers: Workers = field(default_factory=Workers)
    rounding: bool = True  # without it the cuts are only tangents, which the benchmark compares
    target: float = np.inf  # if set, the search ends once a plan reaches it, or none can


def solve(problem: Problem, settings: Settings, clock: Clock, starts: Sequence[Flags] = ()) -> Solution:
    """Find the best plan, trying ``starts`` first. A time-out or cancel returns the best so far."""
    progress = clock.progress
    solution, infeasible = search(problem, settings, clock, starts)
    if solution:
        return solution
    progress.check()
    if not infeasible:
        raise InfeasibleError(
            f"No plan that meets every constraint was found in {clock.limit_s:.3g} s, though one may exist. "
            f"Raise time_limit_s, or relax one of: {'; '.join(_constraints(problem))}."
        )
    progress.report(1.0, "Looking for the constraints in conflict")
    names = _conflict(problem, Clock(max(clock.left_s, GRACE_S), progress))
    if len(names) == 1:
        raise InfeasibleError(f"No plan can meet {names[0]}. Relax it, or offer more sites.")
    listed = "".join(f"\n- {name}" for name in names)
    raise InfeasibleError(
        f"No plan meets these constraints together:{listed}\nRelax one of them, or offer more sites."
    )


def search(
    problem: Problem, settings: Settings, clock: Clock, starts: Sequence[Flags] = ()
) -> tuple[Solution | None, bool]:
    """Return the best solution found, and whether it is proven that there is none."""
    gap = settings.gap
    first = next(filter(problem.allows, starts), None)
    if first is None:
        patient = replace(clock, limit_s=max(clock.limit_s, GRACE_S))
        answer = plan_within_rules(problem, np.zeros(problem.site_count), patient)
        if answer.x is None:
            return None, answer.bound == -np.inf
        first = answer.x > 0.5
    problem = replace(problem, built=problem.built | problem.rows.required())
    best = Incumbent(problem, clock, gap, settings.seed, settings.target)
    for plan in (*starts, first):
        best.offer(plan)
    start = first if best.plan is None else best.plan
    if clock.limit_s < OPENING_S:
        start = swap_radars(problem, start, replace(clock, limit_s=OPENING_S), set(), heed_farms=False)
    best.improve(start)
    tree = Tree(best, Relaxation(problem, clock, settings.rounding))
    history: list[tuple[float, float, float]] = []

    def note() -> None:
        quality, bound = best.quality, max(best.quality, min(tree.bound, problem.ceiling))
        if not history or history[-1][1:] != (quality, bound):
            history.append((clock.elapsed_s, quality, bound))
        said = (
            f"Best quality {quality:.5f}, bound {bound:.5f}" if quality >= 0 else "Looking for a first plan"
        )
        clock.progress.report(_fraction_done(clock, quality, bound, gap), said)

    tree.cut_root(start if best.plan is None else best.plan, note)
    _branch_and_anneal(tree, start, settings, note)
    note()
    bound = history[-1][2]
    if best.plan is None:
        return None, bound == -np.inf
    plan = _without_idle_sites(problem, best.plan)
    quality = problem.quality(plan)
    bound = bound if bound > quality + 10 * ROUNDING else quality
    proven = bound <= quality / (1 - gap) + 10 * ROUNDING
    return Solution(plan, quality, bound, proven, tree.visited, tuple(history), best.farm_loss), False


def _branch_and_anneal(tree: Tree, start: Flags, settings: Settings, note: Callable[[], None]) -> None:
    """Search the tree in rounds. Where that is slow to find good plans, a second core anneals meanwhile.

    Both get a fixed amount of work in each round, so the plan does not depend on the number of cores.
    """
    best, clock, workers = tree.best, tree.clock, settings.workers
    for number in itertools.count():
        if clock.expired or not tree.is_open:
            return
        length = 2 ** min(number, LONGEST_ROUND)
        steps, over = STEPS_PER_ROUND * length, threading.Event()
        if not _is_worth_annealing(best, tree.bound):
            tree.search(steps, workers, note)
            continue
        anneal = partial(
            best.annealer.run,
            start if best.plan is None else best.plan,
            ~best.problem.built,
            length * min(SWEEPS_PER_ROUND * best.annealer.sweep_work, MOST_WORK_PER_ROUND),
            settings.seed + number,
            clock,
            over.is_set,
            HEATS[number % len(HEATS)],
        )
        with ThreadPoolExecutor(1) as pool:
            try:
                annealing = pool.submit(anneal)
                while workers.count == 1 and not wait([annealing], POLL_S).done:
                    note()
                tree.search(steps, Workers(max(workers.count - 1, 1)), note)
                while tree.is_open and not wait([annealing], POLL_S).done:
                    note()
            finally:
                over.set()
        if tree.is_open and (annealed := annealing.result()) is not None:
            best.offer(annealed)
            note()


def _is_worth_annealing(best: Incumbent, bound: float) -> bool:
    """Swaps do well by themselves, unless farms are to be chosen and hurt, or minimum qualities hem them in."""
    problem, left = best.problem, bound - best.quality
    if left < LEAST_GAP_TO_ANNEAL or (problem.one_fails and best.plan is not None):
        return False
    return bool(problem.zones.minimum.any()) or best.needs_annealing or best.farm_loss > 0.25 * left


def _fraction_done(clock: Clock, quality: float, bound: float, gap: float) -> float:
    """The share of the time that is used, or of the digits of the gap that are closed."""
    left = np.clip(bound - max(quality, 0.0), ROUNDING, 1.0)
    return max(clock.elapsed_s / clock.limit_s, (np.log(left) / np.log(np.clip(gap, ROUNDING, 0.5))) ** 2)


def _without_idle_sites(problem: Problem, plan: Flags) -> Flags:
    """Drop the sites that neither a rule nor the quality needs, as under a budget or a capacity target."""
    plain = replace(problem, other_weightings=None, one_fails=False)
    qualities = [
        (judge, judge.quality(plan)) for judge in ([plain, problem] if problem.has_cases else [problem])
    ]
    for site in np.flatnonzero(plan & ~problem.built):
        fewer = plan.copy()
        fewer[site] = False
        if problem.allows(fewer) and all(
            judge.quality(fewer) >= was - ROUNDING / 1000 for judge, was in qualities
        ):
            plan = fewer
    return plan


def _constraints(problem: Problem) -> list[str]:
    zones = problem.zones
    return [rule.name for rule in problem.rules] + [
        f"the minimum quality of {zones.minimum[zone]:g} in area {zones.names[zone]}"
        for zone in np.flatnonzero(zones.minimum)
    ]


def _conflict(problem: Problem, clock: Clock) -> list[str]:
    """Drop each constraint in turn, for good if the rest are still proven to conflict."""
    names, guarded = _constraints(problem), np.flatnonzero(problem.zones.minimum)
    kept = np.ones(len(names), bool)
    for tried in reversed(range(len(names))):
        kept[tried] = False
        minimum = problem.zones.minimum.copy()
        minimum[guarded[~kept[len(problem.rules) :]]] = 0
        rules = tuple(rule for rule, keep in zip(problem.rules, kept, strict=False) if keep)
        relaxed = replace(problem, rules=rules, zones=replace(problem.zones, minimum=minimum))
        share = Clock(clock.left_s / min(tried + 1, 3), clock.progress.quiet())
        kept[tried] = not _is_infeasible(relaxed, share)
    clock.progress.check()
    return [name for name, keep in zip(names, kept, strict=True) if keep]


def _is_infeasible(problem: Problem, clock: Clock) -> bool:
    if not problem.zones.minimum.any():
        return plan_within_rules(problem, np.zeros(problem.site_count), clock).bound == -np.inf
    # Weight on the guarded zones alone steers the search to them, and any plan ends it.
    guarded = problem.zones.minimum > 0
    zones = replace(problem.zones, weight=guarded / guarded.sum())
    plain = replace(problem, zones=zones, other_weightings=None, one_fails=False)
    return search(plain, Settings(gap=0.99), clock)[1]
