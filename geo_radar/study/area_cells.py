"""The cells of a measurement grid that lie inside some areas."""

from dataclasses import dataclass

import numpy as np
import shapely

from geo_radar.errors import InputError
from geo_radar.gis.grid import Grid, Window, grid_projection, measurement_grid, round_cell_km
from geo_radar.gis.layers.layer import Layer

MAX_GRID_CELLS = 5_000_000
MAX_HELD_CELLS = 20_000_000


@dataclass(frozen=True)
class AreaCells:
    """The cells of ``grid`` whose centre some area holds, row by row. ``held`` lists each area's own among them."""

    areas: Layer
    grid: Grid
    cell_km: float
    rows: np.ndarray
    columns: np.ndarray
    lon: np.ndarray
    lat: np.ndarray
    held: tuple[np.ndarray, ...]

    def __len__(self) -> int:
        return len(self.lon)

    @property
    def counts(self) -> np.ndarray:
        return np.array([len(own) for own in self.held])

    def on_grid(self, values: np.ndarray) -> np.ndarray:
        """Spread values, whose last axis runs over the cells, over the grid, with NaN outside the areas."""
        bands = np.full((*values.shape[:-1], *self.grid.shape), np.nan, np.float32)
        bands[..., self.rows, self.columns] = values
        return bands

    def marked_on_grid(self, cells: np.ndarray) -> np.ndarray:
        marked = np.zeros(self.grid.shape, bool)
        marked[self.rows[cells], self.columns[cells]] = True
        return marked

    def share_by_area(self, marked: np.ndarray) -> np.ndarray:
        """Return the share of each area's cells that are marked; NaN for an area without cells."""
        return np.array([marked[own].mean() if len(own) else np.nan for own in self.held])


def area_cells(
    areas: Layer, cell_km: float, grid_crs: str | None, max_grid_cells: int = MAX_GRID_CELLS
) -> AreaCells:
    crs = grid_projection(grid_crs) if grid_crs else areas.equal_area_crs()
    shapes = areas.projected(crs)
    grid = measurement_grid(crs, shapely.total_bounds(shapes), cell_km, max_cells=max_grid_cells)
    held, count = [], 0
    for shape in shapes:
        held.append(_held_cells(grid, shape))
        check_size(count := count + len(held[-1]), MAX_HELD_CELLS, "or more cells in its areas", cell_km)
    cells = np.unique(np.concatenate(held))
    rows, columns = np.divmod(cells, grid.shape[1])
    own = tuple(np.searchsorted(cells, numbers) for numbers in held)
    return AreaCells(areas, grid, cell_km, rows, columns, *grid.lonlat(rows, columns), own)


def default_cell_km(areas: Layer, cell_count: int) -> float:
    """Fine enough for about so many cells in all, and within reason for the smallest area."""
    each_km2 = shapely.area(areas.projected(areas.equal_area_crs())) / 1e6
    whole_km, finest_km = (round_cell_km(each_km2.sum(), times * cell_count) for times in (1, 8))
    return float(np.clip(round_cell_km(each_km2.min(), 4), finest_km, whole_km))


def check_size(count: int, limit: int, what: str, cell_km: float, other_remedy: str = "") -> None:
    """Refuse a count that grows with the number of cells, and name the cell size that would do."""
    if count > limit:
        raise InputError(
            f"The study has {count:,} {what}, and the limit is {limit:,}. Set cell_km (--cell-km) to "
            f"{1.05 * cell_km * (count / limit) ** 0.5:.3g} or more{other_remedy and f', or {other_remedy}'}."
        )


def _held_cells(grid: Grid, shape: shapely.Geometry) -> np.ndarray:
    west, south, east, north = shape.bounds
    size, _, left, _, _, top = grid.transform[:6]
    rows, columns = (top - np.array([south, north])) / size, (np.array([west, east]) - left) / size
    window = Window.around(rows, columns).grown(1).overlap(grid.window)
    shapely.prepare(shape)
    x, y = grid.xy(np.arange(window.top, window.bottom)[:, None], np.arange(window.left, window.right))
    down, across = np.nonzero(shapely.intersects_xy(shape, x, y))
    return (down + window.top) * grid.shape[1] + across + window.left
