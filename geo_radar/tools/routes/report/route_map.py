"""The map of a report: the routes over their search area."""

from collections.abc import Sequence
from typing import Any

from geo_radar.gis.results.result import MapLayer
from geo_radar.report.maps import Map
from geo_radar.report.page import Picture
from geo_radar.study.map_layers import FARM_COLOUR, RADAR_COLOUR
from geo_radar.tools.routes.results.routes import Routes
from geo_radar.tools.routes.results.styles import (
    CHOSEN_COLOUR,
    HIGH_GROUND_COLOUR,
    NO_FLY_COLOUR,
    WAYPOINT_COLOUR,
    aircraft_colour,
    penalty_classes,
    penalty_range,
)


def route_map(
    routes: Routes, layers: Sequence[MapLayer], ids: Sequence[int], caption: str, height_in: float
) -> list[Picture]:
    """Draw one solution, or several by their penalty. There is no map if the waypoints have no positions."""
    data: dict[str, Any] = {layer.name: layer.data for layer in layers}
    if "waypoints" not in data:
        return []
    lines, search_area, goal = (
        data["routes"][data["routes"]["solution"].isin(ids)],
        routes.network.search_area,
        routes.network.goal,
    )
    drawing = Map([lines, data["waypoints"]], margin=0.1)
    if search_area and search_area.airspace.ground:
        drawing.relief(search_area.airspace.ground.raster)
    if search_area:
        colours = "YlGn" if goal.covered else "YlOrRd"
        drawing.raster(data["exposure"], "Probability of detection", colours=colours, clear_up_to=1e-6)
    for name, title, colour, opacity in (
        ("high_ground", "Ground too high", HIGH_GROUND_COLOUR, 0.8),
        ("no_fly", "No-fly area", NO_FLY_COLOUR, 0.45),
        ("kept_clear", "Turbines, kept clear", FARM_COLOUR, 0.5),
    ):
        if name in data:
            drawing.polygons(data[name], title, colour, opacity=opacity)
    if len(ids) > 1:
        for low, high, colour in penalty_classes(lines[goal.key].to_numpy()):
            drawing.lines(
                lines[lines[goal.key].between(low, high)], penalty_range(low, high), colour, width=0.8
            )
    elif routes.team:
        for number, own in lines.groupby("aircraft"):
            drawing.lines(own, f"Aircraft {number}", aircraft_colour(number), width=1.8)
    else:
        drawing.lines(lines, f"Route {ids[0]}", CHOSEN_COLOUR, width=1.8)
    if "turbines" in data:
        drawing.points(data["turbines"], "" if "kept_clear" in data else "Turbine", FARM_COLOUR, size=2.5)
    for name, title, colour, marker in (
        ("farms", "Wind farm", FARM_COLOUR, "o"),
        ("radars", "Radar", RADAR_COLOUR, "^"),
    ):
        if name in data:
            drawing.points(data[name], title, colour, marker=marker, size=8, label="id")
    drawing.points(data["waypoints"], "Waypoint", WAYPOINT_COLOUR, size=6, label="id")
    straight = "" if search_area else " Legs from a table are drawn straight."
    return [drawing.picture((caption + straight).strip(), most_height_in=height_in)]
