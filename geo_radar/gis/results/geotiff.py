"""Writes tiled GeoTIFFs. Failures are ``OSError`` or ``RasterioError``."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio.errors import RasterioError

from geo_radar.gis.grid import Grid, Window

BLOCK = 256


@dataclass(frozen=True)
class Layout:
    grid: Grid
    bands: Sequence[str]
    unit: str
    dtype: np.dtype
    tags: Mapping[str, str]

    @property
    def nodata(self) -> float:
        return np.nan if self.dtype.kind == "f" else np.iinfo(self.dtype).max

    def create(self, path: Path, **settings: Any) -> Any:
        file = rasterio.open(
            path,
            "w",
            driver="GTiff",
            height=self.grid.shape[0],
            width=self.grid.shape[1],
            count=len(self.bands),
            dtype=self.dtype,
            crs=self.grid.crs.to_wkt(),
            transform=self.grid.transform,
            tiled=True,
            blockxsize=BLOCK,
            blockysize=BLOCK,
            interleave="band",
            photometric="minisblack",
            bigtiff="if_safer",
            **settings,
        )
        file.descriptions = tuple(self.bands)
        file.units = (self.unit,) * len(self.bands)
        file.update_tags(**self.tags)
        return file


class CompressedTiff:
    def __init__(self, path: Path, layout: Layout, compress: str, threads: int) -> None:
        self._path = path
        settings = {"predictor": 3 if layout.dtype.kind == "f" else 2, "zlevel": 1, "zstd_level": 1}
        self._file = layout.create(
            path, nodata=layout.nodata, compress=compress, num_threads=threads, **settings
        )

    def write(self, window: Window, values: np.ndarray) -> None:
        self._file.write(values, window=((window.top, window.bottom), (window.left, window.right)))

    def finish(self) -> None:
        self._file.close()
        _block_starts(self._path)

    def close(self) -> None:
        self._file.close()


class PlainTiff:
    """GDAL lays out the file, and the blocks go straight to their places: twice as fast as through its cache."""

    def __init__(self, path: Path, layout: Layout) -> None:
        layout.create(path).close()  # while it has no nodata value, GDAL only reserves room for the blocks
        with rasterio.open(path, "r+") as file:
            file.nodata = layout.nodata
        self._starts = _block_starts(path)
        self._unwritten = set(self._starts)
        self._nodata = layout.nodata
        self._dtype = layout.dtype
        self._file = path.open("r+b")

    def write(self, window: Window, values: np.ndarray) -> None:
        """The window is made of whole blocks, except where the raster ends."""
        rows, columns = window.shape
        if rows % BLOCK or columns % BLOCK:
            padding = (0, 0), (0, -rows % BLOCK), (0, -columns % BLOCK)
            values = np.pad(values, padding, constant_values=self._nodata)
        for band, own in enumerate(values):
            for strip in window.tiles(BLOCK, columns):
                blocks = own[strip.top - window.top :][:BLOCK].reshape(BLOCK, -1, BLOCK).swapaxes(0, 1)
                self._put(band, strip.top, strip.left, np.ascontiguousarray(blocks, self._dtype))

    def finish(self) -> None:
        blank = np.full((1, BLOCK, BLOCK), self._nodata, self._dtype)
        for place in sorted(self._unwritten):
            self._put(*place, blank)
        self._file.close()

    def close(self) -> None:
        self._file.close()

    def _put(self, band: int, top: int, left: int, blocks: np.ndarray) -> None:
        """Write blocks that lie side by side, as GDAL stores them: in one piece."""
        places = [(band, top, left + BLOCK * index) for index in range(len(blocks))]
        start = self._starts[places[0]]
        if self._starts[places[-1]] - start != blocks[1:].nbytes:
            raise RasterioError("GDAL laid the blocks out in an unknown order")
        self._file.seek(start)
        self._file.write(blocks.data)
        self._unwritten.difference_update(places)


def _block_starts(path: Path) -> dict[tuple[int, int, int], int]:
    """Return where each block lies, by band from 0, top and left. Raise if one is not whole.

    GDAL only logs a failure to flush, so a full disk would pass unnoticed.
    """
    size, starts = path.stat().st_size, {}
    with rasterio.open(path) as file:
        for band, (top, left, _, _) in product(
            range(file.count), Window(0, 0, *file.shape).tiles(BLOCK, BLOCK)
        ):
            start, length = (
                file.get_tag_item(f"BLOCK_{key}_{left // BLOCK}_{top // BLOCK}", "TIFF", band + 1)
                for key in ("OFFSET", "SIZE")
            )
            if not start or not length or int(start) + int(length) > size:
                raise RasterioError("the file was cut short")
            starts[band, top, left] = int(start)
    return starts
