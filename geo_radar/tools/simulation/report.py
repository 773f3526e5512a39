"""What the reports of simulate and place-simulated show."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from geo_radar.gis.dem.terrain import Terrain
from geo_radar.gis.results.result import MapLayer
from geo_radar.report.charts import ACCENT_COLOUR, LINE_COLOUR, chart
from geo_radar.report.page import Block, EndOfFirstPage, Facts, Heading, InputsAsRead, Picture, Table, Text
from geo_radar.study.map_layers import CLUTTER_COLOUR
from geo_radar.tools.siting.results.headlines import Summary
from geo_radar.tools.siting.results.report_parts import (
    FIRST_MAP_IN,
    PlanMaps,
    has_baseline,
    key_facts,
    new_site_tables,
    table,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_ROWS = 40
_VERDICTS = {
    "global": "No plan that meets the constraints is better on this grid, beyond the gap that was asked for.",
    "local": "No plan that differs by one site is better. One that differs by more may be.",
    "nothing": "The plan is the best that was simulated. A better one may exist.",
}


def simulation_report(summary: Summary, layers: Sequence[MapLayer], terrain: Terrain) -> list[Block]:
    """Return the report on one plan: a given one, or with ``status`` a chosen one."""
    maps = PlanMaps({layer.name: layer.data for layer in layers}, "requirements", terrain)
    chosen, (first_sites, all_sites) = "status" in summary, new_site_tables(summary)
    valued = "Each metric is valued from 0 at its worst level to 1 at its best. The fulfilment is their weighted mean."
    weighted = "Fulfilment, weighted over the altitudes and requirements."
    return [
        key_facts(summary, {"Proven": summary["proof"]} if chosen else {}),
        _picture(maps, "quality", "Fulfilment", weighted),
        *first_sites,
        EndOfFirstPage(),
        Heading("Requirements"),
        *table(summary["requirements"], valued, without=["cells"]),
        *all_sites,
        Heading("Maps"),
        *_maps(maps, summary),
        InputsAsRead(),
        Heading("Method and limits"),
        Text(
            f"Simulator: {summary['simulator']}. Detection, time between observations and accuracy are valued at "
            f"{summary['points']:,} points, at the centres of cells of {summary['parameters']['cell_km']:g} km "
            f"(Hagnäs 2025). Altitudes are {summary['height_ref']}. A point is covered if it can be detected at all."
            + " The built-in model is generic, and is not calibrated to any radar."
            * (summary["simulator"] == "built-in")
        ),
        *([*_search(summary), Heading("Simulations"), _history_table(summary)] if chosen else []),
    ]


def _search(summary: Summary) -> list[Block]:
    facts = {"Status": summary["status"], "Proven": summary["proof"]}
    facts |= {"Bound": f"{summary['bound']:.6f}"} if np.isfinite(summary["bound"]) else {}
    count = summary["alternatives"]
    facts |= {"Alternatives": f"{count:,.0f}" if count < 1e7 else f"{count:.1e}"}
    facts |= {
        "Simulations run": f"{summary['simulations_run']:,}",
        "Reused": f"{summary['simulations_reused']:,}",
    }
    notes = [_VERDICTS[summary["proof"]]]
    proof = (summary["screen"] or summary)["proof"]
    if summary["screen"] and proof != "nothing":
        notes.append(f"Only a short list was searched. Within it: {_VERDICTS[proof]}")
    if summary["violations"]:
        notes.append(f"A simulated value lay above its bound, by up to {summary['largest_violation']:.3g}.")
    elif summary["simulator"] != "built-in" and proof != "nothing" and summary["bound_groups"]:
        notes.append(
            "This holds if your simulator is deterministic, radars only help, farms only harm, and both act only "
            "within their regions. No simulation contradicted that."
        )
    return [Heading("Proof"), Facts(facts), Text(" ".join(notes)), _history_chart(summary)]


def _history_chart(summary: Summary) -> Picture:
    rows = [row for row in summary["history"] if row["phase"] != "initial"]
    number, quality, bound, best, violation = (
        np.array([row[key] for row in rows], float)
        for key in ("simulation", "quality", "bound", "best", "violation")
    )

    def draw(axes: Axes) -> None:
        size = 5 if len(rows) < 80 else 2
        if np.isfinite(bound).any():
            axes.plot(number, bound, "v-", color=ACCENT_COLOUR, markersize=size, linewidth=0.5, label="Bound")
        axes.plot(number, quality, "o", color="#777777", markersize=size, label="Simulated quality")
        axes.step(number, best, where="post", color=LINE_COLOUR, linewidth=1.8, label="Best so far")
        if (broken := violation > 0).any():
            axes.plot(
                number[broken], quality[broken], "x", color=CLUTTER_COLOUR, markersize=9, label="Violation"
            )
        axes.locator_params(axis="x", integer=True)
        axes.set(xlabel="Simulation", ylabel="Quality")
        axes.figure.legend(loc="outside upper center", ncols=4, frameon=False)

    caption = "Each plan's quality, and the best so far."
    if np.isfinite(bound).any():
        caption += (
            " The bound is that of the plan just before its simulation; the search ends when none lies above the "
            "best. The initial simulations, with every radar, are no plans and are not shown."
        )
    return chart(draw, caption, bitmap=len(rows) > 300)


def _history_table(summary: Summary) -> Table:
    rows, caption = summary["history"], "Every simulation."
    if len(rows) > MOST_ROWS:
        rows = [row for row in rows if row["quality"] == row["best"] or row["violation"]][-MOST_ROWS:]
        caption = "The latest improvements and violations. summary.json has more."
    keys = ("simulation", "phase", "bound", "quality", "radars", "farms")
    titles = [key.capitalize() for key in keys]
    return Table(titles, [[row[key] for key in keys] for row in rows], caption, {"Bound": 6, "Quality": 6})


def _picture(maps: PlanMaps, name: str, label: str, caption: str, **look: Any) -> Picture:
    sheet = maps.sheet().raster(maps.data[name], label, **look)
    return maps.with_sites(sheet, new=name != "baseline").picture(caption, most_height_in=FIRST_MAP_IN)


def _maps(maps: PlanMaps, summary: Summary) -> list[Block]:
    data, picture = maps.data, partial(_picture, maps)
    median = "the median over the altitudes of the most important requirement at each place"
    blocks: list[Block] = (
        [picture("baseline", "Fulfilment", "Before: what exists, alone.")] if has_baseline(summary) else []
    )
    blocks.append(picture("pd", "Probability of detection", f"Probability of detection: {median}."))
    for name, label, unit in (
        ("revisit", "Time between observations", "s"),
        ("accuracy", "Track accuracy", "m"),
    ):
        caption = f"{label}: {median}. Blank where nothing is observed."
        limits = (0.0, max(data[name].spread(0, 90)[1], 1.0))
        blocks.append(picture(name, f"{label} ({unit})", caption, colours="YlGnBu_r", limits=limits))
    if summary["farm_loss"]:
        look = {
            "colours": "YlOrRd",
            "limits": (0.0, max(data["loss"].spread()[1], 0.01)),
            "clear_up_to": 1e-6,
        }
        blocks.append(picture("loss", "Fulfilment lost", "What the farms take away.", **look))
    return blocks
