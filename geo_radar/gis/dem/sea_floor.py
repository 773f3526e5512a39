"""Tells a sea floor from land below sea level, and raises it to the surface."""

import threading
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from geo_radar.gis.dem.source import Dem
from geo_radar.gis.dem.voids import aligned_tiles, read
from geo_radar.gis.grid import Grid, Window

SHALLOWEST_M = -0.5  # survey noise on a beach is no sea floor
_LOWEST_LAND_M = -450.0
_DEEP_M = -20.0
_PATCH_CELLS, _BLOCK = 3, 512


class Lowland(NamedTuple):
    """A rough box, in degrees, round land below sea level. One on the ``coast`` holds some sea too."""

    west: float
    south: float
    east: float
    north: float
    lowest_m: float
    coast: bool = False


_LOWLANDS = {
    "Jordan Rift, with the Dead Sea": Lowland(35.1, 30.4, 35.8, 33.0, -800),
    "Turpan": Lowland(88.3, 42.2, 90.3, 43.1, -170),
    "Qattara, Siwa and Faiyum": Lowland(24.5, 28.8, 31.1, 30.6, -150),
    "Lake Assal": Lowland(42.3, 11.58, 42.5, 11.78, -200),
    "Chott Melrhir and Chott el Gharsa": Lowland(5.7, 33.5, 8.4, 34.7, -50),
    "Death Valley": Lowland(-117.4, 35.8, -116.5, 36.9, -100),
    "Salton Trough": Lowland(-116.4, 32.2, -115.2, 33.9, -100),
    "Gran Bajo de San Julián": Lowland(-68.8, -49.8, -68.1, -49.2, -120),
    "Lake Eyre": Lowland(136.4, -29.7, 138.3, -27.5, -30),
    "Danakil": Lowland(39.9, 13.0, 41.1, 14.7, -140, True),
    "Caspian, whose surface is below sea level too": Lowland(44.0, 36.4, 55.0, 50.5, -1100, True),
    "Netherlands": Lowland(3.3, 51.2, 7.3, 53.5, -7, True),
    "The Fens": Lowland(-0.4, 52.2, 0.6, 52.8, -4, True),
    "Lammefjord": Lowland(11.3, 55.73, 11.62, 55.85, -8, True),
    "Vistula delta": Lowland(18.6, 53.95, 19.5, 54.33, -2, True),
    "Po delta": Lowland(11.7, 44.5, 12.5, 45.2, -5, True),
    "New Orleans": Lowland(-90.3, 29.85, -89.9, 30.05, -4, True),
    "Sacramento delta": Lowland(-121.8, 37.8, -121.3, 38.3, -9, True),
}


