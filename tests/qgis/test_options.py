"""A tool that the plugin has no code for gets exactly the values that the user set."""

import json

import pytest

PYTHON_VALUES = {
    "count": 7,
    "size_km": -1.25,
    "smooth": False,
    "note": '--x "$(y)" ä',
    "levels": [100.0, 2500.5],
    "table": [[1.0, 2.0], [3.0, 4.0]],
    "quotas": {"east": 1, "far west": 2},
    "classes": {"low": [100.0, 200.0], "high": [9000.0]},
    "rules": "/data/my rules.toml",
    "cache": "/data/cache",
    "crs": "EPSG:3067",
    "compress": "none",
}
SPELLED = {
    "levels": "100,2500.5",
    "table": "1,2;3,4",
    "quotas": "east=1,far west=2",
    "classes": "low=100,200;high=9000",
    "smooth": "false",
}


@pytest.fixture
def study(tmp_path):
    path = tmp_path / "study.toml"
    path.write_text('count = 9\nsize_km = 8\nsmooth = false\ncompress = "lzw"\noverwrite = true\n')
    return path


def test_python_values_of_every_kind_arrive(in_qgis, tmp_path):
    parameters = {name.upper(): value for name, value in PYTHON_VALUES.items()}
    run = in_qgis("runs.run", tool="probe_all", parameters={**parameters, "OUT": tmp_path, "DECIMAL": 1})
    assert run["summary"]["given"] == {**PYTHON_VALUES, "decimal": "comma"}
    assert run["warnings"] == ["Mind the gap."]
    assert run["outputs"] == {
        "OUT": str(tmp_path),
        "REPORT_FILE": str(tmp_path / "report.html"),
        "SUMMARY_FILE": str(tmp_path / "summary.json"),
        "HEADLINE": "Probed.",
        "STATUS": "done",
        "QUALITY": 0.75,
    }


def test_qgis_process_takes_the_command_line_spelling(probe_profile, tmp_path):
    values = {name: value for name, value in PYTHON_VALUES.items() if name != "note"}
    run = probe_profile.process("probe-all", **{**values, **SPELLED}, out=tmp_path)
    assert run.summary["given"] == values


def test_a_dialog_overrides_the_study_with_what_was_set_and_nothing_else(in_qgis, study, tmp_path):
    defaults = {"COUNT": 3, "SMOOTH": "yes", "RATE": 1e-8}
    values = {"CONFIG": study, "OUT": tmp_path / "out", **defaults}
    assert in_qgis("windows.fill_in_and_run", tool="probe_all", values=values)["ok"]
    given = json.loads((tmp_path / "out" / "summary.json").read_text())["given"]
    assert given == {
        "count": 3,
        "smooth": True,
        "rate": 1e-8,
        "size_km": 8,
        "compress": "lzw",
        "overwrite": True,
    }


@pytest.mark.parametrize(
    ("tool", "parameters", "message"),
    [
        ("mask", {"DEM": "dem.tif"}, "Missing: Radars (RADARS). Set each, or give a study file that does."),
        ("mask", {"DEM": "dem.tif", "DEM_TILES": "tiles"}, "Give DEM or DEM_TILES, not both."),
        ("mask", {"RANGE_K": 5}, "There is no parameter RANGE_K. Did you mean RANGE_KM?"),
        ("probe_all", {"SMOOTH": "maybe"}, "SMOOTH cannot be 'maybe'. Give yes or no."),
        ("probe_all", {"COUNT": 2.5}, "“Count” cannot be '2.5'"),
        ("probe_all", {"COMPRESS": "zip"}, "'deflate', 'lzw', 'zstd' or 'none'"),
        ("probe_all", {"CONFIG": "absent.toml"}, "Cannot read the study file absent.toml"),
    ],
)
def test_bad_parameters_are_explained(in_qgis, tmp_path, tool, parameters, message):
    run = in_qgis("runs.run", tool=tool, parameters={**parameters, "OUT": tmp_path / "out"})
    assert not run["ok"] and message in run["errors"][0]
    assert not (tmp_path / "out").exists()
