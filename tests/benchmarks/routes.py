"""Quality and speed of `path` and `tour`.

python -m tests.benchmarks.routes [published] [tsplib] [colorado] [flyable] [grid]
"""

import json
import os
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

import geo_radar
from geo_radar.runtime.deadline import Deadline
from geo_radar.tools.routes.solver.paths.any_angle import Effort, free_front
from geo_radar.tools.routes.solver.paths.field import Source, make_field
from geo_radar.tools.routes.solver.paths.graph import KING_MOVES, lattice_edges, make_graph
from geo_radar.tools.routes.solver.paths.labels import Goal
from tests.benchmarks.measure import GEO_RADAR, measure
from tests.landscapes import hills, sites
from tests.tools.routes import tsplib
from tests.tools.routes.flights import INNER_KM, OUTER_KM, costs, least_exposure

SHARED = Path(os.environ["GEO_RADAR_TEST_DATA"])
DATA = SHARED / "data"


def timed(function, *arguments, **options):
    """In CPU seconds, over all threads."""
    start = time.process_time()
    return function(*arguments, **options), time.process_time() - start


def published():
    field = make_field([Source((0, 0), INNER_KM, OUTER_KM)], (-13, -7, 12, 7))
    seconds = min(
        timed(free_front, field, np.array([-10.0, -2]), np.array([9.0, 2]), Effort())[1] for _ in range(3)
    )
    print(f"One leg's front, search only: {seconds:.2f} s")
    cases = [
        (geo_radar.path, "route-one-radar", {20: 0.5420, 19.559: 2.976}),
        (geo_radar.tour, "route-free-5", {54.896: 1.867, 53.283: 9.823}),
    ]
    for tool, case, points in cases:
        study = SHARED / "cases" / case / "study.toml"
        tool(config=study)
        result, seconds = timed(tool, config=study)
        print(f"{case}: {len(costs(result))} routes in {seconds:.2f} s")
        for distance_km, exposure_km in points.items():
            found = (
                least_exposure(costs(result), distance_km),
                costs(tool(config=study, max_distance_km=distance_km))[0, 1],
            )
            front, limit = (f"{100 * (value / exposure_km - 1):+.2f}%" for value in found)
            print(f"  {exposure_km} at {distance_km} km: {front} on the front, {limit} with the limit")


def tsplib_optima():
    folder = DATA / "reference" / "tsplib"
    for name in (
        "burma14",
        "ulysses16",
        "gr17",
        "ulysses22",
        "bays29",
        "att48",
        "eil51",
        "berlin52",
        "eil76",
        "kroA100",
    ):
        result, seconds = timed(geo_radar.tour, legs=tsplib.legs(folder, name), time_limit_s=30)
        summary, best = result.summary, tsplib.optimum(folder, name)
        print(f"{name}: {summary['distance_km']:g} of {best}, {summary['status']}, {seconds:.1f} s")


def colorado():
    with tempfile.TemporaryDirectory() as scratch:
        waypoints, out = Path(scratch, "reservoirs.csv"), Path(scratch, "out")
        pd.read_csv(DATA / "places/colorado_reservoirs.csv").head(15).to_csv(waypoints, index=False)
        study = [
            "--dem",
            DATA / "dem/regional/colorado_dted0_30s.tif",
            "--radars",
            DATA / "radars/nexrad_nws.csv",
        ]
        study += ["--waypoints", waypoints, "--range-km", 230, "--overwrite", "--out", out]
        for altitude_m, height_ref in ((500, "agl"), (3500, "msl")):
            cost = measure(GEO_RADAR, "tour", *study, "--altitude-m", altitude_m, "--height-ref", height_ref)
            headline = json.loads((out / "summary.json").read_text())["headline"]
            print(
                f"{altitude_m} m {height_ref}: {cost.seconds:.1f} s, {cost.peak_mb:.0f} MB. {headline}",
                flush=True,
            )


def flyable():
    """Fifteen random waypoints on the sample's terrain, among its turbines, with both limits."""
    sample, random = geo_radar.sample_data() / "cumberland", np.random.default_rng(1)
    waypoints = sites(
        np.column_stack([random.uniform(-84.39, -84.11, 15), random.uniform(36.19, 36.43, 15)]), 4326
    )
    study = {
        "config": sample / "routes.toml",
        "turbines": sample / "turbines.csv",
        "max_climb_deg": 8,
        "turn_radius_m": 300,
    }
    for goal in ("avoid-radars", "stay-covered"):
        result, seconds = timed(geo_radar.tour, **study, waypoints=waypoints, goal=goal)
        print(f"{goal}: {seconds:.0f} s. {result.summary['headline']}", flush=True)


def grid(side=1000):
    """Across a field of twelve radars, and across a smooth random one whose front is far from convex."""
    rng, nodes = np.random.default_rng(0), np.indices((side, side)).reshape(2, -1).T
    nearest = np.min([np.hypot(*(nodes - radar).T) for radar in rng.uniform(0, side, (12, 2))], axis=0)
    on_grid("radars", np.clip(np.log(0.16 * side / nearest) / np.log(OUTER_KM / INNER_KM), 0, 1), side)
    on_grid("random", np.clip(2.5 * hills(0, (side, side), 1.0, 25) - 1.1, 0, 1).ravel(), side)


def on_grid(name, pd_at_nodes, side):
    edges = lattice_edges((side, side), KING_MOVES)
    length = np.where(np.isin(edges[:, 1] - edges[:, 0], (1, side)), 1.0, 2**0.5)
    weights = np.round(np.column_stack([length, length * pd_at_nodes[edges].mean(1)]) * 2**30) / 2**30
    graph, start, end = make_graph(side**2, edges, weights), 150 * side + 20, side**2 - 250 * side - 20
    Goal(make_graph(2, edges[:1], weights[:1]), 1).front(0, 0.0, Deadline())
    matrices = [csr_array((column, edges.T), (side**2,) * 2) for column in weights.T]
    peer, peer_s = timed(lambda: [dijkstra(matrix, False, end, True)[0][start] for matrix in matrices])
    goal, own_s = timed(Goal, graph, end)
    assert np.allclose(peer, [goal.trees[axis][0][start, axis] for axis in (0, 1)])
    print(f"{name}, both extremes: {own_s:.2f} s, scipy {peer_s:.2f} s")
    for epsilon in (0.03, 0.0):
        front, seconds = timed(Goal(graph, end).front, start, epsilon, Deadline.after(60))
        ratio = (own_s + seconds) / peer_s
        print(
            f"{epsilon} (met {front.epsilon}): {len(front.paths)} paths, {own_s + seconds:.1f} s, {ratio:.1f} x",
            flush=True,
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore", geo_radar.GeoRadarWarning)
    parts = {
        "published": published,
        "tsplib": tsplib_optima,
        "colorado": colorado,
        "flyable": flyable,
        "grid": grid,
    }
    for name in sys.argv[1:] or parts:
        parts[name]()
