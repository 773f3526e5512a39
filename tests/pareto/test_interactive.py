from dataclasses import dataclass

import numpy as np
import pytest

from geo_radar.pareto.interactive import Enough, among, most_preferred
from geo_radar.pareto.staircase import efficient, spread, thinned
from tests.tools.routes.flights import nondominated


@dataclass(frozen=True, eq=False)
class Point:
    costs: np.ndarray


def preference(rng):
    """A random increasing, quasiconvex cost."""
    weights, ideal, power = rng.random(2) + 0.02, -rng.random(2) * rng.integers(2), 1 + 4 * rng.random()
    planes = rng.random((4, 2)) + 0.01
    return [
        lambda z: weights @ z,
        lambda z: (weights * (z - ideal)).max(),
        lambda z: np.log(((weights * (z - ideal)) ** power).sum()),
        lambda z: (planes @ (z - ideal)).max(),
        lambda z: -np.prod((2.01 - z) ** weights),
    ][rng.integers(5)]


def test_the_search_ends_at_the_best_solution_of_any_quasiconvex_preference():
    for seed in range(600):
        rng = np.random.default_rng(seed)
        x = rng.random(rng.integers(1, 60))
        cloud = np.column_stack(
            [x, (1 - x) ** rng.uniform(0.3, 3) + rng.uniform(0, 0.3) * rng.random(len(x))]
        )
        cloud = cloud.round(1) + 0.001 if seed % 3 == 0 else cloud  # ties and points in line
        cost, asked = preference(rng), []

        def prefers_b(a, b, cost=cost, asked=asked):
            asked.append(frozenset([a, b]))
            return cost(b.costs) < cost(a.costs)

        found = most_preferred(among([Point(row) for row in cloud]), prefers_b)
        assert cost(found.best.costs) == pytest.approx(min(map(cost, cloud)), abs=1e-12), seed
        assert found.questions == len(asked) == len(set(asked)) < len(nondominated(cloud))


@pytest.mark.parametrize("bend", [0.5, 1, 3])
def test_a_continuous_front_is_narrowed_to_the_precision(bend):
    x = np.linspace(0, 1, 4001)
    points = [Point(row) for row in np.column_stack([x, (1 - x) ** bend])]
    for weight in (0.05, 0.3, 0.5, 0.9):

        def cost(point, weight=weight):
            return (point.costs * (weight, 1 - weight)).max()

        found = most_preferred(among(points), lambda a, b: cost(b) < cost(a), precision=0.005)
        assert found.best.costs[0] == pytest.approx(min(points, key=cost).costs[0], abs=0.005)
        assert found.questions <= 30


def test_stopping_keeps_the_best_so_far():
    def prefers_b(a, b):
        raise Enough

    found = most_preferred(
        among([Point(np.array(z)) for z in [(0.0, 9.0), (2.0, 2.0), (9.0, 0.0)]]), prefers_b
    )
    assert (found.best.costs.tolist(), found.finished, found.questions) == ([2, 2], False, 0)
    assert most_preferred(among([]), prefers_b) is None


def test_staircases():
    cloud = np.random.default_rng(0).integers(0, 60, (300, 2)).astype(float)
    cloud[:, 1] = cloud[:, 1] // 6 + 60 - cloud[:, 0]
    front = cloud[efficient(cloud)]
    assert front.tolist() == nondominated(cloud).tolist()
    assert efficient(np.array([[1, 5], [1.001, 4], [2, 3.9999], [3, 1]]), (0.01, 0.01)).tolist() == [1, 3]
    assert spread(front, 5)[[0, -1]].tolist() == [0, len(front) - 1]
    kept = front[thinned(front, 0.1, 2.0)]
    assert len(kept) < len(front)
    assert all(kept[kept[:, 0] <= x, 1].min() <= y + max(0.1 * y, 2.0) for x, y in front)
