import itertools
import re
import shutil
import subprocess

import geopandas
import numpy as np
import pytest

import geo_radar
from geo_radar import InfeasibleError, InputError
from tests.landscapes import sites
from tests.tools.siting.conftest import boxes

HOSTILE = "<img src=x onerror=\"document.title='taken'\"> $\\frac$ {{7*7}}"


def summary(study, **changes):
    return geo_radar.place(**study | changes).summary


def evaluated(study, radars, farms):
    picked = {
        role: study[role][study[role]["id"].isin(ids)] for role, ids in (("radars", radars), ("farms", farms))
    }
    return geo_radar.evaluate(**study | picked | ({} if farms else {"farms": None})).summary["quality"]


def distances_km(one, other):
    return np.array([[a.distance(b) for b in other.geometry] for a in one.geometry]) / 1000


def test_the_plan_is_the_best_that_evaluate_finds_by_brute_force(small):
    small["radars"], small["farms"] = small["radars"].head(4), small["farms"].head(4)
    plans = itertools.product(itertools.combinations("ABCD", 2), itertools.combinations("pqrs", 3))
    qualities = {plan: evaluated(small, *plan) for plan in plans}
    found = summary(small, n_radars=2, n_farms=3)
    assert (tuple(found["radars"]), tuple(found["farms"])) == max(qualities, key=qualities.get)
    assert found["status"] == "optimal" and found["farm_loss"] > 0
    assert found["quality"] == pytest.approx(max(qualities.values()), abs=1e-12)
    assert found["bound"] == pytest.approx(found["quality"], abs=2e-6)


def test_the_explanations_are_differences_between_evaluations(small):
    found = summary(small, n_radars=2, n_farms=2)
    radars, farms, explained = set(found["radars"]), set(found["farms"]), found["explanations"]
    radar, farm = explained["radars"][0], explained["rejected_farms"][0]
    others = {
        radar["failure_loss"]: (radars - {radar["id"]}, farms),
        radar["margin"]: (radars ^ {radar["id"], radar["substitute"]}, farms),
        farm["quality_cost"]: (radars, farms | {farm["id"]}),
    }
    for loss, plan in others.items():
        assert loss == pytest.approx(found["quality"] - evaluated(small, *plan), abs=1e-12)


def test_existing_sites_are_built_beside_the_new_and_need_no_spacing(small):
    small["radars"]["status"] = ["Existing", None, "candidate", None, None]
    small["farms"] = sites(
        [(0, 0), (500, 0), (0, 900), (5000, 5000)], id=list("pqrs"), status=["existing"] * 2 + [""] * 2
    )
    result = geo_radar.place(**small, n_radars=1, n_farms=1, farm_spacing_km=2)
    assert result.summary["farms"] == list(result.layers["farms"]["id"]) == ["p", "q", "s"]
    assert result.summary["radars"][0] == "A" and len(result.layers["radars"]) == 2
    assert list(result.layers["rejected_farms"]["blocked_by"]) == ["p, q"]


def test_counts_that_are_left_out_or_zero(small):
    found = summary(small, farm_quota={"s": 1})
    assert found["radars"] == list("ABCDE") and found["farms"] in (["s"], ["t"])
    assert any("every candidate" in warning for warning in found["warnings"])
    assert summary(small, n_radars=0, n_farms=2)["quality"] == 0
    assert summary(small, n_radars=2, n_farms=0)["radars"] == summary(small, n_radars=2, farms=None)["radars"]
    small["radars"]["status"] = "existing"
    assert [len(summary(small, n_radars=count, n_farms=1)["radars"]) for count in (0, 5)] == [5, 5]


def test_spacings_hold(small):
    free = geo_radar.place(**small, n_radars=2, n_farms=1).layers
    apart_km = distances_km(free["radars"], free["radars"]).max() + 0.1
    kept = geo_radar.place(**small, n_radars=2, n_farms=1, radar_spacing_km=apart_km).layers
    assert distances_km(kept["radars"], kept["radars"]).max() >= apart_km
    apart_km = distances_km(free["radars"], free["farms"]).min() + 0.1
    kept = geo_radar.place(**small, n_radars=2, n_farms=1, radar_farm_spacing_km=apart_km).layers
    assert distances_km(kept["radars"], kept["farms"]).min() >= apart_km


