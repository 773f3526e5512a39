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
        self._block = np.empty((BLOCK, BLOCK), layout.dtype)
        self._file = path.open("r+b")

    def write(self, window: Window, values: np.ndarray) -> None:
        """The window is made of whole blocks, except where the raster ends."""
        for band, own in enumerate(values):
            for part in window.tiles(BLOCK, BLOCK):
                if part.cells < self._block.size:
                    self._block.fill(self._nodata)
                self._block[part.inside(part)] = own[part.inside(window)]
                self._put((band, part.top, part.left))

    def finish(self) -> None:
        self._block.fill(self._nodata)
        for place in sorted(self._unwritten):
            self._put(place)
        self._file.close()

    def close(self) -> None:
        self._file.close()

    def _put(self, place: tuple[int, int, int]) -> None:
        self._file.seek(self._starts[place])
        self._file.write(self._block.data)
        self._unwritten.discard(place)


def _block_starts(path: Path) -> dict[tuple[int, int, int], int]:
    """Return where each block lies, by band from 0, top and left. Raise if one is not whole.

    GDAL only logs a failure to flush, so a full disk would pass unnoticed.
    """
    size, starts = path.stat().st_size, {}
    with rasterio.open(path) as file:
        for band, top, left in product(range(file.count), *(range(0, cells, BLOCK) for cells in file.shape)):
            start, length = (
                file.get_tag_item(f"BLOCK_{key}_{left // BLOCK}_{top // BLOCK}", "TIFF", band + 1)
                for key in ("OFFSET", "SIZE")
            )
            if not start or not length or int(start) + int(length) > size:
                raise RasterioError("the file was cut short")
            starts[band, top, left] = int(start)
    return starts
