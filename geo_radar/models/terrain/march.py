"""Kernels that march rays over a bilinear surface.

A ray is a line through knots, in rows and columns. Within a cell the surface along it is a parabola in
the distance d, so the slope from the antenna is A/d + B + C d, and its maximum has a closed form. No crest
is missed, however thin, and there is no step size.
"""

import math

import numpy as np

from geo_radar.runtime.jit import kernel, vector_kernel

BLOCK = 16
SLOPE, CREST_M, RISING, UNKNOWN_M = range(4)  # the columns of a ray's state
_NUDGE_M = 1e-4  # carries a position over the edge that it stands on
_NUDGE_CELLS = 1e-9  # likewise, where the ray runs almost along that edge


@vector_kernel
def block_peaks(heights: np.ndarray, peaks: np.ndarray, first: int, stop: int, highest: np.ndarray) -> None:
    """Fill rows of ``peaks`` with each block's highest corner, or infinity if one is missing.

    ``highest`` is room for one row of heights.
    """
    rows, columns = heights.shape
    for block_row in range(first, min(stop, peaks.shape[0])):
        highest[:] = -np.inf
        for row in range(block_row * BLOCK, min((block_row + 1) * BLOCK + 1, rows)):
            line = heights[row]
            for column in range(columns):
                height = line[column] if line[column] == line[column] else np.float32(np.inf)
                highest[column] = height if height > highest[column] else highest[column]
        for block_column in range(peaks.shape[1]):
            top = highest[block_column * BLOCK]
            for column in range(block_column * BLOCK + 1, min((block_column + 1) * BLOCK + 1, columns)):
                top = highest[column] if highest[column] > top else top
            peaks[block_row, block_column] = top


@kernel
def _lowest_ray_m(slope: float, curve: float, dip_m: float, near_m: float, far_m: float) -> float:
    """The ray's least height over the antenna between two distances. It is lowest of all at ``dip_m``."""
    distance_m = min(max(dip_m, near_m), far_m)
    return (slope + curve * distance_m) * distance_m


@kernel
def _enter(origin: float, rate: float, pace_m: float, here_m: float, size: int) -> tuple[int, float]:
    """Which stretch of ``size`` cells a line is in along one axis, and at what distance it leaves."""
    index = math.floor((origin + rate * (here_m + _NUDGE_M) + math.copysign(_NUDGE_CELLS, rate)) * (1 / size))
    return index, ((index + (rate > 0)) * size - origin) * pace_m


@kernel
def _steepest(
    rise: float, grade: float, bend: float, curve: float, near_m: float, far_m: float
) -> tuple[float, float]:
    """The steepest slope, and its distance, to ground that is rise + grade s + bend s² at s past ``near_m``."""
    a, b, c = rise - (grade - bend * near_m) * near_m, grade - 2 * bend * near_m, bend - curve
    best_m = math.sqrt(a / c) if c * far_m * far_m < a < c * near_m * near_m else far_m
    return a / best_m + b + c * best_m, best_m


@kernel
def _clamp(index: int, last: int) -> np.uint64:
    """Outside a patch the terrain is as at its edge. Unsigned, so that indexing needs no test for a negative."""
    return np.uint64(min(max(index, 0), last))


