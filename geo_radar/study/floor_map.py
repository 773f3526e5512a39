"""The radars' floors over a raster, tile by tile, so that memory does not grow with the raster."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from geo_radar.errors import InputError
from geo_radar.gis.crs import bearing_and_distance
from geo_radar.gis.grid import MAX_RASTER_CELLS, Grid, Window
from geo_radar.gis.results.geotiff import BLOCK
from geo_radar.models.terrain.antenna import Antenna
from geo_radar.models.terrain.horizon import Horizon, Sweep, ray_count, sweep
from geo_radar.models.terrain.polar import Polar
from geo_radar.models.terrain.surface import Surface
from geo_radar.runtime.job import Job
from geo_radar.runtime.progress import Progress
from geo_radar.study.radars import Radars
from geo_radar.study.terrain import MISSING_REMEDY

_TILE_COLUMNS = 4 * BLOCK
_POLAR_CELLS = 2 * _TILE_COLUMNS  # the side of a square of tiles that share their bearings' lattice


@dataclass(frozen=True)
class Canvas:
    """The cells of a result. If they are the DEM's, ``on_dem`` is their window there, ``merge`` to a cell."""

    grid: Grid
    on_dem: Window | None = None
    merge: tuple[int, int] = (1, 1)

    def tiles(self) -> list[Window]:
        return self.grid.window.tiles(BLOCK, _TILE_COLUMNS)

    def ground_m(self, surface: Surface, tile: Window) -> np.ndarray:
        """Return float32 ground heights. A merged cell has its highest, and is unknown if any part is."""
        if self.on_dem is None:
            return surface.terrain.ground_m(*self.grid.centres(tile)).astype(np.float32)
        if self.merge == (1, 1):
            return np.ascontiguousarray(surface.heights(tile.moved(self.on_dem.top, self.on_dem.left)))
        down, across = self.merge
        ground_m = np.empty(tile.shape, np.float32)
        for part in tile.tiles(max(1024 // down, 1), max(4096 // across, 1)):
            fine = Window(part.top * down, part.left * across, part.bottom * down, part.right * across)
            heights = surface.heights(fine.moved(self.on_dem.top, self.on_dem.left).overlap(self.on_dem))
            heights = np.maximum.reduceat(heights, np.arange(0, heights.shape[0], down), axis=0)
            ground_m[part.inside(tile)] = np.maximum.reduceat(
                heights, np.arange(0, heights.shape[1], across), axis=1
            )
        return ground_m


def dem_canvas(
    surface: Surface, radars: Radars, reach_m: np.ndarray, resolution_m: float | None = None
) -> Canvas:
    """Return the DEM's own cells, cropped to the radars' reach and merged up to ``resolution_m``."""
    grid = surface.terrain.grid
    windows = [window for window in map(grid.clip, _reach_windows(grid, radars, reach_m)) if window.cells]
    if not windows:
        raise InputError(
            f"No radar of {radars.layer.label} reaches the DEM. Check their positions and ranges."
        )
    window = Window.enclosing(windows)
    height_m, width_m = grid.cell_size_m(radars.antennas[0].lon, radars.antennas[0].lat)
    down, across = (max(int((resolution_m or 0) / side_m + 0.01), 1) for side_m in (height_m, width_m))
    canvas = Canvas(grid.part(window, (down, across)), window, (down, across))
    if (cells := canvas.grid.window.cells) > MAX_RASTER_CELLS:
        raise InputError(
            f"The radars reach {cells:,} cells of the DEM, and the limit is {MAX_RASTER_CELLS:,}. Set a coarser "
            "resolution_m or a shorter range_km."
        )
    return canvas


@dataclass(frozen=True)
class View:
    """What one radar has of a tile: ``part`` indexes the tile's arrays; the others are of that part."""

    radar: int
    horizon: Horizon
    part: tuple[slice, slice]
    turns: np.ndarray
    distance_m: np.ndarray


class FloorMap:
    """Sweeps each radar's horizon once. Tiles can then be worked out in any order, from any thread."""

    def __init__(
        self,
        surface: Surface,
        radars: Radars,
        reach_m: np.ndarray,
        canvas: Canvas,
        job: Job,
        progress: Progress,
    ) -> None:
        self.surface, self.radars, self.canvas = surface, radars, canvas
        self._on_dem = _reach_windows(surface.terrain.grid, radars, reach_m)
        surface.hold(self._on_dem, job.workers, progress.part(0, 0.25, "Reading the DEM"))
        self._windows = [canvas.grid.clip(window) for window in _reach_windows(canvas.grid, radars, reach_m)]
        plans = [
            self._plan(antenna, float(reach)) for antenna, reach in zip(radars.antennas, reach_m, strict=True)
        ]
        # Not a method: that cycle would keep the DEM open, and so locked on Windows, after the run.
        self._polar = lru_cache(maxsize=512)(partial(_fit_polar, canvas.grid, radars.antennas, self._windows))
        sweeping = progress.part(0.25, 1, "Tracing the horizons")
        self.horizons = sweep(surface, plans, job.workers, sweeping)

    def tiles(self) -> list[Window]:
        """The tiles that some radar may reach."""
        return [
            tile
            for tile in self.canvas.tiles()
            if any(window.overlap(tile).cells for window in self._windows)
        ]

    def views(self, tile: Window) -> Iterator[View]:
        for radar, polar in self._polars(tile):
            shared = polar.window.overlap(tile)
            yield View(radar, self.horizons[radar], shared.inside(tile), *polar.cells(shared))

    def _polars(self, tile: Window) -> Iterator[tuple[int, Polar]]:
        for radar, window in enumerate(self._windows):
            if window.overlap(tile).cells:
                yield radar, self._polar(radar, tile.top // _POLAR_CELLS, tile.left // _POLAR_CELLS)

    def lowest(self, tile: Window, ground_m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the lowest known floor (msl) over the radars, and the least that an unknown one can be.

        Both are infinite where there is none. The second counts only where it is below the first.
        """
        floor_m, doubt_m = np.full((2, *tile.shape), np.inf, np.float32)
        for radar, polar in self._polars(tile):
            self.horizons[radar].lower_tile(floor_m, doubt_m, ground_m, tile, polar)
        return floor_m, doubt_m

    def warn_of_gaps(
        self, known_cells: int, unknown_cells: int, progress: Progress, *, whole_reach: bool = True
    ) -> None:
        """Say how much is unknown, and where missing terrain begins."""
        terrain = self.surface.terrain
        if unknown_cells:
            gaps = [
                (radar, gap) for radar, horizon in enumerate(self.horizons) if (gap := horizon.first_gap())
            ]
            share = unknown_cells / (known_cells + unknown_cells)
            inland = [(radar, gap) for radar, gap in gaps if terrain.grid.holds(*gap)] or gaps
            places = "; ".join(
                f"'{self.radars.ids[radar]}' meets {terrain.describe_gap(*gap)}" for radar, gap in inland[:3]
            )
            progress.warn(
                f"Missing terrain leaves {unknown_cells:,} cells ({share:.1%} of "
                f"those in range) unknown, shown as nodata. "
                f"{f'Radar {places}. ' if places else ''}{MISSING_REMEDY}"
            )
        cut = np.array([not terrain.grid.window.grown(2).contains(window) for window in self._on_dem])
        if whole_reach and cut.any() and self.canvas.on_dem is not None and not terrain.grid.wrap_columns:
            progress.warn(
                f"The rasters end at the DEM's edge, short of the reach of {self.radars.layer.named(cut)}."
            )

    def _plan(self, antenna: Antenna, reach_m: float) -> Sweep:
        """Rays need not run past the canvas, nor lie closer than its cells."""
        grid = self.canvas.grid
        shares = np.linspace(0.0, 1.0, 9)
        places = grid.lonlat(shares[:, None] * (grid.shape[0] - 1), shares * (grid.shape[1] - 1))
        furthest_m = float(bearing_and_distance(antenna.lon, antenna.lat, *places)[1].max())
        reach_m = min(reach_m, 1.02 * furthest_m + 10.0) if math.isfinite(furthest_m) else reach_m
        sides_m = grid.cell_size_m(antenna.lon, antenna.lat)
        return Sweep(antenna, reach_m, ray_count(reach_m, max(min(sides_m), max(sides_m) / 4)))


def _fit_polar(
    grid: Grid, antennas: Sequence[Antenna], windows: Sequence[Window], radar: int, row: int, column: int
) -> Polar:
    square = Window(0, 0, _POLAR_CELLS, _POLAR_CELLS).moved(row * _POLAR_CELLS, column * _POLAR_CELLS)
    return Polar(grid, square.overlap(windows[radar]), antennas[radar].lon, antennas[radar].lat)


def _reach_windows(grid: Grid, radars: Radars, reach_m: np.ndarray) -> list[Window]:
    return [
        grid.window_within(a.lon, a.lat, float(reach))
        for a, reach in zip(radars.antennas, reach_m, strict=True)
    ]
