"""The quality upper bound: Hagnäs (2025), Algorithm 1 and equations 9 and 10.

Table 2 of the thesis comes down to conditions that a plan meets or not at a point: that it has a radar
whose coverage holds the point, and that it has such a radar without a farm whose adverse region holds
it. A simulated plan bounds another at a point if it meets every condition there that the other meets.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from geo_radar.tools.simulation.solver import kernels
from geo_radar.tools.siting.solver.problem import Flags, Floats

ALWAYS = -2  # in place of a radar: those that are in every plan
NEVER = -1  # in place of a farm: the condition is a coverage
UNIT = 2.0**-60  # values are whole multiples of this, so that sums do not depend on their order


@dataclass(frozen=True)
class Regions:
    """``points`` holds, for (radar, NEVER), its coverage, and for (radar, farm), their adverse region.

    ``ceiling`` is the most that each point can add to the quality. Points with the same conditions are
    merged, unless ``apart`` gives them different labels.
    """

    site_count: int
    ceiling: Floats
    points: Mapping[tuple[int, int], np.ndarray]
    apart: np.ndarray | None = None

    def groups(self) -> np.ndarray:
        """Number the points by their signature."""
        label = np.zeros(len(self.ceiling), np.int64) if self.apart is None else self.apart.astype(np.int64)
        unused = int(label.max()) + 1
        for points in self.points.values():
            split, part = np.unique(label[points], return_inverse=True)
            label[points], unused = unused + part, unused + len(split)
        return np.unique(label, return_inverse=True)[1]

    def exposure(self) -> sparse.csr_array:
        """Return the weight in each adverse region, as radars by farms. ALWAYS counts from the end."""
        table = sparse.dok_array((self.site_count + 2, self.site_count))
        for (radar, farm), points in self.points.items():
            if farm != NEVER:
                table[radar, farm] = self.ceiling[points].sum()
        return table.tocsr()


class Bound:
    """Upper bounds on the quality of any plan, from the simulations so far.

    The conditions of group g are ``radar[i]`` and ``farm[i]`` for i from ``starts[g]`` to ``starts[g + 1]``.
    ``values[g]`` lists the group's simulated values in rising order, and the bitset ``met_by[:, i]`` says
    which of them meet condition i. So the bound is the value at the first bit that survives some ANDs.
    """

    def __init__(self, regions: Regions) -> None:
        self.site_count, self._group = regions.site_count, regions.groups()
        self.group_count = int(self._group.max()) + 1
        own = [np.unique(self._group[points]) for points in regions.points.values()]
        group = np.concatenate([np.empty(0, np.int64), *own])
        sites = np.repeat(np.reshape(list(regions.points), (-1, 2)), [len(each) for each in own], axis=0)
        order = np.argsort(group, kind="stable")
        self.radar, self.farm = (sites[order].T % (self.site_count + 2)).astype(np.uint32, order="C")
        self.starts = np.searchsorted(group[order], np.arange(self.group_count + 1))
        touching = (np.ones(2 * len(group), bool), (np.r_[self.radar, self.farm], np.tile(group[order], 2)))
        by_site = sparse.csr_array(touching, shape=(self.site_count + 2, self.group_count))
        self._by_site = by_site.indptr.astype(np.int64), by_site.indices.astype(np.uint32)
        self.met_by = np.ones((1, len(group)), np.int64)
        self.values = np.pad(self._summed(regions.ceiling)[:, None], ((0, 0), (0, 3)))
        self.counts = np.ones(self.group_count, np.int64)
        self._built, self._by_group = (
            self.padded(np.zeros(self.site_count, bool)),
            np.full(self.group_count, -1),
        )
        self.version = 0
        # Where no radar looks, nothing is fulfilled.
        self._insert(np.zeros(self.site_count + 2, np.int8), np.zeros(self.group_count, np.int64))

    def padded(self, plan: Flags) -> np.ndarray:
        """Return a plan with the flags of ALWAYS and NEVER."""
        return np.r_[plan, True, False].astype(np.int8)

    def add(self, plan: Flags, values: Floats) -> None:
        """Take in a simulation: each point's part of the quality."""
        self._insert(self.padded(plan), self._summed(values))

    def of(self, plans: Flags, enough: float = 2.0) -> Floats:
        """Return the bounds of rows of plans, stopping after one that exceeds ``enough``.

        It is quickest where each plan is much like the one before.
        """
        rows = np.ascontiguousarray(plans).view(np.int8)
        tables = self.starts, self.radar, self.farm, self.met_by, self.values
        return UNIT * kernels.walk(
            rows, int(enough / UNIT), self._built, self._by_group, *tables, *self._by_site
        )

    def of_one(self, plan: Flags) -> float:
        return float(self.of(plan[None])[0])

    def with_any_farms(self, radars: Flags, bit_of_site: np.ndarray) -> Floats:
        """Return the bound for each set of farms, at the sum of their bits. A radar's bit is 0."""
        tables = self.starts, self.radar, self.farm, self.met_by, self.values
        return UNIT * kernels.tabulate(self.padded(radars), np.r_[bit_of_site, 0, 0], *tables)

    @property
    def batch(self) -> int:
        """How many plans to bound between two looks at the clock."""
        return max(50_000_000 // (len(self.radar) + self.site_count + 1), 1)

    def _summed(self, values: Floats) -> np.ndarray:
        return np.ceil(np.bincount(self._group, values, self.group_count) / UNIT).astype(np.int64)

    def _insert(self, built: np.ndarray, simulated: np.ndarray) -> None:
        longest = int(self.counts.max())
        if longest == self.values.shape[1]:
            self.values = np.pad(self.values, ((0, 0), (0, longest // 2)))
        if longest == len(self.met_by) * kernels.WORD:
            self.met_by = np.pad(self.met_by, ((0, 1), (0, 0)))
        kernels.insert(
            built, simulated, self.starts, self.radar, self.farm, self.met_by, self.values, self.counts
        )
        self._by_group[:] = -1
        self.version += 1
