"""Lower bounds on tours through a given leg, from spanning trees: the 1-tree bound of the thesis's section 4.3."""

import numpy as np

from geo_radar.runtime.jit import kernel

_ROUNDS = 300


@kernel
def _spanning_tree(costs: np.ndarray, prices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Prim's tree under costs raised by the prices at both ends: the stops as they join, and their parents."""
    size = len(costs)
    joined, parents = np.zeros(size, np.int64), np.zeros(size, np.int64)
    gaps, inside = np.full(size, np.inf), np.zeros(size, np.bool_)
    for step in range(1, size):
        newest, nearest = joined[step - 1], -1
        inside[newest] = True
        for stop in range(size):
            if not inside[stop]:
                if costs[newest, stop] + prices[newest] + prices[stop] < gaps[stop]:
                    gaps[stop], parents[stop] = costs[newest, stop] + prices[newest] + prices[stop], newest
                if nearest < 0 or gaps[stop] < gaps[nearest]:
                    nearest = stop
        joined[step] = nearest
    return joined[1:], parents


def least_besides(costs: np.ndarray) -> tuple[float, np.ndarray]:
    """Return a cost that no order beats, and for each pair one that the other legs of an order through it cannot.

    An order from the first stop to the last is a spanning tree. Held and Karp's prices on the stops push the
    cheapest tree towards that shape, which raises the bound.
    """
    size = len(costs)
    degrees, prices = np.array([1, *[2] * (size - 2), 1]), np.zeros(size)
    bound, best_prices, step = -np.inf, prices, 0.0
    for _ in range(_ROUNDS):
        joined, parents = _spanning_tree(costs, prices)
        excess = np.bincount(np.append(joined, parents[joined]), minlength=size) - degrees
        value = costs[joined, parents[joined]].sum() + prices @ excess
        if value > bound:
            bound, best_prices = value, prices
        if not excess.any() or np.isinf(value):
            break
        step = 0.98 * step or 0.1 * value / size
        prices = prices + step * excess
    joined, parents = _spanning_tree(costs, best_prices)
    ends = best_prices[:, None] + best_prices
    # Forcing a leg into the tree displaces the dearest one on the tree's way between its ends.
    dearest, done = np.full((size, size), -np.inf), [0]
    for stop in joined.tolist():
        parent = parents[stop]
        dearest[stop, done] = dearest[done, stop] = np.maximum(
            dearest[parent, done], costs[stop, parent] + ends[stop, parent]
        )
        done.append(stop)
    with np.errstate(invalid="ignore"):
        return float(bound), bound + ends - dearest
