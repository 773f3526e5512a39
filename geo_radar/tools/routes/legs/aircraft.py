"""Turns planned lines into those that an aircraft with a limited climb and turn can fly."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from geo_radar.tools.routes.airspace.altitude import Altitude
from geo_radar.tools.routes.airspace.plane import LONGEST_SEGMENT_KM, Sheet, densified, scale_at, steps_km
from geo_radar.tools.routes.airspace.search_area import SearchArea
from geo_radar.tools.routes.solver.flight.heights import limited_heights
from geo_radar.tools.routes.solver.flight.turns import smoothed
from geo_radar.tools.routes.solver.paths.field import Field

_SAFETY = 1.003  # so that the limits also hold when measured on chords, or in a map projection
_VERTICES_PER_CELL, _SAG_M = 4.1, 0.2


@dataclass(frozen=True)
class FlightLimits:
    max_climb_deg: float | None
    turn_radius_m: float | None

    def __bool__(self) -> bool:
        return self.max_climb_deg is not None or self.turn_radius_m is not None

    def __str__(self) -> str:
        return " and ".join(f"{name} {value:g}" for name, value in vars(self).items() if value is not None)


class Aircraft:
    """``field`` is what turns are judged on."""

    def __init__(self, limits: FlightLimits, search_area: SearchArea, field: Field) -> None:
        self.limits, self._airspace, self._field = limits, search_area.airspace, field
        self._ground = search_area.followed_ground
        self._overflown = shapely.STRtree(search_area.overflown.shapes)

    def flown(self, lines: Sequence[np.ndarray], weights: Sequence[float]) -> list[np.ndarray]:
        """Return the final lines of consecutive legs, or raise ``NoRoomToTurn``.

        Each weight says what the leg's distance is worth against its penalty.
        """
        step_km = min(
            self._ground.cell_km / _VERTICES_PER_CELL if self._ground else math.inf, 0.99 * LONGEST_SEGMENT_KM
        )
        if self.limits.turn_radius_m is None:
            return self._with_heights([densified(line, step_km) for line in lines])
        radius_km = self.limits.turn_radius_m / 1000 * _SAFETY * float(scale_at(np.concatenate(lines)).max())
        return self._with_heights(smoothed(self._field, lines, weights, radius_km, step_km))

    def estimate(self, lines: Sequence[np.ndarray]) -> np.ndarray:
        """Return what each line costs if it is flown alone, with its climbs but without its turns."""
        if self._ground:
            lines = [
                self._with_heights([densified(line, self._ground.cell_km)], rough=True)[0] for line in lines
            ]
        return self._airspace.measure(lines)

    def _with_heights(self, lines: list[np.ndarray], *, rough: bool = False) -> list[np.ndarray]:
        altitude = self._airspace.altitude
        if self._ground is None or altitude is None:
            return [self._airspace.with_heights(line) for line in lines]
        route = np.concatenate([lines[0][:1], *(line[1:] for line in lines)])
        wanted_m, floor_m = _wanted_and_floor_m(route, self._ground, altitude, rough)
        if self.limits.max_climb_deg is not None:
            along_km = np.append(0.0, np.cumsum(steps_km(route)))
            over = self._over_turbines(route)
            floor_m[over] = wanted_m[over]
            slope = math.tan(math.radians(self.limits.max_climb_deg)) / _SAFETY
            wanted_m = limited_heights(1000 * along_km, wanted_m, floor_m, slope)
        route, ends = np.column_stack([route, wanted_m]), np.cumsum([len(line) - 1 for line in lines])
        return [route[end + 1 - len(line) : end + 1] for line, end in zip(lines, ends, strict=True)]

    def _over_turbines(self, route: np.ndarray) -> np.ndarray:
        """Return the ends of the segments that cross turbines which only the set altitude is known to clear."""
        if not len(self._overflown):
            return np.zeros(0, int)
        segments = shapely.linestrings(np.stack([route[:-1], route[1:]], 1))
        crossing = self._overflown.query(segments, "intersects")[0]
        return np.append(crossing, crossing + 1)


def _wanted_and_floor_m(
    route: np.ndarray, ground: Sheet, altitude: Altitude, rough: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Unless ``rough``, the floor at a vertex allows for the ground that bulges up between it and the next."""
    ground_m, rows = ground.at(route), np.arange(len(route))
    known = np.isfinite(ground_m)  # an arc may graze the edge of the DEM
    ground_m, bulge_m = np.interp(rows, rows[known], ground_m[known]), np.zeros(len(route))
    if not rough:
        points, places = ground.draped(route, _SAG_M)
        np.fmax.at(bulge_m, places.astype(int), ground.at(points) - np.interp(places, rows, ground_m))
    floor_m = ground_m + altitude.lowest_m + np.maximum(bulge_m, np.roll(bulge_m, 1)) + 2 * _SAG_M
    return np.maximum(ground_m + altitude.height_m, floor_m), floor_m
