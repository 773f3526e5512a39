"""mitigate behind a wall of known shape, checked by impact and by geodesics."""

import itertools

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
from pyproj import Transformer

import geo_radar
from geo_radar import InputError
from tests.landscapes import GEOD, PLANE, sites, write_dem

pytestmark = pytest.mark.filterwarnings("ignore::geo_radar.GeoRadarWarning")
FEET = "+proj=tmerc +lat_0=44 +lon_0=9 +k=0.9999 +x_0=200000 +ellps=GRS80 +units=us-ft"
OWN = ("lease", "exclusions", "spacing_m", "min_tip_m", "max_move_m", "lattice_m", "models", "max_slope_deg")


def ground_m():
    """100 m cells, 12 km square. A wall at x = -1 km rises northwards, and screens the north-east from the radar."""
    x, y = np.meshgrid(np.arange(-60, 61) * 100.0, np.arange(60, -61, -1) * 100.0)
    return np.where(abs(x + 1000) <= 200, np.clip(y / 5, 0, 300), 0.0), x, y


@pytest.fixture(scope="module")
def wall(tmp_path_factory):
    dem = write_dem(tmp_path_factory.mktemp("wall") / "dem.tif", ground_m()[0])
    radars = sites([(-5000, 0)], id=["West"])
    return {"dem": dem, "radars": radars, "mast_m": 20, "range_km": 30, "rules": "eurocontrol-psr"}


def area(*boxes):
    return geopandas.GeoDataFrame(geometry=[shapely.box(*box) for box in boxes], crs=PLANE)


def farm(places, **fields):
    sizes = {"tip_m": 150.0, "rotor_m": 100.0}
    return sites(places, **{"id": [f"T{number + 1}" for number in range(len(places))], **sizes, **fields})


def kept(result):
    plan = result.layers["turbines"]
    return plan[plan["action"] != "remove"]


def least_spacing_m(*frames):
    places = np.concatenate([shapely.get_coordinates(frame.to_crs(4326).geometry) for frame in frames])
    return min(GEOD.inv(*a, *b)[2] for a, b in itertools.combinations(places, 2))


def assessed(options, turbines):
    shared = {key: value for key, value in options.items() if key not in OWN} | {"turbines": turbines}
    return geo_radar.impact(**shared, cell_km=4, altitudes_m=[500]).layers


def planned(**options):
    """Run mitigate, and see that impact agrees with it."""
    result = geo_radar.mitigate(**options)
    layers, plan = assessed(options, result.layers["turbines"]), kept(result)
    assert layers["turbines"]["id"].tolist() == plan["id"].tolist()
    assert set(layers["sightlines"]["verdict"]) == {"hidden"}
    assert layers["turbines"]["tip_m"].tolist() == pytest.approx(plan["tip_m"].tolist(), abs=0.01)
    assert set(layers["turbines"]["note"].fillna("")) == {""}
    assert result.summary["kept"] <= result.summary["bound"]
    return result


def safe_tips_m(options, places):
    return assessed(options, farm(places))["turbines"]["safe_tip_m"].to_numpy()


def test_one_turbine_moves_to_the_nearest_place_that_a_fine_scan_finds(wall):
    result = planned(**wall, turbines=farm([(1000, 200)]), lease=area((0, 0, 2000, 2000)))
    scan = np.mgrid[800:1100:10, 600:1000:4].reshape(2, -1).T
    nearest_m = np.hypot(*(scan[safe_tips_m(wall, scan) >= 150] - [1000, 200]).T).min()
    [after], [before] = kept(result).itertuples(), result.layers["proposal"].itertuples()
    assert (after.action, result.summary["status"]) == ("move", "optimal")
    assert after.moved_m == pytest.approx(nearest_m, abs=5) == before.nearest_m
    assert before.nearest_bearing_deg == pytest.approx(
        np.degrees(np.arctan2(after.geometry.x - 1000, after.geometry.y - 200)) % 360, abs=0.2
    )
    assert (before.verdict, before.safe_tip_m) == ("visible", safe_tips_m(wall, [(1000, 200)])[0])
    assert result.layers["moves"].length.tolist() == pytest.approx([after.moved_m], abs=0.01)
    hidden = result.layers["hidden_land"].union_all()
    assert hidden.contains(shapely.Point(1000, 1500)) and not hidden.contains(shapely.Point(1000, 600))


