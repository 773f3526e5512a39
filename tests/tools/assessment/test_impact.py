import csv
import html

import geopandas
import numpy as np
import openpyxl
import pandas as pd
import pytest
import shapely

import geo_radar
from tests.landscapes import EFFECTIVE_RADIUS_M, PLANE, DenseProfiles, hills, sites, write_dem, write_sites

pytestmark = pytest.mark.filterwarnings("ignore::geo_radar.GeoRadarWarning")
FLAT = 1e9  # a k_factor


@pytest.fixture
def ridge(tmp_path):
    """A plain at 100 m, 100 km across, with a ridge of 200 m that runs north and south 10 km to the east."""
    heights = np.full((201, 201), 100.0)
    heights[:, 120] = 200
    return write_dem(tmp_path / "ridge.tif", heights, 500)


def assess(dem, turbines, **options):
    options = {"radars": sites([(0, 0)]), "range_km": 40, "mast_m": 20, "cell_km": 4} | options
    return geo_radar.impact(dem=dem, turbines=turbines, **options)


def lines_of(result):
    return result.layers["sightlines"].set_index("turbine")


def test_tip_hub_and_rotor_behind_a_ridge_follow_the_closed_form(ridge):
    slope = 80 / 10_000 - 10_000 / (2 * EFFECTIVE_RADIUS_M)
    ceiling_m = 20 + slope * 20_000 + 20_000**2 / (2 * EFFECTIVE_RADIUS_M)
    hubs_m = ceiling_m + np.array([-51, -49, 1, 51])
    turbines = sites([(20_000, 0)] * 4, id=["none", "tip", "hub", "all"], hub_m=hubs_m, rotor_m=[100] * 4)
    lines = lines_of(assess(ridge, turbines))
    assert lines["clearance_m"].tolist() == pytest.approx([-1, 1, 51, 101], abs=0.02)
    seen = lines[["visible", "hub_visible", "rotor_visible"]].to_numpy(int)
    assert seen.tolist() == [[0, 0, 0], [1, 0, 0], [1, 1, 0], [1, 1, 1]]
    hidden = lines.loc["none"]
    figures = hidden[["distance_km", "bearing_deg", "obstacle_km", "obstacle_m"]].tolist()
    assert figures == pytest.approx([20, 90, 10, 200], abs=0.01)
    assert hidden["hidden_by"] == "terrain"
    # Halfway, the ray is half the clearance above the ridge.
    radius_m = np.sqrt(0.0999308 * 10_000 / 2)
    assert lines["fresnel_ratio"][:3].tolist() == pytest.approx(
        np.array([-0.5, 0.5, 25.5]) / radius_m, abs=0.011
    )
    assert lines["fresnel_clearance_m"]["hub"] == pytest.approx(25.5 - radius_m, abs=0.05)


def test_the_rotor_enters_the_tilts_that_its_visible_part_spans(ridge):
    # From 0.86° to 2.0° in the open. Behind the ridge, all below 0.46° is hidden.
    turbines = sites([(-4000, 0), (12_000, 0)], hub_m=[120, 100], rotor_m=[80, 160])
    lines = lines_of(assess(ridge, turbines, k_factor=FLAT, tilts_deg=[-0.1, 0.3, 0.4, 1.5, 2.4, 2.6]))
    assert lines["tilts"].tolist() == ["0.4° 1.5° 2.4°", "0.3° 0.4°"]


def test_a_radars_frequency_sets_its_fresnel_zone_in_either_unit(ridge):
    radars = sites([(0, 0)] * 3, frequency=[None, 750, 12])
    ratio = assess(ridge, sites([(20_000, 0)], tip_m=[300]), radars=radars).layers["sightlines"][
        "fresnel_ratio"
    ]
    assert (ratio / ratio[0]).tolist() == pytest.approx([1, 0.5, 2], abs=0.01)


def test_clearances_match_dense_profiles_on_hills(tmp_path):
    dem = write_dem(tmp_path / "dem.tif", hills(3))
    places = np.random.default_rng(0).uniform(-9000, 9000, (40, 2))
    lines = lines_of(assess(dem, sites(places, tip_m=[150] * 40), range_km=14))
    truth = DenseProfiles(dem)
    floor_m, _ = truth.floor((10, 45), truth.ground(10, 45)[0] + 20, lines["lon"], lines["lat"])
    expected_m = truth.ground(lines["lon"], lines["lat"]) + 150 - floor_m
    assert 5 < (expected_m > 0).sum() < 35
    assert lines["clearance_m"].to_numpy() == pytest.approx(expected_m, abs=0.5)
    assert ((lines["fresnel_ratio"] > 0) == lines["visible"]).all()


