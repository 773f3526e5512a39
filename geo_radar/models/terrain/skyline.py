"""The terrain's horizon round an antenna, bearing by bearing."""

from dataclasses import dataclass

import numpy as np

from geo_radar.models.terrain.antenna import Antenna
from geo_radar.models.terrain.rays import cast
from geo_radar.models.terrain.surface import Surface


@dataclass(frozen=True)
class Skyline:
    """The highest elevation of terrain, how far off it is and its height (msl, with clutter).

    Where ``unknown_m`` is finite, missing terrain begins there, and the true horizon may be higher.
    """

    bearing_deg: np.ndarray
    elevation_deg: np.ndarray
    distance_m: np.ndarray
    height_m: np.ndarray
    unknown_m: np.ndarray


def skyline(surface: Surface, antenna: Antenna, range_m: float, step_deg: float) -> Skyline:
    """Trace the horizon within a range, whatever sector and elevations the radar keeps to."""
    bearing_deg = np.arange(0.0, 360.0 - 1e-9, step_deg)
    unlimited = Antenna(antenna.lon, antenna.lat, antenna.altitude_m)
    rays = cast(surface, unlimited, bearing_deg, np.full(len(bearing_deg), range_m))
    slope = np.where(rays.crest_m > 0, rays.slope, np.nan)
    height_m = surface.earth.ray_altitude_m(antenna.altitude_m, slope, rays.crest_m)
    return Skyline(bearing_deg, np.degrees(np.arctan(slope)), rays.crest_m, height_m, rays.unknown_m)
