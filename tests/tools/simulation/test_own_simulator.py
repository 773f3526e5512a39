"""A user's own simulator: the exchange, the store, failures, and processes that must not outlive a run."""

import inspect
import json
import runpy
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import geopandas
import numpy as np
import psutil
import pytest

import geo_radar
from geo_radar.tools.simulation.external.exchange import BadAnswer, read_result
from geo_radar.tools.simulation.external.identity import callable_digest
from geo_radar.tools.simulation.external.simulator import own_simulator

pytestmark = pytest.mark.filterwarnings("ignore::geo_radar.GeoRadarWarning")

# The example, with a log of its calls. From the call that the file 'trouble' names on, it fails or hangs.
TROUBLED = """
import json, os, pathlib, subprocess, sys, time
import own_simulator
request, calls = json.load(open(sys.argv[-1])), pathlib.Path("calls.log")
trouble, after = pathlib.Path("trouble").read_text().split() if os.path.exists("trouble") else ("", 0)
if calls.exists() and len(calls.read_text().splitlines()) >= int(after) or after == "0":
    if trouble == "fail":
        sys.exit("the licence server is down")
    if trouble == "hang":
        child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(300)"], start_new_session=True)
        pathlib.Path("pids.part").write_text(f"{os.getpid()} {child.pid}")
        os.replace("pids.part", "pids")
        time.sleep(300)
own_simulator.main(sys.argv[-1])
with calls.open("a") as log:
    print(json.dumps([site["id"] for site in request["radars"] + request["farms"]]), file=log)
"""


@pytest.fixture
def folder(cumberland, tmp_path, monkeypatch):
    """A study with a few sites, whose file names the simulator."""
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    folder = tmp_path / "my study"
    shutil.copytree(cumberland, folder)
    for role, count in (("radars", 4), ("farms", 3)):
        geopandas.read_file(folder / f"{role}.shp")[::2][:count].to_file(folder / f"{role}.shp")
    (folder / "troubled.py").write_text(TROUBLED)
    lines = (folder / "simulation.toml").read_text().splitlines()
    kept = [line for line in lines if not line.startswith(("n_", "cell_km"))]
    own = [
        "n_radars = 2",
        "n_farms = 1",
        "cell_km = 2",
        'cache_dir = "cache"',
        'simulator = "troubled.py calls.log"',
    ]
    (folder / "study.toml").write_text("\n".join([*kept, *own]))
    return folder


def calls(folder):
    return (folder / "calls.log").read_text().splitlines()


