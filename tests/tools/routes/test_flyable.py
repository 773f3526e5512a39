"""Turbines, climbs and turns, checked on the returned lines."""

import geopandas
import numpy as np
import pytest
import shapely

import geo_radar
from geo_radar import InfeasibleError
from geo_radar.tools.routes.guided.saved_run import read_saved_run
from tests.landscapes import PLANE, DenseProfiles, hills, sites, write_dem
from tests.tools.routes.flights import (
    RADII,
    costs,
    decision_maker,
    in_metres,
    integral,
    least_radius_m,
    length_3d_km,
    lonlat,
    samples,
    slopes_deg,
)

pytestmark = pytest.mark.filterwarnings("ignore::geo_radar.GeoRadarWarning")
ACROSS = [(-3000, 0), (3000, 0)]
CLIMB_DEG, RADIUS_M, CLEARANCE_M, ROTOR_M, TIP_M = 6, 250, 40, 120, 180


def areas(*shapes, **fields):
    return geopandas.GeoDataFrame(fields, geometry=list(shapes), crs=PLANE)


class Landscape:
    """Random hills with a radar, four waypoints, and turbines on the straight lines between those."""

    def __init__(self, seed, folder, altitude_m=100):
        random = np.random.default_rng(seed)
        self.dem = write_dem(folder / "dem.tif", hills(seed, (121, 121), 300, 4))
        self.terrain, self.radar = DenseProfiles(self.dem), random.uniform(-1000, 1000, 2)
        self.places = np.array([(-3, -3), (3, -3), (3, 3), (-3, 3)]) * 1000 + random.uniform(
            -600, 600, (4, 2)
        )
        tails, heads = self.places[random.permuted(np.tile(np.arange(4), (30, 1)), axis=1)[:, :2].T]
        self.turbines = (
            tails + random.uniform(0.2, 0.8, (30, 1)) * (heads - tails) + random.normal(0, 80, (30, 2))
        )
        self.options = {
            "dem": self.dem,
            "waypoints": sites(self.places, prize=[0, 3, 5, 4]).to_crs(4326),
            "radars": sites([self.radar], inner_km=[2], outer_km=[4], mast_m=[40]),
            "turbines": sites(self.turbines, tip_m=[TIP_M] * 30, rotor_m=[ROTOR_M] * 30),
            "altitude_m": altitude_m,
            "height_ref": "agl",
            "clearance_m": CLEARANCE_M,
            "clutter_wall_factor": 0,  # the independent integral knows no walls
            "shadow_wall_factor": 0,
            "max_climb_deg": CLIMB_DEG,
            "turn_radius_m": RADIUS_M,
        }

    def check(self, result):
        routes = result.layers["routes"]
        tips_m = self.terrain.ground(*lonlat(self.turbines).T) + TIP_M
        for route, points in zip(routes.itertuples(), in_metres(routes), strict=True):
            slopes = slopes_deg(points)
            assert abs(slopes).max() <= CLIMB_DEG and least_radius_m(points) >= RADIUS_M
            assert route.distance_km == pytest.approx(length_3d_km(points), rel=1e-5)
            assert route.climb_m == pytest.approx(np.diff(points[:, 2]).clip(0).sum(), abs=0.1)
            assert route.steepest_climb_deg == pytest.approx(slopes.max(), abs=0.01)
            assert np.fmin(route.tightest_turn_m, 1e4) == pytest.approx(
                min(least_radius_m(points), 1e4), rel=0.01
            )
            for name in route.order.split(" → "):
                assert np.hypot(*(points[:, :2] - self.places[int(name) - 1]).T).min() < 0.01
            lon, lat, z, _ = samples(route.geometry, routes.crs)
            assert (z - self.terrain.ground(lon, lat)).min() >= CLEARANCE_M
            dense = shapely.get_coordinates(shapely.segmentize(shapely.LineString(points), 5), include_z=True)
            near = np.hypot(*(dense[:, None, :2] - self.turbines).T) < ROTOR_M / 2 + CLEARANCE_M
            assert not (near & (dense[:, 2] < tips_m[:, None] + CLEARANCE_M)).any()
        place = lonlat(self.radar)[0]
        radar = (*place, 2, 4, self.terrain.ground(*place)[0] + 40)
        truth_km = integral(routes.geometry[0], routes.crs, [radar], terrain=self.terrain, step_m=25)[1]
        assert routes["exposure_km"][0] == pytest.approx(truth_km, rel=0.02, abs=0.06)
        assert result.summary["status"] == "feasible" or result.summary["gap"] == 0
        return result.summary


