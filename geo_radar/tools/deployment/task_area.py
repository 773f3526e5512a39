"""The cells on which a network is judged."""

import shapely

from geo_radar.errors import InputError
from geo_radar.gis.grid import round_cell_km
from geo_radar.gis.layers.layer import Layer
from geo_radar.study.area_cells import AreaCells, area_cells, check_size

DEFAULT_CELLS = 2500
MAX_CELLS = 250_000
MAX_GRID_CELLS = 20_000_000


def read_task_area(areas: Layer, cell_km: float | None, grid_crs: str | None) -> AreaCells:
    whole_km2 = shapely.union_all(areas.projected(areas.equal_area_crs())).area / 1e6
    cell_km = cell_km or round_cell_km(whole_km2, DEFAULT_CELLS)
    cells = area_cells(areas, cell_km, grid_crs, MAX_GRID_CELLS)
    if not len(cells):
        raise InputError(
            f"{areas.label} holds the centre of no {cell_km:g} km cell. Lower cell_km (--cell-km)."
        )
    check_size(len(cells), MAX_CELLS, f"cells in {areas.label}", cell_km)
    if (missed := cells.counts == 0).any():
        areas.warn(
            f"The areas {areas.named(missed)} hold the centre of no {cell_km:g} km cell, so they do not count. "
            "Lower cell_km to include them."
        )
    if len(areas) > 1 and (areas.column("priority") or areas.column("weight")):
        areas.warn(f"The priorities and weights in {areas.label} are not used: every cell counts the same.")
    return cells
