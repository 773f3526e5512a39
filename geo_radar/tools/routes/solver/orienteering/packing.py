"""The best choice among listed routes: at most one for each aircraft, and no stop twice."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, linprog, milp
from scipy.sparse import csc_array, vstack

from geo_radar.runtime.deadline import Deadline
from geo_radar.tools.routes.solver.orienteering.problem import Problem

_MOST_S = 20.0  # HiGHS cannot be cancelled
_OPTIMAL, _INFEASIBLE = 0, 2
_NONE = np.zeros(0, int)


def best_packing(
    problem: Problem, visits: Sequence[np.ndarray], prizes: np.ndarray, target: float, deadline: Deadline
) -> tuple[np.ndarray, float]:
    """Return the routes chosen, and a bound on every choice that reaches the target. It is infinite if time ran out."""
    if not visits:
        return _NONE, -np.inf
    # A row per stop. That of the start counts the aircraft.
    rows = np.concatenate([np.append(own, problem.start) for own in visits])
    columns = np.repeat(np.arange(len(visits)), [len(own) + 1 for own in visits])
    matrix = csc_array((np.ones(len(rows)), (rows, columns)), (problem.size, len(visits)))
    least, most = problem.required.astype(float), np.ones(problem.size)
    least[problem.start], most[problem.start] = 1, problem.aircraft
    unit = float(abs(prizes).max()) / 1000 or 1.0  # HiGHS's tolerances are absolute

    def options() -> dict[str, float]:
        return {"time_limit": min(max(deadline.left_s, 0.1), _MOST_S)}

    relaxed = linprog(-prizes / unit, vstack([matrix, -matrix]), np.append(most, -least), options=options())
    if relaxed.status != _OPTIMAL:
        return _NONE, -np.inf if relaxed.status == _INFEASIBLE else np.inf
    # A route whose reduced cost exceeds the room above the target is in no choice that reaches it.
    kept = np.flatnonzero(relaxed.lower.marginals <= -relaxed.fun - target / unit + 1e-5)
    if not kept.size:
        return _NONE, -np.inf
    found = milp(
        -prizes[kept] / unit,
        constraints=[
            LinearConstraint(matrix[:, kept], least, most),
            LinearConstraint(prizes[None, kept] / unit, target / unit - 1e-5, np.inf),
        ],
        integrality=np.ones(len(kept)),
        bounds=Bounds(0, 1),
        options=options() | {"mip_rel_gap": 0.0},
    )
    chosen = _NONE if found.x is None else kept[found.x > 0.5]
    return chosen, {_OPTIMAL: float(prizes[chosen].sum()), _INFEASIBLE: -np.inf}.get(found.status, np.inf)
