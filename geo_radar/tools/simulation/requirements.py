"""Surveillance requirements, and the points at which they are measured (Hagnäs 2025, section 2.2)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geo_radar.errors import InputError
from geo_radar.gis.dem.terrain import Terrain
from geo_radar.gis.layers.layer import Layer
from geo_radar.runtime.progress import Progress
from geo_radar.study.area_cells import AreaCells, area_cells, check_size, default_cell_km
from geo_radar.tools.simulation.declarations._shared import RequirementOptions
from geo_radar.tools.simulation.solver.value import Valuation
from geo_radar.tools.siting.airspace import (
    cell_densities,
    numeric_weights,
    shares_within,
    warn_of_underground,
)
from geo_radar.tools.siting.solver.weights import centroid_weights

DEFAULT_CELLS = 4000
MAX_REQUIREMENTS = 500
MAX_POINTS = 5_000_000
MAX_MAP_CELLS = 2_000_000_000
LEVELS = (
    ("pd_worst", "pd_best"),
    ("revisit_worst_s", "revisit_best_s"),
    ("accuracy_worst_m", "accuracy_best_m"),
)
METRIC_WEIGHTS = ("pd_weight", "revisit_weight", "accuracy_weight")


@dataclass(frozen=True)
class Requirements:
    """A *stack* is one requirement over one cell. Points are numbered ``stack * levels + level``.

    ``ground_m`` is by cell.
    """

    cells: AreaCells
    settings: dict[str, np.ndarray]  # the value of each field that was used
    valuation: Valuation
    ground_m: np.ndarray
    stack_cell: np.ndarray
    stack_requirement: np.ndarray
    levels_m: np.ndarray  # requirements by levels
    height_ref: str

    @property
    def layer(self) -> Layer:
        return self.cells.areas

    @property
    def levels(self) -> int:
        return self.levels_m.shape[1]

    @property
    def point_count(self) -> int:
        return len(self.stack_cell) * self.levels

    @cached_property
    def cell(self) -> np.ndarray:
        return np.repeat(self.stack_cell, self.levels)

    @cached_property
    def altitude_m(self) -> np.ndarray:
        """Of each point, above sea level."""
        return self.levels_m[self.stack_requirement].ravel() + self.datum_m[self.cell]

    @cached_property
    def datum_m(self) -> np.ndarray:
        """What each cell's altitudes are measured from."""
        return self.ground_m if self.height_ref == "agl" else np.zeros_like(self.ground_m)

    @cached_property
    def rcs_m2(self) -> np.ndarray:
        return self.settings["rcs_m2"][self.valuation.requirement]

    @cached_property
    def leading_stack(self) -> np.ndarray:
        """For each cell, the stack of its most important requirement."""
        order = np.lexsort((-self.valuation.weight[self.stack_requirement], self.stack_cell))
        return order[np.unique(self.stack_cell[order], return_index=True)[1]]

    @property
    def underground_share(self) -> float:
        return float(self.valuation.point_weight[self.altitude_m < self.ground_m[self.cell]].sum())

    def points_over(self, cells: np.ndarray) -> np.ndarray:
        marked = np.zeros(len(self.cells), bool)
        marked[cells] = True
        return np.flatnonzero(marked[self.cell])


def read_requirements(
    options: RequirementOptions, layer: Layer, terrain: Terrain, progress: Progress
) -> Requirements:
    if len(layer) > MAX_REQUIREMENTS:
        raise InputError(
            f"{layer.label} has {len(layer):,} requirements; the limit is {MAX_REQUIREMENTS}. Merge those that "
            "ask for the same into multi-polygons."
        )
    settings, weight = _settings(options, layer), _weights(layer)
    cell_km, levels = options.cell_km or default_cell_km(layer, DEFAULT_CELLS), options.altitude_levels
    cells = area_cells(layer, cell_km, options.grid_crs)
    counts, stack_cell, remedy = cells.counts, np.concatenate(cells.held), "lower altitude_levels"
    check_size(
        cells.grid.window.cells * len(layer) * levels,
        MAX_MAP_CELLS,
        "cells in a map's bands",
        cell_km,
        remedy,
    )
    check_size(len(stack_cell) * levels, MAX_POINTS, "measurement points", cell_km, remedy)
    if not counts.all():
        raise layer.error(
            int(counts.argmin()),
            f"it holds the centre of no {cell_km:g} km cell (requirements without one: {layer.named(counts == 0)}). "
            "Lower cell_km (--cell-km), or enlarge it.",
        )
    owner = np.repeat(np.arange(len(layer)), counts)
    worst, best = (np.array([settings[name] for name in names]) for names in zip(*LEVELS, strict=True))
    metric_weight = np.array([settings[name] for name in METRIC_WEIGHTS])
    share = shares_within(layer, owner, cell_densities(options, cells, progress)[stack_cell]) / levels
    valuation = Valuation(
        np.repeat(owner, levels),
        np.repeat(share, levels),
        weight,
        worst,
        best,
        metric_weight / metric_weight.sum(axis=0),
    )
    low_m, high_m = settings["alt_min_m"][:, None], settings["alt_max_m"][:, None]
    levels_m = low_m + (high_m - low_m) * (np.arange(levels) + 0.5) / levels
    ground_m = terrain.ground_m(cells.lon, cells.lat)
    read = Requirements(cells, settings, valuation, ground_m, stack_cell, owner, levels_m, options.height_ref)
    warn_of_underground(read.underground_share, progress)
    return read


def _settings(options: RequirementOptions, layer: Layer) -> dict[str, np.ndarray]:
    names = ["alt_min_m", "alt_max_m", "rcs_m2", *(name for pair in LEVELS for name in pair)]
    settings = {name: layer.setting(name) for name in (*names, *METRIC_WEIGHTS)}
    blank = {name: np.isnan(layer.numbers(name)) for name in names if not options.given(name)}
    if assumed := [f"{name} = {getattr(options, name):g}" for name, rows in blank.items() if rows.any()]:
        layer.warn(
            f"The requirements {layer.named(np.any(list(blank.values()), axis=0))} of {layer.label} lack fields. "
            f"Where they do, these are assumed: {', '.join(assumed)}."
        )
    for lower, higher in (("alt_min_m", "alt_max_m"), LEVELS[0], LEVELS[1][::-1], LEVELS[2][::-1]):
        low, high = settings[lower], settings[higher]
        for row in np.flatnonzero(low > high if lower == "alt_min_m" else low >= high)[:1]:
            raise layer.error(
                row,
                f"{lower} is {low[row]:g} and {higher} is {high[row]:g}. Make {lower} the lower of the two.",
            )
    for row in np.flatnonzero(np.sum([settings[name] for name in METRIC_WEIGHTS], axis=0) == 0)[:1]:
        raise layer.error(row, f"{', '.join(METRIC_WEIGHTS)} are all 0. Give one a weight.")
    return settings


def _weights(layer: Layer) -> np.ndarray:
    if layer.column("weight"):
        if layer.column("priority"):
            layer.warn(f"{layer.label} has both weight and priority. The weights are used.")
        return numeric_weights(layer, "weight")
    if not layer.column("priority"):
        if len(layer) > 1:
            layer.warn(
                f"{layer.label} has no field priority or weight, so all its requirements weigh the same."
            )
        return np.full(len(layer), 1 / len(layer))
    priorities = layer.numbers("priority")
    for row in np.flatnonzero(np.isnan(priorities))[:1]:
        raise layer.error(row, "it has no priority, though other requirements do. Give every one a priority.")
    layer.check_range("priority", priorities, ge=0)
    return centroid_weights(priorities)
