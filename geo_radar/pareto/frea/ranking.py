"""Who survives and who mates: non-dominated sorting, preference ranking and epsilon-niching (section 3.2.2.1)."""

import moocore
import numpy as np

from geo_radar.pareto.frea.members import repeated
from geo_radar.runtime.jit import kernel


@kernel
def niche_leaders(points: np.ndarray, radius: float) -> np.ndarray:
    """Go down the rows, and mark each that is not within ``radius`` of one marked before it."""
    leads = np.ones(len(points), np.bool_)
    for row in range(len(points)):
        if leads[row]:
            for other in range(row + 1, len(points)):
                squared = 0.0
                for axis in range(points.shape[1]):
                    squared += (points[row, axis] - points[other, axis]) ** 2
                if squared < radius * radius:
                    leads[other] = False
    return leads


def distances(costs: np.ndarray, references: np.ndarray, span: np.ndarray) -> np.ndarray:
    """Return the normalised Euclidean distance of equation 3.2, by solution and reference point."""
    return np.sqrt((((costs[:, None] - references) / span) ** 2).sum(2))


def preference_ranks(away: np.ndarray, fronts: np.ndarray) -> np.ndarray:
    """Return each solution's best place, from 0, in the queues by distance to the reference points.

    Each front queues apart. Else the dominated solutions round a dominated point would use up its good places.
    """
    ranks, in_order = np.full(len(away), len(away)), np.sort(fronts)
    places = np.arange(len(away)) - np.searchsorted(in_order, in_order)
    for column in away.T:
        queue = np.lexsort((column, fronts))
        ranks[queue] = np.minimum(ranks[queue], places)
    return ranks


def best_first(
    costs: np.ndarray, archived: np.ndarray, references: np.ndarray, span: np.ndarray, radius: float
) -> np.ndarray:
    """Order solutions by front, then with the leaders of niches first, then by preference. Copies come last.

    The ``archived`` costs take part in the sorting into fronts, so what they dominate is never in the first.
    """
    fronts = moocore.pareto_rank(np.concatenate([costs, archived]))[: len(costs)]
    fronts = np.where(repeated(costs), fronts.max() + 1, fronts)
    order = np.lexsort((preference_ranks(distances(costs, references, span), fronts), fronts))
    crowded = ~niche_leaders(costs[order] / span, radius)
    return order[np.lexsort((crowded, fronts[order]))]


def tournament_winners(size: int, random: np.random.Generator) -> np.ndarray:
    """Return the mating pool of a population that stands best first. Each member plays twice (section 3.2.2.2)."""
    return np.concatenate([random.permutation(size), random.permutation(size)]).reshape(-1, 2).min(1)
