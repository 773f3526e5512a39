"""Finds each pair's efficient legs: in free space, on a grid, or in the user's table."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from geo_radar.errors import InfeasibleError, InputError
from geo_radar.pareto.staircase import efficient, spread
from geo_radar.runtime.deadline import Deadline
from geo_radar.runtime.job import Job
from geo_radar.runtime.progress import Progress
from geo_radar.tools.routes.airspace.obstacles import too_near_turbines
from geo_radar.tools.routes.airspace.search_area import SearchArea, read_search_area
from geo_radar.tools.routes.declarations._shared import RouteOptions
from geo_radar.tools.routes.goals import GOALS
from geo_radar.tools.routes.inputs.leg_table import read_leg_table
from geo_radar.tools.routes.inputs.waypoints import Waypoints
from geo_radar.tools.routes.legs.aircraft import Aircraft, FlightLimits
from geo_radar.tools.routes.legs.free_space import TIE_KM, FreeSpace, Pair, efficient_lines
from geo_radar.tools.routes.legs.grid import GridSpace, grid_space
from geo_radar.tools.routes.legs.network import Network
from geo_radar.tools.routes.solver.legs import LegTable

MAX_WAYPOINTS, MAX_TABLE_WAYPOINTS = 200, 1000
_ESTIMATED_PATHS, _LEAST_ESTIMATED_EACH = 1000, 12  # of a grid's, for an aircraft with limits
Fronts = dict[Pair, tuple[np.ndarray, list[np.ndarray]]]


def build_network(
    options: RouteOptions,
    waypoints: Waypoints,
    job: Job,
    progress: Progress,
    search_s: float,
    *,
    needed: Sequence[int] | None = None,
    every_row: bool = False,
) -> Network:
    """Find the legs between all the waypoints. Searching for them ends early after ``search_s``.

    Raise if any waypoint, or any ``needed`` one, is out of reach. ``every_row`` keeps a table's dominated legs too.
    """
    tabled, size = getattr(options, "legs", None) is not None, len(waypoints.ids)
    if size > (most := MAX_TABLE_WAYPOINTS if tabled else MAX_WAYPOINTS):
        raise InputError(f"There are {size:,} waypoints; the limit is {most:,}. Plan them in parts.")
    if tabled or waypoints.layer is None:
        table = read_leg_table(options, waypoints.ids, progress, every_row)
        level_m = options.altitude_m if options.height_ref == "msl" else None
        network = Network(waypoints, table, GOALS[options.goal], level_m=level_m)
    else:
        search_area = read_search_area(
            options, waypoints.layer, job, progress.part(0, 0.15, "Mapping the exposure")
        )
        _require_clear_of_turbines(search_area, needed)
        network = without_legs(options, waypoints, search_area, job, progress.part(0.15, 0.25))
        deadline, finding = Deadline.after(search_s, progress), progress.part(0.25, 1, "Finding the legs")
        if isinstance(network.space, GridSpace):
            network = _on_grid(network, network.space, search_area, options.epsilon, deadline, job, finding)
        elif network.space:
            network = _in_free_space(network, network.space, deadline, job, finding)
    network.require_reachable(waypoints.start, needed)
    return network


def without_legs(
    options: RouteOptions, waypoints: Waypoints, search_area: SearchArea, job: Job, progress: Progress
) -> Network:
    """Return the space that legs lie in, and the aircraft if its limits can change a line or its figures."""
    limits, on_grid = FlightLimits(options.max_climb_deg, options.turn_radius_m), options.space == "grid"
    field = (
        search_area.obstacles if on_grid and not limits.turn_radius_m else search_area.field(job, progress)
    )
    space = (
        grid_space(search_area, options.cell_km, options.grid_crs, options.bounds)
        if on_grid
        else FreeSpace(search_area, field)
    )
    if limits.max_climb_deg and not search_area.followed_ground:
        progress.warn(
            "The flight is level, so max_climb_deg changes nothing. To climb over the terrain, give a DEM and set "
            "height_ref to agl."
        )
    binding = limits and (limits.turn_radius_m or on_grid or search_area.followed_ground)
    aircraft = Aircraft(limits, search_area, field) if binding else None
    table = LegTable(len(waypoints.ids), {})
    return Network(waypoints, table, search_area.airspace.goal, math.inf, {}, search_area, space, aircraft)


def _require_clear_of_turbines(search_area: SearchArea, needed: Sequence[int] | None) -> None:
    for row, cause in too_near_turbines(search_area.kept_clear, search_area.points).items():
        if needed is None or row in needed:
            raise InfeasibleError(
                f"No route can reach the waypoint '{search_area.waypoints.ids[row]}': {cause}. Move it, lower "
                "clearance_m, or raise altitude_m above the tips."
            )


def _with_legs(network: Network, found: Fronts, tie_km: tuple[float, float], epsilon: float) -> Network:
    table = LegTable(network.table.size, {pair: costs for pair, (costs, _) in found.items()}, tie_km)
    return replace(
        network, table=table, epsilon=epsilon, lines={pair: lines for pair, (_, lines) in found.items()}
    )


def _in_free_space(
    network: Network, space: FreeSpace, deadline: Deadline, job: Job, progress: Progress
) -> Network:
    airspace, aircraft = space.search_area.airspace, network.aircraft
    found = space.fronts(aircraft.estimate if aircraft else airspace.measure, deadline, job, progress)
    if deadline.left_s <= 0:
        progress.warn(
            "The time limit cut the search for legs short, so their fronts are rough. Raise time_limit_s."
        )
    # Nothing beats a straight and level line without a penalty.
    ideal = len(found) == math.comb(network.table.size, 2) and all(
        len(lines) == 1
        and len(lines[0]) == 2
        and not costs[0, 1]
        and (not aircraft or costs[0, 0] <= airspace.distances_km(lines)[0] + TIE_KM[0])
        for costs, lines in found.values()
    )
    return _with_legs(network, found, TIE_KM, 0.0 if ideal else math.inf)


def _on_grid(
    network: Network,
    space: GridSpace,
    search_area: SearchArea,
    allowed_epsilon: float,
    deadline: Deadline,
    job: Job,
    progress: Progress,
) -> Network:
    fronts = space.fronts(allowed_epsilon, deadline, job, progress.part(0, 0.9))
    progress.check()
    epsilon = max(front.epsilon for front in fronts.values())
    if epsilon == math.inf:
        progress.warn("The search on the grid was cut short. Raise epsilon, cell_km or time_limit_s.")
    elif epsilon > allowed_epsilon:
        progress.warn(
            f"The grid is too large for an epsilon of {allowed_epsilon:g}, so {epsilon:g} was used."
        )
    tie_km = (max(1e-3 * space.cell_km, TIE_KM[0]), TIE_KM[1])
    found: Fronts = {}
    for pair, front in fronts.items():
        progress.check()
        paths = [space.points[path if len(path) > 1 else path * 2] for path in front.paths]
        if paths and network.aircraft:
            rows = spread(front.costs, max(_ESTIMATED_PATHS // max(len(fronts), 5), _LEAST_ESTIMATED_EACH))
            found[pair] = efficient_lines(network.aircraft.estimate, [paths[row] for row in rows])
        elif paths:
            costs = np.column_stack([search_area.airspace.distances_km(paths), front.costs[:, 1]])
            kept = efficient(costs, tie_km)
            found[pair] = costs[kept], [paths[row] for row in kept]
    return _with_legs(network, found, tie_km, math.inf if network.aircraft else epsilon)
