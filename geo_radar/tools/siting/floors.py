"""Each radar's floor over the measurement cells: the costly part of a study, and so the cached one."""

from collections.abc import Iterator
from dataclasses import astuple, dataclass, fields
from functools import cache, partial
from pathlib import Path

import numpy as np

import geo_radar.models.terrain
from geo_radar._version import __version__
from geo_radar.gis.grid import Grid, Window
from geo_radar.models.terrain.antenna import Antenna
from geo_radar.models.terrain.sightlines import sightlines
from geo_radar.models.terrain.surface import Surface
from geo_radar.runtime.cache import ArrayCache, digest
from geo_radar.runtime.job import Job
from geo_radar.runtime.progress import Progress
from geo_radar.study.area_cells import AreaCells

_TILE = 512


@dataclass(frozen=True)
class Floors:
    """For the cells in one radar's reach. Where ``gap_m`` is finite, missing terrain begins that far
    along the ray, and the true floor may be higher than ``floor_m``."""

    cell: np.ndarray
    bearing_deg: np.ndarray
    distance_m: np.ndarray
    floor_m: np.ndarray
    gap_m: np.ndarray


def site_floors(
    surface: Surface,
    cells: AreaCells,
    ground_m: np.ndarray,
    views: list[tuple[Antenna, float]],
    store: ArrayCache | None,
    job: Job,
    progress: Progress,
) -> Iterator[tuple[int, Floors, bool]]:
    """Yield, in any order, each view's number, its floors, and whether they came from the cache.

    A view is an antenna and its reach in metres.
    """
    places = cells.lon, cells.lat, ground_m
    grid = surface.terrain.grid
    windows = [grid.window_within(antenna.lon, antenna.lat, reach_m) for antenna, reach_m in views]
    surface.hold(windows, job.workers, progress.part(0, 0.05, "Reading the DEM"))
    keys = _keys(surface, places, views, windows, job, progress.part(0.05, 0.1)) if store else []
    missing = []
    for number in range(len(views)):
        progress.check()
        arrays = store.get(keys[number]) if store else None
        if arrays and set(arrays) == {field.name for field in fields(Floors)}:
            yield number, Floors(**arrays), True
        else:
            missing.append(number)
    tracing = progress.part(0.1, 1, "Tracing lines of sight")
    traced = job.workers.distribute(partial(_trace, surface, places), [views[at] for at in missing], tracing)
    for number, floors in zip(missing, traced, strict=True):
        if store:
            store.put(keys[number], vars(floors))
        yield number, floors, False
    if store and missing:
        store.trim()


def _trace(surface: Surface, places: tuple[np.ndarray, ...], view: tuple[Antenna, float]) -> Floors:
    lon, lat, ground_m = places
    lines = sightlines(surface, view[0], lon, lat, ground_m, view[1])
    gap_m = np.where(np.isnan(lines.floor_m), np.minimum(lines.unknown_m, lines.distance_m), np.inf)
    return Floors(lines.index, lines.bearing_deg, lines.distance_m, lines.least_floor_m, gap_m)


def _keys(
    surface: Surface,
    places: tuple[np.ndarray, ...],
    views: list[tuple[Antenna, float]],
    windows: list[Window],
    job: Job,
    progress: Progress,
) -> list[str]:
    """Digest all that each view's floors depend on: the heights themselves, and never a file's name or date."""
    terrain, grid = surface.terrain, surface.terrain.grid
    tiles_of = [_tiles(grid, window) for window in windows]
    tiles = sorted(set().union(*tiles_of))
    digests = job.workers.map(lambda tile: digest(surface.heights(tile)), tiles, progress)
    of_tile = dict(zip(tiles, digests, strict=True))
    frame = (grid.crs.to_wkt(), tuple(grid.transform), grid.shape, terrain.missing)
    common = digest(_code(), *frame, surface.earth.k_factor, surface.clutter_m, *places)
    return [
        digest(common, astuple(antenna), float(reach_m), [(tile, of_tile[tile]) for tile in own])
        for (antenna, reach_m), own in zip(views, tiles_of, strict=True)
    ]


def _tiles(grid: Grid, window: Window) -> list[Window]:
    """Return the DEM's tiles under a window; for what lies outside the DEM, those of the nearest edge."""
    window = window.grown(4)
    if grid.wrap_columns:
        window = window._replace(left=grid.clip(window).left, right=grid.clip(window).right)
    top, left, bottom, right = (np.clip(window, 0, np.tile(grid.shape, 2) - 1) // _TILE).tolist()
    whole = Window(top * _TILE, left * _TILE, (bottom + 1) * _TILE, (right + 1) * _TILE)
    return whole.overlap(grid.window).tiles(_TILE, _TILE)


@cache
def _code() -> str:
    """An install from git can change the tracing without a new version number."""
    sources = [*sorted(Path(geo_radar.models.terrain.__file__).parent.glob("*.py")), Path(__file__)]
    return digest(__version__, *(source.read_bytes() for source in sources))
