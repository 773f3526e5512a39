"""Exact tours of few waypoints: dynamic programming over subsets gives bounds, and they steer a search of orders.

Stops are numbered so that the first is the start and the last is the end; a closed tour has its start twice.
"""

from collections.abc import Callable, Iterator

import numpy as np

from geo_radar.runtime.jit import kernel

MAX_INNER_STOPS = 16  # a table takes 8 MB, and twice that with each further stop


@kernel
def completions(costs: np.ndarray) -> np.ndarray:
    """Held and Karp's table: the least cost from a stop through a set of inner stops to the end.

    Rows are the sets, with inner stop ``i`` as bit ``i - 1``; columns are the stops but the last.
    """
    inner = len(costs) - 2
    table = np.full((1 << inner, inner + 1), np.inf)
    for stop in range(inner + 1):
        table[0, stop] = costs[stop, inner + 1]
    for left in range(1, 1 << inner):
        for bit in range(inner):
            if left >> bit & 1:
                onward = table[left ^ 1 << bit, bit + 1]
                for stop in range(inner + 1):
                    table[left, stop] = min(table[left, stop], costs[bit + 1, stop] + onward)
    return table


def cheapest_order(costs: np.ndarray, table: np.ndarray) -> list[int] | None:
    order, left = [0], len(table) - 1
    if np.isinf(table[left, 0]):
        return None
    while left:
        stops = _members(left)
        order.append(int(stops[np.argmin(costs[order[-1], stops] + table[left ^ (1 << stops - 1), stops])]))
        left ^= 1 << order[-1] - 1
    return [*order, len(costs) - 1]


def _members(subset: int) -> np.ndarray:
    return np.array([bit + 1 for bit in range(subset.bit_length()) if subset >> bit & 1])


@kernel
def open_rows(scores: np.ndarray, rows: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    """Return those of the rows whose scores are at least the bounds in every column."""
    kept, count, culprit = np.empty(len(rows), np.int64), 0, 0
    for row in rows:
        if scores[row, culprit] < bounds[culprit]:  # neighbouring rows tend to fail alike
            continue
        for column in range(len(bounds)):
            if scores[row, column] < bounds[column]:
                culprit = column
                break
        else:
            kept[count] = row
            count += 1
    return kept[:count]


def promising_orders(
    costs: np.ndarray, tables: list[np.ndarray], corner_scores: Callable[[], np.ndarray], closed: bool
) -> Iterator[list[int] | None]:
    """Yield every order that might beat a corner of the known front, and None now and then to allow a stop.

    ``costs`` is by stop, stop and weight, with a table for each weight. ``corner_scores`` is by corner and weight.
    """

    def extend(
        order: list[int], left: int, spent: np.ndarray, scores: np.ndarray, rows: np.ndarray
    ) -> Iterator[list[int] | None]:
        yield None if left else [*order, len(costs) - 1]
        if not left:
            return
        stops = _members(left)
        if closed and left & 1:
            stops = stops[stops != 2]  # a closed tour is the same both ways round
        rests = left ^ (1 << stops - 1)
        reached = spent + costs[order[-1], stops]
        bounds = reached + np.column_stack([table[rests, stops] for table in tables])
        for at in np.argsort(bounds.sum(1), kind="stable").tolist():
            if len(order) <= 2:  # deeper down, older corners will do: they only leave more room
                scores = corner_scores()
                rows = np.arange(len(scores))
            if (still := open_rows(scores, rows, bounds[at])).size:
                yield from extend([*order, int(stops[at])], int(rests[at]), reached[at], scores, still)

    yield from extend([0], len(tables[0]) - 1, np.zeros(len(tables)), np.zeros((0, 0)), np.zeros(0, np.int64))
