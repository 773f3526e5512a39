"""A plan's figures and maps, beside those of what exists."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from geo_radar.gis.results.raster import Raster, whole_raster
from geo_radar.runtime.job import Job
from geo_radar.runtime.progress import Progress
from geo_radar.study.farms import adverse_region_features
from geo_radar.study.map_layers import adverse_region_layer, loss_layer, performance_layer
from geo_radar.tools.siting.airspace import Airspace
from geo_radar.tools.siting.inputs import Study
from geo_radar.tools.siting.results.gaps import gap_figures, gap_layer
from geo_radar.tools.siting.results.site_layers import (
    Columns,
    Outcome,
    polygon_layer,
    site_figures,
    site_frames,
    site_layers,
)
from geo_radar.tools.siting.sites import Sites
from geo_radar.tools.siting.solver.explain import farm_costs, radar_failures
from geo_radar.tools.siting.solver.problem import Problem
from geo_radar.tools.siting.solver.solve import Solution

_AREA_COLUMNS = (
    "quality",
    "quality_3d",
    "farm_loss",
    "weight_share",
    "cells",
    "baseline_quality",
    "covered_share",
)


@dataclass(frozen=True)
class _Points:
    """Each point's value under a plan, and without its farms; as cells by altitudes."""

    value: np.ndarray
    clear: np.ndarray

    @classmethod
    def of(cls, problem: Problem, plan: np.ndarray) -> "_Points":
        return cls(problem.raw(plan).clip(0, 1), problem.raw(plan & problem.is_radar).clip(0, 1))

    @property
    def seen(self) -> np.ndarray:
        return 1.0 * (self.clear > 0)


def describe_plan(
    study: Study, plan: np.ndarray, job: Job, extra: dict[str, Columns] | None = None
) -> Outcome:
    """``extra`` holds further columns for the layers ``radars`` and ``farms``."""
    problem, sites, airspace = study.problem, study.sites, study.airspace
    after, before = _Points.of(problem, plan), _Points.of(problem, sites.existing)
    areas, lost = _area_figures(study, plan, after, before), after.clear - after.value
    columns = {role: own | (extra or {}).get(role, {}) for role, own in _worth(problem, plan).items()}
    summary = {
        "quality": study.posed.quality(plan),
        "quality_3d": problem.quality(plan),
        "farm_loss": float((problem.weights * lost).sum()),
        "covered_share": covered_share(problem, plan),
        **baseline_figures(study),
        **site_figures(sites, plan),
        "areas": areas,
        "altitudes": _altitude_figures(airspace, problem.weights, after, before),
        "explanations": {role: records(sites, role, own, plan) for role, own in columns.items()},
        **study.facts(),
    }
    has_farms = bool(summary["farms"])
    by_area = airspace.cells.areas.output({key: [area[key] for area in areas] for key in _AREA_COLUMNS})
    background = [
        polygon_layer("areas", by_area, "quality"),
        gap_layer(airspace.cells, after.clear == 0, airspace.altitudes.metres),
        replace(
            adverse_region_layer(_adverse_regions(study, plan)),
            visible=has_farms and not sites.farms.standing,
        ),
        loss_layer("Loss to farms", _raster(airspace, lost, job), visible=has_farms),
        performance_layer("quality", "Surveillance quality", _raster(airspace, after.value, job)),
    ]
    if summary["baseline_covered_share"]:
        raster = _raster(airspace, before.value, job)
        background.append(performance_layer("baseline", "Quality of what exists", raster, visible=False))
    return Outcome(summary, site_layers(sites, *site_frames(sites, plan, columns)), background)


def covered_share(problem: Problem, plan: np.ndarray) -> float:
    """Return the weight that some radar of the plan sees, whatever the farms take from it."""
    return min(float(problem.weights[problem.raw(plan & problem.is_radar) > 0].sum()), 1.0)


def baseline_figures(study: Study) -> dict[str, float]:
    existing = study.sites.existing
    return {
        "baseline_quality": study.posed.quality(existing),
        "baseline_covered_share": covered_share(study.problem, existing),
    }


