"""The ground under a region, as the search for candidate sites needs it."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
import shapely

from geo_radar.errors import InputError
from geo_radar.gis.crs import WGS84
from geo_radar.gis.dem.terrain import Terrain
from geo_radar.gis.grid import Window
from geo_radar.gis.layers.layer import Layer
from geo_radar.models.terrain.hilltops import slope_deg
from geo_radar.runtime.job import Job
from geo_radar.runtime.progress import Progress

MAX_BLOCKS = 2_000_000
MAX_DEM_CELLS = 4_000_000_000
_MARGIN = 0.1  # of the region's size: a hill's pass to higher ground may lie outside
_TILE_COLUMNS, _TILE_ROWS, _TILE_SIDE_M = 2048, 256, 25_000.0


@dataclass(frozen=True)
class Relief:
    """The highest DEM cell of each block of cells. A block is one cell unless the region is very large."""

    rows: np.ndarray
    columns: np.ndarray
    height_m: np.ndarray
    slope_deg: np.ndarray


def region_window(terrain: Terrain, region: Layer) -> Window:
    """Return the DEM's cells round a region."""
    grid = terrain.grid
    rows, columns = grid.locate(*shapely.get_coordinates(region.projected(WGS84)).T)
    if not np.isfinite(rows + columns).all():
        raise _off_the_dem(terrain, region)
    window = Window.around(rows, columns)
    if not grid.clip(window).cells:
        raise _off_the_dem(terrain, region)
    return grid.clip(window.grown(math.ceil(_MARGIN * max(grid.clip(window).shape))))


def read_relief(terrain: Terrain, window: Window, job: Job, progress: Progress) -> Relief:
    if window.cells > MAX_DEM_CELLS:
        raise InputError(
            f"The region covers {window.cells:,} cells of the DEM, and the limit is {MAX_DEM_CELLS:,}. Use a "
            "coarser DEM, or a smaller region."
        )
    block = math.ceil(math.sqrt(window.cells / MAX_BLOCKS))
    tiles = window.tiles(*(math.ceil(side / block) * block for side in _tile_shape(terrain, window)))
    stacked = np.empty((4, *(math.ceil(side / block) for side in window.shape)))
    for tile, tops in zip(
        tiles, job.workers.stream(partial(_tops, terrain, block), tiles, progress), strict=True
    ):
        top, left = (tile.top - window.top) // block, (tile.left - window.left) // block
        stacked[:, top : top + tops.shape[1], left : left + tops.shape[2]] = tops
    return Relief(*stacked)


def slopes_at(terrain: Terrain, lon: np.ndarray, lat: np.ndarray, progress: Progress) -> np.ndarray:
    """Return the slope of the DEM's cell at each place; NaN where it is unknown."""
    slopes, on_dem = np.full(len(lon), np.nan), np.flatnonzero(terrain.grid.holds(lon, lat))
    if not len(on_dem):
        return slopes
    cells = np.column_stack(terrain.grid.locate(lon[on_dem], lat[on_dem])).round()
    cells = cells.clip(0, np.array(terrain.grid.shape) - 1).astype(int)
    _, tile = np.unique(cells // _tile_shape(terrain, Window.around(*cells.T)), axis=0, return_inverse=True)
    groups = np.split(np.argsort(tile, kind="stable"), np.cumsum(np.bincount(tile))[:-1])
    for done, group in enumerate(groups):
        progress.step(done / len(groups))
        window = Window.around(*cells[group].T).overlap(terrain.grid.window)
        slope = _heights_and_slopes(terrain, window)[1]
        slopes[on_dem[group]] = slope[cells[group, 0] - window.top, cells[group, 1] - window.left]
    return slopes


def _off_the_dem(terrain: Terrain, region: Layer) -> InputError:
    return InputError(
        f"{region.label} lies outside the DEM {terrain.source}. Check the CRS of both, or give a DEM that covers it."
    )


def _cell_m(terrain: Terrain, window: Window) -> tuple[float, float]:
    middle = terrain.grid.lonlat((window.top + window.bottom - 1) / 2, (window.left + window.right - 1) / 2)
    return terrain.grid.cell_size_m(*map(float, middle))


def _tile_shape(terrain: Terrain, window: Window) -> tuple[int, int]:
    """Tiles are low, because a cell's width on the ground changes with the latitude."""
    rows = _TILE_SIDE_M / _cell_m(terrain, window.overlap(terrain.grid.window))[0]
    return int(np.clip(rows, 1, _TILE_ROWS)), _TILE_COLUMNS


def _heights_and_slopes(terrain: Terrain, window: Window) -> tuple[np.ndarray, np.ndarray]:
    """On the DEM's rim the slope is unknown, and so is whether a high cell is a summit."""
    heights = terrain.heights(window.grown(1))
    slope = np.full(window.shape, np.nan)
    inner = window.overlap(terrain.grid.window.grown(-1))
    if inner.cells:
        slope[inner.inside(window)] = slope_deg(heights, _cell_m(terrain, window))[inner.inside(window)]
    return heights[1:-1, 1:-1], slope


def _tops(terrain: Terrain, block: int, tile: Window) -> np.ndarray:
    heights, slope = _heights_and_slopes(terrain, tile)
    padding = [(0, -side % block) for side in tile.shape]
    padded = np.pad(np.nan_to_num(heights, nan=-np.inf), padding, constant_values=-np.inf)
    down, across = padded.shape[0] // block, padded.shape[1] // block
    best = padded.reshape(down, block, across, block).swapaxes(1, 2).reshape(down, across, -1).argmax(axis=2)
    rows, columns = np.arange(down)[:, None] * block + best // block, np.arange(across) * block + best % block
    return np.array([rows + tile.top, columns + tile.left, heights[rows, columns], slope[rows, columns]])
