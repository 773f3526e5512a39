"""The plans to choose among: as many radars and as many farms as a first plan has, within the rules."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, combinations

import numpy as np
from scipy import sparse

from geo_radar.tools.siting.solver.problem import Flags
from geo_radar.tools.siting.solver.rules import SLACK, Rows

MOST_LISTED = 2_000_000
_MOST_FLAGS = 400_000_000
_BATCH = 20_000


@dataclass(frozen=True)
class Alternatives:
    """A plan is a flag for each site that is open to choice. ``start`` meets the rows."""

    is_radar: Flags
    start: Flags
    rows: Rows

    def combinations(self, kind: Flags | bool = True) -> int:
        """Count the ways to choose among the radars, the farms or both, before the rules."""
        kinds = (self.is_radar & kind, ~self.is_radar & kind)
        return math.prod(math.comb(int(own.sum()), int((own & self.start).sum())) for own in kinds)

    @cached_property
    def radar_sets(self) -> Flags | None:
        """Every choice of radars that the rules on radars alone allow; None if there are too many."""
        return self._choices(self.is_radar)

    def listed(self, most: int = MOST_LISTED) -> Flags | None:
        """Return every plan, with the farms changing fastest; None if there may be more than ``most``."""
        if not len(self._beyond_counts[0]) and self.combinations() > most:
            return None
        farms = self._choices(~self.is_radar)
        radars = None if farms is None else self.radar_sets
        if radars is None or farms is None or not self._fits(len(radars) * len(farms), most):
            return None
        plans = (radars[:, None] | farms).reshape(len(radars) * len(farms), len(self.start))
        mixed = self.rows.touching(self.is_radar) & self.rows.touching(~self.is_radar)
        return _within(self.rows.where(mixed), plans)

    def swaps(self, plan: Flags) -> np.ndarray:
        """Return the plan's neighbours, as rows of the site that leaves and the one that comes."""
        leaving, coming = np.flatnonzero(plan), np.flatnonzero(~plan)
        pairs = np.nonzero(self.is_radar[leaving, None] == self.is_radar[coming])
        swaps = np.column_stack([leaving[pairs[0]], coming[pairs[1]]])
        rows, by_site = self._beyond_counts
        if not len(rows) or not len(swaps):
            return swaps
        change = (by_site[swaps[:, 1]] - by_site[swaps[:, 0]]).tocoo()
        after = (rows.matrix @ plan.astype(float))[change.col] + change.data
        broken = (after < rows.low[change.col] - SLACK) | (after > rows.high[change.col] + SLACK)
        return np.delete(swaps, change.row[broken], axis=0)

    def drawn(self, rng: np.random.Generator) -> Flags:
        """Return a random plan. Where rules are tight, it is the end of a random walk from the start."""
        plan = self.start.copy()
        for _ in range(20):
            for kind in (self.is_radar, ~self.is_radar):
                plan[kind] = rng.permutation(plan[kind])
            if not self.rows.broken(plan).any():
                return plan
        plan = self.start
        for _ in range(2 * int(plan.sum()) + rng.integers(2)):
            if len(swaps := self.swaps(plan)):
                plan = swapped(plan, swaps[rng.integers(len(swaps), size=1)])[0]
        return plan

    @cached_property
    def _beyond_counts(self) -> tuple[Rows, sparse.csr_array]:
        """The rows that a swap can break, and their matrix by site."""
        matrix, uneven = self.rows.matrix, np.zeros(len(self.rows), bool)
        for kind in (self.is_radar, ~self.is_radar):
            if kind.any() and len(uneven):
                part = matrix[:, np.flatnonzero(kind)]
                uneven |= (part.max(axis=1).toarray() != part.min(axis=1).toarray()).ravel()
        rows = self.rows.where(uneven)
        return rows, rows.matrix.T.tocsr()

    def _fits(self, count: int, most: int) -> bool:
        return count <= most and count * len(self.start) <= _MOST_FLAGS

    def _choices(self, kind: Flags) -> Flags | None:
        count, size = self.combinations(kind), int((kind & self.start).sum())
        if not self._fits(count, MOST_LISTED):
            return None
        picks = chain.from_iterable(combinations(np.flatnonzero(kind).tolist(), size))
        plans = np.zeros((count, len(kind)), bool)
        np.put_along_axis(
            plans, np.fromiter(picks, np.int32, count * size).reshape(count, size), True, axis=1
        )
        rows = self._beyond_counts[0]
        return _within(rows.where(~rows.touching(~kind)), plans)


def swapped(plan: Flags, swaps: np.ndarray) -> Flags:
    """Return a plan for each swap."""
    plans = np.tile(plan, (len(swaps), 1))
    np.put_along_axis(plans, swaps, np.array([[False, True]]), axis=1)
    return plans


def _within(rows: Rows, plans: Flags) -> Flags:
    if not len(rows):
        return plans
    kept = []
    for part in np.array_split(plans, 1 + len(plans) // _BATCH):
        activity = (rows.matrix @ part.T.astype(float)).T
        kept.append(part[((activity >= rows.low - SLACK) & (activity <= rows.high + SLACK)).all(axis=1)])
    return np.concatenate(kept)
