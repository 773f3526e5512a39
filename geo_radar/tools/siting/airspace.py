"""The weighted measurement points of a study (Varho 2025, section 3.2)."""

from dataclasses import dataclass

import numpy as np
import shapely

from geo_radar.errors import InputError, counted
from geo_radar.gis.cell_means import cell_means
from geo_radar.gis.dem.terrain import Terrain
from geo_radar.gis.layers.layer import Layer
from geo_radar.runtime.progress import Progress
from geo_radar.study.area_cells import AreaCells, area_cells, check_size, default_cell_km
from geo_radar.tools.siting.altitudes import Altitudes, read_altitudes
from geo_radar.tools.siting.declarations._shared import AirspaceOptions, LocationWeightOptions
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
    underground_share: float = 0.0


def read_airspace(options: AirspaceOptions, areas: Layer, terrain: Terrain, progress: Progress) -> Airspace:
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
    density = cell_densities(options, cells, progress)
    mass = np.bincount(area, density)
    if weighting == "uniform":  # an area where the raster has nothing weighs nothing
        weight, density = mass / mass.sum(), np.where(mass[area] > 0, density, 1.0)
    zones = Zones(
        area,
        np.column_stack([cells.columns, cells.rows]).astype(float),
        altitudes.weights[area] * shares_within(areas, area, density)[:, None],
        weight,
        np.zeros(len(areas)),
        tuple(areas.ids),
    )
    ground_m = terrain.ground_m(cells.lon, cells.lat)
    buried = (altitudes.above_sea_m(ground_m) < ground_m).T
    lost = float(zones.weight[area] @ (zones.share * buried).sum(axis=1))
    warn_of_underground(lost, progress)
    return Airspace(cells, ground_m, altitudes, weighting, zones, lost)


def warn_of_underground(share: float, progress: Progress) -> None:
    if share > 0:
        progress.warn(
            f"{100 * share:.3g}% of the weight is on points below ground, which no radar can see. For altitudes "
            "above ground, set height_ref to agl."
        )


def cell_densities(options: LocationWeightOptions, cells: AreaCells, progress: Progress) -> np.ndarray:
    """Return each cell's weight before scaling: Hagnäs's (2025) weight per location, in equation 3."""
    if options.weight_raster is None:
        return np.ones(len(cells))
    if not isinstance(options.weight_raster, str):
        raise InputError("The option weight_raster (--weight-raster) must be the path of a raster.")
    means = cell_means(options.weight_raster, cells.grid, options.crs, progress)
    progress.inputs["weight_raster"] = lambda: means.record
    density, label = means.values[cells.rows, cells.columns], f"The weight raster {options.weight_raster}"
    if not (density > 0).any():
        raise InputError(f"{label} has no value above 0 in {cells.areas.label}. Check its position and CRS.")
    if (beyond := np.isnan(density)).any():
        progress.warn(f"{label} does not cover {beyond.mean():.1%} of the cells, which weigh nothing.")
    return np.nan_to_num(density)


def shares_within(areas: Layer, area: np.ndarray, density: np.ndarray) -> np.ndarray:
    """Scale the densities to sum to 1 in each area."""
    mass = np.bincount(area, density)
    for row in np.flatnonzero(mass == 0)[:1]:
        raise areas.error(
            row,
            f"weight_raster has nothing above 0 in it (the same holds for: {areas.named(mass == 0)}). Give a raster "
            "that covers it, or remove it.",
        )
    return density / mass[area]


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
    """Return the weighting in force and the areas' weights. Uniform ones only order them, and are left to the cells."""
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
