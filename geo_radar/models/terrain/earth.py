"""Straight rays over an earth of effective radius k x 6371 km, which stands for refraction."""

from dataclasses import dataclass

import numpy as np

EARTH_RADIUS_M = 6_371_000.0
Values = float | np.ndarray


@dataclass(frozen=True)
class Earth:
    k_factor: float = 4 / 3

    @property
    def curve_per_m(self) -> float:
        """1 / (2 Re): times a distance squared, how far the earth falls away."""
        return 0.5 / (self.k_factor * EARTH_RADIUS_M)

    def ray_altitude_m(self, antenna_m: Values, slope: Values, distance_m: Values) -> np.ndarray:
        """z0 + t d + d² / (2 Re)."""
        return np.asarray(antenna_m + (slope + self.curve_per_m * distance_m) * distance_m)

    def slope_to(self, antenna_m: Values, altitude_m: Values, distance_m: Values) -> np.ndarray:
        """The slope t of the ray that reaches an altitude at a distance."""
        distance_m = np.maximum(distance_m, 1e-3)
        return np.asarray((altitude_m - antenna_m) / distance_m - self.curve_per_m * distance_m)
