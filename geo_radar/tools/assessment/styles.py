"""How the assessment's layers look on the map."""

from geopandas import GeoDataFrame

from geo_radar.gis.results.result import MapLayer
from geo_radar.gis.results.styles import CLEAR, Rule, equals, fill, line, marker, vector_style
from geo_radar.models.wind.safeguarding import NOT_ASSESSED
from geo_radar.models.wind.verdicts import HIDDEN, MARGINAL, VISIBLE
from geo_radar.study.map_layers import CLUTTER_COLOUR, RADAR_COLOUR, SHADOW_COLOUR, adverse_region_layer
from geo_radar.tools.assessment.sightlines import OUT_OF_RANGE

# From the bottom of the map to the top. Shapes differ too, for colour-blind readers.
RESULT_LOOKS = {
    OUT_OF_RANGE: ("#7d8590", "circle"),
    HIDDEN: ("#00876c", "square"),
    MARGINAL: ("#f58a07", "pentagon"),
    VISIBLE: ("#d7191c", "circle"),
    NOT_ASSESSED: ("#ffc400", "diamond"),
}
_MOST_SHOWN_LINES, _MOST_LABELS = 300, 60


def turbine_layer(frame: GeoDataFrame, name: str = "turbines") -> MapLayer:
    few = len(frame) <= _MOST_LABELS
    rules = [
        Rule(
            result.capitalize(),
            equals("verdict", result),
            marker(shape, colour, 3.4, "#202020")
            if result == NOT_ASSESSED
            else marker(shape, colour, *((2.6, "#ffffff") if few else (1.5, colour))),
        )
        for result, (colour, shape) in RESULT_LOOKS.items()
    ]
    return MapLayer(
        name, name.capitalize(), frame, vector_style(rules, '"id"' if few else None), True, "Point"
    )


def sightline_layer(frame: GeoDataFrame) -> MapLayer:
    rules = [
        Rule(status.capitalize(), equals("verdict", status), line(RESULT_LOOKS[status][0] + "a0", 0.2, dash))
        for status, dash in (
            (HIDDEN, "dash"),
            (MARGINAL, "dash"),
            (VISIBLE, "solid"),
            (NOT_ASSESSED, "solid"),
        )
    ]
    visible = len(frame) <= _MOST_SHOWN_LINES
    return MapLayer("sightlines", "Sightlines", frame, vector_style(rules), visible, "LineString")


def zone_layer(frame: GeoDataFrame) -> MapLayer:
    rules = [
        Rule(
            "By distance",
            'NOT "in_sight" AND "cone_deg" IS NULL',
            fill(RADAR_COLOUR + "14", RADAR_COLOUR, 0.35),
        ),
        Rule(
            "If above the cone", 'NOT "in_sight" AND "cone_deg" IS NOT NULL', fill(CLEAR, RADAR_COLOUR, 0.35)
        ),
        Rule("If in sight", '"in_sight"', fill(CLEAR, RADAR_COLOUR, 0.25, dash="dash")),
    ]
    return MapLayer("zones", "Screening zones", frame, vector_style(rules), geometry_type="MultiPolygon")


def wall_layer(frame: GeoDataFrame) -> MapLayer:
    return MapLayer("walls", "Walls", frame, vector_style(line("#202020", 0.6)), False, "LineString")


def region_layer(frame: GeoDataFrame) -> MapLayer:
    """Farms of turbines have one combined region; others have a clutter and a shadow region."""
    effects = set(frame["effect"])
    if "combined" not in effects:
        return adverse_region_layer(frame)
    colours = {"combined": "#8c2d8f", "shadow": SHADOW_COLOUR, "clutter": CLUTTER_COLOUR}
    rules = [
        Rule(effect.capitalize(), equals("effect", effect), fill(colour + "14", colour + "b0", 0.2))
        for effect, colour in colours.items()
        if effect in effects
    ]
    return MapLayer(
        "adverse_regions", "Adverse regions", frame, vector_style(rules), geometry_type="MultiPolygon"
    )
