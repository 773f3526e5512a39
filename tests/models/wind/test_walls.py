"""Varho (2025), equations 1 to 3, against values worked by hand."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from geo_radar.models.terrain.earth import Earth
from geo_radar.models.wind.walls import RadarWalls, Wall, WallModel

FLAT = Earth(k_factor=1e12)


def damping(bearing_deg, distance_km, altitude_m, wall_deg=90.0, earth=FLAT, **model):
    """From an antenna at 0 m, through a farm 300 m high and 5 km wide at 50 km."""
    seen = RadarWalls((Wall(0, wall_deg, 50_000, 5000, 0, 300),), WallModel(**model), earth, 0, 200_000)
    target = np.array([bearing_deg]), np.array([distance_km * 1000.0]), np.array([[altitude_m]])
    return sum(float(share[0, 0]) for _, _, share in seen.effects(*target))


@pytest.mark.parametrize(
    ("distance_km", "altitude_m", "expected"),
    [
        (50, 500, 0.5),  # at the clutter wall
        (35, 350, 0.4),  # 15 km in front, on a ray that meets the wall at 500 m
        (19, 190, 0.0),  # beyond the clutter's reach
        (35, 430, 0.0),  # over the top
        (65, 292.5, 1 - 0.6 * 0.85),  # both, through the middle of the shadow wall
        (100, 450, 0.15),  # shadow alone
        (100, 1e-4, 0.3),  # through the base
        (100, -10, 0.0),  # under the base
        (201, 900, 0.0),  # the shadow ends at the radar's range
    ],
)
def test_the_equations(distance_km, altitude_m, expected):
    assert damping(90, distance_km, altitude_m) == pytest.approx(expected, abs=1e-6)


def test_the_wall_is_as_wide_as_the_farm_also_across_north():
    edge_deg = np.degrees(np.arctan(2.5 / 50))
    for side in (1, -1):
        assert damping(side * (edge_deg - 0.01) % 360, 50, 100, wall_deg=0) > 0.49
        assert damping(side * (edge_deg + 0.01) % 360, 50, 100, wall_deg=0) == 0


def test_the_ray_meets_the_wall_lower_on_a_round_earth():
    bulge_m = 50_000 * 50_000 / (2 * 4 / 3 * 6_371_000)
    assert damping(90, 100, 2 * (225 + bulge_m), earth=Earth()) == pytest.approx(0.15)


def test_every_constant_is_a_parameter():
    model = {"clutter_reach_m": 10_000, "clutter_loss_near": 0.8, "clutter_loss_far": 0.2, "shadow_loss": 0.6}
    walls = {"clutter_wall_factor": 1, "shadow_wall_factor": 4}
    assert damping(90, 55, 330 - 1e-6, **model, **walls) == pytest.approx(1 - 0.5 * 0.55)


@given(st.floats(80, 100), st.floats(0, 300), st.floats(-100, 3000))
def test_a_farm_takes_at_most_65_percent(bearing_deg, distance_km, altitude_m):
    assert 0 <= damping(bearing_deg, distance_km, altitude_m, earth=Earth()) <= 0.65 + 1e-12
