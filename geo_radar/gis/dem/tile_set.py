"""Finds the height tiles in a folder or zip, and checks that they belong together."""

import re
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import rasterio
from pyproj import CRS
from rasterio.enums import ColorInterp, MaskFlags
from rasterio.errors import RasterioError

from geo_radar.errors import InputError, listing
from geo_radar.gis.crs import HEIGHT_UNITS_M
from geo_radar.gis.results.folder import SUMMARY

_SUFFIXES = (
    ".tif",
    ".tiff",
    ".hgt",
    ".hgt.zip",
    ".dt0",
    ".dt1",
    ".dt2",
    ".asc",
    ".img",
    ".dem",
    ".bil",
    ".flt",
)
# The quality layers that come with each tile of ASTER GDEM, AW3D30 and the Copernicus DEM.
_COMPANION = re.compile(r"_(num|msk|stk|edm|flm|hem|wbm)$")


@dataclass(frozen=True)
class Tile:
    name: str
    profile: dict
    unit: str
    scale: float
    offset: float
    mask_band: str  # as a VRT names it; blank if there is none


def tile_names(path: Path) -> list[str]:
    """Return names that GDAL opens."""
    if path.is_dir():
        files = (file for file in sorted(path.rglob("*")) if _is_tile(file.relative_to(path)))
        names = [str(file.absolute()) for file in files if file.is_file() and not _is_result(file)]
    else:
        with zipfile.ZipFile(path) as archive:
            # Some Windows programs store backslashes, which GDAL lists as slashes.
            members = sorted(name.replace("\\", "/") for name in archive.namelist())
        names = [f"/vsizip/{path.absolute().as_posix()}/{name}" for name in members if _is_tile(Path(name))]
    if not names:
        raise InputError(f"The DEM {path} holds no tiles. Tiles end in {', '.join(_SUFFIXES)}.")
    stems = {name: Path(name).stem.lower() for name in names}
    heights = {stem[:-4] for stem in stems.values() if stem.endswith(("_dem", "_dsm"))}
    return [name for name, stem in stems.items() if not (_COMPANION.search(stem) and stem[:-4] in heights)]


def _is_tile(member: Path) -> bool:
    hidden = any(part.startswith(".") for part in member.parts)
    return member.name.lower().endswith(_SUFFIXES) and not hidden


def _is_result(file: Path) -> bool:
    return file.with_name(SUMMARY).exists() and file.with_suffix(".qml").exists()


def height_tiles(names: list[str], note: Callable[[str], None]) -> list[Tile]:
    """Return the tiles that hold heights, which share a CRS and a unit."""
    tiles = [_inspect(name) for name in names]
    pictures = [tile for tile in tiles if tile.profile["dtype"] == "uint8"]
    if len(pictures) == len(tiles):
        pictures = [tile for tile in tiles if tile.profile["count"] >= 3]
    if len(pictures) == len(tiles):
        raise InputError(f"The DEM tile {names[0]} is a colour image. Give tiles whose values are heights.")
    if pictures:
        left_out = listing([tile.name for tile in pictures], 3)
        note(
            f"8-bit rasters among the DEM's tiles are taken for pictures or masks, and left out: {left_out}."
        )
        tiles = [tile for tile in tiles if tile not in pictures]
    for tile in tiles:
        _check_fit(tile, tiles[0])
    return tiles


def _inspect(name: str) -> Tile:
    try:
        with rasterio.open(name) as raster:
            unit, scale, offset = raster.units[0] or "", raster.scales[0], raster.offsets[0]
            return Tile(name, raster.meta, unit, scale, offset, _mask_band(raster))
    except RasterioError as error:
        raise InputError(f"The DEM tile {name} cannot be read: {error}. Replace or remove it.") from None


def _mask_band(raster: Any) -> str:
    if ColorInterp.alpha in raster.colorinterp[1:]:
        return str(raster.colorinterp.index(ColorInterp.alpha, 1) + 1)
    return "mask,1" if MaskFlags.per_dataset in raster.mask_flag_enums[0] else ""


def _check_fit(tile: Tile, first: Tile) -> None:
    a, b, _, d, e, _ = tile.profile["transform"][:6]
    if b or d or a < 0 or e > 0:
        raise InputError(
            f"The DEM tile {tile.name} is not north-up, so it cannot be joined. Merge the tiles with gdalwarp."
        )
    if not _same_crs(first.profile["crs"], tile.profile["crs"]):
        raise InputError(
            f"The DEM tiles {first.name} and {tile.name} have different CRS. Merge them with gdalwarp."
        )
    if len({round(HEIGHT_UNITS_M.get(one.unit.strip().lower(), 1.0), 4) for one in (first, tile)}) > 1:
        raise InputError(
            f"The DEM tile {tile.name} is in {tile.unit or 'metres'}, and {first.name} in "
            f"{first.unit or 'metres'}. Convert them to one unit."
        )


def _same_crs(one: Any, other: Any) -> bool:
    """Formats spell one CRS in several ways, and its order of axes means nothing to a raster."""
    if one == other or not one or not other:
        return bool(one == other)
    code = one.to_epsg()
    return CRS(one.to_wkt()).equals(other.to_wkt(), ignore_axis_order=True) or (
        code is not None and code == other.to_epsg()
    )