@kernel
def march(
    heights: np.ndarray,
    peaks: np.ndarray,
    knots: np.ndarray,
    antenna_m: float,
    curve: float,
    states: np.ndarray,
    crests: np.ndarray,
    counts: np.ndarray,
) -> None:
    """Advance each ray's state along its knots, which are rows, columns and distances by ray and knot.

    A state is the steepest slope so far, where it was met, whether the ground still rises into view, and
    where missing terrain began. If ``crests`` has room, it receives ray, distance and slope wherever the
    ground drops out of sight. ``counts`` receives how many rays were done before it was full, and how many crests.
    """
    last_row, last_column = heights.shape[0] - 1, heights.shape[1] - 1
    last_block_row, last_block_column = peaks.shape[0] - 1, peaks.shape[1] - 1
    dip_per_slope_m, found = -0.5 / curve, 0
    for ray in range(knots.shape[1]):
        slope, crest_m, unknown_m = states[ray, SLOPE], states[ray, CREST_M], states[ray, UNKNOWN_M]
        rising, found_before = states[ray, RISING] > 0, found
        for knot in range(knots.shape[2] - 1):
            here_m, end_m = knots[2, ray, knot], knots[2, ray, knot + 1]
            if unknown_m < np.inf or end_m <= here_m:
                continue
            down = (knots[0, ray, knot + 1] - knots[0, ray, knot]) / (end_m - here_m)
            across = (knots[1, ray, knot + 1] - knots[1, ray, knot]) / (end_m - here_m)
            down, across = (down if down else 1e-30), (across if across else 1e-30)
            row_0, column_0 = knots[0, ray, knot] - down * here_m, knots[1, ray, knot] - across * here_m
            row_pace_m, column_pace_m = 1 / down, 1 / across
            row_step, column_step = (1 if down > 0 else -1), (1 if across > 0 else -1)
            block_row, block_row_m = _enter(row_0, down, row_pace_m, here_m, BLOCK)
            block_column, block_column_m = _enter(column_0, across, column_pace_m, here_m, BLOCK)
            while here_m < end_m and unknown_m == np.inf:
                leave_m = min(block_row_m, block_column_m, end_m)
                peak = peaks[_clamp(block_row, last_block_row), _clamp(block_column, last_block_column)]
                if rising or peak - antenna_m > _lowest_ray_m(
                    slope, curve, slope * dip_per_slope_m, here_m, leave_m
                ):
                    row, row_m = _enter(row_0, down, row_pace_m, here_m, 1)
                    column, column_m = _enter(column_0, across, column_pace_m, here_m, 1)
                    while here_m < leave_m - _NUDGE_M:
                        next_m = min(row_m, column_m, leave_m)
                        upper, lower = _clamp(row, last_row), _clamp(row + 1, last_row)
                        before, after = _clamp(column, last_column), _clamp(column + 1, last_column)
                        z00, z01 = np.float64(heights[upper, before]), np.float64(heights[upper, after])
                        z10, z11 = np.float64(heights[lower, before]), np.float64(heights[lower, after])
                        twist = z00 - z01 - z10 + z11
                        if twist != twist:
                            unknown_m, leave_m = here_m, here_m
                        ray_m = _lowest_ray_m(slope, curve, slope * dip_per_slope_m, here_m, next_m)
                        if max(max(z00, z01), max(z10, z11)) - antenna_m > ray_m:
                            v, u = row_0 + down * here_m - row, column_0 + across * here_m - column
                            rise = z00 - antenna_m + (z01 - z00) * u + (z10 - z00) * v + twist * u * v
                            grade = (z01 - z00 + twist * v) * across + (z10 - z00 + twist * u) * down
                            best, best_m = _steepest(
                                rise, grade, twist * across * down, curve, here_m, next_m
                            )
                            if best > slope:
                                slope, crest_m, rising = best, best_m, True
                        if rising and crest_m < next_m - 10 * _NUDGE_M:
                            rising = False
                            if len(crests):
                                if found == len(crests):
                                    counts[0], counts[1] = ray, found_before
                                    return
                                crests[found, 0], crests[found, 1], crests[found, 2] = ray, crest_m, slope
                                found += 1
                        here_m = next_m
                        new_row, new_column = row_m <= here_m + _NUDGE_M, column_m <= here_m + _NUDGE_M
                        row, column = row + row_step * new_row, column + column_step * new_column
                        row_m = row_m + abs(row_pace_m) if new_row else row_m
                        column_m = column_m + abs(column_pace_m) if new_column else column_m
                here_m = leave_m
                new_row, new_column = block_row_m <= here_m, block_column_m <= here_m
                block_row, block_column = (
                    block_row + row_step * new_row,
                    block_column + column_step * new_column,
                )
                block_row_m = block_row_m + BLOCK * abs(row_pace_m) if new_row else block_row_m
                block_column_m = block_column_m + BLOCK * abs(column_pace_m) if new_column else block_column_m
        states[ray, SLOPE], states[ray, CREST_M] = slope, crest_m
        states[ray, RISING], states[ray, UNKNOWN_M] = rising, unknown_m
    counts[0], counts[1] = knots.shape[1], found
