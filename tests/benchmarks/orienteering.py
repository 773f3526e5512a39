"""orienteer's solver on the reference cases beside a plain CP-SAT model, and on the classic instances.

python -m tests.benchmarks.orienteering [cases] [heuristic] [tsiligirides] [chao] [--peer-s 10] [--limit-s 60]
"""

import argparse
import os
import time
from itertools import product
from pathlib import Path

from ortools.sat.python import cp_model

from geo_radar.runtime.deadline import Deadline
from geo_radar.tools.routes.solver.orienteering.solver import compile_kernels, solve
from tests.tools.routes.missions import classic_instances, plain_case, published_case

LIMITS = list(product((15, 20, 24), (200, 300, 400, 500)))  # Daşdemir (2021), table 5.5


def timed(function, *arguments, **options):
    wall_s, cpu_s = time.perf_counter(), time.process_time()
    outcome = function(*arguments, **options)
    return outcome, f"{time.process_time() - cpu_s:.1f} ({time.perf_counter() - wall_s:.1f})"


def plain_cp_sat(case, limit_s):
    """Model S on a circuit, in tenths of a km, on one worker. Returns the prize and the bound."""
    model, size, horizon = cp_model.CpModel(), len(case.required), round(case.max_h * case.speed_kmh * 10)
    clocks = [model.new_int_var(0, horizon * (stop != case.start), "") for stop in range(size)]
    arcs, lengths, exposures, prizes = [(case.end, case.start, model.new_constant(1))], [], [], []
    for pair, ways in case.legs.items():
        for (a, b), (km, exposed_km) in product((pair, pair[::-1]), ways):
            if a != case.end and b != case.start:
                arcs.append((int(a), int(b), used := model.new_bool_var("")))
                model.add(clocks[b] == clocks[a] + round(km * 10)).only_enforce_if(used)
                lengths.append(round(km * 10) * used)
                exposures.append(round((exposed_km + case.exposure_km[b]) * 10) * used)
    edges = [*(round(hour * case.speed_kmh * 10) for hour in case.prizes.starts_h), 10**9]
    for stop in sorted(set(range(size)) - {case.start, case.end}):
        skipped, *periods = (model.new_bool_var("") for _ in edges)
        arcs.append((stop, stop, skipped))
        model.add_exactly_one(skipped, *periods)
        for period, chosen in enumerate(periods):
            model.add_linear_constraint(clocks[stop], edges[period], edges[period + 1] - 1).only_enforce_if(
                chosen
            )
            prizes.append(int(case.prizes.values[stop, period]) * chosen)
    model.add_circuit(arcs)
    model.add(sum(lengths) <= horizon)
    model.add(sum(exposures) <= round(case.max_km * 10))
    model.maximize(sum(prizes))
    solver = cp_model.CpSolver()
    solver.parameters.num_workers, solver.parameters.linearization_level = 1, 2
    solver.parameters.max_time_in_seconds = limit_s
    found = solver.solve(model) in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    return (solver.objective_value, solver.best_objective_bound) if found else (0, float("inf"))


def cases(shared, settings):
    print(
        "| Nodes | Limits | Prize | Bound | CPU (wall) s | Ties settled | CP-SAT prize | Bound | CPU (wall) s |"
    )
    for size, limits in product((15, 30), LIMITS):
        case = published_case(shared / "cases" / f"orienteering-{size}", *limits)
        answer, took = timed(solve, case.problem(), Deadline.after(settings.limit_s))
        (prize, bound), peer_took = timed(plain_cp_sat, case, settings.peer_s)
        assert prize <= answer.bound and answer.plan.prize <= bound
        ours = f"{answer.plan.prize:g} | {answer.bound:g} | {took} | {answer.unrivalled}"
        print(f"| {size} | {limits} | {ours} | {prize:g} | {bound:g} | {peer_took} |", flush=True)


def heuristic(shared, settings):
    for size, limits in product((15, 30), ((15, 200), (20, 400), (24, 500))):
        problem = published_case(shared / "cases" / f"orienteering-{size}", *limits).problem()
        for options in ({"method": "heuristic"}, {"gap": 0.05}):
            answer, took = timed(solve, problem, Deadline.after(settings.limit_s), **options)
            print(size, limits, options, answer.plan.prize, answer.bound, took, flush=True)


def classic(shared, settings, family):
    for name, rows, budget, optimum in classic_instances(shared, family):
        problem = plain_case(rows[:, :2], rows[:, 2], budget).problem()
        answer, took = timed(solve, problem, Deadline.after(settings.limit_s))
        assert answer.plan.prize <= optimum <= answer.bound
        print(name, optimum, answer.plan.prize, answer.bound, answer.unrivalled, took, flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["cases", "heuristic", "tsiligirides"])
    parser.add_argument("--peer-s", type=float, default=10)
    parser.add_argument("--limit-s", type=float, default=60)
    settings, shared = parser.parse_args(), Path(os.environ["GEO_RADAR_TEST_DATA"])
    compile_kernels()
    for part in settings.parts:
        if part in ("tsiligirides", "chao"):
            classic(shared, settings, part.title())
        else:
            {"cases": cases, "heuristic": heuristic}[part](shared, settings)


if __name__ == "__main__":
    main()
