"""Turns flights into what a routing tool returns: solutions, map layers, and GPX and KML."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from geo_radar.gis.crs import GEOD, WGS84, nearest_branch
from geo_radar.gis.results.result import Attachment, MapLayer
from geo_radar.gis.results.tracks import Track, gpx, kml
from geo_radar.runtime.job import Job
from geo_radar.tools.routes.legs.grid import GridSpace
from geo_radar.tools.routes.legs.network import Flight, Leg, Network
from geo_radar.tools.routes.results.styles import leg_layer, route_layer, setting_layers, waypoint_layer

OBJECTIVES = (
    {"key": "distance_km", "label": "Distance (km)", "sense": "min"},
    {"key": "exposure_km", "label": "Exposure (km)", "sense": "min"},
)
DIGITS = 6


def totals(legs: Flight) -> dict[str, float]:
    return {
        key: round(sum(getattr(leg, key) for leg in legs), DIGITS) for key in ("distance_km", "exposure_km")
    }


def order_of(network: Network, flight: Flight) -> list[str]:
    return [network.waypoints.ids[stop] for stop in (flight[0].tail, *(leg.head for leg in flight))]


class Tracer:
    """Gives legs their vertices: longitude, latitude and perhaps height. A table's legs are drawn straight."""

    def __init__(self, network: Network, altitude_m: float | None = None) -> None:
        self._network, self._altitude_m = network, altitude_m
        self._traced: dict[Any, np.ndarray] = {}

    def leg(self, leg: Leg) -> np.ndarray:
        key = (leg.tail, leg.head) if leg.line is None else leg.line.tobytes()
        if key not in self._traced:
            search_area = self._network.search_area
            straight = search_area is None or leg.line is None
            self._traced[key] = self._straight(leg) if straight else search_area.airspace.flown(leg.line)  # type: ignore[union-attr, arg-type]
        return self._traced[key]

    def flight(self, flight: Flight) -> np.ndarray:
        points = np.concatenate([self.leg(flight[0])[:1], *(self.leg(leg)[1:] for leg in flight)])
        points[:, 0] = np.unwrap(points[:, 0], period=360)
        return points

    def _straight(self, leg: Leg) -> np.ndarray:
        assert self._network.waypoints.layer is not None
        lon, lat = self._network.waypoints.layer.lonlat
        ends = lon[leg.tail], lat[leg.tail], lon[leg.head], lat[leg.head]
        inner = GEOD.npts(*ends, int(GEOD.inv(*ends)[2] / 50_000) + 1)
        points = np.array([ends[:2], *inner, ends[2:]])
        points[:, 0] = nearest_branch(points[:, 0], ends[0], 360.0)
        return points if self._altitude_m is None else np.insert(points, 2, self._altitude_m, axis=1)


