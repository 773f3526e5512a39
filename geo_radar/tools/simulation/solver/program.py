"""The highest bound over many plans, as a mixed-integer program.

In a group, the bound starts at the lowest simulated value and rises by one step for each simulation in
turn that does not apply. A step's variable can be 1 only if the step before is, and if the plan meets a
condition that the simulation does not. Groups share the steps that they have in common.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise
from operator import or_

import numpy as np
from scipy import sparse

from geo_radar.runtime.clock import Clock
from geo_radar.tools.simulation.solver.alternatives import Alternatives
from geo_radar.tools.simulation.solver.bound import UNIT, Bound
from geo_radar.tools.simulation.solver.kernels import WORD
from geo_radar.tools.siting.solver.problem import Flags
from geo_radar.tools.siting.solver.program import Program, solve_integer
from geo_radar.tools.siting.solver.rules import Rows, total

PRECISION = 1e-10
_SCALE = 1e6  # the solver's tolerances are absolute
_CERTAIN = -1


@dataclass(frozen=True)
class Highest:
    """The best plan found, if any, and a value that no plan's bound exceeds."""

    plan: Flags | None
    ceiling: float


def highest_bound(bound: Bound, alternatives: Alternatives, radars: Flags | None, clock: Clock) -> Highest:
    """Maximise the bound over all plans, or over those that have exactly these radars."""
    is_radar = alternatives.is_radar
    lower = np.zeros_like(is_radar) if radars is None else radars
    upper = np.ones_like(is_radar) if radars is None else radars | ~is_radar
    # The bound rises with radars and falls with farms, so this one is the highest of all.
    model = _Model(bound, lower, upper)
    top = bound.of_one(upper & is_radar)
    for number, group in enumerate(model.open_groups()):
        if number % 256 == 0 and clock.expired:
            return Highest(None, top)
        model.add_group(*group)
    counts = [
        total("", kind, *[(alternatives.start & kind).sum()] * 2).rows for kind in (is_radar, ~is_radar)
    ]
    program = model.program([alternatives.rows, *counts])
    integer = np.arange(len(program.lower)) < len(lower)
    answer = solve_integer(program, integer, clock, within=PRECISION * _SCALE)
    plan = None if answer.x is None else answer.x[integer] > 0.5
    return Highest(plan, min(top, top + (answer.bound - program.objective.sum()) / _SCALE))


class _Model:
    """The variables are the sites, and then conditions and steps as they are first needed."""

    def __init__(self, bound: Bound, lower: Flags, upper: Flags) -> None:
        self.bound, self.lower, self.upper = bound, lower, upper
        self.gains = [0.0] * len(lower)
        self.rows: list[tuple[dict[int, float], float]] = []  # the terms, and what they sum to at most
        self.variables: dict[object, int] = {}

    def open_groups(self) -> Iterator[tuple[int, int, dict[int, int]]]:
        """Yield each group whose bound can vary, and as bitsets the simulations that may apply in it, and those
        that meet each open condition, by its variable."""
        bound = self.bound
        low, high = bound.padded(self.lower) > 0, bound.padded(self.upper) > 0
        certain = low[bound.radar] & ~high[bound.farm]
        varying = np.flatnonzero(high[bound.radar] & ~low[bound.farm] & ~certain)
        groups, firsts = np.unique(np.searchsorted(bound.starts, varying, "right") - 1, return_index=True)
        if not len(groups):
            return
        edges = np.column_stack([bound.starts[groups], bound.starts[groups + 1]]).ravel()
        required = np.pad(np.where(certain, bound.met_by, (1 << WORD) - 1), ((0, 0), (0, 1)))
        applying = _bitsets(np.bitwise_and.reduceat(required, edges, axis=1)[:, ::2])
        pairs, pair = np.unique(bound.radar[varying] * len(low) + bound.farm[varying], return_inverse=True)
        variables = np.array([self._condition(*divmod(own, len(low))) for own in pairs.tolist()])[pair]
        conditions = list(zip(variables.tolist(), _bitsets(bound.met_by[:, varying]), strict=True))
        spans = pairwise([*firsts.tolist(), len(varying)])
        for group, bits, (first, stop) in zip(groups.tolist(), applying, spans, strict=True):
            met_by: dict[int, int] = {}
            for variable, own in conditions[first:stop]:
                met_by[variable] = met_by.get(variable, own) & own
            yield group, bits, met_by

    def add_group(self, group: int, applying: int, met_by: dict[int, int]) -> None:
        step, value = _CERTAIN, 0
        while applying:
            lowest = applying & -applying
            unmet = frozenset(variable for variable, bits in met_by.items() if not bits & lowest)
            before, value = value, self.bound.values.item(group, lowest.bit_length() - 1)
            if step != _CERTAIN:
                self.gains[step] += (value - before) * UNIT * _SCALE
            if unmet:
                step = self._step(step, unmet)
            # A higher simulation that meets none of these either applies only where this one does.
            applying &= reduce(or_, (met_by[variable] for variable in unmet), 0)

    def program(self, rules: list[Rows]) -> Program:
        width, further = len(self.gains), len(self.gains) - len(self.lower)
        columns = [column for terms, _ in self.rows for column in terms]
        factors = [factor for terms, _ in self.rows for factor in terms.values()]
        starts = np.cumsum([0, *(len(terms) for terms, _ in self.rows)])
        matrix = sparse.csr_array((factors, np.array(columns, int), starts), shape=(len(self.rows), width))
        rows = Rows.stacked([*rules, Rows.at_most(matrix, [high for _, high in self.rows])], width)
        lower, upper = np.r_[self.lower, np.zeros(further)], np.r_[self.upper, np.ones(further)]
        return Program(np.array(self.gains), rows, lower, upper)

    def _variable(self, key: object) -> tuple[int, bool]:
        """Return the variable of a key, and whether it is new."""
        if new := key not in self.variables:
            self.variables[key] = len(self.gains)
            self.gains.append(0.0)
        return self.variables[key], new

    def _condition(self, radar: int, farm: int) -> int:
        sites = len(self.lower)
        if farm >= sites:
            return radar
        radar = _CERTAIN if radar >= sites or self.lower[radar] else radar
        variable, new = self._variable(("without", radar, farm))
        if new:
            self.rows.append(({variable: 1, farm: 1}, 1))
        if new and radar != _CERTAIN:
            self.rows.append(({variable: 1, radar: -1}, 0))
        return variable

    def _step(self, before: int, unmet: frozenset[int]) -> int:
        variable, new = self._variable((before, unmet))
        if new:
            self.rows.append(({variable: 1} | dict.fromkeys(sorted(unmet), -1), 0))
        if new and before != _CERTAIN:
            self.rows.append(({variable: 1, before: -1}, 0))
        return variable


def _bitsets(words: np.ndarray) -> list[int]:
    """Join each column of words into one integer."""
    return reduce(or_, (row.astype(object) << WORD * at for at, row in enumerate(words))).tolist()
