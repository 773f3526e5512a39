"""One raster, read as metres with NaN for what is missing."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np
from affine import Affine
from pyproj import CRS
from rasterio.enums import ColorInterp, MaskFlags
from rasterio.env import get_gdal_config, set_gdal_config

from geo_radar.gis.crs import HEIGHT_UNITS_M
from geo_radar.gis.dem.labels import Labels, doubts, read_labels
from geo_radar.gis.dem.names import gdal_name, shown
from geo_radar.gis.dem.opening import Handles, check_raster, cut_short
from geo_radar.gis.grid import Window

_CACHED_ROWS, _MOST_CACHE_BYTES = 2048, 512 * 2**20
_USUAL_NODATA = (-32768, -32767, -9999, 32767, 65535)
_LOWEST_LAND_M, _HIGHEST_LAND_M = -450.0, 9000.0
_IMPOSSIBLE_BELOW_M, _IMPOSSIBLE_ABOVE_M = -11100.0, 30000.0


class Heights(Protocol):
    """A tile, or a mosaic of them."""

    name: str
    transform: Affine
    shape: tuple[int, int]
    labels: Labels

    def read_into(self, heights: np.ndarray, window: Window) -> float:
        """Fill a float32 array with a window that lies on the grid. Return its lowest; NaN if any is missing."""


@dataclass(frozen=True)
class Reading:
    """What all tiles of one DEM share: the user's settings, and where warnings go."""

    source: str
    note: Callable[[str], None]
    crs: CRS | None = None
    unit: str | None = None
    handles: Handles = field(default_factory=Handles)

    def label(self, name: str) -> str:
        whole = name.removeprefix("/vsigzip/") == gdal_name(self.source) or name.startswith("<")
        return f"The DEM {self.source}" if whole else f"The DEM tile {shown(name)}"

    def remark(self, text: str) -> None:
        """Warn of the DEM as a whole, so that a hundred tiles give one warning."""
        self.note(f"The DEM {self.source} {text}")


@dataclass(frozen=True)
class Overrides:
    """What a VRT says of a tile. Its word counts before the tile's own."""

    band: int = 1
    labels: Labels | None = None
    scaling: tuple[float, float] = (1.0, 0.0)
    nodata: tuple[float, ...] = ()


def make_room_for_strips(columns: int, cell_bytes: int) -> None:
    """Windows side by side share the rows of a striped file. Unless GDAL keeps those, it decodes them again."""
    wanted = min(_CACHED_ROWS * columns * cell_bytes, _MOST_CACHE_BYTES)
    if wanted > get_gdal_config("GDAL_CACHEMAX"):
        set_gdal_config("GDAL_CACHEMAX", wanted)


