"""What the farms take from a plan whose radars are settled."""

import numpy as np
from scipy import sparse

from geo_radar.tools.siting.solver.problem import Flags, Floats, Problem


class FarmLoss:
    """The loss of each tile, in its zone's quality, as a function of the farms that are ``free``."""

    def __init__(self, problem: Problem, base: Flags, free: Flags, raw: Floats) -> None:
        losses, zones = problem.losses, problem.zones
        pairs = base[losses.radar] & free[losses.farm]
        harm = losses.summed(pairs, losses.farm, problem.site_count).T.tocsr()
        raw, share, worst = raw.ravel(), zones.share.ravel(), harm.sum(axis=1)
        at_risk = np.flatnonzero((worst > 0) & (raw > 0) & (raw - worst < 1) & (share > 0))
        self.harm, self.raw = harm[at_risk], raw[at_risk]
        entries = (share[at_risk], (zones.tile[at_risk // problem.levels], np.arange(len(at_risk))))
        by_tile = sparse.csr_array(entries, shape=(len(zones.of_tile), len(at_risk)))
        tiles = np.flatnonzero(np.diff(by_tile.indptr))
        self.by_tile, self.zone = by_tile[tiles], zones.of_tile[tiles]
        self.weight = zones.weight[self.zone]
        alone = _like(self.harm, self._lost(np.repeat(self.raw, np.diff(self.harm.indptr)), self.harm.data))
        self.cost_alone = self.weight @ (self.by_tile @ alone)

    def exact(self, plans: Flags) -> Floats:
        """Return the loss under each of some plans, as plans by tiles."""
        batches = np.array_split(plans, 1 + len(plans) * len(self.raw) // 10**6)
        lost = (self._lost(self.raw[:, None], self.harm @ batch.T.astype(float)) for batch in batches)
        return np.vstack([(self.by_tile @ part).T for part in lost])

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


def _charged(harm: sparse.csr_array, amounts: Floats, limits: Floats) -> sparse.csr_array:
    """Cut the amounts in each row off where they add up to its limit."""
    sums, counts = np.r_[0, amounts.cumsum()], np.diff(harm.indptr)
    left = np.repeat(limits + sums[harm.indptr[:-1]], counts) - sums[:-1]
    return _like(harm, left.clip(0, amounts))


def _like(matrix: sparse.csr_array, data: Floats) -> sparse.csr_array:
    return sparse.csr_array((data, matrix.indices, matrix.indptr), matrix.shape)
