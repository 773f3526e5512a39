"""The inner loop of label setting.

Without an epsilon this is BOA*: Martins's algorithm with exact bounds to the goal, and one comparison for
dominance. With one, a label also stands for the paths merged into it, whose least costs it carries as its
apex, as in A*pex.
"""

import numpy as np

from geo_radar.runtime.jit import kernel
from geo_radar.tools.routes.solver.paths.graph import Graph, pop, push

NODE, PARENT, NEXT_OPEN, RETIRED = range(4)  # columns of the links
ARRIVED = 2  # in RETIRED, for a path to the goal
DONE, PAUSED, FULL = range(3)


@kernel
def _promising(least: np.ndarray, corners: np.ndarray, node: int, distance: float, exposure: float) -> bool:
    """Whether a label might still end below a corner of the known front.

    The first row of ``corners`` holds the weights; each other row a corner's scores, by rising distance.
    """
    row, end, culprit = 1, len(corners), 0
    while row < end:
        middle = (row + end) // 2
        if corners[middle, 0] < distance + least[node, 0]:
            row = middle + 1
        else:
            end = middle
    while row < len(corners) and corners[row, 1] >= exposure + least[node, 1]:
        passed = 0  # neighbouring corners tend to fail under the same weight, so that one goes first
        while (
            exposure + corners[0, culprit] * (distance - exposure) + least[node, culprit]
            <= corners[row, culprit]
        ):
            passed += 1
            culprit = culprit + 1 if culprit + 1 < least.shape[1] else 0
            if passed == least.shape[1]:
                return True
        row += 1
    return False


@kernel
def advance(
    graph: Graph,
    least: np.ndarray,
    goal: int,
    epsilon: float,
    corners: np.ndarray,
    values: np.ndarray,
    links: np.ndarray,
    heap: np.ndarray,
    counts: np.ndarray,
    settled: np.ndarray,
    open_labels: np.ndarray,
    pops: int,
) -> int:
    """Expand labels for a while. ``values`` holds each one's apex, then the costs of its own path.

    ``least`` is each node's least cost to the goal under each weight, distance and exposure first.
    ``settled`` is the least exposure expanded at a node; at the goal, the least of any path found.
    """
    starts, heads, costs = graph
    slack = 1 + epsilon
    for _ in range(pops):
        if counts[1] == 0:
            return DONE
        label = pop(heap, counts[1])
        counts[1] -= 1
        node, apex = links[label, NODE], values[label, 1]
        if links[label, RETIRED]:
            continue
        links[label, RETIRED] = 1
        if apex >= settled[node] or slack * (apex + least[node, 1]) >= settled[goal]:
            continue
        if node == goal:
            settled[goal], links[label, RETIRED] = values[label, 3], ARRIVED
            continue
        settled[node] = apex
        if not _promising(least, corners, node, values[label, 0], apex):
            continue
        for arc in range(starts[node], starts[node + 1]):
            head, parent = heads[arc], label
            a, b = values[label, 0] + costs[arc, 0], apex + costs[arc, 1]
            left, unseen = least[head, 0], least[head, 1]
            if b >= settled[head] or slack * (b + unseen) >= settled[goal]:
                continue
            if not _promising(least, corners, head, a, b):
                continue
            distance, exposure = values[label, 2] + costs[arc, 0], values[label, 3] + costs[arc, 1]
            other, before, absorbed = open_labels[head] if epsilon > 0 else -1, -1, False
            while other >= 0:
                following = links[other, NEXT_OPEN]
                if links[other, RETIRED] and before < 0:
                    open_labels[head] = following
                elif links[other, RETIRED]:
                    links[before, NEXT_OPEN] = following
                else:
                    low_a, low_b = min(a, values[other, 0]), min(b, values[other, 1])
                    most_a, most_b = slack * (low_a + left) - left, slack * (low_b + unseen) - unseen
                    own_fits = distance <= most_a and exposure <= most_b
                    other_fits = values[other, 2] <= most_a and values[other, 3] <= most_b
                    if own_fits or other_fits:
                        if other_fits and (not own_fits or values[other, 3] <= exposure):
                            distance, exposure, parent = (
                                values[other, 2],
                                values[other, 3],
                                links[other, PARENT],
                            )
                        a, b = low_a, low_b
                        absorbed = a == values[other, 0] and b == values[other, 1]
                        if absorbed:
                            values[other, 2], values[other, 3], links[other, PARENT] = (
                                distance,
                                exposure,
                                parent,
                            )
                        else:
                            links[other, RETIRED] = 1
                        break
                    before = other
                other = following
            if absorbed:
                continue
            new = counts[0]
            if new == len(values):
                return FULL
            values[new, 0], values[new, 1], values[new, 2], values[new, 3] = a, b, distance, exposure
            links[new, NODE], links[new, PARENT], links[new, RETIRED] = head, parent, 0
            links[new, NEXT_OPEN], open_labels[head] = open_labels[head], new
            push(heap, counts[1], a + left, b + unseen, float(new))
            counts[0], counts[1] = new + 1, counts[1] + 1
    return PAUSED
