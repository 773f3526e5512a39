"""A lower bound on the exposure of every path of at most some length between two points.

Such a path stays within an ellipse, and crosses every circle round each end that is smaller than the distance to
the other. On each, it is at least as exposed as the least exposed place of the circle within the ellipse.
"""

import math

import numpy as np

from geo_radar.runtime.jit import kernel

_HALF_DIAGONAL = math.sqrt(0.5)


def least_within(least: np.ndarray, ends: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """Return the bound for each of some rising ``lengths``, of which the last is infinite. All are in cells.

    ``least`` is the least exposure per unit of length in each cell: infinite if the cell is closed, and 0 along the
    edges if paths may leave. ``ends`` are two fractional rows and columns. Where no path fits, the bound is infinite.
    """
    rings = int(math.dist(*ends))
    lowest = np.full((2, rings + 1, len(lengths)), np.inf)
    _lowest_on_rings(least, ends, lengths, lowest)
    outward = np.minimum.accumulate(lowest[:, :rings], axis=2).cumsum(1)
    first, second = np.pad(outward, ((0, 0), (1, 0), (0, 0)))
    # The two sets of circles must not overlap. Any split between them is valid.
    return (first + second[::-1]).max(0)


@kernel
def _lowest_on_rings(least: np.ndarray, ends: np.ndarray, lengths: np.ndarray, lowest: np.ndarray) -> None:
    """Fill ``lowest[end, ring, length]`` from the cells that touch the ring, and first fit that length's ellipse."""
    rings = lowest.shape[1] - 1
    top, bottom = min(ends[0, 0], ends[1, 0]) - rings - 1, max(ends[0, 0], ends[1, 0]) + rings + 2
    left, right = min(ends[0, 1], ends[1, 1]) - rings - 1, max(ends[0, 1], ends[1, 1]) + rings + 2
    for row in range(max(int(top), 0), min(int(bottom) + 1, least.shape[0])):
        step = 0
        for column in range(max(int(left), 0), min(int(right) + 1, least.shape[1])):
            y0, x0, y1, x1 = row - ends[0, 0], column - ends[0, 1], row - ends[1, 0], column - ends[1, 1]
            first, second = math.sqrt(y0 * y0 + x0 * x0) + 1e-12, math.sqrt(y1 * y1 + x1 * x1) + 1e-12
            # The sum of the two distances is convex, so its tangent plane lies below it all over the cell.
            via = first + second - (abs(y0 / first + y1 / second) + abs(x0 / first + x1 / second)) / 2
            while step and via <= lengths[step - 1]:
                step -= 1
            while via > lengths[step]:
                step += 1
            for end in range(2):
                away = second if end else first
                for ring in range(
                    max(int(away - _HALF_DIAGONAL), 0), min(int(away + _HALF_DIAGONAL) + 1, rings)
                ):
                    lowest[end, ring, step] = min(lowest[end, ring, step], least[row, column])
