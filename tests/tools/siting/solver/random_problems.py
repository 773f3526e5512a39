"""Seeded small problems, and their truth by brute force on dense matrices."""

import itertools

import numpy as np
from scipy import sparse

from geo_radar.tools.siting.solver.problem import Losses, Performance, Problem, Zones
from geo_radar.tools.siting.solver.rules import at_most_one, total


def random_problem(seed, *, radars=7, farms=6, cells=30, levels=3, harm=0.65, hit=0.3, counts=(3, 3)):
    """Radars and farms in a unit square. A farm hits a share ``hit`` of the points of each radar."""
    rng = np.random.default_rng(seed)
    position, sites = rng.random((cells, 2)), rng.random((radars, 2))
    distance = np.linalg.norm(position[:, None] - sites, axis=2)
    value = (1 - distance / rng.uniform(0.4, 1.2, radars)).clip(0).astype(np.float32)
    first = rng.integers(0, levels, value.shape).astype(np.uint8)
    stop = np.maximum(first, levels - (rng.random(value.shape) < 0.1)).astype(np.uint8)
    performance = Performance(value, first, stop)
    radar, farm = np.divmod(np.arange(radars * farms), max(farms, 1))
    damping = rng.uniform(0.3, 1, (len(radar), cells * levels)) * harm
    amount = damping * (rng.random(damping.shape) < hit) * dense(performance, levels)[radar]
    zone = np.arange(cells) % 2 if seed % 2 else (position[:, 0] > np.median(position[:, 0])).astype(int)
    share = rng.random((cells, levels))
    share /= np.bincount(zone, share.sum(axis=1))[zone, None]
    is_radar = np.arange(radars + farms) < radars
    rules = [
        total(name, kind, count, count)
        for name, kind, count in zip(("radars", "farms"), (is_radar, ~is_radar), counts, strict=True)
        if count is not None
    ]
    return Problem(
        performance,
        Losses(radar, radars + farm, sparse.csr_array(amount)),
        Zones(zone, position, share, np.array([0.7, 0.3]), np.zeros(2), ("A", "B")),
        np.zeros(radars + farms, bool),
        tuple(rules),
    )


def random_spacing(problem, seed, pairs=4):
    rng = np.random.default_rng(seed)
    close = [rng.choice(problem.site_count, 2, replace=False) for _ in range(pairs)]
    return at_most_one("spacing", close, problem.site_count)


def dense(performance, levels):
    """Varho's P, as radars by points."""
    level = np.arange(levels)
    value, first, stop = (array.T[:, :, None] for array in performance.arrays)
    return (value.astype(float) * ((first <= level) & (level < stop))).reshape(len(value), -1)


def raw_values(problem, plans):
    losses = problem.losses
    raw = plans[:, : problem.radar_count] @ dense(problem.performance, problem.levels)
    return raw - (plans[:, losses.radar] & plans[:, losses.farm]) @ losses.amount.toarray()


def every_plan(problem):
    """Return the plans that meet the constraints, with their qualities and raw values (equations 12-15)."""
    plans = np.array(list(itertools.product([False, True], repeat=problem.site_count)))
    plans = plans[plans[:, problem.built].all(axis=1)]
    for rule in problem.rules:
        sums = plans @ rule.rows.matrix.toarray().T
        plans = plans[((sums >= rule.rows.low - 1e-12) & (sums <= rule.rows.high + 1e-12)).all(axis=1)]
    zones, raw = problem.zones, raw_values(problem, plans)
    member = np.repeat(zones.of_cell, problem.levels)[:, None] == np.arange(len(zones.weight))
    by_zone = (raw.clip(0, 1) * zones.share.ravel()) @ member
    allowed = (by_zone >= zones.minimum - 1e-12).all(axis=1)
    others = [] if problem.other_weightings is None else problem.other_weightings
    weightings = np.array([zones.weight, *others])
    quality = (by_zone @ weightings.T).min(axis=1)
    for radar in range(problem.radar_count * problem.one_fails):
        left = raw_values(problem, plans & (np.arange(problem.site_count) != radar)).clip(0, 1)
        quality = np.minimum(quality, (left * zones.share.ravel() @ member @ weightings.T).min(axis=1))
    return plans[allowed], quality[allowed], raw[allowed]
