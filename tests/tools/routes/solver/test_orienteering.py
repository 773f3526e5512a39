import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from geo_radar.runtime.deadline import Deadline
from geo_radar.runtime.progress import Progress
from geo_radar.tools.routes.solver.orienteering.cuts import CuttingPlanes
from geo_radar.tools.routes.solver.orienteering.extremes import least_exposed, quickest
from geo_radar.tools.routes.solver.orienteering.front import find_front
from geo_radar.tools.routes.solver.orienteering.problem import Reach, grain
from geo_radar.tools.routes.solver.orienteering.relaxation import Relaxation
from geo_radar.tools.routes.solver.orienteering.solver import solve
from geo_radar.tools.routes.solver.prizes import Prizes, prize_at
from tests.tools.routes.missions import classic_instances, plain_case, published_case, random_case, with_hours


def figures(plan):
    return -plan.prize, plan.duration_h, plan.exposure_km


def floats(outcome):
    return pytest.approx([float(value) for value in outcome], abs=1e-9)


def check_against_brute_force(case):
    truth, problem = min(case.outcomes(), default=None), case.problem()
    for method in ("hybrid", "exact"):
        answer = solve(problem, Deadline(), method=method)
        assert answer.proven
        if truth is None:
            assert (answer.plan, answer.bound) == (None, -math.inf)
        else:
            assert figures(answer.plan) == floats(truth)
            assert answer.bound == pytest.approx(float(-truth[0]), abs=1e-6)
            assert answer.unrivalled


def test_a_period_includes_its_start_and_excludes_its_end():
    prizes = Prizes(np.array([0, 0.8, 2.0]), np.array([[1.0, 5.0, 2.0]]))
    assert 0.1 + 0.7 < 0.8
    assert [prize_at(prizes, 0, hour) for hour in (0.0, 0.799999, 0.1 + 0.7, 1.999999, 2.0, 99.0)] == [
        1,
        1,
        5,
        5,
        2,
        2,
    ]
    linear = prizes._replace(linear=True)
    assert [prize_at(linear, 0, hour) for hour in (0.0, 0.2, 0.8, 1.6, 9.0)] == pytest.approx([1, 2, 5, 3, 2])


@pytest.mark.parametrize("seed", range(40))
def test_it_equals_brute_force_ties_included(seed):
    check_against_brute_force(random_case(seed))


@pytest.mark.parametrize("seed", range(400, 430))
def test_opening_hours_equal_brute_force(seed):
    check_against_brute_force(with_hours(random_case(seed, size=6), seed))


@pytest.mark.parametrize("seed", range(500, 530))
def test_several_aircraft_equal_brute_force(seed):
    case = random_case(seed, size=7)
    case = replace(
        with_hours(case, seed) if seed % 3 else case,
        aircraft=2 + seed % 2,
        max_h=0.6 * case.max_h // 0.1 / 10,
    )
    truth, problem = case.team_prize(), case.problem()
    for method in ("hybrid", "exact"):
        answer = solve(problem, Deadline(), method=method)
        assert answer.proven
        if truth is None:
            assert answer.plan is None
            continue
        assert (answer.plan.prize, answer.bound) == pytest.approx((float(truth),) * 2, abs=1e-6)
        visits = [stop for stop in problem.heads[list(answer.plan.arcs)] if stop != problem.end]
        assert len(set(visits)) == len(visits) and problem.required[visits].sum() == problem.required.sum()
        assert answer.plan.fits(case.max_h, case.max_km) and len(answer.plan.routes(problem)) <= case.aircraft
    assert solve(problem, Deadline(), method="heuristic", turns=1).bound >= (
        -math.inf if truth is None else truth - 1e-9
    )


@pytest.mark.parametrize("seed", range(3))
def test_waits_for_linear_prizes_equal_brute_force(seed):
    check_against_brute_force(random_case(seed, size=4, linear=True, waiting=True))


@pytest.mark.parametrize("seed", range(100, 120))
def test_any_prices_and_any_buckets_give_a_valid_bound(seed):
    case, random = random_case(seed, size=6), np.random.default_rng(seed)
    problem, best = case.problem(), -min(case.outcomes(), default=[math.inf])[0]
    for buckets, remembered in ((1, 1), (3, 2), (17, 1), (100, 4)):
        relaxation = Relaxation(problem, Reach.of(problem), buckets, remembered)
        prices = np.append(random.random(problem.size) * 4 * problem.targets, random.random() * 5)
        for rounds in (0, 30):
            assert relaxation.tightened(prices, 0.0, rounds, Deadline()).bound >= best - 1e-9


