"""Every figure is recomputed from the returned nodes, with code that the product does not share."""

import json

import geopandas
import moocore
import numpy as np
import pytest
import shapely
from pyproj import Transformer
from scipy.stats import chi2, ncx2

import geo_radar
from tests.landscapes import GEOD, PLANE, DenseProfiles, hills, sites, write_dem

pytestmark = pytest.mark.filterwarnings("ignore::geo_radar.GeoRadarWarning")

FRAME = shapely.box(-8000, -8000, 2000, 3000) - shapely.box(-6000, -5000, -1000, 0)
HOOK = shapely.Polygon([(4000, -7000), (8000, -6000), (7000, 8000), (-5000, 7000), (5000, 5000)])
SQUARE = shapely.box(-9000, -9000, 9000, 9000)
TO_DEGREES = Transformer.from_crs(PLANE, "EPSG:4326", always_xy=True)


def polygons(*shapes, crs=PLANE):
    return geopandas.GeoDataFrame(geometry=list(shapes), crs=crs)


def deploy(**options):
    study = {"region": polygons(FRAME, HOOK), "areas": polygons(SQUARE), "grid_crs": PLANE, "cell_km": 1.5}
    search = {"n_radars": 3, "range_km": 4, "particles": 20, "iterations": 40, "trial_sites": 64}
    return geo_radar.deploy(**study | search | options)


def centres(half_m=9000, cell_m=1500, to_degrees=TO_DEGREES):
    axis = np.arange(-half_m + cell_m / 2, half_m, cell_m)
    return to_degrees.transform(*(values.ravel() for values in np.meshgrid(axis, axis[::-1])))


def detects(echo, nodes):
    freedom = 2 * nodes**2
    return ncx2.sf(chi2.isf(1e-6, freedom), freedom, np.minimum(2 * 10**1.25 * echo**2, 1e6)) >= 0.8


def true_figures(nodes, cells, sees=lambda node, bearing_deg: True):
    echo, free, seen = np.empty((3, len(nodes), len(cells[0])))
    for at, node in enumerate(nodes.to_crs("EPSG:4326").itertuples()):
        start = np.full((len(cells[0]), 2), (node.geometry.x, node.geometry.y)).T
        bearing_deg, _, distance_m = GEOD.inv(*start, *cells)
        seen[at] = sees(node, bearing_deg % 360)
        echo[at] = seen[at] * (1000 * node.range_km / distance_m) ** 2
        free[at] = node.power_w * 10 ** (node.gain_db / 10) / (4 * np.pi * distance_m**2)
    covered = detects(echo.sum(axis=0), len(nodes))
    return {
        "coverage": covered.mean(),
        "min_power_dbw_m2": 10
        * np.log10(np.maximum((seen * free).sum(axis=0), 1e-4 * free.sum(axis=0)).min()),
        "twofold_coverage": (covered & (detects(echo, 1).sum(axis=0) >= 2)).mean(),
        "hidden_share": (~seen.any(axis=0)).mean(),
    }


def assert_exact(result, cells=None, most=50, **how):
    nodes = result.layers["radars"]
    for solution in result.summary["solutions"][:most]:
        truth = true_figures(nodes[nodes["solution"] == solution["id"]], cells or centres(), **how)
        assert {key: solution[key] for key in truth} == pytest.approx(truth, abs=1e-6)


def front(summary):
    return np.array(
        [
            [one[aim["key"]] * (1 if aim["sense"] == "max" else -1) for aim in summary["objectives"]]
            for one in summary["solutions"]
        ]
    )


def assert_efficient_and_inside(result, region):
    assert moocore.is_nondominated(front(result.summary), maximise=True).all()
    nodes = result.layers["radars"]
    assert nodes.crs == region.crs
    assert nodes[nodes["status"] != "existing"].within(region.union_all()).all()


@pytest.fixture(scope="module")
def hilly(tmp_path_factory):
    return write_dem(tmp_path_factory.mktemp("deploy") / "hills.tif", hills(3))


@pytest.fixture(scope="module")
def flat(tmp_path_factory):
    return write_dem(tmp_path_factory.mktemp("deploy") / "flat.tif", np.zeros((41, 41)), cell=500)


