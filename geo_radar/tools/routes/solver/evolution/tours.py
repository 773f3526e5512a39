"""Tours as FREA's solutions. Genes are the order and then each leg's way, so all costs are those of real lines."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from geo_radar.pareto.frea.members import Members
from geo_radar.pareto.interactive import NO_LIMITS, Limits
from geo_radar.runtime.deadline import Deadline
from geo_radar.runtime.jit import kernel
from geo_radar.tools.routes.solver.evolution.orders import insertion, position_crossover, reversal
from geo_radar.tools.routes.solver.evolution.ways import Ways, fit
from geo_radar.tools.routes.solver.legs import LegTable, Route
from geo_radar.tools.routes.solver.prizes import Prizes, prize_at
from geo_radar.tools.routes.solver.tours.local import good_order

Order = Sequence[int]
_POINTS_PER_TOUR = 10  # the thesis's s
_RATES = (1e6, 1e-6, 1.0, 0.1, 10.0, 0.3, 3.0, 0.03, 0.01)  # km of exposure that one km of distance is worth
_KICKS_PER_STOP, _MOST_KICKS = 20, 5000
_CROSSED, _INSERTED, _REVERSED, _TURNED = 0.15, 0.25, 0.25, 0.05  # shares of the children
_PICKED, _PICKED_WITH_PRIZES, _BROOD = 0.35, 0.1, 24
_DIGITS = 9  # so that a tour costs the same in both directions


@dataclass(frozen=True)
class Survey:
    """What makes the prize a third objective. ``dwell_h`` is by waypoint."""

    prizes: Prizes
    speed_kmh: float
    dwell_h: np.ndarray


@kernel
def _collect(prizes: Prizes, stops: np.ndarray, arrivals_h: np.ndarray, totals: np.ndarray) -> None:
    for row in range(len(stops)):
        for leg in range(stops.shape[1]):
            totals[row] += prize_at(prizes, stops[row, leg], arrivals_h[row, leg])


class TourOperators:
    """Costs are distance and exposure, and with a ``survey`` the negated prize. New tours keep within ``limits``."""

    def __init__(
        self, table: LegTable, start: int, end: int, survey: Survey | None = None, limits: Limits = NO_LIMITS
    ) -> None:
        self._most_km, self._most_exposure_km = limits
        self._table, self._ways, self._survey = table, Ways.of(table), survey
        self._stops = np.array(
            [start, *(stop for stop in range(table.size) if stop not in (start, end)), end]
        )
        self._size = len(self._stops)
        self._matrices: dict[float, np.ndarray] = {}

    def members(self, genes: np.ndarray) -> Members:
        orders, taken = genes[:, : self._size], genes[:, self._size :]
        legs = self._ways.costs[taken]
        costs = legs.sum(1)
        if survey := self._survey:
            hours = legs[..., 0] / survey.speed_kmh + survey.dwell_h[orders[:, :-1]]
            prizes = np.zeros(len(genes))
            _collect(survey.prizes, orders[:, 1:].copy(), hours.cumsum(1), prizes)
            costs = np.column_stack([costs, -prizes])
        return Members(genes, costs.round(_DIGITS))

    def route(self, genes: np.ndarray) -> Route:
        order, taken = genes[: self._size], genes[self._size :]
        rows = taken - self._ways.first[order[:-1], order[1:]]
        return self._table.route(tuple(order.tolist()), tuple(rows.tolist()))

    def member(self, route: Route) -> Members:
        order = np.array(route.order, np.int64)
        return self.members(np.append(order, self._ways.first[order[:-1], order[1:]] + route.choices)[None])

    def are_tours(self, genes: np.ndarray) -> bool:
        """Whether there are rows, and each is a tour over these legs."""
        if genes.dtype != np.int64 or genes.shape[1:] != (2 * self._size - 1,) or not len(genes):
            return False
        orders, taken = genes[:, : self._size], genes[:, self._size :]
        if (np.column_stack([orders[:, 0], np.sort(orders[:, 1:-1]), orders[:, -1]]) != self._stops).any():
            return False
        first, last = self._ends(orders)
        return bool(((first >= 0) & (first <= taken) & (taken <= last)).all())

    def first_orders(self, count: int, random: np.random.Generator, deadline: Deadline) -> list[Order]:
        """Return flyable orders: one from local search at each of several rates, and up to ``count`` random ones."""
        inner = random.permuted(np.tile(self._stops[1:-1], (count, 1)), axis=1)
        orders = [self._stops, *(np.array([self._stops[0], *row, self._stops[-1]]) for row in inner)]
        best, kicks = self._stops, min(_KICKS_PER_STOP * self._size, _MOST_KICKS)
        for number, rate in enumerate(_RATES):
            if number < 2 or not deadline.passed:
                orders.append(best := self._descended(best, rate, kicks, random))
        flyable = (self._ends(np.array(orders))[0] >= 0).all(1)
        return np.array(orders)[flyable].tolist()

    def along_fronts(self, orders: Sequence[Order], random: np.random.Generator) -> Members:
        """Represent each order by several points of its own front, with both ends (section 3.3.2.3)."""
        stops = np.repeat(np.array(orders, np.int64), _POINTS_PER_TOUR, axis=0)
        first, last = self._ends(stops)
        shares = np.tile(np.linspace(0, 1, _POINTS_PER_TOUR) ** 2, len(orders))
        budgets_km = (1 - shares) * self._distances_km(first) + shares * self._distances_km(last)
        taken = self._fitted(first, last, budgets_km, random)
        taken[shares == 0], taken[shares == 1] = first[shares == 0], last[shares == 1]
        return self._allowed(stops, taken)

    def offspring(
        self, mothers: Members, fathers: Members, span: np.ndarray, random: np.random.Generator
    ) -> Members:
        """A child has a varied order, and the least exposed ways found for about its mother's distance."""
        count, own = len(mothers), mothers.genes[:, : self._size]
        orders = self._varied(own, fathers.genes[:, : self._size], random)
        picked = random.random(count) < (_PICKED_WITH_PRIZES if self._survey else _PICKED)
        orders[picked] = self._promising(own[picked], span[1] / span[0], random)
        first, last = self._ends(orders)
        # Steps of every size, from a jump along the front to the last refinement.
        steps_km = span[0] * 10 ** random.uniform(-4, -0.5, count) * random.normal(size=count)
        budgets_km = mothers.costs[:, 0] + steps_km
        if self._survey:
            retimed = (orders == own).all(1) & (random.random(count) < 0.8)
            first[retimed], last[retimed], budgets_km[retimed] = self._retimed(
                first[retimed], last[retimed], mothers.genes[retimed, self._size :], steps_km[retimed], random
            )
        return self._allowed(orders, self._fitted(first, last, budgets_km, random))

    def _allowed(self, orders: np.ndarray, taken: np.ndarray) -> Members:
        within = self._distances_km(taken) <= self._most_km
        within &= self._ways.exposure_km[taken].sum(1) <= self._most_exposure_km
        return self.members(np.hstack([orders, taken])[within])

    def _varied(self, mothers: np.ndarray, fathers: np.ndarray, random: np.random.Generator) -> np.ndarray:
        """A child that would need a leg that does not exist keeps its mother's order."""
        orders = mothers.copy()
        if self._size < 4:
            return orders
        inner = orders[:, 1:-1]
        crossed, inserted, reversed_, turned = random.random((4, len(orders))) < np.array(
            [[_CROSSED], [_INSERTED], [_REVERSED], [_TURNED if self._survey else 0.0]]
        )
        inner[crossed] = position_crossover(inner[crossed], fathers[crossed, 1:-1], random)
        inner[inserted] = insertion(inner[inserted], random)
        inner[reversed_] = reversal(inner[reversed_], random)
        inner[turned] = inner[turned, ::-1]
        # Among many stops, a random change is hardly ever a good one until local search has mended it.
        for row in random.integers(len(orders), size=self._size // 10 and 4):
            orders[row] = self._descended(orders[row], _RATES[random.integers(len(_RATES))], 2, random)
        return np.where((self._ends(orders)[0] >= 0).all(1, keepdims=True), orders, mothers)

    def _promising(self, mothers: np.ndarray, slope: float, random: np.random.Generator) -> np.ndarray:
        """Return the cheapest of a brood of mutations of each order, at a rate near the front's ``slope``."""
        if self._size < 4 or not len(mothers):
            return mothers
        rate = _RATES[abs(np.log(np.divide(_RATES, slope)) - random.normal()).argmin()]
        brood = np.repeat(mothers, _BROOD, axis=0)
        brood[::2, 1:-1] = insertion(brood[::2, 1:-1], random)
        brood[1::2, 1:-1] = reversal(brood[1::2, 1:-1], random)
        scores = self._matrix(rate)[brood[:, :-1], brood[:, 1:]].sum(1).reshape(-1, _BROOD)
        brood = brood.reshape(-1, _BROOD, self._size)
        scores[(brood == mothers[:, None]).all(2)] = np.inf
        best = brood[np.arange(len(mothers)), scores.argmin(1)]
        return np.where(np.isfinite(scores.min(1, keepdims=True)), best, mothers)

    def _matrix(self, rate: float) -> np.ndarray:
        if rate not in self._matrices:
            self._matrices[rate] = self._ways.cheapest(np.array([rate, 1.0]))
        return self._matrices[rate]

    def _retimed(
        self,
        first: np.ndarray,
        last: np.ndarray,
        taken: np.ndarray,
        steps_km: np.ndarray,
        random: np.random.Generator,
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Free only a stretch of legs, so that the arrivals before it stay, and hold one leg to another way.

        A detour that gains little exposure may be what delays a visit into a better period.
        """
        count, legs = taken.shape
        low, high = np.sort(random.integers(-1, legs + 1, size=(2, count, 1)).clip(0, legs - 1), axis=0)
        free = (low <= np.arange(legs)) & (np.arange(legs) <= high)
        moved = np.arange(legs) == random.integers(2 * legs, size=(count, 1))
        shifts = (
            (last - first + 1) * 10 ** random.uniform(-2, 0, (count, 1)) * random.choice((-1, 1), (count, 1))
        )
        held = np.where(
            moved, (taken + np.sign(shifts) + shifts.astype(int)).clip(first, last), taken
        ).astype(int)
        # Either the stretch makes up for the held leg, or the later arrivals all shift.
        basis = np.where(random.random((count, 1)) < 0.5, held, taken)
        free &= ~moved
        return np.where(free, first, held), np.where(free, last, held), self._distances_km(basis) + steps_km

    def _descended(
        self, order: np.ndarray, rate: float, kicks: int, random: np.random.Generator
    ) -> np.ndarray:
        if self._size < 4:
            return order
        places = good_order(self._matrix(rate)[np.ix_(order, order)], list(range(self._size)), kicks, random)
        return order if places is None else order[places]

    def _ends(self, orders: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        legs = orders[:, :-1], orders[:, 1:]
        return self._ways.first[legs], self._ways.last[legs]

    def _distances_km(self, taken: np.ndarray) -> np.ndarray:
        return self._ways.costs[taken, 0].sum(1)

    def _fitted(
        self, first: np.ndarray, last: np.ndarray, budgets_km: np.ndarray, random: np.random.Generator
    ) -> np.ndarray:
        taken, budgets_km = first.copy(), np.minimum(budgets_km, self._most_km)
        fit(self._ways.costs, first, last, taken, budgets_km, random.integers(2**31, size=len(taken)))
        return taken
