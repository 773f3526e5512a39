"""The placement problem, and the quality of a plan.

Measurement points are cells times levels, numbered ``cell * levels + level``. Sites are the radars
followed by the farms, and a plan is one flag per site.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from geo_radar.tools.siting.solver.kernels import summed_performance
from geo_radar.tools.siting.solver.rules import Rows, Rule
from geo_radar.tools.siting.solver.tiles import split_into_tiles

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Indices = NDArray[np.intp]

ROUNDING = 1e-9  # qualities closer than this are equal


@dataclass(frozen=True)
class Performance:
    """Varho's matrix P, as arrays of cells by radars.

    Over a cell a radar performs equally at all the levels that it sees, from ``first`` to before
    ``stop``. Storing that once makes the matrix, and each pass over it, some ten times smaller.
    """

    value: NDArray[np.float32]
    first: NDArray[np.uint8]
    stop: NDArray[np.uint8]

    @property
    def arrays(self) -> tuple[NDArray[np.float32], NDArray[np.uint8], NDArray[np.uint8]]:
        return self.value, self.first, self.stop

    def of(self, radar: Indices, points: Indices, levels: int) -> Floats:
        """Return the performance of each radar at the point that stands beside it."""
        cell, level = np.divmod(points, levels)
        seen = (self.first[cell, radar] <= level) & (level < self.stop[cell, radar])
        return np.where(seen, self.value[cell, radar], 0).astype(float)


@dataclass(frozen=True)
class Losses:
    """Varho's matrix A: the performance that each radar-farm pair loses at each point."""

    radar: Indices  # in rising order
    farm: Indices  # as a site number
    amount: sparse.csr_array  # pairs by points

    def summed(self, pairs: Flags, by: Indices, count: int) -> sparse.csr_array:
        """Return the losses of some pairs, added up into the row that ``by`` names for each pair."""
        picked = np.flatnonzero(pairs)
        entries = (np.ones(len(picked)), (by[picked], np.arange(len(picked))))
        return sparse.csr_array(entries, shape=(count, len(picked))) @ self.amount[picked]


@dataclass(frozen=True)
class Zones:
    """Where quality is measured. A zone's quality is the sum over its points of ``share`` times s."""

    of_cell: Indices
    position: Floats  # cells by 2, in any planar unit; it only serves to group neighbours
    share: Floats  # cells by levels; sums to 1 in each zone
    weight: Floats  # sums to 1
    minimum: Floats  # the least quality that a plan must give each zone
    names: tuple[str, ...]

    @cached_property
    def tile(self) -> Indices:
        """Each cell's tile. A tile lies in one zone."""
        importance = np.maximum(self.weight, (self.minimum > 0) / len(self.weight))
        # The root keeps light but wide zones from staying in one piece.
        mass = np.sqrt(self.share.sum(axis=1) * importance[self.of_cell])
        return split_into_tiles(self.of_cell, self.position, mass)

    @cached_property
    def of_tile(self) -> Indices:
        return self.of_cell[np.unique(self.tile, return_index=True)[1]]


