"""Geodesic bearing and distance from a point to every cell of a window."""

import math

import numpy as np

from geo_radar.gis.crs import bearing_and_distance
from geo_radar.gis.grid import Grid, Window
from geo_radar.models.terrain.bearings import fill_polar

_WIDEST_STEP = 128
_CELL_TOLERANCE = 0.003  # of a cell
_BEARING_TOLERANCE_RAD = 2e-5


class Polar:
    """Exact on a lattice of the window's cells, which is made fine enough to interpolate between."""

    def __init__(self, grid: Grid, window: Window, lon: float, lat: float) -> None:
        step = _WIDEST_STEP
        lattice = _lattice(grid, window, lon, lat, step)
        while step > 1 and (excess := _excess(lattice, step)) > 1:
            step = max(step >> math.ceil(math.log2(min(excess, 4**7)) / 2), 1)
            lattice = _lattice(grid, window, lon, lat, step)
        self.window, self.step, self.lattice = window, step, np.nan_to_num(lattice, nan=1e9)

    def cells(self, part: Window) -> tuple[np.ndarray, np.ndarray]:
        """Return bearings, as shares of a full turn, and distances in metres, both float32."""
        turns, distance_m = np.empty((2, *part.shape), np.float32)
        top, left = part.top - self.window.top, part.left - self.window.left
        fill_polar(self.lattice, self.step, top, left, part.shape[1], turns.ravel(), distance_m.ravel())
        return turns, distance_m


def _lattice(grid: Grid, window: Window, lon: float, lat: float, step: int) -> np.ndarray:
    rows, columns = (
        start + step * np.arange(max(-(-size // step) + 1, 3))
        for start, size in zip(window[:2], window.shape, strict=True)
    )
    bearing_deg, distance_m = bearing_and_distance(lon, lat, *grid.lonlat(rows[:, None], columns))
    bearing_rad = np.radians(bearing_deg)
    return np.array([distance_m * np.sin(bearing_rad), distance_m * np.cos(bearing_rad)])


def _excess(lattice: np.ndarray, step: int) -> float:
    """The interpolation's error, from second differences, over what is allowed."""
    offsets = lattice[0] + 1j * lattice[1]
    if not np.isfinite(offsets).all():
        return math.inf
    error_m = sum(abs(np.diff(offsets, 2, axis)).max() for axis in (0, 1)) / 8
    spacing_m = max(abs(np.diff(offsets, 1, axis)).max() for axis in (0, 1))
    nearest_m = abs(offsets).min() - spacing_m
    return float(error_m / max(_CELL_TOLERANCE * spacing_m / step, _BEARING_TOLERANCE_RAD * nearest_m))
