"""Geodesic bearing and distance to every cell of a window, as good as solving each, and far quicker."""

import numpy as np

from geo_radar.gis.crs import bearing_and_distance
from geo_radar.gis.grid import Grid, Window

_STEP = 16
_TOLERANCE_M = 1e-4


def exact_polar(grid: Grid, window: Window, lon: float, lat: float) -> tuple[np.ndarray, np.ndarray]:
    """Return bearings in degrees and distances in metres.

    They come from cubic splines through a lattice of offsets. Where those do not fit, every cell is solved.
    """
    from scipy.interpolate import RectBivariateSpline

    def offsets_m(rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        bearing_deg, distance_m = bearing_and_distance(lon, lat, *grid.lonlat(rows[:, None], columns))
        return distance_m * np.array([np.sin(np.radians(bearing_deg)), np.cos(np.radians(bearing_deg))])

    cells = np.arange(window.top, window.bottom), np.arange(window.left, window.right)
    if min(window.shape) > _STEP:
        nodes = [np.linspace(along[0], along[-1], len(along) // _STEP + 4) for along in cells]
        if np.isfinite(lattice := offsets_m(*nodes)).all():
            splines = [RectBivariateSpline(*nodes, values) for values in lattice]
            between = [(along[:-1] + along[1:])[[0, len(along) // 2, -1]] / 2 for along in nodes]
            if abs([spline(*between) for spline in splines] - offsets_m(*between)).max() < _TOLERANCE_M:
                east_m, north_m = (spline(*cells) for spline in splines)
                return np.degrees(np.arctan2(east_m, north_m)) % 360, np.hypot(east_m, north_m)
    return bearing_and_distance(lon, lat, *grid.centres(window))
