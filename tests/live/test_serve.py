"""The protocol of ``geo-radar serve``, and the spare that runs one command line."""

import json
import queue
import threading

import numpy as np
import rasterio

from geo_radar.live.server import Server
from tests.live.client import Engine


def test_stale_requests_are_dropped_and_a_slow_kind_holds_up_no_other():
    events, began, go_on = queue.Queue(), threading.Event(), threading.Event()

    def slow(request, progress):
        began.set()
        go_on.wait()
        return {}

    def lines(*requests):
        return [json.dumps(dict(zip(("id", "ask", "about"), one, strict=True))) for one in requests]

    server = Server({"slow": slow, "quick": lambda *_: {}}, lambda kind, id, **_: events.put((id, kind)))
    server.serve(lines((1, "slow", "A")))
    began.wait()
    server.serve(
        lines((2, "slow", "A"), (3, "slow", "B"), (4, "slow", "A"), (5, "slow", "A"), (6, "quick", "A"))
    )
    assert [events.get() for _ in range(3)] == [(2, "dropped"), (4, "dropped"), (6, "answer")]
    go_on.set()
    assert [events.get() for _ in range(3)] == [(1, "answer"), (5, "answer"), (3, "answer")]


def test_the_engine_outlives_bad_requests_and_ends_with_its_input(cumberland, tmp_path):
    request = {
        "ask": "sight",
        "options": {"dem": str(cumberland / "dem.tif")},
        "radars": [{"id": "Č", "lon": -84.16, "lat": 36.21}],
        "turbines": [{"id": "T", "lon": -84.161, "lat": 36.211, "tip_m": 200}],
    }
    with Engine() as engine:
        engine.send("hello")
        assert "JSON object" in engine.until("error")["message"]
        assert "could not answer" in engine.ask({"ask": "sight"})["message"]
        assert (
            "does not exist"
            in engine.ask({**request, "options": {"dem": str(tmp_path / "no.tif")}})["message"]
        )
        (line,) = engine.ask(request)["turbines"][0]["lines"]
        assert (line["radar"], line["verdict"]) == ("Č", "visible")
        engine.process.stdin.close()
        assert engine.process.wait() == 0
        engine.process.stdin = None


def test_a_spare_gives_the_result_of_a_fresh_run_and_ends(command, cumberland, tmp_path):
    arguments = [
        "mask",
        f"--dem={cumberland / 'dem.tif'}",
        f"--radars={cumberland / 'assessment_radars.csv'}",
    ]
    fresh, out = command(*arguments), tmp_path / "wärm"
    with Engine("--once") as spare:
        spare.send([*arguments, f"--out={out}", "--progress=json"])
        assert spare.until("start")["protocol_version"] == 1 and spare.until("done")["out"] == str(out)
        assert spare.process.wait() == 0
    warm = json.loads((out / "summary.json").read_text(encoding="utf-8"))
    assert warm["warnings"] == fresh.summary["warnings"] and warm["parameters"] == fresh.summary["parameters"]
    with rasterio.open(out / "floor.tif") as ours, rasterio.open(fresh.out / "floor.tif") as theirs:
        np.testing.assert_array_equal(ours.read(), theirs.read())


def test_a_spare_hears_a_cancel_that_comes_with_its_command(cumberland, tmp_path):
    arguments = ["deploy", f"--config={cumberland / 'deploy.toml'}", "--iterations=100000", "--progress=json"]
    with Engine("--once") as spare:
        spare.process.stdin.write(json.dumps([*arguments, f"--out={tmp_path / 'out'}"]) + "\ncancel\n")
        spare.process.stdin.flush()
        assert "Cancelled" in spare.until("error", "done")["message"] and spare.process.wait() == 130
    assert list(tmp_path.iterdir()) == []
