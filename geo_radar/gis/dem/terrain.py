"""Terrain: heights anywhere, under the user's rule for what is missing."""

from __future__ import annotations

import math
import os
import weakref
from collections.abc import Callable
from functools import cached_property, lru_cache, partial
from itertools import pairwise
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from geo_radar.errors import InputError
from geo_radar.gis.crs import position
from geo_radar.gis.dem.digest import digest_files
from geo_radar.gis.dem.file import DemFile
from geo_radar.gis.grid import Window

MissingTerrain = Literal["unknown", "sea", "fill"]
_FILL_TILE, _FILL_MARGIN = 512, 128
_POINT_TILE = 512


class Terrain:
    """A DEM, opened once for several tools. Heights are read as they are needed.

    ``source`` is any raster that GDAL reads, or a folder of tiles. The other arguments are the options
    ``dem_crs``, ``dem_unit`` and ``missing_terrain``.

    >>> import geo_radar
    >>> terrain = geo_radar.Terrain(geo_radar.sample_data() / "cumberland" / "dem.tif")
    >>> 200 < float(terrain.ground_m(-84.25, 36.3)) < 1100
    True
    """

    def __init__(
        self,
        source: str | Path,
        *,
        crs: Any = None,
        unit: Literal["m", "ft"] | None = None,
        missing: MissingTerrain = "unknown",
    ) -> None:
        if missing not in ("unknown", "sea", "fill") or unit not in (None, "m", "ft"):
            raise InputError(
                f"Terrain takes unit m or ft, and missing unknown, sea or fill; not {unit}, {missing}."
            )
        self.settings: dict[str, Any] = {"crs": crs, "unit": unit, "missing": missing}
        self.source = os.fspath(source)
        self.missing = missing
        self._notes: list[str] = []
        self._listener: Callable[[str], None] | None = None
        # With no cycle of references the file closes with its last user. Until then, Windows locks it.
        this = weakref.proxy(self)
        self._file = DemFile(self.source, crs, unit, partial(Terrain._note, this))
        self.grid = self._file.grid
        self._filled_tile = lru_cache(maxsize=64)(partial(Terrain._fill_tile, this))

    def __repr__(self) -> str:
        return f"Terrain({self.source!r})"

    def __reduce__(self) -> tuple[Any, ...]:
        # Another process opens the file for itself.
        source = str(Path(self.source).absolute()) if Path(self.source).exists() else self.source
        return partial(Terrain, source, **self.settings), ()

    def ground_m(self, lon: ArrayLike, lat: ArrayLike) -> np.ndarray:
        """Return the height of the bilinear surface at WGS 84 positions; NaN where it is unknown."""
        rows, columns = self.grid.locate(lon, lat)
        shape, usable = rows.shape, np.isfinite(rows + columns).ravel()
        rows = np.clip(np.nan_to_num(rows.ravel()), -2, self.grid.shape[0] + 1)
        columns = np.clip(np.nan_to_num(columns.ravel()), -2, self.grid.shape[1] + 1)
        ground = np.full(rows.shape, np.nan)
        tiles = (rows // _POINT_TILE) * 2**32 + columns // _POINT_TILE
        order = np.argsort(tiles, kind="stable")
        for group in np.split(order, np.flatnonzero(np.diff(tiles[order])) + 1) if order.size else ():
            window = Window.around(rows[group], columns[group])
            ground[group] = _bilinear(
                self.heights(window), rows[group] - window.top, columns[group] - window.left
            )
        if self.missing != "fill":
            ground[~(usable & self.grid.holds(lon, lat).ravel())] = 0.0 if self.missing == "sea" else np.nan
        return ground.reshape(shape)

    # What follows is internal to the package.

    def listen(self, warn: Callable[[str], None]) -> None:
        """Pass on what has been noticed about the DEM, now and as more of it is read."""
        self._listener = warn
        for note in self._notes:
            warn(note)

    def record(self) -> dict[str, Any]:
        """Describe the DEM as it was read."""
        middle = self.grid.lonlat(*((size - 1) / 2 for size in self.grid.shape))
        sha256, covers = digest_files([Path(self.source)])
        return {
            "kind": "dem",
            "file": self.source,
            "sha256": sha256,
            "sha256_covers": covers,
            "crs": self.grid.crs.name,
            "tiles": [Path(self.source).name],
            "cell_size_m": [round(side_m, 2) for side_m in self.grid.cell_size_m(*map(float, middle))],
            "unit": "m" if self._file.unit_m == 1 else "ft",
            "vertical_datum": None,
        }

    def _note(self, message: str) -> None:
        if message not in self._notes:
            self._notes.append(message)
            if self._listener:
                self._listener(message)

    def heights(self, window: Window, out: np.ndarray | None = None) -> np.ndarray:
        """Return float32 heights of any window.

        The edge is repeated for one cell, so that the surface reaches the raster's border. What lies
        further out, and voids, follow the rule for missing terrain.
        """
        heights = np.empty(window.shape, np.float32) if out is None else out
        if self.grid.window.contains(window):
            self._read_on_grid(heights, window)
            return heights
        rows, columns = np.arange(window.top, window.bottom), np.arange(window.left, window.right)
        if self.grid.wrap_columns:
            columns %= self.grid.wrap_columns
        last_row, last_column = self.grid.shape[0] - 1, self.grid.shape[1] - 1
        source_rows, source_columns = rows.clip(0, last_row), columns.clip(0, last_column)
        seams = [0, *(np.flatnonzero(np.diff(source_columns) < 0) + 1), len(columns)]
        for first, stop in pairwise(seams):
            self._read_padded(heights[:, first:stop], source_rows, source_columns[first:stop])
        if self.missing != "fill":
            outside = 0.0 if self.missing == "sea" else np.nan
            heights[abs(rows - source_rows) > 1] = outside
            heights[:, abs(columns - source_columns) > 1] = outside
        return heights

    def _read_padded(self, heights: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> None:
        """Read consecutive rows and columns, of which the first and the last may repeat."""
        window = Window(int(rows[0]), int(columns[0]), int(rows[-1]) + 1, int(columns[-1]) + 1)
        top, left = int((rows == rows[0]).sum()) - 1, int((columns == columns[0]).sum()) - 1
        bottom, right = top + window.shape[0], left + window.shape[1]
        self._read_on_grid(heights[top:bottom, left:right], window)
        heights[top:bottom, :left] = heights[top:bottom, left : left + 1]
        heights[top:bottom, right:] = heights[top:bottom, right - 1 : right]
        heights[:top], heights[bottom:] = heights[top], heights[bottom - 1]

    def _read_on_grid(self, heights: np.ndarray, window: Window) -> None:
        if not self._file.read_into(heights, window) or self.missing == "unknown":
            return
        if self.missing == "sea":
            heights[np.isnan(heights)] = 0.0
            return
        aligned = window._replace(
            top=window.top - window.top % _FILL_TILE, left=window.left - window.left % _FILL_TILE
        )
        for tile in aligned.tiles(_FILL_TILE, _FILL_TILE):
            shared = tile.overlap(window)
            if np.isnan(heights[shared.inside(window)]).any():
                filled, holds = self._filled_tile(tile.top, tile.left)
                heights[shared.inside(window)] = filled[shared.inside(holds)]

    def _fill_tile(self, top: int, left: int) -> tuple[np.ndarray, Window]:
        """Voids are filled in fixed tiles, so that a cell's height does not depend on who asks."""
        from rasterio.fill import fillnodata

        window = (
            Window(top, left, top + _FILL_TILE, left + _FILL_TILE)
            .grown(_FILL_MARGIN)
            .overlap(self.grid.window)
        )
        heights = np.empty(window.shape, np.float32)
        self._file.read_into(heights, window)
        heights = fillnodata(heights, np.isfinite(heights), max_search_distance=_FILL_MARGIN)
        rows, columns = np.nonzero(np.isnan(heights))
        if rows.size:
            overview, step = self._filled_overview
            heights[rows, columns] = _bilinear(
                overview, (rows + window.top) / step, (columns + window.left) / step
            )
        return heights, window

    @cached_property
    def _filled_overview(self) -> tuple[np.ndarray, int]:
        """For the middle of voids that are wider than a tile's margin."""
        from rasterio.fill import fillnodata

        step = math.ceil(max(self.grid.shape) / 500)
        samples = []
        for row in range(0, self.grid.shape[0], step):
            line = np.empty((1, self.grid.shape[1]), np.float32)
            self._file.read_into(line, Window(row, 0, row + 1, self.grid.shape[1]))
            samples.append(line[0, ::step].copy())
        overview = np.array(samples)
        if np.isnan(overview).all():
            raise InputError(
                f"The DEM {self.source} holds no heights to fill its voids from. Give another DEM."
            )
        return np.pad(
            fillnodata(overview, np.isfinite(overview), max_search_distance=1000), (0, 1), "edge"
        ), step

    def describe_gap(self, lon: float, lat: float) -> str:
        """Say what is missing at or beside a place, as "a void at ..."."""
        row, column = (float(value) for value in self.grid.locate(lon, lat))
        if not self.grid.holds(lon, lat):
            return f"the edge of the DEM at {position(lon, lat)}"
        near = Window.around(np.array([row]), np.array([column])).grown(1).overlap(self.grid.window)
        tiles = self._file.mosaic.tiles
        for cell in near.tiles(1, 1) if tiles else ():
            if not any(tile.contains(cell) for tile in tiles):
                lon, lat = (float(value) for value in self.grid.lonlat(cell.top, cell.left))
                square = (
                    f" (the degree square {_degree_square(lon, lat)})" if self.grid.crs.is_geographic else ""
                )
                return f"a missing tile{square} at {position(lon, lat)}"
        return f"a void at {position(lon, lat)}"


def _degree_square(lon: float, lat: float) -> str:
    """SRTM's name for it."""
    west, south = math.floor((lon + 180) % 360 - 180), math.floor(lat)
    return f"{'S' if south < 0 else 'N'}{abs(south):02d}{'W' if west < 0 else 'E'}{abs(west):03d}"


def _bilinear(heights: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    top, left = np.floor(rows).astype(int), np.floor(columns).astype(int)
    down, across = rows - top, columns - left
    total = np.zeros(rows.shape)
    for row, row_weight in ((top, 1 - down), (top + 1, down)):
        for column, column_weight in ((left, 1 - across), (left + 1, across)):
            weight, corner = row_weight * column_weight, heights[row, column]
            # A cell centre beside a void is still known.
            total += np.where(np.isnan(corner) & (weight < 1e-6), 0.0, weight * corner)
    return total