@dataclass(frozen=True)
class Routes:
    """Flights to hand back. Their ids count from 1, and ``chosen`` is the id of the suggested one.

    A tool's further figures go in ``columns`` (a value per flight), ``leg_columns`` (per flight, a value per
    leg) and ``waypoint_columns``; they appear in the summary and the layers alike.
    """

    network: Network
    flights: Sequence[Flight]
    tracer: Tracer
    chosen: int | None = None
    columns: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    leg_columns: Mapping[str, Sequence[Sequence[Any]]] = field(default_factory=dict)
    waypoint_columns: Mapping[str, Sequence[Any]] = field(default_factory=dict)

    @cached_property
    def solutions(self) -> list[dict[str, Any]]:
        ids, columns = self.network.waypoints.ids, {**self.columns, **self._line_exposures()}
        return [
            {
                "id": index + 1,
                **totals(flight),
                **{name: values[index] for name, values in columns.items()},
                "order": order_of(self.network, flight),
                "legs": [
                    {"from": ids[leg.tail], "to": ids[leg.head], **totals([leg])}
                    | {name: values[index][step] for name, values in self.leg_columns.items()}
                    for step, leg in enumerate(flight)
                ],
            }
            for index, flight in enumerate(self.flights)
        ]

    def _line_exposures(self) -> dict[str, list[float]]:
        """On a grid, exposure is judged at the nodes. This is the integral along the very line."""
        search_area = self.network.search_area
        if search_area is None or not isinstance(self.network.space, GridSpace):
            return {}
        lines = {
            leg.line.tobytes(): leg.line for flight in self.flights for leg in flight if leg.line is not None
        }
        measured = dict(
            zip(lines, search_area.airspace.measure(list(lines.values()))[:, 1].tolist(), strict=True)
        )
        sums = (
            sum(measured[leg.line.tobytes()] for leg in legs if leg.line is not None) for legs in self.flights
        )
        return {"line_exposure_km": [round(value, DIGITS) for value in sums]}

    def summary(self) -> dict[str, Any]:
        """``solutions``, ``objectives`` and ``chosen``, and the figures of the chosen or else the first."""
        search_area, figures = self.network.search_area, totals(self.flights[(self.chosen or 1) - 1])
        altitude = (
            {"altitude": str(search_area.airspace.altitude)}
            if search_area and search_area.airspace.altitude
            else {}
        )
        chosen = {} if self.chosen is None else {"chosen": self.chosen}
        return {**figures, **altitude, **chosen, "objectives": list(OBJECTIVES), "solutions": self.solutions}

    def layers(self, job: Job) -> list[MapLayer]:
        """From top to bottom. Without positions, routes and legs are plain tables."""
        waypoints = self.network.waypoints.layer
        routes = pd.DataFrame([{"solution": one["id"], **one} for one in self.solutions]).drop(
            columns=["id", "legs"]
        )
        routes["order"] = [" → ".join(order) for order in routes["order"]]
        routes["chosen"] = routes["solution"] == self.chosen
        legs = pd.DataFrame(
            {"solution": one["id"], "leg": step, **leg}
            for one in self.solutions
            for step, leg in enumerate(one["legs"], 1)
        )
        if waypoints is None:
            return [
                MapLayer("routes", "Routes", routes, "", False),
                MapLayer("legs", "Legs", legs, "", False),
            ]
        lines = [shapely.linestrings(self.tracer.flight(flight)) for flight in self.flights]
        parts = [shapely.linestrings(self.tracer.leg(leg)) for flight in self.flights for leg in flight]
        sites, background = setting_layers(self.network, job)
        return [
            waypoint_layer(waypoints.output(self.waypoint_columns)),
            *sites,
            leg_layer(GeoDataFrame(legs, geometry=parts, crs=WGS84), self.chosen),
            route_layer(GeoDataFrame(routes, geometry=lines, crs=WGS84), self.chosen),
            *background,
        ]

    def files(self) -> dict[str, Attachment]:
        """``routes.gpx`` and ``routes.kml``: the chosen route, or all of them if none is chosen."""
        waypoints = self.network.waypoints.layer
        if waypoints is None:
            return {}
        places = list(zip(waypoints.ids, *(values.tolist() for values in waypoints.lonlat), strict=True))
        return {
            "routes.gpx": lambda _: gpx(self._tracks(), places),
            "routes.kml": lambda _: kml(self._tracks(), places),
        }

    def _tracks(self) -> list[Track]:
        return [
            Track(f"Route {one['id']}", described(one), self.tracer.flight(flight))
            for one, flight in zip(self.solutions, self.flights, strict=True)
            if self.chosen in (None, one["id"])
        ]

    @property
    def crs(self) -> Any:
        return self.network.waypoints.layer.crs if self.network.waypoints.layer else None


def described(solution: Mapping[str, Any]) -> str:
    order = " → ".join(solution["order"])
    return f"{solution['distance_km']:,.3f} km with {solution['exposure_km']:,.3f} km of exposure, by {order}"
