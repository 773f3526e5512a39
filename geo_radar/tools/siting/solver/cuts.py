"""Linear upper bounds on the quality of map tiles, valid for every plan."""

import itertools

import numpy as np
from scipy import sparse

from geo_radar.tools.siting.solver.kernels import tile_cuts
from geo_radar.tools.siting.solver.overdrafts import overdraft_charges, subtract_overdrafts
from geo_radar.tools.siting.solver.problem import Flags, Floats, Indices, Problem


class Cutter:
    """Makes one cut per tile. A cut per point would be tighter, and the programs a thousandfold larger."""

    def __init__(self, problem: Problem, rounding: bool) -> None:
        self.problem, self.rounding = problem, rounding
        zones = problem.zones
        self.tile, self.zone, self.count = zones.tile, zones.of_tile, len(zones.of_tile)
        self.size = np.bincount(self.tile, zones.share.sum(axis=1))  # each tile's share of its zone
        self.share = zones.share / np.maximum(self.size, 1e-300)[self.tile, None]
        self.weightings = problem.weightings[:, self.zone] * self.size  # as weightings by tiles
        self.signed, self.harm = _softened_losses(problem)
        starts, radars, left = self.signed
        self.impaired = starts, radars, left.clip(0)
        self.overdrawn = np.unique(np.searchsorted(starts, np.flatnonzero(left < 0), "right") - 1)

    def at(self, x: Floats, lower: Flags, upper: Flags, tiles: Flags | None = None) -> tuple[Floats, Floats]:
        """Return ``constant`` and ``slope``, so that a tile's mean quality is at most constant + slope @ plan.

        That holds for all plans within ``upper``. It is tightest at ``x``, which may be fractional.
        With ``tiles``, the cuts of the other tiles are void.
        """
        problem, losses = self.problem, self.problem.losses
        radars = np.flatnonzero(upper & problem.is_radar)
        radars = radars[np.argsort(-x[radars], kind="stable")]
        # A pair is active to a degree of at least r + f - 1 (equation 24), and exactly so if either is fixed.
        both = x[losses.radar] + x[losses.farm] - 1
        pairs = np.flatnonzero(
            upper[losses.radar] & ((both > 1e-7) | lower[losses.radar] | lower[losses.farm])
        )
        pairs = pairs[(upper & ~problem.built)[losses.farm[pairs]]]
        harm = self.harm[pairs]
        loss = (both[pairs] @ harm).reshape(self.share.shape)
        # Softened losses count on all that a radar has left, so a point is charged for them or for overdrafts.
        overdrawn = self.overdrawn[~np.isin(self.overdrawn, harm.indices, kind="table")]
        sources, used = (problem.performance.arrays, self.signed), radars[x[radars] > 1e-7]
        charges = overdraft_charges(*sources, overdrawn, problem.levels, used, x)
        loss.flat[overdrawn] = charges
        constant, slope = np.zeros(self.count), np.zeros((self.count, problem.site_count))
        unclipped = np.zeros(self.share.shape, bool)
        cells = np.arange(len(self.tile)) if tiles is None else np.flatnonzero(tiles[self.tile])
        arrays = (*problem.performance.arrays, self.share, self.tile, cells, self.impaired)
        tile_cuts(*arrays, radars, x, loss, self.rounding, constant, slope, unclipped)
        charged = overdrawn[(charges > 0) & unclipped.flat[overdrawn]]
        subtract_overdrafts(*sources, charged, radars, used, x, (self.share, self.tile), constant, slope)
        pair, point = np.repeat(pairs, np.diff(harm.indptr)), harm.indices
        amount = harm.data * self.share.ravel()[point] * unclipped.ravel()[point]
        tile = self.tile[point // problem.levels]
        for site in (losses.radar[pair], losses.farm[pair]):
            slope -= np.bincount(tile * problem.site_count + site, amount, slope.size).reshape(slope.shape)
        return constant + np.bincount(tile, amount, self.count), slope


def _softened_losses(problem: Problem) -> tuple[tuple[Indices, Indices, Floats], sparse.csr_array]:
    """Return what built farms leave of each radar, which may be negative, and the other farms' losses.

    The losses are scaled down wherever all farms together could take more than a radar has left.
    No raw value can then be negative, so clipping at 0 drops out, and the quality is a concave function
    that is nowhere below the true one.
    """
    losses, amount = problem.losses, problem.losses.amount
    is_built = np.repeat(problem.built[losses.farm], np.diff(amount.indptr))
    softened, impaired = amount.data * ~is_built, [(np.empty(0, np.intp), np.empty(0, np.intp), np.empty(0))]
    edges = amount.indptr[np.searchsorted(losses.radar, np.arange(problem.radar_count + 1))]
    for radar, (start, stop) in enumerate(itertools.pairwise(edges)):
        points, place = np.unique(amount.indices[start:stop], return_inverse=True)
        taken = np.bincount(place, amount.data[start:stop] * is_built[start:stop])
        radars = np.full(len(points), radar)
        left = problem.performance.of(radars, points, problem.levels) - taken
        impaired.append((points[taken > 0], radars[taken > 0], left[taken > 0]))
        worst = np.bincount(place, softened[start:stop])
        softened[start:stop] *= np.minimum(1, left.clip(0) / np.maximum(worst, 1e-300))[place]
    points, radars, left = map(np.concatenate, zip(*impaired, strict=True))
    order = np.argsort(points, kind="stable")
    starts = np.searchsorted(points[order], np.arange(amount.shape[1] + 1))
    harm = sparse.csr_array((softened, amount.indices, amount.indptr), amount.shape)
    return (starts, radars[order], left[order]), harm
