"""The tallest hidden tip over a raster, and the outlines of where given tips are hidden."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import shapely
from affine import Affine
from geopandas import GeoDataFrame

from geo_radar.gis.crs import local_equal_area
from geo_radar.gis.grid import Grid, Window
from geo_radar.gis.layers.layer import reproject
from geo_radar.gis.polygons import MAX_OUTLINED_CELLS, outline
from geo_radar.gis.results.raster import Raster, RasterWriter
from geo_radar.models.terrain.surface import Surface
from geo_radar.runtime.job import Job
from geo_radar.study.floor_map import Canvas, FloorMap, dem_canvas
from geo_radar.study.radars import Radars
from geo_radar.tools.assessment.sightlines import OUT_OF_RANGE

UNKNOWN = "unknown"
NODATA_MEANS = (
    "Out of every radar's range (no limit) or behind missing terrain (unknown): see the layer no_ceiling."
)


@dataclass(frozen=True)
class Ceiling:
    """``hidden`` has a polygon for each tip height, and ``blank`` one for each reason for nodata."""

    raster: Raster
    hidden: GeoDataFrame
    blank: GeoDataFrame
    known_cells: int
    unknown_cells: int


def map_ceiling(
    surface: Surface, radars: Radars, tips_m: Sequence[float], resolution_m: float | None, job: Job
) -> Ceiling:
    progress, canvas = job.progress, _canvas(surface, radars, resolution_m)
    tags = {"height_ref": "agl", "nodata_means": NODATA_MEANS}
    known_cells = unknown_cells = 0
    with RasterWriter(job, canvas.grid, ["Tallest hidden tip (m agl)"], unit="m", tags=tags) as writer:
        floors = FloorMap(surface, radars, radars.range_m, canvas, job, progress.part(0.02, 0.4))
        blocks = _Blocks(canvas.grid)
        mapping = progress.part(0.4, 0.8, "Mapping the ceiling")
        for tile, ceiling_m in job.workers.stream(partial(_tile, floors), floors.tiles(), mapping):
            known = np.isfinite(ceiling_m)
            writer.write(tile, np.where(known, ceiling_m, np.float32(np.nan)))
            blocks.add(tile, ceiling_m)
            known_cells += int(known.sum())
            unknown_cells += int(np.isnan(ceiling_m).sum())
    floors.warn_of_gaps(known_cells, unknown_cells, progress)
    if blocks.step > 1:
        progress.warn(
            f"The raster is too large to outline cell by cell. The polygons follow blocks of {blocks.step} by "
            f"{blocks.step} cells, each at its lowest ceiling."
        )
    outlining = progress.part(0.8, 1, "Outlining the hidden ground")
    wanted: list[float | str] = [*tips_m, OUT_OF_RANGE, UNKNOWN]
    shapes = job.workers.map(blocks.outline, wanted, outlining)
    crs, equal_area = canvas.grid.crs, local_equal_area(*radars.layer.lonlat)
    area_km2 = [round(reproject(shape, crs, equal_area).area / 1e6, 3) for shape in shapes]
    hidden = GeoDataFrame({"tip_m": tips_m, "area_km2": area_km2[:-2]}, geometry=shapes[:-2], crs=crs)
    blank = GeoDataFrame(
        {"reason": [OUT_OF_RANGE, UNKNOWN], "area_km2": area_km2[-2:]}, geometry=shapes[-2:], crs=crs
    )
    return Ceiling(writer.raster, hidden, blank[~blank.is_empty], known_cells, unknown_cells)


def _canvas(surface: Surface, radars: Radars, resolution_m: float | None) -> Canvas:
    canvas = dem_canvas(surface, radars, radars.range_m, resolution_m)
    if resolution_m is None or canvas.merge != (1, 1):
        return canvas
    grid, antenna = canvas.grid, radars.antennas[0]
    down, across = (
        math.ceil(side_m / resolution_m - 0.01) or 1 for side_m in grid.cell_size_m(antenna.lon, antenna.lat)
    )
    if down == across == 1:
        return canvas
    a, b, c, d, e, f = grid.transform[:6]
    split = Affine(a / across, b / down, c, d / across, e / down, f)
    return Canvas(Grid(grid.crs, split, (grid.shape[0] * down, grid.shape[1] * across)))


def _tile(floors: FloorMap, tile: Window) -> tuple[Window, np.ndarray]:
    """Infinite where no radar looks, and NaN where one with an unknown view could see lowest."""
    ground_m = floors.canvas.ground_m(floors.surface, tile)
    floor_m, doubt_m = floors.lowest(tile, ground_m)
    ceiling_m = np.where(np.isinf(floor_m), floor_m, floor_m - ground_m)
    ceiling_m[doubt_m < floor_m] = np.nan
    return tile, ceiling_m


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
            return outline(self._grid, np.isnan(values) if wanted == UNKNOWN else np.isinf(values))
        return outline(self._grid, np.isfinite(values) & (values > wanted))
