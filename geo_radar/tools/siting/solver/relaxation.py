"""Bounds the quality of all the plans in one branch of the search, by cutting planes."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from geo_radar.runtime.clock import Clock
from geo_radar.tools.siting.solver.cuts import Cutter
from geo_radar.tools.siting.solver.failure_cuts import FailureCutter
from geo_radar.tools.siting.solver.problem import ROUNDING, Flags, Floats, Problem
from geo_radar.tools.siting.solver.program import LinearAnswer, Program, solve_linear
from geo_radar.tools.siting.solver.rules import Rows

SCALE = 1e3
MOST_ROUNDS = 80
WORTHWHILE = 0.2  # another round must promise this share of the way to closing the branch


@dataclass(frozen=True)
class Branch:
    """The plans that hold the sites in ``lower``, no site outside ``upper``, and meet ``limits``."""

    lower: Flags
    upper: Flags
    bound: float
    rows: Rows  # over the sites, each tile's mean quality, and in a problem with cases the worst quality
    limits: Rows  # on the sites, from splitting; like the rules, they join ``rows`` when they are broken
    x: Floats  # the best fractional plan
    with_farms: bool = False  # whether the program chooses farms too, or leaves them out


class Relaxation:
    def __init__(self, problem: Problem, clock: Clock, rounding: bool) -> None:
        self.problem, self.clock = problem, clock
        self.cutter = cutter = Cutter(problem, rounding)
        zones, sites = problem.zones, problem.site_count
        self.width = sites + cutter.count + problem.has_cases
        self.tile_weight = cutter.weightings.max(axis=0)
        self.objective = SCALE * np.r_[np.zeros(sites), self.tile_weight]
        self.failures = FailureCutter(cutter, clock) if problem.one_fails else None
        self.cases = Rows.stacked([], self.width)
        if problem.has_cases:
            self.objective = SCALE * np.eye(1, self.width, self.width - 1)[0]
            count = len(cutter.weightings)
            matrix = np.hstack([np.zeros((count, sites)), -cutter.weightings, np.ones((count, 1))])
            self.cases = Rows.at_most(matrix, np.zeros(count))
        self.tile_guarded = zones.minimum[cutter.zone] > 0
        entries = (-cutter.size, (cutter.zone, sites + np.arange(cutter.count)))
        by_zone = sparse.csr_array(entries, shape=(len(zones.weight), self.width))
        minimums = Rows.at_most(by_zone, ROUNDING - zones.minimum).where(zones.minimum > 0)
        self.rules = Rows.stacked([problem.rows, minimums, self.cases], self.width)
        self.open_farms = ~problem.is_radar & ~problem.built
        self.radar_rules = self.rules.where(
            ~self.rules.touching(np.pad(self.open_farms, (0, self.width - sites)))
        )

    def root(self, plan: Flags) -> Branch:
        """Return the branch of all plans, with first cuts at a known plan."""
        lower, upper = self.problem.built, np.ones_like(plan)
        x = (plan & ~self.open_farms).astype(float)
        cuts = self._cuts(*self.cutter.at(x, lower, ~self.open_farms))
        totals = self.radar_rules.where(np.isfinite(self.radar_rules.low))
        rows = Rows.stacked([totals, self.cases.where(np.arange(len(self.cases)) == 0), cuts], self.width)
        return Branch(lower, upper, 1.0, rows, Rows.stacked([], self.width), x)

    def tighten(self, branch: Branch, enough: float, rounds: int = MOST_ROUNDS) -> tuple[Branch, float]:
        """Lower the branch's bound, at best to ``enough``, and fix the radars that cannot beat that.

        Also returns a bound on the plans that the fixing has set aside.
        """
        sites, aside = self.problem.site_count, -np.inf
        rules = Rows.stacked(
            [self.rules if branch.with_farms else self.radar_rules, branch.limits], self.width
        )
        idle = np.zeros(len(branch.rows), int)
        for remaining in reversed(range(rounds)):
            answer = self._solve(branch)
            branch = replace(branch, bound=min(branch.bound, answer.bound / SCALE))
            if answer.x is None or branch.bound <= enough:
                break
            x, claimed = answer.x[:sites].clip(0, 1), answer.x[sites : sites + self.cutter.count]
            branch, forgone = self._fixed(replace(branch, x=x), answer, enough)
            aside = max(aside, forgone)
            idle = np.where(answer.duals == 0, idle + 1, 0)
            if self.clock.expired or not remaining:
                break
            constant, slope = self.cutter.at(x, branch.lower, self._upper(branch))
            excess = claimed - constant - slope @ x
            wanted = self._wanted(excess, branch.bound - max(enough, 0.0))
            broken = rules.broken(answer.x, 1e-6)
            parts = [rules.where(broken), self._cuts(constant, slope).where(wanted)]
            if self.failures:
                worth = self.tile_weight @ slope * x * self.problem.is_radar
                cuts = self.failures.at(x, claimed, branch.lower, self._upper(branch), worth)
                slack = max(WORTHWHILE * min(branch.bound - max(enough, 0.0), 0.003), 1e-7)
                parts.append(cuts.where(cuts.broken(answer.x, slack)))
            if not any(map(len, parts)):
                break
            kept = idle < 3
            branch = replace(branch, rows=Rows.stacked([branch.rows.where(kept), *parts], self.width))
            idle = np.pad(idle[kept], (0, len(branch.rows) - kept.sum()))
        return replace(branch, rows=branch.rows.where(idle < 2)), aside

    def _wanted(self, excess: Floats, distance: float) -> Flags:
        """Return the tiles that are worth a new cut, given how far the program overrates each."""
        overrated = self.tile_weight * excess * (excess > 1e-7)
        guarded = self.tile_guarded & (excess > 1e-4)
        if overrated.sum() <= WORTHWHILE * min(distance, 0.003):
            return guarded
        return guarded | (overrated > 0.1 * overrated.mean())

    def _upper(self, branch: Branch) -> Flags:
        return branch.upper if branch.with_farms else branch.upper & ~self.open_farms

    def _solve(self, branch: Branch) -> LinearAnswer:
        tiles = np.ones(self.width - self.problem.site_count)
        lower, upper = np.r_[branch.lower, 0 * tiles], np.r_[self._upper(branch), tiles]
        return solve_linear(Program(self.objective, branch.rows, lower, upper), self.clock)

    def _cuts(self, constant: Floats, slope: Floats) -> Rows:
        return Rows.at_most(np.hstack([-slope, np.eye(len(constant))]), constant).without_dust()

    def _fixed(self, branch: Branch, answer: LinearAnswer, enough: float) -> tuple[Branch, float]:
        """Fix each radar whose reduced cost shows that its other value cannot beat ``enough``."""
        cost = answer.reduced_costs[: self.problem.site_count]
        otherwise = (answer.bound - np.abs(cost)) / SCALE
        settled = self.problem.is_radar & branch.upper & ~branch.lower & (otherwise <= enough)
        lower, upper = branch.lower | (settled & (cost > 0)), branch.upper & ~(settled & (cost < 0))
        return replace(branch, lower=lower, upper=upper), otherwise[settled].max(initial=-np.inf)
