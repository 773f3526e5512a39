"""Placement where every farm hurts: the plan and the bound against time, and why the gap stays open.

python -m tests.benchmarks.hard_placement [race|sweep|built|minimum|literal|limits] [SEED] [--cpu]

The seed draws the sites, and 1 gives the reference case. A race lasts 60 s on two cores; with --cpu it
lasts 120 s of processor time instead, for a machine that is busy.
"""

import sys
import time
from dataclasses import replace

import numpy as np
import pandas as pd

from geo_radar.runtime.clock import Clock
from geo_radar.runtime.workers import Workers
from geo_radar.tools.siting.solver.annealing import Annealer
from geo_radar.tools.siting.solver.rules import total
from geo_radar.tools.siting.solver.series import solve_each
from geo_radar.tools.siting.solver.solve import Settings, solve
from tests.benchmarks.placement import CASE, ProcessorClock, literal, posed_problem
from tests.tools.siting.solver.random_problems import dense, random_problem

LIMIT_S, CORES = 60, 2


def plains(seed):
    rng = np.random.default_rng(seed)
    drawn = {
        role: pd.DataFrame({"lon": rng.uniform(-104.3, -102.9, count), "lat": rng.uniform(38.6, 39.9, count)})
        for role, count in (("radars", 134), ("farms", 180))
    }
    return posed_problem(CASE.with_name("plains"), **drawn)


def solved(problem, limit_s):
    small = random_problem(0, hit=0.5)
    Annealer(small).run(
        solve(small, Settings(), Clock(np.inf)).plan, ~small.built, 1e4, 0, Clock(np.inf)
    )  # compiles
    clock = (
        ProcessorClock(CORES * limit_s, start=time.process_time()) if "--cpu" in sys.argv else Clock(limit_s)
    )
    found = solve(problem, Settings(1e-6, workers=Workers(CORES)), clock)
    return found, clock.limit_s / limit_s


def race(problem):
    found, pace = solved(problem, LIMIT_S)
    for seconds in (2, 5, 10, 20, 40, np.inf):
        if reached := [step for step in found.history if step[0] <= seconds * pace]:
            _, quality, bound = reached[-1]
            print(
                f"{min(seconds, LIMIT_S):3} s: plan {quality:.4f}, bound {bound:.4f}, gap {1 - quality / bound:.2%}"
            )
    print(
        f"{found.branches} branches; the plan without farms: {problem.quality(found.plan & problem.is_radar):.4f}"
    )


def with_farms(problem, count):
    kinds = ("radars", problem.is_radar, 12), ("farms", ~problem.is_radar, count)
    return replace(problem, rules=tuple(total(name, kind, many, many) for name, kind, many in kinds))


def show(count, found):
    print(f"{count:3} farms: plan {found.quality:.4f}, bound {found.bound:.4f}, gap {found.gap:.2%}")


def sweep(problem):
    """The steps share the time, as in the tool."""
    counts, settings = range(0, 181, 36), Settings(1e-6, workers=Workers(CORES))
    series = solve_each([with_farms(problem, count) for count in counts], settings, Clock(LIMIT_S))
    for count, found in zip(counts, series, strict=True):
        show(count, found)


def built(problem):
    """Farms drawn at random stand already, and only the radars are chosen."""
    farms = np.random.default_rng(0).permutation(np.flatnonzero(~problem.is_radar))
    for count in (36, 72, 108, 144):
        standing = np.isin(range(problem.site_count), farms[:count])
        show(count, solved(replace(with_farms(problem, count), built=standing), 20)[0])


def minimum(problem):
    race(
        replace(problem, zones=replace(problem.zones, minimum=0.93 * (np.array(problem.zones.names) == "SE")))
    )


def limits(problem):
    plan = solved(problem, 10)[0].plan
    print(f"a plan: {problem.quality(plan):.4f}")
    for label, known in (("farms", ~problem.is_radar), ("radars", problem.is_radar)):
        rules = (*problem.rules, total("no others", known & ~plan, high=0))
        found = solved(replace(problem, built=plan & known, rules=rules), 3)[0]
        print(f"its {label} given: plan {found.quality:.4f}, bound {found.bound:.4f} after 3 s")
    print(f"no bound that is linear in the pair terms is below {best_mixture(problem, plan):.4f}")


def best_mixture(problem, start, rounds=250):
    """Return the quality of the mean raw values of some true plans, found by column generation.

    That mean meets every linear inequality on radars, farms and their products that holds for all plans. So it is
    a floor for the thesis's program with any such cuts, and for every Lagrangian split of it over the points.
    """
    rng, losses, radars = np.random.default_rng(0), problem.losses, problem.radar_count
    performance, weights = dense(problem.performance, problem.levels), problem.weights.ravel()
    counts = start[:radars].sum(), start[radars:].sum()

    def best_of(scores, count):
        return 1.0 * (np.argsort(np.argsort(-scores - 1e-12 * rng.random(scores.shape))) < count)

    def best_plan(price):
        gain, harm = performance @ price, np.zeros((radars, problem.site_count - radars))
        harm[losses.radar, losses.farm - radars] = losses.amount @ price
        chosen = best_of(rng.random((60, radars)), counts[0])
        for _ in range(8):
            farms = best_of(-chosen @ harm, counts[1])
            chosen = best_of(net := gain - farms @ harm.T, counts[0])
        return np.hstack([chosen, farms])[(net * chosen).sum(axis=1).argmax()] > 0

    raws, shares = problem.raw(start).reshape(1, -1), np.ones(1)
    for number in range(rounds):
        softness = max(0.06 * 0.99**number, 0.02)
        for _ in range(12):
            price = weights / (1 + np.exp(((shares @ raws - 1) / softness).clip(-30, 30)))
            worth = raws @ price
            shares = shares * np.exp(150 * softness * (worth - worth.max()))
            shares /= shares.sum()
        quality, kept, step = weights @ (shares @ raws).clip(0, 1), shares > 1e-5, 1 / (number + 3)
        plan = best_plan(price)
        assert problem.allows(plan)
        raws, shares = (
            np.vstack([raws[kept], problem.raw(plan).ravel()]),
            np.r_[shares[kept] * (1 - step), step],
        )
    return quality


if __name__ == "__main__":
    words = [word for word in sys.argv[1:] if word != "--cpu"]
    part = next((word for word in words if not word.isdigit()), "race")
    parts = {one.__name__: one for one in (race, sweep, built, minimum, literal, limits)}
    parts[part](plains(int(next(filter(str.isdigit, words), 1))))
