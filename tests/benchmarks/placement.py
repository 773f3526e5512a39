"""Exact placement on the national reference case, beside the thesis's literal MILP on HiGHS.

python -m tests.benchmarks.placement [whole] [peers] [growth] [harm] [questions]
"""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse

import geo_radar
from geo_radar.runtime.clock import Clock
from geo_radar.runtime.job import Job
from geo_radar.runtime.progress import Progress
from geo_radar.runtime.workers import Workers
from geo_radar.tools.arguments import resolve_options
from geo_radar.tools.catalog import get_tool
from geo_radar.tools.siting.constraints import site_rules
from geo_radar.tools.siting.inputs import build_study, read_inputs
from geo_radar.tools.siting.solver.cheapest import cheapest_plan
from geo_radar.tools.siting.solver.rules import Rows
from geo_radar.tools.siting.solver.solve import Settings, solve
from geo_radar.tools.siting.solver.weights import extreme_weights
from tests.benchmarks.measure import GEO_RADAR, measure
from tests.landscapes import GEOD

CASE = Path(os.environ["GEO_RADAR_TEST_DATA"]) / "cases" / "finland"
PEER_LIMIT_S = int(os.environ.get("PEER_LIMIT_S", 300))


def place(folder, label, *options):
    out = folder / "out"
    before_s = sum(os.times()[2:4])
    cost = measure(GEO_RADAR, "place", "--config", CASE / "study.toml", "--out", out, "--overwrite", *options)
    found = json.loads((out / "summary.json").read_text())
    print(
        f"{label}: {cost.seconds:.1f} s ({sum(os.times()[2:4]) - before_s:.0f} s of CPU), "
        f"{cost.peak_mb:.0f} MB, {found['points']:,} points, {found['status']}, "
        f"quality {found['quality']:.6f} (3D {found['quality_3d']:.6f}), bound {found['bound']:.6f}, "
        f"gap {found['gap']:.5%}",
        flush=True,
    )


def whole(folder):
    """From the DEM to the layers, with the kernels compiled."""
    place(folder, "gap 0.5%", "--no-cache", "--gap=0.005")
    place(folder, "default gap")
    place(folder, "default gap, terrain cached")
    place(folder, "2D, terrain cached", "--formulation=2d", "--gap=0.0001", "--time-limit-s=300")


def growth(folder):
    """Each site gets two more, 8 km away. Cells of 6.32 km make ten times the points."""
    rng = np.random.default_rng(0)
    for role in ("radars", "farms"):
        given = pd.read_csv(CASE / f"{role}.csv")
        moved = pd.concat([given.assign(id=given["id"] + letter) for letter in "ab"])
        moved["lon"], moved["lat"], _ = GEOD.fwd(
            moved["lon"], moved["lat"], rng.uniform(0, 360, len(moved)), np.full(len(moved), 8000)
        )
        pd.concat([given, moved]).to_csv(folder / f"{role}.csv", index=False)
    sites = (f"--radars={folder / 'radars.csv'}", f"--farms={folder / 'farms.csv'}")
    common = ("--no-cache", "--gap=0.005", "--time-limit-s=1000")
    place(folder, "3 x sites and 10 x points", *common, *sites, "--cell-km=6.32")
    place(folder, "3 x sites", *common, *sites)
    place(folder, "10 x points", *common, "--cell-km=6.32")


def posed_problem(case=CASE, **changes):
    options, job = (
        resolve_options(get_tool("place"), changes, case / "study.toml"),
        Job(Progress(), Workers()),
    )
    inputs = read_inputs(options, job)
    return build_study(inputs, site_rules(options, inputs.sites), job, job.progress).problem


def literal_model(problem):
    """Equations 25 to 35 over (r, f, z, s), for only the pairs that have an effect."""
    sites, losses, points = problem.site_count, problem.losses, np.arange(problem.weights.size)
    pairs = len(losses.radar)
    columns = (
        problem.performance.of(np.full(len(points), radar), points, problem.levels)
        for radar in range(problem.radar_count)
    )
    performance = sparse.vstack([sparse.csr_array(column[None]) for column in columns], format="csr")
    performance.resize((sites, len(points)))
    site, z = sparse.eye_array(sites, format="csr"), sparse.eye_array(pairs)
    radar, farm = site[losses.radar], site[losses.farm]
    blocks = [
        [-performance.T, losses.amount.T, sparse.eye_array(len(points))],
        [-radar, z, None],
        [-farm, z, None],
        [radar + farm, -z, None],
    ]
    links = Rows.at_most(sparse.block_array(blocks), np.r_[np.zeros(len(points) + 2 * pairs), np.ones(pairs)])
    objective = np.r_[np.zeros(sites + pairs), problem.weights.ravel()]
    return objective, Rows.stacked([problem.rows, links], len(objective)), sites + pairs


