from dataclasses import replace

import numpy as np
import pytest

from geo_radar import Cancelled, InfeasibleError
from geo_radar.runtime.clock import Clock
from geo_radar.runtime.progress import Progress
from geo_radar.runtime.workers import Workers
from geo_radar.tools.siting.solver import farms
from geo_radar.tools.siting.solver.cheapest import cheapest_plan
from geo_radar.tools.siting.solver.rules import at_most_one, total
from geo_radar.tools.siting.solver.solve import Settings, solve
from geo_radar.tools.siting.solver.swaps import swap_radars
from tests.tools.siting.solver.random_problems import every_plan, random_problem, random_spacing


def solved(problem, progress=None, limit_s=np.inf, **settings):
    return solve(problem, Settings(**settings), Clock(limit_s, progress or Progress()))


def equals_brute_force(problem, **settings):
    plans, qualities, _ = every_plan(problem)
    solution = solved(problem, **settings)
    assert solution.proven
    assert solution.quality == pytest.approx(qualities.max(), abs=1e-8)
    assert solution.bound == pytest.approx(qualities.max(), abs=1e-8)
    assert qualities[(plans == solution.plan).all(axis=1)] == pytest.approx([solution.quality])
    assert all(bound >= qualities.max() - 1e-8 for _, _, bound in solution.history)
    return solution


def with_rules(problem, *rules):
    return replace(problem, rules=(*problem.rules, *rules))


def with_minimums(problem, minimums):
    return replace(problem, zones=replace(problem.zones, minimum=np.array(minimums)))


@pytest.mark.parametrize("rounding", [True, False])
@pytest.mark.parametrize("seed", range(3))
def test_radars_alone(seed, rounding):
    equals_brute_force(
        random_problem(seed, radars=13, farms=0, cells=80, counts=(4, None)), rounding=rounding
    )


def test_farms_change_which_radars_are_best():
    changed = 0
    for seed in range(6):
        problem = random_problem(seed, radars=6, hit=0.15, counts=(2, 3))
        alone = solved(replace(problem, rules=(problem.rules[0], total("none", ~problem.is_radar, 0, 0))))
        changed += (equals_brute_force(problem).plan != alone.plan)[:6].any()
    assert changed


@pytest.mark.parametrize("by_cuts", [False, True])
@pytest.mark.parametrize("seed", range(2))
def test_every_farm_hurts_and_losses_sum_past_all_there_is(seed, by_cuts, monkeypatch):
    monkeypatch.setattr(farms, "FEW_FARMS", 0 if by_cuts else farms.FEW_FARMS)
    problem = random_problem(seed, radars=4, farms=6, cells=12, hit=0.7, counts=(2, 4))
    assert (every_plan(problem)[2].min(axis=1) < 0).all(), "the thesis's constraints would forbid every plan"
    equals_brute_force(problem)


@pytest.mark.parametrize("seed", range(3))
def test_built_farms_take_more_than_a_radar_has(seed):
    problem = random_problem(seed, radars=8, farms=6, hit=0.4, counts=(3, 5))
    problem = replace(problem, built=np.arange(14) >= 10, one_fails=seed == 2)
    assert problem.raw(problem.built | (np.arange(14) == 0)).min() < 0
    equals_brute_force(problem)


@pytest.mark.parametrize("seed", range(3))
def test_many_farms_for_existing_radars(seed, monkeypatch):
    monkeypatch.setattr(farms, "FEW_FARMS", 0)
    problem = random_problem(seed, radars=3, farms=12, hit=0.15, counts=(None, 5))
    equals_brute_force(
        with_rules(replace(problem, built=problem.is_radar), at_most_one("s", [[3, 4, 5], [7, 9]], 15))
    )


@pytest.mark.parametrize("seed", range(4))
def test_spacing_and_existing_sites(seed):
    problem = random_problem(seed, hit=0.08)
    equals_brute_force(
        replace(with_rules(problem, random_spacing(problem, seed)), built=np.isin(range(13), [1, 8]))
    )


