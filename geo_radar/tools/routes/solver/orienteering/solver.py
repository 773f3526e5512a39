"""Searches in turns of growing effort, until the gap is closed."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from itertools import combinations
from typing import get_args

import numpy as np

from geo_radar.runtime.deadline import Deadline
from geo_radar.tools.routes.solver.legs import LegTable
from geo_radar.tools.routes.solver.orienteering.beam import beam
from geo_radar.tools.routes.solver.orienteering.efforts import EFFORTS
from geo_radar.tools.routes.solver.orienteering.problem import (
    Plan,
    Problem,
    Reach,
    best_of,
    make_problem,
)
from geo_radar.tools.routes.solver.orienteering.relaxation import Relaxation
from geo_radar.tools.routes.solver.orienteering.search import Method, Search
from geo_radar.tools.routes.solver.orienteering.team import TeamSearch
from geo_radar.tools.routes.solver.orienteering.tree import Tree
from geo_radar.tools.routes.solver.prizes import Prizes

_HEURISTIC_TURNS, _TIE_TURNS = 3, 3


@dataclass(frozen=True)
class Answer:
    """No plan collects more than ``bound``, which is minus infinity if there is none.

    ``proven``: the plan is within the gap, or there is none. ``unrivalled``: no plan with as much prize is
    shorter, or as short and less exposed.
    """

    plan: Plan | None
    bound: float
    proven: bool
    unrivalled: bool = False


def solve(
    problem: Problem,
    deadline: Deadline,
    *,
    method: Method = "hybrid",
    gap: float = 0.0,
    seed: int = 0,
    known: Plan | None = None,
    turns: int = len(EFFORTS),
    ties: bool = True,
) -> Answer:
    """``known`` is a plan within the limits. ``gap`` is a share of the prize (Daşdemir 2021, equation 5.28).

    With ``ties``, a shorter or less exposed plan of the same prize is looked for too.
    """
    search = (Search if problem.aircraft == 1 else TeamSearch)(problem, deadline, method, gap, seed, known)
    turns = min(turns, _HEURISTIC_TURNS) if method == "heuristic" else turns
    turn = 0
    while not search.closed and turn < turns and not (turn and deadline.passed):
        search.close_in(turn)
        turn += 1
    unrivalled = (
        ties and search.closed and search.settle_ties(max(turn - 1, 0), min(turns, max(turn, _TIE_TURNS)))
    )
    if ties and problem.aircraft > 1 and not search.closed:
        search.settle_ties(0, 0)
    plan = search.best and _without_idle_waits(problem, search.best)
    return Answer(plan, max(search.bound, plan.prize) if plan else search.bound, search.closed, unrivalled)


@cache
def compile_kernels(*, team: bool = False) -> None:
    """Solve a toy problem, so that a first run's time limit is not spent on compiling.

    What a ``team`` needs also serves one aircraft with many stops.
    """
    table = LegTable(4, {pair: np.ones((1, 2)) for pair in combinations(range(4), 2)})
    prizes, zeros = Prizes(np.zeros(1), np.array([[0.0], [1.0], [1.0], [0.0]])), np.zeros(4)
    toy = make_problem(
        table, 0, 3, prizes, speed_kmh=1, exposure_km=zeros, dwell_h=zeros, required=zeros, max_h=2
    )
    reach = Reach.of(toy)
    solve(toy, Deadline())
    if team:
        for method in get_args(Method):
            solve(toy._replace(aircraft=2), Deadline(), method=method)
    if completion := Relaxation(toy, reach, 9, 1).tightened(np.zeros(5), -1.0, 1, Deadline()):
        Tree(toy, reach, completion, 1).advance(
            toy, 0.0, beam(toy, reach, completion, 0.0, None, 1, Deadline()), 1
        )


def _without_idle_waits(problem: Problem, plan: Plan) -> Plan:
    for place in np.flatnonzero(plan.until_h):
        until_h = np.array(plan.until_h)
        until_h[place] = 0.0
        plan = best_of(Plan.of(problem, np.array(plan.arcs), until_h), plan) or plan
    return plan
