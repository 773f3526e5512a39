"""The layers of mitigate, and their looks."""

from xml.etree import ElementTree

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from geo_radar.gis.crs import WGS84, bearing_and_distance
from geo_radar.gis.layers.layer import Layer, reproject
from geo_radar.gis.results.result import MapLayer
from geo_radar.gis.results.styles import CLEAR, Rule, Symbol, equals, fill, line, marker, vector_style
from geo_radar.study.map_layers import radar_layer
from geo_radar.tools.assessment.mitigation.own_columns import PROPOSED, WITHDRAWN
from geo_radar.tools.assessment.mitigation.planning import Planned
from geo_radar.tools.assessment.mitigation.site import Site
from geo_radar.tools.assessment.mitigation.solutions import KEEP, LOWER, MOVE, MOVE_AND_LOWER, REMOVE
from geo_radar.tools.assessment.mitigation.trade_off import TradeOff
from geo_radar.tools.assessment.styles import RESULT_LOOKS

ACTION_LOOKS = {
    REMOVE: ("#b2182b", "cross2"),
    KEEP: ("#00876c", "square"),
    LOWER: ("#7b3294", "diamond"),
    MOVE: ("#1769c2", "circle"),
    MOVE_AND_LOWER: ("#17a2c2", "pentagon"),
}
INK, FULL_COLOUR, LOWERED_COLOUR, EXISTING_COLOUR = "#202020", "#2ca25f", "#e6c229", "#6b7280"
FULL, LOWERED = "the full tip", "a lowered tip"
_MOST_LABELS = 60
_SIZES = ["tip_m", "hub_m", "rotor_m"]


def plan_features(site: Site, plan: pd.DataFrame, edited: Layer | None) -> GeoDataFrame:
    """``edited`` is the user's layer, rewritten."""
    plan = plan.assign(status=np.where(plan["action"] == REMOVE, WITHDRAWN, PROPOSED))
    fields = ["action", "status", *_SIZES, "moved_m", "bearing_deg", "lowered_m", "safe_tip_m"]
    fields += [name for name in ("capacity_mw", "new_model") if plan[name].notna().any()]
    if edited is None or site.proposal.turbines is None:
        return _points(site, plan, ["id", *fields])
    columns = {name: plan[name].to_numpy() for name in (*fields, "reason")}
    return edited.output(columns | {"farm": site.proposal.turbines.farm})


def proposal_features(site: Site, planned: Planned, proposed: pd.DataFrame) -> GeoDataFrame:
    """Each turbine as proposed, with the nearest place that hides it as it is."""
    kept, nearest = planned.nearest.kept, np.full((4, len(proposed)), np.nan)
    written = planned.nearest.places.written[kept]
    bearing_deg, distance_m = bearing_and_distance(
        proposed["lon"].iloc[kept], proposed["lat"].iloc[kept], *site.plane.lonlat(written)
    )
    nearest[:, kept] = distance_m.round(2), np.where(distance_m > 0, bearing_deg.round(1), np.nan), *written.T
    columns = dict(zip(("nearest_m", "nearest_bearing_deg", "nearest_x", "nearest_y"), nearest, strict=True))
    fields = ["id", *_SIZES, "verdict", "radar", "safe_tip_m", "objection", *columns]
    return _points(site, proposed.assign(**columns), fields)


def map_layers(
    site: Site, planned: Planned, front: TradeOff, turbines: GeoDataFrame, proposal: GeoDataFrame | None
) -> list[MapLayer]:
    shown = f"\"solution\" = coalesce(nullif(@shown_solution, ''), '{front.chosen}')"
    few, crs = len(turbines) <= _MOST_LABELS, site.plane.user_crs
    rules = [
        Rule(
            action.capitalize(),
            equals("action", action),
            marker(shape, colour, 3.0 if few else 2, colour, 0.7 if action == REMOVE else 0.1),
        )
        for action, (colour, shape) in ACTION_LOOKS.items()
    ]
    style = vector_style(rules, '"id"' if few else None)
    plan_is_chosen = front.chosen == len(front.solutions)
    layers = [
        radar_layer(site.shadow.radars.output()),
        MapLayer("turbines", "Plan: all hidden", turbines, style, plan_is_chosen, "Point"),
    ]
    built = pd.concat(
        [solution.built.assign(solution=number) for number, solution in enumerate(front.solutions, 1)]
    )
    fields = ["solution", "id", "action", *_SIZES, "moved_m", "verdict", "radar", "tilt_count"]
    layouts = _points(site, built, fields)
    layers.append(
        MapLayer(
            "layouts",
            "Suggested or selected solution",
            layouts,
            _by_verdict(shown, 4.6 if few else 2.8),
            True,
            "Point",
        )
    )
    if proposal is not None:
        moved, homes = built[built["moved_m"] > 0], planned.homes.written
        moves = _arrows(
            moved[["solution", "id", "moved_m", "bearing_deg"]], homes[moved.index], moved[["x", "y"]], crs
        )
        away = proposal[proposal["nearest_m"] > 0]
        table = away[["id", "nearest_m", "nearest_bearing_deg"]]
        nearest = _arrows(table, homes[away.index], away[["nearest_x", "nearest_y"]], crs)
        layers += [
            MapLayer("moves", "Moves", moves, _arrow_style(shown, "solid"), True, "LineString"),
            MapLayer(
                "proposal", "As proposed", proposal, _by_verdict("TRUE", 1.8, solid=True), True, "Point"
            ),
            MapLayer(
                "nearest_places",
                "Nearest hidden place, alone",
                nearest,
                _arrow_style("TRUE", "dash"),
                False,
                "LineString",
            ),
        ]
    if site.existing:
        existing = pd.concat(
            [own.output().to_crs(crs)[["id", "farm", *_SIZES, "geometry"]] for own in site.existing]
        )
        style = vector_style(marker("circle", EXISTING_COLOUR, 2.6))
        frame = existing.reset_index(drop=True).assign(status="existing")
        layers.append(MapLayer("existing_turbines", "Existing turbines", frame, style, True, "Point"))
    return layers + _land_layers(site, planned)


