"""What the report of sweep shows."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from geo_radar.gis.dem.terrain import Terrain
from geo_radar.gis.results.result import MapLayer
from geo_radar.report.charts import ACCENT_COLOUR, LINE_COLOUR, chart
from geo_radar.report.page import Block, EndOfFirstPage, Heading, InputsAsRead, Picture, Table
from geo_radar.tools.siting.results.headlines import Summary
from geo_radar.tools.siting.results.report import method
from geo_radar.tools.siting.results.report_parts import NO_PICTURES, PlanMaps, has_baseline, table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_MAPS = 8


def sweep_report(summary: Summary, layers: Sequence[MapLayer], terrain: Terrain | None) -> list[Block]:
    data = {layer.name: layer.data for layer in layers}
    solutions, (varied, _) = summary["solutions"], summary["objectives"]
    hidden = ["step", *["quality_3d"] * (summary["formulation"] != "2d")]
    hidden += [key for key in ("n_farms", "capacity_mw") if not any(row[key] for row in solutions)]
    titles = [f"Plan {row['id']}" for row in solutions]
    by_area = [
        [name, *(row["area_quality"][name] for row in solutions)] for name in solutions[0]["area_quality"]
    ]
    proof = "A plan is optimal if it is proven to be within the gap that was asked for."
    blocks: list[Block] = [
        _trade_off(summary) if terrain else NO_PICTURES,
        *table(solutions, proof, without=hidden),
        *table(summary["unsolved"], "Steps without a plan."),
        EndOfFirstPage(),
        Heading("Plans"),
        Table(["Area", *titles], by_area, "Quality by area.", dict.fromkeys(titles, 4)),
    ]
    for at in np.unique(np.linspace(0, len(solutions) - 1, MOST_MAPS).round().astype(int)):
        row = solutions[at]
        caption = (
            f"Plan {row['id']}. {varied['label']}: {row[varied['key']]:g}. Quality: {row['quality']:.4f}."
        )
        if terrain:
            maps = PlanMaps(data, "areas", terrain)
            blocks.append(
                maps.with_sites(maps.sheet(), solution=row["id"]).picture(caption, most_height_in=4.5)
            )
        blocks += table(row["new_sites"], f"The new sites of plan {row['id']}, in WGS 84.", most=30)
    return [*blocks, InputsAsRead(), Heading("Method and limits"), method(summary)]


def _trade_off(summary: Summary) -> Picture:
    solutions, (varied, _) = summary["solutions"], summary["objectives"]

    def draw(axes: Axes) -> None:
        x, quality, bound = ([row[key] for row in solutions] for key in (varied["key"], "quality", "bound"))
        axes.plot(x, quality, "o-", color=LINE_COLOUR, label="Best plan")
        if any(solution["gap"] > 1e-4 for solution in solutions):
            axes.plot(x, bound, "_", color=ACCENT_COLOUR, markersize=12, label="Bound")
        if has_baseline(summary):
            axes.axhline(
                summary["baseline_quality"], color="#777777", linestyle="--", label="What exists, alone"
            )
        axes.legend(frameon=False)
        axes.locator_params(axis="x", integer=True)
        axes.set(xlabel=varied["label"], ylabel="Quality")

    return chart(draw, "The best quality at each step.")
