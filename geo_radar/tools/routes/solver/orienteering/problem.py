"""An orienteering problem as arrays, and the plans that answer it (Daşdemir 2021, model S)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import csgraph_from_dense, dijkstra

from geo_radar.pareto.staircase import efficient
from geo_radar.runtime.jit import kernel
from geo_radar.tools.routes.solver.legs import LegTable
from geo_radar.tools.routes.solver.prizes import SLACK_H, Prizes, prize_at

SLACK_KM = 1e-9
_MOST_ALL_PAIRS = 300
WAIT_STEPS = 48  # with linear prizes, a wait may also end at these even parts of the duration limit


class Problem(NamedTuple):
    """Arcs ``first[i * size + j]`` up to the next entry lead from stop i to j, by rising ``hours``.

    An arc's exposure includes the visit at its head, and ``rows`` is its place in the leg table. A route that
    returns to its start ends at a copy of it, the last stop. A visit begins between ``open_h`` and
    ``close_h``. If ``waiting``, an early arrival waits until then, and may wait on until one of ``wait_until_h``. Each
    of the ``aircraft`` may fly a route within the limits.
    """

    size: int
    start: int
    end: int
    first: np.ndarray
    tails: np.ndarray
    heads: np.ndarray
    rows: np.ndarray
    hours: np.ndarray
    exposure_km: np.ndarray
    dwell_h: np.ndarray
    required: np.ndarray
    prizes: Prizes
    wait_until_h: np.ndarray
    max_h: float
    max_km: float
    open_h: np.ndarray
    close_h: np.ndarray
    waiting: bool
    aircraft: int

    def within(self, max_h: float, max_km: float) -> Problem:
        return self._replace(max_h=float(min(max_h, self.max_h)), max_km=float(min(max_km, self.max_km)))

    def least(self, costs: np.ndarray) -> np.ndarray:
        """Return each pair's least cost over its arcs; infinite without one."""
        matrix = np.full((self.size, self.size), np.inf)
        np.minimum.at(matrix, (self.tails, self.heads), costs)
        return matrix

    @property
    def spans_h(self) -> np.ndarray:
        """Each arc's time from the taking of one prize to the next arrival."""
        return self.dwell_h[self.tails] + self.hours

    @property
    def targets(self) -> np.ndarray:
        return ~np.isin(np.arange(self.size), (self.start, self.end))


@dataclass(frozen=True)
class Plan:
    """The arcs flown, and the time before which the prize at each one's head is not taken.

    Several aircraft's routes follow each other. Duration and exposure are then the greatest of any.
    """

    arcs: tuple[int, ...]
    until_h: tuple[float, ...]
    waits_h: tuple[float, ...]
    prize: float
    duration_h: float
    exposure_km: float
    in_hours: bool

    @staticmethod
    def of(problem: Problem, arcs: np.ndarray, until_h: np.ndarray | None = None) -> Plan:
        heads = problem.heads[arcs]
        until_h = np.zeros(len(arcs)) if until_h is None else until_h
        until_h = np.maximum(until_h, problem.open_h[heads] * problem.waiting)
        clock_h = exposure_km = prize = longest_h = most_km = 0.0
        waits_h, in_hours = [], True
        for arc, head, earliest_h in zip(arcs, heads.tolist(), until_h.tolist(), strict=True):
            if problem.tails[arc] == problem.start:
                clock_h = exposure_km = 0.0
            clock_h += float(problem.dwell_h[problem.tails[arc]] + problem.hours[arc])
            exposure_km += float(problem.exposure_km[arc])
            waits_h.append(max(earliest_h - clock_h, 0.0))
            clock_h = max(clock_h, earliest_h)
            in_hours &= bool(problem.open_h[head] - SLACK_H <= clock_h <= problem.close_h[head] + SLACK_H)
            prize += prize_at(problem.prizes, head, clock_h)
            longest_h, most_km = max(longest_h, clock_h), max(most_km, exposure_km)
        return Plan(
            tuple(arcs.tolist()), tuple(until_h.tolist()), tuple(waits_h), prize, longest_h, most_km, in_hours
        )

    @staticmethod
    def together(problem: Problem, routes: Sequence[Plan]) -> Plan:
        arcs, until_h = (
            np.concatenate([getattr(route, part) for route in routes]) for part in ("arcs", "until_h")
        )
        return Plan.of(problem, arcs, until_h)

    def routes(self, problem: Problem) -> list[Plan]:
        """Return each aircraft's own plan."""
        arcs = np.array(self.arcs)
        cuts = np.flatnonzero(problem.tails[arcs] == problem.start)[1:]
        parts = zip(np.split(arcs, cuts), np.split(np.array(self.until_h), cuts), strict=True)
        return [Plan.of(problem, *part) for part in parts]

    def fits(self, max_h: float, max_km: float) -> bool:
        return self.in_hours and self.duration_h <= max_h + SLACK_H and self.exposure_km <= max_km + SLACK_KM

    @property
    def rank(self) -> tuple[float, ...]:
        """The best is the least: most prize, then shortest, then least exposed."""
        return tuple(float(f"{value:.11g}") for value in (-self.prize, self.duration_h, self.exposure_km))


def best_of(*plans: Plan | None) -> Plan | None:
    return min(filter(None, plans), key=lambda plan: plan.rank, default=None)


def rival_of(best: Plan | None) -> np.ndarray:
    return np.array([best.prize, best.duration_h, best.exposure_km] if best else [-1.0, 0.0, 0.0])


@kernel
def beats(prize: float, duration_h: float, exposure_km: float, rival: np.ndarray) -> bool:
    """Compare as ``Plan.rank`` does. ``rival`` is a prize, a duration and an exposure."""
    if abs(prize - rival[0]) > 1e-12 * abs(rival[0]):
        return prize > rival[0]
    if abs(duration_h - rival[1]) > 1e-12 * rival[1]:
        return duration_h < rival[1]
    return exposure_km < rival[2] * (1 - 1e-12)


