"""What the reports of the routing tools show."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from geo_radar.gis.results.result import MapLayer
from geo_radar.pareto.staircase import spread
from geo_radar.report.charts import front_chart
from geo_radar.report.maps import Map
from geo_radar.report.page import Block, Facts, Heading, Picture, Table, Text
from geo_radar.study.map_layers import FARM_COLOUR, RADAR_COLOUR
from geo_radar.tools.routes.airspace.exposure import Airspace
from geo_radar.tools.routes.legs.network import Flight
from geo_radar.tools.routes.results.routes import Routes, described
from geo_radar.tools.routes.results.styles import (
    CHOSEN_COLOUR,
    HIGH_GROUND_COLOUR,
    NO_FLY_COLOUR,
    WAYPOINT_COLOUR,
    exposure_classes,
    exposure_label,
)

_MOST_PROFILES, _MOST_FLAT_PROFILES, _MOST_ROWS = 100, 8, 60
_LEFT, _RIGHT, _TOP, _BOTTOM, _STRIP = 62, 742, 18, 118, 26  # of a profile, in pixels


def routes_report(routes: Routes, summary: Mapping[str, Any], layers: Sequence[MapLayer]) -> list[Block]:
    solutions = routes.solutions
    blocks: list[Block] = [Facts(_facts(routes, summary)), Text(summary["proof"])]
    blocks += route_map(routes, layers)
    if len(solutions) > 1:
        x, y = _costs(routes).T.tolist()
        caption = "Exposure is the probability of detection summed along the route."
        chosen = routes.chosen and routes.chosen - 1
        blocks += [
            Heading("The trade-off"),
            front_chart(x, y, ("Distance (km)", "Exposure (km)"), caption, chosen=chosen),
        ]
        blocks += _listing(routes)
    if routes.chosen is not None:
        legs = solutions[routes.chosen - 1]["legs"]
        rows = [(leg["from"], leg["to"], leg["distance_km"], leg["exposure_km"]) for leg in legs]
        digits = {"Distance (km)": 3, "Exposure (km)": 3}
        blocks += [
            Heading(f"Legs of route {routes.chosen}"),
            Table(("From", "To", *digits), rows, digits=digits),
        ]
    return [*blocks, *profiles(routes)]


def _listing(routes: Routes) -> list[Block]:
    """Many routes share an order of waypoints, so the orders get a table of their own."""
    listed = [routes.solutions[row] for row in _sample(routes, _MOST_ROWS)]
    orders = list(dict.fromkeys(tuple(one["order"]) for one in listed))
    rows = [
        (one["id"], one["distance_km"], one["exposure_km"], orders.index(tuple(one["order"])) + 1)
        for one in listed
    ]
    digits = {"Distance (km)": 3, "Exposure (km)": 3}
    return [
        Table(("Route", *digits, "Order"), rows, _share_shown(len(rows), len(routes.flights)), digits),
        Table(
            ("Order", "Waypoints"), [(number, " → ".join(order)) for number, order in enumerate(orders, 1)]
        ),
    ]


def _facts(routes: Routes, summary: Mapping[str, Any]) -> dict[str, Any]:
    distance_km, exposure_km = _costs(routes).T
    facts = {"Status": summary["status"], "Routes": len(distance_km)}
    if routes.chosen is None:
        facts["Distance"] = f"{distance_km.min():,.2f} to {distance_km.max():,.2f} km"
        facts["Exposure"] = f"{exposure_km.max():,.2f} to {exposure_km.min():,.2f} km"
    else:
        facts |= {
            "Distance": f"{summary['distance_km']:,.3f} km",
            "Exposure": f"{summary['exposure_km']:,.3f} km",
        }
    return facts | {name.title(): summary[name] for name in ("altitude", "questions") if name in summary}


def _costs(routes: Routes) -> np.ndarray:
    return np.array([(one["distance_km"], one["exposure_km"]) for one in routes.solutions])


def _sample(routes: Routes, most: int) -> list[int]:
    rows = spread(_costs(routes), most).tolist()
    return sorted({*rows, *([] if routes.chosen is None else [routes.chosen - 1])})


def _share_shown(shown: int, count: int) -> str:
    return (
        ""
        if shown == count
        else f"{shown} of the {count:,} routes, evenly along the front. The layers hold all."
    )


def route_map(routes: Routes, layers: Sequence[MapLayer]) -> list[Block]:
    """The routes over their search area; nothing if the waypoints have no positions."""
    data: dict[str, Any] = {layer.name: layer.data for layer in layers}
    if "waypoints" not in data:
        return []
    lines, search_area = data["routes"].iloc[_sample(routes, _MOST_ROWS)], routes.network.search_area
    drawing = Map([lines, data["waypoints"]], margin=0.1)
    if search_area and search_area.airspace.ground:
        drawing.relief(search_area.airspace.ground.raster)
    if search_area:
        drawing.raster(data["exposure"], "Probability of detection", colours="YlOrRd", clear_up_to=1e-6)
    if "high_ground" in data:
        drawing.polygons(data["high_ground"], "Ground too high", HIGH_GROUND_COLOUR, opacity=0.8)
    if "no_fly" in data:
        drawing.polygons(data["no_fly"], "No-fly area", NO_FLY_COLOUR, opacity=0.45)
    for low, high, colour in exposure_classes(lines["exposure_km"].to_numpy()) if len(lines) > 1 else []:
        drawing.lines(
            lines[lines["exposure_km"].between(low, high)],
            exposure_label(low, high).removeprefix("Exposure "),
            colour,
            width=0.8,
        )
    drawing.lines(lines[lines["chosen"] | (len(lines) == 1)], "Chosen route", CHOSEN_COLOUR, width=2.2)
    for name, title, colour, marker in (
        ("farms", "Wind farm", FARM_COLOUR, "o"),
        ("radars", "Radar", RADAR_COLOUR, "^"),
    ):
        if name in data:
            drawing.points(data[name], title, colour, marker=marker, size=8, label="id")
    drawing.points(data["waypoints"], "Waypoint", WAYPOINT_COLOUR, size=6, label="id")
    key = "Routes are coloured by their exposure. " * (len(lines) > 1)
    straight = "" if search_area else "Legs from a table are drawn straight. "
    return [drawing.picture(key + straight + _share_shown(len(lines), len(routes.flights)))]


def profiles(routes: Routes) -> list[Block]:
    """Heights and the probability of detection along each route; nothing for legs from a table."""
    search_area = routes.network.search_area
    if search_area is None:
        return []
    rows = _sample(routes, _MOST_PROFILES if search_area.airspace.ground else _MOST_FLAT_PROFILES)
    heights = "The blue line is the flight and the grey the ground, in metres above sea level. "
    key = "The red strip is the probability of detection, from 0 to 1. Dashed lines mark the waypoints. "
    blocks: list[Block] = [
        Heading("Profiles"),
        Text(
            heights * bool(search_area.airspace.ground) + key + _share_shown(len(rows), len(routes.flights))
        ),
    ]
    for row in rows:
        one = routes.solutions[row]
        drawn = _profile(search_area.airspace, routes.flights[row])
        blocks.append(Picture(drawn.encode(), "image/svg+xml", f"Route {one['id']}: {described(one)}."))
    return blocks


def _profile(airspace: Airspace, flight: Flight) -> str:
    """Drawn by hand, as a report may hold a hundred. Each column shows its highest ground and its mean pd."""
    line = np.concatenate([leg.line for leg in flight if leg.line is not None])
    along = np.append(0.0, np.cumsum(np.hypot(*np.diff(line, axis=0).T)))
    x = np.arange(_LEFT, _RIGHT + 1, 2)
    marks = np.linspace(0, along[-1], 16 * len(x))
    points = np.column_stack([np.interp(marks, along, axis) for axis in line.T])
    parts, base = [], _TOP + _STRIP
    if airspace.ground and airspace.altitude:
        ground_m = airspace.ground.at(points).reshape(len(x), -1).max(1)
        flight_m, base = airspace.altitude.over(ground_m), _BOTTOM + 6 + _STRIP
        low_m, high_m = (
            np.floor(np.nanmin(ground_m) / 100) * 100,
            np.floor(np.nanmax(flight_m) / 100 + 1) * 100,
        )
        ground_y, flight_y = (
            np.interp(values, (low_m, high_m), (_BOTTOM, _TOP)) for values in (ground_m, flight_m)
        )
        parts += [
            _area(x, ground_y, _BOTTOM, "#b9bec5"),
            f'<polyline points="{_pairs(x, flight_y)}" fill="none" stroke="{CHOSEN_COLOUR}" stroke-width="1.3"/>',
            _label(_LEFT - 6, _TOP + 4, f"{high_m:,.0f} m", "end"),
            _label(_LEFT - 6, _BOTTOM, f"{low_m:,.0f} m", "end"),
        ]
    parts += [
        f'<rect x="{_LEFT}" y="{base - _STRIP}" width="{_RIGHT - _LEFT}" height="{_STRIP}" fill="#f6eeee"/>',
        _area(x, base - _STRIP * airspace.pd(points).reshape(len(x), -1).mean(1), base, "#d7301f"),
        _label(_LEFT - 6, base - 8, "pd", "end"),
    ]
    stops_km = np.cumsum([0.0, *(leg.distance_km for leg in flight)])
    for stop_x in np.interp(stops_km, (0, stops_km[-1]), (_LEFT, _RIGHT)):
        parts.append(
            f'<path d="M{stop_x:.1f} {_TOP}V{base}" stroke="#555" stroke-width="0.6" stroke-dasharray="3"/>'
        )
    for share in np.linspace(0, 1, 5):
        parts.append(
            _label(_LEFT + share * (_RIGHT - _LEFT), base + 14, f"{share * stops_km[-1]:,.1f} km", "middle")
        )
    frame = f'width="780" height="{base + 20}" viewBox="0 0 780 {base + 20}" font-family="sans-serif" font-size="11"'
    return f'<svg xmlns="http://www.w3.org/2000/svg" {frame}>{"".join(parts)}</svg>'


def _pairs(x: np.ndarray, y: np.ndarray) -> str:
    return " ".join(
        f"{across},{down:.1f}" for across, down in zip(x.tolist(), y.tolist(), strict=True) if down == down
    )


def _area(x: np.ndarray, y: np.ndarray, base: int, colour: str) -> str:
    return f'<polygon points="{_LEFT},{base} {_pairs(x, y)} {_RIGHT},{base}" fill="{colour}"/>'


def _label(x: float, y: float, text: str, anchor: str) -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}">{text}</text>'