class Tile:
    """A band of a raster that GDAL reads."""

    def __init__(self, name: str, reading: Reading, outer: Overrides | None = None) -> None:
        outer = outer or Overrides()
        self.name, self._reading, self._band = name, reading, outer.band
        self._label = reading.label(name)
        self.joined = False
        with reading.handles.borrow(name, self._label) as raster:
            check_raster(raster, name, self._label)
            if outer.band > raster.count:
                raise cut_short(self._label, f"it has no band {outer.band}")
            self.transform, self.shape = raster.transform, raster.shape
            self.labels = read_labels(raster, name, outer.band, reading.crs)
            self.scaling: tuple[float, float] = raster.scales[outer.band - 1], raster.offsets[outer.band - 1]
            self._read_storage(raster, outer)
        if outer.labels:
            rescaled = outer.scaling not in ((1, 0), self.scaling)
            self.scaling = outer.scaling if rescaled else self.scaling
            self.labels = _overridden(self.labels, outer.labels, rescaled)
            self._other_bands = 0

    @property
    def unit_m(self) -> float:
        return HEIGHT_UNITS_M[self._reading.unit] if self._reading.unit else self.labels.unit_m

    def _read_storage(self, raster: Any, outer: Overrides) -> None:
        at = self._band - 1
        # GDAL takes an alpha band for the mask only if it is unsigned, and gdalwarp gives it the heights' type.
        kinds = raster.colorinterp
        self._alpha_band = kinds.index(ColorInterp.alpha, 1) + 1 if ColorInterp.alpha in kinds[1:] else None
        self._masked = MaskFlags.per_dataset in raster.mask_flag_enums[at]
        self._other_bands = raster.count - (2 if self._alpha_band else 1)
        with np.errstate(over="ignore"):
            marks = (raster.nodatavals[at], *outer.nodata)
            self._nodata = tuple({np.float32(mark) for mark in marks if mark is not None and mark == mark})
        columns = raster.width if raster.driver == "VRT" else raster.block_shapes[at][1]
        make_room_for_strips(columns, np.dtype(raster.dtypes[at]).itemsize)

    def accept(self) -> None:
        """Warn of what is doubtful, now that the tile is known to be part of the DEM."""
        for doubt in doubts(self.labels, self._reading.crs, self._reading.unit):
            self._reading.remark(doubt)
        if self._other_bands:
            self._reading.remark(f"has {self._other_bands + 1} bands. The first is read as heights.")

    def read_into(self, heights: np.ndarray, window: Window) -> float:
        self._read_stored(heights, window)
        scale, offset = (value * self.unit_m for value in self.scaling)
        low, high = heights.min(), heights.max()
        low_m, high_m = sorted((low * scale + offset, high * scale + offset))
        clean = low_m > _LOWEST_LAND_M and high_m < _HIGHEST_LAND_M
        clean = clean and not any(low <= mark <= high for mark in (*_USUAL_NODATA, *self._nodata))
        if not clean:
            self._blank_nodata(heights)
        if self.joined and self.scaling != (1, 0):
            # Rounded as GDAL rounds a mosaic, since stored simulations are filed under the heights.
            heights[:] = heights.astype(float) * self.scaling[0] + self.scaling[1]
            heights *= self.unit_m
        elif (scale, offset) != (1, 0):
            heights *= scale
            heights += offset
        if clean:
            return float(low_m)
        self._blank_impossible(heights)
        return float(heights.min())

    def _read_stored(self, heights: np.ndarray, window: Window) -> None:
        where = (window.top, window.bottom), (window.left, window.right)
        with self._reading.handles.borrow(self.name, self._label) as raster:
            if raster.driver == "GTiff" and raster.dtypes[0] in ("int16", "uint16"):
                heights[:] = raster.read(self._band, window=where)  # NumPy converts these faster than GDAL
            else:
                raster.read(self._band, window=where, out=heights)
            if self._alpha_band:
                heights[raster.read(self._alpha_band, window=where) == 0] = np.nan
            elif self._masked:
                heights[raster.read_masks(self._band, window=where) == 0] = np.nan

    def _blank_nodata(self, heights: np.ndarray) -> None:
        for nodata in self._nodata:
            heights[heights == nodata] = np.nan
        # In scaled integers the usual marks may be true heights. Only the lowest stays suspect there.
        for mark in _USUAL_NODATA if self.scaling == (1, 0) else _USUAL_NODATA[:1]:
            if (marked := heights == mark).any():
                heights[marked] = np.nan
                self._reading.remark(f"holds {mark}, not declared as nodata. It counts as missing.")

    def _blank_impossible(self, heights: np.ndarray) -> None:
        if (impossible := (heights < _IMPOSSIBLE_BELOW_M) | (heights > _IMPOSSIBLE_ABOVE_M)).any():
            heights[impossible] = np.nan
            self._reading.remark("holds values that cannot be heights. They count as missing.")
        if (heights > _HIGHEST_LAND_M).any():
            self._reading.remark("rises above 9,000 m. If its heights are in feet, set dem_unit.")


def _overridden(own: Labels, outer: Labels, rescaled: bool) -> Labels:
    """A VRT's band outranks the tile. Its CRS does not: gdalbuildvrt copies that from the first tile."""
    of_band = [claim._replace(origin="the VRT") for claim in outer.claims if claim.origin == "its band"]
    of_tile = () if rescaled else own.claims
    rest = () if of_tile else [claim for claim in outer.claims if claim.origin != "its band"]
    return replace(
        own,
        crs=outer.crs or own.crs,
        claims=(*of_band, *of_tile, *rest),
        vertical_datum=own.vertical_datum or outer.vertical_datum,
        attribution=outer.attribution or own.attribution,
        content="heights" if rescaled or of_band else "picture" if own.content == "colour" else own.content,
        depths=own.depths or outer.depths,
    )