def test_without_moves_each_is_kept_lowered_to_its_safe_tip_or_removed(wall):
    places = [(1000, 1500), (1500, 850), (2000, 650), (1000, -500)]
    safe_m = safe_tips_m(wall, places)
    assert safe_m[0] > 150 > safe_m[1] > 120 > safe_m[2] > 60 > safe_m[3]
    result = planned(**wall, turbines=farm(places), max_move_m=0, min_tip_m=60)
    plan = result.layers["turbines"]
    assert plan["action"].tolist() == ["keep", "lower", "lower", "remove"]
    assert plan["tip_m"].tolist() == [150, *safe_m[1:3], 150]
    assert plan["rotor_m"].tolist() == pytest.approx([100, 100, safe_m[2] - 20, 100])
    assert shapely.get_coordinates(plan.geometry).tolist() == np.array(places).tolist()
    assert (result.summary["status"], result.summary["bound"], plan["moved_m"].max()) == ("optimal", 3, 0)
    assert any("T3 get a smaller rotor" in text for text in result.summary["warnings"])


def test_spacing_setbacks_and_reach_hold_against_fixed_and_existing_turbines(wall):
    turbines = farm(
        [(300, 300), (700, 400), (1100, 300), (1500, 400), (700, 1000), (1300, 1100)],
        status=["planned"] * 5 + ["operating"],
        fixed=[0, 0, 0, 0, 1, 0],
    )
    built = farm([(200, 900)], id=["E1"])
    shapes = [
        shapely.Point(1000, 700),
        shapely.LineString([(1700, 0), (1600, 2000)]),
        shapely.box(0, 1200, 900, 1300),
    ]
    exclusions = geopandas.GeoDataFrame({"setback_m": [200, 100, None]}, geometry=shapes, crs=PLANE)
    lease = area((0, 0, 2000, 2000))
    result = planned(
        **wall,
        turbines=turbines.to_crs(32632),
        existing_turbines=built,
        lease=lease.to_crs(4326),
        exclusions=exclusions.to_crs(3857),
        spacing_m=350,
        max_move_m=1400,
    )
    plan = kept(result).to_crs(PLANE).set_index("id")
    assert (len(plan), plan["action"]["T5"]) == (5, "keep")
    assert sorted(result.layers["existing_turbines"]["id"]) == ["E1", "T6"]
    assert 350 <= least_spacing_m(plan, built, turbines.tail(1)) < 355
    assert plan["moved_m"].tolist() == pytest.approx(
        plan.distance(turbines.set_index("id")[:5]).tolist(), abs=0.02
    )
    assert plan["moved_m"].max() <= 1400 and plan.within(lease.union_all()).all()
    assert all(
        plan.distance(shape).min() > setback_m for shape, setback_m in zip(shapes, (200, 100, 0), strict=True)
    )


def test_the_stronger_turbine_gets_the_only_place_and_the_trade_off_runs_to_the_proposal(wall):
    turbines = farm([(1000, 0), (1500, 0), (500, 0)], capacity_mw=[3, 5, 4])
    result = planned(**wall, turbines=turbines, lease=area((400, -400, 1600, 100), (950, 1200, 1050, 1300)))
    summary, layouts = result.summary, result.layers["layouts"]
    assert kept(result)["id"].tolist() == ["T2"]
    assert (summary["status"], summary["capacity_mw"], summary["bound"]) == ("optimal", 5, 5)
    front = [(one["kept"], one["n_seen"]) for one in summary["solutions"]]
    assert list(dict.fromkeys(front)) == [(12, 3), (12, 2), (9, 1), (5, 0)]
    assert summary["chosen"] == summary["solutions"][-1]["id"]
    assert all(goal["key"] in summary["solutions"][0] for goal in summary["objectives"])
    for one in summary["solutions"][1:-1]:
        own = layouts[layouts["solution"] == one["id"]]
        assert assessed(wall, own)["turbines"]["verdict"].tolist() == own["verdict"].tolist()
        assert least_spacing_m(own) >= 300


def test_the_plan_comes_back_in_the_users_columns_units_and_feet(wall, tmp_path):
    x, y = Transformer.from_crs(PLANE, FEET).transform([1000, 1500, 1000], [500, 600, -2000])
    columns = {
        "WTG": ["a", "b", "c"],
        "Easting": x,
        "Northing": y,
        "TOP": 492,
        "Hub (ft)": 392,
        "Stage": "planned",
    }
    pd.DataFrame(columns | {"Owner": "Mill"}).to_csv(tmp_path / "farm.csv", index=False)
    options = wall | {
        "crs": FEET,
        "field": {"turbines.id": "WTG", "tip_m": "TOP:ft", "turbines.status": "Stage"},
    }
    result = planned(**options, turbines=tmp_path / "farm.csv", max_move_m=200, min_tip_m=90)
    folder = result.write(tmp_path / "out")
    table = pd.read_csv(folder / "turbines.csv")
    assert list(table) == [*columns, "Owner", "action", "moved_m"]
    assert table["action"].tolist() == ["move and lower", "move and lower", "remove"]
    assert (table["TOP"] * 0.3048).tolist() == pytest.approx(
        result.layers["turbines"]["tip_m"].tolist(), abs=0.01
    )
    assert (table["TOP"] - table["Hub (ft)"]).tolist() == pytest.approx([100] * 3, abs=0.03)
    assert (np.hypot(table["Easting"] - x, table["Northing"] - y) * 0.3048).tolist() == pytest.approx(
        table["moved_m"].tolist(), abs=0.1
    )
    for source in (folder / "turbines.csv", f"{folder / 'result.gpkg'}|layername=turbines"):
        lines = assessed(options, source)["sightlines"]
        assert (lines["turbine"].tolist(), set(lines["verdict"])) == (["a", "b"], {"hidden"})
    assert "wakes are not modelled" in (folder / "report.html").read_text("utf-8")


