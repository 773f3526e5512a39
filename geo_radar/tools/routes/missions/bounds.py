"""A bound on the prize that covers every path between the waypoints, whether the search was offered it or not."""

import math
from dataclasses import replace

import numpy as np

from geo_radar.runtime.deadline import Deadline
from geo_radar.tools.routes.legs.ideal import ideal_legs, least_penalty_legs
from geo_radar.tools.routes.missions.problems import SIDE_TURNS, ByPair, Survey
from geo_radar.tools.routes.solver.orienteering.problem import WAIT_STEPS
from geo_radar.tools.routes.solver.orienteering.solver import solve
from geo_radar.tools.routes.solver.prizes import Prizes


def outer_bound(survey: Survey, enough: float, deadline: Deadline, seed: int) -> tuple[float, float]:
    """Return the bound, and the cell in km at which it sampled shadows, or 0. Down to ``enough`` will do."""
    network, search_area = survey.network, survey.network.search_area
    legs = ideal_legs(network)
    bound = _bound_over(survey, legs, deadline, seed)
    if bound <= enough or search_area is None or network.epsilon < math.inf or network.judged_at_nodes:
        return bound, 0.0
    if survey.fleet.max_exposure_km is None and search_area.fenced.is_empty:
        return bound, 0.0
    legs, sampled_km = least_penalty_legs(network, search_area, legs, deadline.share(0.5))
    return min((bound, 0.0), (_bound_over(survey, legs, deadline, seed), sampled_km))


def _bound_over(survey: Survey, legs: ByPair, deadline: Deadline, seed: int) -> float:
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
    turns = SIDE_TURNS + (survey.fleet.count > 1)
    return solve(patient.problem_over(legs), deadline, gap=0.01, seed=seed, turns=turns, ties=False).bound
