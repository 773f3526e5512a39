"""The efficient paths between two nodes, by label setting.

The best paths under several weights bound what a label can still achieve, and complete labels into paths that
later ones must beat.
"""

from dataclasses import dataclass

import numpy as np

from geo_radar.pareto.staircase import efficient, next_weight, spread
from geo_radar.runtime.deadline import Deadline
from geo_radar.tools.routes.solver.paths.expansion import (
    ARRIVED,
    DONE,
    FULL,
    NODE,
    PARENT,
    PAUSED,
    RETIRED,
    advance,
)
from geo_radar.tools.routes.solver.paths.graph import Graph, shortest_tree, to_root

MAX_LABELS = 10_000_000  # 72 bytes each
FALLBACK_EPSILONS = (0.001, 0.003, 0.01, 0.03, 0.1)
_QUICK_LABELS = 50_000  # a search that needs no more is not worth further trees
_MOST_TREES, _MOST_TREE_NODES = 10, 16_000_000
_FIRST_POPS, _MOST_POPS = 2000, 200_000
_MOST_CORNERS, _MOST_COMPLETED = 256, 5000
_FAR = 1e15


@dataclass(frozen=True)
class GraphFront:
    """Paths as nodes, by rising distance.

    Every path there is has one here that is at most 1 + ``epsilon`` times as long and as exposed. It is
    infinite if the search was cut short.
    """

    costs: np.ndarray
    paths: list[list[int]]
    epsilon: float


class Goal:
    """The best ways to one node from every other: the shortest, the least exposed, and more when needed."""

    def __init__(self, graph: Graph, node: int) -> None:
        self.graph, self.node = graph, node
        self.weights = [1.0, 0.0]
        self.trees = [shortest_tree(graph, node, weight) for weight in self.weights]
        self._least = np.zeros((0, 0))

    def front(
        self, start: int, epsilon: float, deadline: Deadline, max_labels: int = MAX_LABELS
    ) -> GraphFront:
        """Search with ``epsilon``, or with a larger one if the labels run out. Both extremes are always exact."""
        found = GraphFront(np.zeros((0, 2)), [], 0.0)
        if np.isinf(self.trees[0][0][start, 0]):
            return found
        state, found = self._search(start, epsilon, deadline, min(_QUICK_LABELS, max_labels), found)
        if state == FULL:
            self._grow_trees(start, deadline)
        for tried in (epsilon, *(larger for larger in FALLBACK_EPSILONS if larger > epsilon)):
            if state == FULL:
                state, found = self._search(start, tried, deadline, max_labels, found)
        return found

    def _grow_trees(self, start: int, deadline: Deadline) -> None:
        """Add the weights of the widest gaps between the best paths so far."""
        most = min(_MOST_TREES, _MOST_TREE_NODES // len(self.graph.starts))
        while len(self.trees) < most and not deadline.passed:
            if (weight := next_weight([totals[start] for totals, _ in self.trees], self.weights)) is None:
                return
            self.weights.append(weight)
            self.trees.append(shortest_tree(self.graph, self.node, weight))

    def _bounds(self) -> np.ndarray:
        if self._least.shape[1] < len(self.trees):
            self._least = np.empty((len(self.trees[0][0]), len(self.trees)))
            for column, (weight, (totals, _)) in enumerate(zip(self.weights, self.trees, strict=True)):
                self._least[:, column] = np.minimum(totals, _FAR) @ (weight, 1 - weight)
        return self._least

    def _search(
        self, start: int, epsilon: float, deadline: Deadline, max_labels: int, known: GraphFront
    ) -> tuple[int, GraphFront]:
        least = self._bounds()
        values, links = np.empty((max_labels, 4)), np.empty((max_labels, 4), np.int32)
        heap, counts = np.empty((max_labels, 3)), np.array([1, 1])
        values[0], links[0], heap[0] = 0.0, (start, -1, -1, 0), (*least[start, :2], 0)
        settled, open_labels = np.full(len(least), np.inf), np.full(len(least), -1, np.int32)
        # Rows of distance, exposure, label, and the tree that completes it; or of -1 and a known path.
        pool = np.column_stack([known.costs, np.full(len(known.paths), -1), np.arange(len(known.paths))])
        pool = self._completed(pool, values, links, np.array([0]))
        state, pops = PAUSED, _FIRST_POPS
        while state == PAUSED and not deadline.passed:
            corners, first = self._corners(pool, start, epsilon), counts[0]
            state = advance(
                self.graph, least, self.node, epsilon, corners, values, links, heap, counts, settled, open_labels, pops
            )  # fmt: skip
            fresh = first + np.flatnonzero(
                links[first : counts[0], RETIRED]
            )  # an open label may still change
            pool = self._completed(pool, values, links, fresh[:: len(fresh) // _MOST_COMPLETED + 1])
            pops = min(2 * pops, _MOST_POPS)
        arrived = np.flatnonzero(links[: counts[0], RETIRED] == ARRIVED)
        pool = np.concatenate([pool, np.column_stack([values[arrived, 2:], arrived, np.zeros(len(arrived))])])
        pool = pool[efficient(pool[:, :2])]
        paths = [
            known.paths[tree] if label < 0 else self._path(links, label, tree)
            for label, tree in pool[:, 2:].astype(int).tolist()
        ]
        return state, GraphFront(pool[:, :2], paths, epsilon if state == DONE else np.inf)

    def _completed(
        self, pool: np.ndarray, values: np.ndarray, links: np.ndarray, labels: np.ndarray
    ) -> np.ndarray:
        """Add to the pool a few of the best paths that these labels give when they follow a tree."""
        costs = np.concatenate([values[labels, 2:] + totals[links[labels, NODE]] for totals, _ in self.trees])
        rows = efficient(costs)
        rows = rows[spread(costs[rows], _MOST_CORNERS)]
        trees, at = np.divmod(rows, max(len(labels), 1))
        pool = np.concatenate([pool, np.column_stack([costs[rows], labels[at], trees])])
        return pool[efficient(pool[:, :2])]

    def _corners(self, pool: np.ndarray, start: int, epsilon: float) -> np.ndarray:
        """Return the weights, then the scores of the points below which a path would be new enough to matter."""
        known, weights = pool[spread(pool[:, :2], _MOST_CORNERS), :2], np.array(self.weights)
        scores = np.column_stack([known[1:, 0], known[:-1, 1]]) @ [weights, 1 - weights] / (1 + epsilon)
        scores *= 1 + 1e-12
        return np.vstack([weights, scores[(scores >= self._least[start]).all(1)]])

    def _path(self, links: np.ndarray, label: int, tree: int) -> list[int]:
        nodes = links[:, NODE][to_root(links[:, PARENT], label)[::-1]].tolist()
        return nodes[:-1] + to_root(self.trees[tree][1], nodes[-1])
