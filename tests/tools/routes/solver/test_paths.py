from itertools import pairwise

import numpy as np
import pytest
import shapely
from scipy.ndimage import map_coordinates

from geo_radar.runtime.deadline import Deadline
from geo_radar.tools.routes.solver.paths.field import Source, make_field, segment_costs
from geo_radar.tools.routes.solver.paths.graph import KING_MOVES, lattice_edges, make_graph
from geo_radar.tools.routes.solver.paths.labels import Goal
from geo_radar.tools.routes.solver.paths.obstacles import relief
from tests.landscapes import hills
from tests.tools.routes.flights import nondominated

EVERYWHERE = (-100, -100, 100, 100)


def random_graph(seed, side):
    rng = np.random.default_rng(seed)
    edges = lattice_edges((side, side), KING_MOVES)
    costs = rng.integers(1, 30, (len(edges), 2)) - np.array([0.0, 1.0])
    costs[rng.random(len(edges)) < 0.15] = np.inf
    return edges, costs


def by_correcting_labels(edges, costs, start, end):
    fronts, changed = {start: [(0.0, 0.0)]}, True
    arcs = [
        (*ends, cost)
        for edge, cost in zip(edges.tolist(), costs.tolist(), strict=True)
        for ends in (edge, edge[::-1])
    ]
    while changed:
        changed = False
        for tail, head, (x, y) in arcs:
            if x < np.inf and tail in fronts:
                merged = nondominated(
                    [*fronts.get(head, []), *((a + x, b + y) for a, b in fronts[tail])]
                ).tolist()
                changed, fronts[head] = changed or merged != fronts.get(head), merged
    return fronts.get(end, [])


def walked(path, edges, costs):
    cost_of = {frozenset(edge): cost for edge, cost in zip(edges.tolist(), costs, strict=True)}
    return sum(cost_of[frozenset(step)] for step in pairwise(path)).tolist()


@pytest.mark.parametrize("seed", range(8))
def test_label_setting_finds_every_efficient_path(seed):
    edges, costs = random_graph(seed, 6)
    front = Goal(make_graph(36, edges, costs), 35).front(0, 0.0, Deadline(), 100_000)
    assert front.costs.tolist() == by_correcting_labels(edges, costs, 0, 35)
    assert [walked(path, edges, costs) for path in front.paths] == front.costs.tolist()
    assert all((path[0], path[-1]) == (0, 35) for path in front.paths)


@pytest.mark.parametrize("epsilon", [0.005, 0.03, 0.2])
def test_epsilon_keeps_its_promise(epsilon):
    for seed in range(4):
        edges, costs = random_graph(seed, 30)
        goal = Goal(make_graph(900, edges, costs), 899)
        exact, rough = (goal.front(0, error, Deadline(), 10**6) for error in (0.0, epsilon))
        assert all((rough.costs <= point * (1 + epsilon) + 1e-9).all(1).any() for point in exact.costs)
        assert rough.costs[[0, -1]].tolist() == exact.costs[[0, -1]].tolist()
        assert [walked(path, edges, costs) for path in rough.paths] == rough.costs.tolist()


@pytest.mark.parametrize("epsilon", [0.0, 0.02])
def test_bounds_from_more_weights_lose_nothing(epsilon, monkeypatch):
    for seed in range(4):
        graph = make_graph(900, *random_graph(seed, 30))
        monkeypatch.setattr("geo_radar.tools.routes.solver.paths.labels._QUICK_LABELS", 10**6)
        exact = Goal(graph, 899).front(0, 0.0, Deadline())
        monkeypatch.setattr("geo_radar.tools.routes.solver.paths.labels._QUICK_LABELS", 20)
        goal = Goal(graph, 899)
        bounded = goal.front(0, epsilon, Deadline())
        assert len(goal.weights) > 2
        assert all((bounded.costs <= point * (1 + epsilon) + 1e-9).all(1).any() for point in exact.costs)


def test_a_search_that_runs_out_of_room_or_time_says_so():
    edges, costs = random_graph(0, 30)
    goal = Goal(make_graph(900, edges, costs), 899)
    assert 0 < goal.front(0, 0.0, Deadline(), 2000).epsilon < np.inf
    late = goal.front(0, 0.0, Deadline(0.0))
    assert late.epsilon == np.inf and len(late.paths) >= 2


def test_exposure_through_a_radar_has_its_closed_form():
    field = make_field([Source((0, 0), 1.0, 3.0)], EVERYWHERE)
    assert segment_costs(field, np.array([[-7.0, 0, 5, 0]]), 0.0)[0] == pytest.approx(
        [12, 4 / np.log(3)], 1e-4
    )


def test_fences_stop_exactly_the_segments_that_touch_them():
    rng = np.random.default_rng(1)
    starts = rng.uniform(-20, 20, (37, 2))
    fences, segments = np.hstack([starts, starts + rng.normal(size=(37, 2))]), rng.uniform(-20, 20, (2000, 4))
    blocked = np.isinf(segment_costs(make_field([], EVERYWHERE, fences), segments, 0.0)[:, 0])
    walls = shapely.multilinestrings(fences.reshape(-1, 2, 2))
    assert (
        blocked.tolist()
        == shapely.intersects(shapely.linestrings(segments.reshape(-1, 2, 2)), walls).tolist()
    )


def test_terrain_stops_a_segment_wherever_the_bilinear_surface_is_too_high_or_unknown():
    rng, heights = np.random.default_rng(2), hills(2, (41, 41), smoothness=0.6)
    heights[20, 20] = np.nan
    cells = np.stack(np.meshgrid(*[np.linspace(0, 40, 5)] * 2, indexing="ij"), -1)
    terrain = relief(heights, cells, np.array([0, 0, 10, 270, 0, 0, 39.999, 39.999]))
    starts = rng.uniform(5, 35, (1500, 2))
    moves = rng.uniform(-4, 4, (1500, 2)) * (rng.random((1500, 2)) > 0.1)
    costs = segment_costs(make_field([], EVERYWHERE, None, terrain), np.hstack([starts, starts + moves]), 0.0)
    dense = starts.T[..., None] + moves.T[..., None] * np.linspace(0, 1, 1500)
    highest, moving = map_coordinates(heights, dense[::-1], order=1).max(1), moves.any(1)
    assert np.isinf(costs[moving & ~(highest <= 270.001), 0]).all()
    assert np.isfinite(costs[highest < 269.5, 0]).all()
    assert 300 < np.isinf(costs[:, 0]).sum() < 1200
