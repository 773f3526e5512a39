"""What a user's own simulator is told of a plan."""

import json
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from geo_radar.gis.grid import Window
from geo_radar.gis.layers.carried import renamed_columns
from geo_radar.runtime.cache import digest
from geo_radar.tools.simulation.external.exchange import FORMAT_VERSION, TABLES, Request
from geo_radar.tools.simulation.inputs import Study
from geo_radar.tools.simulation.views import View

_PARAMETERS = (
    *("k_factor", "clutter_m", "missing_terrain", "dem_crs", "dem_unit", "reach_factor", "reference_pd"),
    *("reference_rcs_m2", "turbine_rcs_m2", "turbine_width_m", "clutter_reach_km"),
)
_SIGHTLINES = ("cell", "distance_m", "bearing_deg", "floor_m")
_VISIBLE = {"radar": int, "farm": int, "distance_m": float, "bearing_deg": float, "tip_elevation_deg": float}
_TILE = 512


class Requests:
    """Priorities and quality levels are no part of a request, so changing them repeats no simulation."""

    def __init__(self, study: Study, views: dict[int, View]) -> None:
        self._study, self._views = study, views
        radars, farms, wanted = study.sites.radars, study.sites.farms, study.requirements
        self._sites = _records(radars.output(study.signals), radars.lonlat)
        self._sites += _records(farms.output(), farms.lonlat) if farms else []
        cell = wanted.cell
        self._points = pd.DataFrame(
            {
                "point": np.arange(wanted.point_count),
                "requirement": wanted.valuation.requirement,
                "cell": cell,
                "lon": wanted.cells.lon[cell],
                "lat": wanted.cells.lat[cell],
                "ground_m": wanted.ground_m[cell],
                "altitude_m": wanted.altitude_m,
                "rcs_m2": wanted.rcs_m2,
            }
        )

    def of(self, plan: np.ndarray) -> Request:
        study = self._study
        radars, farms = (np.flatnonzero(part) for part in np.split(plan, [study.radar_count]))
        facts = {
            "format_version": FORMAT_VERSION,
            "dem": study.surface.terrain.path,
            "parameters": {name: getattr(study.options, name) for name in _PARAMETERS},
            "requirements": list(study.requirements.layer.ids),
            "radars": [dict(self._sites[radar]) for radar in radars],
            "farms": [dict(self._sites[study.radar_count + farm]) for farm in farms],
        }
        layouts = study.layouts
        standing = np.isin(layouts.farm, farms)
        turbines = {name: values[standing] for name, values in vars(layouts).items() if name != "assumed"}
        turbines["farm"] = np.searchsorted(farms, turbines["farm"])
        floors = [self._views[radar].floors for radar in radars.tolist()]
        lines = {"radar": np.repeat(np.arange(len(floors)), [len(own.cell) for own in floors])}
        for name in _SIGHTLINES:
            lines[name] = np.concatenate([np.empty(0, int), *(getattr(own, name) for own in floors)])
        tables = (
            self._points.copy(),
            pd.DataFrame(turbines),
            pd.DataFrame(lines),
            self._visible(radars, farms),
        )
        return facts | dict(zip(TABLES, tables, strict=True))

    def key(self, plan: np.ndarray, request: Request) -> str:
        """Digest a request. The DEM counts by its heights in the radars' reach, and not by its name."""
        facts = {name: value for name, value in request.items() if name not in ("dem", *TABLES)}
        columns = (request[table][name].to_numpy() for table in TABLES for name in request[table])
        terrain = [own for radar, own in self._terrain.items() if plan[radar]]
        return digest(json.dumps(facts, sort_keys=True), terrain, *columns)

    def _visible(self, radars: np.ndarray, farms: np.ndarray) -> pd.DataFrame:
        rows = [
            (radar_at, farm_at, *place)
            for radar_at, radar in enumerate(radars)
            for farm_at, farm in enumerate(farms)
            if (rotors := self._views[radar].rotors.get(self._study.radar_count + farm))
            for place in zip(
                rotors.middle.distance_m, rotors.middle.bearing_deg, rotors.tip_elevation_deg, strict=True
            )
        ]
        return pd.DataFrame(rows, columns=list(_VISIBLE)).astype(_VISIBLE)

    @cached_property
    def _terrain(self) -> dict[int, str]:
        surface, radars = self._study.surface, self._study.sites.radars
        grid, of_tile, of_radar = surface.terrain.grid, dict[Window, str](), {}
        tiles = grid.window.tiles(_TILE, _TILE)
        for radar in self._views:
            antenna, reach_m = radars.antennas[radar], radars.reach_m[radar]
            window = grid.clip(grid.window_within(antenna.lon, antenna.lat, reach_m))
            own = [tile for tile in tiles if tile.overlap(window).cells]
            of_tile |= {tile: digest(surface.heights(tile)) for tile in own if tile not in of_tile}
            of_radar[radar] = digest(
                grid.crs.to_wkt(), tuple(grid.transform), [of_tile[tile] for tile in own]
            )
        return of_radar


def _records(frame: GeoDataFrame, lonlat: np.ndarray) -> list[dict[str, Any]]:
    unused = [frame.geometry.name, "status", *renamed_columns(list(frame))]
    table = pd.DataFrame(frame.drop(columns=unused, errors="ignore"))
    table["lon"], table["lat"] = lonlat
    return [
        {name: None if pd.isna(value) or value in (np.inf, -np.inf) else value for name, value in row.items()}
        for row in table.to_dict("records")
    ]
