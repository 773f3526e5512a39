"""An upper bound on the prize, for the whole route and for the rest of any part of one.

Walks (see ``walks``) pay a price for each visit and for each km of exposure, and are refunded one visit to each
stop and the exposure limit. Several aircraft all fly the best walk, and share the refund of the visits. Any prices
give a valid bound; a level method looks for the lowest.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from geo_radar.runtime.deadline import Deadline
from geo_radar.tools.routes.solver.orienteering.levels import Levels
from geo_radar.tools.routes.solver.orienteering.problem import SLACK_KM, Problem, Reach
from geo_radar.tools.routes.solver.orienteering.walks import Lattice, best_walk, fill_onward
from geo_radar.tools.routes.solver.prizes import SLACK_H, Prizes

_EDGE = 1e-6  # of a bucket: room for rounding
_MOST_VALUES, _MOST_CARRIED = 25_000_000, 30_000_000
_STEPS_AT_ONCE = 15_000_000


class Completion(NamedTuple):
    """``prices`` has an entry per stop, then one per km of exposure. ``bound`` is that of the whole route.

    ``offers`` is each stop's highest prize in each bucket; minus infinity while it is closed.
    """

    bucket_h: float
    neighbours: np.ndarray
    offers: np.ndarray
    onward: np.ndarray
    prices: np.ndarray
    bound: float


def walk_worth(problem: Problem, onward: np.ndarray, prices: np.ndarray) -> float:
    """No route's prizes exceed the prices of its visits by more."""
    return float(onward[0, problem.start, 0] + prices[-1] * (problem.max_km + SLACK_KM))


def first_guess(problem: Problem, reach: Reach) -> tuple[float, np.ndarray]:
    """Return a bound that treats each limit as a knapsack of visits, and prices to start from."""
    usable = reach.usable(problem)
    if not (usable[problem.end] and usable[problem.required].all()):
        return -np.inf, np.zeros(problem.size + 1)
    highest, bounds = problem.prizes.values.max(1) * usable, []
    for costs, limit in (
        (problem.spans_h, problem.aircraft * (problem.max_h + SLACK_H)),
        (problem.exposure_km, problem.aircraft * (problem.max_km + SLACK_KM)),
    ):
        least = np.where(usable & problem.targets, problem.least(costs).min(0), 0.0)
        order = np.argsort(-highest / (least + 1e-12), kind="stable")
        over = order[np.cumsum(least[order]) > max(limit, 0.0)]
        rate = highest[over[0]] / least[over[0]] if over.size else 0.0
        surplus = np.maximum(highest - rate * least, 0.0)
        bounds.append(float(surplus.sum() + rate * limit))
    return min(bounds), np.append(surplus * (0.8 if rate else 0.5), rate)


