"""Legs that no real path beats, for bounds on what any route can achieve."""

from __future__ import annotations

import math
from itertools import combinations

import numpy as np
import shapely

from geo_radar.gis.crs import GEOD
from geo_radar.pareto.staircase import efficient, spread
from geo_radar.runtime.deadline import Deadline
from geo_radar.tools.routes.airspace.plane import box_of, grown, nodes_over, scale_at
from geo_radar.tools.routes.airspace.search_area import SearchArea
from geo_radar.tools.routes.legs.free_space import Pair
from geo_radar.tools.routes.legs.grid import GridSpace
from geo_radar.tools.routes.legs.network import Network
from geo_radar.tools.routes.solver.paths.rings import least_within

Legs = dict[Pair, np.ndarray]
_ALL_STEPS, _STEPS = 20_000, (4, 40)  # of all pairs' fronts together, and of each
_CELLS = (20_000, 400_000)


def ideal_legs(network: Network) -> Legs:
    """The inner corners of proven fronts; where nothing is proven, straight lines without a penalty."""
    layer, fronts = network.waypoints.layer, network.table.fronts
    if network.epsilon < math.inf or layer is None:
        marks = {pair: front[spread(front, _steps(len(fronts)))] for pair, front in fronts.items()}
        return {
            pair: np.column_stack([own[:, 0], [*own[1:, 1], own[-1, 1]]]) / (1 + network.epsilon)
            for pair, own in marks.items()
        }
    pairs = list(combinations(range(network.table.size), 2))
    (a, b), (lon, lat) = np.array(pairs).T, layer.lonlat
    straight_km = GEOD.inv(lon[a], lat[a], lon[b], lat[b])[2] / 1000 * (1 - 1e-9)
    if (
        isinstance(network.space, GridSpace) and not network.aircraft
    ):  # a path joins the nodes nearest to its waypoints
        straight_km = np.maximum(straight_km - 1.5 * network.space.cell_km, 0)
    return {pair: np.array([[km, 0.0]]) for pair, km in zip(pairs, straight_km, strict=True)}


def least_penalty_legs(
    network: Network, search_area: SearchArea, straight: Legs, deadline: Deadline
) -> tuple[Legs, float]:
    """Give each leg the least penalty that its length allows, and no length that the fences rule out.

    Also return the cell in km at which shadows were sampled, or 0 if nothing had to be. If a path that was found beats
    its bound, the cells have missed something, and the legs stay ``straight``.
    """
    airspace, aircraft = search_area.airspace, network.aircraft
    box = _box(network, search_area.points)
    # In step with the effort that finding the legs takes.
    cells = np.clip(min(10_000 * len(straight), 2.5e6 / math.sqrt(len(straight))), *_CELLS)
    cell_km = math.sqrt(np.prod(box[2:] - box[:2]) / cells)
    centres = nodes_over(box, cell_km)[:-1, :-1] + cell_km / 2
    # A limited climb leaves the altitude for which the penalty is known.
    off_altitude = aircraft and aircraft.limits.max_climb_deg and search_area.followed_ground
    least = np.zeros(centres.shape[:2]) if off_altitude else airspace.least_penalty(box, cell_km)
    least[shapely.contains_xy(search_area.fenced.buffer(-0.75 * cell_km), *centres.transpose(2, 0, 1))] = (
        np.inf
    )
    least[[0, -1]] = least[:, [0, -1]] = 0.0

    places = ((search_area.points - centres[0, 0]) / cell_km)[:, ::-1]
    km_per_cell = cell_km / float(scale_at(centres).max())
    legs, ratios = dict(straight), 1 + np.append(0.0, np.geomspace(5e-4, 1, _steps(len(straight))))
    for pair, ((straight_km, _),) in straight.items():
        if deadline.passed:
            break
        lengths_km = straight_km * ratios
        ends, lengths = (
            np.ascontiguousarray(places[list(pair)]),
            np.append(lengths_km[1:] / km_per_cell, np.inf),
        )
        steps = np.column_stack([lengths_km, least_within(least, ends, lengths) * km_per_cell * (1 - 1e-6)])
        found = network.table.between(*pair)
        if (found[:, 1] < steps[np.searchsorted(lengths_km, found[:, 0], "right") - 1, 1] - 1e-6).any():
            return straight, 0.0
        legs[pair] = steps[efficient(steps)]
    plain = airspace.own is None and all(detector.all_round for detector in airspace.in_reach.detectors)
    return {pair: own for pair, own in legs.items() if len(own)}, 0.0 if plain or off_altitude else cell_km


def _box(network: Network, points: np.ndarray) -> np.ndarray:
    """Beyond it, the penalty is taken to be 0. It holds the legs, and each waypoint's way out of the penalty."""
    box = box_of(np.concatenate([points, *(line for own in network.lines.values() for line in own)]))
    span_km = float(max(box[2:] - box[:2])) + 0.1
    ways_out_km = np.minimum(1.5 * network.table.cheapest(0.0).min(1), 0.7 * span_km)
    return grown(
        box_of(np.append(box, grown(np.tile(points, 2), ways_out_km)).reshape(-1, 2)), 0.08 * span_km
    )


def _steps(pairs: int) -> int:
    return int(np.clip(_ALL_STEPS // max(pairs, 1), *_STEPS))
