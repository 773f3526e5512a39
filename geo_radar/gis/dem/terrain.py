"""Terrain: heights anywhere, under the user's rules for what is missing and for the sea floor."""

from __future__ import annotations

import math
import os
from collections.abc import Callable
from functools import cached_property, partial
from itertools import pairwise
from pathlib import Path
from typing import Any, Literal, Protocol

import numpy as np
import rasterio
from numpy.typing import ArrayLike
from pyproj import CRS

from geo_radar.errors import InputError
from geo_radar.gis.crs import parse_crs, position
from geo_radar.gis.dem.mosaic import Mosaic
from geo_radar.gis.dem.names import exists
from geo_radar.gis.dem.sea_floor import SHALLOWEST_M, OpenSea, may_be_sea_floor
from geo_radar.gis.dem.source import Dem, open_dem
from geo_radar.gis.dem.tile import Reading
from geo_radar.gis.dem.voids import VoidFiller, bilinear, fill_small_void
from geo_radar.gis.grid import Window

MissingTerrain = Literal["unknown", "sea", "fill"]
SeaFloor = Literal["warn", "raise", "keep"]
_POINT_TILE = 512
_SMALL_VOID_M = 300.0
_BELOW_SEA_LEVEL = {
    "warn": "lies below sea level in part. If that is the sea floor, offshore turbines and rays stand on it, and "
    "too much counts as hidden: set sea_floor (--sea-floor) to raise. If it is dry land, such as a polder, the "
    "result is right, and keep ends this warning.",
    "raise": "has ground below sea level that is not raised, as it is cut off from the sea or lies in a known "
    "lowland. It counts as dry land. If it is water, set it to the water's level in the DEM.",
}


class Download(Protocol):
    """A DEM that is fetched. It can be sent to another process, and opened there."""

    @property
    def name(self) -> str: ...

    def open(self, note: Callable[[str], None]) -> Dem: ...

    def as_file(self, dem: Dem) -> Path: ...


class _Notes:
    """Apart from the terrain, so that no cycle of references keeps a file open. Until it closes, Windows locks it."""

    def __init__(self) -> None:
        self.messages: list[str] = []
        self.listener: Callable[[str], None] | None = None

    def add(self, message: str) -> None:
        if message not in self.messages:
            self.messages.append(message)
            if self.listener:
                self.listener(message)


