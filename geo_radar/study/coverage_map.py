"""Performance and its loss to wind farms over a raster, at several altitudes: Varho's equations 6, 7 and 14."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from geo_radar.gis.crs import WGS84, bearing_and_distance, destination, local_equal_area, transform
from geo_radar.gis.grid import Grid, Window, grid_projection, measurement_grid
from geo_radar.models.radar.linear import raw_performance, sees
from geo_radar.models.terrain.surface import Surface
from geo_radar.models.wind.walls import RadarWalls
from geo_radar.runtime.job import Job
from geo_radar.runtime.progress import Progress
from geo_radar.study.floor_map import Canvas, FloorMap, View, dem_canvas
from geo_radar.study.radars import Radars


@dataclass(frozen=True)
class CoverageTile:
    """By altitude, row and column; NaN where missing terrain leaves a value unknown.

    ``count`` is how many radars see the cell within their reach; ``loss`` is the performance that farms take,
    and ``existing_loss`` what the existing ones take alone. ``performed_km2`` is each radar's own performance, summed
    over the area and the altitudes; ``taken_km2`` is what each (radar, farm) takes of it.
    """

    window: Window
    performance: np.ndarray
    loss: np.ndarray
    count: np.ndarray
    existing_loss: np.ndarray
    performed_km2: Mapping[int, float]
    taken_km2: Mapping[tuple[int, int], float]


def cell_area_km2(grid: Grid, window: Window) -> np.ndarray:
    """Return the area of a cell in each row, as a column. It hardly changes along a row of a window."""
    rows, middle = np.arange(window.top, window.bottom)[:, None], (window.left + window.right - 1) / 2
    height_m = bearing_and_distance(*grid.lonlat(rows - 0.25, middle), *grid.lonlat(rows + 0.25, middle))[1]
    width_m = bearing_and_distance(*grid.lonlat(rows, middle - 0.25), *grid.lonlat(rows, middle + 0.25))[1]
    return np.asarray(np.nan_to_num(4 * height_m * width_m / 1e6))


def choose_canvas(
    surface: Surface, radars: Radars, reach_m: np.ndarray, cell_km: float | None, grid_crs: str | None
) -> Canvas:
    """Return a measurement grid over the radars' reach, or without ``cell_km`` the DEM's own cells."""
    if cell_km is None:
        return dem_canvas(surface, radars, reach_m)
    lon, lat = radars.layer.lonlat
    rims = destination(lon[:, None], lat[:, None], np.arange(0.0, 360.0, 2.0), reach_m[:, None])
    crs = grid_projection(grid_crs) if grid_crs else local_equal_area(lon, lat)
    x, y = transform(WGS84, crs, *rims)
    return Canvas(measurement_grid(crs, (x.min(), y.min(), x.max(), y.max()), cell_km))


@dataclass(frozen=True)
class CoverageMap:
    floors: FloorMap
    reach_m: np.ndarray
    walls: Mapping[int, RadarWalls]
    altitudes_m: Sequence[float]
    above_ground: bool
    existing: frozenset[int] = frozenset()  # farms that are built already

    def tiles(self, job: Job, progress: Progress) -> Iterator[CoverageTile]:
        """Yield every tile, and warn at the end of what is unknown."""
        known_cells = unknown_cells = 0
        for tile, known, unknown in job.workers.stream(self._tile, self.floors.canvas.tiles(), progress):
            known_cells, unknown_cells = known_cells + known, unknown_cells + unknown
            yield tile
        self.floors.warn_of_gaps(known_cells, unknown_cells, progress)

    def _tile(self, window: Window) -> tuple[CoverageTile, int, int]:
        ground_m = self.floors.canvas.ground_m(self.floors.surface, window)
        area_km2 = np.broadcast_to(cell_area_km2(self.floors.canvas.grid, window), window.shape)
        clear, taken, taken_before, count = np.zeros((4, len(self.altitudes_m), *window.shape), np.float32)
        reached, unknown = np.zeros(window.shape, bool), np.zeros(window.shape, bool)
        performed_km2: dict[int, float] = {}
        taken_km2: dict[tuple[int, int], float] = defaultdict(float)
        for view in self.floors.views(window):
            floor_m = view.horizon.floor_m(view.turns * 360, view.distance_m, ground_m[view.part])
            reached[view.part] |= view.distance_m <= self.reach_m[view.radar]
            unknown[view.part] |= np.isnan(floor_m)
            datum_m = ground_m[view.part] if self.above_ground else np.zeros_like(floor_m)
            altitude_m = np.array(self.altitudes_m, np.float32)[:, None, None] + datum_m
            seen = sees(view.horizon.earth, view.horizon.antenna, view.distance_m, floor_m, altitude_m)
            performance = seen * raw_performance(view.distance_m, float(self.reach_m[view.radar]))
            clear[:, *view.part] += performance
            count[:, *view.part] += seen
            performed_km2[view.radar] = float((performance.sum(0) * area_km2[view.part]).sum())
            for farm, cells, lost in self._losses(view, altitude_m, performance):
                taken[:, *view.part][:, *cells] += lost
                if farm in self.existing:
                    taken_before[:, *view.part][:, *cells] += lost
                taken_km2[view.radar, farm] += float((lost.sum(0) * area_km2[view.part][cells]).sum())
        performance, full = (clear - taken).clip(0, 1), clear.clip(0, 1)
        loss = full - performance
        existing_loss = full - (clear - taken_before).clip(0, 1) if self.existing else taken_before
        for values in (performance, loss, count):
            values[:, unknown] = np.nan
        if self.existing:
            existing_loss[:, unknown] = np.nan
        return (
            CoverageTile(window, performance, loss, count, existing_loss, performed_km2, taken_km2),
            int((reached & ~unknown).sum()),
            int((reached & unknown).sum()),
        )

    def _losses(
        self, view: View, altitude_m: np.ndarray, performance: np.ndarray
    ) -> Iterator[tuple[int, tuple[np.ndarray, np.ndarray], np.ndarray]]:
        """Yield each wall's farm, its cells in the view, and the performance that it takes by altitude and cell."""
        walls = self.walls.get(view.radar)
        if walls and walls.walls:
            rows, columns = np.nonzero(performance.any(0))
            places = view.turns[rows, columns] * 360.0, view.distance_m[rows, columns].astype(float)
            for wall, among, share in walls.effects(*places, altitude_m[:, rows, columns]):
                cells = rows[among], columns[among]
                yield wall.farm, cells, share * performance[:, *cells]