@pytest.mark.parametrize(
    ("seed", "space", "altitude_m"), [(0, "free", 100), (1, "grid", 100), (2, "grid", 240)]
)
def test_every_path_and_tour_keeps_every_limit(tmp_path, seed, space, altitude_m):
    land = Landscape(seed, tmp_path, altitude_m)
    options = land.options | {"space": space, "cell_km": 0.2}
    paths = costs(result := geo_radar.path(**options, start="1", end="3", max_routes=6))
    land.check(result)
    assert len(paths) > 1 and (np.diff(paths, axis=0) * (1, -1) > 0).all()
    limit_km = paths[:, 1].mean()
    assert (
        land.check(geo_radar.path(**options, start="1", end="3", max_exposure_km=limit_km))["exposure_km"]
        <= limit_km
    )
    limit_km = 1.08 * shapely.LinearRing(land.places).length / 1000
    assert land.check(geo_radar.tour(**options, max_distance_km=limit_km))["distance_km"] <= limit_km


def test_a_guided_search_and_questions_offer_only_flyable_tours(tmp_path):
    land = Landscape(3, tmp_path)
    options = land.options | {"space": "grid", "cell_km": 0.2, "max_routes": 6, "max_distance_km": 28}
    guided = options | {"method": "frea", "reference": [26, 1], "generations": 5}
    first = geo_radar.tour(**guided)
    resumed = geo_radar.tour(**guided, resume=first.write(tmp_path / "first"))
    asked = geo_radar.tour(**options, interactive=True, ask=decision_maker(lambda km, exposed: km + exposed))
    for result in (first, resumed, asked):
        land.check(result)
        assert costs(result)[:, 0].max() <= 28
    with pytest.raises(geo_radar.InputError, match=r"turn_radius_m \(was 250"):
        geo_radar.tour(**guided | {"turn_radius_m": 300}, resume=tmp_path / "first")


@pytest.mark.parametrize(
    ("seed", "changes"),
    [
        (4, {}),
        (5, {"space": "grid", "n_aircraft": 2}),
        (6, {"space": "grid", "front": True, "max_routes": 4}),
    ],
)
def test_a_mission_s_limits_hold_on_its_final_lines(tmp_path, seed, changes):
    land = Landscape(seed, tmp_path)
    # Enough for three waypoints as the crow flies, but not with climbs and turns.
    max_h = 1.004 * shapely.LinearRing(land.places).length / 100_000
    options = land.options | {"cell_km": 0.2, "round_trip": True, "speed_kmh": 100} | changes
    result = geo_radar.orienteer(**options, max_duration_h=max_h, max_exposure_km=4)
    summary, routes = land.check(result), result.layers["routes"]
    assert max(map(length_3d_km, in_metres(routes))) / 100 <= max_h and routes["exposure_km"].max() <= 4
    assert summary["prize"] == 12 if "n_aircraft" in changes else 0 < summary["prize"] < 12


@pytest.mark.parametrize("space", ["free", "grid"])
def test_level_flight_turns_between_the_hills(tmp_path, space):
    heights = hills(7, (121, 121), 400, 4)
    heights[52:69, 22:39] = heights[52:69, 82:99] = 100
    dem = write_dem(tmp_path / "dem.tif", heights)
    result = geo_radar.tour(
        waypoints=sites(ACROSS), dem=dem, altitude_m=300, turn_radius_m=350, space=space, cell_km=0.1
    )
    routes = result.layers["routes"]
    lon, lat, z, _ = samples(routes.geometry[0], routes.crs)
    assert (z - DenseProfiles(dem).ground(lon, lat)).min() >= 30 and (z == 300).all()
    assert least_radius_m(in_metres(routes)[0]) >= 350 and "high_ground" in result.layers


