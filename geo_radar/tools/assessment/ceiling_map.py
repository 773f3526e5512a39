"""The tallest hidden tip over a raster, and the outlines of where given tips are hidden."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import shapely
from geopandas import GeoDataFrame

from geo_radar.gis.crs import local_equal_area
from geo_radar.gis.grid import Grid, Window
from geo_radar.gis.layers.layer import Layer, reproject
from geo_radar.gis.polygons import MAX_OUTLINED_CELLS, outline
from geo_radar.gis.results.raster import Raster, RasterWriter
from geo_radar.models.terrain.shadow import Margins
from geo_radar.models.terrain.surface import Surface
from geo_radar.runtime.job import Job
from geo_radar.study.floor_map import Canvas, FloorMap
from geo_radar.study.radars import Radars
from geo_radar.tools.assessment.ceiling_cells import held_cells, in_cells
from geo_radar.tools.assessment.safe_ceiling import SafeCeiling
from geo_radar.tools.assessment.sightlines import OUT_OF_RANGE

UNKNOWN = "unknown"
NODATA_MEANS = (
    "Out of every radar's range (no limit), behind missing terrain (unknown) or outside the region: see the "
    "layer no_ceiling."
)
_OUTSIDE = -np.inf  # the region; it is infinite where no radar looks, and NaN where it is unknown


@dataclass(frozen=True)
class Ceiling:
    """``hidden`` and ``safe`` have a polygon for each tip height, and ``blank`` one for each reason for nodata."""

    raster: Raster
    safe_raster: Raster
    hidden: GeoDataFrame
    safe: GeoDataFrame
    blank: GeoDataFrame
    known_cells: int
    unknown_cells: int


def map_ceiling(
    surface: Surface,
    radars: Radars,
    margins: Margins,
    canvas: Canvas,
    region: Layer | None,
    tips_m: Sequence[float],
    job: Job,
) -> Ceiling:
    progress, grid = job.progress, canvas.grid
    tags = {"height_ref": "agl", "nodata_means": NODATA_MEANS}
    known_cells = unknown_cells = 0
    with (
        RasterWriter(job, grid, ["Tallest tip out of sight (m agl)"], unit="m", tags=tags) as plain_writer,
        RasterWriter(job, grid, ["Safe tip (m agl)"], unit="m", tags=tags) as safe_writer,
    ):
        floors = FloorMap(surface, radars, radars.range_m, canvas, job, progress.part(0.02, 0.2))
        reaches = [
            grid.clip(grid.window_within(antenna.lon, antenna.lat, float(range_m)))
            for antenna, range_m in zip(radars.antennas, radars.range_m, strict=True)
        ]
        safe = SafeCeiling(
            surface, radars, radars.layer.setting("frequency_mhz") / 1000, margins, grid, reaches
        )
        work = partial(_tile, floors, safe, None if region is None else in_cells(region, grid))
        plain_blocks, safe_blocks = _Blocks(grid), _Blocks(grid)
        mapping = progress.part(0.2, 0.85, "Mapping the ceiling")
        for tile, ceiling_m, safe_m in job.workers.stream(work, floors.tiles(), mapping):
            for writer, blocks, values in (
                (plain_writer, plain_blocks, ceiling_m),
                (safe_writer, safe_blocks, safe_m),
            ):
                writer.write(tile, np.where(np.isfinite(values), values, np.float32(np.nan)))
                blocks.add(tile, values)
            known_cells += int(np.isfinite(ceiling_m).sum())
            unknown_cells += int(np.isnan(ceiling_m).sum())
    floors.warn_of_gaps(known_cells, unknown_cells, progress, whole_reach=region is None)
    if (step := safe_blocks.step) > 1:
        progress.warn(
            f"The raster is too large to outline cell by cell. The polygons follow blocks of {step} by {step} "
            "cells, each at its lowest ceiling."
        )
    equal_area = local_equal_area(*radars.layer.lonlat)

    def outlined(blocks: _Blocks, field: str, wanted: Sequence[Any], start: float) -> GeoDataFrame:
        outlining = progress.part(start, start + 0.05, "Outlining the hidden ground")
        shapes = job.workers.map(blocks.outline, wanted, outlining)
        area_km2 = [round(reproject(shape, grid.crs, equal_area).area / 1e6, 3) for shape in shapes]
        return GeoDataFrame({field: wanted, "area_km2": area_km2}, geometry=shapes, crs=grid.crs)

    hidden, safe_areas = (
        outlined(plain_blocks, "tip_m", tips_m, 0.85),
        outlined(safe_blocks, "tip_m", tips_m, 0.9),
    )
    blank = outlined(plain_blocks, "reason", [OUT_OF_RANGE, UNKNOWN], 0.95)
    rasters = plain_writer.raster, safe_writer.raster
    return Ceiling(*rasters, hidden, safe_areas, blank[~blank.is_empty], known_cells, unknown_cells)


def _tile(
    floors: FloorMap, safe: SafeCeiling, region: np.ndarray | None, tile: Window
) -> tuple[Window, np.ndarray, np.ndarray]:
    """The ceiling is unknown where a radar with an unknown view could see lowest."""
    ground_m = floors.canvas.ground_m(floors.surface, tile)
    floor_m, doubt_m = floors.lowest(tile, ground_m)
    ceiling_m = np.where(np.isinf(floor_m), floor_m, floor_m - ground_m)
    ceiling_m[doubt_m < floor_m] = np.nan
    if region is not None:
        ceiling_m[~held_cells(region, tile)] = _OUTSIDE
    safe_m = safe.tile_m(tile, ground_m, ceiling_m)
    safe_m[ceiling_m == _OUTSIDE] = _OUTSIDE
    return tile, ceiling_m, safe_m


class _Blocks:
    """The lowest ceiling in each block of cells, so that coarser outlines never take in visible ground."""

    def __init__(self, grid: Grid) -> None:
        self.step = math.ceil(math.sqrt(grid.window.cells / MAX_OUTLINED_CELLS))
        self._grid = grid.part(grid.window, (self.step, self.step))
        self._ceiling_m = np.full(self._grid.shape, np.inf, np.float32)

    def add(self, tile: Window, ceiling_m: np.ndarray) -> None:
        for axis, start in enumerate(tile[:2]):
            owner = (start + np.arange(tile.shape[axis])) // self.step
            if self.step > 1:
                ceiling_m = np.minimum.reduceat(ceiling_m, np.unique(owner, return_index=True)[1], axis)
        part = self._ceiling_m[tile.top // self.step :, tile.left // self.step :]
        part = part[: ceiling_m.shape[0], : ceiling_m.shape[1]]
        np.minimum(part, ceiling_m, out=part)

    def outline(self, wanted: float | str) -> shapely.MultiPolygon:
        """Outline where a tip of this height is hidden, or the nodata of this reason."""
        values = self._ceiling_m
        if isinstance(wanted, str):
            return outline(self._grid, np.isnan(values) if wanted == UNKNOWN else np.isposinf(values))
        return outline(self._grid, np.isfinite(values) & (values > wanted))
