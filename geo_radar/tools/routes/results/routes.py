"""Turns flights into what a routing tool returns: solutions, map layers, and GPX and KML."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from geo_radar.gis.crs import WGS84
from geo_radar.gis.results.result import Attachment, MapLayer
from geo_radar.gis.results.tracks import Track, gpx, kml
from geo_radar.runtime.job import Job
from geo_radar.tools.routes.goals import Goal
from geo_radar.tools.routes.inputs.mission import Mission
from geo_radar.tools.routes.legs.grid import GridSpace
from geo_radar.tools.routes.legs.network import Flight, Network, by_aircraft
from geo_radar.tools.routes.results.figures import (
    DISTANCE_OBJECTIVE,
    SHAPE_FIGURES,
    longest_gap_km,
    rounded,
    shapes,
    stops,
    together,
    totals,
)
from geo_radar.tools.routes.results.styles import (
    airspace_layers,
    leg_layer,
    route_layer,
    visit_layer,
    waypoint_layer,
)
from geo_radar.tools.routes.results.tracer import Tracer

Solution = dict[str, Any]


def order_of(network: Network, flight: Flight) -> list[str]:
    return [network.waypoints.ids[stop] for stop in (flight[0].tail, *(leg.head for leg in flight))]


def described(goal: Goal, solution: Mapping[str, Any]) -> str:
    order = " → ".join(solution["order"])
    return f"{solution['distance_km']:,.3f} km with {solution[goal.key]:,.3f} km {goal.after_km}, by {order}"


@dataclass(frozen=True)
class Routes:
    """Flights to hand back. Their ids count from 1, and ``chosen`` is the id of the suggested one.

    A ``mission`` adds times and prizes, and ``columns`` a tool's own value for each flight. In a ``team``, each
    solution lists its ``aircraft``.
    """

    network: Network
    flights: Sequence[Flight]
    tracer: Tracer
    chosen: int | None = None
    mission: Mission | None = None
    columns: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    team: bool = False

    @cached_property
    def solutions(self) -> list[Solution]:
        network, solutions = self.network, []
        measured = iter(self._measured([legs for flight in self.flights for legs in by_aircraft(flight)]))
        for index, flight in enumerate(self.flights):
            crews = by_aircraft(flight)
            each = [totals(network.goal, legs, self.mission) | next(measured) for legs in crews]
            solution = {"id": index + 1, **(together(network.goal, each) if self.team else each[0])}
            solution |= {name: values[index] for name, values in self.columns.items()}
            solution["order"] = [name for legs in crews for name in order_of(network, legs)]
            if self.team:
                solution["aircraft"] = [
                    {"aircraft": legs[0].aircraft, **own, "order": order_of(network, legs)}
                    for legs, own in zip(crews, each, strict=True)
                ]
            solutions.append(solution | {"legs": [row for legs in crews for row in self._leg_rows(legs)]})
        return solutions

    @property
    def leading(self) -> Solution:
        """The chosen solution, or else the first."""
        return self.solutions[(self.chosen or 1) - 1]

    @cached_property
    def featured(self) -> Solution:
        """The one to describe in full: the leading one, or of a front without a choice, the best balanced."""
        if self.chosen or self.mission:
            return self.leading
        costs = np.array([(one["distance_km"], one[self.network.goal.key]) for one in self.solutions])
        return self.solutions[
            int(np.argmin(((costs - costs.min(0)) / np.ptp(costs, axis=0).clip(1e-9)).sum(1)))
        ]

    def _leg_rows(self, legs: Flight) -> list[dict[str, Any]]:
        ids, goal = self.network.waypoints.ids, self.network.goal
        timed = map(rounded, stops(self.mission, legs)) if self.mission else [{}] * len(legs)
        crew = {"aircraft": legs[0].aircraft} if self.team else {}
        return [
            {
                **crew,
                "from": ids[leg.tail],
                "to": ids[leg.head],
                **rounded(goal.figures(leg.distance_km, leg.penalty_km)),
                **stop,
            }
            for leg, stop in zip(legs, timed, strict=True)
        ]

    def _measured(self, crews: Sequence[Flight]) -> list[dict[str, Any]]:
        """What is read off each aircraft's very line. A table's legs have none."""
        network = self.network
        if network.search_area is None:
            return [dict.fromkeys(SHAPE_FIGURES)] * len(crews)
        smooth = bool(network.aircraft and network.aircraft.limits.turn_radius_m)
        figures = shapes([self.tracer.on_the_plane(legs) for legs in crews], smooth=smooth)
        if network.goal.covered:
            for own, legs in zip(figures, crews, strict=True):
                own["longest_gap_km"] = longest_gap_km(*self.tracer.pd_along(legs))
        if isinstance(network.space, GridSpace):
            lines = {leg.line.tobytes(): leg.line for legs in crews for leg in legs if leg.line is not None}
            costs = dict(zip(lines, network.search_area.airspace.measure(list(lines.values())), strict=True))
            for own, legs in zip(figures, crews, strict=True):
                line_costs = np.sum(
                    [costs[leg.line.tobytes()] for leg in legs if leg.line is not None], axis=0
                )
                along = rounded(network.goal.figures(*line_costs.tolist()))
                own |= {f"line_{key}": value for key, value in along.items() if key != "distance_km"}
        return figures

    def summary(self) -> dict[str, Any]:
        """``solutions``, ``objectives`` and ``chosen``, and the figures of the ``leading`` one."""
        search_area, apart = self.network.search_area, ("id", "order", "legs", "aircraft", *self.columns)
        summary = {key: value for key, value in self.leading.items() if key not in apart}
        if search_area and search_area.airspace.altitude:
            summary["altitude"] = str(search_area.airspace.altitude)
        if self.chosen is not None:
            summary["chosen"] = self.chosen
        objectives = [DISTANCE_OBJECTIVE, self.network.goal.objective]
        return summary | {"objectives": objectives, "solutions": self.solutions}

    def _crews(self) -> list[tuple[Solution, Solution, Flight]]:
        """Each aircraft of each solution: the solution, the aircraft's own figures, and its legs."""
        return [
            (one, own, legs)
            for one, flight in zip(self.solutions, self.flights, strict=True)
            for own, legs in zip(one.get("aircraft", [one]), by_aircraft(flight), strict=True)
        ]

    def layers(self, job: Job) -> list[MapLayer]:
        """From top to bottom. Without positions, all are plain tables. A cancel does not stop it."""
        waypoints, goal, crews = self.network.waypoints.layer, self.network.goal, self._crews()
        routes = pd.DataFrame([{"solution": one["id"], **own} for one, own, _ in crews])
        routes = routes.drop(columns=["id", "legs"], errors="ignore").astype(
            dict.fromkeys(SHAPE_FIGURES, float)
        )
        routes["order"] = [" → ".join(order) for order in routes["order"]]
        routes["chosen"] = routes["solution"] == self.chosen
        legs = pd.DataFrame(
            {"solution": one["id"], "leg": step, **leg}
            for one in self.solutions
            for step, leg in enumerate(one["legs"], 1)
        )
        flown = [leg for flight in self.flights for leg in flight]
        visits = (
            [visit_layer(legs, waypoints, [leg.head for leg in flown], self.chosen)] if self.mission else []
        )
        if waypoints is None:
            return [
                MapLayer("routes", "Routes", routes, "", False),
                MapLayer("legs", "Legs", legs, "", False),
                *visits,
            ]
        lines = [shapely.linestrings(self.tracer.flight(own)) for *_, own in crews]
        parts = [shapely.linestrings(self.tracer.leg(leg)) for leg in flown]
        sites, background = airspace_layers(
            self.network, replace(job, progress=job.progress.uninterruptible())
        )
        return [
            *visits,
            waypoint_layer(waypoints.output({})),
            *sites,
            leg_layer(GeoDataFrame(legs, geometry=parts, crs=WGS84), goal, self.chosen),
            route_layer(GeoDataFrame(routes, geometry=lines, crs=WGS84), goal, self.chosen),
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
            Track(
                f"Route {one['id']}" + f", aircraft {legs[0].aircraft}" * self.team,
                described(self.network.goal, own),
                self.tracer.flight(legs),
            )
            for one, own, legs in self._crews()
            if self.chosen in (None, one["id"])
        ]

    @property
    def crs(self) -> Any:
        return self.network.waypoints.layer.crs if self.network.waypoints.layer else None
