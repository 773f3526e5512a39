"""Kernels that give cells their bearing and distance, from offsets east and north on a lattice."""

import math

import numpy as np

from geo_radar.runtime.jit import kernel, vector_kernel

_F = np.float32
_ROUNDING = 1e-5  # far more than float32 loses, as a share of the distance
# Of arctan(x) / x on 0..1 in powers of x², highest first: Abramowitz and Stegun (1964), 4.4.49.
_ARCTAN = tuple(
    _F(term / (2 * math.pi))
    for term in (
        *(0.0028662257, -0.0161657367, 0.0429096138, -0.0752896400, 0.1065626393),
        *(-0.1420889944, 0.1999355085, -0.3333314528, 1.0),
    )
)


@vector_kernel
def _turn(east: np.float32, north: np.float32) -> np.float32:
    """The bearing, as a share of a full turn. Unlike a call of atan2, this can be vectorised."""
    steep = abs(east) > abs(north)
    ratio = (abs(north) if steep else abs(east)) / ((abs(east) if steep else abs(north)) + _F(1e-20))
    square = ratio * ratio
    turn = _ARCTAN[0] * square + _ARCTAN[1]
    turn = ((turn * square + _ARCTAN[2]) * square + _ARCTAN[3]) * square + _ARCTAN[4]
    turn = ((turn * square + _ARCTAN[5]) * square + _ARCTAN[6]) * square + _ARCTAN[7]
    turn = (turn * square + _ARCTAN[8]) * ratio
    turn = _F(0.25) - turn if steep else turn
    turn = _F(0.5) - turn if north < 0 else turn
    return _F(1.0) - turn if east < 0 else turn


@vector_kernel
def _length(east: float, north: float) -> float:
    return math.sqrt(east * east + north * north)


@vector_kernel
def fill_polar(
    lattice: np.ndarray,
    step: int,
    top: int,
    left: int,
    columns: int,
    turns: np.ndarray,
    distance_m: np.ndarray,
) -> None:
    """Fill flat rows of ``columns`` cells, from cell ``top``, ``left`` of a lattice with a node every ``step``."""
    east, north = turns, distance_m  # the results take the offsets' place
    share = 1 / step
    for row in range(len(turns) // columns):
        node, down = (top + row) // step, (top + row) % step * share
        done = 0
        for span in range(left // step, (left + columns - 1) // step + 1):
            skipped = left + done - span * step
            count, start = min(step - skipped, columns - done), np.uint64(row * columns + done)
            for axis, offsets in ((0, east), (1, north)):
                upper, lower = lattice[axis, node], lattice[axis, node + 1]
                first = upper[span] + (lower[span] - upper[span]) * down
                last = upper[span + 1] + (lower[span + 1] - upper[span + 1]) * down
                origin, pace = _F(first), _F((last - first) * share)
                for cell in range(count):
                    offsets[start + np.uint64(cell)] = origin + pace * _F(np.int32(skipped + cell))
            done += count
    for cell in range(len(turns)):
        x, y = east[cell], north[cell]
        turns[cell], distance_m[cell] = _turn(x, y), _length(x, y)


@kernel
def polar_bounds(
    lattice: np.ndarray, step: int, top: int, left: int, bottom: int, right: int
) -> tuple[float, float, float, float]:
    """Return bounds on a block's distances, then on its turns. A block that meets north spans a full turn."""
    west = south = np.inf
    east = north = -np.inf
    for row in range(top // step, (bottom - 1) // step + 2):
        for column in range(left // step, (right - 1) // step + 2):
            x, y = lattice[0, row, column], lattice[1, row, column]
            west, east, south, north = min(west, x), max(east, x), min(south, y), max(north, y)
    far_m = _length(max(-west, east), max(-south, north))
    slack_m = _ROUNDING * far_m
    west, east, south, north = west - slack_m, east + slack_m, south - slack_m, north + slack_m
    near_m = _length(max(west, -east, 0.0), max(south, -north, 0.0))
    if west <= 0 <= east and north >= 0:
        return near_m, far_m + slack_m, 0.0, 1.0
    first, last = 1.0, 0.0
    for x in (west, east):
        for y in (south, north):
            turn = float(_turn(_F(x), _F(y)))
            first, last = min(first, turn), max(last, turn)
    return near_m, far_m + slack_m, first, last
