"""How deep a target must lie in the terrain's shadow to stay hidden, with margins for what is not known."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from geo_radar.gis.grid import Window
from geo_radar.models.terrain.antenna import Antenna
from geo_radar.models.terrain.diffraction import WAVELENGTH_M_GHZ, edge_loss_db
from geo_radar.models.terrain.earth import Earth
from geo_radar.models.terrain.paths import BARE_M, END_M
from geo_radar.models.terrain.profiles import DISTANCE, DROP, HEIGHT, Bundles, bundles
from geo_radar.models.terrain.surface import Surface
from geo_radar.runtime.jit import kernel

_TILE = 1024


@dataclass(frozen=True)
class Margins:
    """A hidden target has ``loss_db`` of diffraction loss, and stays out of sight up to a refraction of ``k_factor``.

    Both must hold with all terrain lower by ``dem_error_m``, and with obstacles as low, and the target's
    ground as high, as they get within ``dem_cells``. A margin of 0 is none.
    """

    loss_db: float = 0.0
    k_factor: float = 0.0
    dem_error_m: float = 0.0
    dem_cells: float = 0.0


def safe_altitude_m(
    surface: Surface,
    antenna: Antenna,
    frequency_ghz: float,
    margins: Margins,
    bearing_deg: np.ndarray,
    distance_m: np.ndarray,
) -> np.ndarray:
    """Return the highest altitude (msl) that keeps the margins, but for the one on the target's own ground.

    Missing terrain screens nothing. The antenna's lowest elevation counts; its sector and highest do not.
    """
    altitude_m = np.empty(len(distance_m))
    for batch in bundles(surface, antenna, bearing_deg, distance_m, fine=not margins.dem_cells):
        altitude_m[batch.places] = safe_altitude_on(
            batch, surface, antenna, frequency_ghz, margins, distance_m[batch.places]
        )
    return altitude_m


def safe_altitude_on(
    batch: Bundles,
    surface: Surface,
    antenna: Antenna,
    frequency_ghz: float,
    margins: Margins,
    distance_m: np.ndarray,
) -> np.ndarray:
    """Like ``safe_altitude_m``, for the places of one batch."""
    depth_m = _edge_parameter(margins.loss_db) ** 2 * WAVELENGTH_M_GHZ / frequency_ghz / 2
    bent = margins.k_factor > surface.earth.k_factor
    cases = [(Earth(margins.k_factor) if bent else surface.earth, 0.0)] if bent or not margins.loss_db else []
    cases += [(surface.earth, depth_m)] if margins.loss_db else []
    rays, altitude_m, over_m = batch.profiles, np.full(len(distance_m), np.inf), np.empty(len(distance_m))
    for earth, depth_m in cases:
        _deepen(
            rays.points,
            rays.starts,
            rays.stops,
            batch.firsts,
            distance_m,
            float(antenna.altitude_m - surface.clutter_m + margins.dem_error_m),
            2.0 * margins.dem_cells,
            earth.curve_per_m,
            depth_m,
            BARE_M if surface.clutter_m else END_M,
            over_m,
        )
        np.maximum(over_m, antenna.min_slope * distance_m - margins.dem_error_m, out=over_m)
        altitude_m = np.minimum(
            altitude_m, over_m + earth.ray_altitude_m(antenna.altitude_m, 0.0, distance_m)
        )
    return altitude_m


def unresolved_m(surface: Surface, rows: np.ndarray, columns: np.ndarray, cells: float) -> np.ndarray:
    """Return how much the ground changes within ``cells`` of places on the DEM: so much may a hilltop be missed."""
    change_m = np.zeros(len(rows))
    known = np.flatnonzero(np.isfinite(rows + columns) & (cells > 0))
    tiles = (rows[known] // _TILE) * 2**32 + columns[known] // _TILE
    order = np.argsort(tiles, kind="stable")
    for group in np.split(known[order], np.flatnonzero(np.diff(tiles[order])) + 1) if known.size else ():
        window = Window.around(rows[group], columns[group]).grown(1)
        heights = np.ascontiguousarray(surface.heights(window))
        change_m[group] = _half_cell_change_m(heights, rows[group] - window.top, columns[group] - window.left)
    return 2 * cells * change_m


@lru_cache
def _edge_parameter(loss_db: float) -> float:
    """The ν at which Bullington's loss reaches this on the shortest path. It is at least 0, the shadow's edge."""
    low, high = 0.0, 1e6 * (loss_db > edge_loss_db(0.0, 0.0))
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if edge_loss_db(middle, 0.0) < loss_db else (low, middle)
    return high


@kernel
def _deepen(
    points: np.ndarray,
    starts: np.ndarray,
    stops: np.ndarray,
    firsts: np.ndarray,
    distance_m: np.ndarray,
    antenna_m: float,
    drops: float,
    curve: float,
    depth_m: float,
    end_m: float,
    over_m: np.ndarray,
) -> None:
    """Fill ``over_m`` with the height over the antenna's tangent plane at which ν² λ / 2 is ``depth_m``.

    Bullington's ν depends on the terrain only through the two horizons. Both lie on the profile's upper
    convex hull, which grows with the distance. The best far horizon is found on it by bisection.
    Ground within ``end_m`` of either end screens nothing.
    """
    hull_x, hull_y = np.zeros((2, (stops - starts).max() + 1))
    for ray in range(len(starts)):
        point, top = starts[ray], 0
        for place in range(firsts[ray], firsts[ray + 1]):
            length_m = distance_m[place]
            while point < stops[ray] and points[DISTANCE, point] < length_m - end_m:
                x = points[DISTANCE, point]
                y = points[HEIGHT, point] - drops * points[DROP, point] - antenna_m - curve * x * x
                point += 1
                if x <= end_m:
                    continue
                if not depth_m:  # only the near horizon counts
                    if not top or y * hull_x[1] > hull_y[1] * x:
                        top, hull_x[1], hull_y[1] = 1, x, y
                    continue
                while top and (hull_y[top] - hull_y[top - 1]) * (x - hull_x[top]) <= (y - hull_y[top]) * (
                    hull_x[top] - hull_x[top - 1]
                ):
                    top -= 1
                top += 1
                hull_x[top], hull_y[top] = x, y
            if not top:
                over_m[place] = -np.inf
                continue
            floor_m, low, high = hull_y[1] / hull_x[1] * length_m, 1, top
            while low < high:
                middle = (low + high) // 2
                nearer_m = _behind_m(floor_m, hull_x[middle], hull_y[middle], length_m, depth_m)
                if _behind_m(floor_m, hull_x[middle + 1], hull_y[middle + 1], length_m, depth_m) > nearer_m:
                    low = middle + 1
                else:
                    high = middle
            over_m[place] = _behind_m(floor_m, hull_x[low], hull_y[low], length_m, depth_m)


@kernel
def _behind_m(floor_m: float, x: float, y: float, length_m: float, depth_m: float) -> float:
    """The height w that solves (F - w)(G - w) = depth d (d - x) / x. G is the shadow of the far horizon x, y."""
    lever = length_m / x
    half_gap_m = (floor_m - y * lever) / 2
    return floor_m - half_gap_m - math.sqrt(half_gap_m * half_gap_m + depth_m * lever * (length_m - x))


@kernel
def _half_cell_change_m(heights: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    change_m = np.zeros(len(rows))
    for place in range(len(rows)):
        here_m = _bilinear(heights, rows[place], columns[place])
        for down, across in ((0.5, 0.0), (-0.5, 0.0), (0.0, 0.5), (0.0, -0.5)):
            step_m = abs(_bilinear(heights, rows[place] + down, columns[place] + across) - here_m)
            if step_m > change_m[place]:
                change_m[place] = step_m
    return change_m


@kernel
def _bilinear(heights: np.ndarray, row: float, column: float) -> float:
    """As in ``Terrain.ground_m``, a void with next to no weight does not count."""
    top, left, total_m = int(row), int(column), 0.0
    for down in range(2):
        for across in range(2):
            weight = (1 - abs(row - top - down)) * (1 - abs(column - left - across))
            corner_m = heights[top + down, left + across]
            if corner_m == corner_m or weight >= 1e-6:
                total_m += weight * corner_m
    return total_m
