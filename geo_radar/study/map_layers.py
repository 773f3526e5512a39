"""How the layers that several tools share look on the map."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from geo_radar.gis.results.raster import Raster
from geo_radar.gis.results.result import MapLayer
from geo_radar.gis.results.styles import CLEAR, Rule, equals, fill, marker, raster_style, vector_style

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

RADAR_COLOUR, FARM_COLOUR = "#0b3c8c", "#d95f02"
CLUTTER_COLOUR, SHADOW_COLOUR = "#c51b1b", "#4a1486"
# Light to dark, and safe for colour-blind readers (after ColorBrewer, by Cynthia Brewer). The two share no
# colour, as losses are drawn over performance, and the blues stop short of the symbols drawn on them.
BLUES = ("#f0f9e8", "#ccebc5", "#a8ddb5", "#7bccc4", "#4eb3d3", "#2b8cbe")
REDS = ("#fed976", "#feb24c", "#fd8d3c", "#fc4e2a", "#e31a1c", "#b10026")


def radar_layer(frame: GeoDataFrame, title: str = "Radars", name: str = "radars") -> MapLayer:
    style = vector_style(marker("triangle", RADAR_COLOUR, 5.6, outline_width=0.5), '"id"', RADAR_COLOUR)
    return MapLayer(name, title, frame, style, geometry_type="Point")


def farm_layer(frame: GeoDataFrame, title: str = "Wind farms", name: str = "farms") -> MapLayer:
    """Farms are drawn as polygons if all are polygons, else as points."""
    if len(frame) and frame.geom_type.str.contains("Polygon").all():
        style = vector_style(fill(FARM_COLOUR + "80", FARM_COLOUR, 0.4), '"id"', "#7f3400")
        return MapLayer(name, title, frame, style, geometry_type="MultiPolygon")
    points = frame.set_geometry(frame.representative_point()) if len(frame) else frame
    style = vector_style(marker("circle", FARM_COLOUR, 3.6, outline_width=0.5), '"id"', "#7f3400")
    return MapLayer(name, title, points, style, geometry_type="Point")


def adverse_region_layer(frame: GeoDataFrame) -> MapLayer:
    rules = [
        Rule("Shadow", equals("effect", "shadow"), fill(SHADOW_COLOUR + "1c", SHADOW_COLOUR + "d0", 0.25)),
        Rule(
            "Clutter", equals("effect", "clutter"), fill(CLUTTER_COLOUR + "1c", CLUTTER_COLOUR + "e0", 0.25)
        ),
    ]
    return MapLayer(
        "adverse_regions", "Adverse regions", frame, vector_style(rules), geometry_type="MultiPolygon"
    )


def performance_layer(
    name: str, title: str, raster: Raster, *, band: int = 1, visible: bool = True
) -> MapLayer:
    """For values from 0 (not seen) to 1."""
    tops = (0.2, 0.4, 0.6, 0.8, 0.999, math.inf)
    labels = ("Up to 0.2", "0.2 to 0.4", "0.4 to 0.6", "0.6 to 0.8", "0.8 to 1", "Full")
    stops = [(1e-6, "#8c8c8ca0", "Not seen"), *zip(tops, BLUES, labels, strict=True)]
    return MapLayer(name, title, raster, raster_style(stops, classes=True, band=band, opacity=0.75), visible)


def loss_layer(title: str, raster: Raster, *, band: int = 1, visible: bool = True) -> MapLayer:
    """For performance lost, from 0 (drawn clear) to 1."""
    tops = (0.02, 0.05, 0.1, 0.2, 0.4, math.inf)
    labels = ("Up to 0.02", "0.02 to 0.05", "0.05 to 0.1", "0.1 to 0.2", "0.2 to 0.4", "Over 0.4")
    stops = [(1e-6, CLEAR, "None"), *zip(tops, REDS, labels, strict=True)]
    return MapLayer(
        "loss", title, raster, raster_style(stops, classes=True, band=band, opacity=0.85), visible
    )


def height_classes(low_m: float, high_m: float, colours: Sequence[str]) -> list[tuple[float, str, str]]:
    """Return classes with round limits over a span of heights, for ``raster_style``."""
    exact_m = max(high_m - low_m, 1.0) / len(colours)
    decade_m = 10.0 ** math.floor(math.log10(exact_m))
    step_m = min(
        (step * decade_m for step in (1, 2, 2.5, 5, 10)), key=lambda step: abs(math.log(step / exact_m))
    )
    tops = [(math.floor(low_m / step_m) + index) * step_m for index in range(1, len(colours))]
    labels = [
        f"Up to {tops[0]:g} m",
        *(f"{top - step_m:g} to {top:g} m" for top in tops[1:]),
        f"Over {tops[-1]:g} m",
    ]
    return list(zip([*tops, math.inf], colours, labels, strict=True))
