"""What earlier releases offered and stored still works. Each folder here was written by the release of its name."""

import json
import shutil
from pathlib import Path

import pandas
import pytest

import geo_radar
from tests.quick_runs import quick_run
from tests.released import stored, surface

pytestmark = pytest.mark.filterwarnings("ignore::geo_radar.GeoRadarWarning")
HERE = Path(__file__).parent
TABLES = ("points", "turbines", "sightlines", "visible_turbines")


def released(pattern):
    paths = sorted(HERE.glob(f"*/{pattern}"))
    return pytest.mark.parametrize("path", paths, ids=lambda path: path.relative_to(HERE).parts[0])


def read(path):
    return json.loads(path.read_text(encoding="utf-8"))


def missing(pinned, now):
    lost = {owner: set(names.split()) - set(now.get(owner, ())) for owner, names in pinned.items()}
    return {owner: names for owner, names in lost.items() if names}


@released("names.json")
def test_no_public_name_is_gone(path):
    assert missing(read(path), surface.public_names()) == {}


@released("defaults.json")
def test_no_default_has_changed(path):
    now = surface.defaults()
    for function, arguments in read(path).items():
        pinned = dict(argument.split("=", 1) for argument in arguments.split("; ") if argument)
        assert {name: now[function].get(name) for name in pinned} == pinned, function


@pytest.mark.parametrize("tool", read(HERE / "0.1.1" / "columns.json"))
def test_no_column_is_gone(tool):
    now = surface.columns(quick_run(tool))
    for path in HERE.glob("*/columns.json"):
        assert missing(read(path)[tool], now) == {}, path


@released("study.toml")
def test_a_study_and_its_rule_file_give_the_same_findings(path, tmp_path):
    for name in ("study.toml", "rules.toml"):
        shutil.copy(path.with_name(name), tmp_path)
    shutil.copytree(stored.SITE, tmp_path / "cumberland")
    found = {name: "|".join(own) for name, own in stored.assessment(tmp_path).items()}
    assert found == read(path.with_name("study_findings.json"))


@released("**/run.npz")
def test_a_saved_search_continues(path):
    result = geo_radar.tour(**stored.GUIDED_TOUR, resume=path.parent, reference=[102, 1], generations=2)
    assert result.summary["generations"] == 7


def test_a_saved_search_of_0_1_opens_though_a_closed_radar_no_longer_counts(tmp_path):
    (path,) = (HERE / "0.1.1").glob("**/run.npz")
    radars = pandas.read_csv(stored.SITE / "route_radars.csv", dtype=str)
    radars.assign(status=["closed"] + ["existing"] * (len(radars) - 1)).to_csv(tmp_path / "radars.csv")
    study = stored.GUIDED_TOUR | {"radars": tmp_path / "radars.csv", "generations": 2}
    summary = geo_radar.tour(**study, resume=path.parent).summary
    assert summary["references"] == read(path.with_name("summary.json"))["references"]
    assert summary["generations"] == 2 and any("starts afresh" in text for text in summary["warnings"])


@released("result")
def test_a_result_folder_is_known_as_one(path, tmp_path):
    folder = shutil.copytree(path, tmp_path / "result")
    mask = quick_run("mask")
    with pytest.raises(geo_radar.InputError, match="earlier result"):
        mask.write(folder)
    mask.write(folder, overwrite=True)
    assert {file.name for file in folder.iterdir()} == {
        "floor.tif",
        "floor.qml",
        "result.gpkg",
        "summary.json",
    }


def todays_request(tmp_path):
    asked = {}

    def simulator(request):
        asked.update(request)
        return dict.fromkeys(("pd", "revisit_s", "accuracy_m"), [1.0] * len(request["points"]))

    stored.simulation(tmp_path / "unused", simulator=simulator)
    return asked


def pinned_table(folder, name):
    return pandas.read_csv(folder / f"{name}.csv", dtype=str).map(float)


@released("request")
def test_a_simulator_is_told_all_that_it_was(path, tmp_path):
    pinned, now = read(path / "request.json"), todays_request(tmp_path)
    for key in ("format_version", "parameters", "requirements"):
        assert now[key] == pinned[key]
    for role in ("radars", "farms"):
        assert now[role] == [pytest.approx(site) for site in pinned[role]]
    for name in TABLES:
        table = pinned_table(path, name)
        pandas.testing.assert_frame_equal(now[name][table.columns], table, check_dtype=False, rtol=1e-5)


@released("cache")
@pytest.mark.parametrize("kind", ["built-in", "own"])
def test_stored_simulations_are_used_again(path, kind, tmp_path):
    now, request = todays_request(tmp_path), path.with_name("request")
    # An entry is filed under the exact numbers that were asked.
    if any((now[name].to_numpy() != pinned_table(request, name).to_numpy()).any() for name in TABLES):
        pytest.skip("this processor or PROJ rounds otherwise than the one that stored the simulations")
    simulator = [stored.SITE / "own_simulator.py"] if kind == "own" else None
    pinned, cache = read(path.with_name("simulations.json")), shutil.copytree(path, tmp_path / "cache")
    # A simulator's id holds its path, which differs between checkouts.
    summary = stored.simulation(cache, simulator=simulator, reuse_simulators=[pinned["simulator_id"]]).summary
    assert (summary["simulations_run"], summary["simulations_reused"]) == (0, 1)
    assert summary["quality"] == pytest.approx(pinned["qualities"][kind])
    afresh = stored.simulation(tmp_path / "empty", simulator=simulator).summary
    assert afresh["quality"] == pytest.approx(summary["quality"])
