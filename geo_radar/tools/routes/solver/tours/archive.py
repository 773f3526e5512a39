"""The best routes known, and the room that they leave for better ones."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from geo_radar.pareto.interactive import NO_LIMITS, Limits
from geo_radar.pareto.staircase import efficient
from geo_radar.tools.routes.solver.legs import LegTable, Route
from geo_radar.tools.routes.solver.tours.sums import order_front

Order = tuple[int, ...]
_FAR_KM = 1e13


def weight_columns(weights: Sequence[float]) -> np.ndarray:
    return np.array([weights, 1 - np.asarray(weights)])


class Archive:
    """``spacing`` is the share and the floor of exposure by which a route must be better to be looked for."""

    def __init__(self, table: LegTable, legs: int, spacing: tuple[float, float] = (0.0, 0.0)) -> None:
        self.table, self.spacing = table, spacing
        self.costs = np.zeros((0, 2))
        self._orders: list[Order] = []
        self._owners, self._choices = np.zeros(0, int), np.zeros((0, legs), np.int32)

    def route(self, row: int) -> Route:
        order, choices = self._orders[self._owners[row]], tuple(self._choices[row].tolist())
        return Route(order, choices, *self.costs[row].tolist())

    def orders(self) -> list[Order]:
        return list(dict.fromkeys(self._orders[owner] for owner in np.unique(self._owners)))

    def best(self, weight: float, limits: Limits = NO_LIMITS) -> Route | None:
        rows = np.flatnonzero((self.costs <= limits).all(1))
        return self.route(rows[np.argmin(self.costs[rows] @ (weight, 1 - weight))]) if rows.size else None

    def corners(self, limits: Limits) -> np.ndarray:
        """Return the local nadir points: any new efficient route within the limits is no worse than one of them."""
        distance, exposure = np.append(self.costs[:, 0], _FAR_KM), np.append(_FAR_KM, self.costs[:, 1])
        margin = np.maximum(self.spacing[0] * exposure, self.spacing[1])
        margin[-2:] = 0.0  # the least exposed route is worth having exactly
        corners = np.column_stack([distance, exposure - margin]) - self.table.tie_km
        corners = np.minimum(corners, limits)
        return corners[efficient(-corners)]

    def add(self, order: Order, costs: np.ndarray, choices: np.ndarray) -> None:
        if len(costs):
            self._orders.append(order)
            costs = np.concatenate([self.costs, costs])
            kept = efficient(costs, self.table.tie_km)
            self.costs = costs[kept]
            self._owners = np.append(self._owners, np.full(len(choices), len(self._orders) - 1))[kept]
            self._choices = np.concatenate([self._choices, choices])[kept]

    def add_route(self, route: Route) -> None:
        self.add(route.order, route.costs[None], np.array([route.choices], np.int32))

    def add_order(self, order: Order, weights: np.ndarray, limits: Limits) -> None:
        """Add every way to fly an order that is within the limits and beats what is known."""
        legs = [self.table.between(a, b) for a, b in pairwise(order)]
        scores = self.corners(limits) @ weights
        scores = scores[(scores >= sum((leg @ weights).min(0) for leg in legs)).all(1)]
        if len(scores):
            self.add(order, *order_front(legs, weights, scores.max(0), self.spacing))
