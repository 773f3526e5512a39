"""The mean of a raster of amounts, such as people or flights, over each cell of a grid."""

import math
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from pyproj import CRS
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.warp import Resampling, reproject

from geo_radar.errors import InputError
from geo_radar.gis.crs import horizontal, on_earth, parse_crs
from geo_radar.gis.dem.digest import digest_files
from geo_radar.gis.grid import Grid, Window
from geo_radar.runtime.progress import Progress

_MOST_BLOCKS, _TILE = 16_000_000, 2048
_BLOCKS_PER_CELL = 16  # along each side; finer detail changes no mean to speak of


@dataclass(frozen=True)
class CellMeans:
    """``values`` has the grid's shape, and is NaN beyond the raster. ``record`` describes the file as read."""

    values: np.ndarray
    record: dict[str, Any]


def cell_means(source: str, grid: Grid, fallback_crs: str | None, progress: Progress) -> CellMeans:
    """Nodata counts as 0, as the sea does in a population grid. A negative value is an error."""
    label = f"The weight raster {source}"
    try:
        with (
            warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning),
            rasterio.open(source) as raster,
        ):
            own = grid_of(raster, label, fallback_crs)
            if raster.count > 1:
                progress.warn(f"{label} has {raster.count} bands. The first is read.")
            values = _averaged(raster, own, grid, label, progress)
    except RasterioError as error:
        raise InputError(f"{label} cannot be read ({error}). Give a raster that GDAL opens.") from None
    sha256, covers = digest_files([Path(source)])
    record = {
        "kind": "raster",
        "file": source,
        "sha256": sha256,
        "sha256_covers": covers,
        "crs": own.crs.name,
    }
    return CellMeans(values, record)


def grid_of(raster: Any, label: str, fallback_crs: str | None) -> Grid:
    if not raster.count or raster.transform.is_identity or raster.transform.is_degenerate:
        raise InputError(
            f"{label} is not one raster with a position on the earth. Georeference it, or pick one."
        )
    if raster.count >= 3 and raster.dtypes[0] == "uint8":
        raise InputError(f"{label} is a colour image. Give a raster of the values themselves.")
    crs = CRS.from_wkt(raster.crs.to_wkt()) if raster.crs else None
    if not (crs and on_earth(crs)):
        if fallback_crs is None:
            raise InputError(f"{label} has no CRS. Name it with crs (--crs), such as EPSG:4326.")
        crs = parse_crs(fallback_crs, "crs")
    return Grid(horizontal(crs), raster.transform, raster.shape)


def _averaged(raster: Any, own: Grid, grid: Grid, label: str, progress: Progress) -> np.ndarray:
    lattice = (np.linspace(-1, size, 41) for size in grid.shape)
    rows, columns = own.locate(*grid.lonlat(*np.meshgrid(*lattice)))
    known, values = np.isfinite(rows + columns), np.full(grid.shape, np.nan)
    if not known.any():
        return values
    whole = Window.around(rows[known], columns[known]).grown(1)
    if not (window := whole.overlap(own.window)).cells:
        return values
    fine = math.sqrt(whole.cells / grid.window.cells) / _BLOCKS_PER_CELL
    block = max(int(fine), math.ceil(math.sqrt(window.cells / _MOST_BLOCKS)))
    blocks, side = (
        np.zeros([math.ceil(size / block) for size in window.shape]),
        math.ceil(_TILE / block) * block,
    )
    for tile in window.tiles(side, side):
        progress.check()
        means = _block_means(_amounts(raster, tile, label), block)
        top, left = (tile.top - window.top) // block, (tile.left - window.left) // block
        blocks[top : top + means.shape[0], left : left + means.shape[1]] = means
    reproject(
        np.pad(blocks, 1),  # so that a cell across the raster's rim counts what lies beyond as 0
        values,
        src_transform=own.part(window.grown(block), (block, block)).transform,
        src_crs=own.crs.to_wkt(),
        dst_transform=grid.transform,
        dst_crs=grid.crs.to_wkt(),
        dst_nodata=np.nan,
        resampling=Resampling.average,
    )
    return values


def _amounts(raster: Any, tile: Window, label: str) -> np.ndarray:
    stored = raster.read(1, window=((tile.top, tile.bottom), (tile.left, tile.right)), masked=True)
    amounts = np.nan_to_num(
        (stored.astype(float) * raster.scales[0] + raster.offsets[0]).filled(0), posinf=-1
    )
    if (amounts < 0).any():
        raise InputError(
            f"{label} holds {amounts.min():g}, and a weight must be finite and 0 or more. If that value marks "
            "missing data, declare it as the raster's nodata."
        )
    return amounts


def _block_means(amounts: np.ndarray, block: int) -> np.ndarray:
    padded = np.pad(amounts, [(0, -size % block) for size in amounts.shape])
    return padded.reshape(len(padded) // block, block, -1, block).mean(axis=(1, 3))
