"""The layout solver against brute force, which shares no code with it."""

import itertools
import math

import numpy as np
import pytest

from geo_radar.runtime.deadline import Deadline
from geo_radar.tools.assessment.solver import program
from geo_radar.tools.assessment.solver.conflicts import cliques, conflicts
from geo_radar.tools.assessment.solver.lining_up import taken_up_deg
from geo_radar.tools.assessment.solver.local_search import LocalSearch
from geo_radar.tools.assessment.solver.problem import Fleet, Obstacles, Places, Problem
from geo_radar.tools.assessment.solver.search import search

NO_OBSTACLES = Obstacles(np.empty((0, 2)), np.empty(0), np.empty(0))


def places_at(xy, ceiling_m=np.inf, worth=1.0):
    xy = np.array(xy, float)
    return Places(xy, xy.copy(), np.zeros(len(xy)), np.full(len(xy), ceiling_m), np.full(len(xy), worth))


def alike(homes, reach_m=np.inf):
    one = np.ones((len(homes), 1))
    ones = one[:, 0]
    return Fleet(
        np.array(homes, float),
        reach_m * ones,
        ones,
        150 * ones,
        150 * one,
        150 * one,
        one,
        0 * one.astype(int),
    )


def random_problem(seed):
    """Few places for four turbines, with any mix of reach, capacity, models, wind and an obstacle."""
    random = np.random.default_rng(seed)
    count, models, mixed = 4, random.integers(1, 3), random.random() < 0.6
    xy = random.uniform(0, random.choice([500, 1300]), (9, 2))
    places = places_at(
        xy,
        random.choice([90.0, 110.0, 135.5, np.inf], 9),
        random.integers(3, 6 if seed % 3 == 0 else 4, 9) * 1.0,
    )
    capacity = (random.integers(3, 6, (count, 1)) if mixed else np.full((count, 1), 4)) - np.arange(
        models
    ) * 1.0
    top_m = np.tile([150.0, 105.0][:models], (count, 1))
    least_m = top_m.copy() if models > 1 else top_m - 45
    size = np.tile([1, 0][:models], (count, 1)) * (random.integers(0, 2, (count, 1)) if mixed else 1)
    reach_m = random.choice([400.0, np.inf], count) if seed % 2 else np.full(count, np.inf)
    homes = np.concatenate([xy[:1], random.uniform(0, 1000, (count - 1, 2))])
    fleet = Fleet(homes, reach_m, np.full(count, 4.0), top_m[:, 0].copy(), top_m, least_m, capacity, size)
    obstacles = Obstacles(random.uniform(0, 1000, (1, 2)), np.array([250.0]), np.zeros(1))
    return Problem(places, fleet, np.array([220.0, 380.0]), obstacles if seed % 4 == 0 else NO_OBSTACLES)


def allowed(problem, turbine):
    """Each way to build a turbine, by place and model: its position, spacing and three scores."""
    fleet, places, ways = problem.fleet, problem.places, {}
    for (place, xy), model in itertools.product(enumerate(places.xy.tolist()), range(fleet.size.shape[1])):
        spacing_m, moved_m = problem.spacing_m[fleet.size[turbine, model]], math.dist(xy, fleet.home[turbine])
        tip_m = min(fleet.top_m[turbine, model], places.ceiling_m[place])
        clear = all(
            math.dist(xy, at) >= max(spacing_m, own_m)
            for at, own_m, _ in zip(*problem.obstacles, strict=True)
        )
        if clear and tip_m >= fleet.least_m[turbine, model] and moved_m <= fleet.reach_m[turbine]:
            earned = fleet.capacity[turbine, model] * min(places.worth[place], fleet.worth[turbine])
            ways[tuple(xy), model] = xy, spacing_m, (earned, 10 * (tip_m - 150), -math.ceil(10 * moved_m))
    return ways


def apart(a, b):
    return math.dist(a[0], b[0]) >= max(a[1], b[1])


def total(built):
    return tuple(sum(way[2][score] for way in built) for score in range(3))


def brute_force(problem):
    layouts = [[]]
    for turbine in range(len(problem)):
        ways = allowed(problem, turbine).values()
        layouts += [
            [*built, way] for built in layouts for way in ways if all(apart(way, other) for other in built)
        ]
    return max(map(total, layouts))


@pytest.mark.parametrize("weakened", ["nothing", "the local search", "that, and every program is relaxed"])
def test_the_optimum_of_brute_force_is_found_and_proven(weakened, monkeypatch):
    if weakened != "nothing":
        monkeypatch.setattr(LocalSearch, "improved", lambda self, plan, stage, deadline: plan)
    if "relaxed" in weakened:
        monkeypatch.setattr(program, "_FEW_CHOICES", 0)
        monkeypatch.setattr(program, "_MOST_ITERATIONS", 60)
    beaten = 0
    for seed in range(24):
        problem = random_problem(seed)
        outcome = search(problem, None, 50, 10, seed, Deadline())
        layout = outcome.layout
        built = [
            allowed(problem, one)[tuple(layout.places.xy[one]), layout.model[one]] for one in layout.kept
        ]
        assert all(itertools.starmap(apart, itertools.combinations(built, 2))), seed
        assert total(built) == outcome.score == outcome.bounds == brute_force(problem), seed
        beaten += outcome.greedy < outcome.score
    assert beaten > 8


def test_out_of_time_the_plan_is_greedy_and_its_bound_still_holds():
    unproven = 0
    for seed in range(24):
        problem = random_problem(seed)
        outcome, best = search(problem, None, 50, 10, 0, Deadline(0)), brute_force(problem)
        assert outcome.greedy <= outcome.score <= best <= outcome.bounds
        assert outcome.proven < 3 or outcome.score == best
        unproven += outcome.proven < 3
    assert unproven > 8


def test_a_move_is_shortened_to_the_edge_of_the_hidden_land():
    def survey(xy):
        return places_at(xy, np.where(np.hypot(*(xy - [1000, 0]).T) <= 330, np.inf, -1.0))

    lattice = survey(np.mgrid[0:1500:100, -450:500:100].reshape(2, -1).T * 1.0)
    problem = Problem(lattice.take(lattice.ceiling_m > 0), alike([(0, 0)]), np.array([300.0]), NO_OBSTACLES)
    outcome = search(problem, survey, 100, 1, 0, Deadline())
    assert 670 <= np.hypot(*outcome.layout.places.xy[0]) < 671
    assert outcome.proven == 3


def test_cliques_hold_every_conflict_and_nothing_else():
    random = np.random.default_rng(1)
    xy, spacing_m = random.uniform(0, 1000, (150, 2)), random.choice([150.0, 260.0], 150)
    truth = np.hypot(*(xy[:, None] - xy).T) < np.maximum(spacing_m[:, None], spacing_m)
    graph = conflicts(xy, np.zeros(150), spacing_m)
    sets = cliques(graph, xy).toarray()
    assert (graph.matrix().toarray() == truth).all()
    assert ((sets.T @ sets > 0) == truth).all()


def test_bearings_are_counted_once_and_across_north():
    assert taken_up_deg(np.array([359.5, 0.5, 0.5, 10]), np.full(4, 2.0)) == pytest.approx((5, 12.5))
