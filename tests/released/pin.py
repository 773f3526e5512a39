"""Stores what this version offers and writes. Run it at each release: ``python -m tests.released.pin``."""

import json
import shutil
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import geo_radar
from tests.qgis.harness import ROOT, Profile, Session
from tests.quick_runs import QUICK_RUNS, quick_run
from tests.released import stored, surface

FOLDER = Path(__file__).parent / geo_radar.__version__


def write(name, content):
    (FOLDER / name).write_text(json.dumps(content, indent=1, ensure_ascii=False) + "\n", encoding="utf-8")


def in_lines(names):
    return {owner: " ".join(own) for owner, own in names.items()}


def pin_surface(scratch):
    write("names.json", in_lines(surface.public_names()))
    defaults = surface.defaults().items()
    write("defaults.json", {name: "; ".join(map("=".join, own.items())) for name, own in defaults})
    write("columns.json", {tool: in_lines(surface.columns(quick_run(tool))) for tool in QUICK_RUNS})
    build = [sys.executable, ROOT / "scripts" / "build_plugin.py", "--out", scratch]
    session = Session(Profile(scratch / "qgis", subprocess.check_output(build, text=True).strip()))
    write("qgis.json", in_lines(session("released.algorithm_names")))
    session.close()


def pin_study(scratch):
    for folder in (FOLDER, scratch):
        (folder / "study.toml").write_text(stored.STUDY, encoding="utf-8")
        (folder / "rules.toml").write_text(stored.RULES, encoding="utf-8")
    shutil.copytree(stored.SITE, scratch / "cumberland")
    write("study_findings.json", {name: "|".join(own) for name, own in stored.assessment(scratch).items()})


def pin_result():
    """A guided tour's folder is both a result for the panel and a saved run."""
    result = geo_radar.tour(**stored.GUIDED_TOUR, reference=[102, 1], generations=5, max_routes=3)
    result.write(FOLDER / "result")


def pin_simulations(scratch):
    copier = scratch / "copier.py"
    copier.write_text(
        "import runpy, shutil, sys, pathlib\n"
        f"runpy.run_path({str(stored.SITE / 'own_simulator.py')!r}, run_name='__main__')\n"
        f"shutil.copytree(pathlib.Path(sys.argv[-1]).parent, {str(FOLDER / 'request')!r})\n"
    )
    stored.simulation(scratch / "unused", simulator=[copier])
    (FOLDER / "request" / "log.txt").unlink()
    built_in, own = (
        stored.simulation(scratch / "cache", simulator=simulator).summary
        for simulator in (None, [stored.SITE / "own_simulator.py"])
    )
    qualities = {"built-in": built_in["quality"], "own": own["quality"]}
    write("simulations.json", {"qualities": qualities, "simulator_id": own["simulator_id"]})
    (store,) = (scratch / "cache").glob("geo-radar-simulations-*")
    shutil.copytree(store, FOLDER / "cache" / store.name)
    request = FOLDER / "request" / "request.json"
    request.write_text(
        request.read_text().replace(str(Path(json.loads(request.read_text())["result"]).parent), ".")
    )


def forget_this_machine():
    for path in (*FOLDER.rglob("*.json"), *FOLDER.rglob("*.html")):
        path.write_text(path.read_text(encoding="utf-8").replace(f"{ROOT}/", ""), encoding="utf-8")


if __name__ == "__main__":
    shutil.rmtree(FOLDER, ignore_errors=True)
    FOLDER.mkdir()
    with tempfile.TemporaryDirectory() as temporary, warnings.catch_warnings(action="ignore"):
        pin_study(Path(temporary))
        pin_result()
        pin_simulations(Path(temporary))
        pin_surface(Path(temporary))
    forget_this_machine()
