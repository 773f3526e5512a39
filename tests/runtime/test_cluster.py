"""A real Dask scheduler and two worker processes, all on loopback."""

import json
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack

import pytest
from distributed import Client

from geo_radar import InputError
from geo_radar.runtime import cluster
from tests.gis.dem.mirror import sample_mirror
from tests.quick_runs import SITE, findings, quick_run

pytestmark = pytest.mark.filterwarnings("ignore::geo_radar.GeoRadarWarning")
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def dask(tmp_path):
    """Start a Dask process. All are killed at the end."""
    with ExitStack() as stack:

        def start(*arguments):
            command = [sys.executable, "-m", "dask", *map(str, arguments), *LOOPBACK]
            process = stack.enter_context(subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
            return process

        yield start


@pytest.fixture
def scheduler(dask, tmp_path):
    return dask("scheduler", "--port", 0, "--scheduler-file", tmp_path / "scheduler.json")


@pytest.fixture
def address(scheduler, tmp_path):
    file = tmp_path / "scheduler.json"
    while not (file.exists() and file.read_text().rstrip().endswith("}")):
        assert scheduler.poll() is None
        time.sleep(0.1)
    return json.loads(file.read_text())["address"]


def test_results_are_identical_also_when_a_worker_dies(dask, address, tmp_path):
    workers = [dask("worker", address, "--nthreads", 1, "--no-nanny") for _ in range(2)]
    with Client(address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)

        def tasks_run():
            return sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())

        for tool in ("place", "impact", "place-simulated", "tour", "path"):
            before = tasks_run()
            assert findings(quick_run(tool, scheduler=address)) == findings(quick_run(tool)), tool
            assert tasks_run() > before, tool
        downloaded = {"dem": "copernicus-30", "terrain_url": sample_mirror()}
        assert findings(quick_run("impact", **downloaded, scheduler=address)) == findings(
            quick_run("impact", **downloaded)
        )

    def kill_midway(fraction, message):
        if message == "Tracing the horizons" and fraction > 0.25:
            workers[0].kill()

    many = {"radars": SITE / "farms.shp"}
    survived = quick_run("mask", **many, scheduler=address, progress=kill_midway)
    assert workers[0].wait(10) < 0
    assert findings(survived) == findings(quick_run("mask", **many))


def test_a_scheduler_without_workers_is_named(command, address, monkeypatch):
    monkeypatch.setattr(cluster, "WITHOUT_WORKERS_S", 0.5)
    command("mask", config=SITE / "study.toml", scheduler=address).refused("has no workers")


def test_an_address_that_does_not_answer_is_named(command, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_S", 0.5)
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))  # ours, and not listening
        address = f"tcp://127.0.0.1:{held.getsockname()[1]}"
        command("mask", config=SITE / "study.toml", scheduler=address).refused(address, "dask scheduler")


def test_a_listener_that_accepts_and_never_answers_does_not_hang_the_run(command, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_S", 0.5)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        command("mask", config=SITE / "study.toml", scheduler=address).refused(address, "No Dask scheduler")


@pytest.mark.parametrize("fate", [signal.SIGKILL, signal.SIGSTOP], ids=["killed", "frozen"])
def test_a_lost_scheduler_is_named_as_such(scheduler, address, monkeypatch, fate):
    monkeypatch.setattr(cluster, "SILENCE_S", 1.0)

    def lose(fraction, message):
        if message == "Tracing the horizons":
            scheduler.send_signal(fate)

    with pytest.raises(InputError, match=f"scheduler at {address} no longer answers"):
        quick_run("mask", scheduler=address, progress=lose)
