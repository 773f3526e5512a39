"""Simulated annealing over the farms, for when they hurt so much that a proof is slow to find good plans."""

import math

import numpy as np
from numpy.typing import NDArray

from geo_radar.runtime.jit import kernel
from geo_radar.tools.siting.solver.farm_loss import FarmLoss
from geo_radar.tools.siting.solver.problem import Flags
from geo_radar.tools.siting.solver.rules import SLACK, Rows

TRIES_PER_PAIR = 15
MOST_STEPS = 10**9
STAGES = 20
COOLING = 0.8


def anneal_farms(loss: FarmLoss, rules: Rows, plan: Flags, free: Flags, seed: int) -> Flags:
    """Return a plan within the rules that loses no more than ``plan``, minimum qualities aside."""
    harm, matrix = loss.harm.tocsc(), rules.matrix.tocsc()
    harms, terms = (
        (one.indptr.astype(np.intp), one.indices.astype(np.intp), one.data) for one in (harm, matrix)
    )
    weights, farms = loss.weight @ loss.by_tile, np.flatnonzero(free)
    now, raw, sums = plan.copy(), loss.raw - harm @ (1.0 * plan), matrix @ (1.0 * plan)
    count = max(int(plan[farms].sum()), 1)
    least = lost = float(weights @ (loss.raw.clip(0, 1) - raw.clip(0, 1)))
    tries = min(TRIES_PER_PAIR * count * len(farms), MOST_STEPS * len(farms) // (harm.nnz + 1)) // STAGES + 1
    rng, temperature = np.random.default_rng(seed), lost / count / 2
    for _ in range(STAGES):
        chances = rng.random((tries, 3))
        limits = rules.low - SLACK, rules.high + SLACK
        lost += _walk(harms, terms, *limits, weights, farms, chances, temperature, now, raw, sums)
        if lost < least:
            plan, least = now.copy(), lost
        temperature *= COOLING
    return plan


@kernel
def _walk(
    harm: tuple[NDArray, NDArray, NDArray],
    rules: tuple[NDArray, NDArray, NDArray],
    low: NDArray,
    high: NDArray,
    weights: NDArray,
    farms: NDArray,
    chances: NDArray,
    temperature: float,
    plan: NDArray,
    raw: NDArray,
    sums: NDArray,
) -> float:
    """Try to swap, add or drop farms. Updates the last three arguments, and returns the change in loss."""
    total = 0.0
    for step in range(len(chances)):
        one = other = farms[int(chances[step, 0] * len(farms))]
        at = int(chances[step, 1] * len(farms))
        for _ in range(len(farms) * (step % 8 > 0)):
            at = (at + 1) % len(farms)
            if plan[farms[at]] != plan[one]:
                other = farms[at]
                break
        moved = (one, other)
        count = 1 + (other != one)
        for which in range(count):
            _shift(rules, moved[which], 1.0 - 2.0 * plan[moved[which]], sums, weights[:0])
        allowed = True
        for which in range(count):
            for row in rules[1][rules[0][moved[which]] : rules[0][moved[which] + 1]]:
                allowed &= low[row] <= sums[row] <= high[row]
        change = 0.0
        for which in range(count * allowed):
            change += _shift(harm, moved[which], 2.0 * plan[moved[which]] - 1.0, raw, weights)
        if allowed and change <= -temperature * math.log(1 - chances[step, 2]):
            total += change
            for which in range(count):
                plan[moved[which]] = not plan[moved[which]]
            continue
        for which in range(count):
            _shift(rules, moved[which], 2.0 * plan[moved[which]] - 1.0, sums, weights[:0])
            if allowed:
                _shift(harm, moved[which], 1.0 - 2.0 * plan[moved[which]], raw, weights[:0])
    return total


@kernel
def _shift(
    matrix: tuple[NDArray, NDArray, NDArray], column: int, sign: float, values: NDArray, weights: NDArray
) -> float:
    """Add a column to the values. With weights, return how far their clipped, weighted sum falls."""
    starts, rows, amounts = matrix
    fall = 0.0
    for at in range(starts[column], starts[column + 1]):
        before = values[rows[at]]
        values[rows[at]] = after = before + sign * amounts[at]
        if len(weights):
            fall += weights[rows[at]] * (min(1.0, max(0.0, before)) - min(1.0, max(0.0, after)))
    return fall
