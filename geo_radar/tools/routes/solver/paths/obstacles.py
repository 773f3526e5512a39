"""What a straight segment may not touch: fences, and terrain that is too high or unknown."""

import math
from typing import NamedTuple

import numpy as np

from geo_radar.runtime.jit import kernel

_FAR = 1e30


class Relief(NamedTuple):
    """Bilinear terrain on cells of its own, tied to the plane by a lattice of fractional rows and columns.

    ``frame`` is the lattice's west, south and step; the highest ground that may be overflown; and the least
    row and column and the greatest row and column that may be. ``high_sums`` counts the heights that are
    higher than that, or NaN, above and to the left.
    """

    heights: np.ndarray
    high_sums: np.ndarray
    cells: np.ndarray
    frame: np.ndarray


def relief(heights: np.ndarray, cells: np.ndarray, frame: np.ndarray) -> Relief:
    sums = np.zeros((heights.shape[0] + 1, heights.shape[1] + 1), np.int32)
    np.cumsum(~(heights <= frame[3]), 0, out=sums[1:, 1:])
    np.cumsum(sums, 1, out=sums)
    return Relief(np.ascontiguousarray(heights, np.float32), sums, np.ascontiguousarray(cells), frame)


NO_RELIEF = relief(np.zeros((0, 0)), np.zeros((0, 0, 2)), np.zeros(8))


