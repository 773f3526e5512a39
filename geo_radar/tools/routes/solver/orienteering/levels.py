"""A level method: minimises a convex function of which only values and slopes are known."""

import numpy as np
from scipy.optimize import nnls

_FIRST_DROP, _SHARE, _PATIENCE = 0.05, 0.5, 3


class Levels:
    """Each point tried is the nearest to the best at which no tangent so far is above a chosen level.

    Points stay at or above ``floor``. Values below ``low`` are of no interest.
    """

    def __init__(self, point: np.ndarray, value: float, floor: np.ndarray, low: float) -> None:
        self._point, self._value, self._floor, self._low = point, value, floor, low
        self._slopes: list[np.ndarray] = []
        self._offsets: list[float] = []
        self._size = max(abs(value), abs(low))
        self._drop, self._misses = _FIRST_DROP * self._size, 0

    def next(self, point: np.ndarray, value: float, slope: np.ndarray) -> np.ndarray | None:
        """Take in a tangent, and return the point to try next; None if there is next to nothing to gain."""
        self._slopes.append(slope)
        self._offsets.append(value - slope @ point)
        self._misses += 1
        if value < self._value:
            self._drop *= 1.5 if self._value - value > 0.3 * self._drop else 1.0
            self._point, self._value, self._misses = point, value, 0
        elif self._misses % _PATIENCE == 0:
            self._drop /= 2
        while True:
            self._drop = min(self._drop, _SHARE * (self._value - self._low))
            if self._drop <= 1e-4 * self._size:
                return None
            if (nearest := self._nearest(self._value - self._drop)) is not None:
                return nearest
            self._low = self._value - self._drop

    def _nearest(self, level: float) -> np.ndarray | None:
        """A least-distance problem, which reduces to non-negative least squares."""
        slopes, bounded = np.array(self._slopes), np.isfinite(self._floor)
        rows = np.concatenate([-slopes, np.eye(len(bounded))[bounded]])
        needs = np.concatenate(
            [slopes @ self._point + self._offsets - level, (self._floor - self._point)[bounded]]
        )
        system = np.vstack([rows.T, needs / self._size])
        unit = np.append(np.zeros(len(bounded)), 1.0)
        try:
            residual = system @ nnls(system, unit)[0] - unit
        except (RuntimeError, np.linalg.LinAlgError):  # it did not converge
            return None
        if residual[-1] > -1e-6:
            return None
        return np.maximum(self._point - self._size * residual[:-1] / residual[-1], self._floor)
