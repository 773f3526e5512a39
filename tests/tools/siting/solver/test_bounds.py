"""The proof rests on the cuts: none may overrate a plan's loss or underrate its quality."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, strategies

from geo_radar.tools.siting.solver.annealing import anneal_farms
from geo_radar.tools.siting.solver.cuts import Cutter
from geo_radar.tools.siting.solver.farm_loss import FarmLoss
from geo_radar.tools.siting.solver.rules import cliques
from tests.tools.siting.solver.random_problems import every_plan, random_problem

seeds = strategies.integers(0, 10**6)
hits = strategies.sampled_from([0.0, 0.1, 0.8])


def fractional(rng, count):
    return np.where(rng.random(count) < 0.4, rng.integers(0, 2, count), rng.random(count))


@given(seeds, hits)
def test_no_plan_has_a_tile_above_its_cut(seed, hit):
    problem, rng = random_problem(seed, farms=4, hit=hit, counts=(None, None)), np.random.default_rng(seed)
    plans, _, raw = every_plan(problem)
    x, cutter = fractional(rng, 11), Cutter(problem, rounding=True)
    constant, slope = cutter.at(x, x == 1, np.ones(11, bool))
    by_cell = (raw.clip(0, 1).reshape(len(raw), *cutter.share.shape) * cutter.share).sum(axis=2)
    assert (
        by_cell @ (cutter.tile[:, None] == range(cutter.count)) <= constant + plans @ slope.T + 1e-12
    ).all()


@pytest.mark.parametrize(("rounding", "expected"), [(False, 1.0), (True, 0.75 * 0.8 + 0.25 * 1.0)])
def test_rounding_credits_a_quarter_of_a_radar_with_a_quarter_of_its_true_gain(rounding, expected):
    problem = random_problem(0, radars=2, farms=0, levels=1)
    value, first, stop = problem.performance.arrays
    value[:], first[:], stop[:] = 0.8, 0, 1
    x = np.array([1, 0.25])
    constant, slope = Cutter(problem, rounding).at(x, np.zeros(2, bool), np.ones(2, bool))
    assert constant + slope @ x == pytest.approx(expected)


@given(seeds, hits)
def test_no_farms_lose_less_than_their_cut_and_whole_ones_exactly_that(seed, hit):
    problem, rng = random_problem(seed, radars=4, hit=hit, counts=(None, None)), np.random.default_rng(seed)
    radars = problem.is_radar
    plans, qualities, _ = every_plan(replace(problem, built=radars))
    loss = FarmLoss(problem, radars, ~radars, problem.raw(radars))
    exact = loss.exact(plans)
    assert exact @ loss.weight == pytest.approx(qualities.max() - qualities, abs=1e-12)
    slope, spare = loss.cuts(fractional(rng, 10))
    assert (plans @ slope.T - spare <= exact + 1e-12).all()
    slope, spare = loss.cuts(plans[at := rng.integers(len(plans))].astype(float))
    assert slope @ plans[at] - spare == pytest.approx(exact[at], abs=1e-10)


def test_annealing_goes_from_the_worst_farms_to_the_best():
    problem = random_problem(0, radars=3, farms=12, hit=0.2, counts=(3, 5))
    plans, qualities, _ = every_plan(problem)
    radars = problem.is_radar
    loss = FarmLoss(problem, radars, ~radars, problem.raw(radars))
    found = anneal_farms(loss, problem.rows, plans[qualities.argmin()], ~radars, seed=0)
    assert problem.allows(found)
    assert problem.quality(found) == pytest.approx(qualities.max(), abs=0.02 * np.ptp(qualities))


@given(strategies.sets(strategies.sampled_from(list(itertools.combinations(range(8), 2)))))
def test_cliques_forbid_exactly_the_pairs(pairs):
    groups = cliques(sorted(pairs))
    assert {pair for group in groups for pair in itertools.combinations(sorted(group), 2)} == pairs
