"""The waypoints, and which of them a route starts and ends at."""

from __future__ import annotations

import copy
import re
from dataclasses import dataclass

import numpy as np
import shapely
from geopandas import GeoDataFrame

from geo_radar.errors import InputError, listing, suggestion
from geo_radar.gis.crs import WGS84
from geo_radar.gis.layers.attributes import Attributes
from geo_radar.gis.layers.layer import Layer, read_layer, read_table, reproject
from geo_radar.gis.layers.table import Table, joined
from geo_radar.runtime.progress import Progress
from geo_radar.tools.routes.declarations._shared import RouteOptions

_NUMBER = r"\s*([-+]?\d+\.?\d*(?:e[-+]?\d+)?)\s*"
_POSITION = re.compile(f"{_NUMBER},{_NUMBER}")
Position = tuple[float, float]


@dataclass(frozen=True)
class Waypoints:
    """``attributes`` is None if only a table of legs names them, and a ``Layer`` if they have positions.

    ``start`` and ``end`` are rows. Each tool has its own default for an ``end`` of None.
    """

    ids: list[str]
    attributes: Attributes | None
    start: int = 0
    end: int | None = None

    @property
    def layer(self) -> Layer | None:
        return self.attributes if isinstance(self.attributes, Layer) else None

    def ends(self, *, closed: bool) -> tuple[int, int]:
        """With no end given, a ``closed`` route returns to its start, and another ends at the last waypoint."""
        default = self.start if closed else len(self.ids) - 1
        return self.start, default if self.end is None else self.end


def read_waypoints(options: RouteOptions, progress: Progress) -> Waypoints:
    """A start or an end that is no id may be a position, which becomes the first or the last waypoint."""
    ids, table = _read_listed(options, progress)
    wanted = {name: text.strip() for name, text in (("start", options.start), ("end", options.end)) if text}
    placed = {name: _position(name, text, ids) for name, text in wanted.items() if text not in ids}
    if placed:
        if getattr(options, "legs", None) is not None:
            raise InputError(
                f"The option {listing(placed)} is a position, to which no leg of the table leads. Give an id."
            )
        names = {place: _unused(name.title(), ids) for name, place in reversed(placed.items())}
        wanted |= {name: names[place] for name, place in placed.items()}
        layer = table if isinstance(table, Layer) else None
        for place, name in names.items():
            layer = _with_waypoint(layer, name, place, options, first=place == placed.get("start"))
        assert layer is not None
        ids, table = layer.ids, layer
    if len(ids) < 2:
        raise InputError(
            f"A route needs two waypoints or more, and there is only '{listing(ids)}'. Add one to waypoints "
            "(--waypoints), or give start and end as lon,lat."
        )
    rows = {name: ids.index(text) for name, text in wanted.items()}
    return Waypoints(ids, table, rows.get("start", 0), rows.get("end"))


def _read_listed(options: RouteOptions, progress: Progress) -> tuple[list[str], Attributes | None]:
    tabled = getattr(options, "legs", None) is not None
    if options.waypoints is not None:
        table = read_table(options, "waypoints", progress) if tabled else None
        if table is None or _has_positions(table):
            table = read_layer(options, "waypoints", progress)
        return table.ids, table
    if tabled:
        legs = read_table(options, "legs", progress)
        legs.require("from", "to")
        ends = zip(legs.texts("from"), legs.texts("to"), strict=True)
        return list(dict.fromkeys(name for pair in ends for name in pair if name)), None
    if not (options.start and options.end):
        other = "a table of legs" if hasattr(options, "legs") else "both start and end as lon,lat"
        raise InputError(f"The option waypoints (--waypoints) is missing. Give it, or {other}.")
    return [], None


def _has_positions(table: Attributes) -> bool:
    return table.rows.has_shapes or any(table.column(name) for name in ("lon", "x", "wkt"))


def _position(option: str, text: str, ids: list[str]) -> Position:
    given = f"The option {option} (--{option}) is '{text}'"
    if not (found := _POSITION.fullmatch(text)):
        known = f" The ids: {listing(ids, 20)}." if ids else " Give waypoints (--waypoints), or a position."
        raise InputError(
            f"{given}, which is no waypoint's id and no position lon,lat.{suggestion(text, ids)}{known}"
        )
    lon, lat = map(float, found.groups())
    if abs(lon) > 360 or abs(lat) > 90:
        raise InputError(f"{given}, which is no place. Give longitude and then latitude, in WGS 84 degrees.")
    return lon, lat


def _unused(name: str, ids: list[str]) -> str:
    return _unused(f"{name}*", ids) if name in ids else name


def _with_waypoint(
    layer: Layer | None, name: str, place: Position, options: RouteOptions, *, first: bool
) -> Layer:
    """The new waypoint's fields are blank."""
    point = np.array([shapely.Point(place)])
    if layer is None:
        frame = GeoDataFrame({"id": [name]}, geometry=point, crs=WGS84)
        return read_layer(
            options.model_copy(update={"waypoints": frame, "field": {}}), "waypoints", Progress()
        )
    longer = copy.copy(layer)
    longer.rows = joined([layer.rows, Table(1, {})])
    longer.shapes = np.append(layer.shapes, reproject(point, WGS84, layer.crs))
    longer.ids = [*layer.ids, name]
    longer.lonlat = np.append(layer.lonlat[0], place[0]), np.append(layer.lonlat[1], place[1])
    return longer.only(np.roll(np.arange(len(longer.ids)), int(first)))
