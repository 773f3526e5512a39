"""Linear constraints on which sites are built."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

SLACK = 1e-9
DUST = 1e-9


@dataclass(frozen=True)
class Rows:
    """The constraints ``low <= matrix @ x <= high``."""

    matrix: sparse.csr_array
    low: NDArray[np.float64]
    high: NDArray[np.float64]

    def __len__(self) -> int:
        return len(self.low)

    @classmethod
    def stacked(cls, parts: Sequence[Rows], width: int) -> Rows:
        """Join rows into one block of ``width`` columns. Narrower parts get zeros on the right."""
        blocks = [sparse.csr_array((0, width))]
        for part in parts:
            block = part.matrix
            blocks.append(sparse.csr_array((block.data, block.indices, block.indptr), (len(part), width)))
        return cls(
            sparse.vstack(blocks, format="csr"),
            np.concatenate([np.empty(0), *(part.low for part in parts)]),
            np.concatenate([np.empty(0), *(part.high for part in parts)]),
        )

    @classmethod
    def at_most(cls, matrix: ArrayLike, high: ArrayLike) -> Rows:
        limits = np.asarray(high, dtype=float)
        return cls(sparse.csr_array(matrix, dtype=float), np.full(len(limits), -np.inf), limits)

    def where(self, kept: NDArray[np.bool_]) -> Rows:
        return Rows(self.matrix[np.flatnonzero(kept)], self.low[kept], self.high[kept])

    def without_dust(self) -> Rows:
        """Drop the entries that are so small that they upset a solver. Any x in 0..1 that met a row still does."""
        matrix = self.matrix.copy()
        dust = np.abs(matrix.data) < DUST
        row = np.repeat(np.arange(len(self)), np.diff(matrix.indptr))[dust]
        dropped = np.bincount(row, np.abs(matrix.data[dust]), len(self))
        matrix.data[dust] = 0
        matrix.eliminate_zeros()
        return Rows(matrix, self.low - dropped, self.high + dropped)

    def touching(self, columns: NDArray[np.bool_]) -> NDArray[np.bool_]:
        return abs(self.matrix) @ columns.astype(float) > 0

    def broken(self, x: NDArray, slack: float = SLACK) -> NDArray[np.bool_]:
        activity = self.matrix @ x.astype(float)
        return (activity < self.low - slack) | (activity > self.high + slack)

    def required(self) -> NDArray[np.bool_]:
        """Return the sites that a row cannot do without, as when a count takes all that are offered."""
        entries = self.matrix.tocoo()
        most = self.matrix.maximum(0).sum(axis=1)
        needed = (entries.data > 0) & (most[entries.row] - entries.data < self.low[entries.row] - SLACK)
        return np.bincount(entries.col[needed], minlength=self.matrix.shape[1]) > 0

    def mended_by_adding(self, plan: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """Return, for each site, whether the plan meets every row once that site is added."""
        entries, broken = self.matrix.tocoo(), self.broken(plan)
        after = (self.matrix @ plan.astype(float))[entries.row] + entries.data
        breaks = (after < self.low[entries.row] - SLACK) | (after > self.high[entries.row] + SLACK)
        change = np.bincount(entries.col, breaks.astype(int) - broken[entries.row], len(plan))
        return ~plan & (broken.sum() + change == 0)


@dataclass(frozen=True)
class Rule:
    """One constraint as the planner sees it. ``name`` stands in the message when rules conflict."""

    name: str
    rows: Rows


def total(name: str, amounts: ArrayLike, low: float = -np.inf, high: float = np.inf) -> Rule:
    """Bound the sum of an amount per site over the plan: a count, a cost or a capacity."""
    row = np.asarray(amounts, dtype=float)
    # Costs come in any unit, and the solvers' tolerances are absolute.
    scale = 2.0 ** np.floor(np.log2(np.abs(row).max())) if row.any() else 1.0
    return Rule(name, Rows(sparse.csr_array(row[None] / scale), np.r_[low] / scale, np.r_[high] / scale))


def cliques(pairs: Sequence[Sequence[int]]) -> list[list[int]]:
    """Cover pairs of rival sites by groups in which all are rivals.

    One row for such a group bounds fractional plans far better than a row for each of its pairs.
    """
    rivals: dict[int, set[int]] = defaultdict(set)
    for one, other in pairs:
        rivals[one].add(other)
        rivals[other].add(one)
    uncovered = {site: set(others) for site, others in rivals.items()}
    groups = []
    for one, other in pairs:
        if other in uncovered[one]:
            group, common = [one, other], rivals[one] & rivals[other]
            while common:
                group.append(min(common & uncovered[group[-1]] or common))
                common &= rivals[group[-1]]
            for site in group:
                uncovered[site].difference_update(group)
            groups.append(group)
    return groups


def at_most_one(name: str, groups: Sequence[Sequence[int]], site_count: int) -> Rule:
    """Allow at most one site of each group: a pair that is too close, or alternatives for one place."""
    sizes = [len(group) for group in groups]
    sites = np.array([site for group in groups for site in group], dtype=int)
    entries = (np.ones(len(sites)), (np.repeat(np.arange(len(groups)), sizes), sites))
    matrix = sparse.csr_array(entries, shape=(len(groups), site_count))
    return Rule(name, Rows.at_most(matrix, np.ones(len(groups))))
