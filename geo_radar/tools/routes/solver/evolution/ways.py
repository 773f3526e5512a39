"""Every leg's efficient ways in one array, and the choice among them that makes the most of a distance."""

from typing import NamedTuple

import numpy as np

from geo_radar.runtime.jit import kernel
from geo_radar.tools.routes.solver.legs import LegTable

_BISECTIONS, _TRADES_PER_LEG = 12, 4
_NEGLIGIBLE_TIES = 5


class Ways(NamedTuple):
    """The ways from a to b are the rows ``first[a, b]`` to ``last[a, b]`` of ``costs``, by rising distance.

    Both are -1 where there is no leg. ``costs`` leaves out negligible exposure, which ``exposure_km`` has.
    """

    costs: np.ndarray
    first: np.ndarray
    last: np.ndarray
    exposure_km: np.ndarray

    @staticmethod
    def of(table: LegTable) -> "Ways":
        pairs = sorted(table.fronts)
        counts = np.array([len(table.fronts[pair]) for pair in pairs])
        first, last = np.full((2, table.size, table.size), -1, np.int64)
        a, b = np.array(pairs).T
        first[a, b] = first[b, a] = np.cumsum(counts) - counts
        last[a, b] = last[b, a] = np.cumsum(counts) - 1
        costs = np.array(np.concatenate([table.fronts[pair] for pair in pairs]), float, order="C")
        exposure_km = costs[:, 1].copy()
        # A line that grazes a radar's rim keeps millimetres of exposure. Huge detours that shed them would count
        # as efficient, and stretch the range by which distance is normalised.
        costs[costs[:, 1] < _NEGLIGIBLE_TIES * table.tie_km[1], 1] = 0.0
        return Ways(costs, first, last, exposure_km)

    def cheapest(self, weights: np.ndarray) -> np.ndarray:
        """Return each pair's least weighted sum of distance and exposure; infinite without a leg."""
        starts = np.unique(self.first[self.first >= 0])
        least = np.full(len(self.costs) + 1, np.inf)
        least[starts] = np.minimum.reduceat(self.costs @ weights, starts)
        return least[self.first]


@kernel
def _price(costs: np.ndarray, low: np.ndarray, high: np.ndarray, rate: float, taken: np.ndarray) -> float:
    """Take each leg's way of least exposure + ``rate`` x distance, and return their distance."""
    distance_km = 0.0
    for leg in range(len(taken)):
        least = np.inf
        for way in range(low[leg], high[leg] + 1):
            score = costs[way, 1] + rate * costs[way, 0]
            if score < least:
                least, taken[leg] = score, way
        distance_km += costs[taken[leg], 0]
    return distance_km


@kernel
def _trade(
    costs: np.ndarray, low: np.ndarray, high: np.ndarray, taken: np.ndarray, a: int, b: int, spare_km: float
) -> float:
    """Give two legs the least exposed ways that their distance and ``spare_km`` allow. Return what is left."""
    room_km = costs[taken[a], 0] + costs[taken[b], 0] + spare_km
    least, other = costs[taken[a], 1] + costs[taken[b], 1], high[b]
    for way in range(low[a], high[a] + 1):
        while other >= low[b] and costs[way, 0] + costs[other, 0] > room_km:
            other -= 1
        if other < low[b]:
            break
        if costs[way, 1] + costs[other, 1] < least:
            least, taken[a], taken[b] = costs[way, 1] + costs[other, 1], way, other
    return room_km - costs[taken[a], 0] - costs[taken[b], 0]


@kernel
def _fit(
    costs: np.ndarray, first: np.ndarray, last: np.ndarray, taken: np.ndarray, budget_km: float, draw: int
) -> None:
    # The rate at which distance buys exposure is bisected between 1e-6 and 1e6. Ways only lengthen as it falls.
    low, high, dear, cheap, spare_km = first.copy(), last.copy(), 14.0, -14.0, budget_km
    for _ in range(_BISECTIONS):
        middle = (dear + cheap) / 2
        within = _price(costs, low, high, np.exp(middle), taken) <= budget_km
        dear, cheap = (middle, cheap) if within else (dear, middle)
        for leg in range(len(taken)):
            (low if within else high)[leg] = taken[leg]
    # Prices reach only the convex parts of the fronts. Trades between two legs reach the rest.
    free, count, widest = high.copy(), 0, 0
    for leg in range(len(taken)):
        taken[leg] = low[leg]
        spare_km -= costs[low[leg], 0]
        if costs[high[leg], 0] - costs[low[leg], 0] > costs[high[widest], 0] - costs[low[widest], 0]:
            widest = leg
        if last[leg] > first[leg]:
            free[count], count = leg, count + 1
    for trade in range(_TRADES_PER_LEG * count if spare_km >= 0 and len(taken) > 1 else 0):
        draw = (draw * 48271 + 11) % 2147483647
        a, b = widest if trade < count else free[draw % count], free[trade % count]
        spare_km = _trade(costs, first, last, taken, a, b if a != b else (a + 1) % len(taken), spare_km)
    while len(taken) == 1 and taken[0] < last[0] and costs[taken[0] + 1, 0] <= budget_km:
        taken[0] += 1


@kernel
def fit(
    costs: np.ndarray,
    first: np.ndarray,
    last: np.ndarray,
    taken: np.ndarray,
    budgets_km: np.ndarray,
    draws: np.ndarray,
) -> None:
    """Fill each row of ``taken`` with ways from ``first`` to ``last``, of little exposure within its budget.

    A row whose budget is too small gets the shortest. ``draws`` are random integers, one per row.
    """
    for row in range(len(taken)):
        _fit(costs, first[row], last[row], taken[row], budgets_km[row], draws[row])
