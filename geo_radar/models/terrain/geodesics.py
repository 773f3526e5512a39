"""Geodesics from one point, as lines in a DEM's rows and columns."""

import math
from functools import cache

import numpy as np

from geo_radar.gis.crs import destination
from geo_radar.gis.grid import Grid

_DEGREE = 8
_POWERS = np.array([(east, total - east) for total in range(1, _DEGREE + 1) for east in range(total + 1)])
_SAMPLE_BEARINGS = np.linspace(0.0, 2 * math.pi, 24, endpoint=False)
_SAMPLE_SHARES = np.sin(np.linspace(0.0, math.pi / 2, 8))
_FIT_TOLERANCE = 3e-6  # of the radius
_BEARING_TOLERANCE_RAD = 5e-5
_MOST_SEGMENTS = 512


def _direction_terms(bearing_rad: np.ndarray) -> np.ndarray:
    east = np.vander(np.sin(bearing_rad), _DEGREE + 1, increasing=True)
    north = np.vander(np.cos(bearing_rad), _DEGREE + 1, increasing=True)
    return east[:, _POWERS[:, 0]] * north[:, _POWERS[:, 1]]


@cache
def _fitting() -> tuple[np.ndarray, np.ndarray]:
    terms = _direction_terms(_SAMPLE_BEARINGS)[:, None, :] * _SAMPLE_SHARES[:, None] ** _POWERS.sum(1)
    design = terms.reshape(-1, len(_POWERS))
    return design, np.linalg.pinv(design)


class Geodesics:
    """Rays of up to ``radius_m`` from a point.

    They are straight in the plane of bearing and distance. A polynomial fitted to exact samples maps that
    plane to the grid; where it does not fit, as round a pole, every knot is computed exactly.
    """

    def __init__(self, grid: Grid, lon: float, lat: float, radius_m: float) -> None:
        self._grid, self._lon, self._lat = grid, lon, lat
        self._radius_m = max(radius_m, 100.0)
        self._polynomial: np.ndarray | None = None
        samples = self._exact(np.degrees(_SAMPLE_BEARINGS), self._radius_m * _SAMPLE_SHARES[None, :])
        self._origin = samples[:, 0, 0]
        offsets = (samples - self._origin[:, None, None]).reshape(2, -1).T
        design, solver = _fitting()
        weights = solver @ offsets
        segments = _MOST_SEGMENTS
        if (abs(design @ weights - offsets).max(0) <= _FIT_TOLERANCE * abs(offsets).max(0)).all():
            # By axis, direction term and power of the distance.
            self._polynomial = weights.T[:, :, None] * (_POWERS.sum(1)[:, None] == np.arange(1, _DEGREE + 1))
            segments = self._segments_needed(self._polynomial, weights[:2].T)
        # Spaced by squares, the knots keep the error in bearing the same at every distance.
        self.shares = np.linspace(0.0, 1.0, segments + 1) ** 2

    def _segments_needed(self, polynomial: np.ndarray, local_scale: np.ndarray) -> int:
        by_power = np.tensordot(
            np.linalg.pinv(local_scale), _direction_terms(_SAMPLE_BEARINGS) @ polynomial, 1
        )
        powers = np.arange(1, _DEGREE + 1)
        bend = (np.hypot(*by_power) @ (powers * (powers - 1))).max()
        return min(max(math.ceil(math.sqrt(bend / (2 * _BEARING_TOLERANCE_RAD))), 4), _MOST_SEGMENTS)

    def knots(self, bearing_deg: np.ndarray, length_m: np.ndarray, from_share: float = 0.0) -> np.ndarray:
        """Return rows, columns and distances, by ray and knot, from a share of each ray's length on."""
        shares = np.append(from_share, self.shares[self.shares > from_share])
        knots = np.empty((3, len(bearing_deg), len(shares)))
        knots[2] = length_m[:, None] * shares
        if self._polynomial is None:
            knots[:2] = self._exact(bearing_deg, knots[2])
        else:
            by_power = _direction_terms(np.radians(bearing_deg)) @ self._polynomial
            by_power *= np.vander(length_m / self._radius_m, _DEGREE + 1, increasing=True)[:, 1:]
            np.matmul(by_power, np.vander(shares, _DEGREE + 1, increasing=True)[:, 1:].T, out=knots[:2])
            knots[:2] += self._origin[:, None, None]
        return knots

    def _exact(self, bearing_deg: np.ndarray, distance_m: np.ndarray) -> np.ndarray:
        cells = np.array(
            self._grid.locate(
                *destination(self._lon, self._lat, bearing_deg[:, None], distance_m), lines=True
            )
        )
        # What the CRS cannot show lies off the DEM.
        return np.nan_to_num(cells, nan=-3.0, posinf=-3.0, neginf=-3.0)
