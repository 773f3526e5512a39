"""How routes and their search area look on the map."""

from __future__ import annotations

import math

import numpy as np
import shapely
from geopandas import GeoDataFrame
from pandas import DataFrame

from geo_radar.gis.layers.layer import Layer
from geo_radar.gis.polygons import outline
from geo_radar.gis.results.raster import Raster, whole_raster
from geo_radar.gis.results.result import MapLayer
from geo_radar.gis.results.styles import CLEAR, Rule, equals, fill, line, marker, raster_style, vector_style
from geo_radar.runtime.job import Job
from geo_radar.study.map_layers import FARM_COLOUR, REDS, farm_layer, radar_layer
from geo_radar.tools.routes.airspace.plane import box_of, grown, overlap
from geo_radar.tools.routes.airspace.search_area import SearchArea
from geo_radar.tools.routes.goals import Goal
from geo_radar.tools.routes.legs.network import Network

# From the most exposed routes to the least. None is a red, as the exposure under them is.
ROUTE_COLOURS = ("#3f007d", "#3b528b", "#2171b5", "#1f968b", "#00843d")
CHOSEN_COLOUR, NO_FLY_COLOUR, WAYPOINT_COLOUR = "#0057e7", "#4d4d4d", "#111111"
AIRCRAFT_COLOURS = (CHOSEN_COLOUR, "#7b2d8e", "#00707a", "#222222", "#c2187b", "#6b5b00")
GREENS = ("#f7fcb9", "#d9f0a3", "#addd8e", "#8fd18a", "#78c679", "#5cb86b")  # cover, where that is wanted
HIGH_GROUND_COLOUR = "#5c4a32"
_MAP_CELLS = 360_000


def penalty_classes(penalties_km: np.ndarray) -> list[tuple[float, float, str]]:
    """Return the least and greatest penalty and the colour of each class, the highest first."""
    values = np.unique(penalties_km)[::-1]
    classes = np.array_split(values, min(len(ROUTE_COLOURS), len(values)))
    shades = np.linspace(0, len(ROUTE_COLOURS) - 1, len(classes)).round().astype(int)
    return [
        (float(part[-1]), float(part[0]), ROUTE_COLOURS[at]) for part, at in zip(classes, shades, strict=True)
    ]


def penalty_range(low_km: float, high_km: float) -> str:
    return f"{low_km:.4g} km" if low_km == high_km else f"{low_km:.4g} to {high_km:.4g} km"


def aircraft_colour(aircraft: int) -> str:
    return AIRCRAFT_COLOURS[(aircraft - 1) % len(AIRCRAFT_COLOURS)]


def route_layer(frame: GeoDataFrame, goal: Goal, chosen: int | None) -> MapLayer:
    """A front is coloured by its penalty, and a team's chosen routes by their aircraft."""
    width, key = 0.7 if len(frame) <= 15 else 0.35, goal.key
    rules = [
        Rule(
            f"{goal.title} {penalty_range(low, high)}",
            f'"{key}" >= {low!r} AND "{key}" <= {high!r}',
            line(colour, width),
        )
        for low, high, colour in (
            penalty_classes(frame[key].to_numpy()) if frame["solution"].max() > 1 else []
        )
    ]
    if chosen is not None or not rules:
        picked, halo = equals("solution", chosen or 1), line("#ffffff", 1.7)
        if "aircraft" in frame:
            for number in frame["aircraft"][frame["solution"] == (chosen or 1)].tolist():
                own = f"{picked} AND {equals('aircraft', number)}"
                rules.append(Rule(f"Aircraft {number}", own, halo + line(aircraft_colour(number), 1.0)))
        else:
            rules.append(Rule("Chosen route", picked, halo + line(CHOSEN_COLOUR, 1.0)))
    return MapLayer("routes", "Routes", frame, vector_style(rules))


def in_focus(chosen: int) -> str:
    """Return the expression for the route that the trade-off panel shows, or else for the chosen one."""
    return f"\"solution\" = coalesce(nullif(@shown_solution, ''), {chosen})"


def leg_layer(frame: GeoDataFrame, goal: Goal, chosen: int | None) -> MapLayer:
    """Only the chosen route's legs are drawn, each with its figures. With none chosen, the layer starts hidden."""
    word = "out of cover" if goal.covered else "exposed"
    label = f"""format_number("distance_km", 1) || ' km, ' || format_number("{goal.key}", 1) || ' {word}'"""
    look = line(CLEAR if "aircraft" in frame else CHOSEN_COLOUR, 0.6)
    style = vector_style(look if chosen is None else [Rule("Leg", in_focus(chosen), look)], label)
    return MapLayer("legs", "Legs", frame, style, visible=chosen is not None)


