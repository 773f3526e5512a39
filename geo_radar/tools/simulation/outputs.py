"""A simulated plan's figures and maps."""

import math
from typing import Any

import numpy as np
from geopandas import GeoDataFrame, points_from_xy

from geo_radar.gis.crs import WGS84
from geo_radar.gis.polygons import outline
from geo_radar.gis.results.geotiff import BLOCK
from geo_radar.gis.results.raster import Raster, RasterWriter
from geo_radar.gis.results.result import MapLayer
from geo_radar.gis.results.styles import CLEAR, fill, raster_style, vector_style
from geo_radar.models.radar.tracking import Metrics
from geo_radar.runtime.job import Job
from geo_radar.study.map_layers import (
    BLUES,
    SHADOW_COLOUR,
    loss_layer,
    performance_layer,
)
from geo_radar.tools.simulation.inputs import Study
from geo_radar.tools.simulation.requirements import Requirements
from geo_radar.tools.simulation.runner import OwnRunner, Runner
from geo_radar.tools.simulation.solver.trials import Simulation
from geo_radar.tools.simulation.views import View
from geo_radar.tools.siting.results.site_layers import (
    Columns,
    Outcome,
    polygon_layer,
    site_figures,
    site_frames,
    site_layers,
    turbine_layer,
)
from geo_radar.tools.siting.sites import ROLES

_REVISIT_TOPS_S, _ACCURACY_TOPS_M = (3, 6, 10, 20, 45), (50, 100, 200, 500, 3000)
_LARGEST = 1e30  # a class's top that only infinity exceeds, which QGIS leaves blank


def simulate_baseline(study: Study, runner: Runner, among: np.ndarray) -> Metrics | None:
    """Simulate what exists, alone, if that has a radar. A user's own simulator is asked only beside a register."""
    existing = study.sites.existing
    if not existing[: study.radar_count].any():
        return None
    if not isinstance(runner, OwnRunner):
        return runner.model.simulate(existing)
    if study.sites.has_registers and (among != existing).any():
        (simulation,) = runner.simulate([existing])
        return simulation.detail
    return None


def describe(
    study: Study,
    views: dict[int, View],
    runner: Runner,
    plan: np.ndarray,
    simulation: Simulation,
    baseline: Metrics | None,
    columns: Columns | None = None,
) -> Outcome:
    """``columns`` are further ones for the layers ``radars`` and ``farms``."""
    wanted, sites, job = study.requirements, study.sites, runner.job
    valuation, metrics = wanted.valuation, simulation.detail
    fulfilment = valuation.fulfilment(metrics)
    parts = map(valuation.mean_by_requirement, valuation.by_metric(metrics))
    figures = {
        "fulfilment": valuation.mean_by_requirement(fulfilment),
        **dict(zip(("pd_value", "revisit_value", "accuracy_value"), parts, strict=True)),
        "seen_share": valuation.mean_by_requirement(metrics.pd > 0),
        "weight_share": valuation.weight,
        "cells": np.bincount(wanted.stack_requirement),
    }
    baseline, before = metrics if (plan == sites.existing).all() else baseline, []
    unknown = None if sites.existing[: study.radar_count].any() else 0.0
    compared: dict[str, Any] = {"baseline_quality": unknown, "baseline_covered_share": unknown}
    if baseline:
        earlier = valuation.fulfilment(baseline)
        figures = {"baseline_fulfilment": valuation.mean_by_requirement(earlier)} | figures
        compared = {
            "baseline_quality": float(valuation.point_weight @ earlier),
            "baseline_covered_share": _covered_share(valuation.point_weight, baseline),
        }
        raster = _by_requirement(wanted, earlier, job)
        before = [performance_layer("baseline", "Fulfilment by what exists", raster, visible=False)]
    has_farms, farm_loss, loss = bool(plan[study.radar_count :].any()), None, []
    if not isinstance(
        runner, OwnRunner
    ):  # it takes one more simulation, which only the built-in has to spare
        lost = valuation.fulfilment(runner.model.simulate(plan & (np.arange(len(plan)) < study.radar_count)))
        lost -= fulfilment
        farm_loss, figures["farm_loss"] = (
            float(valuation.point_weight @ lost),
            valuation.mean_by_requirement(lost),
        )
        loss = [loss_layer("Loss to farms", _by_requirement(wanted, lost, job), visible=has_farms)]
    summary = {
        "quality": simulation.quality,
        "farm_loss": farm_loss,
        "covered_share": _covered_share(valuation.point_weight, metrics),
        **compared,
        **site_figures(sites, plan),
        **runner.facts(),
        "requirements": [
            {"id": name} | {key: values[row] for key, values in figures.items()}
            for row, name in enumerate(wanted.layer.ids)
        ],
        "height_ref": wanted.height_ref,
        "points": wanted.point_count,
        "underground_share": wanted.underground_share,
        "parameters": {
            "cell_km": wanted.cells.cell_km,
            "grid_crs": wanted.cells.grid.crs.srs,
        },
    }
    chosen = site_layers(sites, *site_frames(sites, plan, dict.fromkeys(ROLES, columns or {})))
    background = [
        _turbine_layer(study, plan),
        polygon_layer("requirements", wanted.layer.output(figures | wanted.settings), "fulfilment"),
        _adverse_layer(study, views, plan),
        *loss,
        performance_layer("quality", "Fulfilment", _by_requirement(wanted, fulfilment, job)),
        *before,
        *_metric_layers(wanted, metrics, job),
    ]
    return Outcome(summary, chosen, background)


