"""Local search over the radars, with the farms held as they are."""

import numpy as np

from geo_radar.runtime.clock import Clock
from geo_radar.tools.siting.solver.kernels import gains_by_adding
from geo_radar.tools.siting.solver.problem import ROUNDING, Flags, Floats, Problem


class RadarMoves:
    """What adding or removing one radar does to the quality, beside the farms of a plan."""

    def __init__(self, problem: Problem, plan: Flags) -> None:
        self.problem = problem
        losses = problem.losses
        self.harm = losses.summed(plan[losses.farm], losses.radar, problem.radar_count).tocoo()
        self.unharmed = problem.performance.of(self.harm.row, self.harm.col, problem.levels)

    def gains(self, raw: Floats, among: Flags | bool = True) -> Floats:
        """Return the quality that each radar would add to a plan with these raw values, at some points."""
        problem, harm = self.problem, self.harm
        weights = problem.weights * (among & problem.in_view)
        best_case = raw.ravel()[harm.col] + self.unharmed
        lost = weights.ravel()[harm.col] * (best_case.clip(0, 1) - (best_case - harm.data).clip(0, 1))
        gains = gains_by_adding(*problem.performance.arrays, weights, raw)
        return gains - np.bincount(harm.row, lost, problem.radar_count)

    def gains_without(self, radar: int | np.intp, raw: Floats, gains: Floats) -> Floats:
        """Return the gains once a radar has left. Only the points that it served need a second look."""
        own = self.alone(radar)
        return gains + self.gains(raw - own, own != 0) - self.gains(raw, own != 0)

    def alone(self, radar: int | np.intp) -> Floats:
        """Return what one radar adds to the raw values."""
        value, first, stop = (array[:, radar, None] for array in self.problem.performance.arrays)
        level = np.arange(self.problem.levels)
        raw = value.astype(float) * ((first <= level) & (level < stop))
        own = self.harm.row == radar
        raw.ravel()[self.harm.col[own]] -= self.harm.data[own]
        return raw


def swap_radars(
    problem: Problem, plan: Flags, clock: Clock, known: set[bytes], *, heed_farms: bool = True
) -> Flags:
    """Add or exchange one radar at a time, within the rules, until no such move raises the quality.

    It also ends at radars that are ``known`` to lead nowhere new.
    """
    plan, radars = plan.copy(), problem.radar_count
    counted = plan if heed_farms else plan & (problem.is_radar | problem.built)
    moves, raw = RadarMoves(problem, counted), problem.raw(counted)
    adding, improved = moves.gains(raw), True
    while improved:
        improved = False
        for leaving in [None, *np.flatnonzero((plan & ~problem.built)[:radars])]:
            if clock.expired or plan[:radars].tobytes() in known:
                return plan
            rest = plan.copy()
            if leaving is not None:
                rest[leaving] = False
            allowed = problem.rows.mended_by_adding(rest)[:radars]
            if not allowed.any():
                continue
            gains = adding if leaving is None else moves.gains_without(leaving, raw, adding)
            joining = int(np.where(allowed, gains, -np.inf).argmax())
            if gains[joining] > (0 if leaving is None else gains[leaving]) + ROUNDING:
                rest[joining] = improved = True
                plan, raw = (
                    rest,
                    raw + moves.alone(joining) - (0 if leaving is None else moves.alone(leaving)),
                )
                adding = moves.gains(raw)
    return plan
