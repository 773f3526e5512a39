"""Opens a DEM, and turns its stored values into metres with NaN for what is missing."""

import threading
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from pyproj import CRS
from rasterio.enums import ColorInterp, MaskFlags
from rasterio.env import get_gdal_config, set_gdal_config
from rasterio.errors import NotGeoreferencedWarning, RasterioError

from geo_radar.errors import InputError, listing
from geo_radar.gis.crs import HEIGHT_UNITS_M, horizontal, metres_per_unit, on_earth, parse_crs
from geo_radar.gis.dem.mosaic import open_mosaic
from geo_radar.gis.grid import Grid, Window

_CACHED_ROWS, _MOST_CACHE_BYTES = 2048, 512 * 2**20
_USUAL_NODATA = (-32768, -32767, -9999, 32767, 65535)
_LOWEST_LAND_M, _HIGHEST_LAND_M = -450.0, 9000.0
_IMPOSSIBLE_BELOW_M, _IMPOSSIBLE_ABOVE_M = -11100.0, 30000.0


def _make_room_for_strips(raster: Any) -> None:
    """Tiles side by side share the rows of a striped file. Unless GDAL keeps those, it decodes them again and again."""
    columns = raster.width if raster.driver == "VRT" else raster.block_shapes[0][1]
    wanted = min(_CACHED_ROWS * columns * np.dtype(raster.dtypes[0]).itemsize, _MOST_CACHE_BYTES)
    if wanted > get_gdal_config("GDAL_CACHEMAX"):
        set_gdal_config("GDAL_CACHEMAX", wanted)


