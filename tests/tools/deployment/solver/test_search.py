import numpy as np
import pytest
import shapely

from geo_radar.runtime.clock import Clock
from geo_radar.runtime.progress import Progress
from geo_radar.tools.deployment.solver.land import Land
from geo_radar.tools.deployment.solver.particles import Swarm
from geo_radar.tools.deployment.solver.search import Budget, search

ISLANDS = np.array([shapely.box(0, 0, 10, 4), shapely.box(0, 20, 3, 23), shapely.box(30, 30, 40, 40)])


class TwoTowns:
    """Be near (2, -3) and near (8, -3). The best places are on the first island's shore between them."""

    land = Land(ISLANDS, shapely.area(ISLANDS), 1e-6)
    nodes, nodes_differ, rugged = 2, False, False
    sample = land.sample

    def __init__(self):
        self.judged = []

    def settle(self, points, random):
        return self.land.nearest(points)

    def score(self, layouts):
        self.judged.append(layouts.copy())
        scores = np.column_stack([-((layouts - town) ** 2).sum(axis=(1, 2)) for town in ((2, -3), (8, -3))])
        return layouts, np.tile(scores, 2)

    def focus(self, points, fraction, random):
        pass


@pytest.mark.parametrize("refinement", [0, 0.8, 1])
def test_it_finds_a_known_front_within_its_budget_and_never_leaves_the_land(refinement):
    problem = TwoTowns()
    front = search(problem, Budget(30, 200, refinement), 0, Clock(np.inf))
    judged = np.concatenate(problem.judged)
    assert len(judged) == 6000 == front.swarm_evaluations + front.refinement_evaluations
    assert front.refinement_evaluations == min(6000 * refinement, 5970)
    assert shapely.contains_xy(shapely.union_all(ISLANDS), judged[..., 0], judged[..., 1]).all()
    along = np.sqrt(-front.scores / 2 - 9)  # on the true front, the two add up to 6
    assert np.median(along.sum(axis=1)) == pytest.approx(6, abs=0.1)
    assert along.min(axis=0).max() < 0.5


@pytest.mark.parametrize(("particles", "iterations"), [(2, 1), (2, 30), (7, 3)])
def test_tiny_budgets(particles, iterations):
    front = search(TwoTowns(), Budget(particles, iterations), 0, Clock(np.inf))
    assert front.finished
    assert front.swarm_evaluations + front.refinement_evaluations == particles * iterations


def test_a_cancel_returns_the_front_so_far():
    front = search(TwoTowns(), Budget(10, 100), 0, Clock(np.inf, Progress(lambda done, _: done < 0.3)))
    assert (front.finished, front.swarm_evaluations, front.refinement_evaluations) == (False, 100, 200)
    assert len(front.layouts)


def test_bits_come_from_the_own_best_and_the_leader_at_the_papers_rates():
    swarm = Swarm(50, 40, 10, np.random.default_rng(0))
    swarm.bits[:] = True
    swarm.learn(np.zeros((50, 2)))
    swarm.bits[:] = swarm.best_bits[:] = False
    swarm.fly(0.0)
    assert swarm.bits.mean() == pytest.approx(0.9 / 2 + 0.1 * 0.8 / 50, abs=0.01)
