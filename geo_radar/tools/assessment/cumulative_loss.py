"""The cumulative loss: with the existing farms alone, and with the proposal too."""

import math
from collections import Counter
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass

import numpy as np

from geo_radar.gis.results.raster import Raster, RasterWriter
from geo_radar.models.terrain.surface import Surface
from geo_radar.models.wind.walls import RadarWalls
from geo_radar.runtime.job import Job
from geo_radar.runtime.progress import Progress
from geo_radar.study.coverage_map import CoverageMap, cell_area_km2, choose_canvas
from geo_radar.study.floor_map import Canvas, FloorMap
from geo_radar.study.radars import Radars

DEFAULT_ALTITUDES_AGL_M = [100.0, 300.0, 600.0, 1000.0, 2000.0]
_MOST_VIEWED_CELLS = 2_000_000  # summed over the radars
_LEAST_CELLS_ACROSS = 200


@dataclass(frozen=True)
class Loss:
    """``added`` is the proposal's part of ``total``, if some farms exist already.

    ``by_altitude`` holds the summary's rows. ``percent`` is what each (radar, farm) takes of that radar.
    """

    total: Raster
    added: Raster | None
    by_altitude: list[dict[str, float]]
    percent: Mapping[tuple[int, int], float]


@dataclass(frozen=True)
class Airspace:
    """Where the loss counts: at these altitudes, within each radar's reach, on these cells if any are chosen."""

    altitudes_m: list[float]
    height_ref: str
    reach_m: np.ndarray
    cell_km: float | None
    grid_crs: str | None


def map_loss(
    surface: Surface,
    radars: Radars,
    walls: Mapping[int, RadarWalls],
    existing: frozenset[int],
    airspace: Airspace,
    job: Job,
    progress: Progress,
) -> Loss:
    altitudes_m, height_ref, reach_m = airspace.altitudes_m, airspace.height_ref, airspace.reach_m
    canvas = _canvas(surface, radars, airspace)
    floors = FloorMap(surface, radars, reach_m, canvas, job, progress.part(0, 0.3))
    coverage = CoverageMap(floors, reach_m, walls, altitudes_m, height_ref == "agl", existing)
    bands = [f"{altitude_m:g} m {height_ref}" for altitude_m in altitudes_m]
    sums = np.zeros((4, len(bands)))
    taken: Counter[tuple[int, int]] = Counter()
    performed: Counter[int] = Counter()
    with ExitStack() as stack:
        writers = [
            stack.enter_context(RasterWriter(job, canvas.grid, bands, tags={"height_ref": height_ref}))
            for _ in range(2 if existing else 1)
        ]
        for tile in coverage.tiles(job, progress.part(0.3, 1, "Mapping the loss")):
            added = tile.loss - tile.existing_loss
            for writer, values in zip(writers, (tile.loss, added), strict=False):
                writer.write(tile.window, values)
            fields = (tile.performance + tile.loss, tile.existing_loss, tile.loss, added > 1e-6)
            area_km2 = cell_area_km2(canvas.grid, tile.window)[:, 0]
            sums += [np.nansum(values, axis=2, dtype=float) @ area_km2 for values in fields]
            taken.update(tile.taken_km2)
            performed.update(tile.performed_km2)
    rows = [
        _row(altitude_m, *figures) for altitude_m, figures in zip(altitudes_m, sums.T.tolist(), strict=True)
    ]
    percent = {pair: 100 * lost / (performed[pair[0]] or 1) for pair, lost in taken.items()}
    return Loss(writers[0].raster, writers[1].raster if existing else None, rows, percent)


def _row(altitude_m: float, clear: float, before: float, after: float, touched: float) -> dict[str, float]:
    shares = {"existing_percent": before, "with_proposal_percent": after, "added_percent": after - before}
    return {
        "altitude_m": altitude_m,
        "performance_km2": round(clear, 3),
        **{name: round(100 * lost / (clear or 1), 5) for name, lost in shares.items()},
        "added_area_km2": round(touched, 3),
    }


def _canvas(surface: Surface, radars: Radars, airspace: Airspace) -> Canvas:
    """Unless the user sets the cell, a large map is sampled on blocks of the DEM's cells."""
    canvas = choose_canvas(surface, radars, airspace.reach_m, airspace.cell_km, airspace.grid_crs)
    if canvas.on_dem is None:
        return canvas
    grid, window = surface.terrain.grid, canvas.on_dem
    views = [
        grid.clip(grid.window_within(antenna.lon, antenna.lat, float(reach))).cells
        for antenna, reach in zip(radars.antennas, airspace.reach_m, strict=True)
    ]
    step = min(math.sqrt(sum(views) / _MOST_VIEWED_CELLS), math.sqrt(max(views)) / _LEAST_CELLS_ACROSS)
    step = min(round(step), *window.shape)
    if step <= 1:
        return canvas
    rows, columns = (size // step * step for size in window.shape)
    return Canvas(
        grid.part(window._replace(bottom=window.top + rows, right=window.left + columns), (step, step))
    )
