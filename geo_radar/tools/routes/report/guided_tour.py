"""The report of a search for tours near reference points."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from geo_radar.gis.results.result import MapLayer
from geo_radar.report.charts import ACCENT_COLOUR, LINE_COLOUR, chart
from geo_radar.report.page import Block, Heading, Picture
from geo_radar.tools.routes.report.routes import first_page, method, route_table
from geo_radar.tools.routes.results.routes import Routes

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def references_report(routes: Routes, summary: Mapping[str, Any], layers: Sequence[MapLayer]) -> list[Block]:
    nearest, aims = [routes.solutions[found - 1] for found in summary["nearest"]], summary["objectives"]
    table = route_table(routes, nearest, aims)
    points = [", ".join(f"{value:g}" for value in point) for point in summary["references"]]
    rows = [
        [f"{number}: ({point})", *row]
        for number, (point, row) in enumerate(zip(points, table.rows, strict=True), 1)
    ]
    facts = {"Prize": summary["prize"]} if summary["prize"] else {}
    caption = f"Route {routes.chosen} of {len(routes.solutions):,}: the nearest to the first reference point."
    return [
        *first_page(routes, routes.leading, layers, facts, caption),
        Heading("The nearest tour to each reference point"),
        replace(table, columns=["Reference point", *table.columns], rows=rows),
        Heading("The trade-off"),
        *(_front(summary, *axes) for axes in ((0, 1), (0, 2), (1, 2)) if axes[1] < len(aims)),
        *method(routes, summary),
    ]


def _front(summary: Mapping[str, Any], across: int, up: int) -> Picture:
    first, second = summary["objectives"][across], summary["objectives"][up]
    tours = np.array([(one[first["key"]], one[second["key"]]) for one in summary["solutions"]])
    points, nearest = (
        np.array(summary["references"])[:, [across, up]],
        tours[np.array(summary["nearest"]) - 1],
    )

    def draw(axes: Axes) -> None:
        axes.plot(*tours.T, "o", color=LINE_COLOUR, markersize=3, label="Tour")
        axes.plot(
            *points.T, "x", color=ACCENT_COLOUR, markersize=8, markeredgewidth=2, label="Reference point"
        )
        axes.plot(*nearest.T, "o", color=ACCENT_COLOUR, markersize=11, fillstyle="none", label="Nearest tour")
        for number, (point, tour) in enumerate(zip(points, nearest, strict=True), 1):
            axes.plot(*np.transpose([point, tour]), ":", color=ACCENT_COLOUR, linewidth=0.8)
            axes.annotate(str(number), point, xytext=(6, 4), textcoords="offset points")
        axes.set(xlabel=first["label"], ylabel=second["label"])
        axes.legend()

    return chart(
        draw,
        "Nearness is measured with each objective divided by its range on the front.",
        size_in=(7.5, 2.8),
    )