def visit_layer(legs: DataFrame, waypoints: Layer | None, heads: list[int], chosen: int | None) -> MapLayer:
    """A point at the end of each leg. Only the chosen route's are drawn; with none chosen, it starts hidden."""
    names = {"leg": "stop", "to": "waypoint", "visit_exposure_km": "exposure_km"}
    kept = (
        "solution",
        "aircraft",
        "leg",
        "to",
        "arrival_h",
        "wait_h",
        "departure_h",
        "prize",
        "visit_exposure_km",
    )
    visits = legs.filter(kept).rename(columns=names)
    if waypoints is None:
        return MapLayer("visits", "Visits", visits, "", False)
    label = (
        """format_number("arrival_h", 2) || ' h' || if("prize" > 0, ', prize ' || round("prize", 2), '')"""
    )
    look = marker("circle", CHOSEN_COLOUR, 2.0, CHOSEN_COLOUR)
    rules = look if chosen is None else [Rule("Visit", in_focus(chosen), look)]
    frame = GeoDataFrame(visits, geometry=waypoints.shapes[heads], crs=waypoints.crs)
    return MapLayer("visits", "Visits", frame, vector_style(rules, label, CHOSEN_COLOUR), chosen is not None)


def waypoint_layer(frame: GeoDataFrame) -> MapLayer:
    style = vector_style(marker("circle", "#ffffff", 3.0, WAYPOINT_COLOUR, 0.6), '"id"', WAYPOINT_COLOUR)
    return MapLayer("waypoints", "Waypoints", frame, style, geometry_type="Point")


def airspace_layers(network: Network, job: Job) -> tuple[list[MapLayer], list[MapLayer]]:
    """Return the sites to draw over the routes, and what goes under them."""
    search_area = network.search_area
    if search_area is None:
        return [], []
    in_reach, altitude = search_area.airspace.in_reach, search_area.airspace.altitude
    sites = [] if in_reach.radars is None else [radar_layer(in_reach.radars)]
    frames, zones, background = search_area.frames, search_area.kept_clear, []
    if "turbines" in frames:
        style = vector_style(marker("circle", FARM_COLOUR, 1.6, outline_width=0.2))
        sites.append(MapLayer("turbines", "Turbines", frames["turbines"], style, geometry_type="Point"))
    sites += [farm_layer(frames["farms"])] if "farms" in frames else []
    if len(zones.names):
        shapes = shapely.transform(zones.shapes, lambda xy: xy * 1000)
        columns = {
            "obstacle": zones.names,
            "height_m": zones.height_m,
            "reach_m": (1000 * zones.reach_km).round(),
        }
        frame = GeoDataFrame(columns, geometry=shapes, crs=search_area.airspace.chart.plane.crs)
        style = vector_style(fill(FARM_COLOUR + "50", FARM_COLOUR, 0.2))
        background.append(MapLayer("kept_clear", "Kept clear", frame, style, geometry_type="MultiPolygon"))
    if "no_fly" in frames:
        style = vector_style(fill(NO_FLY_COLOUR, NO_FLY_COLOUR, 0.4, pattern="b_diagonal"))
        background.append(
            MapLayer("no_fly", "No-fly areas", frames["no_fly"], style, geometry_type="MultiPolygon")
        )
    title = f"Probability of detection at {altitude}" if altitude else "Probability of detection"
    raster, high = _exposure_raster(network, search_area, title, job)
    if high.any():
        frame = GeoDataFrame(geometry=[outline(raster.grid, high)], crs=raster.crs)
        style = vector_style(fill(HIGH_GROUND_COLOUR + "d0"))
        background.append(
            MapLayer("high_ground", "Ground too high", frame, style, geometry_type="MultiPolygon")
        )
    tops = (0.2, 0.4, 0.6, 0.8, 0.999, math.inf)
    labels = ("Up to 0.2", "0.2 to 0.4", "0.4 to 0.6", "0.6 to 0.8", "0.8 to 1", "Certain")
    colours = GREENS if network.goal.covered else REDS
    style = raster_style(
        [(1e-6, CLEAR, "None"), *zip(tops, colours, labels, strict=True)], classes=True, opacity=0.5
    )
    return sites, [
        *background,
        MapLayer("exposure", title, raster, style),
    ]


def _exposure_raster(
    network: Network, search_area: SearchArea, title: str, job: Job
) -> tuple[Raster, np.ndarray]:
    """It covers the surroundings of every leg that was considered. Also return where the ground is too high."""
    airspace = search_area.airspace
    box = box_of(
        np.concatenate([search_area.points, *(path for lines in network.lines.values() for path in lines)])
    )
    box = overlap(grown(box, 0.3 * max(float((box[2:] - box[:2]).max()), 0.1)), airspace.chart.box)
    grid = airspace.chart.plane.raster_grid(box, math.sqrt(np.prod(box[2:] - box[:2]) / _MAP_CELLS))
    x, y = grid.xy(np.arange(grid.shape[0])[:, None], np.arange(grid.shape[1]))
    points = np.column_stack([x.ravel(), y.ravel()]) / 1000
    pd = airspace.quiet().pd(points)
    high = np.zeros(len(points), bool)
    if airspace.ground:
        ground_m = airspace.ground.at(points)
        high = ground_m > search_area.obstacles.terrain.frame[3]
        pd[high | np.isnan(ground_m)] = np.nan
    return whole_raster(job, grid, pd.reshape(grid.shape), [title]), high.reshape(grid.shape)