def test_types_and_sizes_within_a_budget_and_a_capacity_target(small):
    types, sizes = "long=12,5;short=5,1,15", "small=20,100,1;large=60,250,4"
    result = geo_radar.place(**small, radar_types=types, farm_sizes=sizes, budget=12, capacity_target_mw=130)
    radars, farms = result.layers["radars"], result.layers["farms"]
    assert radars["cost"].sum() == result.summary["radar_cost"] <= 12
    assert farms["capacity_mw"].sum() == result.summary["capacity_mw"] >= 130
    assert not radars.geometry.duplicated().any() and not farms.geometry.duplicated().any()
    assert list(radars["range_km"]) == [{"long": 12, "short": 5}[name] for name in radars["radar_type"]]
    again = geo_radar.evaluate(**small | {"radars": radars, "farms": farms})
    assert again.summary["quality"] == pytest.approx(result.summary["quality"], abs=1e-9)


def test_alternatives_and_radar_quotas(small):
    best = summary(small, n_radars=2, farms=None)["radars"]
    rivals = small["radars"].assign(one_of=["hill" * (name in best) for name in "ABCDE"], group=list("xxyyy"))
    assert summary(small, radars=rivals, n_radars=2, farms=None)["radars"] != best
    assert summary(small, radars=rivals.drop(columns="one_of"), radar_quota="x=2", farms=None)["radars"] == [
        "A",
        "B",
    ]


def test_a_minimum_quality_moves_the_plan(small):
    free = summary(small, n_radars=1, farms=None)
    least = free["areas"][1]["quality"] + 0.01
    held = summary(small, n_radars=1, farms=None, min_quality={"East": least})
    assert held["areas"][1]["quality"] >= least and held["quality"] < free["quality"]


def test_how_often_each_site_is_chosen_over_weightings(small):
    small |= {"areas": small["areas"].assign(w=[1, 0], e=[0, 1]), "farms": None, "n_radars": 1}
    winners = {summary(small, field={"weight": name})["radars"][0] for name in "we"}
    explained = summary(small, weighting_fields=["w", "e"])["explanations"]
    shares = {row["id"]: row["chosen_share"] for row in explained["radars"] + explained["rejected_radars"]}
    assert shares == {name: 0.5 * (name in winners) for name in "ABCDE"}
    assert summary(small, weightings=3)["weightings"] == {"solved": 3, "proven": 3}


def test_a_2d_plan_comes_with_its_true_quality(small):
    found = summary(small, n_radars=3, n_farms=2, formulation="2d")
    assert found["quality_3d"] == pytest.approx(evaluated(small, found["radars"], found["farms"]))
    assert found["quality"] != found["quality_3d"]


def test_a_gap_that_time_will_not_close_is_explained_and_the_remedy_works(small):
    study = small | {"n_radars": 2, "n_farms": 4, "farm_width_km": 8}
    stopped = geo_radar.place(**study, time_limit_s=1e-9)
    found = stopped.summary
    assert found["farm_loss"] > (found["bound"] - found["quality"]) / 2
    assert any("only the chosen farms" in warning for warning in found["warnings"])
    checked = summary(study, farms=small["farms"][small["farms"]["id"].isin(found["farms"])])
    assert checked["status"] == "optimal" and checked["warnings"] == []


def test_a_stopped_run_keeps_its_plan_and_says_so(small, tmp_path):
    best = summary(small, n_radars=2, n_farms=4)["quality"]
    stops = {
        "time_limit": {"time_limit_s": 1e-9},
        "cancelled": {"progress": lambda fraction, message: "Best quality" not in message},
    }
    for cause, stop in stops.items():
        result = geo_radar.place(**small, n_radars=2, n_farms=4, **stop)
        found = result.summary
        assert (found["status"], found["stopped"], len(found["farms"])) == ("feasible", cause, 4)
        assert found["quality"] <= best + 1e-12 <= found["bound"] and found["gap"] > 0
    assert "not proven optimal" in (result.write(tmp_path / "out") / "report.html").read_text(
        encoding="utf-8"
    )


