"""How routes and their search area look on the map."""

from __future__ import annotations

import math

import numpy as np
from geopandas import GeoDataFrame

from geo_radar.gis.polygons import outline
from geo_radar.gis.results.raster import Raster, whole_raster
from geo_radar.gis.results.result import MapLayer
from geo_radar.gis.results.styles import CLEAR, Rule, equals, fill, line, marker, raster_style, vector_style
from geo_radar.runtime.job import Job
from geo_radar.study.map_layers import REDS, farm_layer, radar_layer
from geo_radar.tools.routes.airspace.plane import box_of, grown, overlap
from geo_radar.tools.routes.airspace.search_area import SearchArea
from geo_radar.tools.routes.legs.network import Network

# From the most exposed routes to the least. None is a red, as the exposure under them is.
ROUTE_COLOURS = ("#3f007d", "#3b528b", "#2171b5", "#1f968b", "#00843d")
CHOSEN_COLOUR, NO_FLY_COLOUR, WAYPOINT_COLOUR = "#0057e7", "#4d4d4d", "#111111"
HIGH_GROUND_COLOUR = "#5c4a32"
_MAP_CELLS = 360_000


def exposure_classes(exposure_km: np.ndarray) -> list[tuple[float, float, str]]:
    """Return the least and greatest exposure and the colour of each class, the most exposed first."""
    values = np.unique(exposure_km)[::-1]
    classes = np.array_split(values, min(len(ROUTE_COLOURS), len(values)))
    shades = np.linspace(0, len(ROUTE_COLOURS) - 1, len(classes)).round().astype(int)
    return [
        (float(part[-1]), float(part[0]), ROUTE_COLOURS[at]) for part, at in zip(classes, shades, strict=True)
    ]


def exposure_label(low_km: float, high_km: float) -> str:
    return f"Exposure {low_km:.4g} km" if low_km == high_km else f"Exposure {low_km:.4g} to {high_km:.4g} km"


def route_layer(frame: GeoDataFrame, chosen: int | None) -> MapLayer:
    width = 0.7 if len(frame) <= 15 else 0.35
    rules = [
        Rule(exposure_label(low, high), f'"exposure_km" >= {low!r} AND "exposure_km" <= {high!r}', line(colour, width))
        for low, high, colour in (exposure_classes(frame["exposure_km"].to_numpy()) if len(frame) > 1 else [])
    ]  # fmt: skip
    if chosen is not None or not rules:
        look = line("#ffffff", 1.7) + line(CHOSEN_COLOUR, 1.0)
        rules.append(Rule("Chosen route", equals("solution", chosen or 1), look))
    return MapLayer("routes", "Routes", frame, vector_style(rules))


def in_focus(chosen: int) -> str:
    """Return the expression for the route that the trade-off panel shows, or else for the chosen one."""
    return f"\"solution\" = coalesce(nullif(@shown_solution, ''), {chosen})"


def leg_layer(frame: GeoDataFrame, chosen: int | None) -> MapLayer:
    """Only the chosen route's legs are drawn, each with its figures. With none chosen, the layer starts hidden."""
    label = """format_number("distance_km", 1) || ' km, ' || format_number("exposure_km", 1) || ' exposed'"""
    look = line(CHOSEN_COLOUR, 0.6)
    style = vector_style(look if chosen is None else [Rule("Leg", in_focus(chosen), look)], label)
    return MapLayer("legs", "Legs", frame, style, visible=chosen is not None)


def waypoint_layer(frame: GeoDataFrame) -> MapLayer:
    style = vector_style(marker("circle", "#ffffff", 3.0, WAYPOINT_COLOUR, 0.6), '"id"', WAYPOINT_COLOUR)
    return MapLayer("waypoints", "Waypoints", frame, style, geometry_type="Point")


def setting_layers(network: Network, job: Job) -> tuple[list[MapLayer], list[MapLayer]]:
    """Return the sites to draw over the routes, and what goes under them."""
    search_area = network.search_area
    if search_area is None:
        return [], []
    in_reach, altitude = search_area.airspace.in_reach, search_area.airspace.altitude
    sites = [] if in_reach.radars is None else [radar_layer(in_reach.radars)]
    sites += [] if in_reach.farms is None else [farm_layer(in_reach.farms)]
    background = []
    if search_area.no_fly is not None:
        style = vector_style(fill(NO_FLY_COLOUR, NO_FLY_COLOUR, 0.4, pattern="b_diagonal"))
        background.append(
            MapLayer("no_fly", "No-fly areas", search_area.no_fly, style, geometry_type="MultiPolygon")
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
    style = raster_style(
        [(1e-6, CLEAR, "None"), *zip(tops, REDS, labels, strict=True)], classes=True, opacity=0.5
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