def literal(problem):
    from ortools.linear_solver.python import model_builder_helper as builder

    objective, rows, binaries = literal_model(problem)
    model, ones = builder.ModelBuilderHelper(), np.ones(len(objective))
    model.fill_model_from_sparse_data(
        0 * ones, ones, 1e4 * objective, rows.low, rows.high, sparse.csr_matrix(rows.matrix)
    )
    for column in range(binaries):
        model.set_var_integrality(column, True)
    model.set_maximize(True)
    solver = builder.ModelSolverHelper("highs")
    solver.set_solver_specific_parameters("threads=1")
    solver.enable_output(True)
    print(f"literal: {len(rows):,} rows, {len(objective):,} columns, {rows.matrix.nnz:,} entries", flush=True)
    start = time.process_time()
    print(f"literal: HiGHS logs its progress, and is ended after {PEER_LIMIT_S} s of CPU", flush=True)
    resource.setrlimit(resource.RLIMIT_CPU, (round(start) + PEER_LIMIT_S,) * 2)
    solver.solve(model)
    print(f"literal: {solver.status()} after {time.process_time() - start:.0f} s", flush=True)


class ProcessorClock(Clock):
    """Counts this process's CPU time, so that other work on the machine favours no solver."""

    @property
    def elapsed_s(self):
        return time.process_time() - self.start

    @property
    def left_s(self):
        return np.inf if self.elapsed_s < self.limit_s else 0.0


def race(label, problem, limit_s, **settings):
    found = solve(problem, Settings(gap=1e-6, **settings), ProcessorClock(limit_s, start=time.process_time()))
    print(f"{label}: {found.branches} branches, quality {found.quality:.6f}, gap {found.gap:.5%}")
    for wanted in (5e-3, 2e-3, 1e-3, 1e-4, 1.01e-6):
        times = [seconds for seconds, quality, bound in found.history if 1 - quality / bound <= wanted]
        print(f"  gap {wanted:.4%}: {f'{times[0]:.1f} s' if times else f'not in {limit_s} s'}", flush=True)


def peers(_):
    """The solvers alone, on one thread each and the same matrices."""
    problem = posed_problem()
    with subprocess.Popen([sys.executable, "-m", __spec__.name, "literal"]):
        race("rounding cuts", problem, PEER_LIMIT_S)
        race("tangent cuts", problem, PEER_LIMIT_S, rounding=False)


def harm(_):
    """Farms so many and so wide that they cannot avoid the radars."""
    quota = dict.fromkeys(("North", "Middle", "South"), 30)
    race("90 farms of 25 km", posed_problem(n_farms=90, farm_quota=quota, farm_width_km=25), 30)


def questions(_):
    """The worst cases and the least count, with 20 s of processor time each."""
    problem, settings = posed_problem(), Settings(gap=1e-6)

    def clock():
        return ProcessorClock(20, start=time.process_time())

    plain = solve(problem, Settings(gap=1e-3), clock()).plan
    cases = {"one_fails": True, "other_weightings": extreme_weights(problem.zones.weight)}
    for name, value in cases.items():
        posed = replace(problem, **{name: value})
        found = solve(posed, settings, clock(), [plain])
        print(
            f"{name}: {found.quality:.4f}, gap {found.gap:.3%}; the plain plan has {posed.quality(plain):.4f}",
            flush=True,
        )
    free = replace(
        problem, rules=tuple(rule for rule in problem.rules if not rule.name.startswith("n_radars"))
    )
    found = cheapest_plan(free, 1.0 * problem.is_radar, 0.8, settings, clock())
    print(f"a quality of 0.8: {found.cost:g} radars, and at least {found.cost_bound:g}")


if __name__ == "__main__":
    if sys.argv[1:] == ["literal"]:
        sys.exit(literal(posed_problem()))
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["GEO_RADAR_CACHE"] = scratch
        geo_radar.place(config=geo_radar.sample_data() / "cumberland" / "study.toml")
        for part in sys.argv[1:] or ("whole", "peers", "growth", "harm", "questions"):
            {"whole": whole, "peers": peers, "growth": growth, "harm": harm, "questions": questions}[part](
                Path(scratch)
            )