def test_turbines_without_a_usable_height_are_listed_or_given_the_default(ridge):
    heights = ["", "-9999", "0", "tall", "15000", "999", "150"]
    turbines = sites([(20_000, 100 * row) for row in range(7)], tip_m=heights)
    result = assess(ridge, turbines)
    assert result.summary["not_assessed"] == list("123456")
    lines = lines_of(result)
    assert lines["visible"].isna().tolist() == [True] * 6 + [False]
    assert set(lines["zone"][:6]) == {"not assessed"}
    assert "-9999" in lines["note"]["2"]
    filled = assess(ridge, turbines, tip_m=250)
    assert lines_of(filled)["visible"].tolist() == [True] * 6 + [False]
    assert any("taken as 250 m" in warning for warning in filled.summary["warnings"])


def test_missing_terrain_is_never_hidden(tmp_path):
    heights = np.full((101, 101), 100.0)
    heights[:, 60], heights[48:53, 70], heights[48:53, 30] = 900, np.nan, np.nan
    places = {"behind": (-15_000, 0), "both": (15_000, 0), "on": (-10_000, 0), "off": (0, 30_000)}
    turbines = sites(list(places.values()), id=list(places), tip_m=[100] * 4)
    result = assess(write_dem(tmp_path / "dem.tif", heights, 500), turbines)
    assert result.summary["not_assessed"] == list(places)
    assert lines_of(result)["visible"].isna().all()
    assert "already screens" in lines_of(result)["note"]["both"]
    assert any(
        "4 sightlines not assessed" in text and "a void at" in text for text in result.summary["warnings"]
    )


def test_a_turbine_outside_the_sector_keeps_its_row_and_its_safeguarding_zone(ridge):
    turbines = sites([(-300, 0), (-5000, 0), (5000, 0), (0, 0)], tip_m=[100] * 4)
    lines = lines_of(assess(ridge, turbines, sector_start_deg=45, sector_end_deg=135))
    assert lines["visible"].tolist() == [False, False, True, True]
    assert lines["zone"].tolist() == ["safeguarding", "none", "detailed assessment", "safeguarding"]
    assert lines["hidden_by"]["2"] == "sector"


@pytest.mark.parametrize(
    ("rules", "zones"),
    [
        (None, ["safeguarding", *["detailed assessment"] * 2, *["simple assessment"] * 2, "none"]),
        ("EUROCONTROL_SSR", ["safeguarding", *["detailed assessment"] * 3, "none", "none"]),
        ("opera", ["no turbines", "no turbines", "impact study", "impact study", "none", "impact study"]),
        ("dwd", ["protection", "protection", *["none"] * 4]),
        ("france-c-band", ["protection"] * 2 + ["minimum distance"] * 2 + ["none", "minimum distance"]),
        ("france-s-band", ["minimum distance"] * 6),
        ("france-x-band", ["minimum distance"] * 2 + ["none"] * 4),
        ("icao-eur-015", ["restricted cylinder", "restricted cone", *["none"] * 4]),
    ],
)
def test_the_shipped_zones(ridge, rules, zones):
    places = [(-499, 0), (-501, 0), (-14_990, 0), (-15_990, 0), (-20_010, 0), (14_000, 0)]
    assert lines_of(assess(ridge, sites(places, tip_m=[50] * 6), rules=rules))["zone"].tolist() == zones


def test_rules_come_by_name_or_relative_path_from_a_study_and_from_a_radars_field(tmp_path, ridge):
    (tmp_path / "mine.toml").write_text('[[zones]]\nname = "ask us"\nwithin_km = 9\nmin_tilts = 2')
    write_sites(tmp_path / "turbines.gpkg", [(-4000, 0)], tip_m=[150])
    write_sites(tmp_path / "radars.gpkg", [(0, 0)] * 3, rules=["", "mine.toml", "eurocontrol-ssr"])
    study = (
        'dem = "ridge.tif"\nradars = "radars.gpkg"\nturbines = "turbines.gpkg"\nrange_km = 8\ncell_km = 2\n'
    )
    for rules, zone in (("opera", "no turbines"), ("mine.toml", "ask us")):
        (tmp_path / "study.toml").write_text(f'{study}rules = "{rules}"')
        zones = geo_radar.impact(config=tmp_path / "study.toml").layers["sightlines"]["zone"]
        assert zones.tolist() == [zone, "ask us", "detailed assessment"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (None, "Did you mean 'opera'"),
        ("zones = [", "not valid TOML"),
        ("format_version = 2", "Upgrade"),
        ('title = "x"', "zones is missing"),
        ('[[zones]]\nname = "a"\nwithin_kn = 5', "Did you mean 'within_km'"),
        ('[[zones]]\nname = "a"\nwithin_km = -5', "zone 1 within_km should be greater than 0"),
        (
            '[[zones]]\nname = "a"\nwithin_km = 20\n[[zones]]\nname = "b"\nwithin_km = 5',
            "'b' can never apply",
        ),
    ],
)
def test_a_bad_rule_file_is_refused(command, tmp_path, ridge, text, words):
    rules = tmp_path / "opra.toml"
    if text:
        rules.write_text(text)
    layer = write_sites(tmp_path / "sites.gpkg", [(0, 0)], tip_m=[100])
    command("impact", dem=ridge, radars=layer, turbines=layer, rules=rules).refused("opra.toml", words)


