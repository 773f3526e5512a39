from itertools import combinations, pairwise, permutations, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from geo_radar.pareto.frea.search import Settings, outcome
from geo_radar.runtime.deadline import Deadline
from geo_radar.tools.routes.solver.evolution.orders import insertion, position_crossover, reversal
from geo_radar.tools.routes.solver.evolution.search import continued, default_generations, first_run
from geo_radar.tools.routes.solver.evolution.tours import Survey, TourOperators
from geo_radar.tools.routes.solver.evolution.ways import Ways, fit
from geo_radar.tools.routes.solver.legs import LegTable
from geo_radar.tools.routes.solver.prizes import Prizes

seeds = st.integers(0, 10**6)


def random_table(size, random, most_ways=3, missing=0.0):
    places, fronts = random.uniform(0, 300, (size, 2)), {}
    for a, b in combinations(range(size), 2):
        if b - a in (1, size - 1) or random.random() >= missing:
            detours, exposures = np.sort(random.random((2, random.integers(1, most_ways + 1))))
            shares = np.column_stack([1 + 0.4 * detours, random.random() * exposures[::-1]])
            fronts[a, b] = shares * np.hypot(*(places[a] - places[b]))
    return LegTable(size, fronts)


def random_survey(size, random, linear):
    prizes = Prizes(np.arange(5) * 2.5, random.integers(1, 6, (size, 5)).astype(float), linear)
    dwell_h = random.random(size)
    prizes.values[0] = dwell_h[0] = 0
    return Survey(prizes, 100.0, dwell_h)


def true_costs(order, legs, survey):
    clock_h = prize = 0.0
    for stop, (distance_km, _) in zip(order[1:], legs, strict=True) if survey else ():
        clock_h += distance_km / survey.speed_kmh
        starts_h, values = survey.prizes.starts_h, survey.prizes.values[stop]
        prize += (
            np.interp(clock_h, starts_h, values) if survey.prizes.linear else values[starts_h <= clock_h][-1]
        )
        clock_h += survey.dwell_h[stop]
    return [*np.sum(legs, axis=0), *([-prize] if survey else [])]


def brute_front(table, survey):
    orders = ((0, *inner, 0) for inner in permutations(range(1, table.size)))
    costs = [
        true_costs(order, legs, survey)
        for order in orders
        for legs in product(*(table.between(a, b) for a, b in pairwise(order)))
    ]
    costs, front = np.unique(np.round(costs, 7), axis=0), []
    while len(costs):
        front.append(costs[0])
        costs = costs[(costs < costs[0]).any(1)]
    return np.array(front)


def searched(operators, references, generations, seed):
    run = first_run(operators, Settings(), seed, Deadline())
    return continued(operators, run, references, Settings(), generations, seed, Deadline())


@given(seeds, st.integers(1, 9))
def test_operators_keep_every_stop_once(seed, size):
    random = np.random.default_rng(seed)
    mothers, fathers = random.permuted(np.tile(np.arange(2, size + 2), (2, 30, 1)), axis=2)
    crossed = position_crossover(mothers, fathers, random)
    for children in (crossed, insertion(mothers, random), reversal(mothers, random)):
        assert (np.sort(children) == np.arange(2, size + 2)).all()
    for child, mother, father in zip(crossed, mothers, fathers, strict=True):
        rest = child[child != father]
        assert rest.tolist() == [stop for stop in mother if stop in rest]


@given(seeds, st.integers(1, 5))
def test_ways_fit_their_budget_and_are_the_best_for_up_to_two_legs(seed, legs):
    random = np.random.default_rng(seed)
    ways = Ways.of(random_table(6, random, 6))
    first, last = (ends[None, np.arange(legs), np.arange(legs) + 1] for ends in (ways.first, ways.last))
    sums = ways.costs[np.array(list(product(*map(range, first[0], last[0] + 1))))].sum(1)
    budget_km, taken = random.uniform(sums[0, 0] - 5, sums[-1, 0] + 5), first.copy()
    fit(ways.costs, first, last, taken, np.array([budget_km]), np.array([seed]))
    distance_km, exposure_km = ways.costs[taken[0]].sum(0)
    allowed_km = max(budget_km, sums[0, 0]) + 1e-9
    assert distance_km <= allowed_km
    assert legs > 2 or exposure_km == pytest.approx(sums[sums[:, 0] <= allowed_km, 1].min())


@given(seeds, st.integers(2, 12), st.booleans(), st.booleans())
def test_every_member_is_a_flyable_tour_with_its_true_costs(seed, size, closed, prized):
    random = np.random.default_rng(seed)
    table, end = random_table(size, random, missing=0.4), 0 if closed else size - 1
    survey = random_survey(size, random, seed % 2 == 0) if prized else None
    operators = TourOperators(table, 0, end, survey)
    run = searched(operators, None, 3, seed)
    everyone = run.population + run.archive
    assert operators.are_tours(everyone.genes)
    assert not operators.are_tours(everyone.genes + 1)
    for genes, costs in zip(everyone.genes[::7], everyone.costs[::7], strict=True):
        route = operators.route(genes)
        assert (route.order[0], route.order[-1], set(route.order)) == (0, end, set(range(size)))
        legs = [
            table.between(*pair)[row] for pair, row in zip(pairwise(route.order), route.choices, strict=True)
        ]
        assert costs == pytest.approx(true_costs(route.order, legs, survey), abs=1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_the_nearest_tours_are_those_of_brute_force(seed):
    random = np.random.default_rng(seed)
    table, survey = random_table(6, random), random_survey(6, random, seed == 5) if seed % 2 else None
    front = brute_front(table, survey)
    span = np.ptp(front, axis=0)
    references = front.min(0) + span * random.uniform(-0.1, 0.7, (2, len(span)))
    run = searched(TourOperators(table, 0, 0, survey), references, default_generations(6, bool(survey)), seed)
    found = outcome(run, references, 0.001, 60, 40).costs
    for point in references:
        ours, best = (costs[(((costs - point) / span) ** 2).sum(1).argmin()] for costs in (found, front))
        assert ours == pytest.approx(best, abs=1e-6)


def test_millimetres_of_exposure_are_worth_no_detour():
    table = LegTable(2, {(0, 1): np.array([(10, 4), (11, 3e-6), (90, 0)])}, (2e-6, 2e-6))
    assert searched(TourOperators(table, 0, 1), None, 2, 0).span.tolist() == [1, 4]