@pytest.mark.parametrize("seed", range(3))
def test_a_budget_and_a_capacity_target(seed):
    problem, rng = random_problem(seed, hit=0.08, counts=(None, None)), np.random.default_rng(seed)
    budget = total("budget", problem.is_radar * rng.uniform(1e6, 5e6, 13), high=8e6)
    equals_brute_force(
        with_rules(problem, budget, total("target", ~problem.is_radar * rng.uniform(10, 50, 13), 80))
    )


def test_no_more_farms_are_built_than_the_target_needs():
    problem = random_problem(0, hit=0.0, counts=(3, None))
    assert solved(with_rules(problem, total("target", ~problem.is_radar * 50.0, low=120))).plan[7:].sum() == 3


@pytest.mark.parametrize("seed", [0, 2, 4])
def test_a_minimum_quality_that_binds(seed):
    problem = random_problem(seed, hit=0.05, counts=(2, 2))
    free = solved(problem)
    least = problem.by_zone(problem.raw(free.plan))[1] + 0.005
    assert equals_brute_force(with_minimums(problem, [0, least])).quality < free.quality


def test_swaps_reach_a_minimum_quality_and_keep_it():
    problem = random_problem(2, radars=10, farms=0, cells=80, counts=(3, None))
    plans, qualities, raw = every_plan(problem)
    second = np.array([problem.by_zone(values.reshape(-1, 3))[1] for values in raw])
    problem = with_minimums(problem, [0, (second[qualities.argmax()] + second.max()) / 2])
    assert not problem.allows(plans[qualities.argmax()])
    assert problem.allows(swap_radars(problem, plans[qualities.argmax()], Clock(np.inf), set()))


@pytest.mark.parametrize("by_cuts", [False, True])
@pytest.mark.parametrize(("weightings", "one_fails"), [(True, False), (False, True), (True, True)])
@pytest.mark.parametrize("seed", [0, 1])
def test_the_best_plan_in_the_worst_case(seed, weightings, one_fails, by_cuts, monkeypatch):
    monkeypatch.setattr(farms, "FEW_FARMS", 0 if by_cuts else farms.FEW_FARMS)
    problem = random_problem(seed, radars=6, farms=5, hit=0.1, counts=(3, 2))
    others = np.array([[0.1, 0.9], [1.0, 0.0]]) if weightings else None
    equals_brute_force(replace(problem, other_weightings=others, one_fails=one_fails))


def test_the_worst_failure_counts_existing_radars_and_obeys_a_budget():
    problem = random_problem(4, radars=9, farms=2, hit=0.2, counts=(None, None))
    budget = total("budget", np.r_[0, np.random.default_rng(0).uniform(1, 3, 8), 0, 0], high=6)
    equals_brute_force(
        replace(with_rules(problem, budget), built=np.isin(range(11), [0, 9, 10]), one_fails=True)
    )


