"""What a radar takes from the others at a point where built farms cost it more than its whole performance.

The sum at such a point is clipped at 0, which no linear bound can follow. Two valid charges stand in for it.
A debtor that is built beside a giver cancels part of it, to a degree of at least the two degrees less 1. And
debts of D that are left thin the rest by 1 + D, since clip(y - D) is at most y / (1 + D).
"""

import numpy as np
from numpy.typing import NDArray

from geo_radar.runtime.jit import kernel

DUST = 1e-9


@kernel
def overdraft_charges(
    performance: tuple, impaired: tuple, points: NDArray, levels: int, used: NDArray, degrees: NDArray
) -> NDArray:
    """Return how far the bound at each point falls at ``degrees``. ``used`` are in falling order of degree."""
    charges, gives, kept = np.zeros(len(points)), np.zeros(len(degrees)), np.zeros(len(degrees))
    for at, point in enumerate(points):
        _fill(gives, performance, impaired, point, levels, used)
        charges[at] = _settle(gives, used, degrees, kept)[0]
    return charges


@kernel
def subtract_overdrafts(
    performance: tuple,
    impaired: tuple,
    points: NDArray,
    radars: NDArray,
    used: NDArray,
    degrees: NDArray,
    tiling: tuple[NDArray, NDArray],
    constant: NDArray,
    slope: NDArray,
) -> None:
    """Add the charges at some points to the tiles' cuts, which so far credit each radar with what it gives."""
    share, tile = tiling
    gives: NDArray = np.zeros(len(degrees))
    kept: NDArray = np.zeros(len(degrees))
    for point in points:
        cell, level = divmod(point, share.shape[1])
        _fill(gives, performance, impaired, point, share.shape[1], radars)
        for radar in radars:
            kept[radar] = max(gives[radar], 0.0)
        weight, thinning = share[cell, level], _settle(gives, used, degrees, kept)[1]
        for radar in radars:
            slope[tile[cell], radar] += weight * (kept[radar] / thinning - max(gives[radar], 0.0))
            constant[tile[cell]] -= weight * min(kept[radar], 0.0) / thinning


@kernel
def _fill(
    gives: NDArray, performance: tuple, impaired: tuple, point: int, levels: int, radars: NDArray
) -> None:
    (value, first, stop), (starts, impaired_radar, left) = performance, impaired
    cell, level = divmod(point, levels)
    for radar in radars:
        gives[radar] = value[cell, radar] * ((first[cell, radar] <= level) & (level < stop[cell, radar]))
    for entry in range(starts[point], starts[point + 1]):
        gives[impaired_radar[entry]] = left[entry]


@kernel
def _settle(gives: NDArray, used: NDArray, degrees: NDArray, kept: NDArray) -> tuple[float, float]:
    """Return the charge and the thinning, and fill in what is ``kept``.

    Before thinning, a giver then counts for ``kept`` if it is built, and a debtor for ``-kept`` if it is not.
    """
    given = 0.0
    for radar in used:
        kept[radar] = max(gives[radar], 0.0)
        given += kept[radar] * degrees[radar]
    left, at, thinning = given, 0, 1.0
    for debtor in used:
        while gives[debtor] < kept[debtor] - DUST and at < len(used):
            giver = used[at]
            together = degrees[debtor] + degrees[giver] - 1
            if together <= 0:
                break
            paid = max(min(kept[giver], kept[debtor] - gives[debtor]), 0.0)
            kept[giver] -= paid
            kept[debtor] -= paid
            left -= paid * together
            at += kept[giver] <= DUST
    for debtor in used:
        if gives[debtor] < 0 and 1 - degrees[debtor] < left / thinning:
            left += (kept[debtor] - gives[debtor]) * (1 - degrees[debtor])
            thinning += kept[debtor] - gives[debtor]
            kept[debtor] = gives[debtor]
    return given - left / thinning, thinning