def _land_layers(site: Site, planned: Planned) -> list[MapLayer]:
    lattice, places = planned.whole, planned.problem.places
    tallest_m, least_m = np.nanmax(site.proposal.tip_m), site.proposal.least_m.min()
    full = lattice.hiding(tallest_m)
    lower = lattice.hiding(least_m).difference(full) if least_m < tallest_m else shapely.MultiPolygon()
    hidden = _areas(site, {"hides": [FULL, LOWERED], "tip_m": [tallest_m, least_m]}, [full, lower])
    rules = [
        Rule(f"Hides {least_m:.4g} m", equals("hides", LOWERED), fill(LOWERED_COLOUR + "60")),
        Rule(f"Hides {tallest_m:.4g} m", equals("hides", FULL), fill(FULL_COLOUR + "60")),
    ][int(least_m >= tallest_m) :]
    ceiling_m = np.where(np.isinf(places.ceiling_m), np.nan, places.ceiling_m)
    positions = GeoDataFrame(
        {"max_tip_m": ceiling_m}, geometry=shapely.points(places.written), crs=site.plane.user_crs
    )
    permitted = _areas(site, {}, [lattice.land])
    return [
        MapLayer(
            "lattice", "Lattice", positions, vector_style(marker("circle", INK, 0.6, CLEAR)), False, "Point"
        ),
        MapLayer(
            "permitted_land",
            "Permitted land",
            permitted,
            vector_style(fill(CLEAR, INK, 0.3)),
            True,
            "MultiPolygon",
        ),
        MapLayer("hidden_land", "Hidden land", hidden, vector_style(rules), True, "MultiPolygon"),
    ]


def _points(site: Site, table: pd.DataFrame, fields: list[str]) -> GeoDataFrame:
    points = shapely.points(table[["x", "y"]].to_numpy(float))
    return GeoDataFrame(table[fields].reset_index(drop=True), geometry=points, crs=site.plane.user_crs)


def _arrows(table: pd.DataFrame, starts: np.ndarray, ends: pd.DataFrame, crs: object) -> GeoDataFrame:
    lines = shapely.linestrings(np.stack([starts, ends.to_numpy(float)], axis=1))
    return GeoDataFrame(pd.DataFrame(table).reset_index(drop=True), geometry=lines, crs=crs)


def _areas(site: Site, columns: dict[str, list], shapes: list[shapely.Geometry]) -> GeoDataFrame:
    area_km2 = shapely.area(shapes) / 1e6
    drawn = reproject(shapely.segmentize(shapes, 500), site.plane.crs, WGS84)
    drawn = shapely.make_valid(
        reproject(drawn, WGS84, site.plane.user_crs), method="structure", keep_collapsed=False
    )
    frame = GeoDataFrame({**columns, "area_km2": area_km2.round(4)}, geometry=drawn, crs=site.plane.user_crs)
    return frame[area_km2 > 0].reset_index(drop=True)


def _by_verdict(shown: str, size: float, *, solid: bool = False) -> str:
    """Dots, or rings that leave the plan's own markers in view."""
    return vector_style(
        [
            Rule(
                verdict.capitalize(),
                f"{equals('verdict', verdict)} AND {shown}",
                marker(shape, colour, size, outline_width=0.2)
                if solid
                else marker("circle", CLEAR, size, colour, 0.6),
            )
            for verdict, (colour, shape) in RESULT_LOOKS.items()
        ]
    )


def _arrow_style(shown: str, dash: str) -> str:
    """A line, and on its last vertex a head that turns with it."""
    root = ElementTree.fromstring(vector_style([Rule("Move", shown, line(INK, 0.35, dash))]))
    short_of_the_end = marker("filled_arrowhead", INK, 3.0, INK, 0.1).layers[0] | {"offset": "-1.5,0"}
    head = ElementTree.fromstring(vector_style(Symbol("marker", (short_of_the_end,)))).find(".//symbol")
    shaft = root.find(".//symbol")
    assert head is not None and shaft is not None
    layer = ElementTree.SubElement(shaft, "layer", {"class": "MarkerLine", "enabled": "1", "pass": "0"})
    options = ElementTree.SubElement(layer, "Option", type="Map")
    settings = {
        "placement": "lastvertex",
        "placements": "LastVertex",
        "rotate": "1",
    }
    for name, value in settings.items():
        ElementTree.SubElement(options, "Option", type="QString", name=name, value=value)
    head.set("name", "@0@1")
    layer.append(head)
    return "<!DOCTYPE qgis PUBLIC 'http://mrcc.com/qgis.dtd' 'SYSTEM'>\n" + ElementTree.tostring(
        root, encoding="unicode"
    )
