"""Opens rasters with GDAL, says why one does not open, and refuses those that it would misread."""

import io
import math
import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
import rasterio
from rasterio._err import CPLE_BaseError
from rasterio.errors import NotGeoreferencedWarning, RasterioError

from geo_radar.errors import InputError, listing
from geo_radar.gis.dem.names import exists, file_name, is_local, is_remote, local_file, open_bytes

_MOST_IDLE_HANDLES = 96
_RAW_FORMATS = ("EHdr", "ERS", "GenBin", "GTX", "ISCE", "ISIS3", "PAux", "PDS", "ROI_PAC", "RRASTER", "ACE2")
_SRTM_NAME = re.compile(r"[NS]\d\d[EW]\d\d\d", re.IGNORECASE)
_SRTM_BYTES = (2 * 1201 * 1201, 2 * 1801 * 3601, 2 * 3601 * 3601)
_RASTER_STARTS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+", b"CDF", b"\x89HDF", b"EHFA", b"UHL1", b"\x1f\x8b")
_NORTHWARD = re.compile(
    r"#(units=degrees?_?n(orth)?|axis=y|standard_name=(latitude|projection_y_coordinate))$"
)
_QUIET = threading.Lock()  # catch_warnings changes the state of all threads


class Unreadable(InputError):
    """A file does not open as a raster."""


class Lost(Unreadable):
    """A file does not exist."""


class Handles:
    """Open rasters. A thread borrows one at a time, and those idle the longest are closed."""

    def __init__(self) -> None:
        self._idle: list[tuple[str, Any]] = []
        self._lock = threading.Lock()

    @contextmanager
    def borrow(self, name: str, label: str) -> Iterator[Any]:
        """``label`` names the file in an error, as "The DEM a.tif"."""
        with self._lock:
            found = next((entry for entry in reversed(self._idle) if entry[0] == name), None)
            if found:
                self._idle.remove(found)
        raster = found[1] if found else _open(name, label)
        try:
            yield raster
        except (RasterioError, CPLE_BaseError) as error:  # rasterio lets some of GDAL's errors through
            raise cut_short(label, error.__cause__ or error) from None
        with self._lock:
            self._idle.append((name, raster))
            del self._idle[:-_MOST_IDLE_HANDLES]


def _open(name: str, label: str) -> Any:
    try:
        with _QUIET, warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning):
            return rasterio.open(name)
    except (RasterioError, CPLE_BaseError, ValueError) as error:
        raise why_unreadable(name, label, str(error)) from None


def cut_short(label: str, detail: object) -> Unreadable:
    return Unreadable(f"{label} is damaged or cut short ({detail}). Download or copy it again.")


def why_unreadable(name: str, label: str, said: str) -> Unreadable:
    """Turn what GDAL or an archive's reader said into a cause and a remedy."""
    if is_remote(name) and (refusal := _refusal(label, said)):
        return refusal
    start, size = b"", None
    try:
        with open_bytes(name) as stream:
            start, size = stream.read(512), stream.seek(0, io.SEEK_END)
    except OSError as error:
        if is_remote(name):
            if refusal := _refusal(label, str(error)):
                return refusal
            return Unreadable(f"{label} cannot be fetched ({said}). Check the address and the network.")
        if isinstance(error, FileNotFoundError | NotADirectoryError) and (
            name.startswith("/vsi") or not local_file(name)
        ):
            return Lost(f"{label} does not exist. Check the path.")
        if isinstance(error, PermissionError):
            return Unreadable(f"{label} may not be read. Check its permissions.")
        if name.startswith("/vsi"):
            return cut_short(label, error)
    if re.match(rb"\W*<(!doctype html|html|head|body)", start.lower()):
        return Unreadable(
            f"{label} is a web page, such as a login form, and no raster. Download it with a browser."
        )
    if re.search(r"\.hgt(\.gz)?$", name.lower()) and size:
        if size not in _SRTM_BYTES:
            return cut_short(label, f"no SRTM tile has {size:,} bytes")
        if not _SRTM_NAME.match(file_name(name)):
            return Unreadable(
                f"{label} is an SRTM tile, and only its name gives its position. Rename it to its original name, "
                "such as N39W105.hgt."
            )
    if size == 0 or start.startswith((*_RASTER_STARTS, b"PK")):
        return cut_short(label, "it is empty" if size == 0 else said)
    if start.startswith((b"7z\xbc\xaf", b"Rar!", b"BZh", b"\xfd7zXZ")):
        return Unreadable(
            f"{label} is an archive of a kind that is not read. Unpack it, and give the folder."
        )
    return Unreadable(
        f"{label} cannot be read ({said}). Give a raster that GDAL opens, such as a GeoTIFF, or a folder of tiles."
    )


