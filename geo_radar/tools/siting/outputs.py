"""A plan's figures and maps."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from geo_radar.gis.results.raster import whole_raster
from geo_radar.gis.results.result import MapLayer
from geo_radar.gis.results.styles import CLEAR, fill, marker, vector_style
from geo_radar.runtime.job import Job
from geo_radar.runtime.progress import Progress
from geo_radar.study.farms import adverse_region_features
from geo_radar.study.map_layers import (
    FARM_COLOUR,
    RADAR_COLOUR,
    adverse_region_layer,
    farm_layer,
    loss_layer,
    performance_layer,
    radar_layer,
)
from geo_radar.tools.siting.inputs import Study
from geo_radar.tools.siting.solver.explain import farm_costs, radar_failures
from geo_radar.tools.siting.solver.solve import Solution

Columns = dict[str, np.ndarray]  # a value for each site


@dataclass(frozen=True)
class Outcome:
    summary: dict[str, Any]
    sites: list[MapLayer]
    background: list[MapLayer]


def describe_plan(
    study: Study, plan: np.ndarray, job: Job, extra: dict[str, Columns] | None = None
) -> Outcome:
    """``extra`` holds further columns for the layers ``radars`` and ``farms``."""
    problem, sites, airspace = study.problem, study.sites, study.airspace
    value = problem.raw(plan).clip(0, 1)
    clear = problem.raw(plan & problem.is_radar).clip(0, 1)
    areas = _area_figures(study, plan, value, clear)
    failure = radar_failures(problem, plan)
    names = np.array([*airspace.cells.areas.ids, None], object)
    explained: dict[str, Columns] = {
        "radars": {
            "failure_loss": failure @ problem.zones.weight,
            "worst_area": names[np.where(failure.any(axis=1), failure.argmax(axis=1), -1)],
            "worst_area_loss": failure.max(axis=1),
        },
        "farms": {"quality_cost": farm_costs(problem, plan)},
    }
    columns = {role: own | (extra or {}).get(role, {}) for role, own in explained.items()}
    summary = {
        "quality": study.posed.quality(plan),
        "quality_3d": problem.quality(plan),
        "farm_loss": float((problem.weights * (clear - value)).sum()),
        "radars": sites.chosen("radars", plan),
        "farms": sites.chosen("farms", plan),
        "areas": areas,
        "altitudes": _altitude_figures(study, value),
        "explanations": {role: records(study, role, own, plan) for role, own in columns.items()},
        **study.facts(),
    }
    radars, farms = (sites.output(role, own, plan) for role, own in columns.items())
    has_farms = len(farms) > 0
    layers = [radar_layer(radars), replace(farm_layer(farms), visible=has_farms)]
    bands = ["Weighted over the altitudes", *airspace.altitudes.labels]
    quality, loss = (
        whole_raster(
            job,
            airspace.cells.grid,
            _bands(study, values),
            bands,
            tags={"height_ref": airspace.altitudes.height_ref},
        )
        for values in (value, clear - value)
    )
    background = [
        area_layer(study, {key: [area[key] for area in areas] for key in _AREA_COLUMNS if key in areas[0]}),
        replace(adverse_region_layer(_adverse_regions(study, plan)), visible=has_farms),
        loss_layer("Loss to farms", loss, visible=has_farms),
        performance_layer("quality", "Surveillance quality", quality),
    ]
    return Outcome(summary, layers, background)


_AREA_COLUMNS = ("quality", "quality_3d", "farm_loss", "weight_share", "cells")


def quality_phrase(summary: dict[str, Any]) -> str:
    truly = f" in 2D (true 3D quality {summary['quality_3d']:.4f})" * (summary["formulation"] == "2d")
    return f"Quality {summary['quality']:.4f}{truly}"


def solution_figures(study: Study, solution: Solution, progress: Progress) -> dict[str, Any]:
    """Return the proof, and what the new sites add up to. A plan without a proof gets a warning."""
    stopped = None if solution.proven else "cancelled" if progress.cancelled else "time_limit"
    if stopped:
        cause = "The search was cancelled" if progress.cancelled else "The time limit was reached"
        progress.warn(f"{cause}, so a plan is the best found and not proven optimal. See its bound and gap.")
    sites, new = study.sites, solution.plan & ~study.sites.existing
    radars, farms = new[sites.span("radars")], new[sites.span("farms")]
    capacity_mw = sites.offers["farms"].capacity_mw(strict=False) if sites.farms else np.empty(0)
    return {
        "status": "feasible" if stopped else "optimal",
        "bound": solution.bound,
        "gap": solution.gap,
        "stopped": stopped,
        "n_radars": int(radars.sum()),
        "n_farms": int(farms.sum()),
        "radar_cost": float(sites.offers["radars"].cost(strict=False)[radars].sum()),
        "capacity_mw": float(capacity_mw[farms].sum()),
    }


def records(study: Study, role: str, columns: Columns, kept: np.ndarray) -> list[dict[str, Any]]:
    span = study.sites.span(role)
    table = pd.DataFrame({"id": study.sites.ids, **columns})
    return table[span][kept[span]].to_dict("records")


def rejected_layer(study: Study, role: str, columns: Columns, plan: np.ndarray) -> MapLayer:
    frame = study.sites.output(role, columns, ~plan)
    shape, colour = ("triangle", RADAR_COLOUR) if role == "radars" else ("circle", FARM_COLOUR)
    style = vector_style(marker(shape, "#ffffff70", 2.2 if role == "radars" else 1.5, colour + "a0", 0.2))
    points = frame.set_geometry(frame.representative_point()) if len(frame) else frame
    title = "Radar sites not chosen" if role == "radars" else "Farm sites not chosen"
    return MapLayer(f"rejected_{role}", title, points, style, len(frame) > 0, "Point")


def area_layer(study: Study, columns: dict[str, Any]) -> MapLayer:
    label = """"id" || '\\n' || format_number("quality", 2)""" if "quality" in columns else '"id"'
    style = vector_style(fill(CLEAR, "#303030", 0.35), label)
    return MapLayer(
        "areas", "Areas", study.airspace.cells.areas.output(columns), style, geometry_type="MultiPolygon"
    )


def _area_figures(
    study: Study, plan: np.ndarray, value: np.ndarray, clear: np.ndarray
) -> list[dict[str, Any]]:
    problem, airspace = study.problem, study.airspace
    zones = problem.zones
    cells = np.bincount(zones.of_cell)
    by_altitude = np.column_stack([np.bincount(zones.of_cell, level) for level in value.T]) / cells[:, None]
    figures = {
        "id": airspace.cells.areas.ids,
        "weight_share": zones.weight,
        "altitude_class": airspace.altitudes.classes,
        "cells": cells,
        "quality": study.posed.by_zone(study.posed.raw(plan)),
        "quality_3d": problem.by_zone(value),
        "farm_loss": problem.by_zone(clear - value),
        "min_quality": np.where(zones.minimum > 0, zones.minimum, np.nan),
        "by_altitude": by_altitude,
    }
    return [dict(zip(figures, row, strict=True)) for row in zip(*figures.values(), strict=True)]


def _altitude_figures(study: Study, value: np.ndarray) -> list[dict[str, Any]]:
    weights = study.problem.weights
    shares, sums = weights.sum(axis=0), (weights * value).sum(axis=0)
    return [
        {"altitude_m": metres, "weight_share": share, "quality": part / share if share else None}
        for metres, share, part in zip(study.airspace.altitudes.metres, shares, sums, strict=True)
    ]


def _bands(study: Study, values: np.ndarray) -> np.ndarray:
    """The mean over the altitudes (equation 47), and then each altitude."""
    airspace = study.airspace
    mean = (airspace.altitudes.weights[airspace.zones.of_cell] * values).sum(axis=1)
    return airspace.cells.on_grid(np.column_stack([mean.clip(0, 1), values]).T)


def _adverse_regions(study: Study, plan: np.ndarray) -> GeoDataFrame:
    radars, farms, surface = study.sites.radars, study.sites.farms, study.surface
    built = np.flatnonzero(plan[len(radars) :]).tolist()
    walls = {
        int(radar): farms.walls(radars.antennas[radar], radars.range_m[radar], surface.earth, built)
        for radar in np.flatnonzero(plan[: len(radars)])
        if farms is not None
    }
    return adverse_region_features(
        surface, radars, farms.ids if farms else [], walls, study.options.reach_factor
    )