class DemFile:
    """A raster or mosaic of heights. Each thread reads through a handle of its own."""

    def __init__(self, source: str, crs: Any, unit: str | None, note: Callable[[str], None]) -> None:
        self.source = source
        self._note = note
        self._handles = threading.local()
        self.mosaic = open_mosaic(source, note)
        with warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning):
            raster = self._open()
        # GDAL takes an alpha band for the mask only if it is unsigned, and gdalwarp gives it the heights' type.
        kinds = raster.colorinterp if raster.count > 1 else ()
        self._alpha_band = kinds.index(ColorInterp.alpha, 1) + 1 if ColorInterp.alpha in kinds[1:] else None
        self._check_content(raster)
        _make_room_for_strips(raster)
        own_crs = CRS.from_wkt(raster.crs.to_wkt()) if raster.crs else None
        full_crs = self._choose_crs(own_crs, crs)
        self.grid = Grid(horizontal(full_crs), raster.transform, raster.shape)
        self._check_extent()
        self.unit_m = self._choose_unit(raster.units[0], full_crs, unit)
        self._scale, self._offset = raster.scales[0] * self.unit_m, raster.offsets[0] * self.unit_m
        with np.errstate(over="ignore"):
            self._nodata = None if raster.nodatavals[0] is None else np.float32(raster.nodatavals[0])
        self._masked = MaskFlags.per_dataset in raster.mask_flag_enums[0]
        if any(axis.direction == "down" for axis in full_crs.axis_info):
            note(f"The DEM {source} declares depths ({full_crs.name}), but its values are read as heights.")

    def _open(self) -> Any:
        if not hasattr(self._handles, "raster"):
            try:
                self._handles.raster = rasterio.open(self.mosaic.name)
            except RasterioError as error:
                if not Path(self.source).exists():
                    raise InputError(f"The DEM {self.source} does not exist. Check the path.") from None
                raise InputError(
                    f"The DEM {self.source} cannot be read ({error}). Give a raster that GDAL opens, such as a "
                    "GeoTIFF, or a folder of tiles."
                ) from None
        return self._handles.raster

    def _check_content(self, raster: Any) -> None:
        if raster.count == 0:
            raise InputError(
                f"The DEM {self.source} holds several rasters. Give one of: {listing(raster.subdatasets)}."
            )
        if raster.count >= 3 and raster.dtypes[0] == "uint8":
            raise InputError(
                f"The DEM {self.source} is a colour image. Give a raster whose values are heights."
            )
        if raster.transform.is_identity or raster.transform.is_degenerate:
            raise InputError(f"The DEM {self.source} has no position on the earth. Georeference it first.")
        if raster.count > (2 if self._alpha_band else 1):
            self._note(f"The DEM {self.source} has {raster.count} bands. The first is read as heights.")

    def _choose_crs(self, own: CRS | None, given: Any) -> CRS:
        own = own if own and on_earth(own) else None
        if given is None:
            if own is None:
                raise InputError(
                    f"The DEM {self.source} has no CRS. Name it with --dem-crs (dem_crs), such as EPSG:4326 "
                    "for WGS 84 degrees."
                )
            return own
        crs = parse_crs(given, "dem_crs")
        if own and not horizontal(own).equals(horizontal(crs), ignore_axis_order=True):
            self._note(f"The DEM {self.source} declares {own.name}, but dem_crs ({crs.name}) is used.")
        return crs

    def _check_extent(self) -> None:
        rows, columns = self.grid.shape
        lon, lat = self.grid.lonlat([rows / 2, 0, rows - 1], [columns / 2] * 3)
        if not np.isfinite(lon[0]) or (self.grid.crs.is_geographic and not (abs(lat) <= 90.001).all()):
            raise InputError(
                f"The coordinates of the DEM {self.source} do not fit {self.grid.crs.name}. Name its true CRS "
                "with --dem-crs (dem_crs)."
            )

    def _choose_unit(self, declared: str | None, crs: CRS, given: str | None) -> float:
        if given:
            return HEIGHT_UNITS_M[given]
        if (name := (declared or "").strip().lower()) in HEIGHT_UNITS_M:
            return HEIGHT_UNITS_M[name]
        if vertical := [axis for axis in crs.axis_info if axis.direction == "up"]:
            return float(vertical[0].unit_conversion_factor)
        if name or (crs.is_projected and metres_per_unit(crs) != 1):
            doubt = (
                f"gives its height unit as '{declared}'" if name else "has a CRS in feet, but no height unit"
            )
            self._note(f"The DEM {self.source} {doubt}. Metres are assumed; set dem_unit if that is wrong.")
        return 1.0

    def read_into(self, heights: np.ndarray, window: Window) -> bool:
        """Fill a float32 array with a window that lies on the grid. Return whether any of it is missing."""
        raster = self._open()
        where = (window.top, window.bottom), (window.left, window.right)
        try:
            if raster.driver == "GTiff" and raster.dtypes[0] in ("int16", "uint16"):
                heights[:] = raster.read(1, window=where)  # NumPy converts these faster than GDAL
            else:
                raster.read(1, window=where, out=heights)
            if self._alpha_band:
                heights[raster.read(self._alpha_band, window=where) == 0] = np.nan
            elif self._masked:
                heights[raster.read_masks(1, window=where) == 0] = np.nan
        except RasterioError as error:
            raise InputError(
                f"The DEM {self.source} is damaged or cut short ({error.__cause__ or error}). Copy it again."
            ) from None
        self._blank_gaps(heights, window)
        low, high = heights.min(), heights.max()
        clean = low * self._scale + self._offset > _LOWEST_LAND_M and self._is_land(low, high)
        if not clean:
            self._blank_nodata(heights)
        if (self._scale, self._offset) != (1, 0):
            heights *= self._scale
            heights += self._offset
        if not clean:
            self._blank_impossible(heights)
        return not clean and bool(np.isnan(heights.min()))

    def _is_land(self, low: float, high: float) -> bool:
        marks = (*_USUAL_NODATA, *(() if self._nodata is None else (self._nodata,)))
        return high * self._scale + self._offset < _HIGHEST_LAND_M and not any(
            low <= mark <= high for mark in marks
        )

    def _blank_gaps(self, heights: np.ndarray, window: Window) -> None:
        if self.mosaic.tiles:
            gap = np.ones(window.shape, bool)
            for tile in self.mosaic.tiles:
                if (shared := tile.overlap(window)).cells:
                    gap[shared.inside(window)] = False
            heights[gap] = np.nan

    def _blank_nodata(self, heights: np.ndarray) -> None:
        if self._nodata is not None:
            heights[heights == self._nodata] = np.nan
        # In scaled integers the usual marks may be true heights. Only the lowest stays suspect there.
        for mark in _USUAL_NODATA if self._scale == self.unit_m and not self._offset else _USUAL_NODATA[:1]:
            if (marked := heights == mark).any():
                heights[marked] = np.nan
                self._note(
                    f"The DEM {self.source} holds {mark}, not declared as nodata. It counts as missing."
                )

    def _blank_impossible(self, heights: np.ndarray) -> None:
        if (impossible := (heights < _IMPOSSIBLE_BELOW_M) | (heights > _IMPOSSIBLE_ABOVE_M)).any():
            heights[impossible] = np.nan
            self._note(f"The DEM {self.source} holds values that cannot be heights. They count as missing.")
        if (heights > _HIGHEST_LAND_M).any():
            self._note(
                f"The DEM {self.source} rises above 9,000 m. If its heights are in feet, set dem_unit."
            )
        if (heights < _LOWEST_LAND_M).any():
            self._note(
                f"The DEM {self.source} falls below -450 m, and rays follow it there. If that is the sea floor, "
                "set the sea to 0 first."
            )