def _refusal(label: str, said: str) -> Unreadable | None:
    found = re.search(r"HTTP (?:response code|Error)\D*(\d{3})", said)
    if not found or (status := int(found[1])) < 400:
        return None
    if status in (401, 403, 407):
        return Unreadable(
            f"{label} is on a server that refuses access (HTTP {status}). Log in with a browser, download it, and "
            "give the file."
        )
    if status in (404, 410):
        return Lost(f"{label} does not exist on its server (HTTP {status}). Check the address.")
    return Unreadable(f"{label} is on a server that fails (HTTP {status}). Try again later.")


def check_raster(raster: Any, name: str, label: str) -> None:
    """Refuse what GDAL opens without complaint, and then reads as heights that are not there."""
    if raster.count == 0:
        raise Unreadable(f"{label} holds several rasters. Give one of: {listing(raster.subdatasets)}.")
    if raster.driver in _RAW_FORMATS:
        try:
            with rasterio.Env(GDAL_ONE_BIG_READ="NO"):  # GDAL's quick way reads what is missing as 0
                for row in (0, raster.height - 1):
                    raster.read(raster.count, window=((row, row + 1), (0, raster.width)))
        except RasterioError:
            raise cut_short(label, "it is shorter than its header says") from None
    if raster.driver in ("ENVI", "netCDF", "PCIDSK"):
        file = re.sub(r'^NETCDF:"?|"?:[^:/\\]*$', "", name) if name.startswith("NETCDF:") else name
        with suppress(OSError):  # only GDAL can reach it
            if _is_short(raster, file):
                raise cut_short(label, "it is shorter than its header says")
        if raster.driver == "netCDF" and _is_transposed(raster, file):
            raise InputError(
                f"{label} stores its dimensions in the order (longitude, latitude), and would be read transposed. "
                "Swap them, as with: ncpdq -a lat,lon."
            )


def _is_short(raster: Any, file: str) -> bool:
    """These formats read what is missing as 0."""
    with open_bytes(file) as stream:
        start, size = stream.read(32), stream.seek(0, io.SEEK_END)
    cell_bytes = raster.count * math.prod(raster.shape) * np.dtype(raster.dtypes[0]).itemsize
    if raster.driver == "ENVI":
        header = raster.tags(ns="ENVI")
        packed = header.get("file_compression", "0") != "0"
        return not packed and size < cell_bytes + int(header.get("header_offset", 0))
    if raster.driver == "PCIDSK":
        return start[16:].strip().isdigit() and size < min(512 * int(start[16:]), cell_bytes)
    if start[:4] in (b"CDF\1", b"CDF\2") and is_local(file) and exists(file):
        from scipy.io import netcdf_file

        try:
            netcdf_file(file, mmap=True).close()  # maps every variable, and reads none
        except (ValueError, IndexError, TypeError):
            return True
    return start.startswith(b"CDF") and size < cell_bytes


def _is_transposed(raster: Any, file: str) -> bool:
    """Whether the northward coordinate of a netCDF file runs along the raster's rows."""
    northward = {
        key.partition("#")[0]
        for key, value in raster.tags().items()
        if _NORTHWARD.search(f"{key}={value}".lower())
    }
    west, south, east, north = raster.bounds
    for variable in northward or ("lat", "latitude", "y"):
        with suppress(Unreadable), _open(f'NETCDF:"{file}":{variable}', "") as axis:
            if axis.count and axis.height == 1:
                middle = float(axis.read(1)[0, [0, -1]].mean())
                return abs(middle - (west + east) / 2) < abs(middle - (south + north) / 2) - abs(
                    raster.res[1]
                )
    return False
