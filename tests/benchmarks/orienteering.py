"""orienteer's solver on the reference cases beside a plain CP-SAT model, and on the classic instances.

python -m tests.benchmarks.orienteering [cases] [heuristic] [tsiligirides] [chao] [team] [gaps]
    [--peer-s 10] [--limit-s 60] [--only NAME]
"""

import argparse
import os
import time
import warnings
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
from ortools.sat.python import cp_model

import geo_radar
from geo_radar.runtime.deadline import Deadline
from geo_radar.tools.routes.solver.orienteering.solver import compile_kernels, solve
from tests.landscapes import sites
from tests.tools.routes.missions import classic_instances, plain_case, published_case

LIMITS = list(product((15, 20, 24), (200, 300, 400, 500)))  # Daşdemir (2021), table 5.5
TEAMS = [
    ("Tsiligirides_1", 2, 30),
    ("Tsiligirides_3", 3, 30),
    ("ChaoSet_64", 3, 20),
    ("ChaoSet_66", 2, 40),
    ("ChaoSet_66", 4, 25),
]
SAMPLE = geo_radar.sample_data() / "cumberland" / "mission.toml"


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
        if settings.only not in name:
            continue
        problem = plain_case(rows[:, :2], rows[:, 2], budget).problem()
        answer, took = timed(solve, problem, Deadline.after(settings.limit_s))
        assert answer.plan.prize <= optimum <= answer.bound
        print(name, optimum, answer.plan.prize, answer.bound, answer.unrivalled, took, flush=True)


def routing_peer(points, prizes, budget, aircraft, limit_s):
    """OR-Tools routing with guided local search. Lengths are rounded up, so its routes keep to the budget."""
    from ortools.constraint_solver import pywrapcp, routing_enums_pb2

    lengths = np.ceil(np.linalg.norm(points[:, None] - points, axis=2) * 1e4).astype(int)
    manager = pywrapcp.RoutingIndexManager(len(points), aircraft, [0] * aircraft, [1] * aircraft)
    model = pywrapcp.RoutingModel(manager)
    transit = model.RegisterTransitMatrix(lengths.tolist())
    model.SetArcCostEvaluatorOfAllVehicles(transit)
    model.AddDimension(transit, 0, int(budget * 1e4), True, "length")
    stops = [manager.NodeToIndex(node) for node in range(2, len(points))]
    for stop, prize in zip(stops, prizes[2:], strict=True):
        model.AddDisjunction([stop], int(prize * budget * 1e4))
    search = pywrapcp.DefaultRoutingSearchParameters()
    search.local_search_metaheuristic = routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    search.time_limit.FromMilliseconds(int(1000 * limit_s))
    found = model.SolveWithParameters(search)
    return prizes[2:] @ [found.Value(model.NextVar(stop)) != stop for stop in stops]


def team(shared, settings):
    """The classic points and prizes, shared by several aircraft. Both solvers get the same time."""
    print("| Points | Aircraft, budget each | Prize | Bound | CPU (wall) s | OR-Tools | CPU (wall) s |")
    for family, aircraft, budget in TEAMS:
        _, rows, *_ = next(classic_instances(shared, family))
        problem = replace(plain_case(rows[:, :2], rows[:, 2], budget), aircraft=aircraft).problem()
        answer, took = timed(solve, problem, Deadline.after(settings.peer_s))
        prize, peer_took = timed(routing_peer, rows[:, :2], rows[:, 2], budget, aircraft, settings.peer_s)
        assert prize <= answer.bound
        ours = f"{answer.plan.prize:g} | {answer.bound:g} | {took}"
        print(f"| {len(rows)} | {aircraft}, {budget:g} | {ours} | {prize:g} | {peer_took} |", flush=True)


def gaps(shared, settings):
    """How far the bound lies above the prize in free space: among random radars, and on the sample's terrain."""
    studies = {f"sample, {km} km": {"config": SAMPLE, "max_exposure_km": km} for km in (2, 4)}
    for seed, km in product(range(3), (10, 25)):
        random = np.random.default_rng(seed)
        studies[f"seed {seed}, {km} km"] = {
            "waypoints": sites(random.uniform(0, 4e4, (8, 2)), prize=random.integers(1, 10, 8)),
            "radars": sites(random.uniform(0, 4e4, (6, 2))),
            **{"outer_km": 9, "start": "1", "end": "1", "max_duration_h": 1.2, "max_exposure_km": km},
        }
    for name, study in studies.items():
        result, took = timed(geo_radar.orienteer, **study)
        print(name, *(result.summary[key] for key in ("prize", "bound", "gap")), took, flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["cases", "heuristic", "tsiligirides"])
    parser.add_argument("--peer-s", type=float, default=10)
    parser.add_argument("--limit-s", type=float, default=60)
    parser.add_argument("--only", default="", help="part of the name of a classic instance")
    settings, shared = parser.parse_args(), Path(os.environ["GEO_RADAR_TEST_DATA"])
    compile_kernels(team=True)
    warnings.simplefilter("ignore", geo_radar.GeoRadarWarning)
    for part in settings.parts:
        if part in ("tsiligirides", "chao"):
            classic(shared, settings, part.title())
        else:
            {"cases": cases, "heuristic": heuristic, "team": team, "gaps": gaps}[part](shared, settings)


if __name__ == "__main__":
    main()
