"""What the simulation tools share with place: its constraints, the registers and the weights by place."""

import itertools

import numpy as np
import pytest

import geo_radar
from geo_radar import InputError
from tests.landscapes import PLANE, hills, sites, write_dem
from tests.tools.siting.conftest import boxes

pytestmark = pytest.mark.filterwarnings("ignore::geo_radar.GeoRadarWarning")


@pytest.fixture
def study(tmp_path):
    rng = np.random.default_rng(1)
    return {
        "dem": write_dem(tmp_path / "dem.tif", hills(1, (101, 101), 150), cell=200),
        "radars": sites(rng.uniform(-6000, 6000, (4, 2)), id=list("ABCD")),
        "requirements": boxes((-8000, -8000, 8000, 8000), id=["All"], alt_min_m=[150], alt_max_m=[400]),
        **{
            "range_km": 7,
            "mast_m": 30,
            "cell_km": 1,
            "grid_crs": PLANE,
            "altitude_levels": 2,
            "cache": False,
        },
    }


@pytest.fixture
def registers():
    return {
        "existing_radars": sites([(-5000, 0), (400_000, 0)], id=["Old", "Far"], scan_period_s=[4, 4]),
        "existing_turbines": sites(
            [(-3000, 0), (-3000, 400), (-5000, 2500)], tip_m=[200] * 3, farm=list("ppq")
        ),
    }


def simulated(study, radars):
    return geo_radar.simulate(
        **study | {"radars": study["radars"][study["radars"]["id"].isin(radars)]}
    ).summary


def test_a_budget_holds(study):
    quality = {pair: simulated(study, pair)["quality"] for pair in itertools.combinations("ABCD", 2)}
    dear = max(quality, key=quality.get)[0]
    study["radars"]["cost"] = [10 if name == dear else 1.5 for name in "ABCD"]
    found = geo_radar.place_simulated(**study, n_radars=2, budget=3).summary
    assert (found["status"], found["radar_cost"]) == ("optimal", 3)
    assert found["quality"] == pytest.approx(
        max(value for pair, value in quality.items() if dear not in pair)
    )


def test_types_a_farm_budget_and_a_capacity_target_hold(study):
    study["farms"] = sites(
        [(0, 0), (4000, 0), (0, 4000), (7000, 7000)], cost=[1, 1, 1, 9], capacity_mw=[5, 20, 20, 50]
    )
    study |= {"n_radars": 2, "radar_types": "long=9,3;short=4,1", "budget": 4, "farm_turbines": 4}
    study |= {"n_farms": 2, "farm_budget": 5, "capacity_target_mw": 30}
    found, truth = (geo_radar.place_simulated(**study, method=how) for how in ("extended", "exhaustive"))
    assert found.summary["quality"] == pytest.approx(truth.summary["quality"])
    assert sorted(found.layers["radars"]["range_km"]) == [4, 9] and found.summary["farms"] == ["2", "3"]


@pytest.mark.parametrize(
    "line",
    [
        "min_quality = {All = 0.5}",
        "farm_sizes = {small = [50, 200, 2]}",
        "target_quality = 0.5",
        'optimise_for = "worst-failure"',
        "budget = 3",
    ],
)
def test_what_it_cannot_honour_is_refused_by_name(study, line, tmp_path):
    (tmp_path / "study.toml").write_text(line)
    with pytest.raises(InputError, match=line.split()[0]):
        geo_radar.place_simulated(
            **study | {"radars": study["radars"].assign(cost=1)}, config=tmp_path / "study.toml"
        )


def test_every_option_of_place_is_honoured_refused_or_no_constraint():
    tools = {tool.name: tool for tool in geo_radar.tools.catalog.all_tools()}
    measure = {
        "areas",
        "altitudes_m",
        "altitude_bands_m",
        "altitude_classes",
        "altitude_weights",
        "weighting",
    }
    for name, without_meaning in (("sweep", set()), ("place-simulated", measure | {"formulation"})):
        dropped = set(tools["place"].options.model_fields) - {
            *tools[name].options.model_fields,
            *tools[name].refuses,
        }
        assert dropped == without_meaning | {"weightings", "weighting_fields"}


@pytest.mark.parametrize("farm_model", ["turbines", "walls"])
def test_the_best_addition_to_what_exists(study, registers, farm_model, tmp_path):
    study |= registers | {"farm_model": farm_model}
    result = geo_radar.place_simulated(**study, n_radars=1)
    found, alone = result.summary, geo_radar.simulate(**study | {"radars": None}).summary
    assert found["quality"] == pytest.approx(max(simulated(study, [name])["quality"] for name in "ABCD"))
    for key in ("quality", "covered_share"):
        assert found[f"baseline_{key}"] == pytest.approx(alone[key]) and alone[key] < found[key]
    assert (found["radars"][1:], found["farms"]) == (["Old"], ["p", "q"]) and alone["farm_loss"] > 0
    if farm_model == "turbines":
        as_layout = {"radars": registers["existing_radars"][:1], "turbines": registers["existing_turbines"]}
        assert (
            geo_radar.simulate(**study | dict.fromkeys(registers) | as_layout).summary["quality"]
            == alone["quality"]
        )
        assert "Before: what exists" in (result.write(tmp_path / "out") / "report.html").read_text(
            encoding="utf-8"
        )


def test_your_own_simulator_is_told_of_the_registers_and_gives_the_baseline(study, registers):
    asked = []

    def simulator(request):
        asked.append(([radar["id"] for radar in request["radars"]], len(request["turbines"])))
        ones = np.ones(len(request["points"]))
        return {"pd": 0.4 * ones, "revisit_s": 45 * ones, "accuracy_m": 3000 * ones}

    found = geo_radar.place_simulated(**study | registers, n_radars=1, simulator=simulator).summary
    assert asked[0] == (["Old"], 3) and len(asked) == found["simulations"]
    assert found["baseline_quality"] == pytest.approx(0.5 / 3)


def test_sites_that_it_finds_itself_are_screened(study, registers):
    found = geo_radar.place_simulated(
        **study | registers | {"radars": None}, n_radars=1, window_km=4, rank_by="elevation"
    ).summary
    assert len(found["screen"]["radars"]) == 22 and found["quality"] > found["baseline_quality"]


def test_a_raster_weighs_the_points_of_a_requirement(study, tmp_path):
    weight = np.random.default_rng(0).random((16, 16)) ** 4
    result = geo_radar.simulate(**study, weight_raster=write_dem(tmp_path / "traffic.tif", weight, cell=1000))
    expected = np.average(result.rasters["quality"].read(2), weights=weight)
    assert (
        result.summary["quality"]
        == pytest.approx(expected, abs=1e-5)
        == result.summary["requirements"][0]["fulfilment"]
    )
