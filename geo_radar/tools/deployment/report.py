"""What the report of deploy shows."""

from collections.abc import Mapping, Sequence
from typing import Any

from geo_radar.gis.crs import WGS84
from geo_radar.gis.dem.terrain import Terrain
from geo_radar.gis.results.result import MapLayer
from geo_radar.report.charts import front_chart
from geo_radar.report.maps import Map
from geo_radar.report.page import Block, EndOfFirstPage, Facts, Heading, InputsAsRead, Picture, Table, Text
from geo_radar.study.map_layers import FARM_COLOUR, RADAR_COLOUR
from geo_radar.tools.deployment.outputs import EXISTING_COLOUR, LAND_COLOUR, MOST_PARTS_DRAWN, OTHER_COLOUR

Summary = Mapping[str, Any]
# Each figure's title and decimals.
_FIGURES = {
    "coverage": ("Share covered", 4),
    "min_power_dbw_m2": ("Least power (dBW/m²)", 2),
    "twofold_coverage": ("Covered twofold", 4),
    "farm_loss": ("Lost to farms", 4),
    "hidden_share": ("Hidden from all nodes", 4),
}
_NODE_COLUMNS = {
    "id": ("Node", None),
    "status": ("Status", None),
    "type": ("Type", None),
    "lon": ("Longitude", 5),
    "lat": ("Latitude", 5),
    "ground_m": ("Ground (m msl)", 0),
    "mast_m": ("Mast (m)", 0),
    "range_km": ("Range (km)", None),
    "power_w": ("Power (W)", None),
    "gain_db": ("Gain (dB)", None),
}


def deployment_report(summary: Summary, layers: Sequence[MapLayer], terrain: Terrain | None) -> list[Block]:
    data: dict[str, Any] = {layer.name: layer.data for layer in layers}
    solutions, (first, second) = summary["solutions"], summary["objectives"]
    chosen = [one["id"] for one in solutions].index(summary["chosen"])
    shown = {
        key: look
        for key, look in _FIGURES.items()
        if key in solutions[0] and (key != "hidden_share" or any(one[key] for one in solutions))
    }
    facts = {title: f"{solutions[chosen][key]:.{digits}f}" for key, (title, digits) in shown.items()}
    x, y = ([one[objective["key"]] for one in solutions] for objective in (first, second))
    caption = "The solutions found. The ringed one is the suggested compromise."
    detection, power = _maps(summary, data, terrain)
    return [
        Facts({"Suggested solution": summary["chosen"], **facts}),
        detection,
        _node_table(data["radars"][data["radars"]["solution"] == summary["chosen"]]),
        EndOfFirstPage(),
        Heading("Trade-off"),
        front_chart(x, y, (first["label"], second["label"]), caption, chosen=chosen),
        power,
        Heading("All solutions"),
        Table(
            ["Solution", *(title for title, _ in shown.values())],
            [[one["id"], *(one[key] for key in shown)] for one in solutions],
            "Their nodes are in the layer radars.",
            dict(shown.values()),
        ),
        InputsAsRead(),
        Heading("Method and limits"),
        *_method(summary),
    ]


def _method(summary: Summary) -> list[Block]:
    spent, parameters = summary["evaluations"], summary["parameters"]
    ending = {"time_limit": " The time limit cut it short.", "cancelled": " It was cancelled early."}
    texts = [
        f"The front is heuristic: better layouts may exist. The search judged {spent['total']:,} layouts, "
        f"{spent['swarm']:,} in the swarm and {spent['refinement']:,} in refinement."
        f"{ending.get(summary['stopped'], '')} "
        f"The figures are exact for the nodes shown, at the centres of {summary['cells']:,} cells of "
        f"{parameters['cell_km']:g} km."
    ]
    if "height_ref" in parameters:
        texts.append(
            f"Terrain masks each node, for a target at {parameters['altitude_m']:g} m {parameters['height_ref']}."
        )
    if any(one["hidden_share"] for one in summary["solutions"]):
        texts.append(
            "Where a solution leaves cells hidden from all nodes, its least power density is nominal: those cells "
            f"count {parameters['hidden_loss_db']:g} dB below their density in free space."
        )
    return [Text(text) for text in texts]


def _maps(summary: Summary, data: Mapping[str, Any], terrain: Terrain | None) -> list[Picture]:
    nodes = data["radars"]
    chosen, new = nodes["solution"] == summary["chosen"], nodes["status"] != "existing"
    pictures = []
    for name, label, colours, limits, caption in (
        ("detection", "Probability of detection", "GnBu", (0.0, 1.0), "Detection by the suggested solution."),
        (
            "power",
            "Power density (dBW/m²)",
            "YlOrRd",
            data["power"].spread(0, 95),
            "Power density of the suggested solution.",
        ),
    ):
        sheet = Map([data["areas"], data["region"], nodes])
        if terrain:
            sheet.relief(terrain)
        sheet.raster(data[name], label, colours=colours, limits=limits)
        sheet.polygons(data["areas"], "Task area", "#303030", opacity=0.0)
        land = data["parts" if len(data["parts"]) <= MOST_PARTS_DRAWN else "region"]
        sheet.polygons(land, "Permitted land", LAND_COLOUR, opacity=0.08)
        if "farms" in data:
            sheet.points(data["farms"], "Wind farms", FARM_COLOUR, size=4)
        if name == "detection":
            sheet.points(nodes[new & ~chosen], "Other solutions", OTHER_COLOUR, marker="^", size=4)
        sheet.points(nodes[chosen & ~new], "Existing nodes", EXISTING_COLOUR, marker="s", label="id")
        sheet.points(nodes[chosen & new], "New nodes", RADAR_COLOUR, marker="^", size=9, label="id")
        pictures.append(sheet.picture(caption))
    return pictures


def _node_table(nodes: Any) -> Table:
    places = nodes.geometry.to_crs(WGS84)
    table = nodes.assign(lon=places.x, lat=places.y, status=nodes["status"].replace("candidate", "new"))
    columns = {key: look for key, look in _NODE_COLUMNS.items() if key in table}
    digits = {title: decimals for title, decimals in columns.values() if decimals is not None}
    titles = [title for title, _ in columns.values()]
    return Table(titles, table[list(columns)].to_numpy().tolist(), "The nodes, in WGS 84.", digits)
