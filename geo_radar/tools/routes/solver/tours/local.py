"""Good orders for many waypoints, by local search. The first and the last stop stay in place."""

from collections.abc import Iterator

import numpy as np

from geo_radar.runtime.jit import kernel

_NEIGHBOURS = 10
_LONGEST_SWAP = 25


@kernel
def _reverse(order: np.ndarray, places: np.ndarray, first: int, last: int) -> None:
    while first < last:
        order[first], order[last] = order[last], order[first]
        places[order[first]], places[order[last]] = first, last
        first, last = first + 1, last - 1


@kernel
def _improve_at(
    costs: np.ndarray, near: np.ndarray, order: np.ndarray, places: np.ndarray, awake: np.ndarray, stop: int
) -> bool:
    """Make the first move that joins a stop to a near one and gains: a reversal, or a shift of up to three stops."""
    last, here = len(order) - 1, places[stop]
    for other in near[stop]:
        for back in range(2):
            low, high = min(here, places[other]) - back, max(here, places[other]) - back
            if low >= 0 and high < last and high - low > 1:
                a, b, c, d = order[low], order[low + 1], order[high], order[high + 1]
                if costs[a, c] + costs[b, d] < (costs[a, b] + costs[c, d]) * (1 - 1e-12):
                    _reverse(order, places, low + 1, high)
                    awake[a] = awake[b] = awake[c] = awake[d] = True
                    return True
            gap = places[other] - back
            for end in range(here, min(here + 3, last) if here > 0 and 0 <= gap < last else 0):
                if here - 1 <= gap <= end:
                    continue
                a, b, c, d, tail = order[here - 1], order[end + 1], order[gap], order[gap + 1], order[end]
                ahead, turned = costs[c, stop] + costs[tail, d], costs[c, tail] + costs[stop, d]
                if costs[a, b] + min(ahead, turned) < (costs[a, stop] + costs[tail, b] + costs[c, d]) * (
                    1 - 1e-12
                ):
                    if ahead <= turned:
                        _reverse(order, places, here, end)
                    if gap > end:
                        _reverse(order, places, end + 1, gap)
                        _reverse(order, places, here, gap)
                    else:
                        _reverse(order, places, gap + 1, here - 1)
                        _reverse(order, places, gap + 1, end)
                    awake[a] = awake[b] = awake[c] = awake[d] = awake[stop] = awake[tail] = True
                    return True
    return False


@kernel
def _iterate(costs: np.ndarray, near: np.ndarray, best: np.ndarray, kicks: np.ndarray) -> None:
    """Descend, swap two neighbouring stretches, and descend again, keeping what is no worse."""
    size, least = len(best), np.inf
    order, places, awake = best.copy(), np.empty(size, np.int64), np.ones(size, np.bool_)
    for kick in range(len(kicks)):
        for at in range(size):
            order[at], places[best[at]] = best[at], at
        first, middle, last = kicks[kick, 0], kicks[kick, 1], kicks[kick, 2]
        if kick:
            for at in (first - 1, first, middle - 1, middle, last, last + 1):
                awake[order[at]] = True
            _reverse(order, places, first, middle - 1)
            _reverse(order, places, middle, last)
            _reverse(order, places, first, last)
        moved = True
        while moved:
            moved = False
            for stop in range(size):
                if awake[stop]:
                    awake[stop] = _improve_at(costs, near, order, places, awake, stop)
                    moved |= awake[stop]
        total = 0.0
        for at in range(size - 1):
            total += costs[order[at], order[at + 1]]
        if total <= least:
            least = total
            for at in range(size):
                best[at] = order[at]


def good_order(costs: np.ndarray, start: list[int], kicks: int, rng: np.random.Generator) -> list[int] | None:
    """Iterated local search from an order. Return None if it ends on a leg that does not exist."""
    size, usable = len(costs), np.isfinite(costs)
    finite = np.where(usable, costs, (costs[usable].max(initial=0.0) + 1) * size)
    near = np.ascontiguousarray(np.argsort(finite, axis=1, kind="stable")[:, :_NEIGHBOURS])
    first = rng.integers(1, size - 2, kicks)
    middle = first + 1 + rng.integers(0, np.minimum(size - 2 - first, _LONGEST_SWAP))
    last = middle + rng.integers(0, np.minimum(size - 1 - middle, _LONGEST_SWAP))
    order = np.array(start, np.int64)
    _iterate(finite, near, order, np.column_stack([first, middle, last]))
    return order.tolist() if usable[order[:-1], order[1:]].all() else None


def neighbours(
    costs: np.ndarray, order: list[int], ceilings: np.ndarray
) -> Iterator[tuple[list[int], np.ndarray]]:
    """Yield the orders a reversal or one shifted stop away, with their scores, if all are within the ceilings.

    ``costs`` is by stop, stop and weight.
    """
    stops = np.array(order)
    legs = costs[stops[:-1], stops[1:]]
    total = legs.sum(0)
    for at in range(1, len(order) - 1):
        before, stop, after = order[at - 1 : at + 2]
        reversed_ = (
            total
            - legs[at - 1]
            - legs[at + 1 :]
            + costs[before, stops[at + 1 : -1]]
            + costs[stop, stops[at + 2 :]]
        )
        for row in np.flatnonzero((reversed_ <= ceilings).all(1)).tolist():
            end = at + 2 + row
            yield order[:at] + order[at:end][::-1] + order[end:], reversed_[row]
        without = total - legs[at - 1] - legs[at] + costs[before, after]
        shifted = without - legs + costs[stops[:-1], stop] + costs[stop, stops[1:]]
        for gap in np.flatnonzero((shifted <= ceilings).all(1)).tolist():
            rest, place = order[:at] + order[at + 1 :], gap + (gap < at)
            yield [*rest[:place], stop, *rest[place:]], shifted[gap]
