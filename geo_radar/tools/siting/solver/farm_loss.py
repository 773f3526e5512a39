"""What the farms take from a plan whose radars are settled."""

from collections.abc import Iterable

import numpy as np
from scipy import sparse

from geo_radar.tools.siting.solver.problem import Flags, Floats, Problem


class FarmLoss:
    """The loss of each tile, in its zone's quality, as a function of the farms that are ``free``.

    Each case of the plan (see ``Problem.cases``) has tiles and zones of its own, and the whole plan's come first.
    ``weight`` and ``clear`` are the tiles' weights and the quality without those farms, in the case and under the
    weighting where that is lowest. ``other_weights`` and ``other_clear`` hold them for the rest.
    """

    def __init__(self, problem: Problem, cases: Iterable[tuple[Flags, Floats]], free: Flags) -> None:
        harms, raws, by_tiles, by_zones = zip(
            *(_at_risk(problem, *case, free) for case in cases), strict=True
        )
        self.harm, self.raw = sparse.vstack(harms, format="csr"), np.concatenate(raws)
        by_tile = sparse.csr_array(sparse.block_diag(by_tiles))
        tiles, zones = np.flatnonzero(np.diff(by_tile.indptr)), problem.zones
        case, tile = np.divmod(tiles, len(zones.of_tile))
        self.by_tile, self.zone = by_tile[tiles], case * len(zones.weight) + zones.of_tile[tile]
        in_case = case == np.arange(len(raws))[:, None, None]
        weights = np.concatenate(in_case * problem.weightings[:, zones.of_tile[tile]])
        clear = (np.array(by_zones) @ problem.weightings.T).ravel()
        others = np.arange(len(clear)) != clear.argmin()
        self.weight, self.clear = weights[clear.argmin()], float(clear.min())
        self.other_weights, self.other_clear = weights[others], clear[others]
        alone = _like(self.harm, self._lost(np.repeat(self.raw, np.diff(self.harm.indptr)), self.harm.data))
        self.cost_alone = self.weight @ (self.by_tile @ alone)

    def exact(self, plans: Flags) -> Floats:
        """Return the loss under each of some plans, as plans by tiles."""
        batches = np.array_split(plans, 1 + len(plans) * len(self.raw) // 10**6)
        lost = (self._lost(self.raw[:, None], self.harm @ batch.T.astype(float)) for batch in batches)
        return np.vstack([(self.by_tile @ part).T for part in lost])

    def total(self, by_tile: Floats) -> Floats:
        """Return how far each of some plans falls below ``clear`` in its worst case."""
        others = by_tile @ self.other_weights.T - (self.other_clear - self.clear)
        return np.maximum(by_tile @ self.weight, others.max(axis=1, initial=0.0))

    def cuts(self, x: Floats) -> tuple[sparse.csr_array, Floats]:
        """Return ``slope`` and ``spare``, so that each tile loses at least slope @ plan - spare.

        That is exact at ``x`` if it is whole. A point cannot lose more than it has, so the farms are charged
        in turn, the most built first, until nothing is left: a bound that holds in any order. What the point
        has above 1 is free, and is granted either once or to every farm, whichever bounds better.
        """
        order = np.lexsort((self.cost_alone, -x))
        harm = self.harm[:, order].sorted_indices()
        spare, counts = (self.raw - 1).clip(0), np.diff(harm.indptr)
        once = _charged(harm, harm.data, self.raw)
        each = _charged(harm, (harm.data - np.repeat(spare, counts)).clip(0), self.raw - spare)
        together = once @ x[order] - spare > each @ x[order] + 1e-12
        charged = _like(harm, np.where(np.repeat(together, counts), once.data, each.data))
        return (self.by_tile @ charged)[:, order.argsort()], self.by_tile @ (spare * together)

    @staticmethod
    def _lost(raw: Floats, taken: Floats) -> Floats:
        return raw.clip(0, 1) - (raw - taken).clip(0, 1)


def _at_risk(
    problem: Problem, base: Flags, raw: Floats, free: Flags
) -> tuple[sparse.csr_array, Floats, sparse.csr_array, Floats]:
    """Return the losses by farm, raw values and shares by tile of the points that can lose; and the zones' quality."""
    losses, zones = problem.losses, problem.zones
    harm = losses.summed(base[losses.radar] & free[losses.farm], losses.farm, problem.site_count).T.tocsr()
    values, share, worst = raw.ravel(), zones.share.ravel(), harm.sum(axis=1)
    points = np.flatnonzero((worst > 0) & (values > 0) & (values - worst < 1) & (share > 0))
    entries = (share[points], (zones.tile[points // problem.levels], np.arange(len(points))))
    by_tile = sparse.csr_array(entries, shape=(len(zones.of_tile), len(points)))
    return harm[points], values[points], by_tile, problem.by_zone(raw)


def _charged(harm: sparse.csr_array, amounts: Floats, limits: Floats) -> sparse.csr_array:
    """Cut the amounts in each row off where they add up to its limit."""
    sums, counts = np.r_[0, amounts.cumsum()], np.diff(harm.indptr)
    left = np.repeat(limits + sums[harm.indptr[:-1]], counts) - sums[:-1]
    return _like(harm, left.clip(0, amounts))


def _like(matrix: sparse.csr_array, data: Floats) -> sparse.csr_array:
    return sparse.csr_array((data, matrix.indices, matrix.indptr), matrix.shape)
