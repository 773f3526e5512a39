"""Fills voids from the heights round them."""

import math
from collections.abc import Callable
from functools import cache, lru_cache, partial

import numpy as np

from geo_radar.errors import InputError
from geo_radar.gis.dem.tile import Heights
from geo_radar.gis.grid import Window

_FILL_TILE, _FILL_MARGIN = 512, 128


class VoidFiller:
    """Voids are filled in fixed tiles, so that a cell's height does not depend on who asks."""

    def __init__(self, dem: Heights, source: str) -> None:
        overview = cache(partial(_filled_overview, dem, source))
        self._filled_tile = lru_cache(maxsize=64)(partial(_fill_tile, dem, overview))

    def fill(self, heights: np.ndarray, window: Window) -> None:
        for tile in aligned_tiles(window, _FILL_TILE):
            shared = tile.overlap(window)
            if np.isnan(heights[shared.inside(window)]).any():
                filled, holds = self._filled_tile(tile.top, tile.left)
                heights[shared.inside(window)] = filled[shared.inside(holds)]


def aligned_tiles(window: Window, side: int) -> list[Window]:
    """Return the tiles under a window whose corners lie on multiples of ``side``."""
    return window._replace(top=window.top - window.top % side, left=window.left - window.left % side).tiles(
        side, side
    )


def read(dem: Heights, window: Window) -> np.ndarray:
    heights = np.empty(window.shape, np.float32)
    dem.read_into(heights, window)
    return heights


def fill_small_void(dem: Heights, cells: Window, limit: Window) -> np.ndarray | None:
    """Return heights over ``limit`` for the void that touches ``cells``, and NaN elsewhere.

    Return None if the void reaches the limit's edge.
    """
    from scipy.ndimage import label

    heights = read(dem, limit)
    voids, _ = label(np.isnan(heights), np.ones((3, 3)))
    own = np.isin(voids, voids[cells.overlap(limit).inside(limit)]) & (voids > 0)
    if own.sum() > own[1:-1, 1:-1].sum():
        return None
    return np.where(own, _interpolated(heights, max(limit.shape)), np.float32(np.nan))


def _interpolated(heights: np.ndarray, reach_cells: int) -> np.ndarray:
    from rasterio.fill import fillnodata

    return np.asarray(fillnodata(heights, np.isfinite(heights), max_search_distance=reach_cells))


def _fill_tile(
    dem: Heights, overview: Callable[[], tuple[np.ndarray, int]], top: int, left: int
) -> tuple[np.ndarray, Window]:
    window = Window(top, left, top + _FILL_TILE, left + _FILL_TILE)
    window = window.grown(_FILL_MARGIN).overlap(Window(0, 0, *dem.shape))
    heights = _interpolated(read(dem, window), _FILL_MARGIN)
    rows, columns = np.nonzero(np.isnan(heights))
    if rows.size:
        coarse, step = overview()
        heights[rows, columns] = bilinear(coarse, (rows + window.top) / step, (columns + window.left) / step)
    return heights, window


def _filled_overview(dem: Heights, source: str) -> tuple[np.ndarray, int]:
    """For the middle of voids that are wider than a tile's margin."""
    step = math.ceil(max(dem.shape) / 500)
    lines = (Window(row, 0, row + 1, dem.shape[1]) for row in range(0, dem.shape[0], step))
    overview = np.array([read(dem, line)[0, ::step].copy() for line in lines])
    if np.isnan(overview).all():
        raise InputError(f"The DEM {source} holds no heights to fill its voids from. Give another DEM.")
    return np.pad(_interpolated(overview, 1000), (0, 1), "edge"), step


def bilinear(heights: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    top, left = np.floor(rows).astype(int), np.floor(columns).astype(int)
    down, across = rows - top, columns - left
    total = np.zeros(rows.shape)
    for row, row_weight in ((top, 1 - down), (top + 1, down)):
        for column, column_weight in ((left, 1 - across), (left + 1, across)):
            weight, corner = row_weight * column_weight, heights[row, column]
            # A cell centre beside a void is still known.
            total += np.where(np.isnan(corner) & (weight < 1e-6), 0.0, weight * corner)
    return total