def may_be_sea_floor(grid: Grid, heights: np.ndarray, window: Window) -> bool:
    """Whether a solid patch lies below sea level, or any cell far below it, outside the known inland depressions."""
    down, across = (min(_PATCH_CELLS, size) for size in window.shape)
    rows, columns = window.shape[0] // down, window.shape[1] // across
    below = heights[: rows * down, : columns * across] < SHALLOWEST_M
    suspect = heights < _DEEP_M
    if not (below.any() or suspect.any()):  # a void alone brings many reads here
        return False
    solid = below.reshape(rows, down, -1).all(1).reshape(rows, columns, across).all(2)
    suspect[: rows * down : down, : columns * across : across] |= solid
    cells = np.flatnonzero(suspect)
    at_row, at_column = np.divmod(cells[:: max(len(cells) // 1000, 1)], window.shape[1])
    lon, lat = grid.lonlat(window.top + at_row, window.left + at_column)
    inland = [lowland for lowland in _LOWLANDS.values() if not lowland.coast]
    return not _in_lowland(inland, lon, lat, heights[at_row, at_column]).all()


def _in_lowland(lowlands: list[Lowland], lon: np.ndarray, lat: np.ndarray, heights: np.ndarray) -> np.ndarray:
    lon, inside = (lon + 180) % 360 - 180, np.zeros(heights.shape, bool)
    for west, south, east, north, lowest_m, _ in lowlands:
        inside |= (west <= lon) & (lon <= east) & (south <= lat) & (lat <= north) & (heights >= lowest_m)
    return inside


class _Pools(NamedTuple):
    """The connected hollows of a block, numbered from 1. A block shares its last row and column with the next."""

    numbers: np.ndarray
    open: np.ndarray  # by number: it reaches the DEM's edge, or is deeper than any land


class OpenSea:
    """The sea is what lies below 0 m and is connected to the DEM's edge. A dike or a ridge keeps it out."""

    def __init__(self, dem: Dem) -> None:
        self._pools = lru_cache(maxsize=64)(partial(_find_pools, dem))
        self._is_sea: dict[tuple[int, int, int], bool] = {}
        self._lock = threading.Lock()

    def level(self, heights: np.ndarray, window: Window) -> None:
        for block in aligned_tiles(window, _BLOCK):
            shared = block.overlap(window)
            part = heights[shared.inside(window)]
            if (below := part < 0).any():
                pools = self._pools(block.top, block.left)
                sea = pools.open.copy()
                on_border = np.unique(np.concatenate([*pools.numbers[[0, -1]], *pools.numbers.T[[0, -1]]]))
                with self._lock:
                    for number in on_border[on_border > 0].tolist():
                        sea[number] = self._reaches_sea((block.top, block.left, number))
                part[below & sea[pools.numbers[shared.inside(block)]]] = 0.0

    def _reaches_sea(self, start: tuple[int, int, int]) -> bool:
        """Follow a pool from block to block, until it opens or ends."""
        seen, waiting, found = {start}, [start], False
        while waiting and not found:
            top, left, number = pool = waiting.pop()
            if pool in self._is_sea or self._pools(top, left).open[number]:
                found = self._is_sea.get(pool, True)
                continue
            for neighbour in self._neighbours(top, left, number) - seen:
                seen.add(neighbour)
                waiting.append(neighbour)
        self._is_sea |= dict.fromkeys(seen, found)
        return found

    def _neighbours(self, top: int, left: int, number: int) -> set[tuple[int, int, int]]:
        own, found = self._pools(top, left).numbers, set()
        first, last, every = 0, -1, slice(None)
        for down, across, side, facing in (
            (-1, 0, (first, every), (last, every)),
            (1, 0, (last, every), (first, every)),
            (0, -1, (every, first), (every, last)),
            (0, 1, (every, last), (every, first)),
        ):
            if (shared := own[side] == number).any():
                corner = top + down * _BLOCK, left + across * _BLOCK
                found |= {(*corner, other) for other in self._pools(*corner).numbers[facing][shared].tolist()}
        return found


def _find_pools(dem: Dem, top: int, left: int) -> _Pools:
    from scipy.ndimage import label

    window = Window(top, left, top + _BLOCK + 1, left + _BLOCK + 1).overlap(dem.grid.window)
    heights = read(dem.heights, window)
    wet = ~(heights >= 0)  # water passes through voids
    if lowlands := _lowlands_near(dem.grid, window):
        wet &= ~_in_lowland(lowlands, *dem.grid.centres(window), heights)
    numbers, count = label(wet)
    outlets = np.ones(window.shape, bool)
    if (inner := dem.grid.window.grown(-1).overlap(window)).cells:
        outlets[inner.inside(window)] = False
    is_open = np.zeros(count + 1, bool)
    is_open[numbers[outlets | (heights < _LOWEST_LAND_M)]] = True
    is_open[0] = False
    return _Pools(numbers, is_open)


def _lowlands_near(grid: Grid, window: Window) -> list[Lowland]:
    rows, columns = np.linspace(window.top, window.bottom, 9), np.linspace(window.left, window.right, 9)
    lon, lat = grid.lonlat(rows[:, None], columns)
    lon = (lon + 180) % 360 - 180
    return [
        lowland
        for lowland in _LOWLANDS.values()
        if lowland.west <= lon.max()
        and lon.min() <= lowland.east
        and lowland.south <= lat.max()
        and lat.min() <= lowland.north
    ]
