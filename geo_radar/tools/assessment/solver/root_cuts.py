"""SCIP's cutting planes, which often refute the one turbine more that CP-SAT can neither find nor rule out."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager

import numpy as np
from scipy.sparse import csr_array

from geo_radar.runtime.deadline import Deadline

_POLL_S = 0.1
# Clique and zero-half cuts suit a packing. Dense cuts slow the program, and CP-SAT is already seeking plans.
_SETTINGS = """
limits/nodes = 1
separating/aggregation/freq = -1
separating/gomory/freq = -1
heuristics/feaspump/freq = -1
heuristics/farkasdiving/freq = -1
"""


@contextmanager
def refuting(
    rows: csr_array, limits: np.ndarray, gain: np.ndarray, target: float, deadline: Deadline
) -> Iterator[Callable[[], bool]]:
    """Work in the background on whether no choices within ``rows @ chosen <= limits`` gain ``target``.

    Yields a function that waits for that proof. SCIP does not branch, so the outcome does not depend on the clock.
    """
    from ortools.linear_solver import pywraplp

    solver = pywraplp.Solver.CreateSolver("SCIP")
    chosen = [solver.BoolVar("") for _ in gain]
    for start, stop, limit in zip(rows.indptr[:-1], rows.indptr[1:], limits.tolist(), strict=True):
        row = solver.Constraint(0, limit)
        for choice in rows.indices[start:stop].tolist():
            row.SetCoefficient(chosen[choice], 1)
    total = solver.Sum(worth * choice for worth, choice in zip(gain.tolist(), chosen, strict=True))
    solver.Add(total >= target)
    solver.Maximize(total)
    solver.SetSolverSpecificParametersAsString(_SETTINGS)

    def refuted() -> bool:
        while not wait([running], _POLL_S).done:
            deadline.report(0.0)
            if deadline.passed:
                return False
        return bool(running.result() == solver.INFEASIBLE)

    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(solver.Solve)
        try:
            yield refuted
        finally:
            while not wait([running], 0.01).done:
                solver.InterruptSolve()
