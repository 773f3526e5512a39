"""What a pilot needs of one route: its figures, its legs, and its height profile."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from geo_radar.report.charts import chart
from geo_radar.report.page import Block, Facts, Picture, Table, Text
from geo_radar.tools.routes.airspace.exposure import Airspace
from geo_radar.tools.routes.airspace.plane import steps_km
from geo_radar.tools.routes.legs.network import Flight, by_aircraft
from geo_radar.tools.routes.results.figures import COVERED_PD
from geo_radar.tools.routes.results.routes import Routes, Solution
from geo_radar.tools.routes.results.styles import aircraft_colour

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLUMNS, _MOST_NAMED = 600, 25  # of a profile
_TIMES = {"arrival_h": "Arrive (h)", "wait_h": "Wait (h)", "departure_h": "Leave (h)", "prize": "Prize"}


def flight_facts(routes: Routes, solution: Solution, first: Mapping[str, Any]) -> Facts:
    goal, facts = routes.network.goal, dict(first)
    facts |= {"Distance": f"{solution['distance_km']:,.1f} km", goal.title: f"{solution[goal.key]:,.2f} km"}
    if "longest_gap_km" in solution:
        facts["Longest gap"] = f"{solution['longest_gap_km']:,.2f} km"
    if solution["climb_m"]:
        facts["Total climb"] = f"{solution['climb_m']:,.0f} m"
        facts["Steepest up / down"] = (
            f"{solution['steepest_climb_deg']:.1f}° / {solution['steepest_descent_deg']:.1f}°"
        )
    if (radius_m := solution["tightest_turn_m"]) is not None:
        facts["Tightest turn"] = (
            f"{radius_m:,.0f} m" if radius_m else f"{solution['sharpest_turn_deg']:.0f}° corner"
        )
    return Facts(facts)


def flight_notes(routes: Routes, solution: Solution) -> list[Block]:
    """One paragraph on the altitude and the obstacles, and on what makes the line unfit to fly."""
    search_area, aircraft = routes.network.search_area, routes.network.aircraft
    if search_area is None:
        return []
    altitude, notes = search_area.airspace.altitude, []
    if altitude and search_area.airspace.ground:
        lowest_m = np.nanmin(
            _above_ground_m(
                search_area.airspace, routes.tracer.on_the_plane(routes.flights[solution["id"] - 1])
            )
        )
        notes.append(
            f"The set altitude is {altitude}, and the lowest point is {lowest_m:,.0f} m above the DEM."
        )
    elif altitude:
        notes.append(f"The altitude is {altitude}. With no DEM, the ground was not checked.")
    zones, low = search_area.kept_clear, len(search_area.overflown.names)
    if len(zones.names) or low:
        notes.append(
            f"Turbines and farms that reach the flight ({len(zones.names):,}) are passed at the rotor's radius plus "
            f"{zones.clearance_m:g} m" + f"; {low:,} more are low enough to fly over" * bool(low) + "."
        )
    if solution["steepest_climb_deg"] and not (aircraft and aircraft.limits.max_climb_deg):
        notes.append("The climb is not limited: set max_climb_deg (--max-climb-deg) for your aircraft.")
    if solution["tightest_turn_m"] == 0:
        notes.append("The line has corners: set turn_radius_m (--turn-radius-m) to round them.")
    return [Text(" ".join(notes))] if notes else []


def _above_ground_m(airspace: Airspace, line: np.ndarray) -> np.ndarray:
    assert airspace.ground
    points, places = airspace.ground.draped(line[:, :2], 0.2)
    return np.interp(places, np.arange(len(line)), line[:, 2]) - airspace.ground.at(points)


def leg_table(routes: Routes, solution: Solution) -> Table:
    """A row for each take-off, and one for the end of each leg."""
    network, goal, layer = routes.network, routes.network.goal, routes.network.waypoints.layer
    penalty, rows, listed = f"{goal.title} (km)", [], iter(solution["legs"])
    times = {key: title for key, title in _TIMES.items() if any(leg.get(key) for leg in solution["legs"])}
    if not any(leg.get("departure_h") != leg.get("arrival_h") for leg in solution["legs"]):
        times.pop("departure_h", None)
    for legs in by_aircraft(routes.flights[solution["id"] - 1]):
        for step, leg in enumerate([legs[0], *legs]):
            stop = leg.head if step else leg.tail
            row: dict[str, Any] = {"Aircraft": leg.aircraft} if routes.team else {}
            row["Waypoint"] = network.waypoints.ids[stop]
            if layer:
                place = routes.tracer.leg(leg)[-1 if step else 0]
                row |= {"Latitude": place[1], "Longitude": (place[0] + 180) % 360 - 180}
                row |= {"Altitude (m msl)": place[2]} if len(place) == 3 else {}
            own = next(listed) if step else {}
            row |= {"Leg (km)": own.get("distance_km"), penalty: own.get(goal.key)}
            rows.append(row | {title: own.get(key) for key, title in times.items()})
    digits = {"Latitude": 5, "Longitude": 5, "Altitude (m msl)": 0, "Leg (km)": 1, penalty: 2}
    digits |= {title: 2 for title in times.values() if title != "Prize"}
    caption = "Positions are in WGS 84. The line between them is in routes.gpx and routes.kml." * bool(layer)
    if routes.mission:
        caption += f" Times count from take-off, at {routes.mission.speed_kmh:g} km/h."
    return Table(list(rows[0]), [list(row.values()) for row in rows], caption.strip(), digits)


def profiles(routes: Routes, solution: Solution) -> list[Picture]:
    """One for each aircraft; none for legs from a table."""
    search_area = routes.network.search_area
    crews = by_aircraft(routes.flights[solution["id"] - 1])
    return [_profile(routes, search_area.airspace, legs) for legs in crews] if search_area else []


def _profile(routes: Routes, airspace: Airspace, legs: Flight) -> Picture:
    """Each column shows its highest ground, and its mean height and pd."""
    line = routes.tracer.on_the_plane(legs)
    along_km = np.append(0.0, np.cumsum(steps_km(line)))
    marks_km = np.linspace(0, along_km[-1], 8 * _COLUMNS)
    points = np.column_stack([np.interp(marks_km, along_km, axis) for axis in line.T])
    x, pd = (values.reshape(_COLUMNS, -1).mean(1) for values in (marks_km, airspace.quiet().pd(points)))
    stops_km = along_km[np.cumsum([0, *(len(routes.tracer.leg(leg)) - 1 for leg in legs)])]
    names = [routes.network.waypoints.ids[stop] for stop in (legs[0].tail, *(leg.head for leg in legs))]
    covered, colour = airspace.goal.covered, aircraft_colour(legs[0].aircraft)

    def draw(axes: Axes) -> None:
        seen = axes.twinx() if airspace.ground else axes
        seen.fill_between(x, 1 - pd if covered else pd, color="#d7301f", linewidth=0)
        seen.set(ylim=(0, 5 if airspace.ground else 1), yticks=[0, 1])
        seen.set_ylabel("1 - pd" if covered else "pd", loc="bottom" if airspace.ground else "center")
        if airspace.ground:
            ground_m = airspace.ground.at(points[:, :2]).reshape(_COLUMNS, -1).max(1)
            low_m, high_m = np.nanmin(ground_m), line[:, 2].max()
            base_m = low_m - 0.3 * (high_m - low_m)
            axes.fill_between(x, ground_m, base_m, color="#c9cdd3", linewidth=0)
            axes.plot(x, points[:, 2].reshape(_COLUMNS, -1).mean(1), color=colour, linewidth=1.2)
            axes.set(ylim=(base_m, high_m + 0.08 * (high_m - low_m) + 1), ylabel="m above sea level")
        axes.set(xlim=(0, along_km[-1] or 1), xlabel="km over the ground")
        for stop_km in stops_km[1:-1]:
            axes.axvline(stop_km, color="#555555", linewidth=0.5, linestyle="--")
        if len(names) <= _MOST_NAMED:
            axes.secondary_xaxis("top").set_xticks(stops_km, [name[:12] for name in names], size=7)

    whose = f"Aircraft {legs[0].aircraft}. " * routes.team
    key = "The flight over the ground. " * bool(airspace.ground)
    strip = (
        f"Red is what the radars miss; a gap is where pd is below {COVERED_PD:g}."
        if covered
        else "Red is the probability of detection (pd)."
    )
    return chart(draw, whose + key + strip, size_in=(8.0, 1.9 if airspace.ground else 1.3))