def proof_figures(solution: Solution, progress: Progress) -> dict[str, Any]:
    """A plan without a proof gets a warning."""
    stopped = None if solution.proven else "cancelled" if progress.cancelled else "time_limit"
    if stopped:
        cause = "The search was cancelled" if progress.cancelled else "The time limit was reached"
        progress.warn(f"{cause}, so a plan is the best found and not proven optimal. See its bound and gap.")
    if stopped == "time_limit" and solution.is_held_open_by_farms:
        progress.warn(
            "Most of the gap is what the new farms cost, which the bound leaves out. More time may find a better "
            "plan, but will hardly close the gap. To check the radars closely, run place with only the chosen farms."
        )
    status = "feasible" if stopped else "optimal"
    return {"status": status, "bound": solution.bound, "gap": solution.gap, "stopped": stopped}


def records(sites: Sites, role: str, columns: Columns, kept: np.ndarray) -> list[dict[str, Any]]:
    span, (lon, lat) = sites.span(role), sites.lonlat.round(6)
    table = pd.DataFrame({"id": sites.ids, "lon": lon, "lat": lat, **columns})
    return table[span][kept[span]].to_dict("records")


def _worth(problem: Problem, plan: np.ndarray) -> dict[str, Columns]:
    failure, names = radar_failures(problem, plan), np.array([*problem.zones.names, None], object)
    return {
        "radars": {
            "failure_loss": failure @ problem.zones.weight,
            "worst_area": names[np.where(failure.any(axis=1), failure.argmax(axis=1), -1)],
            "worst_area_loss": failure.max(axis=1),
        },
        "farms": {"quality_cost": farm_costs(problem, plan)},
    }


def _area_figures(study: Study, plan: np.ndarray, after: _Points, before: _Points) -> list[dict[str, Any]]:
    problem, posed, zones = study.problem, study.posed, study.problem.zones
    of_cell = zones.share.sum(axis=1)
    figures = {
        "id": zones.names,
        "weight_share": zones.weight,
        "altitude_class": study.airspace.altitudes.classes,
        "cells": np.bincount(zones.of_cell),
        "baseline_quality": posed.by_zone(posed.raw(study.sites.existing)),
        "quality": posed.by_zone(posed.raw(plan)),
        "quality_3d": problem.by_zone(after.value),
        "baseline_covered_share": problem.by_zone(before.seen),
        "covered_share": problem.by_zone(after.seen),
        "farm_loss": problem.by_zone(after.clear - after.value),
        "min_quality": np.where(zones.minimum > 0, zones.minimum, np.nan),
        "by_altitude": np.column_stack(
            [np.bincount(zones.of_cell, of_cell * level) for level in after.value.T]
        ),
    }
    return [dict(zip(figures, row, strict=True)) for row in zip(*figures.values(), strict=True)]


def _altitude_figures(
    airspace: Airspace, weights: np.ndarray, after: _Points, before: _Points
) -> list[dict[str, Any]]:
    means = {
        "baseline_quality": before.value,
        "quality": after.value,
        "baseline_covered_share": before.seen,
        "covered_share": after.seen,
    }
    rows = []
    for level, (metres, weight) in enumerate(zip(airspace.altitudes.metres, weights.T, strict=True)):
        share = weight.sum()
        figures = {key: weight @ values[:, level] / share if share else None for key, values in means.items()}
        gaps = gap_figures(airspace.cells, after.clear[:, level] == 0)
        rows.append({"altitude_m": metres, "weight_share": share, **figures, **gaps})
    return rows


def _raster(airspace: Airspace, values: np.ndarray, job: Job) -> Raster:
    altitudes, cells = airspace.altitudes, airspace.cells
    mean = (altitudes.weights[airspace.zones.of_cell] * values).sum(axis=1).clip(0, 1)
    bands = ["Weighted over the altitudes", *altitudes.labels]
    on_grid = cells.on_grid(np.column_stack([mean, values]).T)
    return whole_raster(job, cells.grid, on_grid, bands, tags={"height_ref": altitudes.height_ref})


def _adverse_regions(study: Study, plan: np.ndarray) -> GeoDataFrame:
    radars, farms, surface = study.sites.radars, study.sites.farms, study.surface
    built = np.flatnonzero(plan[len(radars) :]).tolist()
    walls = {
        radar: farms.walls(radars.antennas[radar], radars.range_m[radar], surface.earth, built)
        for radar in np.flatnonzero(plan[: len(radars)]).tolist()
    }
    return adverse_region_features(surface, radars, farms.ids, walls, radars.reach_factor)
