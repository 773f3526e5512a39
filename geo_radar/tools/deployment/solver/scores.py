"""Kernels that score a whole swarm of layouts on the task area's cells, in single precision.

Both add the new nodes to ``fixed``, the existing nodes' sums by quantity and cell. ``strengths`` has each new
node's range squared and its intensity. ``limits`` are the echo that covers a cell, the echo with which
one node detects alone, and the share of its free-space power that any cell gets.

They fill a row of ``scores`` per layout, all to be maximised: coverage,
the ``second`` objective, and a soft form of each. The soft forms also respond to cells that are nearly covered,
or nearly the weakest, which gives a search a slope to climb.
"""

import numpy as np

from geo_radar.runtime.jit import vector_kernel

# Over the nodes: the echo, the two strongest echoes, power, echo without farms, and power in free space.
ECHO, STRONGEST, RUNNER_UP, POWER, CLEAR_ECHO, OPEN_POWER = range(QUANTITIES := 6)
# Second objectives.
LEAST_POWER, TWOFOLD, FARM_LOSS = range(3)
_ZERO, _HALF, _ONE, _STEEPNESS, _FAINT = np.array([0, 0.5, 1, 7, 0.1], np.float32)
_HIDDEN_DB_PER_DECADE = 2.0  # leads towards layouts that hide no cell, where the least power leaps
# The series from a chord's square to its arc's, on a sphere. It is good to 1e-5 at 1000 km on the ellipsoid.
_BEND, _NEXT_BEND = np.array([1 / (12 * 6_371_000.0**2), 1.6], np.float32)


@vector_kernel
def _soft_share(echo: np.ndarray, echo_needed: float) -> tuple[float, float]:
    """Return the share of cells that are covered, and its soft form."""
    covered, soft = _ZERO, _ZERO
    for cell in range(len(echo)):
        covered += _ONE if echo[cell] >= echo_needed else _ZERO
        soft += min(max(_HALF + _STEEPNESS * (echo[cell] / echo_needed - _ONE), _ZERO), _ONE)
    return covered / len(echo), soft / len(echo)


@vector_kernel
def _soft_least(power: np.ndarray) -> tuple[float, float]:
    """Return the least power in dB, and its soft form: the norm of order -32."""
    # Positive floats are ordered as their bits are, and the compiler vectorises an integer minimum.
    bits, lowest = power.view(np.int32), np.empty(1, np.int32)
    least_bits = bits[0]
    for cell in range(len(bits)):
        least_bits = min(least_bits, bits[cell])
    lowest[0] = least_bits
    least, rivals = lowest.view(np.float32)[0], _ZERO
    for cell in range(len(power)):
        ratio = max(least / power[cell], _FAINT)
        for _ in range(5):
            ratio *= ratio
        rivals += ratio
    return 10 * np.log10(least), 10 * np.log10(least) - 10 / 32 * np.log10(rivals)


@vector_kernel
def _tally(sums: np.ndarray, limits: np.ndarray, second: int, scores: np.ndarray) -> None:
    """Score one layout. This overwrites some of its sums."""
    echo, power, runner_up = sums[ECHO], sums[POWER], sums[RUNNER_UP]
    scores[0], scores[2] = _soft_share(echo, limits[0])
    if second == LEAST_POWER:
        free, floor_share, hidden = sums[OPEN_POWER], limits[2], _ZERO
        for cell in range(len(echo)):
            hidden += _ONE if power[cell] == 0 else _ZERO
            power[cell] = max(power[cell], floor_share * free[cell])
        scores[1], scores[3] = _soft_least(power)
        scores[3] -= _HIDDEN_DB_PER_DECADE * np.log10(1 + hidden)
    elif second == TWOFOLD:
        ratio = limits[0] / limits[1]
        for cell in range(len(echo)):
            runner_up[cell] = min(ratio * runner_up[cell], echo[cell])
        scores[1], scores[3] = _soft_share(runner_up, limits[0])
    else:
        clear, soft_clear = _soft_share(sums[CLEAR_ECHO], limits[0])
        scores[1], scores[3] = np.rint((scores[0] - clear) * len(echo)) / len(echo), scores[2] - soft_clear


@vector_kernel
def _rank(sums: np.ndarray, range_m2: float, spread: np.ndarray) -> None:
    strongest, runner_up = sums[STRONGEST], sums[RUNNER_UP]
    for cell in range(len(spread)):
        echo, best = range_m2 * spread[cell], strongest[cell]
        runner_up[cell], strongest[cell] = max(runner_up[cell], min(best, echo)), max(best, echo)


@vector_kernel
def _restore(sums: np.ndarray, fixed: np.ndarray) -> None:
    for quantity in range(len(fixed)):
        row, source = sums[quantity], fixed[quantity]
        for cell in range(len(row)):
            row[cell] = source[cell]


@vector_kernel
def score_in_the_open(
    nodes: np.ndarray,
    cells: np.ndarray,
    strengths: np.ndarray,
    fixed: np.ndarray,
    limits: np.ndarray,
    second: int,
    scores: np.ndarray,
) -> None:
    """For nodes that see everything, and no farms. ``nodes`` (layout, node, 3) and ``cells`` (3, cell) are metres."""
    sums = np.empty_like(fixed)
    echo, power, spread = sums[ECHO], sums[POWER], np.empty_like(fixed[0])
    xs, ys, zs = cells[0], cells[1], cells[2]
    for layout in range(len(nodes)):
        _restore(sums, fixed)
        for node in range(nodes.shape[1]):
            x, y, z = nodes[layout, node, 0], nodes[layout, node, 1], nodes[layout, node, 2]
            range_m2, intensity = strengths[node, 0], strengths[node, 1]
            for cell in range(len(echo)):
                chord_m2 = (xs[cell] - x) ** 2 + (ys[cell] - y) ** 2 + (zs[cell] - z) ** 2
                excess = _BEND * chord_m2
                spread[cell] = _ONE / max(chord_m2 * (_ONE + excess * (_ONE + _NEXT_BEND * excess)), _ONE)
            for cell in range(len(echo)):
                echo[cell] += range_m2 * spread[cell]
                power[cell] += intensity * spread[cell]
            if second == TWOFOLD:
                _rank(sums, range_m2, spread)
        _tally(sums, limits, second, scores[layout])


@vector_kernel
def score_from_table(
    rows: np.ndarray,
    table: np.ndarray,
    strengths: np.ndarray,
    fixed: np.ndarray,
    limits: np.ndarray,
    second: int,
    scores: np.ndarray,
) -> None:
    """For nodes at ``rows`` (layout, node) of a table of 1 / distance²: in free space, masked, and less farms."""
    sums = np.empty_like(fixed)
    echo, power, clear_echo, open_power = sums[ECHO], sums[POWER], sums[CLEAR_ECHO], sums[OPEN_POWER]
    for layout in range(len(rows)):
        _restore(sums, fixed)
        for node in range(rows.shape[1]):
            row, range_m2, intensity = rows[layout, node], strengths[node, 0], strengths[node, 1]
            free, seen, kept = table[row, 0], table[row, 1], table[row, 2]
            for cell in range(len(echo)):
                echo[cell] += range_m2 * kept[cell]
                clear_echo[cell] += range_m2 * seen[cell]
            for cell in range(len(echo)):
                power[cell] += intensity * seen[cell]
                open_power[cell] += intensity * free[cell]
            if second == TWOFOLD:
                _rank(sums, range_m2, kept)
        _tally(sums, limits, second, scores[layout])
