"""A front's layouts, judged exactly, and the layers that show them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely
from geopandas import GeoDataFrame

from geo_radar.gis.crs import WGS84, transform
from geo_radar.gis.polygons import outline
from geo_radar.gis.results.raster import whole_raster
from geo_radar.gis.results.result import MapLayer
from geo_radar.gis.results.styles import Rule, equals, fill, marker, raster_style, vector_style
from geo_radar.pareto.crowding import compromise, front_order
from geo_radar.runtime.job import Job
from geo_radar.runtime.progress import Progress
from geo_radar.study.map_layers import BLUES, RADAR_COLOUR, REDS, farm_layer
from geo_radar.tools.deployment.inputs import Study
from geo_radar.tools.deployment.network import add_nodes
from geo_radar.tools.deployment.nodes import Node
from geo_radar.tools.deployment.solver.scores import ECHO

LAND_COLOUR, EXISTING_COLOUR, OTHER_COLOUR = "#6b4c11", "#202020", "#7a86b8"
MOST_PARTS_DRAWN = 200


@dataclass(frozen=True)
class Solution:
    id: str
    layout: np.ndarray
    nodes: list[Node]
    figures: dict[str, float]


def judge(
    study: Study, layouts: np.ndarray, second: dict[str, str], progress: Progress
) -> tuple[list[Solution], int]:
    """Return the layouts that are still non-dominated on their exact figures, and which is the compromise.

    A cancel does not stop this: it ends the search, whose front is then written up.
    """
    network, judged = study.network, []
    views: dict[Node, np.ndarray] = {}
    for done, layout in enumerate(layouts):
        progress.report(done / len(layouts))
        nodes = network.stand(*study.permitted.lonlat(layout))
        fresh = [node for node in nodes if node not in views]  # neighbours on a front share many nodes
        views |= zip(fresh, network.viewer.spreads(fresh, Progress()), strict=True)
        views = {node: views[node] for node in nodes}
        judged.append(
            Solution("", layout, nodes, network.figures(add_nodes(network.fixed, nodes, views.values())))
        )
    sign = 1 if second["sense"] == "max" else -1
    scores = np.array([(one.figures["coverage"], sign * one.figures[second["key"]]) for one in judged])
    kept = front_order(scores)
    return [replace(judged[at], id=str(number)) for number, at in enumerate(kept, 1)], compromise(
        scores[kept]
    )


def map_layers(study: Study, solutions: list[Solution], chosen: Solution, job: Job) -> list[MapLayer]:
    """Return the layers from top to bottom."""
    network, task, permitted = study.network, study.task, study.permitted
    sums = network.sums(chosen.nodes, Progress())
    covered, of_chosen = network.covered(sums), f"solution {chosen.id}"
    share = {"solution": [chosen.id], "coverage": [chosen.figures["coverage"]]}
    footprint = GeoDataFrame(
        share, geometry=[outline(task.grid, task.on_grid(covered) > 0)], crs=task.grid.crs
    )
    numbered = {"id": np.arange(1, len(permitted.parts) + 1).astype(str), "area_km2": permitted.area_km2}
    parts = GeoDataFrame(numbered, geometry=permitted.parts, crs=permitted.crs)
    land = GeoDataFrame(
        {"area_km2": [permitted.area_km2.sum()]}, geometry=[permitted.shape], crs=permitted.crs
    )
    areas = task.areas.output({"coverage": task.share_by_area(covered)})
    detection = task.on_grid(network.detector.probability(sums[ECHO]))
    power_dbw_m2 = network.power_dbw_m2(sums)
    power = whole_raster(job, task.grid, task.on_grid(power_dbw_m2), ["Power density"], unit="dBW/m²")
    intricate = len(parts) > MOST_PARTS_DRAWN
    looks = {
        "coverage": fill("#2b8cbe00", RADAR_COLOUR, 0.45),
        "region": fill(LAND_COLOUR + "20", LAND_COLOUR, 0.15 if intricate else 0.45),
        "parts": fill(LAND_COLOUR + "00", LAND_COLOUR + "70", 0.1),
        "areas": fill("#00000000", "#303030", 0.3, dash="dash"),
    }
    outlines = [
        MapLayer(name, title, frame, vector_style(looks[name]), visible, kind)
        for name, title, frame, visible, kind in (
            ("coverage", f"Covered by {of_chosen}", footprint, True, "MultiPolygon"),
            ("region", "Permitted land", land, True, "MultiPolygon"),
            ("parts", "Convex parts", parts, not intricate, "Polygon"),
            ("areas", "Task area", areas, True, "MultiPolygon"),
        )
    ]
    farms = network.viewer.farms
    return [
        MapLayer("radars", "Nodes", _nodes(study, solutions), _node_style(study, chosen.id), True, "Point"),
        *([farm_layer(farms.output())] if farms is not None else []),
        *outlines,
        MapLayer(
            "detection",
            f"Probability of detection, {of_chosen}",
            whole_raster(job, task.grid, detection, ["Probability of detection"]),
            _detection_style(network.pd_threshold),
        ),
        MapLayer("power", f"Power density, {of_chosen}", power, _power_style(power_dbw_m2), False),
    ]


def _nodes(study: Study, solutions: list[Solution]) -> GeoDataFrame:
    """Every solution has all its nodes, the existing ones too, with the values that were used."""
    existing, permitted = study.network.existing, study.permitted
    lon, lat = [node.antenna.lon for node in existing], [node.antenna.lat for node in existing]
    fixed = shapely.points(*transform(WGS84, permitted.crs, lon, lat)) if existing else []
    rows = [_row(study, one.id, node) for one in solutions for node in (*existing, *one.nodes)]
    places = [place for one in solutions for place in (*fixed, *permitted.points(one.layout))]
    frame = GeoDataFrame(rows, geometry=places, crs=permitted.crs)
    unlimited = {
        "sector_start_deg": 0,
        "sector_end_deg": 360,
        "min_elevation_deg": -90,
        "max_elevation_deg": 90,
    }
    idle = [name for name, value in unlimited.items() if name in frame and (frame[name] == value).all()]
    return frame.drop(columns=idle + ["type"] * bool(frame["type"].isna().all()))


def _row(study: Study, solution: str, node: Node) -> dict[str, Any]:
    antenna = node.antenna
    row = {
        "solution": solution,
        "id": node.id,
        "status": "existing" if node.existing else "candidate",
        "type": node.type,
        "range_km": node.range_km,
        "power_w": node.power_w,
        "gain_db": node.gain_db,
        "sector_start_deg": antenna.sector_start_deg,
        "sector_end_deg": (antenna.sector_start_deg + antenna.sector_width_deg) % 360 or 360.0,
    }
    heights = {
        "ground_m": round(antenna.altitude_m - node.mast_m, 3),
        "antenna_m": antenna.altitude_m,
        "mast_m": round(node.mast_m, 3),
        "min_elevation_deg": antenna.min_elevation_deg,
        "max_elevation_deg": antenna.max_elevation_deg,
    }
    return row | heights if study.surface else row


def _node_style(study: Study, chosen: str) -> str:
    """The solution that the trade-off panel shows stands out, or else the suggested one."""
    new = equals("status", "candidate")
    shown = f"\"solution\" = coalesce(nullif(@shown_solution, ''), '{chosen}')"
    rules = [
        Rule(
            "Other solutions",
            f"{new} AND NOT {shown}",
            marker("triangle", OTHER_COLOUR, 3, outline_width=0.2),
        ),
        Rule("Suggested or selected", f"{new} AND {shown}", marker("triangle", RADAR_COLOUR, 5.6)),
    ]
    if study.network.existing:
        rules.append(Rule("Existing", equals("status", "existing"), marker("square", EXISTING_COLOUR, 3.6)))
    return vector_style(rules, f'CASE WHEN {shown} THEN "id" END', RADAR_COLOUR)


def _detection_style(threshold: float) -> str:
    stops = [
        (threshold / 2, "#8c8c8c70", f"Up to {threshold / 2:g}"),
        (threshold, BLUES[1], f"{threshold / 2:g} to {threshold:g}"),
        (np.inf, BLUES[4], f"Over {threshold:g} (covered)"),
    ]
    return raster_style(stops, classes=True, opacity=0.7)


def _power_style(power_dbw_m2: np.ndarray) -> str:
    low, high = np.nanpercentile(power_dbw_m2, [0, 95])
    levels = np.linspace(low, max(high, low + 1), len(REDS))
    return raster_style(
        [(level, colour, f"{level:.1f} dBW/m²") for level, colour in zip(levels, REDS, strict=True)]
    )
