"""Undirected graphs with a distance and an exposure on each edge, and their shortest-path trees."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from geo_radar.runtime.jit import kernel

KING_MOVES = ((0, 1), (1, 0), (1, 1), (1, -1))


class Graph(NamedTuple):
    """A node's arcs run from its entry in ``starts`` to the next, each with a head and two costs."""

    starts: np.ndarray
    heads: np.ndarray
    costs: np.ndarray


def lattice_edges(shape: tuple[int, int], moves: Sequence[tuple[int, int]]) -> np.ndarray:
    """Return the pairs of nodes, numbered row by row, that lie a move (rows >= 0, columns) apart."""
    nodes = np.arange(shape[0] * shape[1], dtype=np.int32).reshape(shape)
    pairs = []
    for down, across in moves:
        tails = nodes[: max(shape[0] - down, 0), max(-across, 0) : max(shape[1] - max(across, 0), 0)].ravel()
        pairs.append(np.column_stack([tails, tails + np.int32(down * shape[1] + across)]))
    return np.concatenate(pairs)


def make_graph(nodes: int, edges: np.ndarray, costs: np.ndarray) -> Graph:
    """Edges of infinite distance are left out."""
    starts = np.zeros(nodes + 2, np.int64)
    usable = costs[:, 0] < np.inf
    np.cumsum(np.bincount(edges[usable].ravel(), minlength=nodes), out=starts[2:])
    graph = Graph(starts[:-1], np.empty(starts[-1], np.int32), np.empty((starts[-1], 2)))
    _fill(starts[1:], np.ascontiguousarray(edges, np.int32), costs, graph.heads, graph.costs)
    return graph


@kernel
def _fill(
    ends: np.ndarray, edges: np.ndarray, costs: np.ndarray, heads: np.ndarray, arcs: np.ndarray
) -> None:
    for edge in range(len(edges)):
        for side in range(2 if costs[edge, 0] < np.inf else 0):
            at = ends[edges[edge, side]]
            heads[at], arcs[at, 0], arcs[at, 1] = edges[edge, 1 - side], costs[edge, 0], costs[edge, 1]
            ends[edges[edge, side]] += 1


@kernel
def push(heap: np.ndarray, size: int, first: float, second: float, item: float) -> None:
    """Add a row to a binary heap of ``size`` rows, ordered by its first two columns."""
    at = size
    while at:
        above = (at - 1) >> 1
        if first > heap[above, 0] or (first == heap[above, 0] and second >= heap[above, 1]):
            break
        heap[at, 0], heap[at, 1], heap[at, 2] = heap[above, 0], heap[above, 1], heap[above, 2]
        at = above
    heap[at, 0], heap[at, 1], heap[at, 2] = first, second, item


@kernel
def pop(heap: np.ndarray, size: int) -> int:
    """Remove the least of ``size`` rows, and return its item."""
    item, last, at = int(heap[0, 2]), size - 1, 0
    # The hole sinks to the bottom, where the last row most likely belongs.
    while 2 * at + 2 < last:
        child = 2 * at + 1
        left, right = heap[child, 0], heap[child + 1, 0]
        child += (right < left) | ((right == left) & (heap[child + 1, 1] < heap[child, 1]))
        heap[at, 0], heap[at, 1], heap[at, 2] = heap[child, 0], heap[child, 1], heap[child, 2]
        at = child
    if 2 * at + 2 == last:
        heap[at, 0], heap[at, 1], heap[at, 2] = heap[last - 1, 0], heap[last - 1, 1], heap[last - 1, 2]
        at = last - 1
    push(heap, at, heap[last, 0], heap[last, 1], heap[last, 2])
    return item


@kernel
def shortest_tree(graph: Graph, root: int, weight: float) -> tuple[np.ndarray, np.ndarray]:
    """Dijkstra's search under ``weight`` x distance + (1 - ``weight``) x exposure; ties go to the lower sum.

    Return each node's distance and exposure from the root (infinite if cut off), and its parent.
    """
    starts, heads, costs = graph
    nodes = len(starts) - 1
    totals, keys, parents = np.full((nodes, 2), np.inf), np.full(nodes, np.inf), np.full(nodes, -1, np.int32)
    heap, size = np.empty((len(heads) // 2 + 2, 3)), 1
    totals[root, 0] = totals[root, 1] = heap[0, 0] = heap[0, 1] = 0.0
    heap[0, 2] = root
    while size:
        node = pop(heap, size)
        size -= 1
        if keys[node] < 0:
            continue
        keys[node] = -1.0
        for arc in range(starts[node], starts[node + 1]):
            head = heads[arc]
            distance, exposure = totals[node, 0] + costs[arc, 0], totals[node, 1] + costs[arc, 1]
            key = weight * distance + (1 - weight) * exposure
            if key < keys[head] or (
                key == keys[head] and distance + exposure < totals[head, 0] + totals[head, 1]
            ):
                totals[head, 0], totals[head, 1], keys[head], parents[head] = distance, exposure, key, node
                push(heap, size, key, distance + exposure, float(head))
                size += 1
    return totals, parents


def to_root(parents: np.ndarray, node: int) -> list[int]:
    """Follow parents from a node until there is none."""
    nodes = [node]
    while (node := int(parents[node])) >= 0:
        nodes.append(node)
    return nodes
