"""The report of a search for tours near reference points."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from geo_radar.gis.results.result import MapLayer
from geo_radar.report.charts import ACCENT_COLOUR, LINE_COLOUR, chart
from geo_radar.report.page import Block, Facts, Heading, Picture, Table, Text
from geo_radar.tools.routes.report.routes import profiles, route_map
from geo_radar.tools.routes.results.routes import Routes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LEG_COLUMNS = {
    "distance_km": "Distance (km)",
    "exposure_km": "Exposure (km)",
    "arrival_h": "Arrival (h)",
    "prize": "Prize",
}
_DIGITS = dict.fromkeys(_LEG_COLUMNS.values(), 3)


def references_report(routes: Routes, summary: Mapping[str, Any], layers: Sequence[MapLayer]) -> list[Block]:
    solutions, nearest = routes.solutions, summary["nearest"]
    keys, labels = ([aim[part] for aim in summary["objectives"]] for part in ("key", "label"))

    def row(one: Mapping[str, Any]) -> tuple[Any, ...]:
        return (one["id"], *(one[key] for key in keys), " → ".join(one["order"]))

    facts = {"Status": summary["status"], "Tours": len(solutions), "Generations": summary["generations"]}
    wished = [
        (f"{number}: ({', '.join(f'{value:g}' for value in point)})", *row(solutions[found - 1]))
        for number, (point, found) in enumerate(zip(summary["references"], nearest, strict=True), 1)
    ]
    blocks: list[Block] = [
        Facts(facts | ({"Altitude": summary["altitude"]} if "altitude" in summary else {})),
        Text(summary["proof"]),
        Heading("The nearest tour to each reference point"),
        Table(("Reference point", "Route", *labels, "Order"), wished, digits=_DIGITS),
        *route_map(routes, layers),
        Heading("The trade-off"),
        *(_front(summary, *axes) for axes in ((0, 1), (0, 2), (1, 2)) if axes[1] < len(keys)),
    ]
    prized = any(one["prize"] for one in solutions)
    columns = {key: label for key, label in _LEG_COLUMNS.items() if prized or key != "prize"}
    for found in dict.fromkeys(nearest):
        legs = [
            (leg["from"], leg["to"], *(leg[key] for key in columns)) for leg in solutions[found - 1]["legs"]
        ]
        blocks += [
            Heading(f"Legs of route {found}"),
            Table(("From", "To", *columns.values()), legs, digits=_DIGITS),
        ]
    every = Table(("Route", *labels, "Order"), [row(one) for one in solutions], digits=_DIGITS)
    return [*blocks, *profiles(routes), Heading("All tours"), every]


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

    return chart(draw, "Nearness is measured with each objective divided by its range on the front.")