def test_without_a_lease_the_search_widens_until_it_finds_hidden_land(wall):
    result = planned(**wall, turbines=farm([(1000, -2500)]), lattice_m=200)
    assert kept(result).geometry.y.item() == pytest.approx(900, abs=100)  # where the hidden land begins
    assert any("No lease" in text for text in result.summary["warnings"])


def test_without_turbines_as_many_are_laid_out_as_fit(wall, tmp_path):
    result = planned(**wall, lease=area((0, 2000, 1530, 2020), (0, -900, 900, 0)), tip_m=150, spacing_m=300)
    assert (len(kept(result)), result.summary["bound"], result.summary["status"]) == (6, 6, "optimal")
    assert least_spacing_m(kept(result)) >= 300
    assert len(pd.read_csv(result.write(tmp_path / "out") / "turbines.csv")) == 6


def test_a_table_of_models_gives_the_strongest_that_is_hidden(wall):
    models = pd.DataFrame(
        {"model": ["S", "M", "L"], "hub_m": [50, 80, 110], "rotor_m": [50, 80, 110], "capacity_mw": [1, 2, 4]}
    )
    turbines = farm([(1000, 1500), (1500, 850), (2000, 650)], capacity_mw=3.0)
    result = planned(**wall, turbines=turbines, models=models, max_move_m=0)
    assert kept(result)[["tip_m", "hub_m", "capacity_mw"]].to_numpy().tolist() == [
        [150, 100, 3],
        [120, 80, 2],
        [75, 50, 1],
    ]
    assert result.summary["capacity_mw"] == result.summary["bound"] == 6


def test_a_turbine_moves_further_for_wind_as_good_as_its_own(wall, tmp_path):
    _, x, y = ground_m()
    wind = write_dem(tmp_path / "wind.tif", np.where((y > 500) & (x < 1450), 6.0, 8.0))
    result = geo_radar.mitigate(
        **wall, turbines=farm([(1000, 200)]), lease=area((0, 0, 2000, 2000)), yield_raster=wind
    )
    assert 1450 <= kept(result).geometry.x.item() < 1460
    assert result.summary["kept"] == 1
    result.write(tmp_path / "out")


def test_steep_ground_is_left_out(wall, tmp_path):
    heights, x, y = ground_m()
    dem = write_dem(
        tmp_path / "dem.tif", heights - (x > 0) * np.clip(y - 500, 0, 1000) * np.tan(np.radians(20))
    )
    options = wall | {"dem": dem, "turbines": farm([(1000, 200)]), "lease": area((500, 0, 1500, 2000))}
    assert kept(planned(**options, max_slope_deg=21)).geometry.y.item() < 800
    assert kept(planned(**options, max_slope_deg=15)).geometry.y.item() == pytest.approx(1450, abs=2)


def test_land_behind_missing_terrain_is_never_hidden(wall, tmp_path):
    heights, x, y = ground_m()
    dem = write_dem(tmp_path / "dem.tif", np.where((x == 0) & (y < 1300), -9999, heights), nodata=-9999)
    options = wall | {"dem": dem, "turbines": farm([(1000, 1200)])}
    assert kept(planned(**options, lease=area((500, 0, 1500, 2000)))).geometry.y.item() > 1400
    summary = geo_radar.mitigate(**options, max_move_m=100).summary
    assert (summary["n_kept"], summary["decided_by"]["constraint"]) == (0, "missing terrain")


def test_zones_that_forbid_building_are_kept_out_of_or_under(wall, tmp_path):
    options = wall | {"turbines": farm([(-500, 1500)]), "lease": area((-600, 1000, 600, 2000))}
    moved = kept(planned(**options | {"rules": "opera"}))
    assert 5000 < moved.distance(shapely.Point(-5000, 0)).item() < 5002
    assert moved["reason"].item() == "in the zone 'no turbines' of West"
    (tmp_path / "cone.toml").write_text(
        '[[zones]]\nname = "cone"\nwithin_km = 9\ncone_deg = 1.5\nforbids_building = true'
    )
    lowered = kept(planned(**options | {"rules": tmp_path / "cone.toml"}, max_move_m=0, min_tip_m=100))
    assert lowered["tip_m"].item() == pytest.approx(np.hypot(4500, 1500) * np.tan(np.radians(1.5)), abs=0.11)


