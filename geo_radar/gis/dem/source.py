"""Opens a DEM from any source: a file, a folder, an archive, a VRT or a URL."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from pyproj import CRS

from geo_radar.errors import InputError
from geo_radar.gis.crs import horizontal
from geo_radar.gis.dem.digest import digest_files
from geo_radar.gis.dem.finding import find_tiles, holds_tiles, no_tiles, unpacked
from geo_radar.gis.dem.joining import any_tiles, height_tiles, join
from geo_radar.gis.dem.labels import unit_name
from geo_radar.gis.dem.mosaic import Mosaic
from geo_radar.gis.dem.names import file_name, gdal_name, local_file
from geo_radar.gis.dem.tile import Heights, Reading
from geo_radar.gis.dem.vrt import open_raster
from geo_radar.gis.grid import Grid
from geo_radar.options.terrain import DOWNLOADS


@dataclass(frozen=True)
class Dem:
    """``files`` describes what it was read from: the keys ``sha256``, ``sha256_covers`` and ``tiles``."""

    heights: Heights
    grid: Grid
    unit: str
    files: Callable[[], dict[str, Any]]


def open_dem(reading: Reading) -> Dem:
    name = gdal_name(reading.source)
    if name in DOWNLOADS:
        raise InputError(
            f"{name} is downloaded for the layers of a run, so it cannot be opened by itself. Give the name as a "
            "tool's dem, or make a file of it with download-dem."
        )
    heights = _open_tiles(name, reading) if holds_tiles(name) else open_raster(unpacked(name), reading)
    if heights.labels.content == "colour":
        raise InputError(
            f"The DEM {reading.source} is a colour image. Give a raster whose values are heights."
        )
    if heights.transform.is_identity or heights.transform.is_degenerate:
        raise InputError(f"The DEM {reading.source} has no position on the earth. Georeference it first.")
    grid = Grid(horizontal(_choose_crs(heights.labels.crs, reading)), heights.transform, heights.shape)
    _check_extent(grid, reading.source)
    units = dict.fromkeys(unit_name(tile.labels.unit_m) for tile in _opened_tiles(heights))
    return Dem(heights, grid, reading.unit or ", ".join(units), lambda: _describe_files(name, heights))


def _open_tiles(name: str, reading: Reading) -> Heights:
    label = reading.label(name)
    likely, others = find_tiles(name, label, reading.note)
    tiles = height_tiles(likely, reading) if likely else any_tiles(others, reading)
    if not tiles:
        raise no_tiles(label)
    return join(name, tiles, reading) if len(tiles) > 1 else open_raster(tiles[0].name, reading)


def _choose_crs(own: CRS | None, reading: Reading) -> CRS:
    if reading.crs is None:
        if own is None:
            raise InputError(
                f"The DEM {reading.source} has no CRS. Name it with --dem-crs (dem_crs), such as EPSG:4326 for "
                "WGS 84 degrees."
            )
        return own
    if own and not horizontal(own).equals(horizontal(reading.crs), ignore_axis_order=True):
        reading.remark(f"declares {own.name}, but dem_crs ({reading.crs.name}) is used.")
    return reading.crs


def _check_extent(grid: Grid, source: str) -> None:
    rows, columns = grid.shape
    lon, lat = grid.lonlat([rows / 2, 0, rows - 1], [columns / 2] * 3)
    if not np.isfinite(lon[0]) or (grid.crs.is_geographic and not (abs(lat) <= 90.001).all()):
        raise InputError(
            f"The coordinates of the DEM {source} do not fit {grid.crs.name}. Name its true CRS with --dem-crs "
            "(dem_crs)."
        )


def _opened_tiles(heights: Heights) -> Iterator[Heights]:
    inner = heights.opened if isinstance(heights, Mosaic) else []
    for tile in inner:
        yield from _opened_tiles(tile)
    if not inner:
        yield heights


def _tile_names(heights: Heights) -> list[str]:
    if not isinstance(heights, Mosaic):
        return [heights.name]
    nested = {tile.name: tile for tile in heights.opened if isinstance(tile, Mosaic)}
    names = (piece.name for piece in heights.pieces)
    return [name for own in names for name in (_tile_names(nested[own]) if own in nested else [own])]


def _describe_files(name: str, heights: Heights) -> dict[str, Any]:
    tiles = sorted(set(_tile_names(heights)))
    files = [file for file in dict.fromkeys(map(local_file, [name, *tiles])) if file]
    grids = [file.parent if file.name == "hdr.adf" else file for file in files]  # an ArcInfo grid is a folder
    files = [part for file in grids for part in (sorted(file.glob("*.adf")) if file.is_dir() else [file])]
    sha256, covers = digest_files(files)
    return {"sha256": sha256, "sha256_covers": covers, "tiles": [file_name(tile) for tile in tiles]}
