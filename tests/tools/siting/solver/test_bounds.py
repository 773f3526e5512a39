"""The proof rests on the cuts: none may overrate a plan's loss or underrate its quality."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, strategies

from geo_radar.runtime.clock import Clock
from geo_radar.tools.siting.solver.annealing import Annealer
from geo_radar.tools.siting.solver.cuts import Cutter
from geo_radar.tools.siting.solver.failure_cuts import FailureCutter
from geo_radar.tools.siting.solver.farm_loss import FarmLoss
from geo_radar.tools.siting.solver.rules import cliques
from tests.tools.siting.solver.random_problems import every_plan, random_problem, raw_values

seeds = strategies.integers(0, 10**6)
hits = strategies.sampled_from([0.0, 0.1, 0.8])


def fractional(rng, count):
    return np.where(rng.random(count) < 0.4, rng.integers(0, 2, count), rng.random(count))


def tile_qualities(cutter, raw):
    by_cell = (raw.clip(0, 1).reshape(len(raw), *cutter.share.shape) * cutter.share).sum(axis=2)
    return by_cell @ (cutter.tile[:, None] == range(cutter.count))


@given(seeds, hits, strategies.integers(0, 4))
def test_no_plan_has_a_tile_above_its_cut(seed, hit, built_farms):
    problem, rng = random_problem(seed, farms=4, hit=hit, counts=(None, None)), np.random.default_rng(seed)
    problem = replace(problem, built=np.arange(11) >= 11 - built_farms)
    plans, _, raw = every_plan(problem)
    x, cutter = np.maximum(fractional(rng, 11), problem.built), Cutter(problem, rounding=True)
    offered = (x > 0) | (rng.random(11) < 0.7)
    constant, slope = cutter.at(x, x == 1, offered)
    within = ~plans[:, ~offered].any(axis=1)
    assert (tile_qualities(cutter, raw) <= constant + plans @ slope.T + 1e-12)[within].all()


@given(seeds, strategies.integers(1, 5))
def test_the_cut_at_a_plan_charges_all_that_built_farms_take_even_past_all_that_a_radar_has(seed, farms):
    problem = replace(random_problem(seed, farms=farms, hit=0.6), built=np.arange(7 + farms) >= 7)
    plan = problem.built | (np.random.default_rng(seed).random(7 + farms) < 0.6)
    cutter = Cutter(problem, rounding=True)
    constant, slope = cutter.at(1.0 * plan, problem.built, np.ones_like(plan))
    truth = tile_qualities(cutter, raw_values(problem, plan[None]))[0]
    assert constant + slope @ plan == pytest.approx(truth, abs=1e-6)


@given(seeds, hits, strategies.sampled_from([2, 3, None]))
def test_no_plan_keeps_more_after_its_worst_failure_than_the_cuts_allow(seed, hit, count):
    problem, rng = (
        random_problem(seed, radars=6, farms=3, hit=hit, counts=(count, None)),
        np.random.default_rng(seed),
    )
    problem = replace(
        problem, one_fails=True, other_weightings=np.array([[0.2, 0.8]]), built=np.arange(9) == 8
    )
    plans, qualities, raw = every_plan(problem)
    x, cutter = np.maximum(fractional(rng, 9), problem.built), Cutter(problem, rounding=True)
    cuts = FailureCutter(cutter, Clock(np.inf)).at(
        x, rng.random(cutter.count), x == 1, x >= 0, x * problem.is_radar
    )
    columns = np.column_stack([plans, tile_qualities(cutter, raw), qualities])
    assert (columns @ cuts.matrix.T <= cuts.high + 1e-12).all()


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
    loss = FarmLoss(problem, problem.cases(radars), ~radars)
    exact = loss.exact(plans)
    assert exact @ loss.weight == pytest.approx(qualities.max() - qualities, abs=1e-12)
    slope, spare = loss.cuts(fractional(rng, 10))
    assert (plans @ slope.T - spare <= exact + 1e-12).all()
    slope, spare = loss.cuts(plans[at := rng.integers(len(plans))].astype(float))
    assert slope @ plans[at] - spare == pytest.approx(exact[at], abs=1e-10)


@pytest.mark.parametrize("least", [0.0, 0.98])
@pytest.mark.parametrize("radars", [3, 7])
def test_annealing_goes_from_the_worst_plan_to_the_best_that_has_the_minimum(radars, least):
    problem = random_problem(0, radars=radars, farms=7, hit=0.2, counts=(3, 4))
    plans, qualities, raw = every_plan(problem)
    highest = max(problem.by_zone(values.reshape(-1, 3))[1] for values in raw)
    problem = replace(problem, zones=replace(problem.zones, minimum=np.array([0, least * highest])))
    found = Annealer(problem).run(
        plans[qualities.argmin()], ~plans.all(axis=0), 3e6, 0, Clock(np.inf), heat=0.4
    )
    assert problem.allows(found)
    assert problem.quality(found) == pytest.approx(every_plan(problem)[1].max(), abs=0.02 * np.ptp(qualities))


@given(strategies.sets(strategies.sampled_from(list(itertools.combinations(range(8), 2)))))
def test_cliques_forbid_exactly_the_pairs(pairs):
    groups = cliques(sorted(pairs))
    assert {pair for group in groups for pair in itertools.combinations(sorted(group), 2)} == pairs
