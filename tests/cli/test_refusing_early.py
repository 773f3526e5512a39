"""A run that cannot succeed, or is no longer wanted, ends without doing the rest of its work."""

import json
import signal
import subprocess
import sys

import pytest

from geo_radar.tools.siting import evaluate
from geo_radar.tools.visibility import mask
from tests.quick_runs import SITE

# A tool stuck in one call that lasts for days, and that no signal breaks.
STUCK = """
import hashlib, sys
from geo_radar import cli
from geo_radar.tools.visibility import mask

def run(options, job):
    job.progress.step(0.5, "Stuck")
    for _ in iter(int, 1):
        hashlib.pbkdf2_hmac("sha512", b"", b"", 2**31 - 1)

mask.run = run
cli.main()
"""


@pytest.mark.parametrize(
    ("tool", "name"),
    [(evaluate, "report.html"), (evaluate, "summary.json"), (mask, "floor.tif"), (mask, "result.gpkg")],
)
def test_a_foreign_file_is_noticed_before_the_work(command, tmp_path, monkeypatch, tool, name):
    monkeypatch.setattr(tool, "run", lambda *_: pytest.fail("the work began"))
    (tmp_path / name).write_text("mine")
    run = command(tool.__name__.rpartition(".")[2], config=SITE / "study.toml", overwrite=True, out=tmp_path)
    assert (run.status, name in run.stderr, (tmp_path / name).read_text()) == (2, True, "mine")


@pytest.mark.parametrize("way", ["SIGTERM", "cancel"])
def test_a_cancel_ends_even_one_endless_computation(tmp_path, way):
    arguments = [
        "mask",
        "--config",
        SITE / "study.toml",
        "--progress",
        "json",
        "--out",
        tmp_path / "new" / "out",
    ]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", STUCK, *arguments], **pipes) as process:
        try:
            next(line for line in process.stdout if "Stuck" in line)
            process.send_signal(signal.SIGTERM) if way == "SIGTERM" else print(
                way, file=process.stdin, flush=True
            )
            assert process.wait(300) == 130
            assert json.loads(process.stdout.readlines()[-1])["message"].startswith("Cancelled")
        finally:
            process.kill()
    assert list(tmp_path.iterdir()) == []
