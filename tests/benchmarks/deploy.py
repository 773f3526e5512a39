"""Quality and speed of `deploy`.

python -m tests.benchmarks.deploy seeds [COUNT]   hypervolume on the case deploy-8
python -m tests.benchmarks.deploy pymoo           that case, timed beside pymoo's NSGA-II
python -m tests.benchmarks.deploy finland         8 nodes inside Finland on terrain, by command and from QGIS
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import geopandas
import moocore
import numpy as np
import shapely
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem
from pymoo.optimize import minimize
from scipy.stats import chi2, ncx2

import geo_radar
from geo_radar.runtime.clock import Clock
from geo_radar.runtime.job import Job
from geo_radar.runtime.progress import Progress
from geo_radar.runtime.workers import Workers
from geo_radar.tools.arguments import resolve_options
from geo_radar.tools.catalog import get_tool
from geo_radar.tools.deployment.inputs import pose, read_study
from geo_radar.tools.deployment.solver.search import Budget, search
from tests.benchmarks.measure import GEO_RADAR, measure
from tests.qgis.harness import ROOT, Profile

SHARED = Path(os.environ["GEO_RADAR_TEST_DATA"])
STUDY = SHARED / "cases" / "deploy-8" / "study.toml"
NODES = 8


def hypervolume(scores):
    return moocore.hypervolume(scores, ref=[0, -62], maximise=True)


def deployed(seed):
    solutions = geo_radar.deploy(config=STUDY, seed=seed).summary["solutions"]
    return np.array([(one["coverage"], one["min_power_dbw_m2"]) for one in solutions])


def seeds(count=100):
    volumes = np.array([hypervolume(deployed(seed)) for seed in range(int(count))])
    print(
        f"{count} seeds: least {volumes.min():.3f}, mean {volumes.mean():.3f} ± {volumes.std():.3f}, "
        f"most {volumes.max():.3f}; {(volumes < 5.18).sum()} below 5.18"
    )


def by_the_formulas(region):
    """Snap the nodes into the region and score a whole generation, with Shapely, NumPy and SciPy."""
    cells = np.add.outer(*np.array([[1], [1j]]) * np.arange(-145e3, 150e3, 10e3)).ravel()
    freedom = 2 * NODES**2

    def score(layouts):
        nodes = shapely.get_coordinates(
            shapely.shortest_line(region, shapely.points(layouts.reshape(-1, 2)))
        )[::2]
        spread = (abs((nodes @ [1, 1j]).reshape(-1, NODES, 1) - cells) ** -2).sum(axis=1)
        detection = ncx2.sf(chi2.isf(1e-6, freedom), freedom, 2 * 10**1.25 * (40e3**2 * spread) ** 2)
        least = 150 * 1000 / (4 * np.pi) * spread.min(axis=1)
        return np.column_stack([(detection >= 0.8).mean(axis=1), 10 * np.log10(least)])

    return score


def nsga2(score, region, seed):
    class Deployment(Problem):
        def _evaluate(self, x, out, *_, **__):
            out["F"] = -score(x.reshape(-1, NODES, 2))

    low, high = np.tile(np.reshape(region.bounds, (2, 2)), NODES)
    problem = Deployment(n_var=2 * NODES, n_obj=2, xl=low, xu=high)
    return -minimize(problem, NSGA2(pop_size=50), ("n_gen", 500), seed=seed).F


def pymoo():
    options, job = resolve_options(get_tool("deploy"), {}, STUDY), Job(Progress(), Workers())
    problem = pose(options, read_study(options, job, Progress()), job, Progress())
    region = geopandas.read_file(options.region).union_all()

    def compiled(layouts):
        return problem.score(problem.land.nearest(layouts))[1][:, :2]

    deployed(0)
    for name, repeats, run in (
        ("deploy, the search", 5, lambda seed: search(problem, Budget(), seed, Clock(np.inf)).scores),
        ("deploy, the Python call", 20, deployed),
        ("NSGA-II, NumPy and SciPy", 1, lambda seed: nsga2(by_the_formulas(region), region, seed)),
        ("NSGA-II, deploy's kernels", 3, lambda seed: nsga2(compiled, region, seed)),
    ):
        start = time.process_time()
        volumes = [hypervolume(run(seed)) for seed in range(repeats)]
        seconds = (time.process_time() - start) / repeats
        print(
            f"{name}: {seconds:.2f} CPU s, hypervolume {min(volumes):.2f} to {max(volumes):.2f}", flush=True
        )
    with tempfile.TemporaryDirectory() as out:
        cost = measure(
            GEO_RADAR, "deploy", "--config", STUDY, "--overwrite", "--out", Path(out, "out"), repeats=2
        )
    print(f"deploy, the command with its report: {cost.seconds:.2f} s, {cost.peak_mb:.0f} MB")


def finland():
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        countries = geopandas.read_file(SHARED / "data" / "boundaries" / "nordic_countries.geojson")
        countries[countries["name"] == "Finland"].to_file(border := folder / "finland.gpkg")
        dem = SHARED / "data" / "dem" / "regional" / "fennoscandia_dted0_30x60s.tif"
        study = {"region": border, "areas": border, "dem": dem, "n_radars": NODES}
        flags = [f"--{name.replace('_', '-')}={value}" for name, value in study.items()]
        cost = measure(GEO_RADAR, "deploy", *flags, "--out", folder / "command")
        print(f"Command: {cost.seconds:.1f} s, {cost.peak_mb:.0f} MB", flush=True)
        build = [sys.executable, ROOT / "scripts" / "build_plugin.py", "--out", folder]
        profile = Profile(folder / "qgis", subprocess.check_output(build, text=True).strip())
        start = time.perf_counter()
        summary = profile.process("deploy", out=folder / "toolbox", **study).summary
        print(
            f"qgis_process: {time.perf_counter() - start:.1f} s; {summary['cells']} cells, {summary['parts']} parts"
        )
        print(summary["headline"], summary["solutions"][0], summary["solutions"][-1])


if __name__ == "__main__":
    {"seeds": seeds, "pymoo": pymoo, "finland": finland}[sys.argv[1]](*sys.argv[2:])
