"""The efficient ways to fly a given order: sums of one row from each leg's front."""

from collections.abc import Sequence

import numpy as np

from geo_radar.runtime.jit import kernel
from geo_radar.tools.routes.solver.paths.graph import pop, push


@kernel
def _add_leg(
    front: np.ndarray, ways: np.ndarray, share: float, floor: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the rows of ``front`` and of ``ways`` whose sums are efficient, by merging a shifted front per way.

    A sum is skipped unless it lowers exposure by ``share`` of it or by ``floor``. The last is always kept.
    """
    heap, cursors = np.empty((len(ways), 3)), np.zeros(len(ways), np.int64)
    for way in range(len(ways)):
        push(heap, way, front[0, 0] + ways[way, 0], front[0, 1] + ways[way, 1], float(way))
    rows, taken = [0], [0]
    size, wanted, lowest = len(ways), np.inf, np.inf
    while size:
        way = pop(heap, size)
        size -= 1
        row = cursors[way]
        if front[row, 1] + ways[way, 1] < wanted:
            rows.append(row)
            taken.append(way)
            lowest = front[row, 1] + ways[way, 1]
            wanted = lowest - max(share * lowest, floor)
        while row < len(front) and front[row, 1] + ways[way, 1] >= wanted:
            row += 1
        if row < len(front):
            cursors[way] = row
            push(heap, size, front[row, 0] + ways[way, 0], front[row, 1] + ways[way, 1], float(way))
            size += 1
    if front[-1, 1] + ways[-1, 1] < lowest:
        rows.append(len(front) - 1)
        taken.append(len(ways) - 1)
    return np.array(rows)[1:], np.array(taken)[1:]


def order_front(
    legs: Sequence[np.ndarray],
    weights: np.ndarray,
    ceilings: np.ndarray,
    spacing: tuple[float, float] = (0.0, 0.0),
) -> tuple[np.ndarray, np.ndarray]:
    """Return the costs of the efficient sums, and the row that each takes from each leg.

    Only sums matter whose score under every column of ``weights`` is within its ceiling. A way that would break
    one even with the best of all other legs is dropped: the arc reduction of Tezcaner Öztürk (2013), theorem 1
    and section 4.4. ``spacing`` is the share and the floor of exposure that may be lost in all.
    """
    scores = [leg @ weights for leg in legs]
    least = np.array([score.min(0) for score in scores])
    slack = ceilings - least.sum(0)
    front, spent, steps = np.zeros((1, 2)), np.zeros(len(ceilings)), []
    share, floor = (value / max(sum(len(leg) > 1 for leg in legs), 1) for value in spacing)
    for leg, score, lowest in zip(legs, scores, least, strict=True):
        ways = np.flatnonzero((score - lowest <= slack).all(1))
        if not ways.size or not front.size:
            return np.zeros((0, 2)), np.zeros((0, len(legs)), np.int32)
        if len(ways) == 1:
            rows, taken = np.arange(len(front)), np.zeros(len(front), int)
        else:
            rows, taken = _add_leg(front, leg[ways], share, floor)
        front, spent = front[rows] + leg[ways[taken]], spent + lowest
        kept = (front @ weights <= spent + slack).all(1)
        front = front[kept]
        steps.append((rows[kept], ways[taken[kept]]))
    choices, at = np.empty((len(front), len(legs)), np.int32), np.arange(len(front))
    for step, (rows, taken) in reversed(list(enumerate(steps))):
        choices[:, step], at = taken[at], rows[at]
    return front, choices
