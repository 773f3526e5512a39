"""Bounds the quality of all the plans in one branch of the search, by cutting planes."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from geo_radar.runtime.clock import Clock
from geo_radar.tools.siting.solver.cuts import Cutter
from geo_radar.tools.siting.solver.problem import ROUNDING, Flags, Floats, Problem
from geo_radar.tools.siting.solver.program import LinearAnswer, Program, solve_linear
from geo_radar.tools.siting.solver.rules import Rows

SCALE = 1e3
MOST_ROUNDS = 80
WORTHWHILE = 0.2  # another round must promise this share of the way to closing the branch
NEGLIGIBLE_SLOPE = 1e-9


@dataclass(frozen=True)
class Branch:
    """The plans that hold the sites in ``lower``, no site outside ``upper``, and meet ``limits``."""

    lower: Flags
    upper: Flags
    bound: float
    rows: Rows  # over the sites, and then each tile's mean quality
    limits: Rows  # on the sites, from splitting; like the rules, they join ``rows`` when they are broken
    x: Floats  # the best fractional plan
    with_farms: bool = False  # whether the program chooses farms too, or leaves them out


class Relaxation:
    def __init__(self, problem: Problem, clock: Clock, rounding: bool) -> None:
        self.problem, self.clock = problem, clock
        self.cutter = cutter = Cutter(problem, rounding)
        zones, sites = problem.zones, problem.site_count
        self.width = sites + cutter.count
        self.tile_weight = cutter.size * zones.weight[cutter.zone]
        self.tile_guarded = zones.minimum[cutter.zone] > 0
        entries = (-cutter.size, (cutter.zone, sites + np.arange(cutter.count)))
        by_zone = sparse.csr_array(entries, shape=(len(zones.weight), self.width))
        minimums = Rows.at_most(by_zone, ROUNDING - zones.minimum).where(zones.minimum > 0)
        self.rules = Rows.stacked([problem.rows, minimums], self.width)
        self.open_farms = ~problem.is_radar & ~problem.built
        self.radar_rules = self.rules.where(~self.rules.touching(np.pad(self.open_farms, (0, cutter.count))))

    def root(self, plan: Flags) -> Branch:
        """Return the branch of all plans, with first cuts at a known plan."""
        lower, upper = self.problem.built, np.ones_like(plan)
        x = (plan & ~self.open_farms).astype(float)
        cuts = self._cuts(*self.cutter.at(x, lower, ~self.open_farms))
        totals = self.radar_rules.where(np.isfinite(self.radar_rules.low))
        return Branch(
            lower, upper, 1.0, Rows.stacked([totals, cuts], self.width), Rows.stacked([], self.width), x
        )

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
            x, claimed = answer.x[:sites].clip(0, 1), answer.x[sites:]
            branch, forgone = self._fixed(replace(branch, x=x), answer, enough)
            aside = max(aside, forgone)
            idle = np.where(answer.duals == 0, idle + 1, 0)
            if self.clock.expired or not remaining:
                break
            constant, slope = self.cutter.at(x, branch.lower, self._upper(branch))
            excess = claimed - constant - slope @ x
            wanted = self._wanted(excess, branch.bound - max(enough, 0.0))
            broken = rules.broken(answer.x, 1e-6)
            if not wanted.any() and not broken.any():
                break
            kept = idle < 3
            parts = [branch.rows.where(kept), rules.where(broken), self._cuts(constant, slope).where(wanted)]
            branch = replace(branch, rows=Rows.stacked(parts, self.width))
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
        objective = np.r_[np.zeros(self.problem.site_count), SCALE * self.tile_weight]
        tiles = np.ones(self.cutter.count)
        lower, upper = np.r_[branch.lower, 0 * tiles], np.r_[self._upper(branch), tiles]
        return solve_linear(Program(objective, branch.rows, lower, upper), self.clock)

    def _cuts(self, constant: Floats, slope: Floats) -> Rows:
        dust = np.abs(slope) < NEGLIGIBLE_SLOPE
        matrix = np.hstack([np.where(dust, 0, -slope), np.eye(len(constant))])
        return Rows.at_most(matrix, constant + (slope.clip(0) * dust).sum(axis=1))

    def _fixed(self, branch: Branch, answer: LinearAnswer, enough: float) -> tuple[Branch, float]:
        """Fix each radar whose reduced cost shows that its other value cannot beat ``enough``."""
        cost = answer.reduced_costs[: self.problem.site_count]
        otherwise = (answer.bound - np.abs(cost)) / SCALE
        settled = self.problem.is_radar & branch.upper & ~branch.lower & (otherwise <= enough)
        lower, upper = branch.lower | (settled & (cost > 0)), branch.upper & ~(settled & (cost < 0))
        return replace(branch, lower=lower, upper=upper), otherwise[settled].max(initial=-np.inf)
