"""The height profile nearest to a wanted one, of those that keep above a floor and within a slope."""

import heapq

import numpy as np

from geo_radar.runtime.jit import kernel


def limited_heights(
    along_m: np.ndarray, wanted_m: np.ndarray, floor_m: np.ndarray, slope: float
) -> np.ndarray:
    """Return the heights with the least sum of absolute differences from the wanted ones.

    The first height, and then the last, is as near to the wanted one as the floor and the slope allow.
    """
    rise_m = slope * along_m
    lowest_m = np.maximum(
        np.maximum.accumulate(floor_m + rise_m) - rise_m,
        np.maximum.accumulate((floor_m - rise_m)[::-1])[::-1] + rise_m,
    )
    highest_m = np.full(len(rise_m), np.inf)
    for end in (0, -1):
        height_m, reach_m = np.clip(wanted_m[end], lowest_m[end], highest_m[end]), abs(rise_m - rise_m[end])
        lowest_m, highest_m = (
            np.maximum(lowest_m, height_m - reach_m),
            np.minimum(highest_m, height_m + reach_m),
        )
    # Both limits keep to the slope themselves, so clipping to them keeps an optimum optimal.
    return _nearest(wanted_m.clip(lowest_m, highest_m), rise_m).clip(lowest_m, highest_m)


@kernel
def _nearest(wanted_m: np.ndarray, rise_m: np.ndarray) -> np.ndarray:
    """Dynamic programming. The cost so far is convex in the last height, with its kinks in two heaps.

    Each step moves the kinks below the minimum down and those above it up, so they are stored less that drift.
    """
    below, above = [-wanted_m[0] - rise_m[0]], [wanted_m[0] - rise_m[0]]
    heights_m = wanted_m.copy()
    for at in range(1, len(wanted_m)):
        wanted, drift = wanted_m[at], rise_m[at]
        crossing = -heapq.heappushpop(below, -wanted - drift) - drift
        heapq.heappush(above, crossing - drift)
        crossing = heapq.heappushpop(above, wanted - drift) + drift
        heapq.heappush(below, -crossing - drift)
        heights_m[at] = min(max(wanted, -below[0] - drift), above[0] + drift)
    for at in range(len(wanted_m) - 2, -1, -1):
        step = rise_m[at + 1] - rise_m[at]
        heights_m[at] = min(max(heights_m[at], heights_m[at + 1] - step), heights_m[at + 1] + step)
    return heights_m
