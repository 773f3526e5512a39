"""FREA against the exact fronts of two routing cases, and beside pymoo's R-NSGA-II on ZDT3.

Run: python -m tests.benchmarks.preferences routes|zdt3 [SEEDS]
"""

import os
import sys
import time
from pathlib import Path

import numpy as np

from geo_radar.pareto.frea.ranking import distances
from geo_radar.pareto.frea.search import Settings, outcome
from geo_radar.runtime.deadline import Deadline
from geo_radar.runtime.job import Job
from geo_radar.runtime.progress import Progress
from geo_radar.runtime.workers import Workers
from geo_radar.tools.arguments import resolve_options
from geo_radar.tools.routes.declarations.tour import TOOL
from geo_radar.tools.routes.inputs.waypoints import read_waypoints
from geo_radar.tools.routes.legs.finding import build_network
from geo_radar.tools.routes.solver.evolution.search import (
    continued,
    default_generations,
    first_run,
    load_kernels,
)
from geo_radar.tools.routes.solver.evolution.tours import TourOperators
from geo_radar.tools.routes.solver.tours.solver import Tours
from tests.pareto.zdt import search, shortfall, zdt3, zdt3_front

# Daşdemir (2021), sections 3.5.1.2 and 3.5.2.1.
PUBLISHED = {"route-free-5": [(56, 2), (52, 10)], "route-free-9": [(60, 5), (68, 1.5)]}
DOMINATED_POINT, GENERATIONS = np.array([(0.3, 0.6)]), 200


def clocks():
    return np.array([time.process_time(), time.perf_counter()])


def routes(seeds):
    """Even seeds take the published reference points, and odd ones one to three random points."""
    load_kernels()
    for case, published in PUBLISHED.items():
        study = Path(os.environ["GEO_RADAR_TEST_DATA"], "cases", case, "study.toml")
        options, progress, began = resolve_options(TOOL, {}, study), Progress(), clocks()
        job = Job(progress, Workers(2, None))
        table = build_network(options, read_waypoints(options, progress), job, progress, 600).table
        print(f"{case}: legs in {np.round(clocks() - began, 1)} s (CPU, wall)")
        tours = Tours(table, 0, 0)
        front = np.array([route.costs for route in tours.front()])
        assert not tours.doubt
        front = front[: np.argmax(front[:, 1] < front[-1, 1] + 1e-5) + 1]
        span, rows = np.ptp(front, axis=0), []
        for seed in range(seeds):
            drawn = front.min(0) + span * np.random.default_rng(seed).uniform(-0.2, 1, (1 + seed % 3, 2))
            references, began = drawn if seed % 2 else np.array(published, float), clocks()
            operators, generations = TourOperators(table, 0, 0), default_generations(table.size, False)
            run = first_run(operators, Settings(), seed, Deadline())
            run = continued(operators, run, references, Settings(), generations, seed, Deadline())
            genes = outcome(run, references, Settings().niche_radius, 60, 40).genes
            spent, found = clocks() - began, np.array([operators.route(one).costs for one in genes])
            ours, best = (costs[distances(costs, references, span).argmin(0)] for costs in (found, front))
            rows.append((np.hypot(*((ours - best) / span).T).max(), shortfall(found, front).max(), *spent))
        print(f"  {len(front):,} exact tours, spanning {span.round(3)} km")
        for name, values in zip(
            ("nearest tour from the exact one, %", "any tour behind the front, %", "CPU s", "wall s"),
            (np.array(rows) * (100, 100, 1, 1)).T,
            strict=True,
        ):
            print(f"  {name}: median {np.median(values):.3f}, worst {values.max():.3f}")


def r_nsga2(seed):
    from pymoo.algorithms.moo.rnsga2 import RNSGA2
    from pymoo.operators.crossover.sbx import SBX
    from pymoo.operators.mutation.pm import PM
    from pymoo.optimize import minimize
    from pymoo.problems import get_problem

    algorithm = RNSGA2(
        DOMINATED_POINT, epsilon=0.001, pop_size=100, crossover=SBX(eta=10), mutation=PM(eta=20)
    )
    population = minimize(get_problem("zdt3"), algorithm, ("n_gen", GENERATIONS + 1), seed=seed).pop
    return population.get("F")[population.get("rank") == 0]


def discontinuous(seeds):
    """A solution is in a gap if its first objective is over 0.005 from any that the true front has."""
    front, found, spent = zdt3_front(), {}, {}
    search(zdt3, 30, DOMINATED_POINT, 1, 0)
    for seed in range(seeds):
        began = clocks()
        run = search(zdt3, 30, DOMINATED_POINT, GENERATIONS, seed)
        between, peer = clocks(), r_nsga2(seed)
        for name, costs, seconds in (
            ("R-NSGA-II", peer, clocks() - between),
            ("FREA, preferred", outcome(run, DOMINATED_POINT, 0.001, 60, 0).costs, between - began),
            ("FREA, with overview", outcome(run, DOMINATED_POINT, 0.001, 60, 40).costs, between - began),
        ):
            in_gap = abs(costs[:, :1] - front[:, 0]).min(1).max() > 0.005
            found.setdefault(name, []).append((shortfall(costs, front).max(), in_gap))
            spent.setdefault(name, []).append(seconds)
    for name, rows in found.items():
        behind, in_gap = np.transpose(rows)
        print(
            f"{name}: of {seeds} runs, {in_gap.sum():.0f} with a solution in a gap, {(behind > 1e-3).sum()} with one "
            f"over 0.1% behind the front, {(behind > 1e-2).sum()} over 1%; worst {100 * behind.max():.3f}%; "
            f"{np.median(spent[name], axis=0).round(2)} s a run (CPU, wall)"
        )


if __name__ == "__main__":
    {"routes": routes, "zdt3": discontinuous}[sys.argv[1]](int(sys.argv[2]) if len(sys.argv) > 2 else 50)
