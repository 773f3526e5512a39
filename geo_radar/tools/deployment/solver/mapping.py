"""Kernels that put points inside convex parts.

Part k has the closed, anticlockwise ring ``vertices[starts[k]:starts[k + 1]]`` and a row of ``table``.
"""

import numpy as np

from geo_radar.runtime.jit import kernel

# Columns of the table: bounds, centroid, and the share of the way to it that keeps a point off the edge.
WEST, SOUTH, EAST, NORTH, CENTRE_X, CENTRE_Y, PULL = range(7)


@kernel
def map_unit_square(
    points: np.ndarray, parts: np.ndarray, vertices: np.ndarray, starts: np.ndarray, table: np.ndarray
) -> None:
    """Han et al.'s equation 9, in place: x runs across the part, and y along its chord at that x."""
    for at in range(len(points)):
        part = parts[at]
        row = table[part]
        x = min(row[WEST] + points[at, 0] * (row[EAST] - row[WEST]), row[EAST])
        low, high = np.inf, -np.inf
        for edge in range(starts[part], starts[part + 1] - 1):
            x0, x1 = vertices[edge, 0], vertices[edge + 1, 0]
            if x0 != x1 and min(x0, x1) <= x <= max(x0, x1):
                y = vertices[edge, 1] + (x - x0) / (x1 - x0) * (vertices[edge + 1, 1] - vertices[edge, 1])
                low, high = min(low, y), max(high, y)
        y = low + points[at, 1] * (high - low)
        points[at, 0] = x + row[PULL] * (row[CENTRE_X] - x)
        points[at, 1] = y + row[PULL] * (row[CENTRE_Y] - y)


@kernel
def move_onto_land(points: np.ndarray, vertices: np.ndarray, starts: np.ndarray, table: np.ndarray) -> None:
    """Move each point to the nearest point of any part."""
    for at in range(len(points)):
        x, y = points[at, 0], points[at, 1]
        least, best_x, best_y, best = np.inf, x, y, 0
        for part in range(len(table)):
            off_x = max(table[part, WEST] - x, x - table[part, EAST], 0.0)
            off_y = max(table[part, SOUTH] - y, y - table[part, NORTH], 0.0)
            if off_x * off_x + off_y * off_y >= least:
                continue
            inside = off_x == 0 and off_y == 0
            for edge in range(starts[part], starts[part + 1] - 1):
                x0, y0 = vertices[edge, 0], vertices[edge, 1]
                run, rise = vertices[edge + 1, 0] - x0, vertices[edge + 1, 1] - y0
                inside = inside and run * (y - y0) >= rise * (x - x0)
                share = ((x - x0) * run + (y - y0) * rise) / max(run * run + rise * rise, 1e-300)
                share = min(max(share, 0.0), 1.0)
                foot_x, foot_y = x0 + share * run, y0 + share * rise
                squared = (foot_x - x) ** 2 + (foot_y - y) ** 2
                if squared < least:
                    least, best_x, best_y, best = squared, foot_x, foot_y, part
            if inside:
                best_x, best_y, best = x, y, part
                break
        points[at, 0] = best_x + table[best, PULL] * (table[best, CENTRE_X] - best_x)
        points[at, 1] = best_y + table[best, PULL] * (table[best, CENTRE_Y] - best_y)