def test_a_zone_wider_than_the_range_is_not_missed_in_silence(ridge):
    result = assess(ridge, sites([(-15_000, 0)], id=["far"], tip_m=[100]), rules="opera", range_km=10)
    assert result.layers["turbines"]["result"].tolist() == ["out of range"]
    assert any("'impact study'" in text and "far" in text for text in result.summary["warnings"])


def test_a_radar_off_the_dem_is_left_out_by_name_only_if_it_has_nothing_in_range(ridge):
    turbines = sites([(45_000, 0)], tip_m=[100])
    result = assess(ridge, turbines, radars=sites([(20_000, 0), (900_000, 0)], id=["here", "far"]))
    assert (result.summary["radars"], result.summary["radars_left_out"]) == (["here"], ["far"])
    assert any("far" in warning for warning in result.summary["warnings"])
    with pytest.raises(geo_radar.InputError, match=r"'near'.*outside the DEM"):
        assess(ridge, turbines, radars=sites([(20_000, 0), (60_000, 0)], id=["here", "near"]))
    swapped = sites([(10, 45), (45.1, 10)], "EPSG:4326", tip_m=[100, 100])
    for inputs in ({"turbines": turbines, "radars": swapped}, {"turbines": swapped}):
        with pytest.raises(geo_radar.InputError, match=r"'2'.*swapped"):
            assess(ridge, **inputs)


def test_walls_and_regions_come_from_the_turbines_that_the_radar_sees(ridge):
    places = [(-1000, 30_000), (1000, 30_000), (0, 31_000), (20_000, 0)]
    turbines = sites(
        places, farm=["north"] * 3 + ["hidden"], tip_m=[150, 180, 2, 100], rotor_m=[100, 100, 1, 80]
    )
    layers = assess(ridge, turbines, sector_start_deg=270, sector_end_deg=100).layers
    (wall,) = layers["walls"].itertuples()
    assert (wall.farm, wall.wall_base_m, wall.wall_height_m) == ("north", 100, 180)
    assert (wall.wall_width_km, wall.distance_km) == pytest.approx((2.1, 30.017), abs=0.005)
    (region,) = layers["adverse_regions"].itertuples()
    angle = np.radians(16) + 2 * np.arctan(1 / 30)
    assert region.geometry.geom_type == "Polygon"  # in one piece across north
    assert region.geometry.area / 1e6 == pytest.approx(angle / 2 * (40**2 - 10.017**2), rel=1e-3)


def test_the_adverse_region_ends_with_the_radars_coverage(ridge):
    result = assess(ridge, sites([(5000, 0)], tip_m=[100]), altitudes_m=[280], k_factor=FLAT)
    assert result.layers["adverse_regions"].total_bounds[[0, 2]] == pytest.approx([0, 20_000], abs=100)


def test_the_proposal_adds_to_the_loss_of_the_existing_farms(ridge):
    built = sites([(-20_000, -1000), (-20_000, 1000)], tip_m=[150] * 2, farm=["old"] * 2, id=["a", "b"])
    new = sites([(0, 20_000), (2000, 20_000)], tip_m=[200] * 2, farm=["new"] * 2, id=["c", "d"])
    both = pd.concat([built.assign(status="Operational"), new.assign(status="proposed")], ignore_index=True)
    alone, joint = assess(ridge, built, cell_km=1), assess(ridge, both, cell_km=1)
    before, after = (pd.DataFrame(each.summary["cumulative_loss"]) for each in (alone, joint))
    assert after["existing_percent"].tolist() == pytest.approx(before["with_proposal_percent"].tolist())
    assert after["added_percent"][0] > 0.1
    loss, added = joint.rasters["loss"].read(), joint.rasters["added_loss"].read()
    np.testing.assert_allclose(loss - added, alone.rasters["loss"].read(), atol=1e-6)
    apart = assess(ridge, new, existing_turbines=built, cell_km=1)
    assert apart.summary["cumulative_loss"] == joint.summary["cumulative_loss"]
    assert set(apart.layers["sightlines"]["turbine"]) == {"c", "d"}
    farms_percent = sum(row["loss_percent"] for row in joint.summary["farm_summary"])
    weights = after["performance_km2"]
    assert farms_percent == pytest.approx(
        np.average(after["with_proposal_percent"], weights=weights), rel=0.01
    )