def fence_tree(edges: np.ndarray) -> np.ndarray:
    """Index edges (x, y, x, y) as a heap of boxes. The second half holds the edges themselves."""
    leaves = 1 << max(len(edges) - 1, 1).bit_length()
    tree = np.full((2 * leaves, 4), np.nan)
    tree[leaves : leaves + len(edges)] = edges
    low, high = np.fmin(tree[leaves:, :2], tree[leaves:, 2:]), np.fmax(tree[leaves:, :2], tree[leaves:, 2:])
    while (leaves := leaves // 2) > 0:
        low, high = np.fmin(low[::2], low[1::2]), np.fmax(high[::2], high[1::2])
        tree[leaves : 2 * leaves] = np.hstack([low, high])
    return tree


@kernel
def mark_fenced(tree: np.ndarray, segments: np.ndarray, costs: np.ndarray) -> None:
    """Make the costs of the segments that touch a fence infinite."""
    leaves = len(tree) // 2
    for index in range(len(segments)):
        x0, y0, x1, y1 = segments[index, 0], segments[index, 1], segments[index, 2], segments[index, 3]
        west, south, east, north = min(x0, x1), min(y0, y1), max(x0, x1), max(y0, y1)
        node = 1
        while node:
            a, b, c, d = tree[node, 0], tree[node, 1], tree[node, 2], tree[node, 3]
            if min(a, c) <= east and max(a, c) >= west and min(b, d) <= north and max(b, d) >= south:
                if node < leaves:
                    node *= 2
                    continue
                ends = ((x1 - x0) * (b - y0) - (y1 - y0) * (a - x0)) * (
                    (x1 - x0) * (d - y0) - (y1 - y0) * (c - x0)
                )
                own = ((c - a) * (y0 - b) - (d - b) * (x0 - a)) * ((c - a) * (y1 - b) - (d - b) * (x1 - a))
                if ends <= 0 and own <= 0:
                    costs[index, 0] = costs[index, 1] = np.inf
                    break
            while node & 1:
                node >>= 1
            node += node > 0


@kernel
def _too_high(heights: np.ndarray, ceiling: float, r0: float, c0: float, r1: float, c1: float) -> bool:
    """Visit each cell that a segment crosses. Within one, the ground along it is a parabola."""
    down, across = r1 - r0, c1 - c0
    row_step, column_step = 1 / max(abs(down), 1 / _FAR), 1 / max(abs(across), 1 / _FAR)
    next_row = (1 - r0 % 1 if down >= 0 else r0 % 1) * row_step
    next_column = (1 - c0 % 1 if across >= 0 else c0 % 1) * column_step
    start = 0.0
    while start < 1:
        stop = min(next_row, next_column, 1.0)
        row, column = int(r0 + down * (start + stop) / 2), int(c0 + across * (start + stop) / 2)
        base = float(heights[row, column])
        by_row, by_column = heights[row + 1, column] - base, heights[row, column + 1] - base
        twist = heights[row + 1, column + 1] - base - by_row - by_column
        u, v = r0 + down * start - row, c0 + across * start - column
        rise, bend = (
            by_row * down + by_column * across + twist * (u * across + v * down),
            twist * down * across,
        )
        span = stop - start
        peak = min(max(-rise / (2 * bend), 0.0), span) if bend < 0 else span
        ground = base + by_row * u + by_column * v + twist * u * v
        if not (ground <= ceiling and ground + (rise + bend * peak) * peak <= ceiling):
            return True
        if next_row <= stop:
            next_row += row_step
        if next_column <= stop:
            next_column += column_step
        start = stop
    return False


@kernel
def _cell_at(cells: np.ndarray, u: float, v: float) -> tuple[float, float]:
    i, j = min(max(int(v), 0), cells.shape[0] - 2), min(max(int(u), 0), cells.shape[1] - 2)
    u, v = u - j, v - i
    a, b, c, d = (1 - u) * (1 - v), u * (1 - v), (1 - u) * v, u * v
    return (
        a * cells[i, j, 0] + b * cells[i, j + 1, 0] + c * cells[i + 1, j, 0] + d * cells[i + 1, j + 1, 0],
        a * cells[i, j, 1] + b * cells[i, j + 1, 1] + c * cells[i + 1, j, 1] + d * cells[i + 1, j + 1, 1],
    )


@kernel
def _any_high(sums: np.ndarray, top: float, left: float, bottom: float, right: float) -> bool:
    r0, c0, r1, c1 = int(top), int(left), int(bottom) + 2, int(right) + 2
    return sums[r1, c1] - sums[r0, c1] - sums[r1, c0] + sums[r0, c0] > 0


@kernel
def mark_grounded(terrain: Relief, segments: np.ndarray, costs: np.ndarray) -> None:
    """Make the costs of the segments that pass over high or unknown ground infinite."""
    heights, sums, cells, frame = terrain
    for index in range(len(segments) if heights.size else 0):
        x, y = (segments[index, 0] - frame[0]) / frame[2], (segments[index, 1] - frame[1]) / frame[2]
        dx = (segments[index, 2] - segments[index, 0]) / frame[2]
        dy = (segments[index, 3] - segments[index, 1]) / frame[2]
        pieces = int(math.sqrt(dx * dx + dy * dy)) + 1
        r0, c0 = _cell_at(cells, x, y)
        if pieces > 2:  # most segments are far from trouble, even allowing for their bend among the cells
            (r1, c1), (r, c) = _cell_at(cells, x + dx, y + dy), _cell_at(cells, x + dx / 2, y + dy / 2)
            pad = 1 + abs(r0 + r1 - 2 * r) + abs(c0 + c1 - 2 * c)
            top, left, bottom, right = (
                min(r0, r1) - pad,
                min(c0, c1) - pad,
                max(r0, r1) + pad,
                max(c0, c1) + pad,
            )
            inside = top >= frame[4] and left >= frame[5] and bottom <= frame[6] and right <= frame[7]
            if inside and not _any_high(sums, top, left, bottom, right):
                continue
        for piece in range(1, pieces + 1):
            r1, c1 = _cell_at(cells, x + dx * piece / pieces, y + dy * piece / pieces)
            top, left, bottom, right = min(r0, r1), min(c0, c1), max(r0, r1), max(c0, c1)
            inside = top >= frame[4] and left >= frame[5] and bottom <= frame[6] and right <= frame[7]
            if not (inside and math.isfinite(r1 + c1)) or (
                _any_high(sums, top, left, bottom, right) and _too_high(heights, frame[3], r0, c0, r1, c1)
            ):
                costs[index, 0] = costs[index, 1] = np.inf
                break
            r0, c0 = r1, c1
