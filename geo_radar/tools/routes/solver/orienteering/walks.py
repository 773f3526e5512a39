"""Kernels of the relaxation: the best walk onwards from each stop, time bucket and memory.

A walk may revisit a stop unless it remembers it. Each stop remembers which of its nearest neighbours were
visited, as a bit mask: the ng-routes of vehicle routing. A time within a bucket, plus an arc, falls in one of two
buckets, and the walk may take the better. So every real route is such a walk.
"""

from typing import NamedTuple

import numpy as np

from geo_radar.runtime.jit import kernel


class Lattice(NamedTuple):
    """``shared[i, j]`` holds the bits of i's memory that matter on the way to j, and ``carried[i, j, memory]``
    is the memory at j, or -1 if j is remembered. ``steps`` is each arc's time in whole buckets, ``window`` each
    stop's first and last bucket, and ``passes`` the most arcs that a route can fly within one bucket; ``brief`` marks
    the stops that such arcs leave.
    """

    bucket_h: float
    neighbours: np.ndarray
    shared: np.ndarray
    carried: np.ndarray
    steps: np.ndarray
    window: np.ndarray
    passes: int
    brief: np.ndarray
    waiting: bool


@kernel
def fill_onward(
    lattice: Lattice,
    first: np.ndarray,
    end: int,
    gains: np.ndarray,
    tolls: np.ndarray,
    onward: np.ndarray,
    top: int,
    count: int,
) -> None:
    """Fill ``onward[bucket, stop, memory]``: the most that later ``gains[bucket, stop]`` less arcs' ``tolls`` add.

    It fills ``count`` buckets, from ``top`` down.
    """
    shared, carried, steps, window = lattice.shared, lattice.carried, lattice.steps, lattice.window
    _, size, memories = onward.shape
    best, through = np.empty(memories), np.empty(memories)
    for bucket in range(top, max(top - count, -1), -1):
        onward[bucket] = -np.inf
        if bucket <= window[end, 1]:
            onward[bucket, end] = 0.0
        for repeat in range(lattice.passes + 1):
            changed = False
            for tail in range(size):
                if tail == end or not window[tail, 0] <= bucket <= window[tail, 1]:
                    continue
                if repeat and not lattice.brief[tail]:
                    continue
                for memory in range(memories):
                    best[memory] = onward[bucket + 1, tail, memory] if lattice.waiting else -np.inf
                for_all = -np.inf
                for head in range(size):
                    low, high = first[tail * size + head], first[tail * size + head + 1]
                    if low == high or bucket + steps[low] > window[head, 1] or (repeat and steps[low]):
                        continue
                    bits = part = shared[tail, head]
                    while True:
                        value, kept = -np.inf, carried[tail, head, part]
                        for arc in range(low, high if kept >= 0 else low):
                            at = bucket + steps[arc]
                            if at > window[head, 1]:
                                break
                            early = gains[at, head] + onward[at, head, kept]
                            late = gains[at + 1, head] + onward[at + 1, head, kept]
                            value = max(value, max(early, late) - tolls[arc])
                        through[part] = value
                        if part == 0:
                            break
                        part = (part - 1) & bits
                    if through[0] <= for_all:  # an empty memory is the best case
                        continue
                    for_all = max(for_all, through[bits])
                    for memory in range(memories if bits else 0):
                        best[memory] = max(best[memory], through[memory & bits])
                for memory in range(memories):
                    value = max(best[memory], for_all)
                    if value > onward[bucket, tail, memory]:
                        onward[bucket, tail, memory], changed = value, True
            if not changed:
                break


@kernel
def best_walk(
    lattice: Lattice,
    first: np.ndarray,
    start: int,
    gains: np.ndarray,
    tolls: np.ndarray,
    onward: np.ndarray,
    arcs: np.ndarray,
) -> int:
    """Write the arcs of the best walk from the start, as many as ``arcs`` holds, and return their number."""
    size, steps, window = onward.shape[1], lattice.steps, lattice.window
    tail, bucket, memory = start, 0, 0
    for count in range(len(arcs)):
        while lattice.waiting and onward[bucket + 1, tail, memory] >= onward[bucket, tail, memory] > -np.inf:
            bucket += 1
        best, choice = -np.inf, (0, 0, 0)
        for head in range(size):
            kept = np.int64(lattice.carried[tail, head, memory])
            for arc in range(first[tail * size + head], first[tail * size + head + 1]):
                for at in range(bucket + steps[arc], min(bucket + steps[arc] + 1, window[head, 1]) + 1):
                    value = gains[at, head] + onward[at, head, kept] - tolls[arc]
                    if kept >= 0 and value > best:
                        best, choice, arcs[count] = value, (head, at, int(kept)), arc
        if best == -np.inf:
            return count
        tail, bucket, memory = choice
    return len(arcs)
