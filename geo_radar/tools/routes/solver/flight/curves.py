"""Dubins curves: three pieces, each straight or an arc of the turn radius, that join two poses.

A pose is x and y in km and a heading in radians, anticlockwise from x. A curve is a row of its first pose, its
word (a row of ``TURNS``) and the lengths of its pieces.
"""

import math

import numpy as np

from geo_radar.runtime.jit import kernel
from geo_radar.tools.routes.solver.paths.field import Field, segment_costs

TURNS = np.array(
    [(1, 0, 1), (-1, 0, -1), (1, 0, -1), (-1, 0, 1), (1, -1, 1), (-1, 1, -1)]
)  # 1 is to the left
WORD, LENGTHS, CURVE_COLUMNS = 3, 4, 7
_SAG_KM = 5e-5  # of a chord from its arc: well within the margin that obstacles are given
_ROUGH_RAD, _FINE_RAD = 0.4, 0.05
_WORDS_TRIED = 3


@kernel
def moved(
    x: float, y: float, heading: float, turn: int, length: float, radius: float
) -> tuple[float, float, float]:
    """Return the pose after a piece."""
    if turn == 0:
        return x + length * math.cos(heading), y + length * math.sin(heading), heading
    after = heading + turn * length / radius
    return (
        x + turn * radius * (math.sin(after) - math.sin(heading)),
        y - turn * radius * (math.cos(after) - math.cos(heading)),
        after,
    )


@kernel
def _swept(angle: float) -> float:
    """Rounding must not make a full circle of no turn at all."""
    angle %= 2 * math.pi
    return 0.0 if angle > 2 * math.pi - 1e-9 else angle


@kernel
def piece_lengths(tail: np.ndarray, head: np.ndarray, radius: float) -> np.ndarray:
    """Return the three lengths for each word; infinite where a word cannot join the poses."""
    lengths = np.full((len(TURNS), 3), np.inf)
    sin_0, cos_0, sin_1, cos_1 = math.sin(tail[2]), math.cos(tail[2]), math.sin(head[2]), math.cos(head[2])
    for word in range(len(TURNS)):
        first, middle, last = TURNS[word, 0], TURNS[word, 1], TURNS[word, 2]
        dx = head[0] - tail[0] - radius * (last * sin_1 - first * sin_0)
        dy = head[1] - tail[1] + radius * (last * cos_1 - first * cos_0)
        apart = math.sqrt(dx * dx + dy * dy)  # the centres of the first and the last arc
        if (middle and apart > 4 * radius) or (first != last and apart < 2 * radius * (1 - 1e-12)):
            continue
        leaves = enters = math.atan2(dy, dx) if apart > 1e-9 else tail[2]
        between = apart
        if middle:
            aside = first * (math.acos(apart / (4 * radius)) + math.pi / 2)
            leaves, enters = leaves + aside, enters - aside
            between = radius * _swept(middle * (enters - leaves))
        elif first != last:
            between = math.sqrt(max(apart * apart - 4 * radius * radius, 0.0))
            leaves = enters = leaves + first * math.atan2(2 * radius, between)
        lengths[word, 0], lengths[word, 1] = radius * _swept(first * (leaves - tail[2])), between
        lengths[word, 2] = radius * _swept(last * (head[2] - enters))
    return lengths


@kernel
def chord_km(radius: float) -> float:
    """The spacing of vertices along an arc."""
    return min(math.sqrt(8 * radius * _SAG_KM), _FINE_RAD * radius)


@kernel
def curve_cost(field: Field, curve: np.ndarray, radius: float, weight: float, chord: float) -> float:
    """Return ``weight`` x distance + (1 - ``weight``) x exposure; infinite if an obstacle is in the way."""
    word, length = int(curve[WORD]), curve[LENGTHS] + curve[LENGTHS + 1] + curve[LENGTHS + 2]
    turning = length - curve[LENGTHS + 1] * (TURNS[word, 1] == 0)
    segments, count = np.empty((int(turning / chord) + 5, 4)), 0
    x, y, heading = curve[0], curve[1], curve[2]
    for piece in range(3):
        turn, span = TURNS[word, piece], curve[LENGTHS + piece]
        steps = int(span / chord) + 1 if turn else 1
        for _ in range(steps):
            segments[count, 0], segments[count, 1] = x, y
            x, y, heading = moved(x, y, heading, turn, span / steps, radius)
            segments[count, 2], segments[count, 3], count = x, y, count + 1
    costs, exposure = segment_costs(field, segments[:count], 0.0), 0.0
    for row in range(count):
        exposure += costs[row, 1]
    return weight * length + (1 - weight) * exposure


@kernel
def join(
    field: Field,
    tail: np.ndarray,
    head: np.ndarray,
    radius: float,
    weight: float,
    longest: float,
    to_beat: float,
    best: np.ndarray,
) -> float:
    """Write the shortest clear curve to ``best`` and return its cost, if that is below ``to_beat``."""
    lengths, curve = piece_lengths(tail, head, radius), np.empty(CURVE_COLUMNS)
    for _ in range(_WORDS_TRIED):
        word, length = 0, np.inf
        for other in range(len(lengths)):
            own = lengths[other, 0] + lengths[other, 1] + lengths[other, 2]
            if own < length:
                word, length = other, own
        if length > longest or weight * length >= to_beat:
            break
        for at in range(3):
            curve[at], curve[LENGTHS + at] = tail[at], lengths[word, at]
        curve[WORD], lengths[word, 0] = word, np.inf
        if to_beat <= curve_cost(field, curve, radius, weight, _ROUGH_RAD * radius) < np.inf:
            break
        cost = curve_cost(field, curve, radius, weight, chord_km(radius))
        if cost < to_beat:
            for at in range(CURVE_COLUMNS):
                best[at] = curve[at]
            return cost
    return np.inf


def vertices(curves: np.ndarray, radius: float, longest_km: float) -> np.ndarray:
    """Return points on a chain of curves, at most ``longest_km`` apart and a chord apart on arcs.

    All lie on the true curve and on one even scale, so no three of them bend more tightly than the radius.
    """
    pieces = []
    for x, y, heading, word, *lengths in curves.tolist():
        for turn, length in zip(TURNS[int(word)].tolist(), lengths, strict=True):
            if length > 1e-9:
                pieces.append((x, y, heading, turn, length))
            x, y, heading = moved(x, y, heading, turn, length, radius)
    x, y, heading, turn, length = np.array(pieces).T
    begins, total = np.cumsum(length) - length, length.sum()
    count = math.ceil(total / min(chord_km(radius), longest_km))
    step = total / count
    on_arcs = (
        np.arange(int(begin / step), min(int((begin + span) / step) + 2, count))
        for begin, span in zip(begins[turn != 0], length[turn != 0], strict=True)
    )
    marks = step * np.unique(
        np.concatenate([np.arange(0, count, int(longest_km / step) or 1), [count], *on_arcs])
    )
    at = np.searchsorted(begins, marks, "right") - 1
    gone = marks - begins[at]
    half = turn[at] * gone / (2 * radius)
    chords = gone * np.sinc(half / np.pi)
    return np.column_stack(
        [x[at] + chords * np.cos(heading[at] + half), y[at] + chords * np.sin(heading[at] + half)]
    )
