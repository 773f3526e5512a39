"""The altitude that the aircraft is to keep."""

from dataclasses import dataclass

import numpy as np

from geo_radar.errors import InputError
from geo_radar.runtime.progress import Progress
from geo_radar.tools.routes.declarations._shared import RouteOptions


@dataclass(frozen=True)
class Altitude:
    """The aircraft keeps ``height_m`` above the ground or the sea, and ``clearance_m`` above the ground.

    A default clearance gives way to a lower altitude. ``lowest_m`` is the least height of a limited climb.
    """

    height_m: float
    above_ground: bool
    clearance_m: float
    lowest_m: float = 0.0

    def __str__(self) -> str:
        return f"{self.height_m:g} m {'agl' if self.above_ground else 'msl'}"

    @property
    def sag_m(self) -> float:
        """How far a line that follows the terrain may stray from its height between vertices."""
        return min(max(0.01 * self.height_m, 0.1), 2.0)

    def over(self, ground_m: np.ndarray) -> np.ndarray:
        if not self.above_ground:
            return np.full(len(ground_m), self.height_m)
        return ground_m + max(self.height_m, self.clearance_m + 1.5 * self.sag_m)


def read_altitude(options: RouteOptions, progress: Progress) -> Altitude | None:
    above_ground, height_m = options.height_ref == "agl", options.altitude_m
    if options.dem is None:
        if height_m is not None and above_ground:
            progress.warn("Without a DEM, the ground under the routes is taken to be at sea level.")
        return None if height_m is None else Altitude(height_m, False, 0.0)
    if height_m is None:
        raise InputError(
            "With a DEM, what a radar sees depends on the flight altitude. Set altitude_m (--altitude-m), and "
            "height_ref to msl or agl."
        )
    clearance_m = options.clearance_m + options.clutter_m
    lowest_m = min(height_m, clearance_m)
    if above_ground and height_m < clearance_m:
        if options.given("clearance_m") or height_m <= options.clutter_m:
            raise InputError(
                f"An altitude_m of {height_m:g} m above ground is less than clearance_m and clutter_m together, "
                f"{clearance_m:g} m. Raise the altitude, or lower the clearance."
            )
        clearance_m = options.clutter_m
    return Altitude(height_m, above_ground, clearance_m, lowest_m)
