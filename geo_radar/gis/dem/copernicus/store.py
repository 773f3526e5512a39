"""The cache of whole tiles and of the lists of tiles. Each mirror has a folder of its own in it."""

import hashlib
import os
import re
import shutil
from collections.abc import Collection, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path

from geo_radar.errors import InputError
from geo_radar.gis.dem.copernicus.area import Square
from geo_radar.gis.dem.copernicus.fetching import BadAnswer, Transfer, fetch_all, no_room
from geo_radar.gis.dem.digest import file_digest
from geo_radar.gis.dem.opening import Handles, Unreadable
from geo_radar.runtime.cache import cache_folder
from geo_radar.runtime.drafts import draft_name, rename
from geo_radar.runtime.progress import Progress

FORMAT_VERSION = 1
PUBLIC_URL = "https://copernicus-dem-{resolution}m.s3.amazonaws.com"
_LIMIT_VARIABLE, _LIMIT_GB = "GEO_RADAR_TERRAIN_GB", 10.0
_TILE_NAME = re.compile(r"Copernicus_DSM_COG_\d\d_[NS]\d\d_00_[EW]\d\d\d_00_DEM")
_TILE_BYTES = {30: 35e6, 90: 3e6}  # of a tile of land below 50 degrees
_COLUMN_WIDTHS = {85: 10, 80: 5, 70: 3, 60: 2, 50: 1.5, 0: 1}  # in row heights, from each latitude on
_LIST_BYTES = 1e6

Tiles = Mapping[Square, int]  # the resolution of each square's tile


def column_width(square: Square) -> float:
    latitude = abs(square.south + 0.5)
    return next(width for start, width in _COLUMN_WIDTHS.items() if latitude > start)


def likely_bytes(tiles: Tiles) -> float:
    return sum(_TILE_BYTES[resolution_m] / column_width(square) for square, resolution_m in tiles.items())


def likely_size(tiles: Tiles) -> str:
    return f"about {max(likely_bytes(tiles) / 1e6, 1):,.0f} MB"


def limit_bytes() -> float:
    try:
        return float(os.environ.get(_LIMIT_VARIABLE) or _LIMIT_GB) * 1e9
    except ValueError:
        raise InputError(
            f"The environment variable {_LIMIT_VARIABLE} is no number. Give gigabytes, as 10."
        ) from None