class Relaxation:
    def __init__(self, problem: Problem, reach: Reach, buckets: int, remembered: int) -> None:
        self._problem, self._usable = problem, reach.usable(problem)
        size = problem.size
        while remembered > 2 and (
            size * buckets << remembered > _MOST_VALUES or size**2 << remembered > _MOST_CARRIED
        ):
            remembered -= 1
        buckets = min(buckets, _MOST_VALUES // size >> remembered)
        self._lattice = _lattice(problem, reach, buckets, remembered)
        repeated = self._lattice.passes * self._lattice.brief.sum() * size
        self.work = buckets * float(
            len(problem.hours) + size**2 + repeated + (size * remembered * 3 << remembered)
        )
        self._prizes = _bucket_prizes(problem.prizes, self._lattice.bucket_h, buckets + 2)
        edges_h = np.arange(buckets + 2)[:, None] * self._lattice.bucket_h
        late = edges_h - _EDGE * self._lattice.bucket_h > problem.close_h + 2 * SLACK_H
        early = edges_h + (1 + _EDGE) * self._lattice.bucket_h < problem.open_h - 2 * SLACK_H
        self._prizes[early | late] = -np.inf
        self._onward = np.empty((buckets + 2, problem.size, 2 ** self._lattice.neighbours.shape[1]))
        # Exposure is measured in visits' worth, so that one step length suits every price.
        self._unit_km = max(problem.max_km, SLACK_KM) / max(self._usable.sum() / 3, 1)

    def tightened(self, prices: np.ndarray, aim: float, rounds: int, deadline: Deadline) -> Completion | None:
        """Return the lowest bound found from these prices. It is good enough once below ``aim``.

        There is none if the deadline passes before the first is known.
        """
        problem = self._problem
        priced = np.append(self._usable & problem.targets, True)
        scale = np.append(np.ones(problem.size), self._unit_km)[priced]
        floor = np.where(np.append(problem.required, False), -np.inf, 0.0)[priced]
        prices = best_prices = prices * priced
        if (best := self._bound(prices, deadline)) == np.inf:
            return None
        levels = Levels(prices[priced] * scale, best, floor, aim - 0.002 * (abs(aim) or 1.0))
        bound = best
        for _ in range(rounds):
            if best < aim or deadline.passed:
                break
            if (point := levels.next(prices[priced] * scale, bound, -self._excess()[priced] / scale)) is None:
                break
            prices = np.zeros(len(priced))
            prices[priced] = point / scale
            if (bound := self._bound(prices, deadline)) < best:
                best, best_prices = bound, prices
        if prices is not best_prices and self._bound(best_prices, deadline) == np.inf:
            self._onward[:] = np.inf  # half filled, and so of no use for cuts
        return Completion(
            self._lattice.bucket_h, self._lattice.neighbours, self._prizes, self._onward, best_prices, best
        )

    def _bound(self, prices: np.ndarray, deadline: Deadline) -> float:
        """Fill the table for these prices. The bound is infinite if the deadline cuts that short."""
        problem = self._problem
        self._gains, self._tolls = self._prizes - prices[:-1], prices[-1] * problem.exposure_km
        buckets = len(self._onward)
        count = max(int(buckets * _STEPS_AT_ONCE / self.work), 1)
        for top in range(buckets - 1, -1, -count):
            if top < buckets - 1 and deadline.passed:
                return np.inf
            fill_onward(
                self._lattice, problem.first, problem.end, self._gains, self._tolls, self._onward, top, count
            )
        worth = walk_worth(problem, self._onward, prices)
        self._flying = problem.aircraft if worth > 0 else 1
        return float(prices[:-1].sum() + self._flying * worth)

    def _excess(self) -> np.ndarray:
        """By how much the last best walk exceeds one visit to each stop, and the exposure limit."""
        problem, arcs = self._problem, np.empty(10 * self._problem.size, np.int64)
        count = best_walk(
            self._lattice, problem.first, problem.start, self._gains, self._tolls, self._onward, arcs
        )
        visits = np.bincount(problem.heads[arcs[:count]], minlength=problem.size)
        over_km = problem.exposure_km[arcs[:count]].sum() - problem.max_km
        return np.append(self._flying * visits - 1, self._flying * over_km)


def _lattice(problem: Problem, reach: Reach, buckets: int, remembered: int) -> Lattice:
    size, usable = problem.size, reach.usable(problem)
    # The limit lies well inside the last bucket, and round times do not fall on the buckets' edges.
    bucket_h = max(problem.max_h + 2 * SLACK_H, 1e-6) / (buckets - 0.0137)
    steps = np.minimum(problem.spans_h / bucket_h, buckets).astype(np.int64)
    times_h = np.column_stack([reach.before_h, problem.max_h + 2 * SLACK_H - reach.after_h])
    window = np.floor(np.where(usable[:, None], times_h / bucket_h + (-_EDGE, _EDGE), (0, -1))).astype(
        np.int64
    )
    brief = (problem.least(steps) == 0) & usable & usable[:, None]
    passes = int(np.bincount(connected_components(brief, directed=False)[1]).max()) - 1

    nearness = problem.least(problem.spans_h)
    nearness[:, ~(usable & problem.targets)] = np.inf
    np.fill_diagonal(nearness, np.nan)
    neighbours = np.argsort(nearness, axis=1, kind="stable")[:, : min(remembered, max(size - 3, 1))].copy()
    bit = np.zeros((size, size), np.int16)  # in the row's memory, of the column
    np.put_along_axis(bit, neighbours, 1 << np.arange(neighbours.shape[1]), axis=1)
    shared, carried = bit.astype(np.int64), bit.T[:, :, None]
    for place, neighbour in enumerate(neighbours.T):
        there = bit[:, neighbour].T
        shared |= (there > 0) << place
        carried = np.concatenate([carried, carried | there[:, :, None]], axis=2)
    carried[(np.arange(carried.shape[2], dtype=np.int16) & bit[:, :, None]) > 0] = -1
    return Lattice(
        bucket_h,
        neighbours,
        shared,
        np.ascontiguousarray(carried),
        steps,
        window,
        passes,
        brief.any(1),
        problem.waiting,
    )


def _bucket_prizes(prizes: Prizes, bucket_h: float, buckets: int) -> np.ndarray:
    """Return the highest prize of each stop within each bucket."""
    starts_h, values, sides = prizes.starts_h, prizes.values, []
    for offset in (-_EDGE, 1 + _EDGE):
        times_h = np.maximum((np.arange(buckets) + offset) * bucket_h + np.sign(offset) * 2 * SLACK_H, 0)
        if prizes.linear:
            sides.append(np.column_stack([np.interp(times_h, starts_h, row) for row in values]))
        else:
            sides.append(values.T[np.searchsorted(starts_h, times_h, "right") - 1])
    highest = np.maximum(*sides)
    for start_h, column in zip(starts_h, values.T, strict=True):
        edges = np.array([start_h - 2 * SLACK_H, start_h + 2 * SLACK_H]) / bucket_h + (-_EDGE, _EDGE)
        low, high = edges.clip(0, buckets).astype(int)
        highest[low : high + 1] = np.maximum(highest[low : high + 1], column)
    return np.ascontiguousarray(highest)
