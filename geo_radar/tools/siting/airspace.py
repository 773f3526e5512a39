"""The weighted measurement points of a study (Varho 2025, section 3.2)."""

from dataclasses import dataclass

import numpy as np
import shapely

from geo_radar.errors import InputError, counted
from geo_radar.gis.dem.terrain import Terrain
from geo_radar.gis.grid import Grid, Window, grid_projection, measurement_grid, round_cell_km
from geo_radar.gis.layers.layer import Layer
from geo_radar.tools.siting.altitudes import Altitudes, read_altitudes
from geo_radar.tools.siting.declarations._shared import QualityOptions
from geo_radar.tools.siting.solver.problem import Zones
from geo_radar.tools.siting.solver.weights import centroid_weights

DEFAULT_CELLS = 2500
MAX_GRID_CELLS = 5_000_000
MAX_POINTS = 10_000_000


@dataclass(frozen=True)
class Airspace:
    """The cells of ``grid`` that some area holds, each examined at every altitude."""

    areas: Layer
    grid: Grid
    cell_km: float
    rows: np.ndarray
    columns: np.ndarray
    lon: np.ndarray
    lat: np.ndarray
    ground_m: np.ndarray
    altitudes: Altitudes
    weighting: str
    zones: Zones

    def on_grid(self, values: np.ndarray) -> np.ndarray:
        """Spread values of cells by bands over the grid, with NaN outside the areas."""
        bands = np.full((values.shape[1], *self.grid.shape), np.nan, np.float32)
        bands[:, self.rows, self.columns] = values.T
        return bands


def read_airspace(options: QualityOptions, areas: Layer, terrain: Terrain) -> Airspace:
    altitudes = read_altitudes(options, areas)
    weighting, weight = _area_weights(options, areas)
    crs = grid_projection(options.grid_crs) if options.grid_crs else areas.equal_area_crs()
    shapes = areas.projected(crs)
    cell_km = options.cell_km or _default_cell_km(areas)
    grid = measurement_grid(crs, shapely.total_bounds(shapes), cell_km, max_cells=MAX_GRID_CELLS)
    owner = _owners(grid, shapes, np.argsort(-weight, kind="stable"), areas)
    rows, columns = np.nonzero(owner >= 0)
    area = owner[rows, columns]
    cells = np.bincount(area, minlength=len(areas))
    if not cells.all():
        raise areas.error(
            int(cells.argmin()),
            f"it holds the centre of no {cell_km:g} km cell of its own (areas without one: {areas.named(cells == 0)}). "
            "Lower cell_km (--cell-km), or merge it with another area.",
        )
    if (points := len(area) * len(altitudes.metres)) > MAX_POINTS:
        raise InputError(
            f"The study has {points:,} measurement points, and the limit is {MAX_POINTS:,}. Use fewer "
            f"altitudes, or set cell_km (--cell-km) to {1.05 * cell_km * (points / MAX_POINTS) ** 0.5:.3g} or more."
        )
    zones = Zones(
        area,
        np.column_stack([columns, rows]).astype(float),
        altitudes.weights[area] / cells[area, None],
        cells / cells.sum() if weighting == "uniform" else weight,
        np.zeros(len(areas)),
        tuple(areas.ids),
    )
    lon, lat = grid.lonlat(rows, columns)
    ground_m = terrain.ground_m(lon, lat)
    buried = (altitudes.above_sea_m(ground_m) < ground_m).T
    if (lost := float(zones.weight[area] @ (zones.share * buried).sum(axis=1))) > 0:
        areas.warn(
            f"{100 * lost:.2g}% of the weight is on points below ground, which no radar can see. For altitudes "
            "above ground, set height_ref to agl."
        )
    return Airspace(areas, grid, cell_km, rows, columns, lon, lat, ground_m, altitudes, weighting, zones)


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


def _area_weights(options: QualityOptions, areas: Layer) -> tuple[str, np.ndarray]:
    """Return the weighting in force and the areas' weights. Uniform ones are left to the cell counts."""
    weighting, ranked = options.weighting, areas.column("priority") is not None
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
    if ranked or options.weighting == "priority":
        areas.check_range("priority", priorities := _complete(areas, "priority"), ge=0)
        return weighting, centroid_weights(priorities)
    if len(areas) > 1:
        areas.warn(f"{areas.label} has no field priority or weight, so all its areas weigh the same.")
    return weighting, np.full(len(areas), 1 / len(areas))


def _default_cell_km(areas: Layer) -> float:
    """Fine enough for the whole, and within reason for the smallest area."""
    each_km2 = shapely.area(areas.projected(areas.equal_area_crs())) / 1e6
    whole_km = round_cell_km(each_km2.sum(), DEFAULT_CELLS)
    return min(
        whole_km, max(round_cell_km(each_km2.min(), 4), round_cell_km(each_km2.sum(), 8 * DEFAULT_CELLS))
    )


def _owners(grid: Grid, shapes: np.ndarray, order: np.ndarray, areas: Layer) -> np.ndarray:
    """Return the first area in ``order`` that holds each cell's centre, or -1."""
    owner = np.full(grid.shape, -1)
    overlapping, shared_cells = np.zeros(len(shapes), bool), 0
    shapely.prepare(shapes)
    for area in order:
        west, south, east, north = shapes[area].bounds
        size, _, left, _, _, top = grid.transform[:6]
        columns, rows = (np.array([west, east]) - left) / size, (top - np.array([south, north])) / size
        window = Window.around(rows, columns).grown(1).overlap(grid.window)
        x, y = grid.xy(np.arange(window.top, window.bottom)[:, None], np.arange(window.left, window.right))
        held, part = shapely.intersects_xy(shapes[area], x, y), owner[window.inside(grid.window)]
        taken = held & (part >= 0)
        # A centre on a common border is no overlap.
        if (rivals := part[taken][shapely.contains_xy(shapes[area], x[taken], y[taken])]).size:
            overlapping[[area, *np.unique(rivals)]] = True
            shared_cells += rivals.size
        part[held & ~taken] = area
    if shared_cells:
        areas.warn(
            f"The areas {areas.named(overlapping)} overlap in {counted(shared_cells, 'cell')}. Each counts once, "
            "for the area of higher priority or weight."
        )
    return owner