class Store:
    """Files appear whole, so runs can share it. A tile's digest lies beside it, and is touched at each use."""

    def __init__(self, url: str | None) -> None:
        self.url = (url or PUBLIC_URL).strip().rstrip("/")
        if not re.fullmatch(
            r"(?i)https?://(\[[\da-f:]+\]|[\w.{}-]+)(:\d{1,5})?(/[!-~]*)?", self.url, re.ASCII
        ):
            raise InputError(
                "The option terrain_url (--terrain-url) is no plain web address. Give one such as "
                "https://mirror.example/copernicus-{resolution}, without a password."
            )
        self._root = cache_folder().absolute() / f"geo-radar-terrain-{FORMAT_VERSION}"
        self.folder = self._root / hashlib.sha256(self.url.encode()).hexdigest()[:16]

    def path(self, square: Square, resolution_m: int) -> Path:
        return self.folder / f"{square.tile_name(resolution_m)}.tif"

    def digest(self, square: Square, resolution_m: int) -> str | None:
        """Return a tile's SHA-256, or None if it is not here as it arrived."""
        tile = self.path(square, resolution_m)
        with suppress(OSError, ValueError):
            if (digest := file_digest(tile)) == tile.with_suffix(".sha256").read_text("ascii"):
                with suppress(OSError):
                    os.utime(tile.with_suffix(".sha256"))
                return digest
        return None

    def listed(self, resolution_m: int, progress: Progress) -> set[str]:
        """Return the names of the tiles that the server has."""
        file = self.folder / f"tileList-{resolution_m}.txt"
        with suppress(OSError, BadAnswer):
            return _names(file, resolution_m)
        keep = partial(_keep_list, file, resolution_m)
        transfer = Transfer(self._address(resolution_m, "tileList.txt"), self._draft(file), keep, _LIST_BYTES)
        try:
            fetch_all([transfer], "the list of terrain tiles", progress.quiet())
        finally:
            with suppress(OSError):
                transfer.draft.unlink()
        return _names(file, resolution_m)

    def fetch(self, tiles: Tiles, progress: Progress) -> None:
        transfers = []
        for square, resolution_m in tiles.items():
            file = self.path(square, resolution_m)
            url, draft = self._address(resolution_m, f"{file.stem}/{file.name}"), self._draft(file)
            # A copy, since the run that began it may still be at work.
            with suppress(OSError, ValueError):
                shutil.copyfile(max(_drafts(file), key=lambda begun: begun.stat().st_size), draft)
            keep, is_here = partial(_keep_tile, file, square), partial(self.digest, square, resolution_m)
            transfers.append(Transfer(url, draft, keep, likely_bytes({square: resolution_m}), is_here))
        fetch_all(transfers, f"terrain, {likely_size(tiles)}", progress)

    def check_room(self, tiles: Tiles) -> None:
        if (needed := likely_bytes(tiles)) > (limit := limit_bytes()):
            raise InputError(
                f"This run needs {len(tiles):,} terrain tiles, about {needed / 1e9:,.2g} GB, and the cache is limited "
                f"to {limit / 1e9:g} GB. Clip the layers to the study, shorten the ranges, use copernicus-90, or set "
                f"the environment variable {_LIMIT_VARIABLE} higher."
            )

    def trim(self, in_use: Collection[Path]) -> None:
        """Remove the tiles that have gone unused the longest, until the rest fit."""
        entries, room = [], limit_bytes()
        for file in [*self._root.glob("*/*.tif"), *self._root.glob("*/*.part")]:
            with suppress(OSError):
                used = mark if (mark := file.with_suffix(".sha256")).exists() else file
                entries.append((file in in_use, used.stat().st_mtime, file.stat().st_size, file))
        for needed, _, size, file in sorted(entries, reverse=True):
            room -= size
            if room < 0 and not needed:
                with suppress(OSError):
                    file.unlink()
                    file.with_suffix(".sha256").unlink()

    def _address(self, resolution_m: int, path: str) -> str:
        return f"{self.url.replace('{resolution}', str(resolution_m))}/{path}"

    def _draft(self, file: Path) -> Path:
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise no_room(self.folder, error) from None
        return self.folder / draft_name(f"{file.stem}.", ".part")


def _drafts(file: Path) -> list[Path]:
    return list(file.parent.glob(f"{file.stem}.*.part"))


def _names(file: Path, resolution_m: int) -> set[str]:
    """A list that is empty, cut or of another set would turn land into sea."""
    names = file.read_bytes().decode("utf-8-sig", "replace").split()
    own = Square(0, 0).tile_name(resolution_m).partition("N00")[0]
    if not all(map(_TILE_NAME.fullmatch, names)) or not any(name.startswith(own) for name in names):
        raise BadAnswer(f"it is no whole list of the tiles of {resolution_m} m")
    return set(names)


def _keep_list(file: Path, resolution_m: int, draft: Path) -> None:
    _names(draft, resolution_m)
    rename(draft, file)


def _keep_tile(file: Path, square: Square, draft: Path) -> None:
    _check_tile(draft, square)
    digest = file_digest(draft)
    # Renamed too, so that another run never reads half a digest. A kill leaves it to ``trim``.
    mark = file.with_name(draft_name(suffix=".part"))
    mark.write_text(digest, "ascii")
    rename(mark, file.with_suffix(".sha256"))
    rename(draft, file)
    for begun in _drafts(file):
        with suppress(OSError):
            begun.unlink()


def _check_tile(draft: Path, square: Square) -> None:
    with draft.open("rb") as stream:
        if stream.read(2) not in (b"II", b"MM"):  # GDAL would follow the links in other formats
            raise BadAnswer("it is no GeoTIFF")
    try:
        with Handles().borrow(str(draft), "") as raster, raster:
            west, south, east, north = raster.bounds
            raster.read(1)
    except Unreadable:
        raise BadAnswer("it is damaged or cut short") from None
    corners = west - square.west, south - square.south, east - square.west - 1, north - square.south - 1
    if max(map(abs, corners)) > 0.1:
        raise BadAnswer(f"it does not cover the degree square {square}")
