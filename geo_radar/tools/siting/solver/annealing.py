"""Simulated annealing over radars and farms together.

Where every farm hurts, the best farms depend on the radars and the reverse, so choosing them in turn
soon sticks. A minimum quality is a fine on the shortfall, which rises for as long as it is not met.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.spatial import KDTree

from geo_radar.runtime.clock import Clock
from geo_radar.runtime.jit import kernel, vector_kernel
from geo_radar.tools.siting.solver.problem import Flags, Problem
from geo_radar.tools.siting.solver.rules import SLACK

STAGES = 100
COLDEST = 0.004  # temperatures are shares of what there is to gain for each site that moves
NEIGHBOURS = 12
RADAR_SHARE = 0.12  # of the moves, if farms move too; a radar's move costs ten times a farm's
WORK_PER_MOVE = 30  # what drawing a move costs, in points visited
LEAST_WORK, MOST_WORK = (
    10**5,
    2 * 10**7,
)  # points that one call of the kernel visits, so that a cancel is heard


class Annealer:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    @cached_property
    def sweep_work(self) -> int:
        """The points to visit in order to flip every site once."""
        _, first, stop = self.problem.performance.arrays
        return int((stop - first).sum(dtype=np.int64)) + self.problem.losses.amount.nnz + 1

    def run(
        self,
        plan: Flags,
        movable: Flags,
        work: float,
        seed: int,
        clock: Clock,
        stop: Callable[[], bool] = bool,
        heat: float = 0.15,
    ) -> Flags | None:
        """Return the best plan met that has the minimum qualities, starting from one within the rules.

        ``work`` counts the points to visit. Cooling speeds up if the clock would expire first.
        """
        problem, zones, rng = self.problem, self.problem.zones, np.random.default_rng(seed)
        radars, farms = (np.flatnonzero(movable & kind) for kind in (problem.is_radar, ~problem.is_radar))
        if not movable.any():
            return None
        radar_share = RADAR_SHARE if len(radars) and len(farms) else float(len(radars) > 0)
        plan, best, best_quality = plan.copy(), plan.copy(), np.array([-np.inf])
        raw, sums = problem.raw(plan), problem.rows.matrix @ (1.0 * plan)
        by_zone = problem.by_zone(raw)
        quality = problem.worst_weighted(by_zone)
        if len(radars):
            scale = max(1 - quality, 0.01) / max(plan[problem.is_radar].sum(), 1)
        else:
            lost = problem.worst_weighted(problem.by_zone(problem.raw(plan & ~movable))) - quality
            scale = 3 * lost / max(plan[farms].sum(), 1)
        fine, done, began_s = np.full(len(zones.weight), 0.5), 0.0, clock.elapsed_s
        rules = (*_arrays(problem.rows.matrix.tocsc()), problem.rows.low - SLACK, problem.rows.high + SLACK)
        stage_work = min(max(work / STAGES, LEAST_WORK), MOST_WORK)
        while done < 1 and not clock.expired and not stop():
            _walk(
                self._effects,
                rules,
                (problem.weightings, zones.minimum, fine),
                (radars, farms, self._neighbours, movable),
                (plan, raw.ravel(), by_zone, sums, best, best_quality),
                radar_share,
                scale * heat * (COLDEST / heat) ** done,
                int(stage_work) + 1,
                rng,
            )
            fine = (fine * np.where(by_zone < zones.minimum, 1.3, 0.9)).clip(1e-3, 1e3)
            hurried = (clock.elapsed_s - began_s) / (0.97 * max(clock.limit_s - began_s, 1e-9))
            done = max(done + stage_work / work, hurried)
        return best if np.isfinite(best_quality[0]) else None

    @cached_property
    def _effects(self) -> tuple[NDArray, ...]:
        """By radar, the runs of points that it sees. By site, its pairs. By pair, its losses. By point, its worth."""
        problem, losses = self.problem, self.problem.losses
        value, first, stop = problem.performance.arrays
        radar, cell = np.nonzero(value.T)
        runs = (
            np.searchsorted(radar, np.arange(problem.site_count + 1)),
            (cell * problem.levels + first[cell, radar]).astype(np.uint32),
            stop[cell, radar] - first[cell, radar],
            value[cell, radar],
        )
        site, partner = np.r_[losses.radar, losses.farm], np.r_[losses.farm, losses.radar]
        order = np.argsort(site, kind="stable")
        pairs = (
            np.searchsorted(site[order], np.arange(problem.site_count + 1)),
            order % max(len(losses.radar), 1),
            partner[order],
        )
        zone = np.repeat(problem.zones.of_cell, problem.levels).astype(np.uint32)
        return (*runs, *pairs, *_arrays(losses.amount), zone, problem.zones.share.ravel())

    @cached_property
    def _neighbours(self) -> NDArray[np.intp]:
        """For each radar, those whose cover has its middle nearest by."""
        value = self.problem.performance.value
        middle = (
            value.T @ self.problem.zones.position.astype(np.float32) / (value.sum(axis=0)[:, None] + 1e-9)
        )
        ranks = list(range(1, min(NEIGHBOURS + 1, len(middle)) + 1))
        return KDTree(middle).query(middle, ranks)[1]


def _arrays(matrix: sparse.csr_array | sparse.csc_array) -> tuple[NDArray, NDArray, NDArray]:
    return matrix.indptr.astype(np.intp), matrix.indices.astype(np.uint32), matrix.data


@kernel
def _walk(
    effects: tuple,
    rules: tuple,
    goal: tuple,
    choices: tuple,
    state: tuple,
    radar_share: float,
    temperature: float,
    work: int,
    rng: np.random.Generator,
) -> None:
    """Swap, add and drop sites until ``work`` points are visited. Updates ``state``."""
    radars, farms, neighbours, movable = choices
    plan, raw, by_zone, sums, best, best_quality = state
    now, trial = _merit(by_zone, goal)[0], by_zone.copy()
    while work > 0:
        work -= WORK_PER_MOVE
        is_radar = rng.random() < radar_share
        sites = radars if is_radar else farms
        one = other = sites[int(rng.random() * len(sites))]
        if rng.random() > 0.1:
            one = _draw(sites, plan, True, rng)
            other = _draw(neighbours[one] if is_radar and rng.random() < 0.8 else sites, plan, False, rng)
        if not movable[other] or not _allowed(rules, one, other, plan, sums):
            continue
        for zone in range(len(trial)):
            trial[zone] = by_zone[zone]
        work -= _flip(effects, one, plan, raw, trial, True)
        if other != one:
            work -= _flip(effects, other, plan, raw, trial, True)
        merit, met = _merit(trial, goal)
        if merit - now >= temperature * math.log(1 - rng.random()):
            now = merit
            for zone in range(len(trial)):
                by_zone[zone] = trial[zone]
            if met and merit > best_quality[0]:
                best_quality[0] = merit
                for site in range(len(plan)):
                    best[site] = plan[site]
            continue
        _count(rules, one, other, plan, sums, 1.0)
        _flip(effects, one, plan, raw, trial, False)
        if other != one:
            _flip(effects, other, plan, raw, trial, False)


@kernel
def _draw(sites: NDArray, plan: NDArray, built: bool, rng: np.random.Generator) -> int:
    """Return a site that is, or is not, built. If those are very rare, it may give up and return another."""
    site = sites[0]
    for _ in range(4 * len(sites)):
        site = sites[int(rng.random() * len(sites))]
        if plan[site] == built:
            break
    return site


@kernel
def _merit(by_zone: NDArray, goal: tuple) -> tuple[float, bool]:
    """Return the worst weighted quality less the fines, and whether every minimum is met."""
    weightings, minimum, fine = goal
    worst, fines = np.inf, 0.0
    for weighting in range(len(weightings)):
        quality = 0.0
        for zone in range(len(by_zone)):
            quality += weightings[weighting, zone] * by_zone[zone]
        worst = min(worst, quality)
    for zone in range(len(by_zone)):
        fines += fine[zone] * max(minimum[zone] - by_zone[zone] - 1e-12, 0.0)
    return worst - fines, fines == 0


@kernel
def _count(rules: tuple, one: int, other: int, plan: NDArray, sums: NDArray, sign: float) -> None:
    """Move the rules' sums as flipping the two sites would, or back with a ``sign`` of -1."""
    starts, rows, amounts = rules[:3]
    for which in range(1 + (other != one)):
        site = other if which else one
        for at in range(starts[site], starts[site + 1]):
            sums[rows[at]] += sign * (1.0 - 2.0 * plan[site]) * amounts[at]


