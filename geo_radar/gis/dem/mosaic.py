"""Makes one raster of many tiles, and knows where tiles are missing."""

import math
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from affine import Affine

from geo_radar.gis.dem.labels import Labels
from geo_radar.gis.dem.resample import resample, source_span
from geo_radar.gis.dem.tile import Heights, make_room_for_strips
from geo_radar.gis.grid import Window


class Place(NamedTuple):
    """A rectangle in a mosaic's cells, counted from its corner."""

    left: float
    top: float
    width: float
    height: float

    @staticmethod
    def of(window: Window) -> "Place":
        return Place(window.left, window.top, *window.shape[::-1])

    def snapped(self) -> "Place":
        return Place(*(round(value) if abs(value - round(value)) < 1e-3 else value for value in self))

    @property
    def window(self) -> Window:
        """The cells whose centres it holds."""
        edges = self.top, self.left, self.top + self.height, self.left + self.width
        return Window(*(math.floor(edge + 0.5) for edge in edges))


@dataclass(frozen=True)
class Piece:
    """The part ``crop`` of a tile, stretched over ``place``. ``open`` gives None for a tile that is lost."""

    name: str
    open: Callable[[], Heights | None]
    crop: Window
    place: Place
    south_up: bool = False

    @property
    def fits(self) -> bool:
        """Whether its cells are the mosaic's."""
        return self.place == (round(self.place.left), round(self.place.top), *self.crop.shape[::-1])

    @property
    def steps(self) -> tuple[float, float]:
        """Its rows and its columns to one of the mosaic's."""
        return self.crop.shape[0] / self.place.height, self.crop.shape[1] / self.place.width

    @property
    def reach(self) -> Window:
        """Tiles of two cell sizes, with centres on the same lines, leave a gap of under half the larger cell."""
        if self.fits:
            return self.place.window
        left, top, width, height = self.place
        down, across = (max(1 / step - 1, 0) / 2 for step in self.steps)
        edges = top - down, left - across, top + height + down, left + width + across
        return Window(*(math.floor(edge + 0.5) for edge in edges))


class Mosaic:
    """Later pieces lie on top. Each is opened when it is first read."""

    def __init__(
        self, name: str, transform: Affine, shape: tuple[int, int], labels: Labels, pieces: Sequence[Piece]
    ) -> None:
        self.name, self.transform, self.shape, self.labels = name, transform, shape, labels
        self.pieces = pieces
        self._reaches = np.array([piece.reach for piece in pieces]).reshape(-1, 4)
        self._opened: dict[int, Heights | None] = {}
        self._lock = threading.Lock()
        make_room_for_strips(shape[1], 4)

    def tile(self, index: int) -> Heights | None:
        with self._lock:
            if index not in self._opened:
                self._opened[index] = self.pieces[index].open()
            return self._opened[index]

    @property
    def opened(self) -> list[Heights]:
        with self._lock:
            return [tile for _, tile in sorted(self._opened.items()) if tile]

    def has_tile(self, window: Window) -> bool:
        for index in self._under(window):
            piece, tile = self.pieces[index], self.tile(index)
            if isinstance(tile, Mosaic) and piece.fits:
                own = piece.place.window
                tile = (
                    tile
                    if tile.has_tile(window.moved(piece.crop.top - own.top, piece.crop.left - own.left))
                    else None
                )
            if tile:
                return True
        return False

    def read_into(self, heights: np.ndarray, window: Window) -> float:
        heights[:] = np.nan
        for index in self._under(window):
            piece, tile = self.pieces[index], self.tile(index)
            if tile is None:
                continue
            shared = piece.reach.overlap(window)
            values, below = _read(piece, tile, shared), heights[shared.inside(window)]
            if not piece.fits:  # beyond its own edge, a piece only fills gaps
                rim = np.ones(shared.shape, bool)
                if (own := piece.place.window.overlap(shared)).cells:
                    rim[own.inside(shared)] = False
                values[rim & ~np.isnan(below)] = np.nan
            np.copyto(below, values, where=~np.isnan(values))
        return float(heights.min())

    def _under(self, window: Window) -> list[int]:
        starts, stops = self._reaches[:, :2], self._reaches[:, 2:]
        shared = np.minimum(stops, window[2:]) > np.maximum(starts, window[:2])
        return list(np.flatnonzero(shared.all(1)).tolist())


def _read(piece: Piece, tile: Heights, window: Window) -> np.ndarray:
    """Return a piece's heights in a window of the mosaic."""
    left, top, steps = piece.place.left, piece.place.top, piece.steps
    if piece.fits:
        return _read_cropped(piece, tile, window.moved(-round(top), -round(left)))
    starts = (window.top + 0.5 - top) * steps[0] - 0.5, (window.left + 0.5 - left) * steps[1] - 0.5
    rows, columns = map(source_span, starts, steps, window.shape, piece.crop.shape)
    heights = _read_cropped(piece, tile, Window(rows[0], columns[0], rows[1], columns[1]))
    for axis, first in enumerate((rows[0], columns[0])):
        start, count = starts[axis] - first, window.shape[axis]
        if steps[axis] == 1 and start == round(start):
            heights = heights.take(round(start) + np.arange(count), axis, mode="clip")
        else:
            heights = resample(heights, axis, start, steps[axis], count)
    return heights


def _read_cropped(piece: Piece, tile: Heights, window: Window) -> np.ndarray:
    window = window.moved(piece.crop.top, piece.crop.left)
    if piece.south_up:
        window = window._replace(top=tile.shape[0] - window.bottom, bottom=tile.shape[0] - window.top)
    if (held := window.overlap(Window(0, 0, *tile.shape))) == window:
        heights = np.empty(window.shape, np.float32)
        tile.read_into(heights, window)
    else:  # a VRT may ask for more than its tile has
        heights = np.full(window.shape, np.nan, np.float32)
        if held.cells:
            tile.read_into(heights[held.inside(window)], held)
    return heights[::-1] if piece.south_up else heights
