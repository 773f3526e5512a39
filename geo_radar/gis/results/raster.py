"""Result rasters. They are kept in files, so that their size is bounded by the disk and not by memory."""

from __future__ import annotations

import math
import shutil
import tempfile
import weakref
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import rasterio
from rasterio.errors import RasterioError

from geo_radar.errors import InputError
from geo_radar.gis.grid import MAX_RASTER_CELLS, Grid, Window
from geo_radar.gis.results.geotiff import CompressedTiff, Layout, PlainTiff
from geo_radar.runtime.drafts import draft_name, rename

if TYPE_CHECKING:
    from affine import Affine
    from pyproj import CRS

    from geo_radar.runtime.job import Job

_SAMPLE_CELLS = 250_000


class Raster:
    """A georeferenced result. ``read`` gives its values; ``bands`` says what each band holds."""

    def __init__(self, grid: Grid, bands: Sequence[str], scratch: Path | None) -> None:
        self.grid = grid
        self.bands = tuple(bands)
        folder = scratch / draft_name() if scratch else Path(tempfile.mkdtemp(prefix="geo-radar-"))
        folder.mkdir(exist_ok=True)
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        self.path = folder / "raster.tif"
        self._samples: list[np.ndarray] = []

    def __repr__(self) -> str:
        return f"<Raster: {self.grid.shape[1]} x {self.grid.shape[0]} cells; {', '.join(self.bands)}>"

    @property
    def crs(self) -> CRS:
        return self.grid.crs

    @property
    def transform(self) -> Affine:
        return self.grid.transform

    def read(self, band: int = 1) -> np.ndarray:
        """Return a band, counted from 1, as floats with NaN for nodata."""
        return self.overview(band)[0]

    # What follows is internal to the package.

    def overview(self, band: int = 1, max_cells: float = math.inf) -> tuple[np.ndarray, Grid]:
        """Return a band thinned to at most about ``max_cells``, and its grid."""
        rows, columns = self.grid.shape
        step = max(1, math.ceil(math.sqrt(rows * columns / max_cells)))
        shape = math.ceil(rows / step), math.ceil(columns / step)
        with rasterio.open(self.path) as file:
            values = file.read(band, out_shape=shape, out_dtype="float32")
            values[values == file.nodata] = np.nan
        a, b, c, d, e, f = self.transform[:6]
        down, across = rows / shape[0], columns / shape[1]
        transform = type(self.transform)(a * across, b * down, c, d * across, e * down, f)
        return values, Grid(self.crs, transform, shape)

    def spread(self, low_percent: float = 0.0, high_percent: float = 100.0) -> tuple[float, float]:
        """Return two percentiles of a sample of the values, to scale a style."""
        values = np.concatenate([np.empty(0), *self._samples])
        values = values[np.isfinite(values)]
        low, high = np.percentile(values, [low_percent, high_percent]) if values.size else (0.0, 1.0)
        return float(low), float(high)

    def store(self, path: Path, *, move: bool) -> None:
        put = rename if move else shutil.copyfile
        put(self.path, path)
        # GDAL keeps a CRS that GeoTIFF cannot hold in a file beside it.
        if (sidecar := Path(f"{self.path}.aux.xml")).exists():
            put(sidecar, Path(f"{path}.aux.xml"))
        if move:
            self.path = path


class RasterWriter:
    """Fills a raster window by window. What is never written is nodata: NaN, or an integer type's maximum."""

    def __init__(
        self,
        job: Job,
        grid: Grid,
        bands: Sequence[str],
        *,
        unit: str = "",
        dtype: str = "float32",
        tags: dict[str, str] | None = None,
    ) -> None:
        if (cells := grid.window.cells * len(bands)) > MAX_RASTER_CELLS:
            raise InputError(
                f"The result would have {cells:,} cells, and the limit is {MAX_RASTER_CELLS:,}. Use coarser "
                "cells (resolution_m or cell_km), a shorter range or fewer altitudes."
            )
        self.raster = Raster(grid, bands, job.scratch)
        self._sample_step = math.ceil(math.sqrt(cells / _SAMPLE_CELLS))
        layout = Layout(grid, bands, unit, np.dtype(dtype), tags or {})
        self.nodata = layout.nodata
        with self._writing():
            self._file = (
                PlainTiff(self.raster.path, layout)
                if job.compress == "none"
                else CompressedTiff(self.raster.path, layout, job.compress, job.workers.count)
            )

    def __enter__(self) -> RasterWriter:
        return self

    def __exit__(self, error_type: type | None, *_: object) -> None:
        with self._writing(), closing(self._file):
            if error_type is None:
                self._file.finish()

    def write(self, window: Window, values: np.ndarray) -> None:
        """Write all bands of a window: an array of bands, rows and columns, or of rows and columns.

        The window's edges lie on multiples of ``BLOCK``, or on the raster's own.
        """
        values = values.reshape(-1, *window.shape)
        sample = values[:, :: self._sample_step, :: self._sample_step]
        self.raster._samples.append(sample[sample != self.nodata])
        with self._writing():
            self._file.write(window, values)

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except (RasterioError, OSError) as error:
            raise InputError(
                f"Cannot write a raster under {self.raster.path.parent.parent} ({error.__cause__ or error}). "
                "Check that the disk has room. Nothing was changed."
            ) from None


def whole_raster(job: Job, grid: Grid, values: np.ndarray, bands: Sequence[str], **settings: Any) -> Raster:
    """Return a raster of values that are all at hand. ``settings`` are those of ``RasterWriter``."""
    with RasterWriter(job, grid, bands, **settings) as writer:
        writer.write(grid.window, values.astype(settings.get("dtype", "float32")))
    return writer.raster
