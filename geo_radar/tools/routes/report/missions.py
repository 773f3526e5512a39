"""What the report of a survey mission shows."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from geo_radar.gis.results.result import MapLayer
from geo_radar.report.charts import chart
from geo_radar.report.page import Block, Heading, Picture, Table
from geo_radar.tools.routes.inputs.mission import Mission
from geo_radar.tools.routes.report.routes import MOST_ROWS, first_page, method, route_table
from geo_radar.tools.routes.results.routes import Routes
from geo_radar.tools.routes.results.styles import CHOSEN_COLOUR
from geo_radar.tools.routes.solver.prizes import prize_at

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_TIMED_STOPS = 60


def mission_report(
    routes: Routes, mission: Mission, summary: Mapping[str, Any], layers: Sequence[MapLayer]
) -> list[Block]:
    solutions, best = routes.solutions, routes.solutions[0]
    facts = {"Prize": f"{best['prize']:,.6g}", "Duration": f"{best['duration_h']:,.2f} h"}
    caption = f"Route 1 of {len(solutions):,}: the one that collects the most." * (len(solutions) > 1)
    blocks = first_page(routes, best, layers, facts, caption)
    if routes.team:
        goal = routes.network.goal
        titles = {
            "prize": "Prize",
            "duration_h": "Duration (h)",
            "distance_km": "Distance (km)",
            goal.key: f"{goal.title} (km)",
        }
        rows = [[own["aircraft"], *(own[key] for key in titles)] for own in best["aircraft"]]
        digits = {title: 2 for title in titles.values() if title != "Prize"}
        blocks += [
            Heading("The aircraft"),
            Table(["Aircraft", *titles.values()], rows, "The limits hold for each.", digits),
        ]
    visits = sum(leg.head != routes.flights[0][-1].head for leg in routes.flights[0])
    hours = mission.open_h.any() or np.isfinite(mission.close_h).any()
    if (mission.prizes.timed or hours) and 0 < visits <= _MOST_TIMED_STOPS:
        blocks += [Heading("Prizes over time"), _timeline(routes, mission)]
    if len(solutions) > 1:
        listed = solutions[:: -(-len(solutions) // MOST_ROWS)]
        blocks += [Heading("The trade-off"), _front(solutions, summary["objectives"][2])]
        blocks.append(route_table(routes, listed, summary["objectives"]))
    return [*blocks, *method(routes, summary)]


def _front(solutions: Sequence[Mapping[str, Any]], penalty: Mapping[str, str]) -> Picture:
    def draw(axes: Axes) -> None:
        x, y, prizes = ([one[key] for one in solutions] for key in ("duration_h", penalty["key"], "prize"))
        marks = axes.scatter(x, y, c=prizes, cmap="viridis", edgecolors="#333333", linewidths=0.4, zorder=3)
        axes.figure.colorbar(marks, label="Prize")
        axes.set(xlabel="Duration (h)", ylabel=penalty["label"])

    return chart(draw, "No listed route beats another in all three at once.")


def _timeline(routes: Routes, mission: Mission) -> Picture:
    best, flight = routes.solutions[0], routes.flights[0]
    visits = [
        (leg, stop) for leg, stop in zip(flight, best["legs"], strict=True) if leg.head != flight[-1].head
    ]
    stops, duration_h = [stop for _, stop in visits], best["duration_h"] or 1.0
    times_h = (np.arange(600) + 0.5) * duration_h / 600
    offers = np.array([[prize_at(mission.prizes, leg.head, hour) for hour in times_h] for leg, _ in visits])
    heads = [leg.head for leg, _ in visits]
    offers[(times_h < mission.open_h[heads, None]) | (times_h > mission.close_h[heads, None])] = 0.0

    def draw(axes: Axes) -> None:
        extent = (0, duration_h, len(stops) - 0.5, -0.5)
        shades = axes.imshow(offers, "Greens", aspect="auto", extent=extent, vmin=0, interpolation="nearest")
        axes.figure.colorbar(shades, label="Prize on offer")
        rows = np.arange(len(stops))
        arrivals_h, departures_h = ([stop[key] for stop in stops] for key in ("arrival_h", "departure_h"))
        axes.hlines(rows, arrivals_h, departures_h, CHOSEN_COLOUR)
        taken_h = [stop["arrival_h"] + stop["wait_h"] for stop in stops]
        axes.plot(taken_h, rows, "o", color=CHOSEN_COLOUR, markeredgecolor="#ffffff")
        axes.set_yticks(rows, [stop["to"] for stop in stops])
        axes.set(xlabel="Hours after take-off", ylabel="Waypoint")
        axes.grid(False)

    caption = (
        "What each visited waypoint offers while it is open. A bar is the stay, and a dot the visit's start."
    )
    return chart(draw, caption, size_in=(7.5, max(1.8, 0.8 + 0.2 * len(stops))), bitmap=True)
