"""Errors, cancel and questions, between the plugin and the engine's process."""

import os
import re
import signal
import subprocess

import pytest

from geo_radar import __version__


def engine_is_gone(stages):
    (pid,) = (int(stage.split()[-1]) for stage in stages if stage.startswith("Process "))
    try:
        os.kill(pid, 0)
    except ProcessLookupError:
        return True
    return False


def script(path, line):
    path.write_text(f"#!/bin/sh\n{line}\n")
    path.chmod(0o755)
    return str(path)


def test_an_engine_error_is_one_plain_message(in_qgis, tmp_path):
    run = in_qgis("runs.run", tool="probe_all", parameters={"ACT": "refuse", "OUT": tmp_path})
    assert not run["ok"]
    assert [error.strip() for error in run["errors"]] == ["The site <b>Ähtäri</b> is off the DEM. Move it."]


def test_a_crash_shows_the_last_output(in_qgis, tmp_path):
    run = in_qgis("runs.run", tool="probe_all", parameters={"ACT": "crash", "OUT": tmp_path / "out"})
    assert "stopped unexpectedly (status 139)" in run["errors"][0] and "Segmentation" in run["errors"][0]


@pytest.mark.parametrize(("act", "silence_s"), [("stop", 600), ("hang", 0.2)])
def test_cancel_ends_the_engine_even_if_it_does_not_listen(in_qgis, tmp_path, act, silence_s):
    parameters = {"ACT": act, "OUT": tmp_path / "out"}
    run = in_qgis(
        "runs.cancelled", tool="probe_all", parameters=parameters, at_stage="Process", silence_s=silence_s
    )
    assert not run["ok"] and engine_is_gone(run["stages"])
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(("pages", "kept"), [(8, True), (10_000, False)])
def test_a_cancelled_engine_gets_up_to_a_minute_while_it_reports(in_qgis, tmp_path, pages, kept):
    parameters = {"ACT": "keep-best", "COUNT": pages, "OUT": tmp_path}
    run = in_qgis(
        "runs.cancelled", tool="probe_all", parameters=parameters, at_stage="Process", seconds_a_stage=4
    )
    assert (f"Cancelled. The best result so far is in {tmp_path}." in run["warnings"]) == kept
    assert (tmp_path / "summary.json").exists() == kept and engine_is_gone(run["stages"])
    assert "Page 7" in run["stages"]


def test_an_engine_that_writes_up_after_a_cancel_keeps_reporting(probe_profile, tmp_path):
    engine = probe_profile.environment["GEO_RADAR_ENGINE"]
    command = [engine, "probe-all", "--act=write-slowly", f"--out={tmp_path / 'out'}", "--progress=json"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        next(line for line in process.stdout if "Process" in line)
        print("cancel", file=process.stdin, flush=True)
        reports = [process.stdout.readline() for _ in range(2)]
        process.kill()
    assert all("Writing up" in report for report in reports)


def test_a_cancelled_solver_s_best_plan_is_loaded_and_marked(in_qgis, cumberland, tmp_path):
    endless = {"CONFIG": cumberland / "deploy.toml", "CELL_KM": 1.5, "ITERATIONS": 100_000, "PARTICLES": 12}
    parameters = {**endless, "TIME_LIMIT_S": 3000, "OUT": tmp_path / "plan"}
    run = in_qgis("runs.cancelled", tool="deploy", parameters=parameters, at_stage="Searching")
    ((name, layers),) = run["tree"].items()
    assert name.endswith("(plan, interrupted)")
    assert layers[0]["features"] >= 5 and all(layer["valid"] for layer in layers)


def test_ctrl_c_in_qgis_process_ends_the_engine(probe_profile, tmp_path):
    command = probe_profile.command("probe-all", act="stop", out=tmp_path / "out")
    command.remove("--json")
    with subprocess.Popen(
        command, env=probe_profile.environment, stdout=subprocess.PIPE, text=True
    ) as process:
        shown = ""
        while not shown.endswith("...40") and (character := process.stdout.read(1)):  # its progress bar
            shown += character
        process.send_signal(signal.SIGINT)
        shown += process.stdout.read()
    assert process.returncode != 0 and engine_is_gone(re.findall(r"Process \d+", shown))
    assert list(tmp_path.iterdir()) == []


def test_questions_can_be_answered_above_a_modal_dialog(in_qgis, tmp_path):
    parameters = {"ACT": "ask", "OUT": tmp_path}
    in_qgis("panel.answer", tool="probe_all", parameters=parameters, answers=["B", "A"], modal=True)
    assert '"status": "BA"' in (tmp_path / "summary.json").read_text()


def test_a_run_can_be_cancelled_from_its_question(in_qgis, tmp_path):
    parameters = {"ACT": "ask", "OUT": tmp_path}
    asked = in_qgis("panel.answer", tool="probe_all", parameters=parameters, answers=["Cancel the run"])
    assert len(asked) == 1 and list(tmp_path.iterdir()) == []


def test_a_question_without_a_window_is_a_plain_error(probe_profile, tmp_path):
    run = probe_profile.process("probe-all", act="ask", out=tmp_path / "out", check=False)
    assert run.status != 0 and "no window to ask them in" in run.log and "Traceback" not in run.log


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (
            """echo '{"event": "start", "version": "0.0.1", "protocol_version": 1}'; sleep 600""",
            f"is version 0.0.1, and the plugin needs {__version__}",
        ),
        ("echo hello", "did not start as a geo_radar engine"),
        ('echo "[$PYTHONHOME$PROJ_LIB$GDAL_DATA$KEPT]" >&2; exit 1', "[kept]"),
    ],
)
def test_a_wrong_engine_is_reported_and_qgis_s_paths_do_not_reach_it(in_qgis, tmp_path, line, message):
    environment = dict.fromkeys(["PYTHONHOME", "PROJ_LIB", "GDAL_DATA"], str(tmp_path))
    environment |= {"KEPT": "kept", "GEO_RADAR_ENGINE": script(tmp_path / "engine", line)}
    run = in_qgis("runs.run", tool="probe_all", parameters={"OUT": tmp_path}, environment=environment)
    assert not run["ok"] and message in run["errors"][0]


@pytest.mark.parametrize(
    ("engine", "message"), [("", "Run 'Set up engine'"), ("/absent", "GEO_RADAR_ENGINE")]
)
def test_a_missing_engine_names_the_remedy(in_qgis, tmp_path, engine, message):
    environment = {"GEO_RADAR_ENGINE": engine}
    run = in_qgis("runs.run", tool="probe_all", parameters={"OUT": tmp_path}, environment=environment)
    assert not run["ok"] and message in run["errors"][0]


def test_an_engine_whose_python_has_gone_names_the_remedy(in_qgis, tmp_path):
    (tmp_path / "engine").write_text(f"#!{tmp_path}/moved/python\n")
    (tmp_path / "engine").chmod(0o755)
    environment = {"GEO_RADAR_ENGINE": str(tmp_path / "engine")}
    run = in_qgis("runs.run", tool="probe_all", parameters={"OUT": tmp_path}, environment=environment)
    assert "Cannot start" in run["errors"][0] and "Check the environment variable" in run["errors"][0]


def test_the_provider_setting_names_an_engine(in_qgis, tmp_path):
    executable = script(tmp_path / "engine", "echo chosen >&2")
    run = in_qgis("runs.with_provider_setting", executable=executable, parameters={"OUT": tmp_path})
    assert "provider setting" in run["errors"][0] and "chosen" in run["errors"][0]
