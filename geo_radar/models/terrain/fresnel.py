"""How far the terrain stays clear of a sightline's first Fresnel zone."""

import math

import numpy as np

from geo_radar.models.terrain.antenna import Antenna
from geo_radar.models.terrain.geodesics import Geodesics
from geo_radar.models.terrain.rays import pieces
from geo_radar.models.terrain.surface import Surface
from geo_radar.runtime.jit import kernel

LIGHT_M_PER_NS = 0.299792458
_RAY_BATCH = 1000
_STEP_CELLS = 0.25
_STEP_SHARE = 0.1  # of the distance to the nearer end, where the zone widens fastest


def zone_radius_m(frequency_ghz: float, distance_m: np.ndarray, length_m: np.ndarray | float) -> np.ndarray:
    """The first zone's radius sqrt(λ d1 d2 / (d1 + d2)), at a distance along a path."""
    rest_share = np.maximum(1 - distance_m / np.maximum(length_m, 1e-9), 0.0)
    return np.sqrt(LIGHT_M_PER_NS / frequency_ghz * distance_m * rest_share)


def fresnel_clearance(
    surface: Surface,
    antenna: Antenna,
    bearing_deg: np.ndarray,
    length_m: np.ndarray,
    target_m: np.ndarray,
    frequency_ghz: float,
) -> tuple[np.ndarray, np.ndarray]:
    """Return each path's least height over the terrain in radii of the zone, and the distance at which it is.

    ``target_m`` is msl. Missing terrain is passed over, so ask only about paths that have none.
    """
    tightest = np.tile([np.inf, np.nan], (len(length_m), 1))
    if len(tightest):
        paths = np.column_stack([length_m, surface.earth.slope_to(antenna.altitude_m, target_m, length_m)])
        settings = antenna.altitude_m - surface.clutter_m, surface.earth.curve_per_m
        geodesics = Geodesics(surface.terrain.grid, antenna.lon, antenna.lat, float(length_m.max()))
        for batch in np.array_split(np.argsort(bearing_deg), -(-len(paths) // _RAY_BATCH)):
            for rays, knots, window in pieces(
                surface, batch, geodesics.knots(bearing_deg[batch], length_m[batch])
            ):
                patch, own = surface.patch(window), tightest[rays]
                knots = knots - np.array([patch.window.top, patch.window.left, 0.0])[:, None, None]
                _tighten(patch.heights, np.ascontiguousarray(knots), paths[rays], *settings, own)
                tightest[rays] = own
    ratio = tightest[:, 0] / math.sqrt(LIGHT_M_PER_NS / frequency_ghz)
    return np.where(np.isfinite(ratio), ratio, np.nan), tightest[:, 1]


@kernel
def _tighten(
    heights: np.ndarray,
    knots: np.ndarray,
    paths: np.ndarray,
    antenna_m: float,
    curve: float,
    tightest: np.ndarray,
) -> None:
    """Lower each path's clearance, for a wavelength of 1 m. It samples every cell edge, and steps between."""
    last_row, last_column = heights.shape[0] - 1, heights.shape[1] - 1
    for ray in range(knots.shape[1]):
        length_m, slope = paths[ray, 0], paths[ray, 1]
        for knot in range(knots.shape[2] - 1):
            start_m, end_m = knots[2, ray, knot], knots[2, ray, knot + 1]
            down = (knots[0, ray, knot + 1] - knots[0, ray, knot]) / (end_m - start_m)
            across = (knots[1, ray, knot + 1] - knots[1, ray, knot]) / (end_m - start_m)
            here_m = max(start_m, 0.5)
            while here_m < min(end_m, length_m - 0.5):
                row = knots[0, ray, knot] + down * (here_m - start_m)
                column = knots[1, ray, knot] + across * (here_m - start_m)
                top = int(min(max(row, 0.0), last_row - 1))
                left = int(min(max(column, 0.0), last_column - 1))
                v, u = min(max(row - top, 0.0), 1.0), min(max(column - left, 0.0), 1.0)
                upper = heights[top, left] * (1 - u) + heights[top, left + 1] * u
                lower = heights[top + 1, left] * (1 - u) + heights[top + 1, left + 1] * u
                gap_m = antenna_m + (slope + curve * here_m) * here_m - (upper * (1 - v) + lower * v)
                ratio = gap_m / math.sqrt(here_m * (1 - here_m / length_m))
                if ratio < tightest[ray, 0]:
                    tightest[ray, 0], tightest[ray, 1] = ratio, here_m
                # The share of a cell that is left before the next edge.
                rows_left = 1 - (row if down > 0 else -row) % 1.0
                columns_left = 1 - (column if across > 0 else -column) % 1.0
                here_m += 1e-3 + min(
                    min(rows_left, _STEP_CELLS) / abs(down),
                    min(columns_left, _STEP_CELLS) / abs(across),
                    _STEP_SHARE * min(here_m, length_m - here_m),
                )
