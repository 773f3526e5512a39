"""The weighted measurement points of a study (Varho 2025, section 3.2)."""

from dataclasses import dataclass

import numpy as np
import shapely

from geo_radar.errors import InputError, counted
from geo_radar.gis.dem.terrain import Terrain
from geo_radar.gis.layers.layer import Layer
from geo_radar.study.area_cells import AreaCells, area_cells, check_size, default_cell_km
from geo_radar.tools.siting.altitudes import Altitudes, read_altitudes
from geo_radar.tools.siting.declarations._shared import QualityOptions
from geo_radar.tools.siting.solver.problem import Zones
from geo_radar.tools.siting.solver.weights import centroid_weights

DEFAULT_CELLS = 2500
MAX_POINTS = 10_000_000


@dataclass(frozen=True)
class Airspace:
    """The areas' cells, each examined at every altitude."""

    cells: AreaCells
    ground_m: np.ndarray
    altitudes: Altitudes
    weighting: str
    zones: Zones


def read_airspace(options: QualityOptions, areas: Layer, terrain: Terrain) -> Airspace:
    altitudes = read_altitudes(options, areas)
    weighting, weight = _area_weights(areas, options.weighting)
    cell_km = options.cell_km or default_cell_km(areas, DEFAULT_CELLS)
    cells = area_cells(areas, cell_km, options.grid_crs)
    area = _owners(cells, np.argsort(-weight, kind="stable"))
    counts = np.bincount(area, minlength=len(areas))
    if not counts.all():
        raise areas.error(
            int(counts.argmin()),
            f"it holds the centre of no {cell_km:g} km cell of its own (areas without one: "
            f"{areas.named(counts == 0)}). Lower cell_km (--cell-km), or merge it with another area.",
        )
    points = len(cells) * len(altitudes.metres)
    check_size(points, MAX_POINTS, "measurement points", cell_km, "use fewer altitudes")
    zones = Zones(
        area,
        np.column_stack([cells.columns, cells.rows]).astype(float),
        altitudes.weights[area] / counts[area, None],
        counts / counts.sum() if weighting == "uniform" else weight,
        np.zeros(len(areas)),
        tuple(areas.ids),
    )
    ground_m = terrain.ground_m(cells.lon, cells.lat)
    buried = (altitudes.above_sea_m(ground_m) < ground_m).T
    if (lost := float(zones.weight[area] @ (zones.share * buried).sum(axis=1))) > 0:
        areas.warn(
            f"{100 * lost:.2g}% of the weight is on points below ground, which no radar can see. For altitudes "
            "above ground, set height_ref to agl."
        )
    return Airspace(cells, ground_m, altitudes, weighting, zones)


def numeric_weights(areas: Layer, field: str) -> np.ndarray:
    """Return a field of the areas, scaled to sum to 1."""
    values = _complete(areas, field)
    areas.check_range(field, values, ge=0)
    if not values.any():
        raise InputError(f"The field '{field}' of {areas.label} is 0 for every area. Give one a weight.")
    return values / values.sum()


def _complete(areas: Layer, field: str) -> np.ndarray:
    areas.require(field)
    values = areas.numbers(field)
    for row in np.flatnonzero(np.isnan(values))[:1]:
        raise areas.error(row, f"it has no {field}, though other areas do. Give every area one.")
    return values


def _area_weights(areas: Layer, asked: str) -> tuple[str, np.ndarray]:
    """Return the weighting in force and the areas' weights. Uniform ones are left to the cell counts."""
    weighting, ranked = asked, areas.column("priority") is not None
    if weighting == "auto":
        weighting = "weight" if areas.column("weight") else "priority"
        if weighting == "weight" and ranked:
            areas.warn(
                f"{areas.label} has both weight and priority. The weights are used; for the priorities, set "
                "weighting to priority."
            )
    if weighting == "weight":
        return weighting, numeric_weights(areas, "weight")
    if weighting == "uniform":
        return weighting, centroid_weights(np.nan_to_num(areas.numbers("priority", strict=False), nan=np.inf))
    if ranked or asked == "priority":
        areas.check_range("priority", priorities := _complete(areas, "priority"), ge=0)
        return weighting, centroid_weights(priorities)
    if len(areas) > 1:
        areas.warn(f"{areas.label} has no field priority or weight, so all its areas weigh the same.")
    return weighting, np.full(len(areas), 1 / len(areas))


def _owners(cells: AreaCells, order: np.ndarray) -> np.ndarray:
    """Return the first area in ``order`` that holds each cell."""
    areas, owner = cells.areas, np.full(len(cells), -1)
    shapes = areas.projected(cells.grid.crs)
    overlapping, shared_cells = np.zeros(len(areas), bool), 0
    for area in order:
        own = cells.held[area]
        taken = own[owner[own] >= 0]
        # A centre on a common border is no overlap.
        inside = shapely.contains_xy(shapes[area], *cells.grid.xy(cells.rows[taken], cells.columns[taken]))
        if (rivals := owner[taken[inside]]).size:
            overlapping[[area, *np.unique(rivals)]] = True
            shared_cells += rivals.size
        owner[own[owner[own] < 0]] = area
    if shared_cells:
        areas.warn(
            f"The areas {areas.named(overlapping)} overlap in {counted(shared_cells, 'cell')}. Each counts once, "
            "for the area of higher priority or weight."
        )
    return owner