def test_a_climb_starts_in_time_and_no_sooner(tmp_path):
    heights = np.zeros((41, 201))
    heights[:, 100:] = 200
    study = {"dem": write_dem(tmp_path / "dem.tif", heights), "altitude_m": 100, "height_ref": "agl"}
    study |= {"waypoints": sites([(-8000, 0), (8000, 0)])}
    unlimited = geo_radar.path(**study).summary
    assert (unlimited["distance_km"], unlimited["climb_m"]) == pytest.approx((16, 200))
    assert unlimited["steepest_climb_deg"] == pytest.approx(np.degrees(np.arctan(2)), abs=0.05)
    result = geo_radar.path(**study, max_climb_deg=np.degrees(np.arctan(0.1)))
    x, _, z = in_metres(result.layers["routes"])[0].T
    # It crosses the edge at the clearance of 30 m, so it has climbed 130 m by then.
    assert z == pytest.approx(np.clip(230 + 0.1 * x, 100, 300), abs=12)
    assert result.summary["distance_km"] == pytest.approx(14 + np.hypot(2, 0.2), abs=1e-3)
    assert result.summary["status"] == "feasible"
    near = geo_radar.path(**study | {"waypoints": sites([(-500, 0), (8000, 0)])}, max_climb_deg=5).summary
    assert any("max_climb_deg 5" in warning and "1 (+" in warning for warning in near["warnings"])


def test_corners_are_reported_and_a_line_that_needs_no_turn_stays_optimal():
    square = sites([(0, 0), (4000, 0), (4000, 4000), (0, 4000)])
    sharp = geo_radar.tour(waypoints=square).summary
    assert (sharp["sharpest_turn_deg"], sharp["tightest_turn_m"], sharp["status"]) == (90, 0, "optimal")
    # The circle through the corners is the only way at its own radius, and no smaller radius needs more.
    smooth = geo_radar.tour(waypoints=square, turn_radius_m=2800).summary
    assert 16.5 < smooth["distance_km"] <= 2 * np.pi * np.sqrt(8) and smooth["status"] == "feasible"
    straight = geo_radar.path(waypoints=square[:2], turn_radius_m=500).summary
    assert (straight["distance_km"], straight["tightest_turn_m"], straight["status"]) == (
        pytest.approx(4),
        None,
        "optimal",
    )
    twice = geo_radar.tour(waypoints=sites([(0, 0), (4000, 0), (4000, 0)]), turn_radius_m=100).summary
    assert twice["tightest_turn_m"] >= 100 and 8 < twice["distance_km"] < 8.5


def test_a_gap_too_winding_to_fly_is_passed_by():
    slit = shapely.LineString([(-900, 0), (-100, 0), (-100, 300), (100, 300), (100, 0), (900, 0)]).buffer(20)
    wall = shapely.box(-800, -2500, 800, 2500) - slit
    study = {"waypoints": sites(ACROSS), "no_fly": areas(wall)}
    assert geo_radar.path(**study).summary["distance_km"] < 6.6
    result = geo_radar.path(**study, turn_radius_m=300)
    (points,) = in_metres(result.layers["routes"])
    assert least_radius_m(points) >= 300 and not shapely.LineString(points).intersects(wall)
    assert result.summary["distance_km"] < 1.08 * (1.6 + 2 * np.hypot(2.2, 2.5))


def test_a_waypoint_with_no_room_to_turn_is_named():
    pocket = shapely.box(2000, -500, 3500, 500) - shapely.box(1900, -60, 3100, 60)
    waypoints = sites([*ACROSS, (-3000, 2000)], id=["home", "pocket", "field"], prize=[0, 9, 1])
    study = {"waypoints": waypoints, "no_fly": areas(pocket), "turn_radius_m": 400}
    assert geo_radar.path(**study, start="home", end="pocket").summary["distance_km"] == pytest.approx(6)
    with pytest.raises(InfeasibleError, match=r"'pocket'.* turn_radius_m 400"):
        geo_radar.tour(**study)
    mission = geo_radar.orienteer(**study, round_trip=True).summary
    assert mission["prize"] == 1 and any("turn_radius_m 400: pocket" in text for text in mission["warnings"])


def test_a_waypoint_among_turbines_is_flown_through():
    rows = np.mgrid[-1000:1001:500, -1000:1001:500].reshape(2, -1).T
    turbines = sites(rows, tip_m=[150] * 25, rotor_m=[100] * 25)
    waypoints = sites([(-4000, -300), (250, 250), (500, 4000)])
    result = geo_radar.tour(waypoints=waypoints, turbines=turbines, turn_radius_m=900)
    (points,) = in_metres(result.layers["routes"])
    assert least_radius_m(points) >= 900 and turbines.distance(shapely.LineString(points)).min() >= 80


