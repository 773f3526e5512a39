"""What each site is worth to a plan. Every figure changes one site, and keeps the others as they are."""

import numpy as np
from scipy import sparse

from geo_radar.tools.siting.solver.problem import Flags, Floats, Indices, Problem
from geo_radar.tools.siting.solver.rules import Rows
from geo_radar.tools.siting.solver.swaps import RadarMoves


def radar_failures(problem: Problem, plan: Flags) -> Floats:
    """Return the quality that each zone loses without each radar of the plan, as sites by zones."""
    moves, raw = RadarMoves(problem, plan), problem.raw(plan)
    lost, now = np.zeros((problem.site_count, len(problem.zones.weight))), problem.by_zone(raw)
    for radar in np.flatnonzero(plan & problem.is_radar):
        lost[radar] = now - problem.by_zone(raw - moves.alone(radar))
    return lost.round(14)


def radar_gains(problem: Problem, plan: Flags) -> Floats:
    """Return, for each radar outside the plan, the quality that it would add."""
    gains = problem.zones.weight @ RadarMoves(problem, plan).gains(problem.raw(plan))
    return np.pad(gains, (0, problem.site_count - len(gains))) * ~plan


def farm_costs(problem: Problem, plan: Flags) -> Floats:
    """Return the quality that each farm takes from the plan, or would take if it were added."""
    losses = problem.losses
    harm = losses.summed(plan[losses.radar], losses.farm, problem.site_count).tocoo()
    without = problem.raw(plan).ravel()[harm.col] + harm.data * plan[harm.row]
    lost = problem.weights.ravel()[harm.col] * (without.clip(0, 1) - (without - harm.data).clip(0, 1))
    return np.bincount(harm.row, lost, problem.site_count).round(14).astype(float)


def substitutes(problem: Problem, plan: Flags) -> tuple[Indices, Floats]:
    """Return the best site that the rules allow in place of each chosen radar, and what that swap loses.

    Where there is none, they are -1 and NaN.
    """
    moves, raw = RadarMoves(problem, plan), problem.raw(plan)
    adding = moves.gains(raw)
    best, margin = np.full(problem.site_count, -1), np.full(problem.site_count, np.nan)
    for radar in np.flatnonzero(plan & problem.is_radar & ~problem.built):
        rest = plan.copy()
        rest[radar] = False
        allowed = problem.rows.mended_by_adding(rest) & ~plan & problem.is_radar
        if allowed.any():
            gains = problem.zones.weight @ moves.gains_without(radar, raw, adding)
            best[radar] = np.where(allowed[: len(gains)], gains, -np.inf).argmax()
            margin[radar] = gains[radar] - gains[best[radar]]
    return best, margin


def rivals(exclusions: Rows, plan: Flags) -> list[list[int]]:
    """Return, for each site, the sites of the plan that share an at-most-one row with it."""
    shared = sparse.csr_array(exclusions.matrix.T @ (exclusions.matrix * plan))
    shared.eliminate_zeros()
    return [sorted(row.tolist()) for row in np.split(shared.indices, shared.indptr[1:-1])]
