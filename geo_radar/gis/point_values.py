"""The values of a raster that is no DEM, such as wind speed, at positions."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio.errors import NotGeoreferencedWarning, RasterioError

from geo_radar.errors import InputError
from geo_radar.gis.cell_means import grid_of
from geo_radar.gis.dem.digest import digest_files
from geo_radar.gis.grid import Window

_TILE = 1024


class PointValues:
    """The first band of a raster. ``label`` names it in errors."""

    def __init__(self, source: str, label: str, fallback_crs: str | None) -> None:
        self.source, self.label = source, f"{label} {source}"
        with self._opened() as raster:
            self._grid = grid_of(raster, self.label, fallback_crs)

    def at(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        """Return the value of the cell at each position, or NaN."""
        values, inside = np.full(len(lon), np.nan), np.flatnonzero(self._grid.holds(lon, lat))
        cells = np.rint(self._grid.locate(lon[inside], lat[inside])).astype(int)
        cells = cells.clip(0, np.array(self._grid.shape)[:, None] - 1)
        tiles = (cells[0] // _TILE) * 2**32 + cells[1] // _TILE
        with self._opened() as raster:
            for tile in np.unique(tiles):
                rows, columns = cells[:, tiles == tile]
                box = Window(rows.min(), columns.min(), rows.max() + 1, columns.max() + 1)
                stored = raster.read(1, window=((box.top, box.bottom), (box.left, box.right)), masked=True)
                stored = stored[rows - box.top, columns - box.left].astype(float).filled(np.nan)
                values[inside[tiles == tile]] = stored * raster.scales[0] + raster.offsets[0]
        return np.where(np.isfinite(values), values, np.nan)

    def record(self) -> dict[str, Any]:
        sha256, covers = digest_files([Path(self.source)])
        return {
            "kind": "raster",
            "file": self.source,
            "sha256": sha256,
            "sha256_covers": covers,
            "crs": self._grid.crs.name,
        }

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        try:
            with warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning):
                raster = rasterio.open(self.source)
            with raster:
                yield raster
        except RasterioError as error:
            raise InputError(
                f"{self.label} cannot be read ({error}). Give a raster that GDAL opens."
            ) from None
