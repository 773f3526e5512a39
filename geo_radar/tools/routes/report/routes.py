"""The report of path and tour, and the parts that the other routing reports share with it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from geo_radar.gis.results.result import MapLayer
from geo_radar.pareto.staircase import spread
from geo_radar.report.charts import front_chart
from geo_radar.report.page import Block, EndOfFirstPage, Heading, InputsAsRead, Table, Text
from geo_radar.tools.routes.report.briefing import flight_facts, flight_notes, leg_table, profiles
from geo_radar.tools.routes.report.route_map import route_map
from geo_radar.tools.routes.results.routes import Routes, Solution

MOST_ROWS = 12
_MOST_DRAWN = 60
_ROWS_BESIDE_PROFILE, _ROW_IN, _MAP_IN = 8, 0.22, 4.7
_LONGEST_ORDER = 12


def routes_report(routes: Routes, summary: Mapping[str, Any], layers: Sequence[MapLayer]) -> list[Block]:
    goal, solutions = routes.network.goal, routes.solutions
    costs = np.array([(one["distance_km"], one[goal.key]) for one in solutions])
    shown, caption = routes.featured, ""
    if routes.chosen is None:
        caption = (
            f"Route {shown['id']} of {len(solutions):,}: the best balance of distance and {goal.noun}. To get one "
            "route alone, set max_distance_km (--max-distance-km)."
        )
    blocks = first_page(routes, shown, layers, {}, caption)
    if len(solutions) > 1:
        drawn, listed = ([solutions[row] for row in spread(costs, most)] for most in (_MOST_DRAWN, MOST_ROWS))
        x, y = costs.T.tolist()
        blocks += [
            Heading("The trade-off"),
            front_chart(
                x,
                y,
                ("Distance (km)", f"{goal.title} (km)"),
                f"Route {shown['id']} is ringed.",
                chosen=shown["id"] - 1,
            ),
            *route_map(routes, layers, [one["id"] for one in drawn], f"Routes by their {goal.noun}.", 4.5),
            route_table(routes, listed, summary["objectives"]),
        ]
    return [*blocks, *method(routes, summary)]


def first_page(
    routes: Routes, solution: Solution, layers: Sequence[MapLayer], facts: Mapping[str, Any], caption: str
) -> list[Block]:
    """One route to fly. The more legs it has, the more of it moves to the next page."""
    table, heights = leg_table(routes, solution), profiles(routes, solution)
    blocks: list[Block] = [flight_facts(routes, solution, facts), *flight_notes(routes, solution)]
    if len(table.rows) <= _ROWS_BESIDE_PROFILE and len(heights) <= 1:
        height_in = _MAP_IN - _ROW_IN * (max(len(table.rows) - 5, 0) + 1 + 2 * bool(caption))
        return [
            *blocks,
            *route_map(routes, layers, [solution["id"]], caption, height_in),
            *heights,
            table,
            EndOfFirstPage(),
        ]
    if len(table.rows) <= 2 * _ROWS_BESIDE_PROFILE + 1:
        return [
            *blocks,
            *route_map(
                routes,
                layers,
                [solution["id"]],
                caption,
                min(_MAP_IN + 1.3 - _ROW_IN * (len(table.rows) - 5), 5.2),
            ),
            table,
            EndOfFirstPage(),
            *heights,
        ]
    return [
        *blocks,
        *route_map(routes, layers, [solution["id"]], caption, 6.0),
        EndOfFirstPage(),
        table,
        *heights,
    ]


def route_table(routes: Routes, listed: Sequence[Solution], objectives: Sequence[Mapping[str, str]]) -> Table:
    titles = {aim["key"]: aim["label"] for aim in objectives}
    others = {"longest_gap_km": "Longest gap (km)", "climb_m": "Climb (m)"}
    titles |= {key: title for key, title in others.items() if any(one.get(key) for one in listed)}
    rows = [[one["id"], *(one[key] for key in titles), _order(one["order"])] for one in listed]
    digits = {title: 0 if key == "climb_m" else 2 for key, title in titles.items() if key != "prize"}
    caption = f"{len(listed)} of the {len(routes.solutions):,} routes. The layer routes holds all."
    return Table(
        ["Route", *titles.values(), "Order"], rows, caption * (len(listed) < len(routes.solutions)), digits
    )


def _order(names: Sequence[str]) -> str:
    return " → ".join(
        names if len(names) <= _LONGEST_ORDER else [*names[: _LONGEST_ORDER - 2], "…", names[-1]]
    )


def method(routes: Routes, summary: Mapping[str, Any]) -> list[Block]:
    network = routes.network
    measure = (
        "The distance out of cover is one less the probability of detection, summed along the route."
        if network.goal.covered
        else "Exposure is the probability of detection summed along the route. It ranks routes, and is not the chance "
        "of being detected on the way."
    )
    lengths = "on the final line, in 3D" if network.aircraft else "over the ground"
    limits = (
        "This is a planning aid. It knows only the obstacles that it was given, and no wind, airspace rules, take-off "
        "or landing. Heights share the DEM's errors and its vertical datum."
    )
    texts = [summary["proof"], f"{measure} Distances are measured {lengths}.", limits]
    return [InputsAsRead(), Heading("Method and limits"), *map(Text, texts)]
