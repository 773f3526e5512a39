"""Solves several versions of one problem within one time limit."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from geo_radar.errors import Cancelled, InfeasibleError
from geo_radar.runtime.clock import Clock
from geo_radar.runtime.progress import Progress
from geo_radar.tools.siting.solver.problem import Flags, Floats, Problem
from geo_radar.tools.siting.solver.program import Program, solve_integer
from geo_radar.tools.siting.solver.rules import Rows, Rule
from geo_radar.tools.siting.solver.solve import GRACE_S, Settings, Solution, solve


def largest_total(amounts: Floats, rules: Sequence[Rule], built: Flags, progress: Progress) -> float:
    """Return about the largest sum of an amount per site that the rules allow, as the end of a series."""
    rows = Rows.stacked([rule.rows for rule in rules], len(built))
    program = Program(amounts, rows, built.astype(float), np.ones(len(built)))
    answer = solve_integer(program, np.ones_like(built), Clock(GRACE_S, progress), most_nodes=1)
    progress.check()
    return float(amounts.sum() if answer.x is None else amounts @ (answer.x > 0.5))


def solve_each(
    problems: Sequence[Problem], settings: Settings, clock: Clock, starts: Sequence[Flags] = ()
) -> Iterator[Solution | InfeasibleError]:
    """Yield each problem's solution, or why it has none. A cancel ends the series early.

    Each gets an equal share of the time that is left, and starts from the plans before it.
    """
    plans, count = list(starts), len(problems)
    for done, problem in enumerate(problems):
        if clock.progress.cancelled:
            return
        progress = clock.progress.part(
            done / count, (done + 1) / count, f"Solving case {done + 1} of {count}"
        )
        share = Clock(max(clock.left_s / (count - done), 1.0), progress)
        try:
            # A copy, so that what a problem caches does not pile up over the series.
            solution = solve(replace(problem), settings, share, plans)
        except InfeasibleError as error:
            yield error
        except Cancelled:
            return
        else:
            plans.append(solution.plan)
            yield solution
