"""The least exposure of a leg for its length, and the mission's bound that rests on it."""

import numpy as np
import pytest

import geo_radar
from geo_radar.tools.routes.solver.paths.rings import least_within
from tests.landscapes import hills, sites, write_dem

pytestmark = pytest.mark.filterwarnings("ignore::geo_radar.GeoRadarWarning")


@pytest.mark.parametrize("seed", range(6))
def test_no_path_is_less_exposed_than_the_bound_for_its_length(seed):
    random = np.random.default_rng(seed)
    field = np.clip(3 * hills(seed, (90, 90), 1.0, 6) - 1, 0, 1)
    field[[0, -1]] = field[:, [0, -1]] = 0
    ends = random.uniform(5, 30, (2, 2)) + np.array([[0], [55]])
    lengths = np.append(np.linalg.norm(ends[1] - ends[0]) * (1 + np.geomspace(1e-4, 1, 20)), np.inf)
    bounds, shares = least_within(field, ends, lengths), np.linspace(0, 1, 3000)[:, None]
    assert bounds[0] > 0
    for size in np.geomspace(0.01, 60, 300):
        waves = np.sin(np.pi * shares * np.arange(1, 5)) @ (
            random.normal(size=(4, 2)) / np.arange(1, 5)[:, None]
        )
        path = ends[0] + shares * (ends[1] - ends[0]) + size * waves
        steps = np.linalg.norm(np.diff(path, axis=0), axis=1)
        exposure = field[*path[1:].round().clip(0, 89).astype(int).T] @ steps
        assert exposure >= bounds[np.searchsorted(lengths, steps.sum())] - 0.05


def test_a_wall_rules_out_the_lengths_that_cannot_get_round_it():
    field = np.zeros((101, 101))
    field[20:81, 45:56] = np.inf
    bounds = least_within(field, np.array([(50.0, 10), (50, 90)]), np.array([81, 90, 104, np.inf]))
    assert bounds.tolist() == [np.inf, np.inf, 0, 0]


@pytest.mark.parametrize("goal", ["avoid-radars", "stay-covered"])
def test_the_bound_knows_that_a_waypoint_costs_exposure(goal):
    """To reach the third waypoint and leave it takes 2 x 2.47 km in view, or 2 x 1.53 km out of it."""
    avoiding = goal == "avoid-radars"
    places = [(5000, 0), (5000, 2000), (0, 0)] if avoiding else [(0, 0), (0, 1000), (4000, 0)]
    study = {
        "waypoints": sites(places, prize=[0, 1, 5]),
        "radars": sites([(0, 0)]),
        "inner_km": 2,
        "outer_km": 3,
    }
    least_km = 2 / np.log(1.5) if avoiding else 8 - 2 / np.log(1.5)
    tight, roomy = (
        geo_radar.orienteer(**study, round_trip=True, goal=goal, max_exposure_km=share * least_km).summary
        for share in (0.9, 1.02)
    )
    assert (tight["prize"], tight["bound"], tight["status"]) == (1, 1, "optimal")
    assert roomy["prize"] == roomy["bound"] == 6


def test_a_bound_that_samples_shadows_proves_nothing(tmp_path):
    study = {
        "waypoints": sites([(5000, 0), (5000, 2000), (0, 100)], prize=[0, 1, 5]),
        "radars": sites([(0, 0)]),
    }
    study |= {
        "dem": write_dem(tmp_path / "dem.tif", np.zeros((61, 61)), 200),
        "altitude_m": 100,
        "outer_km": 3,
    }
    summary = geo_radar.orienteer(**study, round_trip=True, max_exposure_km=2).summary
    assert (summary["prize"], summary["bound"], summary["status"]) == (1, 1, "feasible")
    assert "no shadow narrower" in summary["proof"]
