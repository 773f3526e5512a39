"""Registers of what exists, sites that place finds itself, and the comparison of before and after."""

import numpy as np
import pytest
import shapely

import geo_radar
from geo_radar import InputError
from tests.landscapes import EFFECTIVE_RADIUS_M, PLANE, sites, write_dem
from tests.tools.siting.conftest import boxes


@pytest.fixture
def network(small):
    """Two radars and two farms exist. Each register also holds what is far away."""
    turbines = [(2000 + 300 * (at % 3), 300 * (at // 3)) for at in range(6)] + [(-3000, 4000), (-3300, 4200)]
    return small | {
        "farms": None,
        "existing_radars": sites([(-5000, 0), (3000, -6000), (400_000, 0)], id=["Old", "Port", "Far"]).to_crs(
            4326
        ),
        "existing_turbines": sites(
            [*turbines, (0, 500_000)], t_ttlh=[180] * 9, p_name=["Ridge"] * 6 + [None] * 2 + ["Abroad"]
        ),
    }


def test_the_baseline_is_what_exists_and_the_plan_the_best_addition(network):
    found = geo_radar.place(**network, n_radars=1).summary
    alone = geo_radar.evaluate(**network | {"radars": None}).summary
    each = [
        geo_radar.evaluate(**network | {"radars": network["radars"][at : at + 1]}).summary for at in range(5)
    ]
    best = max(each, key=lambda summary: summary["quality"])
    for key in ("quality", "covered_share"):
        assert found[f"baseline_{key}"] == pytest.approx(alone[key]) == best[f"baseline_{key}"]
        assert found[key] == pytest.approx(best[key]) and found[key] > alone[key]
    assert found["radars"] == best["radars"] and found["radars"][1:] == ["Old", "Port"]
    assert found["farms"] == ["Ridge", "Unnamed farm 1"] and found["farm_loss"] > 0
    assert any("Far" in warning and "left out" in warning for warning in found["warnings"])
    assert [found["inputs"][name]["rows_used"] for name in ("existing_radars", "existing_turbines")] == [2, 8]
    (site,) = found["new_sites"]
    place = network["radars"].to_crs(4326).set_index("id").geometry[site["id"]]
    assert (site["lon"], site["lat"]) == pytest.approx((place.x, place.y), abs=1e-6)


def test_turbines_form_the_farms_of_impact(network):
    radars, turbines = network["existing_radars"][:2], network["existing_turbines"][:8]
    ours = geo_radar.evaluate(**network | {"radars": None}).layers
    shared = {key: network[key] for key in ("dem", "range_km", "mast_m", "cell_km")}
    theirs = geo_radar.impact(**shared, radars=radars, turbines=turbines).layers["turbines"]
    assert list(ours["existing_turbines"]["farm"]) == list(theirs["farm"])
    assert list(ours["farms"]["turbines"]) == [6, 2]


def test_cover_and_gaps_over_a_plain_follow_the_horizon(tmp_path):
    dem = write_dem(tmp_path / "plain.tif", np.zeros((61, 61)), cell=2000)
    area, radar = boxes((-50_000, -50_000, 50_000, 50_000), id=["All"]), sites([(0, 0)], id=["R"])
    study = {"dem": dem, "areas": area, "existing_radars": radar, "cell_km": 1, "grid_crs": PLANE}
    result = geo_radar.evaluate(**study, mast_m=20, range_km=30, altitudes_m=[10, 1000])
    horizon_km = (np.sqrt(2 * EFFECTIVE_RADIUS_M) * (np.sqrt(20) + np.sqrt(10))) / 1000
    shares = np.pi * np.array([horizon_km, 45]) ** 2 / 100**2
    altitudes, gaps = result.summary["altitudes"], result.layers["gaps"]
    assert [row["covered_share"] for row in altitudes] == pytest.approx(shares, rel=0.01)
    assert result.summary["covered_share"] == pytest.approx(shares.mean(), rel=0.01)
    assert list(gaps["area_km2"]) == pytest.approx(1e4 * (1 - shares), rel=0.01)
    assert list(gaps.to_crs(PLANE).area / 1e6) == pytest.approx(list(gaps["area_km2"]), rel=1e-3)
    middle = sites([(altitudes[1]["largest_gap_lon"], altitudes[1]["largest_gap_lat"])], crs=4326).to_crs(
        PLANE
    )
    assert middle.distance(shapely.Point(0, 0))[0] > 50_000


def test_a_radar_that_reaches_in_from_off_the_dem_is_named_with_the_remedy(network):
    network["existing_radars"] = sites([(-5000, 0), (14_000, 0)], id=["Old", "Coast"], antenna_m=[400, 5])
    with pytest.raises(InputError, match=r"outside the DEM.*: Coast\..*missing_terrain"):
        geo_radar.place(**network, n_radars=1)
    for missing in ("sea", "fill"):
        assert "Coast" in geo_radar.place(**network, n_radars=1, missing_terrain=missing).summary["radars"]


def test_a_plan_evaluated_beside_its_registers_counts_nothing_twice(network, small, tmp_path):
    network |= {"farms": small["farms"], "radars": small["radars"].assign(id=["Old", *"BCDE"], Name="x")}
    network["existing_radars"]["name"] = [1, 2, 3]
    placed = geo_radar.place(**network, n_radars=5, n_farms=2)
    assert placed.summary["radars"] == ["Old", *"BCDE", "Old (existing)", "Port"]
    again = geo_radar.evaluate(
        **network | {role: placed.layers[role] for role in ("radars", "farms")}
    ).summary
    for key in ("quality", "baseline_quality"):
        assert again[key] == pytest.approx(placed.summary[key], abs=1e-9)
    page = (placed.write(tmp_path / "out") / "report.html").read_text(encoding="utf-8")
    assert f"{placed.summary['new_sites'][0]['lat']:.5f}" in page and "Covered before" in page


def test_spacings_hold_against_the_registers(network, small):
    network |= {
        "farms": sites([(2300, 900), (-6000, -6000)], id=["Near", "Apart"]),
        "n_radars": 1,
        "n_farms": 1,
    }
    result = geo_radar.place(**network, farm_spacing_km=3, radar_spacing_km=5)
    assert list(result.layers["rejected_farms"]["blocked_by"]) == ["Ridge"]
    new = result.layers["radars"].geometry[0]
    assert network["existing_radars"].to_crs(PLANE).distance(new).min() >= 5000


def test_radars_that_are_planned_or_gone_do_not_count(network):
    network["existing_radars"]["status"] = ["planned", "operational", "closed"]
    found = geo_radar.evaluate(**network | {"radars": None}).summary
    assert found["radars"] == ["Port"] and any("Old" in warning for warning in found["warnings"])
    network["existing_radars"]["status"] = "candidate"
    assert geo_radar.evaluate(**network | {"radars": None}).summary["radars"] == ["Old", "Port"]


def test_without_sites_it_chooses_among_those_of_candidates(network):
    limits = {"max_elevation_m": 120, "window_km": 4}
    hilltops = geo_radar.candidates(dem=network["dem"], region=network["areas"], **limits).layers["radars"]
    given = geo_radar.place(**network | {"radars": hilltops}, n_radars=2).summary
    network |= {"radars": None, **limits}
    found = geo_radar.place(**network, n_radars=2).summary
    assert (found["radars"], found["sites_found"]) == (given["radars"], len(hilltops))
    swept = geo_radar.sweep(**network, steps=[0, 2]).summary
    assert [row["quality"] for row in swept["solutions"]] == pytest.approx(
        [found["baseline_quality"], found["quality"]]
    )
    assert swept["baseline_covered_share"] == found["baseline_covered_share"] < swept["covered_share"]
    with pytest.raises(InputError, match="Set n_radars"):
        geo_radar.place(**network)


def test_farms_alone_beside_a_network_need_no_radar_sites(network, small):
    network |= {"radars": None, "farms": small["farms"], "n_farms": 2}
    found = geo_radar.place(**network).summary
    assert (found["radars"], found["sites_found"], found["n_farms"]) == (["Old", "Port"], 0, 2)
    assert found["quality"] <= found["baseline_quality"] and found["status"] == "optimal"
    swept = geo_radar.sweep(**network, over="farms", steps=[2]).summary
    assert swept["solutions"][0]["quality"] == pytest.approx(found["quality"])


def test_level_ground_gives_sites_too(small, tmp_path):
    level = small | {"dem": write_dem(tmp_path / "level.tif", np.zeros((41, 41)), cell=500), "radars": None}
    assert geo_radar.place(**level | {"farms": None}, n_radars=1, window_km=8).summary["quality"] > 0.3


def test_a_study_without_any_radar_in_reach_is_refused(network):
    with pytest.raises(InputError, match="No radars are given"):
        geo_radar.evaluate(**network | {"radars": None, "existing_radars": None})
    with pytest.raises(InputError, match="reaches the study"):
        geo_radar.evaluate(**network | {"radars": None, "existing_radars": network["existing_radars"][2:]})


def test_the_headline_says_when_much_of_the_weight_is_below_ground(small):
    found = geo_radar.evaluate(**small | {"altitudes_m": [-10, 900]}).summary
    assert (
        found["underground_share"] == pytest.approx(0.5) and "50% of the weight is below" in found["headline"]
    )
