"""Finds plans of high bound by swapping one site at a time: Hagnäs (2025), Algorithms 4 to 6."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from geo_radar.tools.simulation.solver.alternatives import Alternatives, swapped
from geo_radar.tools.simulation.solver.bound import Bound
from geo_radar.tools.simulation.solver.trials import Candidate
from geo_radar.tools.siting.solver.problem import Flags, Floats

RESTARTS = 10
_TIE = 1e-13


@dataclass(frozen=True)
class Climber:
    """``check`` raises when the search must stop. ``exposure`` is ``Regions.exposure``."""

    alternatives: Alternatives
    bound: Bound
    exposure: sparse.csr_array
    rng: np.random.Generator
    check: Callable[[], None]

    def restarted(self, to_beat: float, count: int) -> list[Candidate]:
        """Algorithm 4: climb from random plans until ``count`` summits beat a value, or the restarts run out."""
        found: dict[bytes, Candidate] = {}
        for _ in range(RESTARTS + count - 1):
            summit = self.climbed(self.alternatives.drawn(self.rng))
            if summit.bound > to_beat:
                found[summit.plan.tobytes()] = summit
            if len(found) == count:
                break
        return list(found.values())

    def climbed(self, plan: Flags) -> Candidate:
        """Algorithm 5: move to the first better neighbour, in random order, until there is none."""
        here = Candidate(plan, self.bound.of_one(plan))
        while better := self._first_above(here.plan, self._shuffled_swaps(here.plan), here.bound + _TIE):
            here = better
        return here

    def best_neighbours(self, plan: Flags, to_beat: float, count: int) -> list[Candidate]:
        """Steps 9 and 10 of Algorithm 6: the neighbours of highest bound, if they beat a value."""
        swaps = self.alternatives.swaps(plan)
        bounds = np.concatenate([np.empty(0), *self._bounds(plan, swaps)])
        top = [at for at in np.argsort(-bounds, kind="stable")[:count] if bounds[at] > to_beat]
        return list(map(Candidate, swapped(plan, swaps[top]), bounds[top].tolist()))

    def least_exposed(self, here: Candidate) -> Candidate:
        """Among plans of no lower bound, move to farms whose adverse regions hold less weight.

        Until a farm has been simulated the bound takes it for harmless, so ties are many. The farms that
        touch least are the likeliest to be best, and their simulation bounds other plans at most points.
        """
        while True:
            exposed = self.bound.padded(here.plan).astype(float) @ self.exposure
            swaps = self.alternatives.swaps(here.plan)
            saved = (exposed[swaps[:, 0]] - exposed[swaps[:, 1]]).round(14)
            order = np.argsort(-saved, kind="stable")[: (saved > 0).sum()]
            better = self._first_above(here.plan, swaps[order], here.bound - _TIE)
            if better is None:
                return here
            here = better

    def _shuffled_swaps(self, plan: Flags) -> np.ndarray:
        swaps = self.alternatives.swaps(plan)
        return swaps[self.rng.permutation(len(swaps))]

    def _first_above(self, plan: Flags, swaps: np.ndarray, value: float) -> Candidate | None:
        passed = 0
        for bounds in self._bounds(plan, swaps, value):
            passed += len(bounds)
            if bounds[-1] > value:
                return Candidate(swapped(plan, swaps[passed - 1 : passed])[0], float(bounds[-1]))
        return None

    def _bounds(self, plan: Flags, swaps: np.ndarray, enough: float = 2.0) -> Iterator[Floats]:
        first = 0
        while first < len(swaps):
            self.check()
            bounds = self.bound.of(swapped(plan, swaps[first : first + min(self.bound.batch, 512)]), enough)
            first += len(bounds)
            yield bounds
