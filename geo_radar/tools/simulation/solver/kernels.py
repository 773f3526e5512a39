"""The arithmetic of the upper bound, on the tables that ``bound.Bound`` describes."""

import numpy as np

from geo_radar.runtime.jit import kernel

WORD = 62  # bits used of an int64, so that a shift by one never reaches the sign
# The powers of two leave distinct remainders by 67, so the remainder tells which bit is set.
_BIT_OF_REMAINDER = np.zeros(67, np.int64)
_BIT_OF_REMAINDER[[(1 << bit) % 67 for bit in range(WORD)]] = range(WORD)


@kernel
def _first_that_applies(
    built: np.ndarray, first: int, stop: int, radar: np.ndarray, farm: np.ndarray, met_by: np.ndarray
) -> int:
    """Return the rank of a group's lowest simulation that meets every condition which ``built`` meets."""
    for word in range(met_by.shape[0]):
        applying = (1 << WORD) - 1
        for condition in range(first, stop):
            applying &= met_by[word, condition] | ((built[radar[condition]] & ~built[farm[condition]]) - 1)
        if applying:
            return word * WORD + _BIT_OF_REMAINDER[(applying & -applying) % 67]
    return 0


@kernel
def insert(
    built: np.ndarray,
    simulated: np.ndarray,
    starts: np.ndarray,
    radar: np.ndarray,
    farm: np.ndarray,
    met_by: np.ndarray,
    values: np.ndarray,
    counts: np.ndarray,
) -> None:
    """Rank a simulation in each group where it lowers some bound. Every group must have room for it."""
    for group in range(len(counts)):
        first, stop = starts[group], starts[group + 1]
        if values[group, _first_that_applies(built, first, stop, radar, farm, met_by)] <= simulated[group]:
            continue
        rank = counts[group]
        while rank and values[group, rank - 1] > simulated[group]:
            values[group, rank] = values[group, rank - 1]
            rank -= 1
        values[group, rank] = simulated[group]
        for condition in range(first, stop):
            carried, bit = np.int64(built[radar[condition]] & ~built[farm[condition]]), rank % WORD
            for word in range(rank // WORD, counts[group] // WORD + 1):
                bits = met_by[word, condition]
                bits = (bits & ((1 << bit) - 1)) | (carried << bit) | (bits >> bit << (bit + 1))
                met_by[word, condition] = bits & ((1 << WORD) - 1)
                carried, bit = bits >> WORD, 0
        counts[group] += 1


@kernel
def walk(
    plans: np.ndarray,
    enough: int,
    built: np.ndarray,
    by_group: np.ndarray,
    starts: np.ndarray,
    radar: np.ndarray,
    farm: np.ndarray,
    met_by: np.ndarray,
    values: np.ndarray,
    site_starts: np.ndarray,
    site_groups: np.ndarray,
) -> np.ndarray:
    """Return the plans' bounds, up to the first that exceeds ``enough``.

    ``built`` and ``by_group`` follow the plan at hand, so only the groups of the sites that change are
    computed. A group whose bound is negative is not computed yet.
    """
    bounds = np.empty(len(plans), np.int64)
    for number in range(len(plans)):
        for site in range(plans.shape[1]):
            if built[site] != plans[number, site]:
                built[site] = plans[number, site]
                for at in range(site_starts[site], site_starts[site + 1]):
                    by_group[site_groups[at]] = -1
        total = 0
        for group in range(len(by_group)):
            if by_group[group] < 0:
                rank = _first_that_applies(built, starts[group], starts[group + 1], radar, farm, met_by)
                by_group[group] = values[group, rank]
            total += by_group[group]
        bounds[number] = total
        if total > enough:
            return bounds[: number + 1]
    return bounds


@kernel
def tabulate(
    built: np.ndarray,
    bit_of_site: np.ndarray,
    starts: np.ndarray,
    radar: np.ndarray,
    farm: np.ndarray,
    met_by: np.ndarray,
    values: np.ndarray,
) -> np.ndarray:
    """Return the bound of the radars in ``built`` with every set of farms, indexed by the farms' bits.

    Few farms touch any one group. So each group's bound is written as a polynomial in its own farms, the
    polynomials are added, and the sum is evaluated for all sets at once (Möbius and zeta transforms).
    """
    size = 1
    for bit in bit_of_site:
        size += bit
    table, own = np.zeros(size, np.int64), np.zeros(size, np.int64)
    for group in range(len(values)):
        first, stop, touching = starts[group], starts[group + 1], 0
        for condition in range(first, stop):
            touching |= bit_of_site[farm[condition]] * built[radar[condition]]
        farms = touching
        while farms >= 0:
            for condition in range(first, stop):
                built[farm[condition]] = bit_of_site[farm[condition]] & farms != 0
            own[farms] = values[group, _first_that_applies(built, first, stop, radar, farm, met_by)]
            farms = (farms - 1) & touching if farms else -1
        left = touching
        while left:
            bit, left, farms = left & -left, left & (left - 1), touching
            while farms:
                own[farms] -= own[farms ^ bit] if farms & bit else 0
                farms = (farms - 1) & touching
        farms = touching
        while farms >= 0:
            table[farms] += own[farms]
            farms = (farms - 1) & touching if farms else -1
    for bit in bit_of_site:
        for farms in range(size if bit else 0):
            table[farms] += table[farms ^ bit] if farms & bit else 0
    return table
