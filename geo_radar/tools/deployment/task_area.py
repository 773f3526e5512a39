"""The cells on which a network is judged."""

from dataclasses import dataclass

import numpy as np
import shapely

from geo_radar.errors import InputError
from geo_radar.gis.grid import Grid, grid_projection, measurement_grid, round_cell_km
from geo_radar.gis.layers.layer import Layer
from geo_radar.options.groups import GridOptions

DEFAULT_CELLS = 2500
MAX_CELLS = 250_000
MAX_GRID_CELLS = 20_000_000


@dataclass(frozen=True)
class TaskArea:
    """The cells of ``grid`` whose centre some area holds. ``held`` pairs each area with its cells."""

    areas: Layer
    grid: Grid
    cell_km: float
    rows: np.ndarray
    columns: np.ndarray
    lon: np.ndarray
    lat: np.ndarray
    held: np.ndarray

    def __len__(self) -> int:
        return len(self.lon)

    def on_grid(self, values: np.ndarray) -> np.ndarray:
        """Spread a value per cell over the grid, with NaN outside the areas."""
        band = np.full(self.grid.shape, np.nan, np.float32)
        band[self.rows, self.columns] = values
        return band

    def share_by_area(self, marked: np.ndarray) -> np.ndarray:
        """Return the share of each area's cells that are marked; NaN for an area without cells."""
        area, cell = self.held
        counts = np.bincount(area, minlength=len(self.areas))
        return np.bincount(area, marked[cell], len(self.areas)) / np.where(counts, counts, np.nan)


def read_task_area(options: GridOptions, areas: Layer) -> TaskArea:
    crs = grid_projection(options.grid_crs) if options.grid_crs else areas.equal_area_crs()
    shapes = areas.projected(crs)
    whole = shapely.union_all(shapes)
    cell_km = options.cell_km or round_cell_km(
        shapely.union_all(areas.projected(areas.equal_area_crs())).area / 1e6, DEFAULT_CELLS
    )
    grid = measurement_grid(crs, whole.bounds, cell_km, max_cells=MAX_GRID_CELLS)
    shapely.prepare(whole)
    x, y = grid.xy(np.arange(grid.shape[0])[:, None], np.arange(grid.shape[1]))
    rows, columns = np.nonzero(shapely.intersects_xy(whole, x, y))
    if not len(rows):
        raise InputError(
            f"{areas.label} holds the centre of no {cell_km:g} km cell. Lower cell_km (--cell-km)."
        )
    if len(rows) > MAX_CELLS:
        raise InputError(
            f"{areas.label} holds {len(rows):,} cells of {cell_km:g} km, and the limit is {MAX_CELLS:,}. "
            f"Set cell_km (--cell-km) to {1.05 * cell_km * (len(rows) / MAX_CELLS) ** 0.5:.3g} or more."
        )
    held = shapely.STRtree(shapely.points(x[rows, columns], y[rows, columns])).query(shapes, "intersects")
    if (missed := np.bincount(held[0], minlength=len(areas)) == 0).any():
        areas.warn(
            f"The areas {areas.named(missed)} hold the centre of no {cell_km:g} km cell, so they do not count. "
            "Lower cell_km to include them."
        )
    if len(areas) > 1 and (areas.column("priority") or areas.column("weight")):
        areas.warn(f"The priorities and weights in {areas.label} are not used: every cell counts the same.")
    return TaskArea(areas, grid, cell_km, rows, columns, *grid.lonlat(rows, columns), held)
