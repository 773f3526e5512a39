"""Finds the files that may be tiles in a folder or an archive, at any depth."""

from collections.abc import Callable, Iterator
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from rasterio.env import set_gdal_config

from geo_radar.errors import InputError, listing
from geo_radar.gis.dem.names import file_name, is_archive, is_local, member_name, members, shown
from geo_radar.gis.dem.opening import why_unreadable
from geo_radar.gis.results.folder import SUMMARY

_TILE_ENDINGS = (".tif", ".tiff", ".hgt", ".dt0", ".dt1", ".dt2", ".asc", ".img", ".dem", ".bil", ".flt")
# Files with these endings are often something else, so one that does not open is no error.
_LIKELY_ENDINGS = (".xyz", ".nc", ".grd", ".sdat", ".bt", ".ers", ".rst", ".bsq", "hdr.adf")
_POSSIBLE_ENDINGS = (".txt", ".csv", ".dat", ".gpkg", ".jp2", ".png", ".vrt")
_UNREAD_ARCHIVES = (".7z", ".rar", ".bz2", ".xz")
_UNFINISHED = (".part", ".crdownload")
_DEEPEST_NESTING = 4


class Found(NamedTuple):
    """A ``sure`` file must open and fit. Any other is left out, with a warning, if it does not."""

    name: str
    sure: bool


def holds_tiles(name: str) -> bool:
    """Whether it is a folder or an archive, and not one raster."""
    folder = is_local(name) and Path(name).is_dir() and not (Path(name) / "hdr.adf").exists()
    return folder or is_archive(name)


def unpacked(name: str) -> str:
    """Return the name under which GDAL reads a gzipped raster."""
    if not file_name(name).lower().endswith(".gz") or name.startswith("/vsigzip/"):
        return name
    set_gdal_config("CPL_VSIL_GZIP_WRITE_PROPERTIES", "NO")  # else GDAL leaves a file beside it
    return f"/vsigzip/{name}"


def find_tiles(name: str, label: str, note: Callable[[str], None]) -> tuple[list[Found], list[str]]:
    """Return the likely tiles, and the files to try if there are none."""
    try:
        files = list(_files(name, note))
    except OSError as error:
        raise why_unreadable(name, label, str(error)) from None
    if unread := [shown(file) for file, _ in files if file.lower().endswith(_UNREAD_ARCHIVES + _UNFINISHED)]:
        note(
            f"{label} holds archives or unfinished downloads that are not read: {listing(unread, 3)}. Unpack them."
        )
    # A download that was unpacked beside its archive counts once.
    loose = {_plain_name(file) for file, depth in files if not depth}
    files = [(file, depth) for file, depth in files if not depth or _plain_name(file) not in loose]
    tiles = [
        Found(
            unpacked(file),
            _plain_name(file).endswith(_TILE_ENDINGS) and (not depth or ".hgt" in file.lower()),
        )
        for file, depth in files
        if _plain_name(file).endswith(_TILE_ENDINGS + _LIKELY_ENDINGS)
    ]
    return tiles, [unpacked(file) for file, _ in files if _plain_name(file).endswith(_POSSIBLE_ENDINGS)]


def no_tiles(label: str) -> InputError:
    endings = ", ".join(_TILE_ENDINGS + _LIKELY_ENDINGS[:-1])
    return InputError(
        f"{label} holds no tiles. Tiles end in {endings}, and may lie in zip, tar or gzip files."
    )


def _plain_name(name: str) -> str:
    return file_name(name).lower().removesuffix(".gz")


def _files(holder: str, note: Callable[[str], None], depth: int = 0) -> Iterator[tuple[str, int]]:
    """Yield each file, and how many times it is packed within the DEM."""
    if is_archive(holder):
        if holder.lower().endswith("gz"):
            set_gdal_config("CPL_VSIL_GZIP_WRITE_PROPERTIES", "NO")
        inside = members(holder)
        names = [member_name(holder, member) for member in _ordinary(inside)]
    else:
        inside = [
            path.relative_to(holder).as_posix() for path in sorted(Path(holder).rglob("*")) if path.is_file()
        ]
        names = [str(Path(holder, member)) for member in _ordinary(inside)]
    for name in names:
        if not is_archive(name):
            yield name, depth + name.lower().endswith(".gz")
            continue
        try:
            if depth == _DEEPEST_NESTING:
                raise OSError("it is nested too deeply")
            yield from _files(name, note, depth + 1)
        except OSError as error:
            note(
                f"The archive {shown(name)} among the DEM's tiles is damaged or cut short ({error}), and is left "
                "out. Download it again."
            )


def _ordinary(files: list[str]) -> Iterator[str]:
    """Skip hidden files, and the results of tools other than ``download-dem``."""
    present = set(map(PurePosixPath, files))
    for file in map(PurePosixPath, files):
        hidden = any(part.startswith(".") or part == "__MACOSX" for part in file.parts)
        result = file.name != "dem.tif" and {file.with_name(SUMMARY), file.with_suffix(".qml")} <= present
        if not (hidden or result):
            yield str(file)
