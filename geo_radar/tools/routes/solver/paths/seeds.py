"""Rough paths from graph searches, which tell the free search which ways round things there are."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from geo_radar.pareto.staircase import efficient, spread
from geo_radar.tools.routes.solver.paths.field import Field, segment_costs
from geo_radar.tools.routes.solver.paths.graph import (
    KING_MOVES,
    Graph,
    lattice_edges,
    make_graph,
    shortest_tree,
    to_root,
)
from geo_radar.tools.routes.solver.paths.polish import LEAST_WEIGHT, MOST_WEIGHT

# Of distance. One km of exposure is worth from a few metres of detour to a thousand km.
_WEIGHTS = (MOST_WEIGHT, 0.97, 0.92, 0.85, 0.75, 0.6, 0.45, 0.3, 0.15, 0.05, LEAST_WEIGHT)
# 36 directions, finest along the columns, which run with the leg.
_SLANTS = ((1, 2), (2, 1), (1, 3), (3, 1), (2, 3), (3, 2), (1, 6))
_MOVES = (*KING_MOVES, *_SLANTS, *((down, -across) for down, across in _SLANTS))
_FIRST_MARGIN, _MARGIN_GROWTH = 0.4, 3.5  # of the leg's length
_MOST_CORNERS = 1200


@dataclass(frozen=True)
class Seed:
    """``supported`` if it is the best on its graph under ``weight``."""

    line: np.ndarray
    weight: float
    supported: bool


def _graph(field: Field, points: np.ndarray, edges: np.ndarray, least_step_km: float) -> Graph:
    costs = [
        segment_costs(field, points.take(part, axis=0).reshape(-1, 4), least_step_km)
        for part in np.array_split(edges, len(edges) // 500_000 + 1)
    ]
    return make_graph(len(points), edges, np.concatenate(costs))


def lattice_seeds(field: Field, start: np.ndarray, end: np.ndarray, nodes: int, detours: int) -> list[Seed]:
    """Search ever wider lattices of about ``nodes``, laid along the leg so that its bearing does not matter.

    Besides the best path under each weight, up to ``detours`` unsupported ones are kept from each lattice:
    the efficient ones among the best paths through each node.
    """
    seeds: list[Seed] = []
    best = dict.fromkeys(_WEIGHTS, math.inf)
    for points, shape, ends, cell_km, way_out_km in _lattices(field, start, end, nodes):
        graph = _graph(field, points, lattice_edges(shape, _MOVES), 0.8 * cell_km)
        through, found = [], []
        for weight in list(best):
            (out, back), (onward, ahead) = (shortest_tree(graph, root, weight) for root in ends)
            cost = float(out[ends[1]] @ (weight, 1 - weight))
            if cost == math.inf:
                break
            if cost < best[weight]:
                best[weight] = cost
                seeds.append(Seed(points[to_root(ahead, ends[0])], weight, True))
            totals = out + onward
            for via in efficient(totals.round(9)).tolist():
                through.append(totals[via])
                found.append((weight, via, back, ahead))
            if best[weight] <= weight * way_out_km:
                del best[weight]
        if through:
            rows = efficient(np.array(through).round(9))
            for row in rows[spread(np.array(through)[rows], detours + 2)][1:-1]:
                weight, via, back, ahead = found[row]
                seeds.append(Seed(points[to_root(back, via)[:0:-1] + to_root(ahead, via)], weight, False))
        if not best:
            break
    return seeds


def _lattices(
    field: Field, start: np.ndarray, end: np.ndarray, nodes: int
) -> Iterator[tuple[np.ndarray, tuple[int, int], tuple[int, int], float, float]]:
    """Yield points, shape, the nodes of both ends, the cell, and the least length of a path that leaves it."""
    length = math.dist(start, end)
    along = (end - start) / length
    axes = np.array([along, [-along[1], along[0]]])
    corners = (field.bounds[[[0, 1], [0, 3], [2, 1], [2, 3]]] - start) @ axes.T
    margin, whole = _FIRST_MARGIN * length, False
    while not whole:
        window = np.array([[-margin, -margin], [length + margin, margin]])
        low, high = np.maximum(window[0], corners.min(0)), np.minimum(window[1], corners.max(0))
        whole = bool((window[0] <= corners.min(0)).all() and (window[1] >= corners.max(0)).all())
        rough_km = math.sqrt(np.prod(high - low) / nodes)
        steps = max(round(length / rough_km), 1)
        behind, beyond = (
            np.arange(1, int(span / rough_km) + 1) * rough_km for span in (-low[0], high[0] - length)
        )
        u = np.concatenate([-behind[::-1], np.linspace(0, length, steps + 1), length + beyond])
        v = np.arange(-int(-low[1] / rough_km), int(high[1] / rough_km) + 1) * rough_km
        points = start + np.stack(np.meshgrid(u, v), -1).reshape(-1, 2) @ axes
        first = int(np.argmin(abs(v))) * len(u) + len(behind)
        points[first], points[first + steps] = start, end
        yield points, (len(v), len(u)), (first, first + steps), rough_km, math.hypot(length, 2 * margin)
        margin, nodes = margin * _MARGIN_GROWTH, max(int(0.6 * nodes), 1000)


class Roadmap:
    """Finds ways through gaps too narrow for a leg's own lattice: a fine lattice, and the corners of fences."""

    def __init__(self, field: Field, waypoints: np.ndarray, corners: np.ndarray, nodes: int) -> None:
        west, south, east, north = field.bounds
        cell_km = math.sqrt((east - west) * (north - south) / nodes)
        x, y = np.arange(west, east, cell_km), np.arange(south, north, cell_km)
        lattice = np.stack(np.meshgrid(x, y), -1).reshape(-1, 2)
        own = np.concatenate([waypoints, corners[:: len(corners) // _MOST_CORNERS + 1]])
        nearest = KDTree(lattice, balanced_tree=False).query(own, 32)[1] + len(own)
        edges = [
            np.column_stack(np.triu_indices(len(own), 1)),
            np.column_stack([np.repeat(np.arange(len(own)), 32), nearest.ravel()]),
            lattice_edges((len(y), len(x)), KING_MOVES) + len(own),
        ]
        self._points = np.concatenate([own, lattice])
        self._graph = _graph(
            field._replace(sources=field.sources[:0]), self._points, np.concatenate(edges), 0.0
        )

    def ways_to(self, waypoint: int) -> list[np.ndarray | None]:
        """Return the shortest line from each earlier waypoint to this one, or None where there is none."""
        parents = shortest_tree(self._graph, waypoint, 1.0)[1]
        return [
            self._points[to_root(parents, other)] if parents[other] >= 0 else None
            for other in range(waypoint)
        ]
