"""What the report of a survey mission shows."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from geo_radar.gis.results.result import MapLayer
from geo_radar.report.charts import chart
from geo_radar.report.page import Block, Facts, Heading, Picture, Table, Text
from geo_radar.tools.routes.inputs.mission import Mission
from geo_radar.tools.routes.report.routes import profiles, route_map
from geo_radar.tools.routes.results.routes import Routes
from geo_radar.tools.routes.results.styles import CHOSEN_COLOUR
from geo_radar.tools.routes.solver.prizes import prize_at

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_ROWS, _MOST_TIMED_STOPS = 100, 60
_STOP_COLUMNS = {
    "to": "Waypoint",
    "distance_km": "Leg (km)",
    "exposure_km": "Leg's exposure (km)",
    "arrival_h": "Arrival (h)",
    "wait_h": "Wait (h)",
    "departure_h": "Departure (h)",
    "visit_exposure_km": "Visit's exposure (km)",
    "prize": "Prize",
}
_ROUTE_COLUMNS = {
    "id": "Route",
    "prize": "Prize",
    "duration_h": "Duration (h)",
    "distance_km": "Distance (km)",
    "exposure_km": "Exposure (km)",
}
_DIGITS = {title: 2 for title in (*_STOP_COLUMNS.values(), *_ROUTE_COLUMNS.values()) if title.endswith(")")}


def mission_report(
    routes: Routes, mission: Mission, summary: Mapping[str, Any], layers: Sequence[MapLayer]
) -> list[Block]:
    solutions = routes.solutions
    facts = {
        "Status": summary["status"],
        "Prize": summary["prize"],
        "Bound": summary["bound"],
        "Duration": f"{summary['duration_h']:,.2f} h",
        "Distance": f"{summary['distance_km']:,.2f} km",
        "Exposure": f"{summary['exposure_km']:,.2f} km",
    }
    blocks: list[Block] = [Facts(facts), Text(summary["proof"]), *route_map(routes, layers)]
    if len(solutions) > 1:
        listed = solutions[:: -(-len(solutions) // _MOST_ROWS)]
        rows = [[*(one[key] for key in _ROUTE_COLUMNS), " → ".join(one["order"])] for one in listed]
        caption = f"{len(listed)} of the {len(solutions):,} routes." * (len(listed) < len(solutions))
        blocks += [Heading("The trade-off"), _front(solutions)]
        blocks.append(Table((*_ROUTE_COLUMNS.values(), "Order"), rows, caption, _DIGITS))
    legs = solutions[0]["legs"]
    blocks.append(Heading("Timetable" if len(solutions) == 1 else "Timetable of route 1"))
    if mission.prizes.timed and 1 < len(legs) <= _MOST_TIMED_STOPS:
        blocks.append(_timeline(routes, mission))
    rows = [[leg[key] for key in _STOP_COLUMNS] for leg in legs]
    caption = f"The route leaves {legs[0]['from']} at 0 h and flies at {mission.speed_kmh:g} km/h."
    return [*blocks, Table(tuple(_STOP_COLUMNS.values()), rows, caption, _DIGITS), *profiles(routes)]


def _front(solutions: Sequence[Mapping[str, Any]]) -> Picture:
    def draw(axes: Axes) -> None:
        x, y, prizes = ([one[key] for one in solutions] for key in ("duration_h", "exposure_km", "prize"))
        marks = axes.scatter(x, y, c=prizes, cmap="viridis", edgecolors="#333333", linewidths=0.4, zorder=3)
        axes.figure.colorbar(marks, label="Prize")
        axes.set(xlabel="Duration (h)", ylabel="Exposure (km)")

    return chart(draw, "No listed route beats another in prize, duration and exposure at once.")


def _timeline(routes: Routes, mission: Mission) -> Picture:
    stops, duration_h = routes.solutions[0]["legs"][:-1], routes.solutions[0]["duration_h"] or 1.0
    times_h = (np.arange(600) + 0.5) * duration_h / 600
    offers = [
        [prize_at(mission.prizes, leg.head, hour) for hour in times_h] for leg in routes.flights[0][:-1]
    ]

    def draw(axes: Axes) -> None:
        extent = (0, duration_h, len(stops) - 0.5, -0.5)
        shades = axes.imshow(offers, "Greens", aspect="auto", extent=extent, vmin=0, interpolation="nearest")
        axes.figure.colorbar(shades, label="Prize on offer")
        rows = np.arange(len(stops))
        stays_h = [stop[key] for stop in stops for key in ("arrival_h", "departure_h")]
        axes.plot(stays_h, rows.repeat(2), color="#ffffff", linewidth=3)
        axes.plot(stays_h, rows.repeat(2), color=CHOSEN_COLOUR, linewidth=1.2)
        taken_h = [stop["arrival_h"] + stop["wait_h"] for stop in stops]
        axes.plot(taken_h, rows, "o", color=CHOSEN_COLOUR, markeredgecolor="#ffffff")
        axes.set_yticks(rows, [stop["to"] for stop in stops])
        axes.set(xlabel="Hours after take-off", ylabel="Waypoint")
        axes.grid(False)

    caption = "What each visited waypoint offers over time. A dot marks when its prize is taken."
    return chart(draw, caption, size_in=(7.5, max(2.5, 1 + 0.2 * len(stops))), bitmap=True)