@pytest.mark.parametrize("crs", [PLANE, "EPSG:4326", "EPSG:3857", "+proj=utm +zone=32 +units=us-ft"])
def test_figures_are_exact_and_nodes_inside_in_any_crs(crs):
    region = polygons(FRAME, HOOK).to_crs(crs)
    result = deploy(region=region)
    assert len(result.summary["solutions"]) > 3
    assert_exact(result)
    assert_efficient_and_inside(result, region)
    parts = result.layers["parts"]
    assert shapely.area(parts.geometry.to_numpy()).sum() == pytest.approx(region.union_all().area)
    assert parts["area_km2"].sum() == pytest.approx((FRAME.area + HOOK.area) / 1e6, rel=0.01)


def test_a_region_on_both_sides_of_180_degrees():
    plane = "+proj=aeqd +lat_0=-17 +lon_0=180 +datum=WGS84"
    halves = shapely.box(179.93, -17.05, 180, -16.95), shapely.box(-180, -17.05, -179.93, -16.95)
    region = polygons(*halves, crs="EPSG:4326")
    result = deploy(region=region, areas=polygons(SQUARE, crs=plane), grid_crs=plane)
    assert_exact(result, centres(to_degrees=Transformer.from_crs(plane, "EPSG:4326", always_xy=True)))
    assert_efficient_and_inside(result, region)
    assert set(np.sign(result.layers["radars"].geometry.x)) == {-1, 1}


def test_one_node_goes_to_the_land_nearest_the_middle():
    result = deploy(region=polygons(shapely.box(2000, -5000, 8000, 5000)), n_radars=1, iterations=100)
    best = result.layers["radars"].geometry.iloc[-1]
    assert best.distance(shapely.Point(2000, 0)) < 30


def test_the_layers_show_the_suggested_solution():
    result = deploy()
    summary, layers = result.summary, result.layers
    chosen = next(one for one in summary["solutions"] if one["id"] == summary["chosen"])
    assert summary["heuristic"]
    assert "heuristic" in summary["headline"]
    assert summary["evaluations"] == {"total": 800, "swarm": 80, "refinement": 720}
    assert layers["coverage"].area.sum() / SQUARE.area == pytest.approx(chosen["coverage"])
    assert layers["areas"]["coverage"].tolist() == pytest.approx([chosen["coverage"]])
    assert (result.rasters["detection"].read() >= 0.8).mean() == pytest.approx(chosen["coverage"])
    assert result.rasters["power"].read().min() == pytest.approx(chosen["min_power_dbw_m2"])


def test_existing_nodes_stay_and_nodes_may_differ():
    radars = sites(
        [(-8500, 8600), (0, 0)],
        id=["N1", "C"],
        status=["existing", "candidate"],
        range_km=[6, 1],
        power_w=[900, 1],
    )
    result = deploy(radars=radars, node_types="long=1,6,300,33")
    assert_exact(result)
    for _, nodes in result.layers["radars"].groupby("solution"):
        assert nodes["id"].is_unique
        values = [[6, 900, 30], [6, 300, 33], [4, 150, 30], [4, 150, 30]]
        assert nodes[["range_km", "power_w", "gain_db"]].to_numpy().tolist() == values
        assert nodes.geometry.iloc[0].distance(shapely.Point(-8500, 8600)) < 1e-3
    assert any("left out" in warning and "C" in warning for warning in result.summary["warnings"])


def test_sectors_hold_without_a_dem():
    result = deploy(sector_start_deg=90, sector_end_deg=300)
    assert_exact(result, sees=lambda node, bearing_deg: (bearing_deg >= 90) & (bearing_deg <= 300))


@pytest.mark.parametrize("terrain", [False, True])
def test_twofold_coverage_as_the_second_objective(terrain, flat):
    result = deploy(second_objective="twofold", n_radars=4, dem=flat if terrain else None)
    assert_exact(result)
    assert_efficient_and_inside(result, polygons(FRAME, HOOK))
    # Four discs of 4 km, in two pairs, cover 31% twofold; two of them alone, half that.
    assert result.summary["solutions"][-1]["twofold_coverage"] > 0.25