def eventually(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def all_ended(folder):
    def alive(pid):
        try:
            return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return not any(alive(int(pid)) for pid in (folder / "pids").read_text().split())


def counting(request, strength=0.3):
    """Each radar in sight adds to the detection."""
    points = request["points"]
    lines = points.merge(request["sightlines"], on="cell").query("altitude_m >= floor_m")
    count = np.bincount(lines["point"], minlength=len(points))
    return {
        "pd": 1 - (1 - strength) ** count,
        "revisit_s": np.where(count, 20, np.inf),
        "accuracy_m": count + np.inf,
    }


def test_a_failure_loses_nothing_and_the_example_is_proven(command, folder):
    (folder / "trouble").write_text("fail 3")
    failed = command("place-simulated", config=folder / "study.toml")
    failed.refused("Running your own simulator", "troubled.py", "exit status 1", "licence server", "radars R")
    (folder / "trouble").unlink()
    found = geo_radar.place_simulated(config=folder / "study.toml").summary
    assert (found["status"], found["simulations_reused"], found["parameters"]["regions"]) == (
        "optimal",
        3,
        "wide",
    )
    assert len(calls(folder)) == len(set(calls(folder))) == found["simulations"]
    truth = geo_radar.place_simulated(
        config=folder / "study.toml", method="exhaustive", simulations_at_once=3
    ).summary
    assert (truth["quality"], truth["simulations"]) == (pytest.approx(found["quality"], abs=1e-9), 18)
    assert len(calls(folder)) == len(set(calls(folder))) == 20


def test_a_killed_run_takes_its_simulator_along_and_resumes(folder):
    (folder / "trouble").write_text("hang 3")
    words = [sys.executable, "-m", "geo_radar", "place-simulated", "--config", "study.toml", "--out", "out"]
    with subprocess.Popen(words, cwd=folder, stderr=subprocess.DEVNULL) as engine:
        try:
            eventually(lambda: (folder / "pids").exists() or engine.poll() is not None)
        finally:
            engine.kill()
    eventually(lambda: all_ended(folder))
    assert not (folder / "out").exists()
    (folder / "trouble").unlink()
    assert geo_radar.place_simulated(config=folder / "study.toml").summary["simulations_reused"] == 3
    assert len(calls(folder)) == len(set(calls(folder)))


def test_a_cancel_ends_the_whole_tree_and_keeps_the_best_plan(folder):
    (folder / "trouble").write_text("hang 3")
    found = geo_radar.place_simulated(
        config=folder / "study.toml", method="exhaustive", progress=lambda *_: not (folder / "pids").exists()
    ).summary
    assert (found["stopped"], found["status"], found["simulations"]) == ("cancelled", "feasible", 3)
    eventually(lambda: all_ended(folder))


def test_the_time_limit_ends_the_whole_tree(folder):
    (folder / "trouble").write_text("hang 0")
    for limit_s in (1, 4, 16, 64):  # on a loaded machine it may be stopped before it has started its child
        with pytest.raises(
            geo_radar.InputError, match=f"did not finish in {limit_s} s.*simulator_time_limit_s"
        ):
            geo_radar.simulate(config=folder / "study.toml", simulator_time_limit_s=limit_s)
        if (folder / "pids").exists():
            break
    eventually(lambda: all_ended(folder))


def test_what_is_stored_is_never_stale(folder):
    def run(**change):
        return geo_radar.simulate(config=folder / "study.toml", **change).summary

    first, requirements = run(), geopandas.read_file(folder / "requirements.geojson")
    ranked = run(requirements=requirements.assign(priority=[3, 2, 1]))
    assert ranked["simulations_reused"] == 1
    assert ranked["quality"] != first["quality"]
    for change in (
        {"requirements": requirements.assign(rcs_m2=5)},
        {"scan_period_s": 7},
        {"simulator_version": "2"},
    ):
        assert run(**change)["simulations_reused"] == 0
    imported = folder / "own_simulator.py"
    imported.write_text(imported.read_text().replace("0.8**fading", "0.4**fading"))
    assert run(reuse_simulators=[first["simulator_id"]])["quality"] == first["quality"]
    assert run()["quality"] < first["quality"]


def test_ids_and_arguments_are_data_and_never_reach_a_shell(folder):
    ids = ["$(touch made)", "a b; touch made", "=1+1,\"'", "Čé%PATH%"]
    radars = geopandas.read_file(folder / "radars.shp").assign(id=ids)
    words = f"'{sys.executable}' '{folder / 'troubled.py'}' ; touch made $(touch made)"
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        geo_radar.simulate(config=folder / "study.toml", radars=radars, simulator=words)
    assert json.loads(calls(folder)[0])[:4] == ids
    assert not (folder / "made").exists()


def test_a_function_by_name_and_in_person_agree(folder):
    source = "import numpy as np\n\n" + inspect.getsource(counting)
    (folder / "my_model.py").write_text(source)
    study = folder / "study.toml"
    study.write_text(study.read_text().replace("troubled.py calls.log", "my_model:counting"))
    by_name, in_person = (
        geo_radar.simulate(config=study),
        geo_radar.simulate(config=study, simulator=counting),
    )
    assert by_name.summary["quality"] == in_person.summary["quality"] > 0.1
    assert geo_radar.simulate(config=study, simulator="built-in").summary["simulator"] == "built-in"


def test_a_callable_runs_several_at_once_fails_clearly_and_resumes(folder):
    together, asked = threading.Barrier(2), []

    def simulator(request):
        asked.append(1)
        if len(asked) <= 2:
            together.wait(100)
        elif len(asked) == 3:
            raise RuntimeError("out of memory")
        return counting(request)

    study = {"config": folder / "study.toml", "simulator": simulator, "simulations_at_once": 2}
    with pytest.raises(geo_radar.InputError, match="RuntimeError: out of memory"):
        geo_radar.place_simulated(**study)
    found = geo_radar.place_simulated(**study).summary
    assert (found["simulations_reused"], found["status"], len(asked)) == (
        2,
        "optimal",
        found["simulations"] + 1,
    )


def test_two_runs_at_once_share_a_store(folder):
    def run(_):
        return geo_radar.place_simulated(config=folder / "study.toml", simulator=counting).summary

    with ThreadPoolExecutor(2) as pool:
        one, other = pool.map(run, range(2))
    assert one["quality"] == other["quality"]
    assert run(None)["simulations_reused"] == one["simulations"] == len(list(Path(one["store"]).iterdir()))


def test_a_simulator_that_breaks_the_assumptions_is_found_out(folder):
    def worse_with_more_radars(request):
        return counting(request, strength=0.5 / len(request["radars"]) ** 2 + 0.1)

    found = geo_radar.place_simulated(config=folder / "study.toml", simulator=worse_with_more_radars).summary
    assert (found["status"], found["proof"], found["bound"]) == ("feasible", "nothing", None)
    assert found["largest_violation"] == max(row["violation"] for row in found["history"]) > 1e-3
    assert any(f"{found['largest_violation']:.3g}" in warning for warning in found["warnings"])


def test_a_callable_is_known_by_its_code_and_all_that_it_holds(tmp_path):
    def made(settings):
        return lambda request: counting(request, **settings)

    class Model:
        def __init__(self, table):
            self.table = table

        def __call__(self, request):
            return self.table

    def loaded(text):
        (tmp_path / "model.py").write_text(
            f"LOSS = {text}\ndef loss(): return LOSS\ndef run(request): return loss()"
        )
        return runpy.run_path(str(tmp_path / "model.py"))["run"]

    def variants():
        models = [Model(np.zeros(2000)), Model(np.eye(2000)[999])]
        return [made({"strength": 0.3}), made({"strength": 0.4}), *models, loaded("1"), loaded("2"), counting]

    digests = list(map(callable_digest, variants()))
    assert len(set(digests)) == len(digests)
    assert digests == list(map(callable_digest, variants()))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "no CSV table"),
        ("pd;revisit_s;accuracy_m\n1;1;1\n1;1;1", "no column 'pd'"),
        ("pd,revisit_s,accuracy_m\n1,1,1", "1 values of pd for 2 points"),
        ("pd,revisit_s,accuracy_m\n1,1,1\n80,1,1", "pd = 80 at point 1"),
        ("pd,revisit_s,accuracy_m\n1,1,1\n0.5,1,", "accuracy_m = nan"),
        ("pd,revisit_s,accuracy_m\n1,-1,1\n1,1,1", "revisit_s = -1"),
        ("pd,revisit_s,accuracy_m\n1,soon,1\n1,1,1", "not all numbers"),
        ("point,pd,revisit_s,accuracy_m\n1,1,1,1\n2,1,1,1", "each point from 0 to 1 once"),
    ],
)
def test_a_bad_answer_is_named(tmp_path, text, words):
    (tmp_path / "result.csv").write_text(text)
    with pytest.raises(BadAnswer, match=words):
        read_result(tmp_path / "result.csv", 2)


def test_rows_may_come_in_any_order_and_blank_where_nothing_is_seen(tmp_path):
    (tmp_path / "result.csv").write_text("Point, PD, revisit_s, accuracy_m\n1,0,,inf\n0,0.5,4,70\n")
    metrics = read_result(tmp_path / "result.csv", 2)
    assert [values.tolist() for values in metrics.values()] == [[0.5, 0], [4, np.inf], [70, np.inf]]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("no-such-program -x", "nor on the PATH"),
        ("no_such_module:run", "names the module"),
        ("a 'b", "be split"),
    ],
)
def test_a_simulator_that_is_not_there_is_refused_before_any_work(text, words):
    with pytest.raises(geo_radar.InputError, match=words):
        own_simulator(text)


def test_on_windows_a_program_beside_the_study_needs_no_extension(tmp_path, monkeypatch):
    (tmp_path / "model.EXE").touch(0o755)
    monkeypatch.setenv("PATHEXT", ".COM;.EXE")
    monkeypatch.setattr(
        "geo_radar.tools.simulation.external.simulator.sys", SimpleNamespace(platform="win32")
    )
    monkeypatch.chdir(tmp_path)
    assert own_simulator("./model --quick").words == (str(tmp_path / "model.EXE"), "--quick")
