"""A leg that leaves its planned line, where the aircraft cannot wind along that: hybrid A*."""

import math

import numpy as np

from geo_radar.runtime.jit import kernel
from geo_radar.tools.routes.solver.flight.curves import (
    CURVE_COLUMNS,
    LENGTHS,
    WORD,
    chord_km,
    curve_cost,
    join,
    moved,
)
from geo_radar.tools.routes.solver.flight.following import Arrivals
from geo_radar.tools.routes.solver.paths.field import Field
from geo_radar.tools.routes.solver.paths.graph import pop, push

_SECTORS = 16  # of heading. A move turns by one, or keeps straight on.
_MOST_NODES, _POPS_AFTER_ARRIVAL, _POPS_PER_SHOT = 400_000, 3000, 16
_SLOTS = 2_000_003
_GREED, _FINE_RADII = 1.1, 5.0


def detour(
    field: Field, ends: tuple[np.ndarray, np.ndarray], costs: np.ndarray, radius: float, weight: float
) -> Arrivals:
    """Like ``follow``, but by length alone and with no line to go by."""
    size, goals = _MOST_NODES + 3, len(ends[1])
    curves, parents = np.zeros((size + goals, CURVE_COLUMNS)), np.zeros(size + goals, np.int64)
    lengths, starts = np.full(goals, np.inf), np.flatnonzero(np.isfinite(costs))
    curves[: len(starts), :3], parents[: len(starts)] = ends[0][starts], -1 - starts
    _search(field._replace(sources=field.sources[:0]), len(starts), ends[1], radius, curves, parents, lengths)
    found = Arrivals(lengths, size + np.arange(goals), curves, parents)
    for pose in np.flatnonzero(np.isfinite(lengths)).tolist():
        start, chain = found.traced(pose)
        lengths[pose] = costs[start] + sum(
            curve_cost(field, curve, radius, weight, chord_km(radius)) for curve in chain
        )
    return found


@kernel
def _search(
    field: Field,
    count: int,
    goals: np.ndarray,
    radius: float,
    curves: np.ndarray,
    parents: np.ndarray,
    lengths: np.ndarray,
) -> None:
    """Each cell and sector is entered once. The last rows of the tree take the curves into the ``goals``."""
    arc, chord, first_goal = 2 * math.pi * radius / _SECTORS, chord_km(radius), len(curves) - len(goals)
    poses, gone, heap = np.empty((first_goal, 3)), np.zeros(first_goal), np.empty((first_goal, 3))
    entered, waiting, pops, pops_left = np.full(_SLOTS, -1), count, 0, _POPS_AFTER_ARRIVAL
    for node in range(count):
        poses[node, 0], poses[node, 1], poses[node, 2] = curves[node, 0], curves[node, 1], curves[node, 2]
        push(heap, node, 0.0, 0.0, float(node))
    while waiting and count < _MOST_NODES and pops_left > 0:
        node, waiting, pops, arrived = pop(heap, waiting), waiting - 1, pops + 1, False
        x, y, heading = poses[node, 0], poses[node, 1], poses[node, 2]
        ahead = math.hypot(goals[0, 0] - x, goals[0, 1] - y)
        for goal in range(len(goals)):
            if (pops + goal) % (_POPS_PER_SHOT if ahead < 5 * radius else 20 * _POPS_PER_SHOT) == 0:
                to_beat, last = lengths[goal] - gone[node], first_goal + goal
                cost = join(field, poses[node], goals[goal], radius, 1 - 1e-9, np.inf, to_beat, curves[last])
                if cost < np.inf:
                    lengths[goal], parents[last] = gone[node] + cost, node
            arrived |= lengths[goal] < np.inf
        pops_left -= arrived
        # Moves and cells double in size with the distance from both ends.
        away = min(ahead, math.hypot(poses[0, 0] - x, poses[0, 1] - y)) / (_FINE_RADII * radius)
        doublings = int(math.log2(max(2 * away, 1.0)))
        step = arc * 2**doublings
        for turn in range(-1, 2):
            straight = step - arc * abs(turn)
            to_x, to_y, facing = moved(x, y, heading, turn, arc * abs(turn), radius)
            to_x, to_y, facing = moved(to_x, to_y, facing, 0, straight, radius)
            column, row = (
                int((to_x - field.bounds[0]) * 1.45 / step),
                int((to_y - field.bounds[1]) * 1.45 / step),
            )
            sector = int((facing / (2 * math.pi) + 0.01) % 1 * _SECTORS)
            key = ((row * 1_000_033 + column) * _SECTORS + sector) * 32 + doublings
            curve = curves[count]
            curve[0], curve[1], curve[2], curve[WORD] = x, y, heading, turn < 0
            curve[LENGTHS], curve[LENGTHS + 1] = arc * abs(turn), straight
            if entered[key % _SLOTS] != key and curve_cost(field, curve, radius, 0.5, chord) < np.inf:
                poses[count, 0], poses[count, 1], poses[count, 2] = to_x, to_y, facing
                gone[count], parents[count] = gone[node] + step * (1 + 0.05 * abs(turn)), node
                left = math.hypot(goals[0, 0] - to_x, goals[0, 1] - to_y)
                push(heap, waiting, gone[count] + _GREED * left, 0.0, float(count))
                entered[key % _SLOTS], count, waiting = key, count + 1, waiting + 1
