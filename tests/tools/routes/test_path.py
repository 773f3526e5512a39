import json
import warnings
from xml.etree import ElementTree

import geopandas
import numpy as np
import pyogrio
import pytest
import shapely

import geo_radar
from tests.landscapes import GEOD, PLANE, DenseProfiles, hills, sites, write_dem, write_sites
from tests.tools.routes.flights import (
    INNER_KM,
    OUTER_KM,
    RADII,
    costs,
    integral,
    least_exposure,
    lonlat,
    samples,
)

pytestmark = pytest.mark.filterwarnings("ignore::geo_radar.GeoRadarWarning")
ENDS = np.array([(-10_000.0, -2000.0), (9000.0, 2000.0)])  # Tezcaner Öztürk (2013), section 5.4.2
ACROSS = [(-8000, 0), (8000, 0)]


def areas(*shapes, crs=PLANE):
    return geopandas.GeoDataFrame(
        {"id": [f"zone{row}" for row in range(len(shapes))]}, geometry=list(shapes), crs=PLANE
    ).to_crs(crs)


def some_routes(result, count=4):
    routes = result.layers["routes"]
    return routes.crs, routes.iloc[np.unique(np.linspace(0, len(routes) - 1, count).astype(int))].itertuples()


@pytest.mark.parametrize(("degrees", "crs"), [(0, PLANE), (37, "EPSG:4326"), (200, "EPSG:3857")])
def test_the_published_front_round_one_radar_at_any_rotation_and_in_any_crs(degrees, crs):
    turn = np.radians(degrees)
    ends = ENDS @ [[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        result = geo_radar.path(waypoints=sites(ends).to_crs(crs), radars=sites([(0, 0)]), **RADII)
    front = costs(result)
    assert front[[0, -1]] == pytest.approx(np.array([(19.4165, 3.892), (20.2373, 0)]), abs=0.002)
    assert least_exposure(front, 20) <= 1.005 * 0.5420
    assert least_exposure(front, 19.559) <= 1.005 * 2.976  # where the front is not convex
    assert (np.diff(front, axis=0) * (1, -1) > 0).all()
    assert result.summary["status"] == "feasible"
    own, routes = some_routes(result)
    for route in routes:
        truth = integral(route.geometry, own, [(10, 45, INNER_KM, OUTER_KM)])
        assert (route.distance_km, route.exposure_km) == pytest.approx(truth, abs=1e-4)


def test_limits_pick_one_path_and_use_the_budget():
    study = {"waypoints": sites(ENDS), "radars": sites([(0, 0)]), **RADII}
    ((distance_km, exposure_km),) = costs(geo_radar.path(**study, max_distance_km=19.559))
    assert 19.5589 < distance_km <= 19.559 and exposure_km <= 2.976
    ((distance_km, exposure_km),) = costs(geo_radar.path(**study, max_exposure_km=0.542))
    assert 0.5419 < exposure_km <= 0.542 and distance_km == pytest.approx(20, abs=0.001)
    with pytest.raises(geo_radar.InfeasibleError, match=r"max_distance_km 19.*shortest found is 19\.4165"):
        geo_radar.path(**study, max_distance_km=19)


def test_overlapping_radars_with_a_waypoint_under_cover():
    places, inner, outer = [(-7500, 500), (0, 1000), (1500, -1500)], [0.5, 1, 1], [2, 4, 3]
    radars = sites(places, inner_km=inner, outer_km=outer)
    truth = np.column_stack([lonlat(places), inner, outer])
    result = geo_radar.path(waypoints=sites(ACROSS), radars=radars, combine="independent", max_routes=20)
    crs, routes = some_routes(result)
    for route in routes:
        assert (route.distance_km, route.exposure_km) == pytest.approx(
            integral(route.geometry, crs, truth, independent=True), abs=3e-4
        )
    start_km = np.hypot(0.5, 0.5)  # the least exposed way out is along the radius
    assert costs(result)[-1, 1] == pytest.approx(
        (2 - start_km - start_km * np.log(2 / start_km)) / np.log(4), 2e-3
    )


def test_radii_come_from_the_radar_equation_or_the_range():
    equation = {
        "gain_db": 20,
        "frequency_mhz": 2997.92458,
        "noise_temperature_k": 500,
        "bandwidth_mhz": 1,
        "loss_db": 3,
    }
    radars = sites([(0, 9000), (0, -9000)], peak_power_kw=[2, None], range_km=[50, 4])
    used = geo_radar.path(
        waypoints=sites(ACROSS),
        radars=radars,
        space="grid",
        cell_km=1,
        bounds=[-9e3, -9e3, 9e3, 9e3],
        **equation,
    ).layers["radars"]
    constant = 2000 * 100**2 * 0.1**2 * 0.5 / ((4 * np.pi) ** 3 * 1.380649e-23 * 500 * 1e6 * 10**0.3) / 1e12
    assert used["outer_km"].tolist() == pytest.approx([(constant / 10**1.5) ** 0.25, 4])
    assert (used["inner_km"] / used["outer_km"]).tolist() == pytest.approx([INNER_KM / OUTER_KM] * 2, 1e-4)


@pytest.mark.parametrize("space", ["free", "grid"])
def test_no_route_touches_a_no_fly_area_however_thin(space):
    wall = shapely.box(-5, -6000, 5, 3000)
    trap = shapely.box(5000, -1500, 9500, 1500) - shapely.box(5100, -1400, 9600, 1400)
    no_fly = areas(wall, trap, crs="EPSG:4326")
    result = geo_radar.path(
        waypoints=sites(ACROSS), radars=sites([(3000, 3000)]), no_fly=no_fly, space=space, **RADII
    )
    assert not result.layers["routes"].intersects(wall | trap).any()
    taut = shapely.LineString(
        [ACROSS[0], (-5, 3000), (5, 3000), (9500, 1500), (9500, 1400), ACROSS[1]]
    ).length
    assert taut < 1000 * costs(result)[0, 0] < taut * (1.0003 if space == "free" else 1.12)


@pytest.mark.parametrize("space", ["free", "grid"])
@pytest.mark.parametrize(("altitude_m", "height_ref"), [(330, "msl"), (60, "agl")])
def test_on_terrain_routes_keep_their_clearance_and_their_figures_are_true(
    tmp_path, space, altitude_m, height_ref
):
    heights = hills(5)
    heights[95:106, 15:26] = heights[95:106, 175:186] = 100
    dem = write_dem(tmp_path / "dem.tif", heights)
    terrain, radar = DenseProfiles(dem), lonlat([(500, 300)])[0]
    study = {
        "dem": dem,
        "radars": sites([(500, 300)]),
        "mast_m": 40,
        "inner_km": 3,
        "outer_km": 9,
        "clearance_m": 50,
    }
    result = geo_radar.path(
        waypoints=sites(ACROSS).to_crs(4326),
        altitude_m=altitude_m,
        height_ref=height_ref,
        space=space,
        **study,
    )
    for line in result.layers["routes"].geometry:
        lon, lat, z, _ = samples(line, 4326)
        above_m = z - terrain.ground(lon, lat)
        assert above_m.min() >= 50
        assert (above_m if height_ref == "agl" else z) == pytest.approx(altitude_m, abs=0.7)
    assert ("high_ground" in result.layers) == (height_ref == "msl")
    assert not result.summary["warnings"]
    antenna_m = terrain.ground(*radar)[0] + 40
    for route in some_routes(result, 2)[1]:
        truth = integral(route.geometry, 4326, [(*radar, 3, 9, antenna_m)], terrain=terrain, step_m=15)
        exposure_km = route.exposure_km if space == "free" else route.line_exposure_km
        assert (route.distance_km, exposure_km) == pytest.approx(truth, rel=0.01, abs=0.02)
    assert costs(result)[-1, 1] < 0.8 * costs(result)[0, 1]


def test_unknown_terrain_is_not_overflown_and_hides_nothing(tmp_path):
    heights = np.zeros((201, 201))
    heights[60:141, 98:103] = np.nan
    dem = write_dem(tmp_path / "dem.tif", heights)
    study = {"dem": dem, "waypoints": sites(ACROSS), "altitude_m": 100, "height_ref": "agl", "mast_m": 10}
    study |= {"radars": sites([(-1000, 0)]), "inner_km": 30, "outer_km": 40}
    result = geo_radar.path(**study)
    assert not result.layers["routes"].intersects(shapely.box(-300, -4100, 300, 4100)).any()
    assert costs(result)[0] == pytest.approx([2 * np.hypot(7.7, 4.1) + 0.6] * 2, 1e-3)
    assert any("hide nothing" in warning for warning in result.summary["warnings"])
    assert costs(geo_radar.path(**study, missing_terrain="sea"))[0, 0] == pytest.approx(16)


def test_farms_and_sectors_take_exposure_away(tmp_path):
    study = {
        "waypoints": sites([(-500, 8000), (500, 8000)]),
        "radars": sites([(0, 0)]),
        "inner_km": 20,
        "outer_km": 30,
    }
    study |= {"max_distance_km": 1.0001}
    assert costs(geo_radar.path(**study, sector_start_deg=0, sector_end_deg=90))[0, 1] == pytest.approx(
        0.5, abs=0.02
    )
    study |= {
        "dem": write_dem(tmp_path / "dem.tif", np.zeros((101, 101)), 200),
        "altitude_m": 100,
        "mast_m": 100,
    }
    farm = {"farms": sites([(0, 4000)]), "clutter_loss_far": 0.5, "shadow_loss": 0}
    assert costs(geo_radar.path(**study, **farm))[0, 1] == pytest.approx(0.5, abs=0.001)


@pytest.mark.parametrize("space", ["free", "grid"])
def test_an_exposure_raster_of_ones_own(tmp_path, space):
    values = np.zeros((41, 41))
    values[8:, 17:24] = 0.5
    result = geo_radar.path(
        waypoints=sites(ACROSS), exposure_raster=write_dem(tmp_path / "pd.tif", values, 500), space=space
    )
    assert costs(result)[0] == pytest.approx([16, 1.75], 1e-3)
    round_km = 4 + 2 * np.hypot(6, 6.5) if space == "free" else 3 + 13 * 2**0.5
    assert costs(result)[-1] == pytest.approx([round_km, 0], rel=0.01, abs=1e-3)


def test_a_long_path_across_180_degrees_is_a_geodesic():
    ends = [(175.0, 62.0), (-172.0, 66.0)]
    result = geo_radar.path(
        waypoints=sites(ends, "EPSG:4326"), radars=sites([(-178, 50)], "EPSG:4326"), outer_km=50
    )
    assert costs(result).tolist() == [pytest.approx([GEOD.inv(*ends[0], *ends[1])[2] / 1000, 0], abs=1e-4)]
    assert result.summary["status"] == "optimal"


def test_files_hold_the_routes_and_users_text_stays_text(tmp_path, command):
    names = ["<b>&home", "tähti"]
    study = {
        "waypoints": write_sites(tmp_path / "w.gpkg", ENDS, id=names),
        "radars": write_sites(tmp_path / "r.gpkg", [(0, 0)]),
    }
    run = command("path", **study, **RADII, altitude_m=500, max_routes=5, start=names[1], end=names[0])
    routes = pyogrio.read_dataframe(run.out / "result.gpkg", layer="routes")
    assert routes["solution"].tolist() == [one["id"] for one in run.summary["solutions"]] == [1, 2, 3, 4, 5]
    assert np.array(routes.geometry[0].coords)[[0, -1]] == pytest.approx(
        np.column_stack([ENDS[::-1], [500, 500]])
    )
    tracks = pyogrio.read_dataframe(run.out / "routes.gpx", layer="tracks").to_crs(routes.crs)
    assert tracks.hausdorff_distance(routes).max() < 0.02
    placemarks = ElementTree.parse(run.out / "routes.kml").findall(".//{*}Placemark/{*}name")
    assert [name.text for name in placemarks] == [*(f"Route {n}" for n in range(1, 6)), *names[::-1]]
    assert "<b>&home" not in (run.out / "report.html").read_text(encoding="utf-8")
    assert json.dumps(run.summary["objectives"]).count('"min"') == 2


def test_bad_input_and_unreachable_waypoints_are_named(tmp_path):
    heights = np.zeros((101, 101))
    heights[:, 60] = 900
    dem = write_dem(tmp_path / "dem.tif", heights, 200)
    study = {"waypoints": sites(ACROSS, id=["home", "lake"]), "radars": sites([(0, 0)]), **RADII}
    lake = shapely.Point(ACROSS[1])
    for options, words in [
        ({"no_fly": areas(lake.buffer(900))}, "lake.*zone0"),
        ({"no_fly": areas(lake.buffer(900) - lake.buffer(800))}, "'lake' cannot be reached"),
        ({"dem": dem, "altitude_m": 500}, "'lake' cannot be reached"),
        ({"dem": dem, "altitude_m": 500, "space": "grid"}, "'lake' cannot be reached"),
        ({"dem": dem, "altitude_m": 20}, "home, lake.*clearance"),
        ({"dem": dem}, "altitude_m"),
        ({"dem": dem, "altitude_m": 50, "height_ref": "agl", "clearance_m": 60}, "clearance_m"),
        ({"dem": dem, "altitude_m": 990, "radars": sites([(45, 10)], "EPSG:4326")}, "swapped"),
        ({"end": "lkae"}, "Did you mean 'lake'"),
        ({"end": "home"}, "start and end"),
        ({"inner_km": 3}, "inner_km is 3"),
        ({"bounds": [0, -10, 9000, 10]}, "home.*outside bounds"),
        ({"space": "grid", "cell_km": 0.001}, "limit is 4,200,000"),
        ({"exposure_raster": dem}, "from 0 to 900"),
        ({"interactive": True}, "ask"),
    ]:
        with pytest.raises(geo_radar.GeoRadarError, match=words):
            geo_radar.path(**study | options)
