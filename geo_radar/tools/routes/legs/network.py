"""Options in; waypoints and each pair's efficient legs out, from radars and terrain or from a table."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from geo_radar.errors import InfeasibleError, InputError, listing
from geo_radar.pareto.staircase import efficient
from geo_radar.runtime.deadline import Deadline
from geo_radar.runtime.job import Job
from geo_radar.runtime.progress import Progress
from geo_radar.tools.routes.airspace.search_area import SearchArea, read_search_area
from geo_radar.tools.routes.declarations._shared import RouteOptions
from geo_radar.tools.routes.inputs.leg_table import read_leg_table
from geo_radar.tools.routes.inputs.waypoints import Waypoints
from geo_radar.tools.routes.legs.free_space import TIE_KM, FreeSpace
from geo_radar.tools.routes.legs.grid import GridSpace, grid_space
from geo_radar.tools.routes.solver.legs import LegTable, Route

MAX_WAYPOINTS, MAX_TABLE_WAYPOINTS = 200, 1000


@dataclass(frozen=True)
class Leg:
    """One way from waypoint ``tail`` to ``head``. ``line`` is on the plane, or None for a table's leg."""

    tail: int
    head: int
    distance_km: float
    exposure_km: float
    line: np.ndarray | None


Flight = Sequence[Leg]


@dataclass(frozen=True)
class Network:
    """``epsilon`` bounds the error of the leg fronts: 0 if they are exact, infinite if nothing is proven."""

    waypoints: Waypoints
    table: LegTable
    epsilon: float = 0.0
    lines: Mapping[tuple[int, int], Sequence[np.ndarray]] = field(default_factory=dict)
    search_area: SearchArea | None = None
    space: FreeSpace | GridSpace | None = None

    def leg(self, tail: int, head: int, row: int) -> Leg:
        lines = self.lines.get((min(tail, head), max(tail, head)))
        line = None if lines is None else lines[row][:: 1 if tail < head else -1]
        distance_km, exposure_km = self.table.between(tail, head)[row].tolist()
        return Leg(tail, head, distance_km, exposure_km, line)

    def flight(self, route: Route) -> list[Leg]:
        return [self.leg(a, b, row) for (a, b), row in zip(pairwise(route.order), route.choices, strict=True)]

    @property
    def basis(self) -> str:
        """What the legs are, to end a sentence on what is proven."""
        if isinstance(self.space, GridSpace):
            return f"on a grid of {self.space.cell_km:.3g} km"
        return "over the given legs" if self.space is None else "in free space"

    def require_reachable(self, start: int, needed: Sequence[int] | None = None) -> None:
        """Raise, naming them, if any waypoints (or any ``needed`` ones) cannot be reached from ``start``."""
        ids = self.waypoints.ids
        lost = [ids[row] for row in self.table.cut_off(start) if needed is None or row in needed]
        if not lost:
            return
        cause = (
            "The legs table has no chain of legs between them. Add some"
            if self.space is None
            else "No-fly areas, high or unknown terrain, or the edge of the search area close every way. Raise "
            "altitude_m, widen bounds, use a finer cell_km on a grid"
        )
        raise InfeasibleError(
            f"The waypoint {listing(repr(name) for name in lost)} cannot be reached from '{ids[start]}'. {cause}, "
            "or remove the waypoint."
        )


def build_network(
    options: RouteOptions,
    waypoints: Waypoints,
    job: Job,
    progress: Progress,
    search_s: float,
    *,
    every_row: bool = False,
) -> Network:
    """Find the legs between all the waypoints. Searching for them ends early after ``search_s``.

    ``every_row`` keeps a table's dominated legs too.
    """
    tabled = getattr(options, "legs", None) is not None
    if len(waypoints.ids) > (most := MAX_TABLE_WAYPOINTS if tabled else MAX_WAYPOINTS):
        raise InputError(
            f"There are {len(waypoints.ids):,} waypoints; the limit is {most:,}. Plan them in parts."
        )
    if tabled or waypoints.layer is None:
        return Network(waypoints, read_leg_table(options, waypoints.ids, progress, every_row))
    search_area = read_search_area(
        options, waypoints.layer, job, progress.part(0, 0.15, "Mapping the exposure")
    )
    build = _on_grid if options.space == "grid" else _in_free_space
    return build(options, waypoints, search_area, job, progress.part(0.15, 1), search_s)


def _in_free_space(
    options: RouteOptions,
    waypoints: Waypoints,
    search_area: SearchArea,
    job: Job,
    progress: Progress,
    search_s: float,
) -> Network:
    space = FreeSpace(search_area, search_area.field(job, progress.part(0, 0.1)))
    deadline = Deadline.after(search_s, progress)
    found = space.fronts(deadline, job, progress.part(0.1, 1, "Finding the legs"))
    if deadline.left_s <= 0:
        progress.warn(
            "The time limit cut the search for legs short, so their fronts are rough. Raise time_limit_s."
        )
    table = LegTable(len(waypoints.ids), {pair: costs for pair, (costs, _) in found.items()}, TIE_KM)
    # Nothing beats a straight line that no radar sees.
    straight = all(
        len(lines) == 1 and len(lines[0]) == 2 and not costs[0, 1] for costs, lines in found.values()
    )
    epsilon = 0.0 if straight and len(found) == math.comb(table.size, 2) else math.inf
    return Network(
        waypoints, table, epsilon, {pair: lines for pair, (_, lines) in found.items()}, search_area, space
    )


def _on_grid(
    options: RouteOptions,
    waypoints: Waypoints,
    search_area: SearchArea,
    job: Job,
    progress: Progress,
    search_s: float,
) -> Network:
    space = grid_space(options, search_area)
    searching = progress.part(0.1, 0.9, "Finding the legs")
    found = space.fronts(options.epsilon, Deadline.after(search_s, progress), job, searching)
    progress.check()
    epsilon = max(front.epsilon for front in found.values())
    if epsilon == math.inf:
        progress.warn("The search on the grid was cut short. Raise epsilon, cell_km or time_limit_s.")
    elif epsilon > options.epsilon:
        progress.warn(
            f"The grid is too large for an epsilon of {options.epsilon:g}, so {epsilon:g} was used."
        )
    tie_km = (max(1e-3 * space.cell_km, TIE_KM[0]), TIE_KM[1])
    fronts, lines = {}, {}
    for pair, front in found.items():
        if front.paths:
            paths = [space.points[path if len(path) > 1 else path * 2] for path in front.paths]
            costs = np.column_stack([search_area.airspace.distances_km(paths), front.costs[:, 1]])
            kept = efficient(costs, tie_km)
            fronts[pair], lines[pair] = costs[kept], [paths[row] for row in kept]
    return Network(
        waypoints, LegTable(len(waypoints.ids), fronts, tie_km), epsilon, lines, search_area, space
    )