@kernel
def _allowed(rules: tuple, one: int, other: int, plan: NDArray, sums: NDArray) -> bool:
    """Whether the rules allow flipping the two sites. If so, their sums are moved."""
    starts, rows, _, low, high = rules
    _count(rules, one, other, plan, sums, 1.0)
    for site in (one, other):
        for at in range(starts[site], starts[site + 1]):
            if not low[rows[at]] <= sums[rows[at]] <= high[rows[at]]:
                _count(rules, one, other, plan, sums, -1.0)
                return False
    return True


@vector_kernel
def _flip(effects: tuple, site: int, plan: NDArray, raw: NDArray, by_zone: NDArray, measure: bool) -> int:
    """Build or remove a site, and if asked ``measure`` the zones anew. Returns the points visited."""
    runs, begin, length, value, pairs, pair, partner, starts, points, amounts, zone, share = effects
    sign, visited = 1.0 - 2.0 * plan[site], 0
    plan[site] = not plan[site]
    for run in range(runs[site], runs[site + 1]):
        change, step = 0.0, sign * value[run]
        for point in range(begin[run], begin[run] + length[run]):
            before = raw[point]
            raw[point] = before + step
            if measure:
                change += share[point] * (min(1.0, max(0.0, before + step)) - min(1.0, max(0.0, before)))
        by_zone[zone[begin[run]]] += change
        visited += length[run]
    for at in range(pairs[site], pairs[site + 1]):
        if plan[partner[at]]:
            for entry in range(starts[pair[at]], starts[pair[at] + 1]):
                point = points[entry]
                before = raw[point]
                raw[point] = after = before - sign * amounts[entry]
                if measure:
                    by_zone[zone[point]] += share[point] * (
                        min(1.0, max(0.0, after)) - min(1.0, max(0.0, before))
                    )
            visited += starts[pair[at] + 1] - starts[pair[at]]
    return visited
