"""The terrain as rays meet it, in patches that fit in memory."""

from __future__ import annotations

import threading
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np

from geo_radar.gis.dem.terrain import Terrain
from geo_radar.gis.grid import Window
from geo_radar.models.terrain.earth import Earth
from geo_radar.models.terrain.march import BLOCK, block_peaks
from geo_radar.runtime.progress import Progress
from geo_radar.runtime.workers import Workers

MAX_HELD_CELLS = 100_000_000
_STRIP_CELLS = 2_000_000  # checked for voids while they are still in the processor's cache


@dataclass(frozen=True)
class Patch:
    """Heights of a window, and the highest of them in each block, by which rays skip low ground."""

    window: Window
    heights: np.ndarray
    peaks: np.ndarray


class Surface:
    """Terrain, the earth's curve and the clutter on the ground. Threads may share one."""

    def __init__(
        self, terrain: Terrain, earth: Earth, clutter_m: float = 0.0, held: Window | None = None
    ) -> None:
        self.terrain = terrain
        self.earth = earth
        self.clutter_m = clutter_m
        self._held_window = held
        self._held: Patch | None = None
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return Surface, (self.terrain, self.earth, self.clutter_m, self._held_window)

    def hold(self, windows: Iterable[Window], workers: Workers, progress: Progress) -> None:
        """Read these windows once and keep them, if they fit in memory and lie close enough together."""
        wanted = [self._useful(window.grown(2)) for window in windows]
        if wanted:
            whole = Window.enclosing(wanted)
            if whole.cells <= min(MAX_HELD_CELLS, 4 * sum(window.cells for window in wanted)):
                self._held_window, self._held = whole, self._read(whole, workers, progress)

    def is_held(self, window: Window) -> bool:
        return self._held_window is not None and self._held_window.contains(self._useful(window))

    def cells_to_read(self, window: Window) -> int:
        return 0 if self.is_held(window) else self._useful(window).cells

    def patch(self, window: Window) -> Patch:
        """Return a patch that covers the window. Past a patch's edge, the terrain is as at that edge."""
        if self._held_window is None or not self.is_held(window):
            return self._read(self._useful(window), Workers(), Progress())
        with self._lock:
            if self._held is None:
                self._held = self._read(self._held_window, Workers(), Progress())
            return self._held

    def heights(self, window: Window) -> np.ndarray:
        """Return the heights of exactly this window. Do not change them."""
        if self._held and self._held.window.contains(window):
            return self._held.heights[window.inside(self._held.window)]
        return self.terrain.heights(window)

    def _useful(self, window: Window) -> Window:
        """From two cells outside the DEM on, nothing changes any more."""

        def span(start: int, stop: int, size: int) -> tuple[int, int]:
            start = min(max(start, -3), size + 1)
            return start, max(min(stop, size + 3), start + 2)

        grid = self.terrain.grid
        top, bottom = span(window.top, window.bottom, grid.shape[0])
        left, right = (window.left, window.right) if grid.wrap_columns else span(*window[1::2], grid.shape[1])
        return Window(top, left, bottom, right)

    def _read(self, window: Window, workers: Workers, progress: Progress) -> Patch:
        rows, columns = window.shape
        heights = np.empty(window.shape, np.float32)
        peaks = np.empty((-(-(rows - 1) // BLOCK), -(-(columns - 1) // BLOCK)), np.float32)
        strip_rows = max(_STRIP_CELLS // columns // 256, 1) * 256
        # Strips end where the file's blocks do, so that none is decoded twice.
        aligned = window._replace(top=window.top - window.top % 256)
        strips = [strip.overlap(window) for strip in aligned.tiles(strip_rows, columns)]

        def read(strip: Window) -> None:
            self.terrain.heights(strip, heights[strip.inside(window)])

        def find_peaks(first: int) -> None:
            block_peaks(heights, peaks, first, first + 64, np.empty(columns, np.float32))

        # numba takes half a second to load its first kernel, which it can do while GDAL reads.
        with ThreadPoolExecutor(1) as loading:
            if len(strips) > 1:
                loading.submit(find_peaks, len(peaks))  # of no rows
            workers.map(read, strips, progress.part(0, 0.8))
        workers.map(find_peaks, range(0, len(peaks), 64), progress.part(0.8, 1))
        return Patch(window, heights, peaks)