@pytest.mark.parametrize("seed", range(200, 212))
def test_the_extremes_equal_brute_force(seed):
    case = replace(random_case(seed, size=6, waiting=False), max_h=math.inf, max_km=math.inf)
    outcomes = case.outcomes()
    for place, find in enumerate((quickest, least_exposed), 1):
        extreme = find(case.problem(), Deadline())
        assert extreme.proven
        assert extreme.least == pytest.approx(float(min((one[place] for one in outcomes), default=math.inf)))


@pytest.mark.parametrize("seed", range(300, 310))
def test_a_small_front_is_whole(seed):
    case = random_case(seed, size=5)
    outcomes = case.outcomes()
    truth = [
        a
        for a in sorted(outcomes)
        if not any(b != a and all(map(Fraction.__le__, map(Fraction, b), a)) for b in outcomes)
    ]
    front = find_front(case.problem(), Deadline(), 500)
    assert front.whole
    assert [figures(plan) for plan in front.plans] == [floats(outcome) for outcome in truth]
    if len(truth) > 2:
        cut = find_front(case.problem(), Deadline(), 2)
        assert (len(cut.plans), cut.whole, figures(cut.plans[0])) == (2, False, floats(truth[0]))


@pytest.mark.parametrize("seed", range(600, 625))
def test_cutting_planes_rule_out_no_prize_that_can_be_had(seed):
    case = random_case(seed, waiting=False)
    fixed = Prizes(np.zeros(1), case.prizes.values[:, :1])
    case = replace(case, prizes=fixed, legs={pair: ways[:1] for pair, ways in case.legs.items()})
    best = float(-min(case.outcomes(), default=[0])[0])
    if best:
        planes = CuttingPlanes(problem := case.problem(), Reach.of(problem))
        assert not planes.reach_for(best - 1e-9, 50, Deadline())[0]
    if best := float(-min(replace(case, max_km=math.inf).outcomes(), default=[0])[0]):
        planes = CuttingPlanes(problem := replace(case, max_km=math.inf).problem(), Reach.of(problem))
        assert planes.reach_for(best - 1e-9, 50, Deadline())[1].prize == pytest.approx(best)
        assert planes.reach_for(best + 0.01, 50, Deadline()) == (True, None)


def scattered(size, max_km, seed=0):
    random = np.random.default_rng(seed)
    return plain_case(
        random.random((size, 2)) * 100, [0, 0, *random.integers(1, 10, size - 2)], max_km
    ).problem()


def test_a_gap_the_heuristic_and_a_cancel_all_keep_the_bound_valid():
    problem, cancelled = scattered(22, 250), Progress()
    cancelled.stop.set()
    best = solve(problem, Deadline()).plan.prize
    loose, early = solve(problem, Deadline(), gap=0.2), solve(problem, Deadline(progress=cancelled))
    for answer in (loose, early, solve(problem, Deadline(), method="heuristic", turns=2)):
        assert answer.plan.prize <= best <= answer.bound
        assert answer.plan.fits(250, 0)
    assert loose.proven and loose.bound <= 1.2 * loose.plan.prize
    assert not early.proven


def test_more_stops_than_bits_in_a_word():
    line = np.column_stack([[0, 70, *range(1, 70)], np.zeros(71)])
    line[2::2, 1] = 50  # every other stop is too far off the line
    answer = solve(plain_case(line, [0, 0, *[1] * 69], 70).problem(), Deadline(), method="exact")
    assert (answer.plan.prize, answer.bound, answer.plan.duration_h) == (34, 34, 70)


def test_a_seed_gives_one_result():
    problem = scattered(40, 300)
    assert solve(problem, Deadline(), seed=3, turns=1) == solve(problem, Deadline(), seed=3, turns=1)


def test_the_grain_of_prizes():
    rows = ([10, 25, 0], [0.3, 1.2, 0], [1 / 3, 1, 0], [0, 0, 0])
    assert [grain(Prizes(np.zeros(1), np.array(row, float)[:, None])) for row in rows] == [5, 0.3, 0, 1]


@pytest.mark.parametrize(
    ("size", "max_h", "max_km", "prize"),
    [(15, 15, 200, 30), (15, 20, 400, 52), (15, 24, 500, 56), (30, 15, 200, 51)],
)
def test_the_reference_cases_are_proven(shared, size, max_h, max_km, prize):
    answer = solve(
        published_case(shared / "cases" / f"orienteering-{size}", max_h, max_km).problem(), Deadline()
    )
    assert (answer.plan.prize, answer.bound) == (prize, prize)


def test_tsiligirides_second_set_is_proven(shared):
    for _, rows, budget, optimum in classic_instances(shared, "Tsiligirides_2"):
        answer = solve(plain_case(rows[:, :2], rows[:, 2], budget).problem(), Deadline())
        assert (answer.plan.prize, answer.bound) == (optimum, optimum)