@pytest.mark.parametrize("graded", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_the_cheapest_plan_that_reaches_a_quality(seed, graded):
    problem, rng = (
        random_problem(seed, radars=8, farms=3, hit=0.1, counts=(None, 2)),
        np.random.default_rng(seed),
    )
    cost = problem.is_radar * (rng.uniform(1e6, 3e6, 11).round(2) if graded else 1.0)
    plans, qualities, _ = every_plan(problem)
    target = 0.85 * qualities.max()
    least = (plans @ cost)[qualities >= target].min()
    found = cheapest_plan(problem, cost, target, Settings(), Clock(np.inf))
    assert found.cost == found.cost_bound == pytest.approx(least)
    assert found.solution.quality == pytest.approx(qualities[plans @ cost <= least * (1 + 1e-9)].max())


def test_a_cancelled_search_for_the_cheapest_keeps_its_plan_and_a_valid_bound():
    problem = random_problem(0, radars=9, farms=0, counts=(None, None))
    cost = np.random.default_rng(0).uniform(1, 3, 9).round(2)
    plans, qualities, _ = every_plan(problem)
    target, cancelling = 0.9 * qualities.max(), Progress(lambda fraction, message: "cheaper" not in message)
    found = cheapest_plan(problem, cost, target, Settings(), Clock(np.inf, cancelling))
    assert found.solution.quality >= target
    assert found.cost_bound < (plans @ cost)[qualities >= target].min() <= found.cost + 1e-9


def test_a_lone_radar_is_built_though_its_failure_leaves_nothing():
    problem = random_problem(0, farms=0, counts=(None, None))
    lone = with_rules(replace(problem, one_fails=True), total("budget", problem.is_radar, high=1))
    assert solve(lone, Settings(), Clock(np.inf), [np.arange(7) == 2]).plan.sum() == 1


def test_a_quality_out_of_reach_is_refused_with_the_most_there_is():
    problem = random_problem(0, counts=(2, 2))
    for target in (every_plan(problem)[1].max() + 0.01, 1.0):
        with pytest.raises(InfeasibleError, match=f"at most {problem.ceiling:.4f}"):
            cheapest_plan(problem, 1.0 * problem.is_radar, target, Settings(), Clock(np.inf))


def test_the_2d_form_averages_before_it_clips():
    problem = random_problem(1, hit=0.1)
    raw = every_plan(problem)[2]
    weights = problem.weights
    mean = (raw.reshape(len(raw), *weights.shape) * weights).sum(axis=2) / weights.sum(axis=1)
    assert equals_brute_force(problem.flattened()).quality == pytest.approx(
        (mean.clip(0, 1) @ weights.sum(1)).max()
    )


def test_a_time_out_or_a_cancel_gives_a_plan_and_a_valid_bound():
    problem = random_problem(0, hit=0.5)
    best, calls = every_plan(problem)[1].max(), []
    cancelling = Progress(lambda fraction, message: calls.append(message) or len(set(calls)) < 3)
    for solution in (solved(problem, limit_s=1e-9), solved(problem, cancelling)):
        assert problem.allows(solution.plan) and not solution.proven
        assert solution.quality <= best + 1e-12 < solution.bound
        assert solution.gap == pytest.approx(1 - solution.quality / solution.bound)


def test_a_cancel_before_any_plan_keeps_nothing():
    progress = Progress()
    progress.stop.set()
    with pytest.raises(Cancelled):
        solved(with_minimums(random_problem(0), [0.99, 0]), progress)


def test_a_wide_gap_stops_early_with_a_valid_bound():
    problem = random_problem(0, hit=0.2)
    solution = solved(problem, gap=0.2)
    assert solution.proven and 0 < solution.gap <= 0.2 + 1e-8
    assert solution.bound >= every_plan(problem)[1].max()


def test_the_plan_does_not_depend_on_the_workers():
    problem = random_problem(3, radars=20, farms=4, cells=100, hit=0.03, counts=(4, 2))
    one, many = (solved(problem, gap=0.002, workers=Workers(count)) for count in (1, 3))
    assert (one.plan.tolist(), one.bound, one.branches) == (many.plan.tolist(), many.bound, many.branches)


def test_only_the_rules_in_conflict_are_named():
    problem = random_problem(0)
    crowded = at_most_one("spacing", [[7, 8, 9], [10, 11, 12]], 13)
    with pytest.raises(InfeasibleError) as refusal:
        solved(with_rules(problem, total("budget", problem.is_radar, high=5), crowded))
    assert [line for line in str(refusal.value).splitlines() if line.startswith("-")] == [
        "- farms",
        "- spacing",
    ]


def test_a_minimum_out_of_reach_is_named_with_the_count():
    problem = random_problem(0, hit=0.0, counts=(1, 2))
    reachable = max(problem.by_zone(problem.raw(plan))[1] for plan in np.eye(13, dtype=bool))
    with pytest.raises(InfeasibleError) as refusal:
        solved(with_minimums(problem, [1e-6, reachable + 0.01]))
    assert all(word in str(refusal.value) for word in ("- radars", "area B"))
    assert not any(word in str(refusal.value) for word in ("farms", "area A"))
