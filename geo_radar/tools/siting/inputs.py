"""A siting study: its inputs read and checked, and the problem that they make."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from geo_radar.gis.layers.layer import read_layer
from geo_radar.models.terrain.surface import Surface
from geo_radar.runtime.cache import ArrayCache
from geo_radar.runtime.job import Job
from geo_radar.runtime.progress import Progress
from geo_radar.study.terrain import open_surface
from geo_radar.tools.siting.airspace import Airspace, read_airspace
from geo_radar.tools.siting.candidates import own_candidates
from geo_radar.tools.siting.constraints import minimum_qualities
from geo_radar.tools.siting.declarations._shared import ChoiceOptions, QualityOptions
from geo_radar.tools.siting.matrices import build_matrices
from geo_radar.tools.siting.site_reading import SiteReader
from geo_radar.tools.siting.sites import Sites
from geo_radar.tools.siting.solver.problem import Problem
from geo_radar.tools.siting.solver.rules import Rule


@dataclass(frozen=True)
class Inputs:
    """All that is quick to read, so that bad input is refused before the terrain work."""

    surface: Surface
    sites: Sites
    airspace: Airspace
    cache: ArrayCache | None
    formulation: str = "3d"
    sites_found: int = 0  # if the study offers no radar sites of its own


@dataclass(frozen=True, kw_only=True)
class Study(Inputs):
    problem: Problem  # in three dimensions: the true measure
    posed: Problem  # in the formulation that was asked for

    def facts(self) -> dict[str, Any]:
        """Return what every siting summary says of the study."""
        airspace, altitudes = self.airspace, self.airspace.altitudes
        return {
            "formulation": self.formulation,
            "height_ref": altitudes.height_ref,
            "points": airspace.zones.share.size,
            "sites_found": self.sites_found,
            "underground_share": airspace.underground_share,
            "parameters": {
                "altitudes_m": altitudes.as_listed_m,
                "height_ref": altitudes.height_ref,
                "cell_km": airspace.cells.cell_km,
                "grid_crs": airspace.cells.grid.crs.srs,
                "weighting": airspace.weighting,
            },
        }


def read_inputs(options: QualityOptions, job: Job) -> Inputs:
    progress = job.progress
    surface, areas = open_surface(options, progress), read_layer(options, "areas", progress)
    airspace = read_airspace(options, areas, surface.terrain, progress)
    reader, found = SiteReader(options, surface, progress), None
    if isinstance(options, ChoiceOptions):
        minimum = minimum_qualities(options.min_quality, areas)
        airspace = replace(airspace, zones=replace(airspace.zones, minimum=minimum))
        reader = replace(reader, radar_types=options.radar_types, farm_sizes=options.farm_sizes)
        found = own_candidates(options, areas, surface.terrain, job)
    cache = ArrayCache(options.cache_dir, progress.warn) if options.cache else None
    return Inputs(
        surface, reader.read(airspace.cells, found), airspace, cache, options.formulation, len(found or ())
    )


def build_study(inputs: Inputs, rules: tuple[Rule, ...], job: Job, progress: Progress) -> Study:
    sites, airspace = inputs.sites, inputs.airspace
    matrices = build_matrices(inputs.surface, sites, airspace, inputs.cache, job, progress)
    if matrices.cached_sites:
        progress.report(
            1.0, f"Took {matrices.cached_sites} of {len(sites.radars)} sites' terrain from the cache"
        )
    problem = Problem(matrices.performance, matrices.losses, airspace.zones, sites.existing, rules)
    _warn_of_blind_spots(inputs, problem, progress)
    return Study(
        **vars(inputs), problem=problem, posed=problem.flattened() if inputs.formulation == "2d" else problem
    )


def _warn_of_blind_spots(inputs: Inputs, problem: Problem, progress: Progress) -> None:
    airspace, farms = inputs.airspace, inputs.sites.farms.offered
    reached = np.bincount(airspace.zones.of_cell, problem.performance.value.any(axis=1)) > 0
    if not reached.all():
        progress.warn(
            f"No radar site sees any point of the areas {airspace.cells.areas.named(~reached)}, so their quality is 0. "
            "Check their position, the ranges and the altitudes."
        )
    if farms is not None and airspace.cells.cell_km * 1000 > (width_m := float(np.median(farms.width_m))):
        progress.warn(
            f"Cells of {airspace.cells.cell_km:g} km are wider than the farms ({width_m / 1000:g} km), so a farm's "
            "adverse region can pass between cell centres and count as no loss. Check the plan with smaller cells."
        )
