"""The floor at given points, each on a ray of its own."""

from dataclasses import dataclass

import numpy as np

from geo_radar.gis.crs import bearing_and_distance, destination
from geo_radar.models.terrain.antenna import Antenna
from geo_radar.models.terrain.rays import cast
from geo_radar.models.terrain.surface import Surface


@dataclass(frozen=True)
class Sightlines:
    """From one antenna to the points in its reach and sector. ``index`` says which of the points those are.

    ``floor_m`` (msl) is NaN where missing terrain hides it, and infinite where it lies above the highest
    elevation. ``least_floor_m`` is what the known terrain alone gives, so the true floor is no lower.
    The horizon has ``slope`` at ``crest_m`` from the antenna; missing terrain begins at ``unknown_m``.
    """

    antenna: Antenna
    index: np.ndarray
    bearing_deg: np.ndarray
    distance_m: np.ndarray
    ground_m: np.ndarray
    floor_m: np.ndarray
    least_floor_m: np.ndarray
    slope: np.ndarray
    crest_m: np.ndarray
    unknown_m: np.ndarray

    def first_gap(self) -> tuple[float, float] | None:
        """Return the longitude and latitude of the nearest missing terrain that hides a floor."""
        unknown = np.flatnonzero(np.isnan(self.floor_m))
        if not unknown.size:
            return None
        gap_m = np.minimum(self.unknown_m, self.distance_m)
        nearest = unknown[np.argmin(gap_m[unknown])]
        lon, lat = destination(self.antenna.lon, self.antenna.lat, self.bearing_deg[nearest], gap_m[nearest])
        return float(lon), float(lat)


def sightlines(
    surface: Surface,
    antenna: Antenna,
    lon: np.ndarray,
    lat: np.ndarray,
    ground_m: np.ndarray,
    reach_m: float = np.inf,
) -> Sightlines:
    """Trace the points within ``reach_m``. ``ground_m`` is ``Terrain.ground_m`` of all the points."""
    index = _maybe_within(antenna, lon, lat, reach_m)
    bearing_deg, distance_m = bearing_and_distance(antenna.lon, antenna.lat, lon[index], lat[index])
    looked_at = (distance_m <= reach_m) & (antenna.faces(bearing_deg) | (distance_m == 0))
    index, bearing_deg, distance_m = index[looked_at], bearing_deg[looked_at], distance_m[looked_at]
    rays = cast(surface, antenna, bearing_deg, distance_m)
    canopy_m = ground_m[index] + surface.clutter_m
    least_m = surface.earth.ray_altitude_m(antenna.altitude_m, rays.slope, distance_m)
    # A ray that ends on visible ground gives that ground, but for rounding.
    in_view = (rays.crest_m >= distance_m - 1e-2) & np.isfinite(canopy_m)
    least_m = np.where(in_view, canopy_m, np.fmax(least_m, canopy_m))
    too_steep = surface.earth.slope_to(antenna.altitude_m, least_m, distance_m) > antenna.max_slope
    least_m[too_steep] = np.inf
    unknown = ((rays.unknown_m < distance_m - 1e-2) | np.isnan(canopy_m)) & ~too_steep
    floor_m = np.where(unknown, np.nan, least_m)
    return Sightlines(
        antenna,
        index,
        bearing_deg,
        distance_m,
        ground_m[index],
        floor_m,
        least_m,
        rays.slope,
        rays.crest_m,
        rays.unknown_m,
    )


def _maybe_within(antenna: Antenna, lon: np.ndarray, lat: np.ndarray, reach_m: float) -> np.ndarray:
    """Rule out far points on a sphere, which is many times quicker than the geodesic."""
    smallest_radius_m = 6_330_000.0
    here, there = np.radians(antenna.lat), np.radians(lat)
    cosine = np.sin(here) * np.sin(there) + np.cos(here) * np.cos(there) * np.cos(
        np.radians(lon - antenna.lon)
    )
    return np.flatnonzero(cosine >= np.cos(min((reach_m + 10.0) / smallest_radius_m, np.pi)))