class Terrain:
    """A DEM, opened once for several tools. Heights are read as they are needed.

    ``source`` is any raster that GDAL reads, or a folder or archive of tiles. The other arguments are the
    options ``dem_crs``, ``dem_unit``, ``missing_terrain`` and ``sea_floor``.

    >>> import geo_radar
    >>> terrain = geo_radar.Terrain(geo_radar.sample_data() / "cumberland" / "dem.tif")
    >>> 200 < float(terrain.ground_m(-84.25, 36.3)) < 1100
    True
    """

    def __init__(
        self,
        source: str | Path | Download,
        *,
        crs: Any = None,
        unit: Literal["m", "ft"] | None = None,
        missing: MissingTerrain = "unknown",
        sea_floor: SeaFloor = "warn",
    ) -> None:
        if missing not in ("unknown", "sea", "fill") or unit not in (None, "m", "ft"):
            raise InputError(
                f"Terrain takes unit m or ft, and missing unknown, sea or fill; not {unit}, {missing}."
            )
        if sea_floor not in ("warn", "raise", "keep"):
            raise InputError(f"Terrain takes sea_floor warn, raise or keep; not {sea_floor}.")
        self.settings: dict[str, Any] = {"crs": crs, "unit": unit, "missing": missing, "sea_floor": sea_floor}
        self.missing = missing
        self._notes = _Notes()
        self.download: Download | None = None
        if isinstance(source, str | os.PathLike):
            self.source = os.fspath(source)
            given_crs = None if crs is None else parse_crs(crs, "dem_crs")
            self._dem = open_dem(Reading(self.source, self._notes.add, given_crs, unit))
        else:
            self.source, self.download = source.name, source
            self._dem = source.open(self._notes.add)
        self.grid, self.labels = self._dem.grid, self._dem.heights.labels
        self._filler = VoidFiller(self._dem.heights, self.source)
        self._sea = OpenSea(self._dem) if sea_floor == "raise" else None
        self._sea_warning = None if self.labels.level_sea else _BELOW_SEA_LEVEL.get(sea_floor)
        self._bridges: list[tuple[Window, np.ndarray]] = []

    def __repr__(self) -> str:
        return f"Terrain({self.source!r})"

    def __reduce__(self) -> tuple[Any, ...]:
        # Another process opens the file for itself.
        return partial(Terrain, self.download or self.path, **self.settings), (), {"_bridges": self._bridges}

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
            ground[group] = bilinear(
                self.heights(window), rows[group] - window.top, columns[group] - window.left
            )
        if self.missing != "fill":
            ground[~(usable & self.grid.holds(lon, lat).ravel())] = 0.0 if self.missing == "sea" else np.nan
        return ground.reshape(shape)

    # What follows is internal to the package.

    @cached_property
    def path(self) -> str:
        """The name under which another program opens it."""
        if self.download:
            return str(self.download.as_file(self._dem))
        return str(Path(self.source).absolute()) if exists(self.source) else self.source

    def listen(self, warn: Callable[[str], None]) -> None:
        """Begin a run: pass on what has been noticed about the DEM, now and as more of it is read."""
        self._notes.listener, self._bridges = warn, []
        for message in self._notes.messages:
            warn(message)

    def record(self) -> dict[str, Any]:
        """Describe the DEM as it was read."""
        middle = self.grid.lonlat(*((size - 1) / 2 for size in self.grid.shape))
        attribution = self.labels.attribution
        return {
            "kind": "dem",
            "file": self.source,
            **self._dem.files(),
            "crs": _crs_text(self.grid.crs),
            "cell_size_m": [round(side_m, 2) for side_m in self.grid.cell_size_m(*map(float, middle))],
            "unit": self._dem.unit,
            "vertical_datum": self.labels.vertical_datum,
            **({"attribution": attribution} if attribution else {}),
        }

    def bridge_void(self, lon: float, lat: float) -> bool:
        """Fill the void under a place for this run, if it is small. Return whether it was."""
        cells = Window.around(*self.grid.locate([lon], [lat]))
        limit = Window.enclosing([cells.grown(2), self.grid.window_within(lon, lat, _SMALL_VOID_M)])
        limit = limit.overlap(self.grid.window)
        filled = fill_small_void(self._dem.heights, cells, limit)
        if filled is not None:
            self._bridges.append((limit, filled))
        return filled is not None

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
        lowest_m = self._dem.heights.read_into(heights, window)
        if math.isnan(lowest_m):
            self._settle_voids(heights, window)
        if self._sea and not lowest_m >= 0:
            self._sea.level(heights, window)
        warning = self._sea_warning
        if warning and not lowest_m >= SHALLOWEST_M and may_be_sea_floor(self.grid, heights, window):
            self._sea_warning = None
            self._notes.add(f"The DEM {self.source} {warning}")

    def _settle_voids(self, heights: np.ndarray, window: Window) -> None:
        if self.missing == "sea":
            heights[np.isnan(heights)] = 0.0
        elif self.missing == "fill":
            self._filler.fill(heights, window)
        for holds, filled in self._bridges:
            if (shared := holds.overlap(window)).cells:
                part = heights[shared.inside(window)]
                np.copyto(part, filled[shared.inside(holds)], where=np.isnan(part))

    def describe_gap(self, lon: float, lat: float) -> str:
        """Say what is missing at or beside a place, as "a void at ..."."""
        row, column = (float(value) for value in self.grid.locate(lon, lat))
        if not self.grid.holds(lon, lat):
            return f"the edge of the DEM at {position(lon, lat)}"
        near = Window.around(np.array([row]), np.array([column])).grown(1).overlap(self.grid.window)
        heights = self._dem.heights
        for cell in near.tiles(1, 1):
            if isinstance(heights, Mosaic) and not heights.has_tile(cell):
                lon, lat = (float(value) for value in self.grid.lonlat(cell.top, cell.left))
                square = (
                    f" (the degree square {_degree_square(lon, lat)})" if self.grid.crs.is_geographic else ""
                )
                return f"a missing tile{square} at {position(lon, lat)}"
        return f"a void at {position(lon, lat)}"


def _crs_text(crs: CRS) -> str:
    if code := crs.to_json_dict().get("id"):
        return "{authority}:{code}".format(**code)
    nameless = crs.name.lower() in ("unknown", "unnamed")
    return str(rasterio.crs.CRS.from_wkt(crs.to_wkt()).to_proj4()) if nameless else crs.name


def _degree_square(lon: float, lat: float) -> str:
    """SRTM's name for it."""
    west, south = math.floor((lon + 180) % 360 - 180), math.floor(lat)
    return f"{'S' if south < 0 else 'N'}{abs(south):02d}{'W' if west < 0 else 'E'}{abs(west):03d}"
