"""The linear performance model of Varho (2025), section 3.1.1."""

import numpy as np

from geo_radar.models.terrain.antenna import Antenna
from geo_radar.models.terrain.earth import Earth


def raw_performance(distance_m: np.ndarray, reach_m: float) -> np.ndarray:
    """Equation 5: 1 at the radar, falling to 0 at its reach (1.5 R in the thesis)."""
    return np.clip(1.0 - distance_m / reach_m, 0.0, 1.0)


def sees(
    earth: Earth, antenna: Antenna, distance_m: np.ndarray, floor_m: np.ndarray, altitude_m: np.ndarray
) -> np.ndarray:
    """The terrain mask T: at or above the floor, and not above the highest elevation. Heights are msl."""
    seen = altitude_m >= floor_m
    if antenna.max_slope < np.inf:
        seen &= altitude_m <= earth.ray_altitude_m(antenna.altitude_m, antenna.max_slope, distance_m + 1e-9)
    return seen
