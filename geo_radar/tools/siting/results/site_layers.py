"""A plan's sites, as layers and as figures. Simulation shares them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from geopandas import GeoDataFrame

from geo_radar.gis.results.result import MapLayer
from geo_radar.gis.results.styles import CLEAR, Rule, equals, fill, marker, vector_style
from geo_radar.study.map_layers import FARM_COLOUR, RADAR_COLOUR, farm_layer, radar_layer
from geo_radar.tools.siting.sites import ROLES, Sites

Columns = dict[str, np.ndarray]  # a value for each site
MOST_REJECTED_SHOWN = 500  # more would hide the map
NEW_COLOUR = "#d4007f"  # stands out on the blues of good quality
EXISTING_COLOUR, TURBINE_COLOUR, OUTLINE_COLOUR = "#3d3d3d", "#7f3400", "#303030"


@dataclass(frozen=True)
class Outcome:
    """A plan's figures, and the layers that go above and below those of the sites not chosen."""

    summary: dict[str, Any]
    sites: list[MapLayer]
    background: list[MapLayer]


def status_of(sites: Sites) -> Columns:
    return {"status": np.where(sites.existing, "existing", "candidate").astype(object)}


def site_frames(sites: Sites, plan: np.ndarray, columns: Mapping[str, Columns]) -> list[GeoDataFrame]:
    """Return the plan's radars and farms. Beside a register, each says whether it exists."""
    status = status_of(sites) if sites.has_registers else {}
    return [sites.output(role, columns.get(role, {}) | status, plan) for role in ROLES]


def site_layers(sites: Sites, radars: GeoDataFrame, farms: GeoDataFrame) -> list[MapLayer]:
    layers = [radar_layer(radars), replace(farm_layer(farms), visible=len(farms) > 0)]
    if "status" in radars and set(radars["status"]) == {"existing", "candidate"}:
        rules = [
            Rule("Existing", equals("status", "existing"), marker("square", EXISTING_COLOUR, 3.4)),
            Rule(
                "New", equals("status", "candidate"), marker("triangle", NEW_COLOUR, 5.6, outline_width=0.5)
            ),
        ]
        layers[0] = replace(layers[0], style=vector_style(rules, '"id"', RADAR_COLOUR))
    if standing := sites.farms.standing:
        # The turbines show where those farms are, and dozens of labels would hide the radars.
        layers[1] = replace(layers[1], visible=len(farms) > len(standing))
        layers.append(turbine_layer("existing_turbines", "Existing turbines", standing.output()))
    return layers


def turbine_layer(name: str, title: str, frame: GeoDataFrame) -> MapLayer:
    style = vector_style(marker("circle", TURBINE_COLOUR, 0.7, CLEAR, 0.0))
    return MapLayer(name, title, frame, style, len(frame) > 0, "Point")


def rejected_layer(sites: Sites, role: str, columns: Columns, plan: np.ndarray) -> MapLayer:
    frame = sites.output(role, columns, ~plan)
    shape, colour, size = (
        ("triangle", RADAR_COLOUR, 2.2) if role == "radars" else ("circle", FARM_COLOUR, 1.5)
    )
    style = vector_style(marker(shape, "#ffffff70", size, colour + "a0", 0.2))
    points = frame.set_geometry(frame.representative_point()) if len(frame) else frame
    title = f"{role[:-1].capitalize()} sites not chosen"
    return MapLayer(f"rejected_{role}", title, points, style, 0 < len(frame) <= MOST_REJECTED_SHOWN, "Point")


def polygon_layer(name: str, frame: GeoDataFrame, figure: str) -> MapLayer:
    """The areas or requirements, labelled with a figure if they have it."""
    label = f""""id" || '\\n' || format_number("{figure}", 2)""" if figure in frame else '"id"'
    style = vector_style(fill(CLEAR, OUTLINE_COLOUR, 0.35), label)
    return MapLayer(name, name.capitalize(), frame, style, geometry_type="MultiPolygon")


def site_figures(sites: Sites, plan: np.ndarray) -> dict[str, Any]:
    """Return the ids of the plan's sites, and under ``new_sites`` where those stand that do not exist yet."""
    radars, (lon, lat), rows = sites.radars, sites.lonlat, []
    ground_m = np.r_[radars.ground_m, sites.farms.ground_m]
    for site in np.flatnonzero(plan & ~sites.existing).tolist():
        is_radar = site < len(radars)
        rows.append(
            {
                "id": sites.ids[site],
                "kind": "radar" if is_radar else "farm",
                "lon": round(lon[site], 6),
                "lat": round(lat[site], 6),
                "ground_m": round(ground_m[site], 1),
                "mast_m": round(radars.antennas[site].altitude_m - ground_m[site], 1) if is_radar else None,
                "range_km": radars.range_m[site] / 1000 if is_radar else None,
            }
        )
    return {**{role: sites.chosen(role, plan) for role in ROLES}, "new_sites": rows}


def new_totals(sites: Sites, plan: np.ndarray) -> dict[str, Any]:
    """Return what the new sites add up to. A cost or capacity that is not known is NaN."""
    new, radars, farms = plan & ~sites.existing, sites.offers.get("radars"), sites.offers.get("farms")
    cost = sites.spread("radars", radars.cost(strict=False) if radars else np.empty(0))
    capacity_mw = sites.spread("farms", farms.capacity_mw(strict=False) if farms else np.empty(0))
    return {
        "n_radars": int(new[sites.span("radars")].sum()),
        "n_farms": int(new[sites.span("farms")].sum()),
        "radar_cost": float(cost[new].sum()),
        "capacity_mw": float(capacity_mw[new].sum()),
    }
