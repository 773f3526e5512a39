"""Reads what visits are worth and what they cost, and adds times and prizes to routes."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from geo_radar.errors import InputError, listing
from geo_radar.gis.layers.attributes import Attributes
from geo_radar.gis.layers.csv_and_excel import column_key
from geo_radar.gis.results.result import MapLayer
from geo_radar.gis.results.styles import Rule, marker, vector_style
from geo_radar.tools.routes.declarations._missions import MissionOptions
from geo_radar.tools.routes.inputs.waypoints import Waypoints
from geo_radar.tools.routes.legs.network import Flight
from geo_radar.tools.routes.results.routes import DIGITS, Routes
from geo_radar.tools.routes.results.styles import CHOSEN_COLOUR, in_focus
from geo_radar.tools.routes.solver.prizes import Prizes, prize_at

PRIZE_OBJECTIVE = {"key": "prize", "label": "Prize", "sense": "max"}
DURATION_OBJECTIVE = {"key": "duration_h", "label": "Duration (h)", "sense": "min"}
_NO, _YES = ("no", "0", "0.0", "false", "n", "f"), ("yes", "1", "1.0", "true", "y", "t", "x")
_MOST = 1e9


@dataclass(frozen=True)
class Mission:
    """A value per waypoint. The start and the end give no prize, add no exposure and take no time.

    ``has_prizes`` is false if the waypoints carry none; every prize is then 0.
    """

    speed_kmh: float
    prizes: Prizes
    has_prizes: bool
    exposure_km: np.ndarray
    dwell_h: np.ndarray
    required: np.ndarray

    def stops(self, flight: Flight, waits_h: Sequence[float] | None = None) -> list[dict[str, float]]:
        """Time the end of each leg. A prize is taken on arrival, or after the wait that ``waits_h`` gives."""
        stops, clock_h = [], 0.0
        for leg, wait_h in zip(flight, [0.0] * len(flight) if waits_h is None else waits_h, strict=True):
            arrival_h = clock_h + leg.distance_km / self.speed_kmh
            clock_h = arrival_h + wait_h + float(self.dwell_h[leg.head])
            prize = prize_at(self.prizes, leg.head, arrival_h + wait_h)
            stops.append(
                {"arrival_h": arrival_h, "wait_h": wait_h, "departure_h": clock_h, "prize": prize}
                | {"visit_exposure_km": float(self.exposure_km[leg.head])}
            )
        return stops


def read_mission(options: MissionOptions, waypoints: Waypoints, start: int, end: int) -> Mission:
    starts_h, table, size = _period_starts(options), waypoints.attributes, len(waypoints.ids)
    target = ~np.isin(np.arange(size), (start, end))
    values, exposure_km, required = None, np.zeros(size), np.zeros(size, bool)
    dwell_h = np.full(size, options.dwell_h)
    if table is not None:
        values, exposure_km = _read_prizes(table, options, target), _amounts(table, "exposure_km")
        dwell_h, required = table.setting("dwell_h"), np.isin(table.choices("required", _NO + _YES), _YES)
        own = np.column_stack([exposure_km, table.numbers("dwell_h"), *([] if values is None else [values])])
        if (unused := ~target & (own > 0).any(1)).any():
            table.warn(
                f"A route's start and end give no prize, add no exposure and take no time, so those values of "
                f"{table.named(unused)} in {table.label} are not used."
            )
    elif options.period_starts_h and len(starts_h) > 1:
        raise InputError("The option period_starts_h needs waypoints (--waypoints) with prizes. Give them.")
    worth = np.zeros((size, len(starts_h)))
    worth[target] = 0.0 if values is None else values[target]
    return Mission(
        options.speed_kmh,
        Prizes(starts_h, worth, options.prize_shape == "linear"),
        values is not None,
        np.nan_to_num(exposure_km) * target,
        dwell_h * target,
        required & target,
    )


def _period_starts(options: MissionOptions) -> np.ndarray:
    starts_h = options.period_starts_h or [0.0]
    if starts_h[0] != 0 or any(later - earlier < 1e-6 for earlier, later in pairwise(starts_h)):
        raise InputError(
            f"The option period_starts_h (--period-starts-h) is {listing(f'{hour:g}' for hour in starts_h)}. Give "
            "hours after take-off that rise from 0, such as 0,6,12,18."
        )
    return np.array(starts_h, float)


def _amounts(table: Attributes, field: str) -> np.ndarray:
    values = table.numbers(field)
    table.check_range(field, values, ge=0, le=_MOST)
    return values


def _read_prizes(table: Attributes, options: MissionOptions, target: np.ndarray) -> np.ndarray | None:
    """A blank in a period's field falls back on ``prize``."""
    periods = len(options.period_starts_h or [0.0])
    names = [
        *map(column_key, table.rows.columns),
        *(key.rpartition(".")[2].lower() for key in options.field),
    ]
    numbers = {int(found[1]) for name in names if (found := re.fullmatch(r"prize_?(\d{1,4})", name))}
    wanted = set(range(1, periods + 1))
    filled = {number for number in numbers if table.column(f"prize_{number}")}
    if filled and (filled - wanted or wanted - numbers):
        raise InputError(
            f"{table.label} has the fields {listing(f'prize_{number}' for number in sorted(numbers))}, but "
            f"period_starts_h (--period-starts-h) gives {periods} period{'s' * (periods > 1)}. Give a start for "
            "each field, and number the fields from 1."
        )
    if not filled and table.column("prize") is None:
        if periods > 1:
            table.require("prize_1")
        return None
    values = np.column_stack([_amounts(table, f"prize_{number}") for number in sorted(wanted)])
    values = np.where(np.isnan(values), _amounts(table, "prize")[:, None], values)
    if (blank := np.isnan(values).any(1) & target).any():
        table.warn(f"A prize is blank for {table.named(blank)} in {table.label}, so 0 is assumed.")
    return np.nan_to_num(values)


