"""Verdicts through the tool: over several radars, for farms, in zones, in warnings and in the report."""

import subprocess

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely

import geo_radar
from tests.landscapes import EFFECTIVE_RADIUS_M, PLANE, sites, write_dem
from tests.report.printing import printed

pytestmark = pytest.mark.filterwarnings("ignore::geo_radar.GeoRadarWarning")
FLOOR_M = 20 + 2 * 80 + 10_000 * 5000 / (2 * EFFECTIVE_RADIUS_M)  # at 10 km, behind the ridge


def ridge_dem(path, cell_m=100):
    """A plain at sea level, with a ridge of 100 m that runs north and south 5 km to the east."""
    half = 20_000 // cell_m
    heights = np.zeros((2 * half + 1, 2 * half + 1))
    heights[:, half + 5000 // cell_m] = 100
    return write_dem(path, heights, cell_m)


@pytest.fixture
def assess(tmp_path):
    common = {"dem": ridge_dem(tmp_path / "dem.tif"), "radars": sites([(0, 0)], id=["R"]), "mast_m": 20}
    common |= {"range_km": 16, "cell_km": 4}
    return lambda turbines, **options: geo_radar.impact(turbines=turbines, **common | options)


def behind(*tips_m):
    return sites([(10_000, 0)] * len(tips_m), tip_m=tips_m)


def warned(result, words):
    return [text for text in result.summary["warnings"] if words in text]


def test_a_tip_just_under_the_floor_is_marginal_and_the_geometric_fields_keep_their_meaning(assess):
    result = assess(behind(FLOOR_M + 0.01, FLOOR_M - 0.01, 60))
    lines, turbines = result.layers["sightlines"], result.layers["turbines"]
    assert lines["status"].tolist() == turbines["result"].tolist() == ["visible", "hidden", "hidden"]
    assert lines["verdict"].tolist() == turbines["verdict"].tolist() == ["visible", "marginal", "hidden"]
    assert lines["zone"].tolist() == ["detailed assessment", "none", "none"]
    for table in (lines, turbines):
        assert table["zone_if_seen"].fillna("").tolist() == ["", "detailed assessment", ""]
        assert table["marginal_by"].fillna("").tolist() == ["", "diffraction, refraction, DEM error", ""]
    assert lines["visible_from_k"][:2].tolist() == pytest.approx([4 / 3] * 2, rel=0.005)
    assert np.isnan(lines["visible_from_k"][2])
    assert result.summary["headline"] == "Of 3 turbines: 1 visible, 1 marginal, 1 hidden."
    assert [result.summary[f"n_{name}"] for name in ("visible", "marginal", "hidden")] == [1, 1, 1]
    (farm,) = result.summary["farm_summary"]
    assert (farm["tips_marginal"], farm["safe_tip_m"]) == (1, lines["safe_tip_m"][0])


def test_the_published_safe_tip_is_hidden_and_ten_centimetres_more_are_not(assess):
    safe_m = assess(behind(None)).layers["sightlines"]["safe_tip_m"][0]
    assert assess(behind(safe_m, safe_m + 0.1)).layers["turbines"]["verdict"].tolist() == [
        "hidden",
        "marginal",
    ]


def test_without_margins_the_verdict_is_the_line_of_sight(assess):
    none = {"hidden_loss_db": 0, "high_k_factor": 0, "dem_error_m": 0, "dem_error_cells": 0}
    lines = assess(behind(FLOOR_M - 0.11), **none).layers["sightlines"]
    assert (lines["verdict"][0], lines["safe_tip_m"][0]) == ("hidden", np.floor(FLOOR_M * 10) / 10)


def test_a_turbine_takes_its_gravest_verdict_and_lowest_safe_tip_from_the_radars_in_range(assess):
    radars = sites(
        [(0, 0)] * 3, id=["X", "L", "short"], frequency_mhz=[9400, 1300, 100], range_km=[16, 16, 6]
    )
    layers = assess(behind(155), radars=radars).layers
    assert layers["sightlines"]["verdict"].tolist() == ["hidden", "marginal"]
    (turbine,) = layers["turbines"].itertuples()
    assert (turbine.verdict, turbine.safe_tip_radar) == ("marginal", "L")
    assert turbine.safe_tip_m == layers["sightlines"]["safe_tip_m"].min()


def test_a_farm_is_marginal_if_any_place_in_it_is(assess):
    boxes = [shapely.box(10_000, -200, 14_000, 200), shapely.box(13_000, 500, 14_000, 900)]
    farms = geopandas.GeoDataFrame({"id": ["near", "far"]}, geometry=boxes, crs=PLANE)
    result = assess(None, farms=farms, farm_height_m=175)
    assert result.layers["farms"]["verdict"].tolist() == ["marginal", "hidden"]
    assert result.layers["farms"]["zone_if_seen"][0] == "detailed assessment"
    assert "1 marginal, 1 hidden" in result.summary["headline"]


def test_a_coarse_dem_is_warned_of_only_where_it_could_decide(assess, tmp_path):
    coarse = ridge_dem(tmp_path / "coarse.tif", 1000)
    result = assess(behind(20, 140, 400), dem=coarse)
    assert result.layers["sightlines"]["dem_too_coarse"].tolist() == [False, True, False]
    assert len(warned(result, "cells of 1000 m, is too coarse to settle the verdict on 2:")) == 1
    assert not warned(assess(behind(20, 400), dem=coarse), "coarse")
    assert not warned(assess(behind(20, 140, 400)), "coarse")


def test_an_assumed_frequency_is_warned_of_only_where_it_could_decide(assess):
    assert warned(assess(behind(155)), "frequency_mhz")
    assert not warned(assess(behind(20, 400)), "frequency_mhz")
    assert not warned(assess(behind(155), frequency_mhz=3000), "frequency_mhz")


def test_icaos_cone_rises_from_the_ground_at_the_radar_whatever_the_terrain_hides(assess):
    cone_m = 10_000 * np.tan(np.radians(0.25))
    layers = assess(behind(cone_m - 0.1, cone_m + 0.1, None), rules="icao-eur-015").layers
    assert layers["sightlines"]["zone"].tolist() == ["none", "restricted cone", "not assessed"]


def test_a_lower_cone_may_follow_a_higher_one_but_not_the_reverse(assess, tmp_path):
    rules, text = (
        tmp_path / "cones.toml",
        '[[zones]]\nname = "a"\ncone_deg = {}\n[[zones]]\nname = "b"\ncone_deg = {}',
    )
    rules.write_text(text.format(1.0, 0.5))
    assert assess(behind(200, 100, 50), rules=rules).layers["turbines"]["zone"].tolist() == ["a", "b", "none"]
    rules.write_text(text.format(0.5, 1.0))
    with pytest.raises(geo_radar.InputError, match="'b' can never apply"):
        assess(behind(200), rules=rules)


@pytest.mark.parametrize("count", [21, 40])
def test_the_first_printed_page_holds_all_that_a_case_officer_needs(assess, tmp_path, count):
    places = [(10_000, 300 * row) for row in range(count - 1)] + [(400, 0)]
    tips_m = np.linspace(100, 200, count).round()
    turbines = sites(places, tip_m=tips_m, id=[f"WTG-{row}" for row in range(count)]).to_crs("EPSG:32632")
    folder = assess(turbines, project="Ridge Farm", profiles="WTG-1").write(tmp_path / "out")
    assert set(printed(folder / "report.html", tmp_path / "report.pdf")) == {(210, 297)}
    text = subprocess.run(["pdftotext", tmp_path / "report.pdf", "-"], capture_output=True, text=True).stdout
    first, second = (" ".join(page.split()) for page in text.split("\f")[:2])
    gravest = turbines.geometry.iloc[-1]
    wanted = ["Ridge Farm", f"Of {count} turbines", "Safe", f"{gravest.x:,.0f}", "45.00000", "UTM zone 32N"]
    wanted += [
        "marginal",
        "if seen",
        "on shaded relief",
        f"may be built: WTG-{count - 1}",
        "authority decide",
    ]
    assert [words for words in wanted if words not in first] == []
    assert second.startswith("Warnings")
    assert all(f"WTG-{row}" in text for row in range(count))
    assert str(tmp_path) not in text
    assert " --" not in text


def test_few_real_echoes_come_from_hidden_turbines(shared):
    folder = shared / "data/echoes"
    echoes = pd.read_csv(folder / "echoes.csv", dtype={"turbine": str})
    lines = pd.concat(
        geo_radar.profile(
            dem=folder / f"{radar}_dem.tif",
            radars=folder / f"{radar}_radar.csv",
            turbines=folder / f"{radar}_turbines.csv",
            horizon_step_deg=30,
        ).layers["sightlines"][["radar", "turbine", "verdict"]]
        for radar in echoes["radar"].unique()
    )
    observed = echoes.merge(lines, validate="many_to_one")
    hidden = observed["verdict"] == "hidden"
    assert len(observed) == len(echoes)
    assert hidden[observed["echo"] == 1].mean() <= 0.02
    assert hidden.mean() >= 0.25
