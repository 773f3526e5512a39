"""Gives legs their vertices. Many routes share a leg, so each is worked out once."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from geo_radar.gis.crs import GEOD, nearest_branch
from geo_radar.tools.routes.airspace.exposure import Airspace
from geo_radar.tools.routes.legs.network import Flight, Leg, Network


class Tracer:
    """Vertices are longitude, latitude and perhaps metres above sea level. A table's legs are drawn straight."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._known: dict[tuple[str, int, int, bytes], Any] = {}

    def leg(self, leg: Leg) -> np.ndarray:
        return self._once("earth", leg, self._straight if leg.line is None else self._on_the_earth)

    def flight(self, legs: Flight) -> np.ndarray:
        points = _joined([self.leg(leg) for leg in legs])
        points[:, 0] = np.unwrap(points[:, 0], period=360)
        return points

    def on_the_plane(self, legs: Flight) -> np.ndarray:
        """The same vertices, in km on the search area's plane."""
        return _joined(
            [self._once("plane", leg, lambda leg: self._airspace.with_heights(_line(leg))) for leg in legs]
        )

    def pd_along(self, legs: Flight) -> tuple[np.ndarray, np.ndarray]:
        """Return the lengths of a flight's short pieces in km, and pd on each."""
        each = [self._once("pd", leg, lambda leg: self._airspace.pd_along(_line(leg))) for leg in legs]
        pieces_km, pd = np.concatenate(each, axis=1)
        return pieces_km, pd

    def _once(self, kind: str, leg: Leg, work: Callable[[Leg], Any]) -> Any:
        key = kind, leg.tail, leg.head, b"" if leg.line is None else leg.line.tobytes()
        if key not in self._known:
            self._known[key] = work(leg)
        return self._known[key]

    @property
    def _airspace(self) -> Airspace:
        assert self._network.search_area
        return self._network.search_area.airspace

    def _on_the_earth(self, leg: Leg) -> np.ndarray:
        line = self.on_the_plane([leg])
        return np.column_stack([*self._airspace.chart.plane.lonlat(line), line[:, 2:]])

    def _straight(self, leg: Leg) -> np.ndarray:
        assert self._network.waypoints.layer is not None
        (lon, lat), level_m = self._network.waypoints.layer.lonlat, self._network.level_m
        ends = lon[leg.tail], lat[leg.tail], lon[leg.head], lat[leg.head]
        inner = GEOD.npts(*ends, int(GEOD.inv(*ends)[2] / 50_000) + 1)
        points = np.array([ends[:2], *inner, ends[2:]])
        points[:, 0] = nearest_branch(points[:, 0], ends[0], 360.0)
        return points if level_m is None else np.insert(points, 2, level_m, axis=1)


def _line(leg: Leg) -> np.ndarray:
    assert leg.line is not None
    return leg.line


def _joined(lines: list[np.ndarray]) -> np.ndarray:
    return np.concatenate([lines[0][:1], *(line[1:] for line in lines)])
