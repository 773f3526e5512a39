"""The quickest and the least exposed route through the required stops, whatever the limits, hours and prizes."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.sparse.csgraph import csgraph_from_dense, dijkstra

from geo_radar.runtime.deadline import Deadline
from geo_radar.tools.routes.solver.orienteering.problem import Plan, Problem, Reach

_MOST_PAIRS = 40_000
_UNITS = 1e10  # of the dearest arc, for CP-SAT's integers
_MOST_S = 10.0


@dataclass(frozen=True)
class Extreme:
    """No route costs less than ``least``, which is infinite if there is no route. ``plan`` is the cheapest found."""

    least: float
    plan: Plan | None
    proven: bool


def quickest(problem: Problem, deadline: Deadline) -> Extreme:
    reach = Reach.of(problem)
    return _cheapest(problem, problem.spans_h, problem.exposure_km, reach.before_h + reach.after_h, deadline)


def least_exposed(problem: Problem, deadline: Deadline) -> Extreme:
    reach = Reach.of(problem)
    return _cheapest(
        problem, problem.exposure_km, problem.spans_h, reach.before_km + reach.after_km, deadline
    )


def direct(problem: Problem, costs: np.ndarray, second: np.ndarray) -> Plan | None:
    """Return the cheapest chain of legs from start to end. The ``second`` cost settles ties."""
    costs = costs + second * (1e-11 * (costs.max(initial=0) or 1) / (second.max(initial=0) or 1))
    graph = csgraph_from_dense(problem.least(costs), null_value=np.inf)
    previous, order = dijkstra(graph, indices=problem.start, return_predecessors=True)[1], [problem.end]
    while previous[order[-1]] >= 0:
        order.append(int(previous[order[-1]]))
    return plan_through(problem, order[::-1], costs) if len(order) > 1 else None


def plan_through(problem: Problem, order: list[int], costs: np.ndarray) -> Plan:
    ranges = (problem.first[a * problem.size + b :][:2] for a, b in pairwise(order))
    return Plan.of(problem, np.array([low + costs[low:high].argmin() for low, high in ranges]))


def _cheapest(
    problem: Problem, costs: np.ndarray, second: np.ndarray, through: np.ndarray, deadline: Deadline
) -> Extreme:
    least = float(through[problem.required].max(initial=through[problem.end]))
    plain = least == math.inf or (not problem.open_h.any() and np.isinf(problem.close_h).all())
    if least == math.inf or not problem.required.any():
        return Extreme(least, direct(problem, costs, second) if least < math.inf else None, plain)
    matrix = problem.least(costs)
    if np.isfinite(matrix).sum() > _MOST_PAIRS or problem.aircraft > 1:
        return Extreme(least, None, False)
    order, proven = _circuit(problem, matrix, deadline)
    plan = plan_through(problem, order, costs) if order else None
    if proven:
        least = float(costs[list(plan.arcs)].sum()) if plan else math.inf
    return Extreme(least, plan, proven and plain)


def _circuit(problem: Problem, matrix: np.ndarray, deadline: Deadline) -> tuple[list[int], bool]:
    from ortools.sat.python import cp_model

    model, solver = cp_model.CpModel(), cp_model.CpSolver()
    pairs = np.argwhere(np.isfinite(matrix))
    flown, costs = [model.new_bool_var("") for _ in pairs], matrix[tuple(pairs.T)]
    skipped = np.flatnonzero(problem.targets & ~problem.required).tolist()
    model.add_circuit(
        [(a, b, used) for (a, b), used in zip(pairs.tolist(), flown, strict=True)]
        + [(stop, stop, model.new_bool_var("")) for stop in skipped]
        + [(problem.end, problem.start, model.new_constant(1))]
    )
    weights = (costs / (costs.max() or 1) * _UNITS).round().astype(np.int64).tolist()
    model.minimize(cp_model.LinearExpr.weighted_sum(flown, weights))
    solver.parameters.num_workers, solver.parameters.linearization_level = 1, 2
    solver.parameters.catch_sigint_signal = False
    solver.parameters.max_time_in_seconds = min(max(deadline.left_s / 3, 2.0), _MOST_S)
    status = solver.solve(model)
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return [], status == cp_model.INFEASIBLE
    following = {a: b for (a, b), used in zip(pairs.tolist(), flown, strict=True) if solver.value(used)}
    order = [problem.start]
    while order[-1] != problem.end:
        order.append(following[order[-1]])
    return order, status == cp_model.OPTIMAL
