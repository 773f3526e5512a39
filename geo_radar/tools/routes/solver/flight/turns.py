"""A route's legs as one smooth line, which passes over each waypoint and turns no more tightly than a radius."""

from collections.abc import Sequence

import numpy as np

from geo_radar.tools.routes.solver.flight.curves import vertices
from geo_radar.tools.routes.solver.flight.detours import detour
from geo_radar.tools.routes.solver.flight.following import (
    END_POSES,
    Arrivals,
    follow,
    headings_of,
    waypoint_poses,
)
from geo_radar.tools.routes.solver.paths.field import Field

_CRAMPED_RADII = 5


class NoRoomToTurn(Exception):
    """No way was found along this ``leg``, counted from 0."""

    def __init__(self, leg: int) -> None:
        self.leg = leg


def smoothed(
    field: Field, lines: Sequence[np.ndarray], weights: Sequence[float], radius_km: float, longest_km: float
) -> list[np.ndarray]:
    """Each leg follows its line at the least ``weight`` x distance + (1 - ``weight``) x exposure found.

    The headings at the start and the end are free. Vertices are at most ``longest_km`` apart.
    """
    distinct = [line[np.append(True, np.hypot(*np.diff(line, axis=0).T) > 1e-7)] for line in lines]
    legs, smooth = [leg for leg, line in enumerate(distinct) if len(line) > 1], list(lines)
    if not legs:
        return smooth
    try:
        found = _arrivals(field, [distinct[leg] for leg in legs], [weights[leg] for leg in legs], radius_km)
    except NoRoomToTurn as failure:
        raise NoRoomToTurn(legs[failure.leg]) from None
    pose = int(np.argmin(found[-1].costs.round(9)))
    for leg, arrivals in zip(legs[::-1], found[::-1], strict=True):
        pose, curves = arrivals.traced(pose)
        smooth[leg] = vertices(curves, radius_km, longest_km)
        smooth[leg][[0, -1]] = lines[leg][[0, -1]]
    return smooth


def _arrivals(
    field: Field, lines: list[np.ndarray], weights: list[float], radius_km: float
) -> list[Arrivals]:
    """A leg that cannot follow its line takes a detour. If it cannot set out at all, so does the leg before."""
    leaving, arriving = ([headings_of(line)[end] for line in lines] for end in (0, -1))
    places = [lines[0][0], *(line[-1] for line in lines)]
    poses = list(map(waypoint_poses, places, [leaving[0], *arriving], [*leaving, arriving[-1]]))
    spans_km = np.hypot(*np.diff(places, axis=0).T)
    found: list[Arrivals] = []
    detoured: set[int] = set()
    furthest = 0
    while (leg := len(found)) < len(lines):
        ends, costs = (poses[leg], poses[leg + 1]), found[-1].costs if found else np.zeros(END_POSES)
        furthest, cramped = (
            max(furthest, leg),
            bool(spans_km[leg : leg + 2].min() < _CRAMPED_RADII * radius_km),
        )
        arrivals = (
            None
            if leg in detoured
            else follow(field, lines[leg], ends, costs, radius_km, weights[leg], cramped)
        )
        if arrivals is None or np.isinf(arrivals.costs).all():
            detoured.add(leg)
            arrivals = detour(field, ends, costs, radius_km, weights[leg])
        if np.isfinite(arrivals.costs).any():
            found.append(arrivals)
        elif leg and leg - 1 not in detoured:
            detoured.add(leg - 1)
            found.pop()
        else:
            raise NoRoomToTurn(furthest)
    return found
