"""Fetches the tiles that a run needs, and opens them as one DEM."""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlsplit

import numpy as np
from affine import Affine
from numpy.typing import ArrayLike

from geo_radar.errors import InputError, counted, listing
from geo_radar.gis.crs import WGS84
from geo_radar.gis.dem.copernicus.area import Bounds, Patch, Square, cover
from geo_radar.gis.dem.copernicus.as_vrt import write_vrt
from geo_radar.gis.dem.copernicus.store import Store, column_width, likely_size
from geo_radar.gis.dem.digest import combined
from geo_radar.gis.dem.labels import Labels
from geo_radar.gis.dem.mosaic import Mosaic, Piece, Place
from geo_radar.gis.dem.opening import Handles
from geo_radar.gis.dem.products import copernicus
from geo_radar.gis.dem.source import Dem
from geo_radar.gis.dem.tile import Heights, Reading, Tile
from geo_radar.gis.grid import Grid, Window
from geo_radar.runtime.progress import Progress


class Fetched(NamedTuple):
    square: Square
    resolution_m: int
    path: Path
    sha256: str
    transform: Affine
    shape: tuple[int, int]


@dataclass(frozen=True)
class Copernicus:
    """The tiles of a run. Another process that opens it fetches those that it reads and does not find."""

    resolution_m: int
    url: str | None
    bounds: Bounds
    tiles: tuple[Fetched, ...]
    sea: tuple[Square, ...]

    @property
    def name(self) -> str:
        return f"copernicus-{self.resolution_m}"

    def open(self, note: Callable[[str], None]) -> Dem:
        if coarse := [tile.square for tile in self.tiles if tile.resolution_m != self.resolution_m]:
            note(
                f"The Copernicus DEM of 30 m is withheld for {listing(coarse)}, so its tiles of 90 m are used there. "
                "Narrow ridges may be too low."
            )
        product = copernicus(*sorted({tile.resolution_m for tile in self.tiles}) or [self.resolution_m])
        labels = Labels(
            WGS84, vertical_datum=product.vertical_datum, attribution=product.attribution, level_sea=True
        )
        grid = self._grid()
        pieces = self._pieces(grid, Reading(self.name, note, unit="m"), labels)
        digest = combined([tile.sha256 for tile in self.tiles])
        files = {
            "sha256": digest,
            "sha256_covers": f"all of {counted(len(self.tiles), 'tile')}",
            "tiles": [tile.path.name for tile in self.tiles],
        }
        return Dem(Mosaic(self.name, grid.transform, grid.shape, labels, pieces), grid, "m", files.copy)

    def as_file(self, dem: Dem) -> Path:
        assert isinstance(dem.heights, Mosaic)
        return write_vrt(dem.heights, Store(self.url).folder)

    def _grid(self) -> "_FetchedGrid":
        """The cells of the finest tile, over the bounds."""
        step = self.resolution_m / 30 / 3600
        width = step * min(map(column_width, self.sea), default=1)
        transforms = [tile.transform for tile in self.tiles] or [
            Affine(width, 0, -width / 2, 0, -step, step / 2)
        ]
        finest = min(transforms, key=lambda transform: abs(transform.determinant))
        across, down = min(each.a for each in transforms), min(-each.e for each in transforms)
        west, south, east, north = np.add(
            self.bounds, np.multiply((across, down) * 2, (-2, -2, 2, 2))
        ).tolist()
        left, top = math.floor((west - finest.c) / across), math.floor((finest.f - north) / down)
        right, bottom = math.ceil((east - finest.c) / across), math.ceil((finest.f - south) / down)
        # No centre may lie beyond a pole.
        top = max(top, math.ceil((finest.f - 90) / down - 0.5 - 1e-6))
        bottom = min(bottom, math.floor((finest.f + 90) / down + 0.5 - 1e-6))
        transform = Affine(across, 0, finest.c + left * across, 0, -down, finest.f - top * down)
        squares = frozenset([*self.sea, *(tile.square for tile in self.tiles)])
        return _FetchedGrid(WGS84, transform, (bottom - top, min(right - left, round(360 / across))), squares)

    def _pieces(self, grid: Grid, reading: Reading, labels: Labels) -> list[Piece]:
        pieces = []
        for square in self.sea:
            # A square holds the centres on its western and northern edges.
            edges = square.west - 1e-9, square.south + 1 + 1e-9, 1, 1
            for window in (place.window for place in _places(grid, *edges)):
                sea = partial(_Sea, str(square), grid.transform, window.shape, labels)
                pieces.append(Piece(str(square), sea, Window(0, 0, *window.shape), Place.of(window)))
        for tile in sorted(self.tiles, key=lambda tile: -abs(tile.transform.determinant)):
            (rows, columns), own = tile.shape, tile.transform
            for place in _places(grid, own.c, own.f, own.a * columns, -own.e * rows):
                opener = partial(self._open_tile, tile, reading)
                pieces.append(Piece(tile.path.name, opener, Window(0, 0, rows, columns), place.snapped()))
        return pieces

    def _open_tile(self, tile: Fetched, reading: Reading) -> Heights:
        if tile.path.exists():
            return Tile(str(tile.path), reading)
        store, key = Store(self.url), (tile.square, tile.resolution_m)
        if not store.digest(*key):
            store.fetch(dict([key]), Progress())
            store.trim([store.path(each.square, each.resolution_m) for each in self.tiles])
        if store.digest(*key) != tile.sha256:
            raise InputError(
                f"The tile {store.path(*key)} is not the one that this run began with. Delete it, and run again."
            )
        return Tile(str(store.path(*key)), reading)