def test_terrain_masks_each_node_as_dense_profiles_do(hilly):
    result = deploy(dem=hilly, altitude_m=60, height_ref="agl", node_types="tall=1,4,150,30,80", mast_m=10)
    profiles, cells = DenseProfiles(hilly), centres()

    def sees(node, _):
        place = node.geometry.x, node.geometry.y
        assert node.mast_m == (80 if node.type == "tall" else 10)
        floor_m, _ = profiles.floor(place, profiles.ground(*place)[0] + node.mast_m, *cells, samples=1000)
        return profiles.ground(*cells) + 60 >= floor_m

    assert_exact(result, most=1, sees=sees)
    assert_efficient_and_inside(result, polygons(FRAME, HOOK))
    assert result.summary["solutions"][0]["hidden_share"] > 0
    assert any("nominal" in warning for warning in result.summary["warnings"])


def test_the_node_climbs_the_only_hill_that_sees_over_a_wall(tmp_path):
    heights = np.zeros((201, 201))
    heights[:, 100], heights[38:43, 38:43] = 150, 900
    dem, east = write_dem(tmp_path / "wall.tif", heights), polygons(shapely.box(3000, -9000, 9000, 9000))
    west = polygons(shapely.box(-9000, -9000, -1000, 9000))
    result = deploy(
        dem=dem,
        region=west,
        areas=east,
        n_radars=1,
        range_km=30,
        altitude_m=20,
        trial_sites=200,
        iterations=500,
    )
    assert result.summary["coverage"] == 1
    assert result.layers["radars"].distance(shapely.Point(-6000, 6000)).max() < 450


def test_the_seed_alone_decides_the_result(hilly):
    one, two, other = (
        deploy(dem=hilly, seed=seed, workers=workers) for seed, workers in ((1, 1), (1, 3), (2, 1))
    )
    assert one.layers["radars"].equals(two.layers["radars"])
    assert one.summary["solutions"] == two.summary["solutions"] != other.summary["solutions"]


def test_a_farm_takes_its_share_of_a_nodes_echo(flat):
    # From the origin, the cells lie 2.25 to 8.25 km east, behind a wall that takes 3/4: half the reach.
    constants = {"clutter_loss_near": 0.75, "clutter_loss_far": 0.75, "shadow_loss": 0}
    result = deploy(
        dem=flat,
        region=polygons(shapely.box(-1, -1, 1, 1)),
        areas=polygons(shapely.box(1500, 0, 9000, 1500)),
        farms=sites([(1000, 0)]),
        altitude_m=100,
        n_radars=1,
        range_km=9,
        **constants,
    )
    assert (result.summary["coverage"], result.summary["farm_loss"]) == (2 / 5, 3 / 5)


def test_the_loss_to_farms_as_the_second_objective(flat):
    farms = sites([(x, y) for x in (-7000, -3500, 0, 3500, 7000) for y in (-4000, 0, 4000)])
    result = deploy(dem=flat, farms=farms, farm_width_km=1, altitude_m=100, second_objective="farm_loss")
    assert result.summary["objectives"][1]["sense"] == "min"
    assert_efficient_and_inside(result, polygons(FRAME, HOOK))
    nodes, solutions = result.layers["radars"], result.summary["solutions"]
    assert solutions[0]["farm_loss"] > solutions[-1]["farm_loss"]
    for one in solutions:
        clear = true_figures(nodes[nodes["solution"] == one["id"]], centres())
        assert one["coverage"] + one["farm_loss"] == pytest.approx(clear["coverage"])


def test_exclusions_in_another_crs_keep_their_buffer():
    barred = polygons(shapely.box(-9000, -9000, -3000, 0), shapely.LineString([(0, 6000), (9000, 0)]))
    result = deploy(exclusions=barred.to_crs("EPSG:4326"), exclusion_buffer_m=800)
    assert 795 < result.layers["region"].distance(barred.union_all()).min() < 810
    assert_efficient_and_inside(result, result.layers["region"])


def test_no_node_stands_on_steep_ground(tmp_path):
    east_m = np.arange(-100, 101) * 100.0
    ramp = np.tile(
        np.tan(np.radians(12)) * east_m.clip(0) + np.tan(np.radians(8)) * east_m.clip(None, 0), (201, 1)
    )
    result = deploy(
        dem=write_dem(tmp_path / "ramp.tif", ramp + 1500), region=polygons(SQUARE), max_slope_deg=11
    )
    assert result.layers["region"].total_bounds == pytest.approx([-9000, -9000, 50, 9000])
    assert result.layers["radars"].geometry.x.max() < 50


