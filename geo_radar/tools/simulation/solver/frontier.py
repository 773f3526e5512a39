"""Finds the plans of highest bound among all, or proves that none beats the best simulated.

Bounds only fall, so an old one is still a bound, and only those at the top are computed again.
"""

import numpy as np

from geo_radar.tools.simulation.solver.alternatives import Alternatives
from geo_radar.tools.simulation.solver.bound import Bound
from geo_radar.tools.simulation.solver.program import PRECISION, highest_bound
from geo_radar.tools.simulation.solver.trials import Candidate, Stopped, Trials
from geo_radar.tools.siting.solver.problem import Flags

MOST_TABULATED_FARMS = 16
MOST_RADAR_SETS = 50_000  # at 350,000, one program for all took a third of the time


class Enumeration:
    """Steps 4, 5, 9 and 10 of Algorithm 2, and 11 to 19 of Algorithm 3."""

    def __init__(self, plans: Flags, bound: Bound, trials: Trials) -> None:
        self.plans, self.bound, self.trials = plans, bound, trials
        self.alive = np.arange(len(plans))
        self.keys = np.full(len(plans), np.inf)
        self.versions = np.full(len(plans), -1)

    @property
    def ceiling(self) -> float:
        """No plan is better than this."""
        return float(self.keys.max())

    def highest(self, count: int) -> list[Candidate]:
        return [Candidate(self.plans[at], float(self.keys[at])) for at in self._top(count)]

    def _top(self, count: int) -> np.ndarray:
        size = 64 + count
        while True:
            self.alive = self.alive[self.keys[self.alive] > self.trials.to_beat]
            top = _largest(self.alive, self.keys, count)
            if (self.versions[top] == self.bound.version).all():
                return top
            stale = self.alive[self.versions[self.alive] < self.bound.version]
            self._refresh(np.sort(_largest(stale, self.keys, size)))
            size *= 4

    def _refresh(self, due: np.ndarray) -> None:
        for batch in np.array_split(due, 1 + len(due) // self.bound.batch):
            self.trials.check()
            self.keys[batch] = np.minimum(self.keys[batch], self.bound.of(self.plans[batch]))
            self.versions[batch] = self.bound.version


class Tabulation(Enumeration):
    """An enumeration for few farms, which bounds all the plans that share their radars in one pass."""

    def __init__(self, plans: Flags, is_radar: Flags, bound: Bound, trials: Trials) -> None:
        super().__init__(plans, bound, trials)
        self.bit_of_site = ~is_radar * (2 ** np.cumsum(~is_radar) // 2)
        self.farms = plans[:, ~is_radar] @ self.bit_of_site[~is_radar].astype(np.int32)
        radars = plans & is_radar
        self.starts = np.flatnonzero(np.r_[True, (radars[1:] != radars[:-1]).any(axis=1), True])
        self.radar_sets = radars[self.starts[:-1]]

    def _refresh(self, due: np.ndarray) -> None:
        for run in np.unique(np.searchsorted(self.starts, due, "right") - 1):
            self.trials.check()
            span = slice(self.starts[run], self.starts[run + 1])
            self.keys[span] = self.bound.with_any_farms(self.radar_sets[run], self.bit_of_site)[
                self.farms[span]
            ]
            self.versions[span] = self.bound.version


def tabulable(alternatives: Alternatives) -> bool:
    """Whether a table of all sets of farms is small, and enough of it is of use."""
    farms = int((~alternatives.is_radar).sum())
    used = alternatives.combinations(~alternatives.is_radar)
    return farms <= MOST_TABULATED_FARMS and used >= max(10, 2**farms // 100)


def enumeration(plans: Flags, alternatives: Alternatives, bound: Bound, trials: Trials) -> Enumeration:
    if tabulable(alternatives):
        return Tabulation(plans, alternatives.is_radar, bound, trials)
    return Enumeration(plans, bound, trials)


class Programs(Enumeration):
    """Leaves the farms to a solver, and the radars too if their sets are many.

    Farms only lower the bound, so a set of radars needs the solver only if its bound without farms is the
    highest. That work carries over from one simulation to the next, which one program for all cannot do.
    """

    def __init__(
        self, alternatives: Alternatives, bound: Bound, trials: Trials, *, whole: bool | None = None
    ) -> None:
        if whole is None:
            whole = alternatives.combinations(alternatives.is_radar) > MOST_RADAR_SETS
        radar_sets = None if whole else alternatives.radar_sets
        super().__init__(alternatives.is_radar[None] if radar_sets is None else radar_sets, bound, trials)
        self.alternatives, self.whole = alternatives, radar_sets is None

    def highest(self, count: int) -> list[Candidate]:
        solved: dict[int, Candidate] = {}
        while unsolved := [at for at in self._top(count).tolist() if at not in solved]:
            solved[unsolved[0]] = self._solved(unsolved[0])
        return [solved[at] for at in self._top(count).tolist()]

    def _solved(self, at: int) -> Candidate:
        self.trials.check()
        radars = None if self.whole else self.plans[at]
        found = highest_bound(self.bound, self.alternatives, radars, self.trials.limited_clock)
        value = -np.inf if found.plan is None else self.bound.of_one(found.plan)
        ceiling = value if found.ceiling <= value + 3 * PRECISION else found.ceiling
        self.keys[at] = min(self.keys[at], ceiling)
        if value <= self.trials.to_beat < self.keys[at]:
            raise Stopped
        return Candidate(self.plans[at] if found.plan is None else found.plan, value)


def _largest(among: np.ndarray, keys: np.ndarray, count: int) -> np.ndarray:
    """Return those of the highest keys, highest first, and of equal ones the earliest."""
    own = keys[among]
    if len(among) > count:
        last = np.partition(own, -count)[-count]
        among = np.concatenate([among[own > last], among[own == last][:count]])
    return among[np.argsort(-keys[among], kind="stable")[:count]]
