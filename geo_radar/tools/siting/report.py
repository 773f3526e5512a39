"""What the reports of evaluate, place and sweep show."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from geo_radar.gis.dem.terrain import Terrain
from geo_radar.gis.results.result import MapLayer
from geo_radar.report.charts import ACCENT_COLOUR, LINE_COLOUR, chart
from geo_radar.report.maps import Map
from geo_radar.report.page import Block, Facts, Heading, Picture, Table, Text
from geo_radar.study.map_layers import FARM_COLOUR, RADAR_COLOUR, SHADOW_COLOUR

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Summary = Mapping[str, Any]
MOST_ROWS = 100
MOST_MAPS = 8
MOST_FARM_LABELS = 12
_NO_PICTURES = Text("Pictures are left out, because the run was cancelled. The layers are complete.")
# Each column's title, and its decimals if it is a figure.
_COLUMNS: dict[str, tuple[str, int | None]] = {
    "id": ("Id", None),
    "weight_share": ("Weight", 4),
    "altitude_class": ("Altitude class", None),
    "altitude_m": ("Altitude (m)", 0),
    "cells": ("Cells", None),
    "quality": ("Quality", 4),
    "quality_3d": ("True 3D quality", 4),
    "min_quality": ("Minimum", 4),
    "farm_loss": ("Lost to farms", 6),
    "failure_loss": ("Lost if it fails", 5),
    "worst_area": ("Area hit hardest", None),
    "worst_area_loss": ("Lost there", 4),
    "substitute": ("Best substitute", None),
    "margin": ("Lost by that swap", 6),
    "quality_cost": ("Cost in quality", 6),
    "quality_gain": ("Gain if added", 5),
    "blocked_by": ("Shut out by", None),
    "chosen_share": ("Share of weightings", 2),
    "status": ("Status", None),
    "bound": ("Bound", 4),
    "gap": ("Gap", 6),
    "n_radars": ("New radars", None),
    "n_farms": ("New farms", None),
    "capacity_mw": ("New capacity (MW)", 0),
    "radar_cost": ("Radar cost", None),
    "step": ("Step", None),
    "reason": ("Why", None),
}


def plan_report(summary: Summary, layers: Sequence[MapLayer], terrain: Terrain | None) -> list[Block]:
    """Return the report on one plan: a given one, or with ``status`` a chosen one.

    Without ``terrain`` there are no pictures, which take seconds that a cancelled run does not have.
    """
    data: dict[str, Any] = {layer.name: layer.data for layer in layers}
    flat = summary["formulation"] == "2d"
    facts = {"Quality (2D)" if flat else "Quality": f"{summary['quality']:.4f}"}
    facts |= {"True 3D quality": f"{summary['quality_3d']:.4f}"} if flat else {}
    facts |= {"Radars": str(len(summary["radars"])), "Wind farms": str(len(summary["farms"]))}
    facts |= {"Lost to farms": f"{summary['farm_loss']:.6f}"} if summary["farms"] else {}
    blocks: list[Block] = [Facts(facts), *(_proof(summary) if "status" in summary else []), Heading("Maps")]
    blocks += _plan_maps(data, terrain) if terrain else [_NO_PICTURES]
    areas = [
        {key: value for key, value in area.items() if flat or key != "quality_3d"}
        for area in summary["areas"]
    ]
    blocks += [Heading("Areas and altitudes"), *_table(areas, "Quality by area.")]
    blocks += _table(summary["altitudes"], f"Quality by altitude ({summary['height_ref']}).")
    rejected = summary["explanations"].get("rejected_farms")
    return [*blocks, *_explanations(summary), *([_next_farm_chart(rejected)] if rejected and terrain else [])]


def sweep_report(summary: Summary, layers: Sequence[MapLayer], terrain: Terrain | None) -> list[Block]:
    data: dict[str, Any] = {layer.name: layer.data for layer in layers}
    solutions, (varied, _) = summary["solutions"], summary["objectives"]

    def draw(axes: Axes) -> None:
        x = [solution[varied["key"]] for solution in solutions]
        axes.plot(
            x, [solution["quality"] for solution in solutions], "o-", color=LINE_COLOUR, label="Best plan"
        )
        if any(solution["gap"] > 1e-4 for solution in solutions):
            bounds = [solution["bound"] for solution in solutions]
            axes.plot(x, bounds, "_", color=ACCENT_COLOUR, markersize=12, label="Bound")
            axes.legend(frameon=False)
        axes.locator_params(axis="x", integer=True)
        axes.set(xlabel=varied["label"], ylabel="Quality")

    hidden = ("step",) if summary["formulation"] == "2d" else ("step", "quality_3d")
    rows = [{key: value for key, value in row.items() if key not in hidden} for row in solutions]
    blocks: list[Block] = [
        Heading("Trade-off"),
        chart(draw, "The best quality at each step.") if terrain else _NO_PICTURES,
    ]
    blocks += _table(rows, "A plan is optimal if it is proven to be within the gap that was asked for.")
    blocks += _table(summary["unsolved"], "Steps without a plan.")
    by_area = [[name, *(row["area_quality"][name] for row in solutions)] for name in data["areas"]["id"]]
    titles = [f"Plan {row['id']}" for row in solutions]
    blocks += [
        Table(["Area", *titles], by_area, "Quality by area.", dict.fromkeys(titles, 4)),
    ]
    if not terrain:
        return blocks
    blocks.append(Heading("Plans"))
    for at in np.unique(np.linspace(0, len(solutions) - 1, MOST_MAPS).round().astype(int)):
        row = solutions[at]
        own = data | {role: data[role][data[role]["solution"] == row["id"]] for role in ("radars", "farms")}
        caption = (
            f"Plan {row['id']}. {varied['label']}: {row[varied['key']]:g}. Quality: {row['quality']:.4f}."
        )
        blocks.append(_with_sites(_base_map(data, terrain), own).picture(caption))
    return blocks


def _plan_maps(data: Mapping[str, Any], terrain: Terrain) -> list[Picture]:
    quality_map = _base_map(data, terrain).raster(data["quality"], "Quality")
    maps = [_with_sites(quality_map, data).picture("Surveillance quality, weighted over the altitudes.")]
    if len(data["adverse_regions"]):
        limits = (0.0, max(float(np.nanmax(data["loss"].read())), 0.01))
        loss_map = _base_map(data, terrain).polygons(
            data["adverse_regions"], "Adverse regions", SHADOW_COLOUR, opacity=0.08
        )
        loss_map.raster(data["loss"], "Quality lost", colours="YlOrRd", limits=limits, clear_up_to=0.0)
        maps.append(
            _with_sites(loss_map, data).picture("Where the farms can degrade a radar, and what is lost.")
        )
    return maps


def _base_map(data: Mapping[str, Any], terrain: Terrain) -> Map:
    return Map([frame for frame in (data["areas"], data["radars"]) if len(frame)]).relief(terrain)


def _with_sites(sheet: Map, data: Mapping[str, Any]) -> Map:
    sheet.polygons(data["areas"], "Areas", "#303030", opacity=0.0, label="id")
    for role, marker in (("radars", "^"), ("farms", "o")):
        if f"rejected_{role}" in data:
            name = f"{role[:-1].capitalize()} sites not chosen"
            sheet.points(data[f"rejected_{role}"], name, "#777777", marker=marker, size=3)
    sheet.points(
        data["farms"],
        "Wind farms",
        FARM_COLOUR,
        size=6,
        label="id" * (len(data["farms"]) <= MOST_FARM_LABELS),
    )
    return sheet.points(data["radars"], "Radars", RADAR_COLOUR, marker="^", size=9, label="id")


def _proof(summary: Summary) -> list[Block]:
    ending = {"time_limit": " The time limit stopped the search.", "cancelled": " The search was cancelled."}
    verdict = "The plan is proven to be within the gap that was asked for."
    if summary["status"] != "optimal":
        verdict = f"The plan is not proven optimal.{ending.get(summary['stopped'], '')}"
    figures = {
        "Status": summary["status"],
        "Bound": f"{summary['bound']:.6f}",
        "Gap": f"{summary['gap']:.4%}",
    }
    scope = "in the 2D measure" if summary["formulation"] == "2d" else "on this grid"
    return [
        Heading("Proof"),
        Facts(figures),
        Text(f"{verdict} No plan that meets the constraints has a quality above the bound, {scope}."),
    ]


def _explanations(summary: Summary) -> list[Block]:
    explained = summary["explanations"]
    blocks: list[Block] = [
        Heading("What each site is worth"),
        Text("Each figure changes that one site and keeps the rest of the plan, so they do not add up."),
    ]
    if count := summary.get("weightings", {}).get("solved"):
        proven = summary["weightings"]["proven"]
        blocks.append(
            Text(f"The shares count the best plans of {count} other weightings, {proven} of them proven.")
        )
    for name, key, caption in (
        ("radars", "failure_loss", "The radars, the most needed first."),
        ("farms", "quality_cost", "The farms, the most harmful first."),
        ("rejected_radars", "quality_gain", "Other radar sites, the most useful first."),
        ("rejected_farms", "quality_cost", "Other farm sites, the cheapest first."),
    ):
        rows = explained.get(name, [])
        order = np.argsort(
            [row[key] if name == "rejected_farms" else -row[key] for row in rows], kind="stable"
        )
        blocks += _table(
            [rows[at] for at in order], caption, 15 if name.startswith("rejected") else MOST_ROWS
        )
    return blocks + (
        [_next_farm_chart(explained["rejected_farms"])] if explained.get("rejected_farms") else []
    )


def _next_farm_chart(rejected: Sequence[Summary]) -> Picture:
    def draw(axes: Axes) -> None:
        costs = sorted(row["quality_cost"] for row in rejected)
        axes.stairs(costs, np.arange(len(costs) + 1), color=ACCENT_COLOUR, fill=True)
        axes.locator_params(axis="x", integer=True)
        axes.set(xlabel="Farm sites not chosen, cheapest first", ylabel="Cost in quality")

    return chart(
        draw, "What one more farm would cost this plan. For the whole trade-off, run the tool sweep."
    )


def _table(rows: Sequence[Summary], caption: str, most: int = 1000) -> list[Block]:
    """Return a table of the columns that hold something, or nothing if there are no rows."""
    if not rows:
        return []
    filled = [key for key in rows[0] if any(row[key] is not None for row in rows) and key in _COLUMNS]
    keys = [key for key in filled if any(row[key] == row[key] for row in rows)]
    if len(rows) > most:
        caption += f" The first {most} of {len(rows):,}; summary.json has them all."
    digits = {title: decimals for title, decimals in _COLUMNS.values() if decimals is not None}
    return [
        Table(
            [_COLUMNS[key][0] for key in keys],
            [[row[key] for key in keys] for row in rows[:most]],
            caption,
            digits,
        )
    ]
