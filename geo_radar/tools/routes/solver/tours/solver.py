"""The front of tours, or its best tour within limits. Small problems are solved exactly; large ones if time allows."""

import math
import time
from itertools import pairwise

import numpy as np

from geo_radar.pareto.interactive import NO_LIMITS, Limits
from geo_radar.pareto.staircase import next_weight
from geo_radar.runtime.deadline import Deadline
from geo_radar.runtime.progress import Progress
from geo_radar.tools.routes.solver.legs import LegTable, Route
from geo_radar.tools.routes.solver.tours.archive import Archive, Order, weight_columns
from geo_radar.tools.routes.solver.tours.circuit import Circuit, Unfinished
from geo_radar.tools.routes.solver.tours.local import good_order, neighbours
from geo_radar.tools.routes.solver.tours.subsets import (
    MAX_INNER_STOPS,
    cheapest_order,
    completions,
    open_rows,
    promising_orders,
)

MAX_PROVEN_STOPS = 150
_MOST_WEIGHTS = 24
_KICKS_PER_STOP = 60
_MOST_EXPLORED = 400  # orders whose neighbours the local search tries
_LOOSE_SHARE, _LOOSE_FLOOR = 1e-3, 5e-5  # of exposure, and of the greatest exposure
_TOO_LARGE = "the problem is too large to prove in the time limit"