def timed(routes: Routes, mission: Mission, waits_h: Sequence[Sequence[float]] | None = None) -> Routes:
    """Add ``prize`` and ``duration_h`` to each route, and to each leg the figures of the stop at its end.

    A route's ``exposure_km`` then includes that of its visits; a leg's stays its own.
    """
    stops = [
        mission.stops(flight, None if waits_h is None else waits_h[index])
        for index, flight in enumerate(routes.flights)
    ]
    columns = {
        "exposure_km": [
            sum(leg.exposure_km + float(mission.exposure_km[leg.head]) for leg in flight)
            for flight in routes.flights
        ],
        "prize": [sum(stop["prize"] for stop in own) for own in stops],
        "duration_h": [own[-1]["arrival_h"] for own in stops],
    }
    rounded = {name: [round(value, DIGITS) for value in values] for name, values in columns.items()}
    per_leg = {name: [[round(stop[name], DIGITS) for stop in own] for own in stops] for name in stops[0][0]}
    return replace(
        routes, columns={**routes.columns, **rounded}, leg_columns={**routes.leg_columns, **per_leg}
    )


def headline_figures(routes: Routes) -> dict[str, Any]:
    """The figures of the chosen or else the first of some ``timed`` routes, to lay over their summary."""
    solution = routes.solutions[(routes.chosen or 1) - 1]
    return {key: solution[key] for key in ("prize", "duration_h", "distance_km", "exposure_km")}


def visit_layer(routes: Routes) -> MapLayer:
    """A point per stop of some ``timed`` routes. Only the chosen route's are drawn; with none, it starts hidden."""
    visits = pd.DataFrame(
        {"solution": one["id"], "stop": stop, "waypoint": leg["to"]}
        | {key: leg[key] for key in ("arrival_h", "wait_h", "departure_h", "prize")}
        | {"exposure_km": leg["visit_exposure_km"]}
        for one in routes.solutions
        for stop, leg in enumerate(one["legs"], 1)
    )
    waypoints = routes.network.waypoints.layer
    if waypoints is None:
        return MapLayer("visits", "Visits", visits, "", False)
    places = waypoints.shapes[[leg.head for flight in routes.flights for leg in flight]]
    label = (
        """format_number("arrival_h", 2) || ' h' || if("prize" > 0, ', prize ' || round("prize", 2), '')"""
    )
    look = marker("circle", CHOSEN_COLOUR, 2.0, CHOSEN_COLOUR)
    rules = look if routes.chosen is None else [Rule("Visit", in_focus(routes.chosen), look)]
    frame = GeoDataFrame(visits, geometry=places, crs=waypoints.crs)
    return MapLayer(
        "visits", "Visits", frame, vector_style(rules, label, CHOSEN_COLOUR), routes.chosen is not None
    )