def make_problem(
    table: LegTable,
    start: int,
    end: int,
    prizes: Prizes,
    *,
    speed_kmh: float,
    exposure_km: np.ndarray,
    dwell_h: np.ndarray,
    required: np.ndarray,
    max_h: float = math.inf,
    max_km: float = math.inf,
    waiting: bool = False,
    open_h: np.ndarray | None = None,
    close_h: np.ndarray | None = None,
    aircraft: int = 1,
) -> Problem:
    """Arrays have a value per waypoint, which is 0 at ``start`` and ``end``, but for the end's ``close_h``."""
    stops = np.arange(table.size + (start == end))
    stops[table.size :] = start
    size, end = len(stops), end if start != end else table.size
    prizes = Prizes(
        np.array(prizes.starts_h, float), np.array(prizes.values[stops], float), bool(prizes.linear)
    )
    open_h = np.zeros(size) if open_h is None else np.array(open_h[stops], float)
    close_h = np.full(size, np.inf) if close_h is None else np.array(close_h[stops], float)
    may_wait, waiting = bool(waiting and open_h.any()), waiting and settled_h(prizes) > 0
    # A longer, more exposed leg is of use only as a way to arrive later.
    only_efficient = (settled_h(prizes) == 0 or (waiting and not prizes.linear)) and (
        may_wait or not open_h.any()
    )
    tails, heads, rows, costs = _arcs(table, start, end, only_efficient)
    hours, exposed_km = costs[:, 0] / speed_kmh, costs[:, 1] + exposure_km[stops][heads]
    first = np.searchsorted(tails * size + heads, np.arange(size * size + 1))
    longest = np.zeros((2, size))
    np.maximum.at(longest[0], heads, hours)
    np.maximum.at(longest[1], heads, exposed_km)
    waits_h = max(waiting * prizes.starts_h[-1], may_wait * open_h.max())
    max_h = min(max_h, close_h[end], longest[0].sum() + dwell_h.sum() + waits_h)
    until_h = prizes.starts_h[1:] if waiting else np.zeros(0)
    if waiting and prizes.linear:
        until_h = np.union1d(until_h, np.linspace(0, max_h, WAIT_STEPS + 1)[1:])
    return Problem(
        size, int(start), int(end), first, tails, heads, rows, hours, exposed_km,
        np.array(dwell_h[stops], float), np.array(required[stops], bool), prizes,
        until_h[until_h <= prizes.starts_h[-1]], float(max_h), float(min(max_km, longest[1].sum())),
        open_h, close_h, bool(waiting or may_wait), aircraft,
    )  # fmt: skip


def _arcs(table: LegTable, start: int, end: int, only_efficient: bool) -> list[np.ndarray]:
    """Return the tails, heads, rows and costs of both directions of each leg, in the problem's order."""
    pairs, rows, costs = [], [], [np.zeros((0, 2))]
    for pair, front in table.fronts.items():
        kept = efficient(front) if only_efficient and len(front) > 1 else range(len(front))
        pairs += [pair] * len(kept)
        rows += list(kept)
        costs.append(front[kept])
    ends = np.array(pairs, np.int64).reshape(-1, 2)
    tails, heads = np.concatenate([ends, ends[:, ::-1]]).T
    if end == table.size:
        heads[heads == start] = end
    both = np.concatenate(costs * 2)
    order = np.lexsort((both[:, 1], both[:, 0], heads, tails))
    order = order[(heads[order] != start) & (tails[order] != end)]
    return [tails[order], heads[order], np.array(rows * 2, np.int64)[order], both[order]]


def settled_h(prizes: Prizes) -> float:
    """The time after which no prize rises, so that an earlier arrival is never worse."""
    rising = np.flatnonzero((np.diff(prizes.values, axis=1) > 0).any(0))
    return float(prizes.starts_h[rising[-1] + 1]) if rising.size else 0.0


def grain(prizes: Prizes) -> float:
    """The greatest amount of which every total prize is a multiple; 0 if there is none."""
    for scale in () if prizes.linear and prizes.timed else (1, 10, 100, 1000):
        scaled = prizes.values * scale
        if np.allclose(scaled, scaled.round(), rtol=1e-14, atol=0):
            return max(int(np.gcd.reduce(scaled.round().astype(np.int64), axis=None)), 1) / scale
    return 0.0


class Reach(NamedTuple):
    """The least time and exposure from the start to each stop, and from it to the end, by any chain of legs.

    ``between_h`` is at most the least time between two stops.
    """

    before_h: np.ndarray
    after_h: np.ndarray
    before_km: np.ndarray
    after_km: np.ndarray
    between_h: np.ndarray

    @staticmethod
    def of(problem: Problem) -> Reach:
        least = []
        for costs in (problem.spans_h, problem.exposure_km):
            graph = csgraph_from_dense(problem.least(costs), null_value=np.inf)
            least += [dijkstra(graph, indices=problem.start), dijkstra(graph.T, indices=problem.end)]
            if len(least) == 2:
                between_h = dijkstra(graph) if problem.size <= _MOST_ALL_PAIRS else np.zeros(graph.shape)
        return Reach._make([*least, between_h])

    def usable(self, problem: Problem) -> np.ndarray:
        """Mark the stops that no limit and no opening hours rule out on their own."""
        in_time = np.maximum(self.before_h, problem.open_h) + self.after_h <= problem.max_h + 2 * SLACK_H
        in_time &= self.before_h <= problem.close_h + 2 * SLACK_H
        return in_time & (self.before_km + self.after_km <= problem.max_km + 2 * SLACK_KM)
