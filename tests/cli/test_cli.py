import inspect
import json
import subprocess
import sys

import numpy as np
import pytest

import geo_radar
from geo_radar import cli
from geo_radar.tools.arguments import resolve_options
from geo_radar.tools.catalog import all_tools, get_tool
from tests.landscapes import hills, write_dem, write_sites

ENGINE = [sys.executable, "-m", "geo_radar"]


@pytest.fixture
def study(tmp_path):
    (tmp_path / "données").mkdir()
    write_dem(tmp_path / "données/dem.tif", np.zeros((41, 41)))
    write_sites(tmp_path / "données/radars.gpkg", [(0, 0)])
    text = 'dem = "dem.tif"\nradars = "radars.gpkg"\nrange_km = 1\nmast_m = 5\naltitudes_m = [100]\n'
    (tmp_path / "données/study.toml").write_text(text, encoding="utf-8-sig")
    return tmp_path / "données/study.toml"


def test_options_override_the_study_whose_paths_are_relative_to_it(command, study):
    parameters = command("mask", config=study, range_km=1.5).summary["parameters"]
    assert (parameters["range_km"], parameters["mast_m"]) == (1.5, 5)
    assert "altitudes_m" not in parameters  # another tool's key


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("rang_km = 5", ["rang_km", "Did you mean 'range_km'"]),
        ("format_version = 99", ["format_version 99", "Upgrade"]),
        ("height_ref = msl", ["not valid TOML", "line 6"]),
        ('height_ref = "asl"', ["height_ref", "'msl' or 'agl'"]),
        ("k_factor = true", ["k_factor", "a number"]),
    ],
)
def test_a_bad_study_names_its_cause(command, study, line, words):
    study.write_bytes(study.read_bytes() + line.encode())
    command("mask", config=study).refused(*words)


@pytest.mark.parametrize("value", ["-5", "0", "nan", "inf", "-inf", "far"])
def test_an_impossible_range_names_the_option(command, study, value):
    command("mask", "--range-km", value, config=study).refused("--range-km", value)


def test_slips_get_a_suggestion(command, study):
    command("mask", config=study, rangekm=5).refused("Did you mean '--range-km'")
    command("masks").refused("Did you mean 'mask'")
    command("mask").refused("--dem", "--radars", "missing")


def test_lists_and_mappings_on_the_command_line(command, study):
    run = command(
        "coverage", "--altitudes-m", "-10, 20", "--field", "x=a", "--field", "y=b,lon=c", config=study
    )
    assert run.summary["parameters"]["altitudes_m"] == [-10, 20]
    assert run.summary["parameters"]["field"] == {"x": "a", "y": "b", "lon": "c"}


@pytest.mark.parametrize("tool", all_tools(), ids=lambda tool: tool.name)
def test_every_tool_has_help_and_a_python_function(tool, capsys):
    assert cli.run([tool.name, "--help"]) == 0
    text = capsys.readouterr().out
    function = getattr(geo_radar, tool.identifier)
    assert tool.identifier in geo_radar.__all__
    for parameter in tool.parameters:
        assert parameter.flag in text
        assert parameter.name in inspect.signature(function).parameters
        assert parameter.help.endswith(".")


def test_the_overview_lists_every_tool(capsys):
    assert cli.run(["--help"]) == 0
    text = capsys.readouterr().out
    assert all(f"{tool.name:<17}{tool.summary}" in text for tool in all_tools())


def test_help_loads_no_heavy_library():
    code = "import sys; from geo_radar import cli; cli.run(['--help']); assert 'pydantic' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True, capture_output=True)


def test_python_reports_progress_warns_and_cancels(study):
    fractions = []
    with pytest.warns(geo_radar.GeoRadarWarning, match="DEM's edge"):
        geo_radar.mask(config=study, range_km=50, progress=lambda fraction, _: fractions.append(fraction))
    assert fractions == sorted(fractions)
    assert fractions[-1] == 1
    with pytest.raises(geo_radar.Cancelled):
        geo_radar.mask(config=study, progress=lambda fraction, _: fraction < 0.3)
    with pytest.raises(geo_radar.InputError, match="Did you mean 'mast_m'"):
        resolve_options(get_tool("mask"), {"mast": 3}, study)


@pytest.mark.parametrize("how", ["line", "signal", "kill"])
def test_a_stopped_run_leaves_no_result(command, study, tmp_path, how):
    dem = write_dem(tmp_path / "big.tif", hills(0, (500, 500)))
    radars = write_sites(tmp_path / "many.gpkg", np.random.default_rng(0).uniform(-9000, 9000, (300, 2)))
    arguments = ["mask", "--dem", dem, "--radars", radars, "--progress", "json", "--out", tmp_path / "out"]
    with subprocess.Popen(
        [*ENGINE, *arguments], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as process:
        events = map(json.loads, process.stdout)
        next(event for event in events if event.get("message") == "Tracing the horizons")
        {
            "line": lambda: print("cancel", file=process.stdin, flush=True),
            "signal": process.terminate,
            "kill": process.kill,
        }[how]()
        last = list(events)
    assert not (tmp_path / "out").exists()
    if how == "kill":
        assert command("mask", config=study, out=tmp_path / "out").status == 0  # which clears the remains
    else:
        assert (process.returncode, last[-1]["event"]) == (130, "error")
    assert not list(tmp_path.glob(".*partial*"))
