"""The least diffraction loss over the radars, on a raster, at several altitudes."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from geo_radar.gis.grid import Grid, Window
from geo_radar.gis.results.raster import RasterWriter
from geo_radar.gis.results.result import MapLayer
from geo_radar.gis.results.styles import CLEAR, raster_style
from geo_radar.models.terrain.exact_polar import exact_polar
from geo_radar.models.terrain.paths import Radio, path_loss_db
from geo_radar.models.terrain.profiles import bundles
from geo_radar.runtime.job import Job
from geo_radar.runtime.progress import Progress
from geo_radar.study.floor_map import FloorMap

MOST_STEPS = 3e9  # cells of the DEM crossed, over all paths: about half a minute of one core
_TILE = 256
_BROWNS = ("#fee391", "#fec44f", "#fe9929", "#cc4c02", "#662506")  # after ColorBrewer, by Cynthia Brewer


def affordable_grid(floors: FloorMap, altitudes: int, progress: Progress) -> Grid:
    """Every cell and altitude takes a whole profile, so a large map is sampled on blocks of cells."""
    grid, steps = floors.canvas.grid, 0.0
    for horizon in floors.horizons:
        site = horizon.antenna.lon, horizon.antenna.lat
        cells = grid.clip(grid.window_within(*site, horizon.reach_m)).cells
        steps += altitudes * cells * horizon.reach_m / 2 / min(floors.surface.terrain.grid.cell_size_m(*site))
    step = math.ceil(math.sqrt(steps / MOST_STEPS))
    if step <= 1:
        return grid
    progress.warn(
        f"The diffraction loss is mapped on blocks of {step} by {step} cells, to keep the run short. Set cell_km "
        "(--cell-km) for the cell that you need."
    )
    return grid.part(grid.window, (step, step))


def map_diffraction(
    floors: FloorMap,
    radios: Sequence[Radio],
    grid: Grid,
    altitudes_m: Sequence[float],
    height_ref: str,
    job: Job,
    progress: Progress,
) -> MapLayer:
    bands = [f"{altitude_m:g} m {height_ref}" for altitude_m in altitudes_m]
    work = partial(_tile, floors, radios, grid, np.array(altitudes_m), height_ref == "agl")
    with RasterWriter(job, grid, bands, unit="dB", tags={"height_ref": height_ref}) as writer:
        for tile, loss_db in job.workers.stream(work, grid.window.tiles(_TILE, _TILE), progress):
            writer.write(tile, loss_db)
    labels = ("Up to 6 dB", "6 to 12 dB", "12 to 21 dB", "21 to 40 dB", "Over 40 dB")
    stops = [(0.05, CLEAR, "None"), *zip((6, 12, 21, 40, math.inf), _BROWNS, labels, strict=True)]
    style = raster_style(stops, classes=True, opacity=0.75)
    return MapLayer("diffraction", f"Diffraction loss at {bands[0]}", writer.raster, style)


def _tile(
    floors: FloorMap,
    radios: Sequence[Radio],
    grid: Grid,
    altitudes_m: np.ndarray,
    above_ground: bool,
    tile: Window,
) -> tuple[Window, np.ndarray]:
    """NaN under the ground, where no radar looks, and where one with an unknown view might lose less."""
    surface = floors.surface
    ground_m = surface.terrain.ground_m(*grid.centres(tile)).ravel()
    target_m = altitudes_m[:, None] + ground_m * above_ground
    least_db, unknown = np.full(target_m.shape, np.inf, np.float32), np.zeros(len(ground_m), bool)
    for horizon, radio in zip(floors.horizons, radios, strict=True):
        antenna = horizon.antenna
        if not grid.clip(grid.window_within(antenna.lon, antenna.lat, horizon.reach_m)).overlap(tile).cells:
            continue
        bearing_deg, distance_m = (
            values.ravel() for values in exact_polar(grid, tile, antenna.lon, antenna.lat)
        )
        floor_m = horizon.floor_m(bearing_deg, distance_m, ground_m)
        unknown |= np.isnan(floor_m)
        looked_at = np.flatnonzero(np.isfinite(floor_m) & (least_db > 0).any(0))
        for batch in bundles(surface, antenna, bearing_deg[looked_at], distance_m[looked_at], fine=True):
            cells = looked_at[batch.places]
            for band, heights_m in enumerate(np.maximum(target_m[:, cells], ground_m[cells])):
                loss_db = path_loss_db(
                    batch, surface, antenna, radio, distance_m[cells], ground_m[cells], heights_m
                )
                least_db[band, cells] = np.minimum(least_db[band, cells], loss_db)
    least_db[np.isinf(least_db) | (target_m < ground_m) | (unknown & (least_db > 0))] = np.nan
    return tile, least_db.reshape(-1, *tile.shape)
