"""What the reports of evaluate and place show."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from geo_radar.gis.dem.terrain import Terrain
from geo_radar.gis.results.result import MapLayer
from geo_radar.report.charts import ACCENT_COLOUR, chart
from geo_radar.report.page import Block, EndOfFirstPage, Facts, Heading, InputsAsRead, Picture, Text
from geo_radar.study.map_layers import SHADOW_COLOUR
from geo_radar.tools.siting.results.gaps import GAP_COLOUR, gap_opacity
from geo_radar.tools.siting.results.headlines import Summary
from geo_radar.tools.siting.results.report_parts import (
    FIRST_MAP_IN,
    NO_PICTURES,
    PlanMaps,
    has_baseline,
    key_facts,
    new_site_tables,
    table,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_ROWS, MOST_REJECTED_ROWS = 100, 15
_BEFORE = ("baseline_quality", "baseline_covered_share")
_GAPS = ("gap_km2", "largest_gap_km2", "largest_gap_lon", "largest_gap_lat")


def plan_report(summary: Summary, layers: Sequence[MapLayer], terrain: Terrain | None) -> list[Block]:
    """Return the report on one plan: a given one, or with ``status`` a chosen one.

    Without ``terrain`` there are no pictures, which take seconds that a cancelled run does not have.
    """
    maps = PlanMaps({layer.name: layer.data for layer in layers}, "areas", terrain) if terrain else None
    flat, hidden = summary["formulation"] == "2d", [] if has_baseline(summary) else list(_BEFORE)
    more = {"True 3D quality": f"{summary['quality_3d']:.4f}"} if flat else {}
    more |= {"In the worst case": f"{summary['worst_quality']:.4f}"} if "worst_quality" in summary else {}
    first_sites, all_sites = new_site_tables(summary)
    altitudes, reference = summary["altitudes"], summary["height_ref"]
    gaps = [{key: row[key] for key in ("altitude_m", *_GAPS)} for row in altitudes if row["gap_km2"]]
    return [
        key_facts(summary, more),
        _quality_map(maps, "quality", "Surveillance quality, weighted over the altitudes.")
        if maps
        else NO_PICTURES,
        *first_sites,
        *(Text(text) for text in (_advice(summary), _of_found_sites(summary)) if text),
        EndOfFirstPage(),
        Heading("Areas and altitudes"),
        *([_quality_map(maps, "baseline", "Before: what exists, alone.")] if maps and not hidden else []),
        *table(altitudes, f"Quality and cover by altitude ({reference}).", without=[*hidden, *_GAPS]),
        *table(
            summary["areas"], "Quality by area.", without=[*hidden, "cells", *["quality_3d"] * (not flat)]
        ),
        *([Heading("Gaps that remain")] if gaps else []),
        *([_gap_map(maps, len(altitudes))] if maps and gaps else []),
        *table(
            gaps,
            f"What no radar sees, by altitude ({reference}), and the middle of the largest gap in WGS 84.",
        ),
        Heading("What each site is worth"),
        *all_sites,
        *_explanations(summary),
        *(_farm_pictures(summary, maps) if maps else []),
        InputsAsRead(),
        Heading("Method and limits"),
        method(summary),
        *(_proof(summary) if "status" in summary else []),
    ]


def method(summary: Summary) -> Text:
    return Text(
        "A radar's performance falls linearly with distance, where terrain does not hide the point. Each farm takes a "
        "share of it, as a wall of clutter and shadow. At each point the radars add up to at most 1, and the quality "
        f"is the weighted mean over {summary['points']:,} points, at the centres of cells of "
        f"{summary['parameters']['cell_km']:g} km (Varho 2025). A point is covered if some radar sees it, however "
        "weakly. The model is generic, and is not calibrated to any radar. Check each site on a fine DEM before use."
    )


def _advice(summary: Summary) -> str:
    """Say what the robust plan costs, or else what a planner could try next."""
    if plain := summary.get("plain_plan"):
        return (
            f"The worst case is {summary['worst_case']}. The plan of best plain quality has {plain['quality']:.4f}, "
            f"and {plain['worst_quality']:.4f} in its own worst case."
        )
    free = [row for row in summary["explanations"].get("rejected_radars", []) if not row["blocked_by"]]
    if not free or (best := max(free, key=lambda row: row["quality_gain"]))["quality_gain"] < 5e-5:
        return ""
    return (
        f"One more radar, at {best['id']} ({best['lon']:.4f}, {best['lat']:.4f}), would add "
        f"{best['quality_gain']:.4f}. The tool sweep finds the best plan for each number."
    )


def _of_found_sites(summary: Summary) -> str:
    if not summary["sites_found"]:
        return ""
    return (
        "The sites were chosen among hilltops of the DEM, which nobody has checked on the ground. To narrow "
        "them down, set max_elevation_m, or give roads with --access and closed land with --exclusions."
    )


def _quality_map(maps: PlanMaps, name: str, caption: str) -> Picture:
    sheet = maps.sheet().raster(maps.data[name], "Quality")
    return maps.with_sites(sheet, new=name == "quality").picture(caption, most_height_in=FIRST_MAP_IN)


def _gap_map(maps: PlanMaps, altitude_count: int) -> Picture:
    sheet = maps.sheet().polygons(
        maps.data["gaps"], "Not seen", GAP_COLOUR, opacity=gap_opacity(altitude_count)
    )
    caption = "What no radar sees. The darker, the more altitudes the gap reaches through."
    return maps.with_sites(sheet).picture(caption, most_height_in=FIRST_MAP_IN)


def _farm_pictures(summary: Summary, maps: PlanMaps) -> list[Picture]:
    data, pictures = maps.data, []
    if len(data["adverse_regions"]):
        limits = (0.0, max(float(np.nanmax(data["loss"].read())), 0.01))
        sheet = maps.sheet().polygons(data["adverse_regions"], "Adverse regions", SHADOW_COLOUR, opacity=0.08)
        sheet.raster(data["loss"], "Quality lost", colours="YlOrRd", limits=limits, clear_up_to=0.0)
        pictures.append(
            maps.with_sites(sheet).picture("Where the farms can degrade a radar, and what is lost.")
        )
    if rejected := summary["explanations"].get("rejected_farms"):
        pictures.append(_next_farm_chart(rejected))
    return pictures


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
    quality = "worst case" if "worst_quality" in summary else "quality"
    among = " and costs no more" * ("cost_bound" in summary)
    claims = (
        f"No plan of these sites that meets the constraints{among} has a {quality} above the bound, {scope}."
    )
    if among:
        measure = (
            "costs less than {:,.10g}"
            if summary["cost_measure"] == "cost"
            else "has fewer than {:g} new radars"
        )
        claims += f" None that reaches the target {measure.format(summary['cost_bound'])}."
    return [Heading("Proof"), Facts(figures), Text(f"{verdict} {claims}")]


def _explanations(summary: Summary) -> list[Block]:
    blocks: list[Block] = [
        Text("Each figure changes that one site and keeps the rest of the plan, so they do not add up.")
    ]
    if count := summary.get("weightings", {}).get("solved"):
        proven = summary["weightings"]["proven"]
        blocks.append(
            Text(f"The shares count the best plans of {count} other weightings, {proven} of them proven.")
        )
    for name, key, sign, caption in (
        ("radars", "failure_loss", -1, "The radars, the most needed first."),
        ("farms", "quality_cost", -1, "The farms, the most harmful first."),
        ("rejected_radars", "quality_gain", -1, "Other radar sites, the most useful first."),
        ("rejected_farms", "quality_cost", 1, "Other farm sites, the cheapest first."),
    ):
        rows = summary["explanations"].get(name, [])
        rows = [rows[at] for at in np.argsort([sign * row[key] for row in rows], kind="stable")]
        most = MOST_REJECTED_ROWS if name.startswith("rejected") else MOST_ROWS
        blocks += table(rows, caption, most=most, without=["lon", "lat"] * (name == "radars"))
    return blocks


def _next_farm_chart(rejected: Sequence[Summary]) -> Picture:
    def draw(axes: Axes) -> None:
        costs = sorted(row["quality_cost"] for row in rejected)
        axes.stairs(costs, np.arange(len(costs) + 1), color=ACCENT_COLOUR, fill=True)
        axes.locator_params(axis="x", integer=True)
        axes.set(xlabel="Farm sites not chosen, cheapest first", ylabel="Cost in quality")

    return chart(
        draw, "What one more farm would cost this plan. For the whole trade-off, run the tool sweep."
    )
