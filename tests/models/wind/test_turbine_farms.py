import numpy as np
import shapely
from hypothesis import given
from hypothesis import strategies as st

from geo_radar.models.wind.safeguarding import Rules
from geo_radar.models.wind.turbine_farms import SeenTurbines, adverse_region, walls_of

layouts = st.lists(st.tuples(st.floats(0, 359.99), st.floats(200, 90_000)), min_size=1, max_size=30).map(
    np.array
)


def apart_deg(first, second):
    return abs((first - second + 180) % 360 - 180)


@given(layouts)
def test_the_walls_cover_every_turbine_and_stay_flat(layout):
    bearing_deg, distance_m = layout.T
    walls = walls_of(0, SeenTurbines(bearing_deg, distance_m, *np.full((3, len(layout)), 100.0)))
    covered = [apart_deg(bearing_deg, wall.bearing_deg) < wall.half_angle_deg for wall in walls]
    assert np.any(covered, axis=0).all()
    assert len(walls) <= 4
    assert all(wall.half_angle_deg < 76 for wall in walls)


@given(layouts)
def test_the_adverse_region_holds_the_places_that_meet_the_three_conditions(layout):
    region = adverse_region(shapely.box(0, 0, 360, 100), *layout.T)
    bearing_deg, distance_m = np.random.default_rng(0).uniform([0, 0], [360, 110_000], (1000, 2)).T
    off_deg = apart_deg(bearing_deg[:, None], layout[:, 0]).min(1)
    expected = (distance_m < 100_000) & (off_deg < 8) & (distance_m > layout[:, 1].min() - 20_000)
    x, y = distance_m * np.sin(np.radians(bearing_deg)), distance_m * np.cos(np.radians(bearing_deg))
    differs = shapely.contains_xy(region, x, y) != expected
    assert shapely.dwithin(region.boundary, shapely.points(x[differs], y[differs]), 2).all()


@given(st.floats(0, 30_000))
def test_an_unknown_view_gets_a_zone_only_if_either_answer_gives_that_zone(distance_m):
    zones = [{"name": "a", "within_km": 1}, {"name": "b", "within_km": 9, "in_sight": True}]
    rules = Rules.model_validate({"zones": [*zones, {"name": "c", "within_km": 20}]})
    seen, hidden, unknown = rules.screen(np.full(3, distance_m), np.array([1, 0, np.nan]), np.zeros(3))
    assert unknown == (seen if seen == hidden else "not assessed")
