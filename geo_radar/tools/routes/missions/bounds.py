"""A bound on the prize that covers every path between the waypoints, whether the search was offered it or not."""

import math
from dataclasses import replace
from itertools import combinations

import numpy as np

from geo_radar.gis.crs import GEOD
from geo_radar.runtime.deadline import Deadline
from geo_radar.tools.routes.legs.grid import GridSpace
from geo_radar.tools.routes.legs.network import Network
from geo_radar.tools.routes.missions.problems import SIDE_TURNS, ByPair, Survey
from geo_radar.tools.routes.solver.orienteering.problem import WAIT_STEPS
from geo_radar.tools.routes.solver.orienteering.solver import solve
from geo_radar.tools.routes.solver.prizes import Prizes


def bound_over(survey: Survey, legs: ByPair, deadline: Deadline, seed: int) -> float:
    """Bound the prize over legs that no real one beats. Waits stand for the detours that only pass time."""
    prizes = survey.mission.prizes
    if prizes.linear:
        starts_h = np.union1d(prizes.starts_h, np.linspace(0, prizes.starts_h[-1], WAIT_STEPS + 1))
        values = np.array(
            [np.interp([*starts_h, starts_h[-1]], prizes.starts_h, row) for row in prizes.values]
        )
        prizes = Prizes(starts_h, np.maximum(values[:, :-1], values[:, 1:]))
    patient = replace(
        survey, mission=replace(survey.mission, prizes=prizes), fleet=replace(survey.fleet, waiting=True)
    )
    return solve(
        patient.problem_over(legs), deadline, gap=0.01, seed=seed, turns=SIDE_TURNS, ties=False
    ).bound


def ideal_legs(network: Network) -> ByPair:
    """Each pair's least distance with its least penalty; where nothing is proven, a straight line with none."""
    layer = network.waypoints.layer
    if network.epsilon < math.inf or layer is None:
        return {pair: own.min(0)[None] / (1 + network.epsilon) for pair, own in network.table.fronts.items()}
    pairs = list(combinations(range(network.table.size), 2))
    (a, b), (lon, lat) = np.array(pairs).T, layer.lonlat
    straight_km = GEOD.inv(lon[a], lat[a], lon[b], lat[b])[2] / 1000
    if isinstance(network.space, GridSpace):  # a path joins the nodes nearest to its waypoints
        straight_km = np.maximum(straight_km - 1.5 * network.space.cell_km, 0)
    return {pair: np.array([[km * (1 - 1e-9), 0.0]]) for pair, km in zip(pairs, straight_km, strict=True)}
