"""The passes over the performance matrix."""

import numpy as np
from numpy.typing import NDArray

from geo_radar.runtime.jit import kernel, vector_kernel

WHOLE = 1 - 1e-7  # a radar built to at least this degree is built
AMPLE = 1.8  # rounding gains nothing at a point with this much performance
MOST_DIVISORS = 8
NO_DIVISOR = 2.0  # above any performance


@kernel
def summed_performance(
    value: NDArray, first: NDArray, stop: NDArray, radars: NDArray, levels: int
) -> NDArray:
    """Return the sum over some radars, as cells by levels."""
    total = np.zeros((len(value), levels))
    for cell in range(len(value)):
        for radar in radars:
            if value[cell, radar] > 0:
                for level in range(first[cell, radar], stop[cell, radar]):
                    total[cell, level] += value[cell, radar]
    return total


@vector_kernel
def gains_by_adding(
    value: NDArray, first: NDArray, stop: NDArray, weights: NDArray, raw: NDArray, zone: NDArray, zones: int
) -> NDArray:
    """Return the quality that each radar would add to the unclipped values ``raw``, as zones by radars."""
    gains = np.zeros((zones, value.shape[1]))
    for cell in range(len(value)):
        values, firsts, stops, gain = value[cell], first[cell], stop[cell], gains[zone[cell]]
        for level in range(raw.shape[1]):
            now, weight = raw[cell, level], weights[cell, level]
            if now >= 1 or weight == 0:
                continue
            debt, room = min(now, 0.0), 1 - max(now, 0.0)
            for radar in range(len(gain)):
                seen = (firsts[radar] <= level) & (level < stops[radar])
                gain[radar] += weight * seen * min(room, max(0.0, values[radar] + debt))
    return gains


@vector_kernel
def _rounded(amount: float, divisor: float, remainder: float) -> float:
    """The coefficient that mixed-integer rounding gives an amount."""
    whole = np.floor(amount * (1 / divisor))
    return remainder * whole + min(remainder, amount - whole * divisor)


@vector_kernel
def _deepest_rounding(
    amounts: NDArray, degrees: NDArray, count: int, shortfall: float
) -> tuple[int, float, float, float]:
    """Find the rounding of ``u + amounts @ r >= 1`` that proves the largest shortfall u at ``degrees``.

    The radars come in falling order of degree, and the first few are complemented. Returns their
    number (-1 if nothing beats ``shortfall``), the divisor, the remainder and the right-hand side.
    """
    best = (-1, 0.0, 0.0, 0.0)
    need, whole = 1.0, 0
    while whole < count and degrees[whole] >= WHOLE:
        need -= amounts[whole]
        whole += 1
    for flipped in range(whole, count + 1):
        if flipped > whole:
            need -= amounts[flipped - 1]
            if degrees[flipped - 1] < 0.3:
                break
        if need <= 1e-6:
            break
        for pick in range(whole - 1, min(count, whole + MOST_DIVISORS)):
            divisor = amounts[pick] if pick >= whole else NO_DIVISOR
            steps = np.ceil(need / divisor)
            remainder = need - (steps - 1) * divisor
            proven = remainder * steps
            for at in range(whole, flipped):
                proven -= _rounded(-amounts[at], divisor, remainder) * (1 - degrees[at])
            for at in range(flipped, count):
                proven -= _rounded(amounts[at], divisor, remainder) * degrees[at]
            if proven > shortfall + 1e-7:
                shortfall, best = proven, (flipped, divisor, remainder, remainder * steps)
    return best


@vector_kernel
def tile_cuts(
    value: NDArray,
    first: NDArray,
    stop: NDArray,
    share: NDArray,
    tile: NDArray,
    cells: NDArray,
    impaired: tuple[NDArray, NDArray, NDArray],
    radars: NDArray,
    degrees: NDArray,
    loss: NDArray,
    rounding: bool,
    constant: NDArray,
    slope: NDArray,
    unclipped: NDArray,
) -> None:
    """Bound each tile's quality by ``constant + slope @ r``, as tightly as possible at ``r = degrees``.

    Each point takes the lowest of three valid bounds: 1, its raw value (flagged in ``unclipped``, for
    the caller to subtract its losses), and a rounding of the raw value, which holds for whole radars
    only. ``radars`` are those that may be built, in falling order of degree. ``impaired`` lists, by point,
    the radars that built farms degrade and what those have left. The last three arguments are filled in.
    """
    count, levels = len(radars), share.shape[1]
    near, seen = np.empty(count, np.int64), np.empty(count, np.int64)
    # The radars in reach of one cell, side by side, so that the loops over them run on vectors.
    values, firsts, stops, slopes = np.empty(count + 1), np.empty(count), np.empty(count), np.empty(count)
    amounts, seen_degrees = np.empty(count), np.empty(count)
    starts, impaired_radar, left = impaired
    place = np.full(value.shape[1], count)  # of each radar in ``values``; the last is for those not offered
    for number in range(len(cells)):
        cell = cells[number]
        near_count = used_count = 0
        for radar in radars:
            near[near_count], place[radar] = radar, near_count
            near_count += value[cell, radar] > 0
            if degrees[radar] > 1e-7:
                used_count = near_count
        for at in range(near_count):
            values[at], slopes[at] = value[cell, near[at]], 0.0
            firsts[at], stops[at] = first[cell, near[at]], stop[cell, near[at]]
        for level in range(levels):
            weight, seen_count, raw = share[cell, level], 0, 0.0
            point = cell * levels + level
            for entry in range(starts[point - (level > 0)], starts[point]):
                values[place[impaired_radar[entry]]] = value[cell, impaired_radar[entry]]
            for entry in range(starts[point], starts[point + 1]):
                values[place[impaired_radar[entry]]] = left[entry]
            for at in range(used_count):
                is_seen = (firsts[at] <= level) & (level < stops[at]) & (values[at] > 0)
                seen[seen_count], amounts[seen_count], seen_degrees[seen_count] = (
                    at,
                    values[at],
                    degrees[near[at]],
                )
                raw += is_seen * values[at] * degrees[near[at]]
                seen_count += is_seen
            shortfall = 1 - raw + loss[cell, level]
            flipped, divisor, remainder, needed = -1, 0.0, 0.0, 0.0
            if rounding and raw < AMPLE and weight > 0 and seen_count:
                # Where a rounding only ties, it is still the flatter bound, and so the better one.
                to_beat = max(shortfall - 2e-7 * (loss[cell, level] == 0), 0.0)
                flipped, divisor, remainder, needed = _deepest_rounding(
                    amounts, seen_degrees, seen_count, to_beat
                )
            if flipped < 0:
                if shortfall <= 0:
                    constant[tile[cell]] += weight
                    continue
                unclipped[cell, level] = True
                divisor, remainder, needed = NO_DIVISOR, 1.0, 1.0  # this rounding changes nothing
            constant[tile[cell]] += weight * (1 - needed)
            for at in range(near_count):
                is_seen = (firsts[at] <= level) & (level < stops[at])
                slopes[at] += weight * is_seen * _rounded(values[at], divisor, remainder)
            for at in range(flipped):
                down = _rounded(-amounts[at], divisor, remainder)
                constant[tile[cell]] += weight * down
                slopes[seen[at]] -= weight * (down + _rounded(amounts[at], divisor, remainder))
        for at in range(near_count):
            slope[tile[cell], near[at]] += slopes[at]
