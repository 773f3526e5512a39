"""From metrics to the fulfilment of requirements: Hagnäs (2025), equations 1-8."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geo_radar.models.radar.tracking import Metrics


def consequence_value(metric: np.ndarray, worst: np.ndarray, best: np.ndarray) -> np.ndarray:
    """Equations 1 and 2: 0 at the worst level and beyond, 1 at the best and beyond, linear between."""
    return np.clip((metric - worst) / (best - worst), 0.0, 1.0)


@dataclass(frozen=True)
class Valuation:
    """The tables are by metric (detection, revisit, accuracy) and requirement.

    ``share`` sums to 1 over the points of each requirement. So do ``weight`` and each column of ``metric_weight``.
    """

    requirement: np.ndarray  # of each point
    share: np.ndarray  # of each point: w_js
    weight: np.ndarray
    worst: np.ndarray
    best: np.ndarray
    metric_weight: np.ndarray

    @cached_property
    def point_weight(self) -> np.ndarray:
        """m_j w_js: what each point adds to the quality at most."""
        return self.weight[self.requirement] * self.share

    @cached_property
    def _of_points(self) -> list[np.ndarray]:
        return [
            np.take(table, self.requirement, axis=1) for table in (self.worst, self.best, self.metric_weight)
        ]

    def by_metric(self, metrics: Metrics) -> np.ndarray:
        """u_jk, by metric and point."""
        worst, best, _ = self._of_points
        return consequence_value(np.array([metrics.pd, metrics.revisit_s, metrics.accuracy_m]), worst, best)

    def fulfilment(self, metrics: Metrics) -> np.ndarray:
        """The inner sum of equation 3 at each point, from 0 to 1."""
        return (self._of_points[2] * self.by_metric(metrics)).sum(axis=0)

    def values(self, metrics: Metrics) -> np.ndarray:
        """Each point's part of the quality, which is their sum (equation 8)."""
        return self.point_weight * self.fulfilment(metrics)

    def mean_by_requirement(self, of_points: np.ndarray) -> np.ndarray:
        """Of the fulfilment, this is equation 7."""
        return np.bincount(self.requirement, self.share * of_points)
