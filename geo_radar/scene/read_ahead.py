"""Reads a DEM before the sites are known, if they are likely to need most of it."""

import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from geo_radar.parallel import POLL_S, Workers
from geo_radar.progress import Progress
from geo_radar.terrain.surface import Surface

_LEAST_CELLS = 4_000_000  # a smaller DEM is read in no time


@contextmanager
def reading_ahead(surface: Surface, range_m: float, workers: Workers, progress: Progress) -> Iterator[None]:
    """Hold the whole DEM while the block runs, if a radar in its middle would reach half of it."""
    terrain, grid = surface.terrain, surface.terrain.grid
    lon, lat = map(float, grid.lonlat(grid.shape[0] / 2, grid.shape[1] / 2))
    reached_cells = grid.clip(grid.window_within(lon, lat, range_m)).cells
    if not (_LEAST_CELLS <= grid.window.cells <= 2 * reached_cells and Path(terrain.source).exists()):
        yield
        return
    reading = replace(progress.part(0, 1, "Reading the DEM"), stop=threading.Event())
    terrain.listen(lambda note: None)  # for now, so that warnings keep their order
    with ThreadPoolExecutor(1) as reader:
        # Its errors are dropped: a fault in a part that is needed is met again.
        read = reader.submit(surface.hold, [grid.window.grown(1)], workers, reading)
        try:
            yield
            while not wait([read], POLL_S).done:
                progress.check()
        finally:
            reading.stop.set()
    terrain.listen(progress.warn)
