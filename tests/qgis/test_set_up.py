"""'Set up engine', from the zip."""

import json
import shutil
import sys

import pytest

from tests.qgis.harness import Profile


@pytest.fixture
def earlier_engine(probe_profile):
    """The plugin's folder of engines, with one in use, which the test must leave untouched."""
    home = probe_profile.folder / "geo_radar"
    (home / "engine-earlier").mkdir(parents=True, exist_ok=True)
    record = json.dumps({"format_version": 1, "folder": "engine-earlier"})
    (home / "engine.json").write_text(record)
    yield
    assert sorted(path.name for path in home.iterdir()) == ["engine-earlier", "engine.json"]
    assert (home / "engine.json").read_text() == record


def test_a_fresh_profile_sets_up_its_engine_and_runs_a_tool(real_qgis, plugin_zip, hill, tmp_path):
    profile = Profile(tmp_path / "Jyväskylä profile", plugin_zip, engine=None)
    set_up = profile.process("set-up-engine", warm_up=False)
    assert set_up.outputs["ENGINE"].startswith(str(profile.folder))
    assert ("was left out" in set_up.log) != any(profile.folder.glob("geo_radar/*/lib/*/*/richdem"))
    run = profile.process(
        "mask", dem=hill / "dem.tif", radars=hill / "sites.shp", range_km=1, out=tmp_path / "out"
    )
    assert (run.folder / "floor.tif").exists()
    shutil.rmtree(profile.folder / "geo_radar")  # a gigabyte


def test_a_cancel_keeps_the_earlier_engine(in_qgis, earlier_engine):
    run = in_qgis("runs.cancelled", tool="set_up_engine", parameters={}, at_stage="Creating")
    assert not run["ok"] and "Cancelled" in run["errors"][0]


def test_a_failed_install_keeps_the_earlier_engine(in_qgis, earlier_engine, tmp_path):
    run = in_qgis("runs.run", tool="set_up_engine", parameters={"WHEELS": tmp_path, "PYTHON": sys.executable})
    assert not run["ok"] and "nothing was changed" in run["errors"][0] and "No matching" in run["errors"][0]


def test_an_unfit_python_is_refused(in_qgis, earlier_engine):
    run = in_qgis("runs.run", tool="set_up_engine", parameters={"PYTHON": "/bin/true"})
    assert not run["ok"] and "/bin/true is not a 64-bit Python 3.11" in run["errors"][0]
