from itertools import combinations, pairwise, permutations

import numpy as np
import pytest

from geo_radar.pareto.interactive import most_preferred
from geo_radar.runtime.deadline import Deadline
from geo_radar.tools.routes.solver.legs import LegTable
from geo_radar.tools.routes.solver.tours.circuit import Circuit
from geo_radar.tools.routes.solver.tours.solver import Tours
from tests.tools.routes.flights import nondominated


def random_table(seed, size, ways=3, missing=0.0):
    rng = np.random.default_rng(seed)
    fronts = {
        pair: nondominated(rng.integers(0, 400, (ways, 2)) / 10) for pair in combinations(range(size), 2)
    }
    return LegTable(size, {pair: front for pair, front in fronts.items() if rng.random() >= missing})


def brute_force(table, start, end):
    points = []
    for inner in permutations(set(range(table.size)) - {start, end}):
        sums = np.zeros((1, 2))
        for a, b in pairwise([start, *inner, end]):
            sums = (sums[:, None] + table.between(a, b)).reshape(-1, 2)
        points += sums.tolist()
    return nondominated(points)


def check(table, route, start, end):
    assert (route.order[0], route.order[-1]) == (start, end)
    assert sorted(route.order[start == end :]) == list(range(table.size))
    assert table.route(route.order, route.choices).costs == pytest.approx(route.costs)


@pytest.mark.parametrize("seed", range(30))
def test_small_fronts_equal_brute_force(seed):
    size = 2 + seed % 6
    table, end = random_table(seed, size, missing=0.25 * (seed % 4 == 0)), seed // 6 % 2
    tours, truth = Tours(table, 0, end), brute_force(table, 0, end)
    assert tours.possible() == bool(len(truth))
    if len(truth):
        front = tours.front()
        assert np.array([route.costs for route in front]) == pytest.approx(truth)
        assert not tours.doubt
        for route in front:
            check(table, route, 0, end)


@pytest.mark.parametrize(("seed", "end"), [(0, 0), (1, 3), (2, 0)])
def test_the_solver_for_large_problems_agrees_with_the_one_for_small(seed, end):
    table = random_table(seed, 9, ways=2, missing=0.2)
    large = Tours(table, 0, end, max_inner_stops=0)
    front = large.front()
    assert not large.doubt
    truth = np.array([route.costs for route in Tours(table, 0, end).front()])
    assert np.array([route.costs for route in front]) == pytest.approx(truth)
    for route in front:
        check(table, route, 0, end)


@pytest.mark.parametrize("max_inner_stops", [16, 0])
def test_limits_and_questions_find_the_best_tour_without_the_front(max_inner_stops):
    for seed in range(6 if max_inner_stops else 2):
        table, rng = random_table(seed, 7), np.random.default_rng(seed)
        truth, weight = brute_force(table, 0, 0), rng.uniform(0.3, 0.7)
        limit = truth[len(truth) // 2]
        tours = Tours(table, 0, 0, max_inner_stops=max_inner_stops)
        assert tours.best(0.0, (limit[0] + 1e-6, np.inf)).costs == pytest.approx(limit)
        assert tours.best(1.0, (np.inf, limit[1] + 1e-6)).costs == pytest.approx(limit)
        assert tours.best(0.0, (truth[0, 0] - 0.05, np.inf)) is None

        def cost(z, weight=weight):
            return (z * (weight, 1 - weight)).max(-1)

        tours = Tours(table, 0, 0, max_inner_stops=max_inner_stops)
        found = most_preferred(tours.best, lambda a, b: cost(b.costs) < cost(a.costs), table.tie_km)
        assert cost(found.best.costs) == pytest.approx(cost(truth).min())
        assert not tours.doubt


def test_an_inexact_front_is_within_its_tolerance():
    rng, share = np.random.default_rng(3), np.linspace(0, 1, 60)
    fronts = {
        pair: np.column_stack(
            [rng.uniform(5, 9) + rng.random() * share, rng.uniform(1, 3) * (1 - share) ** 2]
        )
        for pair in combinations(range(6), 2)
    }
    exact, loose = (
        np.array([route.costs for route in Tours(LegTable(6, fronts), 0, 0, exact=exact).front()])
        for exact in (True, False)
    )
    reached = loose[np.searchsorted(loose[:, 0], exact[:, 0] + 1e-7) - 1, 1]
    assert (reached <= 1.002 * exact[:, 1] + 2e-4 * exact[0, 1]).all()


@pytest.mark.parametrize("size", [9, 25])
def test_a_search_with_no_time_returns_tours_and_doubts_them(size):
    table = random_table(0, size)
    tours = Tours(table, 0, 0, time_limit_s=0.0)
    for route in tours.front():
        check(table, route, 0, 0)
    assert tours.possible()
    assert "time limit" in tours.doubt


def test_the_proof_shortens_a_tour_whose_exposure_is_right_on_the_limit():
    """Every tour leaves the start by the same exposure, which has more decimals than the solver counts."""
    rng = np.random.default_rng(0)
    fronts = {
        (a, b): np.array([[rng.uniform(10, 90), np.pi * (a == 0)]]) for a, b in combinations(range(6), 2)
    }
    table, stops = LegTable(6, fronts), list(range(6))
    known, shortest = table.route(tuple(stops), (0,) * 5), brute_force(table, 0, 5)[0]
    assert known.distance_km > shortest[0] + 1
    limits = (np.inf, known.exposure_km + table.tie_km[1])
    assert Circuit(table, stops, [1.0, 0.0], 0).best(1.0, limits, known, Deadline()).costs == pytest.approx(
        shortest
    )


@pytest.mark.parametrize("nudge", [-2e-5, 2e-5])
def test_the_proof_keeps_a_weight_exact_among_many_long_legs(nudge):
    share = np.linspace(0, 1, 60)[:, None]
    ways = np.hstack([1000 + 900 * share, 900 * np.pi * (1 - share)])  # all tie under one weight
    table = LegTable(6, dict.fromkeys(combinations(range(6), 2), ways))
    weight = np.pi / (1 + np.pi) + nudge
    route = Circuit(table, list(range(6)), [1.0, 0.0], 0).best(weight, (np.inf, np.inf), None, Deadline())
    assert route.costs == pytest.approx(5 * ways[0 if nudge > 0 else -1])


def test_ctrl_c_stops_the_proof(monkeypatch):
    from ortools.sat.python import cp_model

    def interrupted(*_):
        raise KeyboardInterrupt

    stopped = []
    monkeypatch.setattr("geo_radar.tools.routes.solver.tours.circuit.wait", interrupted)
    monkeypatch.setattr(cp_model.CpSolver, "stop_search", lambda solver: stopped.append(solver))
    with pytest.raises(KeyboardInterrupt):
        Circuit(random_table(0, 5), list(range(5)), [1.0], 0).best(1.0, (np.inf, np.inf), None, Deadline())
    assert stopped