@pytest.mark.parametrize(
    ("changes", "error", "words"),
    [
        ({"n_farms": 1, "farms": None}, InputError, "none are offered"),
        ({"farm_quota": "Z=1"}, InputError, "group 'Z'.*N, S"),
        ({"farm_quota": "S=3"}, InputError, "'S'.*only 2 candidates"),
        ({"min_quality": "Eastt=0.5"}, InputError, "Did you mean 'East'"),
        ({"farm_budget": 5}, InputError, "'p'.*no cost"),
        ({"radar_types": "a=0"}, InputError, "range_km"),
        ({"radar_types": "a=5;b=9", "n_radars": None}, InputError, "Set n_radars"),
        (
            {"n_farms": 2, "farm_quota": "N=2,S=1"},
            InfeasibleError,
            "- n_farms = 2\n- farm_quota N = 2\n- farm_quota S",
        ),
        ({"budget": 2, "n_farms": 1}, InfeasibleError, "together:\n- n_radars = 2\n- budget = 2\nRelax"),
        ({"capacity_target_mw": 151}, InfeasibleError, "No plan can meet capacity_target_mw = 151"),
    ],
)
def test_refusals(small, changes, error, words):
    with pytest.raises(error, match=words):
        summary(small | {"n_radars": 2}, **changes)


def test_bad_input_exits_2_and_leaves_nothing(command, small_files, tmp_path):
    command("place", **small_files, n_radars=6).refused("n_radars", "only 5 candidates", "radars.gpkg")
    command("place", **small_files, farm_quota="N=3", farm_spacing_km=50).refused(
        "farm_quota N", "farm_spacing_km"
    )
    sites([(90_000, 0)], id=["Lost"]).to_file(tmp_path / "off.gpkg")
    command("place", **small_files | {"radars": tmp_path / "off.gpkg"}).refused("'Lost'", "outside the DEM")


def test_the_result_folder_and_its_report_in_a_browser(command, small, small_files, tmp_path):
    small["areas"].assign(id=[HOSTILE, "East"]).to_file(small_files["areas"])
    run = command("place", **small_files, n_radars=2, n_farms=2)
    assert {"result.gpkg", "quality.tif", "loss.tif", "report.html"} <= set(run.summary["files"])
    counts = {"radars": 2, "farms": 2, "rejected_radars": 3, "rejected_farms": 3, "areas": 2}
    assert {name: len(geopandas.read_file(run.out / "result.gpkg", layer=name)) for name in counts} == counts
    regions = geopandas.read_file(run.out / "result.gpkg", layer="adverse_regions")
    assert {*regions["radar"], *regions["farm"]} <= {*run.summary["radars"], *run.summary["farms"]} and len(
        regions
    )

    page = (run.out / "report.html").read_text(encoding="utf-8")
    assert "<img src=x" not in page and "{{7*7}}" in page and not re.search(r'(src|href)="(?!data:|#)', page)
    if not (browser := shutil.which("chromium")):
        pytest.skip("Chromium is not installed")
    flags = [
        "--headless",
        "--no-sandbox",
        "--disable-background-networking",
        f"--user-data-dir={tmp_path / 'profile'}",
    ]
    shown = subprocess.run(
        [browser, *flags, "--dump-dom", (run.out / "report.html").as_uri()], capture_output=True
    )
    document = shown.stdout.decode()
    assert "&lt;img src=x" in document and "<title>taken" not in document
    assert all(words in document for words in ("Proof", "optimal", "Quality by area", "New radars"))


def test_an_area_that_no_site_reaches_is_named_and_the_rest_is_solved(small):
    areas = boxes((-8000, -8000, 8000, 8000), (80_000, 0, 90_000, 9000), id=["Near", "Far"], priority=[1, 2])
    both = geo_radar.place(**small | {"areas": areas, "grid_crs": areas.crs}, n_radars=2, n_farms=1).summary
    near = geo_radar.place(
        **small | {"areas": areas[:1], "grid_crs": areas.crs}, n_radars=2, n_farms=1
    ).summary
    assert any("No radar site sees any point of the areas Far" in warning for warning in both["warnings"])
    assert both["radars"] == near["radars"]
    assert both["quality"] == pytest.approx(0.75 * near["quality"])
