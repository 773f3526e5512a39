"""Local search over the radars, with the farms held as they are."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from geo_radar.runtime.clock import Clock
from geo_radar.tools.siting.solver.kernels import gains_by_adding, summed_performance
from geo_radar.tools.siting.solver.problem import ROUNDING, Flags, Floats, Problem

FINE = 20.0  # for each unit by which a zone falls short of its minimum; far above any weight
WORST_FAILURES = 3  # the cases by which a swap is picked; it is then checked against all


class RadarMoves:
    """What adding or removing one radar does to each zone's quality, beside the farms of a plan."""

    def __init__(self, problem: Problem, plan: Flags) -> None:
        self.problem = problem
        losses = problem.losses
        self.harm = losses.summed(plan[losses.farm], losses.radar, problem.radar_count).tocoo()
        self.unharmed = problem.performance.of(self.harm.row, self.harm.col, problem.levels)
        self.harmed = problem.zones.of_cell[self.harm.col // problem.levels], self.harm.row

    def gains(self, raw: Floats, among: Flags | bool = True) -> Floats:
        """Return what each radar would add to a plan with these raw values at some points, as zones by radars."""
        problem, zones, harm = self.problem, self.problem.zones, self.harm
        share = zones.share * (among & problem.in_view)
        best_case = raw.ravel()[harm.col] + self.unharmed
        lost = share.ravel()[harm.col] * (best_case.clip(0, 1) - (best_case - harm.data).clip(0, 1))
        gains = gains_by_adding(*problem.performance.arrays, share, raw, zones.of_cell, len(zones.weight))
        return gains - sparse.coo_array((lost, self.harmed), gains.shape).toarray()

    def gains_without(self, radar: int | np.intp, raw: Floats, gains: Floats) -> Floats:
        """Return the gains once a radar has left. Only the points that it served need a second look."""
        own = self.alone(radar)
        return gains + self.gains(raw - own, own != 0) - self.gains(raw, own != 0)

    def alone(self, radar: int | np.intp) -> Floats:
        """Return what one radar adds to the raw values."""
        raw = summed_performance(*self.problem.performance.arrays, np.array([radar]), self.problem.levels)
        own = self.harm.row == radar
        raw.ravel()[self.harm.col[own]] -= self.harm.data[own]
        return raw


def swap_radars(
    problem: Problem, plan: Flags, clock: Clock, known: set[bytes], *, heed_farms: bool = True
) -> Flags:
    """Add or exchange one radar at a time, within the rules, until no such move helps.

    A move helps if it comes nearer to the minimum qualities, or keeps them and raises the quality. The search
    also ends at radars that are ``known`` to lead nowhere new.
    """
    counted = np.ones_like(plan) if heed_farms else problem.is_radar | problem.built
    here, radars = _Position(RadarMoves(problem, plan & counted), plan & counted), problem.radar_count
    improved = True
    while improved:
        improved = False
        for leaving in [None, *np.flatnonzero((plan & ~problem.built)[:radars]).tolist()]:
            if clock.expired or plan[:radars].tobytes() in known:
                return plan
            rest = plan & (np.arange(len(plan)) != leaving)
            allowed = problem.rows.mended_by_adding(rest)[:radars]
            if not allowed.any():
                continue
            promise = np.where(allowed, here.promise(leaving), -np.inf)
            if promise.max() > here.merit + ROUNDING:
                rest[promise.argmax()] = True
                if (there := _Position(here.moves, rest & counted)).merit > here.merit + ROUNDING:
                    plan, here, improved = rest, there, True
    return plan


class _Position:
    """A plan on the way. Its merit is its quality less the fines."""

    def __init__(self, moves: RadarMoves, plan: Flags) -> None:
        self.moves, self.problem = moves, moves.problem
        self.raw = self.problem.raw(plan)
        self.by_zone = self.problem.by_zone(self.raw)
        self.after_failure = {
            radar: self._worst(self.problem.by_zone(self.raw - moves.alone(radar)))
            for radar in self.problem.failures(plan).tolist()
        }
        worst = min([self._worst(self.by_zone), *self.after_failure.values()])
        self.merit = worst - self._fines(self.by_zone)
        self._adding: Floats | None = None

    def promise(self, leaving: int | None) -> Floats:
        """Return at least the merit that the plan has once each radar has joined it, and one has left."""
        if self._adding is None:
            self._adding = self.moves.gains(self.raw)
        raw, gains, by_zone = self.raw, self._adding, self.by_zone
        if leaving is not None:
            gains = self.moves.gains_without(leaving, raw, gains)
            by_zone = by_zone - gains[:, leaving]
        joined = by_zone + gains.T
        worst = np.min([self._worst(case) for case in (joined, *self._failed(gains, leaving))], axis=0)
        return worst - self._fines(joined)

    def _failed(self, gains: Floats, leaving: int | None) -> Iterator[Floats]:
        staying = [radar for radar in self.after_failure if radar != leaving]
        if not staying:
            return
        raw = self.raw if leaving is None else self.raw - self.moves.alone(leaving)
        for radar in sorted(staying, key=lambda radar: self.after_failure[radar])[:WORST_FAILURES]:
            without = self.moves.gains_without(radar, raw, gains)
            yield self.problem.by_zone(raw - self.moves.alone(radar)) + without.T

    def _worst(self, by_zone: Floats) -> Floats:
        return (by_zone @ self.problem.weightings.T).min(axis=-1)

    def _fines(self, by_zone: Floats) -> Floats:
        return FINE * (self.problem.zones.minimum - by_zone).clip(0).sum(axis=-1)