class Tours:
    """Tours from ``start`` to ``end``, which may be the same, through all the table's waypoints.

    Unless ``exact``, routes within 0.1% in exposure of a known one are not looked for, which suits legs that
    only sample a continuous front. ``doubt`` says why any answer so far is unproven. Time runs only while
    solving, so not while a person thinks.
    """

    def __init__(
        self,
        table: LegTable,
        start: int,
        end: int,
        *,
        exact: bool = True,
        time_limit_s: float = math.inf,
        seed: int = 0,
        progress: Progress | None = None,
        max_inner_stops: int = MAX_INNER_STOPS,
    ) -> None:
        self.doubt = ""
        self._table, self._exact, self._seed = table, exact, seed
        self._stops = [start, *(stop for stop in range(table.size) if stop not in (start, end)), end]
        self._small = len(self._stops) - 2 <= max_inner_stops
        self._progress, self._left_s = progress or Progress(), time_limit_s
        self._rng = np.random.default_rng(seed)
        self._archive = Archive(table, len(self._stops) - 1)
        self._weights: list[float] = []
        self._tables: list[np.ndarray] = []
        self._searched: list[Limits] = []
        self._circuit: Circuit | None = None

    def possible(self) -> bool:
        """Whether a tour is found at all. If none is and there is no ``doubt``, none exists."""
        deadline = self._resume()
        if not self._small and not len(self._archive.costs):
            self._prove(1.0, NO_LIMITS, deadline)
        self._left_s = deadline.left_s
        return bool(len(self._archive.costs))

    def front(self) -> list[Route]:
        deadline = self._resume()
        self._search(NO_LIMITS, deadline)
        if not self._small:
            self._prove_front(deadline)
        self._left_s = deadline.left_s
        return [self._archive.route(row) for row in range(len(self._archive.costs))]

    def best(self, weight: float, limits: Limits) -> Route | None:
        """Return an efficient tour within the limits of least ``weight`` x distance + (1 - it) x exposure."""
        deadline = self._resume()
        if self._small and limits == NO_LIMITS and 0 < weight < 1:
            self._weighted(weight)
        else:
            self._search(self._narrowed(weight, limits), deadline)
        if not self._small and self._prove(weight, limits, deadline) and weight in (0, 1):
            self._prove(1 - weight, self._narrowed(weight, limits), deadline)
        self._left_s = deadline.left_s
        return self._archive.best(weight, limits)

    def _narrowed(self, weight: float, limits: Limits) -> Limits:
        """With one objective to minimise, the best tour known is a limit on it."""
        known = self._archive.best(weight, limits)
        if known is None or weight not in (0, 1):
            return limits
        first, second = np.minimum(known.costs + self._table.tie_km, limits).tolist()
        return (first, limits[1]) if weight == 1 else (limits[0], second)

    def _resume(self) -> Deadline:
        deadline = Deadline.after(self._left_s, self._progress)
        if not self._weights:
            self._find_supported(deadline)
            if not self._exact and len(self._archive.costs):
                self._archive.spacing = (_LOOSE_SHARE, _LOOSE_FLOOR * float(self._archive.costs[0, 1]))
            self._matrices = np.stack([self._matrix(weight) for weight in self._weights], -1)
        return deadline

    def _matrix(self, weight: float) -> np.ndarray:
        return self._table.cheapest(weight)[np.ix_(self._stops, self._stops)]

    def _order(self, stops: list[int]) -> Order:
        order = tuple(self._stops[stop] for stop in stops)
        return min(order, order[::-1]) if order[0] == order[-1] else order

    def _numbered(self, order: Order) -> list[int]:
        return [0, *(self._stops.index(stop) for stop in order[1:-1]), len(self._stops) - 1]

    def _weighted(self, weight: float) -> tuple[np.ndarray | None, np.ndarray]:
        """Add the best tour under a weight, of each pair's best leg. Return its costs, and any table of bounds."""
        costs, table = self._matrix(weight), np.zeros(0)
        if self._small:
            stops = cheapest_order(costs, table := completions(costs))
        else:
            known = self._archive.best(weight)
            first = self._numbered(known.order) if known else list(range(len(costs)))
            stops = good_order(costs, first, min(_KICKS_PER_STOP * len(costs), 20_000), self._rng)
        if stops is None:
            return None, table
        order = self._order(stops)
        rows = (np.argmin(self._table.between(a, b) @ (weight, 1 - weight)) for a, b in pairwise(order))
        route = self._table.route(order, tuple(map(int, rows)))
        self._archive.add_route(route)
        return route.costs, table

    def _find_supported(self, deadline: Deadline) -> None:
        """Take weights from the widest gaps between the best tours under earlier ones."""
        found: list[np.ndarray] = []
        weight: float | None = 1.0
        while weight is not None:
            costs, table = self._weighted(weight)
            self._weights.append(weight)
            self._tables.append(table)
            found += [] if costs is None else [costs]
            deadline.report(0.3 * len(self._weights) / _MOST_WEIGHTS)
            if len(self._weights) == 1:
                weight = 0.0
            elif len(self._weights) == _MOST_WEIGHTS or deadline.passed:
                return
            else:
                weight = next_weight(found, self._weights, self._table.tie_km)

    def _search(self, limits: Limits, deadline: Deadline) -> None:
        """Put the efficient tours within the limits in the archive: surely all if the problem is small."""
        if any(limits[0] <= done[0] and limits[1] <= done[1] for done in self._searched):
            return
        archive, columns, tried = self._archive, weight_columns(self._weights), set()
        for order in archive.orders():
            if not deadline.passed:
                tried.add(order)
                archive.add_order(order, columns, limits)
        deadline.report(0.5)
        if self._small:
            closed = self._stops[0] == self._stops[-1]
            for stops in promising_orders(
                self._matrices, self._tables, lambda: archive.corners(limits) @ columns, closed
            ):
                if deadline.passed:
                    break
                if stops and (order := self._order(stops)) not in tried and self._flyable(order):
                    archive.add_order(order, columns, limits)
        else:
            self._explore(limits, columns, tried, deadline.share(0.5 if self._exact else 1.0))
        self._searched.append(limits)
        if deadline.passed:
            self._give_up("")

    def _flyable(self, order: Order) -> bool:
        return all(len(self._table.between(a, b)) for a, b in pairwise(order))

    def _explore(self, limits: Limits, columns: np.ndarray, tried: set[Order], deadline: Deadline) -> None:
        """Pareto local search: try the neighbours of every order on the front, until it has no new one."""
        archive, explored = self._archive, set[Order]()
        while fresh := [order for order in archive.orders() if order not in explored]:
            order = fresh[int(self._rng.integers(len(fresh)))]
            explored.add(order)
            scores = archive.corners(limits) @ columns
            rows = np.arange(len(scores))
            for stops, bounds in neighbours(self._matrices, self._numbered(order), scores.max(0)):
                if deadline.passed:
                    return
                if open_rows(scores, rows, bounds).size and (other := self._order(stops)) not in tried:
                    tried.add(other)
                    archive.add_order(other, columns, limits)
            if deadline.passed or len(explored) == _MOST_EXPLORED:
                return

    def _prove(self, weight: float, limits: Limits, deadline: Deadline) -> bool:
        """Put the very best tour in the archive, and return whether that succeeded."""
        nothing_yet = not len(self._archive.costs)
        if not nothing_yet and (self.doubt or not self._exact or len(self._stops) > MAX_PROVEN_STOPS):
            self._give_up(f"with {self._table.size} waypoints, the order comes from local search")
            return False
        self._circuit = self._circuit or Circuit(self._table, self._stops, self._weights, self._seed)
        try:
            route, proven = (
                self._circuit.best(weight, limits, self._archive.best(weight, limits), deadline),
                True,
            )
        except Unfinished as unfinished:
            route, proven = unfinished.route, False
            self._give_up("" if deadline.passed else _TOO_LARGE)
        if route:
            self._archive.add_route(route)
        return proven

    def _prove_front(self, deadline: Deadline) -> None:
        """Step down the front: the shortest tour that is less exposed than the last, until there is none."""
        limit_km, steps, began_s = math.inf, 0, time.monotonic()
        while self._prove(1.0, (math.inf, limit_km), deadline):
            if (route := self._archive.best(1.0, (math.inf, limit_km))) is None:
                return
            limit_km, steps = route.exposure_km - self._table.tie_km[1], steps + 1
            ahead = int((self._archive.costs[:, 1] <= limit_km).sum())
            deadline.report(0.5 + 0.5 * steps / (steps + ahead + 1))
            if limit_km < 0:
                return
            if steps >= 5 and ahead * (time.monotonic() - began_s) / steps > 3 * deadline.left_s:
                self._give_up(_TOO_LARGE)

    def _give_up(self, reason: str) -> None:
        stopped = "the search was cancelled" if self._progress.cancelled else "the time limit was reached"
        self.doubt = self.doubt or reason or stopped
