"""Linear and mixed-integer programs, solved by GLOP and SCIP through OR-Tools."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass

import numpy as np
from ortools.linear_solver import linear_solver_pb2, pywraplp

from geo_radar.runtime.clock import Clock
from geo_radar.tools.siting.solver.problem import Flags, Floats
from geo_radar.tools.siting.solver.rules import Rows

POLL_S = 0.1
LONGEST_MS = 10**12
_GLOP_SETTINGS = ("use_preprocessing:false use_dual_simplex:true", "")


@dataclass(frozen=True)
class Program:
    """Maximise ``objective @ x`` subject to the rows, and to finite bounds on x."""

    objective: Floats
    rows: Rows
    lower: Floats
    upper: Floats


@dataclass(frozen=True)
class Answer:
    """``x`` is None if none was found. ``bound`` is minus infinity if there is none."""

    x: Floats | None
    bound: float


@dataclass(frozen=True)
class LinearAnswer(Answer):
    duals: Floats
    reduced_costs: Floats


def solve_linear(program: Program, clock: Clock) -> LinearAnswer:
    """Solve the program. The bound is recomputed from the duals, so no solver tolerance can spoil it."""
    rows, free = program.rows, program.lower < program.upper
    x = np.where(free, 0.0, program.lower)
    taken = rows.matrix @ x
    smaller = Rows(rows.matrix[:, np.flatnonzero(free)], rows.low - taken, rows.high - taken)
    model = _model(Program(program.objective[free], smaller, program.lower[free], program.upper[free]))
    response, duals = linear_solver_pb2.MPSolutionResponse(), np.zeros(len(rows))
    for settings in _GLOP_SETTINGS:
        solver = _loaded("GLOP", model, settings, clock)
        status = _watched(solver, clock) if rows.matrix.nnz > 100_000 else solver.Solve()
        # The quick settings can take a badly scaled program for an infeasible one, which would close its branch.
        if status == pywraplp.Solver.INFEASIBLE and settings == _GLOP_SETTINGS[-1]:
            return LinearAnswer(None, -np.inf, duals, np.zeros(len(x)))
        if status == pywraplp.Solver.OPTIMAL:
            solver.FillSolutionResponseProto(response)
            x[free], duals = response.variable_value, np.array(response.dual_value)
        if status == pywraplp.Solver.OPTIMAL or clock.expired:
            break
    side = np.where(duals > 0, rows.high, rows.low)
    duals[np.isinf(side)] = 0
    reduced = program.objective - duals @ rows.matrix
    bound = duals @ np.where(duals == 0, 0, side) + reduced @ np.where(
        reduced > 0, program.upper, program.lower
    )
    return LinearAnswer(x if status == pywraplp.Solver.OPTIMAL else None, float(bound), duals, reduced)


def solve_integer(
    program: Program, integer: Flags, clock: Clock, *, within: float = 0.0, most_nodes: int = -1
) -> Answer:
    """Solve the program until the bound is ``within`` this much of the answer, or a limit is reached."""
    settings = (
        f"limits/absgap = {within:.17g}\nlimits/totalnodes = {most_nodes}\nnumerics/feastol = 1e-9\n"
        "misc/catchctrlc = FALSE\nseparating/maxroundsroot = 3\npresolving/maxrestarts = 0\n"
        "separating/maxrounds = 0\nseparating/aggregation/freq = -1\nbranching/pscost/priority = 100000\n"
    )
    solver = _loaded("SCIP", _model(program, integer), settings, clock)
    exact = pywraplp.MPSolverParameters()
    exact.SetDoubleParam(exact.RELATIVE_MIP_GAP, 0.0)
    status = _watched(solver, clock, exact)
    if status not in (pywraplp.Solver.OPTIMAL, pywraplp.Solver.FEASIBLE):
        return Answer(None, -np.inf if status == pywraplp.Solver.INFEASIBLE else np.inf)
    response = linear_solver_pb2.MPSolutionResponse()
    solver.FillSolutionResponseProto(response)
    return Answer(np.array(response.variable_value), response.best_objective_bound)


def _model(program: Program, integer: Flags | None = None) -> linear_solver_pb2.MPModelProto:
    model = linear_solver_pb2.MPModelProto(maximize=True)
    whole = np.zeros(len(program.lower), bool) if integer is None else integer
    columns = (program.objective.tolist(), program.lower.tolist(), program.upper.tolist(), whole.tolist())
    for gain, lower, upper, is_integer in zip(*columns, strict=True):
        model.variable.add(
            objective_coefficient=gain, lower_bound=lower, upper_bound=upper, is_integer=is_integer
        )
    matrix = program.rows.matrix
    starts, indices, data = matrix.indptr.tolist(), matrix.indices.tolist(), matrix.data.tolist()
    for row, (low, high) in enumerate(
        zip(program.rows.low.tolist(), program.rows.high.tolist(), strict=True)
    ):
        span = slice(starts[row], starts[row + 1])
        model.constraint.add(
            lower_bound=low, upper_bound=high, var_index=indices[span], coefficient=data[span]
        )
    return model


def _loaded(name: str, model: linear_solver_pb2.MPModelProto, settings: str, clock: Clock) -> pywraplp.Solver:
    solver = pywraplp.Solver.CreateSolver(name)
    if fault := solver.LoadModelFromProto(model):
        raise RuntimeError(f"{name} refused the model: {fault}")
    solver.SetSolverSpecificParametersAsString(settings)
    solver.SetTimeLimit(int(np.clip(clock.left_s * 1000 + 1, 1, LONGEST_MS)))
    return solver


def _watched(solver: pywraplp.Solver, clock: Clock, *parameters: pywraplp.MPSolverParameters) -> int:
    """Solve in another thread, so that this one can take signals and pass a cancel on."""
    solve: Callable[..., int] = solver.Solve
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(solve, *parameters)
        try:
            while not wait([running], POLL_S).done:
                clock.progress.report(0.0)
                if clock.progress.cancelled:
                    solver.InterruptSolve()
        except BaseException:
            solver.InterruptSolve()
            raise
    return running.result()