def test_a_polygon_farm_is_judged_at_its_most_exposed_place(ridge):
    boxes = [(9500, -500, 30_000, 500), (20_000, 2000, 22_000, 4000), (-9000, -9000, 1000, 1000)]
    names = ["astride", "behind", "round the radar"]
    farms = geopandas.GeoDataFrame({"id": names}, geometry=[shapely.box(*box) for box in boxes], crs=PLANE)
    lines = lines_of(assess(ridge, None, farms=farms, farm_height_m=100))
    assert lines["visible"].tolist() == [True, False, True]
    assert lines["zone"].tolist() == ["detailed assessment", "none", "safeguarding"]


def test_turbines_take_the_place_of_their_farms_polygon_and_unnamed_ones_are_grouped(ridge):
    farms = geopandas.GeoDataFrame(
        {"id": ["site"]}, geometry=[shapely.box(-9000, -900, -7000, 900)], crs=PLANE
    )
    turbines = sites([(-8000, 0), (0, 9000), (500, 9000), (0, -9000)], tip_m=[100] * 4)
    result = assess(ridge, turbines, farms=farms.assign(status="existing"))
    assert result.layers["walls"]["farm"].tolist() == ["site", "Unnamed farm 1", "Unnamed farm 2"]
    assert [row["farm"] for row in result.summary["farm_summary"] if row["existing"]] == ["site"]


def test_users_text_stays_text_in_the_report_and_the_tables(tmp_path, ridge):
    names = ["=1+1", "@SUM(A1)", "a;=2+2", "<script>$x^$"]
    turbines = sites(
        [(20_000, 500 * row) for row in range(4)], id=names, farm=names, tip_m=[50, 50, 50, None]
    )
    folder = assess(ridge, turbines, profiles=["1/=1+1"]).write(tmp_path / "csv")
    rows = list(csv.DictReader((folder / "sightlines.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert [row["turbine"] for row in rows] == ["'=1+1", "'@SUM(A1)", "a;'=2+2", names[3]]
    assert rows[0]["clearance_m"].startswith("-")
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert "<script>" not in page
    assert all(words in page for words in (html.escape(names[3]), "not a ruling", "Not assessed", "Limits"))
    assert page.count("<img") == 3
    folder = assess(ridge, turbines, table_format="xlsx", profiles=["=1+1"]).write(tmp_path / "xlsx")
    sheet = openpyxl.load_workbook(folder / "sightlines.xlsx").active
    assert [(cell.value, cell.data_type) for cell in sheet["B"][1:]] == [(name, "s") for name in names]
    assert [cell.value for cell in sheet["E"]] == ["visible", False, False, False, None]


def test_nothing_in_range_is_a_result_too(tmp_path, ridge):
    folder = assess(ridge, sites([(45_000, 0)], tip_m=[100])).write(tmp_path / "out")
    lines = geopandas.read_file(folder / "result.gpkg", layer="sightlines")
    assert lines.empty
    assert {"radar", "turbine", "visible", "clearance_m", "zone"} <= set(lines.columns)
    assert "0 visible, 1 out of range" in (folder / "report.html").read_text(encoding="utf-8")


def test_the_colorado_turbines_against_nexrad_work_as_they_are(shared):
    dem = shared / "data/dem/regional/colorado_dted0_30s.tif"
    turbines, radars = shared / "data/turbines/uswtdb_colorado.csv", shared / "data/radars/nexrad_nws.csv"
    result = geo_radar.impact(dem=dem, radars=radars, turbines=turbines, cell_km=10)
    assert len(result.layers["turbines"]) == 2904
    assert (result.summary["n_not_assessed"], result.summary["radars_left_out"]) == (6, ["KDAX", "KMUX"])
    lines = result.layers["sightlines"].query("radar == 'KFTG'").dropna(subset="tip_m").iloc[::10]
    truth = DenseProfiles(dem)
    floor_m, _ = truth.floor((-104.5458, 39.786639), 1710.2, lines["lon"], lines["lat"])
    expected_m = truth.ground(lines["lon"], lines["lat"]) + lines["tip_m"] - floor_m
    assert len(lines) > 60
    assert abs(lines["clearance_m"] - expected_m).quantile(0.95) < 1