@pytest.mark.parametrize("space", ["free", "grid"])
def test_turbines_and_farms_are_kept_clear_if_they_reach_the_flight(tmp_path, space):
    dem = write_dem(tmp_path / "dem.tif", np.full((81, 81), 500.0))
    study = {"waypoints": sites(ACROSS), "dem": dem, "space": space, "cell_km": 0.1}
    outline = shapely.box(-500, -500, 500, 500)
    for obstacles, shape, reach_m in [
        ({"turbines": sites([(0, 10)], hub_m=[130], rotor_m=[140])}, shapely.Point(0, 10), 100),
        ({"turbines": sites([(0, 10)], tip_m=[200])}, shapely.Point(0, 10), 130),
        ({"farms": areas(outline, farm_height_m=[200])}, outline, 130),
        ({"farms": sites([(0, 0)], farm_height_m=[200], farm_width_km=[1])}, shapely.Point(0, 0), 630),
    ]:
        low = geo_radar.path(**study, **obstacles, altitude_m=729)
        assert (
            reach_m <= low.layers["routes"].distance(shape).min() < 1.05 * reach_m + 100 * (space == "grid")
        )
        assert len(low.layers["kept_clear"]) == 1
        high = geo_radar.path(**study, **obstacles, altitude_m=231, height_ref="agl")
        assert high.summary["distance_km"] == pytest.approx(6) and "kept_clear" not in high.layers


def test_a_waypoint_too_near_a_turbine_is_named():
    waypoints = sites([*ACROSS, (0, 50)], id=["home", "lake", "mast"])
    study = {"waypoints": waypoints, "turbines": sites([(0, 0)], id=["T7"], tip_m=[150], rotor_m=[100])}
    with pytest.raises(InfeasibleError, match=r"'mast'.* 80 m of turbine 'T7'.*clearance_m of 30"):
        geo_radar.tour(**study)
    mission = geo_radar.orienteer(**study, round_trip=True).summary
    assert mission["prize"] == 1 and any("'mast'" in text and "'T7'" in text for text in mission["warnings"])


def test_turbines_degrade_a_radar_that_sees_them(tmp_path):
    study = {
        "waypoints": sites([(-200, 8000), (200, 8000)]),
        "radars": sites([(0, 0)]),
        "inner_km": 20,
        "outer_km": 30,
    }
    study |= {
        "altitude_m": 300,
        "mast_m": 100,
        "max_distance_km": 0.4001,
        "clutter_loss_far": 0.5,
        "shadow_loss": 0,
    }
    study |= {"turbines": sites([(-400, 4000), (400, 4000)], tip_m=[150, 150])}
    heights = np.zeros((101, 101))
    assert geo_radar.path(**study, dem=write_dem(tmp_path / "a.tif", heights, 200)).summary[
        "exposure_km"
    ] == pytest.approx(0.2, abs=0.001)
    heights[40] = 135  # a ridge that hides the turbines, but not the aircraft
    assert geo_radar.path(**study, dem=write_dem(tmp_path / "b.tif", heights, 200)).summary[
        "exposure_km"
    ] == pytest.approx(0.4, abs=0.001)


def test_on_a_grid_the_headline_has_the_exposure_along_the_line():
    summary = geo_radar.path(
        waypoints=sites(ACROSS),
        radars=sites([(0, 2000)]),
        space="grid",
        cell_km=3,
        max_distance_km=6.1,
        **RADII,
    ).summary
    assert f"({summary['line_exposure_km']:.3f} km along the line)" in summary["headline"]
    assert abs(summary["line_exposure_km"] - summary["exposure_km"]) > 0.1


def test_a_saved_run_that_flew_through_farms_starts_afresh(tmp_path):
    farm = areas(shapely.box(-500, -500, 500, 500))
    study = {"waypoints": sites([*ACROSS, (0, 3000)]), "farms": farm, "method": "frea", "generations": 2}
    path = geo_radar.tour(**study).write(tmp_path / "run") / "run.npz"
    saved = read_saved_run(str(path))
    del saved.header["settings"]["goal"]  # as release 0.1.1 wrote it
    path.write_bytes(saved.to_bytes())
    result = geo_radar.tour(**study, resume=path.parent)
    assert result.summary["generations"] == 2 and "starts afresh" in result.summary["warnings"][-1]
    assert result.layers["routes"].distance(farm.geometry[0]).min() >= 180
