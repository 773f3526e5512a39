"""Where rays start."""

import math
from dataclasses import dataclass

import numpy as np

STEEPEST_SLOPE = 1e6  # stands for straight up or down, and keeps the arithmetic finite


@dataclass(frozen=True)
class Antenna:
    """A radar's position and where it looks. The sector runs clockwise from its start."""

    lon: float
    lat: float
    altitude_m: float
    sector_start_deg: float = 0.0
    sector_width_deg: float = 360.0
    min_elevation_deg: float = -90.0
    max_elevation_deg: float = 90.0

    @property
    def min_slope(self) -> float:
        return max(math.tan(math.radians(self.min_elevation_deg)), -STEEPEST_SLOPE)

    @property
    def max_slope(self) -> float:
        return math.tan(math.radians(self.max_elevation_deg)) if self.max_elevation_deg < 90 else math.inf

    def faces(self, bearing_deg: np.ndarray) -> np.ndarray:
        return (bearing_deg - self.sector_start_deg) % 360.0 <= self.sector_width_deg
