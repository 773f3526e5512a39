"""The efficient ways between each pair of waypoints, and routes made of them."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.sparse.csgraph import connected_components

_NO_WAY = np.zeros((0, 2))


@dataclass(frozen=True)
class Route:
    """Waypoints in the order flown, and for each leg the row taken from its front."""

    order: tuple[int, ...]
    choices: tuple[int, ...]
    distance_km: float
    exposure_km: float

    @property
    def costs(self) -> np.ndarray:
        return np.array([self.distance_km, self.exposure_km])


@dataclass(frozen=True)
class LegTable:
    """``fronts`` holds rows of distance and exposure (km), by rising distance, for pairs (a, b) with a < b.

    Legs cost the same both ways. A pair that is absent cannot be flown. Totals that differ by less than
    ``tie_km`` (distance, exposure) count as equal.
    """

    size: int
    fronts: Mapping[tuple[int, int], np.ndarray]
    tie_km: tuple[float, float] = (1e-8, 1e-8)

    def between(self, a: int, b: int) -> np.ndarray:
        return self.fronts.get((min(a, b), max(a, b)), _NO_WAY)

    def cheapest(self, weight: float) -> np.ndarray:
        """Return each pair's least ``weight`` x distance + (1 - ``weight``) x exposure; infinite without a leg."""
        matrix = np.full((self.size, self.size), np.inf)
        for (a, b), front in self.fronts.items():
            matrix[a, b] = matrix[b, a] = (front @ (weight, 1 - weight)).min()
        return matrix

    def route(self, order: tuple[int, ...], choices: tuple[int, ...]) -> Route:
        legs = [self.between(a, b)[row] for (a, b), row in zip(pairwise(order), choices, strict=True)]
        return Route(order, choices, *np.sum(legs, axis=0).tolist())

    def cut_off(self, start: int) -> list[int]:
        """Return the waypoints that no chain of legs joins to ``start``."""
        labels = connected_components(np.isfinite(self.cheapest(1.0)), directed=False)[1]
        return np.flatnonzero(labels != labels[start]).tolist()