@dataclass(frozen=True)
class Problem:
    """Choose the sites that give the highest weighted quality, within the rules.

    With ``other_weightings`` or ``one_fails``, a plan's quality is that of its worst case. Minimum qualities
    are always those of the whole plan.
    """

    performance: Performance
    losses: Losses
    zones: Zones
    built: Flags  # sites that are in every plan
    rules: tuple[Rule, ...] = ()
    other_weightings: Floats | None = None  # weightings by zones
    one_fails: bool = False  # whether any one radar may be out of service

    @property
    def radar_count(self) -> int:
        return self.performance.value.shape[1]

    @property
    def site_count(self) -> int:
        return len(self.built)

    @property
    def levels(self) -> int:
        return self.zones.share.shape[1]

    @cached_property
    def is_radar(self) -> Flags:
        return np.arange(self.site_count) < self.radar_count

    @cached_property
    def weights(self) -> Floats:
        """Each point's weight (equation 15), as cells by levels."""
        return self.zones.share * self.zones.weight[self.zones.of_cell, None]

    @cached_property
    def weightings(self) -> Floats:
        """The zones' own weights, and then the other weightings."""
        return np.vstack(
            [self.zones.weight, *(() if self.other_weightings is None else self.other_weightings)]
        )

    @property
    def has_cases(self) -> bool:
        """Whether the quality is the worst of several."""
        return self.one_fails or len(self.weightings) > 1

    @cached_property
    def ceiling(self) -> float:
        """The quality of all radars together, without farms or failures. No plan exceeds it."""
        return self.worst_weighted(self.by_zone(self.raw(self.is_radar)))

    @cached_property
    def in_view(self) -> Flags:
        """The points that some radar site sees."""
        return self.raw(self.is_radar) > 0

    @cached_property
    def rows(self) -> Rows:
        return Rows.stacked([rule.rows for rule in self.rules], self.site_count)

    def raw(self, plan: Flags) -> Floats:
        """Return the performance less the losses at each point, before clipping (equation 13)."""
        radars = np.flatnonzero(plan[: self.radar_count])
        total = summed_performance(*self.performance.arrays, radars, self.levels)
        active = np.flatnonzero(plan[self.losses.radar] & plan[self.losses.farm])
        if len(active):
            total -= self.losses.amount[active].sum(axis=0).reshape(total.shape)
        return total

    def by_zone(self, raw: Floats) -> Floats:
        """Return each zone's quality, with the points clipped to between 0 and 1 (equation 14)."""
        by_cell = np.einsum("cl,cl->c", self.zones.share, raw.clip(0, 1))
        return np.bincount(self.zones.of_cell, by_cell, len(self.zones.weight)).astype(float)

    def worst_weighted(self, by_zone: Floats) -> float:
        return float((self.weightings @ by_zone).min())

    def failures(self, plan: Flags) -> Indices:
        """Return the radars whose failure a plan is judged by."""
        return np.flatnonzero(plan & self.is_radar & self.one_fails)

    def cases(self, plan: Flags) -> Iterator[tuple[Flags, Floats]]:
        """Yield the whole plan and what each failure leaves of it, with their raw values."""
        raw, sites = self.raw(plan), np.arange(len(plan))
        yield plan, raw
        for radar in self.failures(plan):
            yield plan & (sites != radar), raw - self.raw((plan & ~self.is_radar) | (sites == radar))

    def quality(self, plan: Flags) -> float:
        return min(self.worst_weighted(self.by_zone(raw)) for _, raw in self.cases(plan))

    def allows(self, plan: Flags) -> bool:
        """Whether a plan meets every rule and every minimum quality."""
        if (self.built & ~plan).any() or self.rows.broken(plan).any():
            return False
        minimum = self.zones.minimum
        return not minimum.any() or bool((self.by_zone(self.raw(plan)) >= minimum - ROUNDING).all())

    def flattened(self) -> Problem:
        """Return the 2D form, which averages over the levels before it clips (equations 17 and 18)."""
        share = self.zones.share
        cells, levels = share.shape
        of_cell = share.sum(axis=1, keepdims=True)
        of_level = np.divide(share, of_cell, out=np.zeros_like(share), where=of_cell > 0)
        below = np.pad(of_level.cumsum(axis=1), ((0, 0), (1, 0)))
        value, first, stop = self.performance.arrays
        flat, each = np.empty_like(value), np.arange(cells)
        for radar in range(self.radar_count):
            flat[:, radar] = value[:, radar] * (below[each, stop[:, radar]] - below[each, first[:, radar]])
        points = np.arange(cells * levels)
        averager = sparse.csr_array((of_level.ravel(), (points, points // levels)))
        return replace(
            self,
            performance=Performance(flat, np.zeros_like(first), np.ones_like(stop)),
            losses=replace(self.losses, amount=self.losses.amount @ averager),
            zones=replace(self.zones, share=of_cell),
        )