@pytest.mark.parametrize(
    ("options", "constraint", "words"),
    [
        ({"lease": area((0, 0, 2000, 500)), "min_tip_m": 140}, "min_tip_m", "radar 'West'"),
        (
            {"lease": area((0, 0, 2000, 2000)), "max_move_m": 100},
            "max_move_m",
            "is 100 m, and land that hides them from West",
        ),
        ({"lease": area((-3000, 0, -2000, 500)), "rules": "opera"}, "zone", "'no turbines' of radar 'West'"),
        ({"lease": area((0, 0, 500, 500)), "exclusions": area((-9, -9, 600, 600))}, "land", "exclusions"),
        (
            {"lease": area((0, 1500, 99, 1599)), "existing_turbines": farm([(50, 1550)])},
            "spacing",
            "existing",
        ),
    ],
)
def test_if_nothing_can_be_kept_it_says_what_decides(wall, options, constraint, words, tmp_path):
    result = geo_radar.mitigate(**wall | options, turbines=farm([(1000, 200)]))
    assert result.layers["turbines"]["action"].tolist() == ["remove"]
    assert (result.summary["bound"], result.summary["decided_by"]["constraint"]) == (0, constraint)
    assert words in result.summary["headline"]
    if constraint == "land":
        result.write(tmp_path / "out")


def test_on_open_plains_the_turbines_line_up_and_enter_fewer_tilts(wall, tmp_path):
    options = wall | {"dem": write_dem(tmp_path / "flat.tif", np.zeros((121, 121)))}
    turbines, lease = farm([(0, y) for y in range(-1000, 1001, 400)]), area((-100, -1200, 3000, 1200))
    result = geo_radar.mitigate(**options, turbines=turbines, lease=lease, min_tip_m=130)
    summary, layouts = result.summary, result.layers["layouts"]
    before, after = summary["solutions"][0], summary["solutions"][summary["chosen"] - 1]
    lined = layouts[layouts["solution"] == after["id"]]
    assert (len(kept(result)), len(lined), lined.within(lease.union_all()).all()) == (0, 6, True)
    assert least_spacing_m(lined) >= 300 and lined["tip_m"].min() >= 130
    lines = [assessed(options, frame)["sightlines"] for frame in (turbines, lined)]
    assert [own["tilt_count"].sum() for own in lines] == [before["tilts"], after["tilts"]]
    assert after["tilts"] < before["tilts"]
    assert np.ptp(lines[1]["bearing_deg"]) < 1 < 20 < np.ptp(lines[0]["bearing_deg"])
    assert before["bearing_deg"] == pytest.approx(6 * (1 + np.degrees(100 / 5045)), abs=0.05)
    assert after["bearing_deg"] < 3
    result.write(tmp_path / "out")


@pytest.mark.parametrize("stop", ["time_limit", "cancelled"])
def test_a_search_that_is_cut_short_returns_a_sound_plan_and_says_so(wall, stop):
    crowded = {"turbines": farm([(x, 0) for x in range(0, 4000, 320)]), "lease": area((0, 0, 900, 1500))}
    seen = []

    def progress(fraction, message):
        seen.append(message)
        return seen.count("Searching for the best layout") < 2

    cut = {"time_limit_s": 1e-6} if stop == "time_limit" else {"progress": progress}
    result = geo_radar.mitigate(**wall, **crowded, **cut)
    assert (result.summary["status"], result.summary["stopped"]) == ("feasible", stop)
    assert result.summary["bound"] > result.summary["n_kept"] >= 5
    assert any("not proven" in text for text in result.summary["warnings"])
    assert set(assessed(wall, result.layers["turbines"])["sightlines"]["verdict"]) == {"hidden"}
    assert least_spacing_m(kept(result)) >= 300


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"turbines": None}, "nothing to lay out"),
        ({"turbines": None, "lease": area((0, 0, 99, 99))}, "tip_m"),
        ({"turbines": farm([(0, 0)], status="built")}, "Every turbine"),
        ({"turbines": farm([(0, 0)], fixed="perhaps")}, "yes or no"),
        ({"exclusions": sites([(0, 0)])}, "setback_m"),
        ({"lease": area((0, 0, 99, 99)).set_crs(32632, allow_override=True)}, "CRS"),
        ({"lease": area((0, 0, 5000, 5000)), "lattice_m": 2}, "too fine"),
    ],
)
def test_bad_input_is_refused_with_a_remedy(wall, options, words):
    with pytest.raises(InputError, match=words):
        geo_radar.mitigate(**wall | {"turbines": farm([(0, 0)])} | options)
