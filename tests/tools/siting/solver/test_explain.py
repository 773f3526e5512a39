import numpy as np
import pytest

from geo_radar.tools.siting.solver.explain import farm_costs, radar_failures, radar_gains, rivals, substitutes
from geo_radar.tools.siting.solver.rules import at_most_one
from tests.tools.siting.solver.random_problems import every_plan, random_problem


@pytest.mark.parametrize("seed", range(3))
def test_each_figure_is_the_change_from_turning_one_site(seed):
    plans, qualities, _ = every_plan(random_problem(seed, hit=0.4, counts=(None, None)))
    problem, plan = random_problem(seed, hit=0.4), np.isin(range(13), [0, 2, 5, 7, 8, 11])

    def change(*sites):
        other = plan ^ np.isin(range(13), sites)
        return qualities[(plans == other).all(axis=1)][0] - qualities[(plans == plan).all(axis=1)][0]

    turned = np.array([change(site) for site in range(13)])
    lost = radar_failures(problem, plan) @ problem.zones.weight
    assert (radar_gains(problem, plan) - lost)[:7] == pytest.approx(turned[:7], abs=1e-12)
    assert farm_costs(problem, plan)[7:] == pytest.approx(abs(turned[7:]), abs=1e-12)
    best, margin = substitutes(problem, plan)
    for radar in (0, 2, 5):
        swaps = {other: change(radar, other) for other in (1, 3, 4, 6)}
        assert best[radar] == max(swaps, key=swaps.get)
        assert margin[radar] == pytest.approx(-max(swaps.values()), abs=1e-12)


def test_rivals_are_the_built_sites_that_shut_one_out():
    rows = at_most_one("spacing", [[0, 1, 2], [2, 3], [4, 1]], 6).rows
    found = rivals(rows, np.isin(range(6), [0, 3]))
    assert [found[site] for site in (1, 2, 4, 5)] == [[0], [0, 3], [], []]
