"""Weights from ranks."""

import numpy as np
from numpy.typing import ArrayLike, NDArray


def centroid_weights(priorities: ArrayLike) -> NDArray[np.float64]:
    """Return weights that sum to 1 for priorities of which the lowest number is the most important.

    Rank q of n gets (1/q + ... + 1/n) / n, and equal priorities share the mean of their ranks' weights
    (Varho 2025, equation 8). Only the order of the priorities counts.

    >>> centroid_weights([2, 1, 2]).round(3).tolist()
    [0.194, 0.611, 0.194]
    """
    _, tie, tied = np.unique(np.asarray(priorities, dtype=float), return_inverse=True, return_counts=True)
    count = len(tie)
    by_rank = np.cumsum(1 / np.arange(count, 0, -1))[::-1] / count
    return (np.add.reduceat(by_rank, np.cumsum(tied) - tied) / tied)[tie]


def drawn_weights(weights: ArrayLike, count: int, seed: int, *, ranked: bool) -> NDArray[np.float64]:
    """Return ``count`` random weightings around ``weights``, one in each row.

    If the weights are ``ranked`` (centroid weights), the draws are uniform over all weightings in that
    order, with ties in any order. Otherwise each weight varies by about a third.
    """
    mean, rng = np.asarray(weights, dtype=float), np.random.default_rng(seed)
    if not ranked:
        drawn = mean * rng.gamma(9.0, size=(count, len(mean)))
        return drawn / drawn.sum(axis=1, keepdims=True)
    drawn = np.sort(rng.dirichlet(np.ones(len(mean)), count), axis=1)
    return np.array([row[np.lexsort((rng.random(len(mean)), mean)).argsort()] for row in drawn]).reshape(
        drawn.shape
    )


def extreme_weights(weights: ArrayLike) -> NDArray[np.float64]:
    """Return the corners of the set of weightings that keep the order of ``weights``, and its ties.

    Each spreads the weight evenly over the ranks from the first down to some rank.

    >>> extreme_weights([0.2, 0.6, 0.2]).round(2).tolist()
    [[0.0, 1.0, 0.0], [0.33, 0.33, 0.33]]
    """
    own = np.round(np.asarray(weights, dtype=float), 12)
    leading = own >= np.unique(own)[::-1, None]
    return leading / leading.sum(axis=1, keepdims=True)