def download(resolution_m: int, url: str | None, patches: Sequence[Patch], progress: Progress) -> Copernicus:
    """Say how much has to be fetched for the patches, and fetch it."""
    store, (squares, bounds) = Store(url), cover(patches)
    tiles = _choose_tiles(store, squares, resolution_m, progress)
    store.check_room(tiles)
    digests = {}
    for square, resolution in tiles.items():
        progress.check()
        digests[square] = store.digest(square, resolution)
    if wanted := {square: tiles[square] for square in tiles if not digests[square]}:
        host = urlsplit(store.url.replace("{resolution}", str(resolution_m))).netloc
        progress.tell(
            f"Downloading {counted(len(wanted), 'tile')} of the Copernicus DEM from {host}: {likely_size(wanted)}."
        )
        try:
            store.fetch(wanted, progress)
        finally:
            store.trim([store.path(*key) for key in tiles.items()])
    fetched = []
    for key in tiles.items():
        with Handles().borrow(str(path := store.path(*key)), f"The DEM tile {path}") as raster, raster:
            digest = digests[key[0]] or store.digest(*key) or ""
            fetched.append(Fetched(*key, path, digest, raster.transform, raster.shape))
    return Copernicus(resolution_m, url, bounds, tuple(fetched), tuple(sorted(squares - set(tiles))))


def _choose_tiles(
    store: Store, squares: Collection[Square], resolution_m: int, progress: Progress
) -> dict[Square, int]:
    """A square is sea only if the list of 90 m lacks it: that of 30 m also lacks some land."""
    tiles = {square: resolution_m for square in squares if store.path(square, resolution_m).exists()}
    for resolution in sorted({resolution_m, 90}):
        if undecided := [square for square in squares if square not in tiles]:
            listed = store.listed(resolution, progress)
            tiles |= {square: resolution for square in undecided if square.tile_name(resolution) in listed}
    return dict(sorted(tiles.items()))


def _places(grid: Grid, west: float, north: float, width: float, height: float) -> list[Place]:
    """Return where a box in degrees lies on the grid: twice, if it is on the seam of one round a pole."""
    across, _, left, _, down, top = grid.transform[:6]
    places = (
        Place((west + turn - left) / across, (north - top) / down, width / across, height / -down)
        for turn in (-360, 0, 360)
    )
    return [place for place in places if place.window.grown(2).overlap(grid.window).cells]


@dataclass
class _Sea:
    name: str
    transform: Affine
    shape: tuple[int, int]
    labels: Labels

    def read_into(self, heights: np.ndarray, window: Window) -> float:
        heights[:] = 0.0
        return 0.0


@dataclass(frozen=True)
class _FetchedGrid(Grid):
    """A site in a corner that was not fetched is outside the DEM, and not on a void."""

    squares: frozenset[Square] = frozenset()

    @cached_property
    def _fetched(self) -> np.ndarray:
        fetched = np.zeros((360, 180), bool)
        fetched[tuple(np.add(list(self.squares), (180, 90)).T)] = True
        return fetched

    def holds(self, lon: ArrayLike, lat: ArrayLike) -> np.ndarray:
        west, south = (np.floor(np.nan_to_num(axis, posinf=0, neginf=0)).astype(int) for axis in (lon, lat))
        return super().holds(lon, lat) & self._fetched[(west + 180) % 360, (south + 90).clip(0, 179)]
