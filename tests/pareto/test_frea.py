import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from geo_radar.pareto.frea.archive import representatives, thinned, updated
from geo_radar.pareto.frea.members import Members, efficient_rows
from geo_radar.pareto.frea.ranking import best_first, tournament_winners
from geo_radar.pareto.frea.search import outcome
from tests.pareto.zdt import dtlz2, search, shortfall, zdt3, zdt3_front

clouds = arrays(
    float, st.tuples(st.integers(1, 40), st.integers(2, 4)), elements=st.integers(0, 6), fill=st.nothing()
)
NOTHING, UNIT = np.zeros((0, 2)), np.ones(2)


def members(costs):
    return Members(np.arange(len(costs))[:, None], np.array(costs, float))


def beats(a, b):
    return (a <= b).all() and (a < b).any()


@given(clouds)
def test_efficient_rows_are_those_of_the_definition(costs):
    kept = {tuple(one) for one in costs if not any(beats(other, one) for other in costs)}
    assert sorted(map(tuple, costs[efficient_rows(costs)])) == sorted(kept)


@given(clouds, st.integers(1, 8))
def test_each_representative_is_the_worst_represented_so_far(points, most):
    apart, picked = abs(points[:, None] - points).max(2), representatives(points, most)
    assert len(picked) == min(most, len(np.unique(points, axis=0)))
    assert apart[picked[0]].max() == apart.max()
    for count in range(1, len(picked)):
        gaps = apart[:, picked[:count]].min(1)
        assert gaps[picked[count]] == gaps.max()


@given(clouds, st.integers(8, 12))
def test_the_archive_stays_efficient_and_small_and_keeps_the_best_of_each_objective(costs, capacity):
    archive = members(costs[:1])
    for part in np.array_split(costs, min(3, len(costs))):
        archive = updated(archive, members(part), capacity)
        assert len(archive) <= capacity
        assert not any(beats(a, b) for a in [*archive.costs, *part] for b in archive.costs)
    assert (archive.costs.min(0) == costs.min(0)).all()


def test_thinning_leaves_no_wide_gap():
    x = np.random.default_rng(0).random(3000)
    kept = np.sort(thinned(members(np.column_stack([x, 1 - x])), 50).costs[:, 0])
    assert 25 <= len(kept) <= 50
    assert (kept[0], kept[-1]) == (x.min(), x.max())
    assert np.diff(kept).max() < 0.06


def test_front_comes_before_niche_and_niche_before_nearness():
    costs = np.array([(0.6, 0.6), (0, 1), (0.5, 0.5), (0.5001, 0.4999), (0.4, 0.6), (0.5, 0.5)])
    reference = np.array([(0.59, 0.6)])
    assert best_first(costs, NOTHING, reference, UNIT, 0.0).tolist() == [2, 3, 4, 1, 0, 5]
    assert best_first(costs, NOTHING, reference, UNIT, 0.001).tolist() == [2, 4, 1, 3, 0, 5]
    assert best_first(costs, np.array([(0.45, 0.45)]), reference, UNIT, 0.0).tolist()[:2] == [4, 1]


def test_reference_points_take_turns():
    x = np.linspace(0, 1, 11)
    order = best_first(np.column_stack([x, 1 - x]), NOTHING, np.array([(0, 1), (9, -8)]), UNIT, 0.0)
    assert order[:4].tolist() == [0, 10, 1, 9]


def test_the_best_wins_both_its_tournaments_and_the_worst_none():
    wins = np.bincount(tournament_winners(20, np.random.default_rng(0)), minlength=20)
    assert (wins[0], wins[-1], wins.sum(), wins.max()) == (2, 0, 20, 2)


@pytest.mark.parametrize("seed", range(3))
def test_a_dominated_reference_point_draws_nothing_into_a_gap_of_zdt3(seed):
    reference, front = np.array([(0.3, 0.6)]), zdt3_front()
    costs = outcome(search(zdt3, 30, reference, 200, seed), reference, 0.001, 60, 0).costs
    assert shortfall(costs, front).max() < 1e-3
    away = [np.hypot(*((points - reference) / np.ptp(front, axis=0)).T).min() for points in (costs, front)]
    assert away[0] == pytest.approx(away[1], abs=0.005)


def test_a_run_follows_changing_reference_points_on_a_sphere():
    """The points of Daşdemir (2021), section 3.2.3.2."""
    run = None
    for seed, point in enumerate(np.array([(0.8, 0.6, 0.1), (0.2, 0.2, 0.6), (0.8, 0.2, 0.3)])):
        run = search(dtlz2, 11, [point], 100, seed, run=run)
        nearest = outcome(run, point[None], 0.001, 1, 0).costs[0]
        assert np.linalg.norm(nearest) == pytest.approx(1, abs=0.01)
        assert nearest == pytest.approx(point / np.linalg.norm(point), abs=0.08)
    assert run.generation == 300
    assert (run.archive.costs.max(0) > 0.95).all()