def test_an_invalid_ring_is_repaired_with_a_warning():
    result = deploy(region=polygons(shapely.Polygon([(-5e3, -5e3), (5e3, 5e3), (5e3, -5e3), (-5e3, 5e3)])))
    assert any("repaired" in warning for warning in result.summary["warnings"])
    places = result.layers["radars"].geometry
    assert (abs(places.y) < abs(places.x)).all()


def test_cells_under_the_ground_do_not_set_the_least_power(tmp_path):
    heights = np.zeros((41, 41))
    heights[:5, :5] = 900
    result = deploy(dem=write_dem(tmp_path / "corner.tif", heights, cell=500), altitude_m=500)
    assert np.isnan(result.rasters["power"].read()).sum() == 1
    assert result.summary["min_power_dbw_m2"] > -45
    assert any("1 of 144 cells" in warning for warning in result.summary["warnings"])


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"time_limit_s": 1e-9}, "time_limit"),
        ({"progress": lambda done, _: done < 0.7}, "cancelled"),
    ],
)
def test_a_stopped_search_returns_its_front_and_says_so(options, reason, flat):
    result = deploy(dem=flat, **options)
    assert result.summary["stopped"] == reason
    assert result.summary["evaluations"]["total"] < 800
    assert_exact(result)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"n_radars": 0}, "nothing to place"),
        ({"n_radars": 10**9}, "limit is 200"),
        ({"node_types": "a=4,5"}, "lists 4 nodes"),
        ({"node_types": "a=1.5,5"}, "whole count"),
        ({"node_types": "a=1,-5"}, "range_km -5"),
        ({"cell_km": 0.02}, "cell_km"),
        ({"cell_km": 100}, "no 100 km cell"),
        ({"pd_threshold": 1e-7}, "noise alone"),
        ({"max_slope_deg": 5}, "needs terrain"),
        ({"second_objective": "farm_loss"}, "needs wind farms"),
        ({"second_objective": "twofold", "n_radars": 1}, "two nodes"),
        ({"exclusions": polygons(SQUARE)}, "No land is left"),
        ({"exclusions": sites([(0, 0)])}, "exclusion_buffer_m"),
    ],
)
def test_bad_input_is_refused(options, words):
    with pytest.raises(geo_radar.GeoRadarError, match=words):
        deploy(**options)


@pytest.mark.parametrize(
    ("void", "words"),
    [(np.s_[:, 106], "on the way to"), (np.s_[150:, :50], "no ground under")],
)
def test_missing_terrain_stops_the_run_unless_the_user_says_what_it_is(void, words, tmp_path):
    heights = np.zeros((201, 201))
    heights[void] = np.nan
    study = {
        "dem": write_dem(tmp_path / "void.tif", heights),
        "region": polygons(shapely.box(-8e3, -8e3, 0, 0)),
    }
    with pytest.raises(geo_radar.InputError, match=f"{words}.*void.*missing_terrain"):
        deploy(**study)
    assert_exact(deploy(**study, missing_terrain="sea"))


def test_the_command_writes_the_layers_and_a_report_that_keeps_text_as_text(command, cumberland):
    run = command(
        "deploy", config=cumberland / "deploy.toml", iterations=10, trial_sites=32, node_types="<b>x</b>=1,8"
    )
    nodes = geopandas.read_file(run.out / "result.gpkg", layer="radars")
    assert set(nodes["solution"]) == {one["id"] for one in run.summary["solutions"]}
    assert "null" not in json.dumps(run.summary["solutions"])
    page = (run.out / "report.html").read_text(encoding="utf-8")
    assert "front is heuristic" in page
    assert "<b>x</b>" not in page


@pytest.mark.parametrize("seed", range(3))
def test_the_reference_case_beats_the_best_of_six_nsga_runs(shared, seed):
    case = shared / "cases" / "deploy-8"
    result = geo_radar.deploy(config=case / "study.toml", seed=seed)
    region = geopandas.read_file(case / "region.gpkg")
    assert result.summary["evaluations"]["total"] == 50 * 500
    assert moocore.hypervolume(front(result.summary), ref=[0, -62], maximise=True) >= 5.18
    assert_efficient_and_inside(result, region)
    assert_exact(
        result, centres(150_000, 10_000, Transformer.from_crs(region.crs, "EPSG:4326", always_xy=True)), 10
    )
