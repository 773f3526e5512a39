"""Improves a line by moving all its vertices at once.

Each pass offers every vertex three places, and dynamic programming picks the best combination. It needs no
gradient, so shadows and obstacles do not trouble it. Under a budget of distance, the best combinations just
within it and just beyond it are blended, which reaches the parts of a front that no weighted sum does.
"""

import math

import numpy as np

from geo_radar.runtime.jit import kernel
from geo_radar.tools.routes.solver.paths.field import Field, segment_costs

LEAST_WEIGHT, MOST_WEIGHT = 1e-3, 1 - 1e-6
_PLACES = 3
_MOST_PASSES = 48


@kernel
def _totals(field: Field, line: np.ndarray) -> tuple[float, float]:
    segments = np.empty((len(line) - 1, 4))
    for at in range(len(segments)):
        for axis in range(4):
            segments[at, axis] = line[at + axis // 2, axis % 2]
    costs, distance, exposure = segment_costs(field, segments, 0.0), 0.0, 0.0
    for at in range(len(costs)):
        distance, exposure = distance + costs[at, 0], exposure + costs[at, 1]
    return distance, exposure


@kernel
def _offers(line: np.ndarray, reach: float, turn: int) -> np.ndarray:
    """Return the segments between neighbours' places. They lie across the line, but each third turn along it."""
    places = np.empty((len(line), _PLACES, 2))
    for at in range(len(line)):
        dx = dy = 0.0
        if 0 < at < len(line) - 1:
            before, after = at - (turn % 6 != 2), at + (turn % 6 != 5)
            dx, dy = line[after, 0] - line[before, 0], line[after, 1] - line[before, 1]
            scale = reach / max(math.sqrt(dx * dx + dy * dy), 1e-12)
            dx, dy = (dx * scale, dy * scale) if turn % 3 == 2 else (-dy * scale, dx * scale)
        for place in range(_PLACES):
            step = (place + 1) // 2 * (1 - 2 * (place % 2))  # staying put comes first, and so wins ties
            places[at, place, 0], places[at, place, 1] = line[at, 0] + step * dx, line[at, 1] + step * dy
    segments = np.empty(((len(line) - 1) * _PLACES * _PLACES, 4))
    for row in range(len(segments)):
        at, tail, head = row // _PLACES**2, row // _PLACES % _PLACES, row % _PLACES
        for axis in range(2):
            segments[row, axis], segments[row, 2 + axis] = places[at, tail, axis], places[at + 1, head, axis]
    return segments


@kernel
def _cheapest(segments: np.ndarray, costs: np.ndarray, weight: float) -> tuple[np.ndarray, float, float]:
    steps = len(segments) // _PLACES**2
    best, rows = np.empty((steps + 1, _PLACES)), np.zeros((steps, _PLACES), np.int64)
    for place in range(_PLACES):
        best[0, place] = 0.0
    for at in range(steps):
        for head in range(_PLACES):
            best[at + 1, head] = np.inf
            for tail in range(_PLACES):
                row = (at * _PLACES + tail) * _PLACES + head
                cost = best[at, tail] + weight * costs[row, 0] + (1 - weight) * costs[row, 1]
                if tail == 0 or cost < best[at + 1, head] - 1e-12:
                    best[at + 1, head], rows[at, head] = cost, row
    line, place, distance, exposure = np.empty((steps + 1, 2)), 0, 0.0, 0.0
    for at in range(steps - 1, -1, -1):
        row = rows[at, place]
        for axis in range(4):
            line[at + axis // 2, axis % 2] = segments[row, axis]
        place, distance, exposure = (
            row // _PLACES % _PLACES,
            distance + costs[row, 0],
            exposure + costs[row, 1],
        )
    return line, distance, exposure


@kernel
def _within(
    field: Field, segments: np.ndarray, costs: np.ndarray, budget: float
) -> tuple[np.ndarray, float, float, float]:
    """Return the best line within the budget, or else the shortest; its costs; and the weight of distance there."""
    short, short_km, short_exposure = _cheapest(segments, costs, MOST_WEIGHT)
    if short_km >= budget:
        return short, short_km, short_exposure, MOST_WEIGHT
    long, long_km, long_exposure = _cheapest(segments, costs, LEAST_WEIGHT)
    if long_km <= budget:
        return long, long_km, long_exposure, LEAST_WEIGHT
    weight = 0.5
    for _ in range(12):
        drop = max(short_exposure - long_exposure, 1e-12)
        weight = drop / (drop + long_km - short_km)
        line, distance, exposure = _cheapest(segments, costs, weight)
        if weight * (distance - short_km) + (1 - weight) * (exposure - short_exposure) > -1e-11:
            break
        if distance <= budget:
            short, short_km, short_exposure = line, distance, exposure
        else:
            long, long_km, long_exposure = line, distance, exposure
    for _ in range(3):  # length is convex along a blend, so each step stays within the budget
        share, line = (budget - short_km) / (long_km - short_km), np.empty((len(short), 2))
        for at in range(len(line)):
            for axis in range(2):
                line[at, axis] = short[at, axis] + share * (long[at, axis] - short[at, axis])
        distance, exposure = _totals(field, line)
        if not exposure < short_exposure:
            break
        short, short_km, short_exposure = line, distance, exposure
    return short, short_km, short_exposure, weight


@kernel
def polish(
    field: Field, line: np.ndarray, weight: float, budget: float, reach: float, least_reach: float
) -> tuple[np.ndarray, float]:
    """Lower the exposure within ``budget``, or if that is infinite, the weighted sum of the two costs.

    Vertices move by ``reach`` at first, and by less as that stops helping. Return the line and the weight.
    """
    distance, exposure = _totals(field, line)
    idle = 0
    for turn in range(_MOST_PASSES):
        segments = _offers(line, reach, turn)
        costs = segment_costs(field, segments, 0.0)
        if budget < np.inf:
            moved, new_distance, new_exposure, weight = _within(field, segments, costs, budget)
            gain = distance - new_distance if distance > budget + 1e-9 else exposure - new_exposure
        else:
            moved, new_distance, new_exposure = _cheapest(segments, costs, weight)
            gain = weight * (distance - new_distance) + (1 - weight) * (exposure - new_exposure)
            gain /= weight
        if gain > 0:
            line, distance, exposure = moved, new_distance, new_exposure
        idle = 0 if gain > 0.02 * reach else idle + 1
        if idle and turn % 3 != 2:
            reach /= 2 if gain <= 0 else 1.4
            if reach < least_reach:
                break
    return line, weight


@kernel
def pruned(field: Field, line: np.ndarray, weight: float, longest: float, allowed_pd: float) -> np.ndarray:
    """Drop vertices that save no exposure.

    Where the segment left is no longer than ``longest``, also those that lower the weighted cost by less than
    flying it under ``allowed_pd`` would raise it.
    """
    line, size, trio = line.copy(), len(line), np.empty((3, 4))
    for _ in range(12):
        kept, at = 1, 1
        while at < size:
            drop = False
            if at < size - 1:
                for axis in range(2):
                    trio[0, axis] = trio[2, axis] = line[kept - 1, axis]
                    trio[0, 2 + axis] = trio[1, axis] = line[at, axis]
                    trio[1, 2 + axis] = trio[2, 2 + axis] = line[at + 1, axis]
                costs = segment_costs(field, trio, 0.0)
                saved, added = (
                    costs[0, 0] + costs[1, 0] - costs[2, 0],
                    costs[2, 1] - costs[0, 1] - costs[1, 1],
                )
                cheap = (1 - weight) * (added - allowed_pd * costs[2, 0]) <= weight * saved
                drop = added <= 1e-9 or (costs[2, 0] <= longest and cheap)
            at += drop
            line[kept, 0], line[kept, 1] = line[at, 0], line[at, 1]
            kept, at = kept + 1, at + 1
        if kept == size:
            break
        size = kept
    return line[:size].copy()