def _covered_share(point_weight: np.ndarray, metrics: Metrics) -> float:
    return min(float(point_weight[metrics.pd > 0].sum()), 1.0)


def _turbine_layer(study: Study, plan: np.ndarray) -> MapLayer:
    layouts = study.layouts
    kept = plan[study.radar_count + layouts.farm] & (study.options.farm_model == "turbines")
    table = {"farm": study.sites.ids[study.radar_count + layouts.farm[kept]]}
    table |= {name: getattr(layouts, name)[kept] for name in ("tip_m", "rotor_m", "assumed")}
    frame = GeoDataFrame(table, geometry=points_from_xy(layouts.lon[kept], layouts.lat[kept]), crs=WGS84)
    return turbine_layer("turbines", "Turbines", frame)


def _adverse_layer(study: Study, views: dict[int, View], plan: np.ndarray) -> MapLayer:
    wanted, ids = study.requirements, study.sites.ids
    pairs = [
        (radar, farm) for radar, view in views.items() for farm in view.effects if plan[radar] and plan[farm]
    ]
    cells = (wanted.cell[views[radar].point[views[radar].effects[farm].index]] for radar, farm in pairs)
    shapes = [outline(wanted.cells.grid, wanted.cells.marked_on_grid(own)) for own in cells]
    radars, farms = np.array(pairs, int).reshape(-1, 2).T
    frame = GeoDataFrame(
        {"radar": ids[radars], "farm": ids[farms]}, geometry=shapes, crs=wanted.cells.grid.crs
    )
    style = vector_style(fill(SHADOW_COLOUR + "14", SHADOW_COLOUR + "a0", 0.2))
    return MapLayer("adverse_regions", "Adverse regions", frame, style, False, "MultiPolygon")


def _metric_layers(wanted: Requirements, metrics: Metrics, job: Job) -> list[MapLayer]:
    detection = _by_altitude(wanted, -metrics.pd, job, "", sign=-1)
    layers = [performance_layer("pd", "Probability of detection", detection, visible=False)]
    for name, title, values, tops, unit in (
        ("revisit", "Time between observations", metrics.revisit_s, _REVISIT_TOPS_S, "s"),
        ("accuracy", "Track accuracy", metrics.accuracy_m, _ACCURACY_TOPS_M, "m"),
    ):
        labels = [*(f"Up to {top} {unit}" for top in tops), f"Over {tops[-1]} {unit}"]
        stops = [
            *zip((*tops, _LARGEST), (*BLUES[:0:-1], "#fdd49e"), labels, strict=True),
            (math.inf, CLEAR, "Not seen"),
        ]
        style = raster_style(stops, classes=True, opacity=0.75)
        layers.append(MapLayer(name, title, _by_altitude(wanted, values, job, unit), style, False))
    return layers


def _by_requirement(wanted: Requirements, of_points: np.ndarray, job: Job) -> Raster:
    """The mean by weight over each cell, and then equation 3, scaled to run from 0 to 1, for each requirement."""
    by_stack = of_points.reshape(-1, wanted.levels).mean(axis=1, keepdims=True)
    weight = np.maximum(wanted.valuation.point_weight[:: wanted.levels], 1e-200)
    overall = np.bincount(wanted.stack_cell, weight * by_stack[:, 0]) / np.bincount(wanted.stack_cell, weight)
    return _raster(wanted, overall, by_stack, ["All requirements, by weight", *wanted.layer.ids], job, "")


def _by_altitude(wanted: Requirements, badness: np.ndarray, job: Job, unit: str, sign: int = 1) -> Raster:
    by_stack = badness.reshape(-1, wanted.levels)
    median = np.sort(by_stack[wanted.leading_stack], axis=1)[:, wanted.levels // 2]
    names = zip(wanted.layer.ids, wanted.levels_m, strict=True)
    bands = [f"{name} at {metres:g} m {wanted.height_ref}" for name, levels_m in names for metres in levels_m]
    first = "Median over the altitudes of the most important requirement"
    return _raster(wanted, sign * median, sign * by_stack, [first, *bands], job, unit)


def _raster(
    wanted: Requirements, by_cell: np.ndarray, by_stack: np.ndarray, bands: list[str], job: Job, unit: str
) -> Raster:
    """``by_stack`` has a column for each of a requirement's bands."""
    grid, depth = wanted.cells.grid, by_stack.shape[1]
    with RasterWriter(job, grid, bands, unit=unit, tags={"height_ref": wanted.height_ref}) as writer:
        for tile in grid.window.tiles(BLOCK, BLOCK):
            rows, columns = wanted.cells.rows - tile.top, wanted.cells.columns - tile.left
            inside = (rows >= 0) & (rows < tile.shape[0]) & (columns >= 0) & (columns < tile.shape[1])
            values = np.full((len(bands), *tile.shape), np.nan, np.float32)
            values[0, rows[inside], columns[inside]] = by_cell[inside]
            stacks = np.flatnonzero(inside[wanted.stack_cell])
            band, cell = (
                1 + wanted.stack_requirement[stacks, None] * depth + np.arange(depth),
                wanted.stack_cell[stacks, None],
            )
            values[band, rows[cell], columns[cell]] = by_stack[stacks]
            writer.write(tile, values)
    return writer.raster
