"""Simulations and time that place-simulated needs, at the sizes of Hagnäs (2025), section 5.

python -m tests.benchmarks.simulated_placement small|medium|large|solver|screen [EXTENT ...]
"""

import os
import sys
import time
import warnings
from pathlib import Path

import numpy as np

import geo_radar
from geo_radar.runtime.clock import Clock
from geo_radar.runtime.job import Job
from geo_radar.runtime.progress import Progress
from geo_radar.runtime.workers import Workers
from geo_radar.tools.arguments import resolve_options
from geo_radar.tools.catalog import get_tool
from geo_radar.tools.simulation.built_in import BuiltIn
from geo_radar.tools.simulation.inputs import read_study
from geo_radar.tools.simulation.regions import build_regions
from geo_radar.tools.simulation.short_list import pose_choice
from geo_radar.tools.simulation.solver.alternatives import swapped
from geo_radar.tools.simulation.solver.bound import Bound
from geo_radar.tools.simulation.solver.frontier import Programs, enumeration
from geo_radar.tools.simulation.solver.search import Settings, search
from geo_radar.tools.simulation.solver.trials import Candidate, Simulation, Stopped, Trials
from geo_radar.tools.simulation.views import build_views
from tests.benchmarks.simulated_cases import EXTENTS, case


def placed(study, **options):
    started = time.process_time()
    summary = geo_radar.place_simulated(**study | options, cache=False).summary
    return summary | {"cpu_s": time.process_time() - started}


def parts(options):
    """Return the alternatives, the regions and the simulator."""
    options, job = (
        resolve_options(get_tool("place-simulated"), options | {"cache": False}),
        Job(Progress(), Workers()),
    )
    study = read_study(options, job)
    choice = pose_choice(options, study, 60, job, job.progress)
    views = build_views(study, choice.among, job, job.progress)
    model, values = BuiltIn(study, views), study.requirements.valuation.values
    regions = build_regions(study, views, choice.open_sites, "3d")
    return (
        choice.alternatives,
        regions,
        lambda plans: (Simulation(values(model.simulate(choice.whole(one)))) for one in plans),
    )


def hill_climbing(alternatives, simulator, budget, seed, from_start):
    """Algorithm 5 on the simulator itself, with random restarts. It never pays twice for a plan."""
    rng, known = np.random.default_rng(seed), {}

    def quality(plan):
        if plan.tobytes() not in known and len(known) < budget:
            known[plan.tobytes()] = next(simulator([plan])).quality
        return known.get(plan.tobytes(), 0.0)

    plan = alternatives.start if from_start else alternatives.drawn(rng)
    while len(known) < budget:
        here, neighbours = quality(plan), swapped(plan, rng.permutation(alternatives.swaps(plan)))
        better = next((other for other in neighbours if quality(other) > here), None)
        plan = alternatives.drawn(rng) if better is None else better
    return max(known.values())


def small(extent):
    counts, hits = [], 0
    for seed in range(10):
        study = case("small", extent, seed)
        truth = placed(study, method="exhaustive")
        runs = [placed(study), placed(study, method="basic"), placed(study, method="basic", regions="wide")]
        hits += all(
            run["status"] == "optimal" and abs(run["quality"] - truth["quality"]) < 1e-9 for run in runs
        )
        counts.append([run["simulations"] for run in runs])
    print(f"{extent}: optimum in {hits} of 10; extended, basic, basic with wide regions:")
    print(f"  mean {np.mean(counts, axis=0)}, most {np.max(counts, axis=0)}")


def medium(extent):
    for regions in ("3d", "wide"):
        runs = [placed(case("medium", extent, seed), regions=regions) for seed in range(5)]
        counts, proofs = [run["simulations"] for run in runs], {run["proof"] for run in runs}
        outside_s, cpu_s = (max(run[key] for run in runs) for key in ("outside_simulator_s", "cpu_s"))
        print(f"{extent}, {regions}: {proofs}, simulations {counts}, mean {np.mean(counts)}")
        print(f"  at most {outside_s:.1f} s outside the simulator, and {cpu_s:.1f} s of CPU in all")


def large(extent):
    study, started = case("large", extent, 0), time.monotonic()
    run = placed(study)
    seconds, (alternatives, _, simulator) = time.monotonic() - started, parts(study)
    print(
        f"{extent}: {run['proof']}, {run['simulations']} simulations, {seconds:.0f} s, "
        f"{run['cpu_s']:.0f} s of CPU, quality {run['quality']:.6f}, "
        f"bound {run['bound']:.6f}, place's plan {run['history'][2]['quality']:.6f}, "
        f"{run['points']:,} points in {run['bound_groups']:,} groups"
    )
    for budget in (run["simulations"], 90):
        means = [
            np.mean([hill_climbing(alternatives, simulator, budget, seed, from_start) for seed in range(3)])
            for from_start in (False, True)
        ]
        print(
            f"  hill climbing with {budget}: from a random plan {means[0]:.6f}, from place's {means[1]:.6f}"
        )


def solver(extent):
    """Time the last step alone: the proof that no bound beats the best."""
    for size in ("medium", "large"):
        alternatives, regions, simulator = parts(case(size, extent, 0))
        found = search(alternatives, regions, simulator, Settings())
        for way in ("enumeration", "solver for the farms", "solver for all")[size == "large" :]:
            bound = Bound(regions)
            trials = Trials(simulator, bound, Clock(np.inf))
            for trial in found.trials:
                trials.run([Candidate(trial.plan, 1.0)], trial.phase, feasible=trial.phase != "initial")
            trials.clock, started = Clock(60), time.process_time()
            if way == "enumeration":
                frontier = enumeration(alternatives.listed(), alternatives, bound, trials)
            else:
                frontier = Programs(alternatives, bound, trials, whole=way == "solver for all")
            try:
                verdict = "not proven" if frontier.highest(1) else "proven"
            except Stopped:
                verdict = "out of time"
            print(f"{extent}, {size}, {way}: {verdict}, {time.process_time() - started:.2f} s of CPU")


def screen(extent):
    sites = Path(os.environ["GEO_RADAR_TEST_DATA"], "cases", "finland")
    study = case("large", extent, 0) | {role: sites / f"{role}.csv" for role in ("radars", "farms")}
    started = time.monotonic()
    run = placed(study, screen_radars=21, screen_farms=35, cell_km=20)
    print(f"{extent}: {time.monotonic() - started:.0f} s; place's plan {run['history'][2]['quality']:.6f}")
    print(f"  {run['headline']}")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    placed({"config": geo_radar.sample_data() / "cumberland" / "simulation.toml"})  # loads the kernels
    for name in sys.argv[2:] or EXTENTS:
        {run.__name__: run for run in (small, medium, large, solver, screen)}[sys.argv[1]](name)
