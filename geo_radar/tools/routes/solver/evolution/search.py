"""Runs FREA on tours for a number of generations, or until a deadline."""

from itertools import combinations, islice

import numpy as np

from geo_radar.pareto.frea.search import Run, Settings, evolve
from geo_radar.runtime.deadline import Deadline
from geo_radar.tools.routes.solver.evolution.tours import Survey, TourOperators
from geo_radar.tools.routes.solver.legs import LegTable
from geo_radar.tools.routes.solver.prizes import Prizes

_RANDOM_TOURS = 11  # with those from local search, the thesis's M of 20


def default_generations(waypoints: int, with_prizes: bool) -> int:
    return max(160, 16 * waypoints) * (2 if with_prizes else 1)


def first_run(operators: TourOperators, settings: Settings, seed: int, deadline: Deadline) -> Run | None:
    """Return generation 0, or None if no tour that can be flown within the limits turns up."""
    random = np.random.default_rng(seed)
    orders = operators.first_orders(_RANDOM_TOURS, random, deadline)
    members = operators.along_fronts(orders, random) if orders else None
    return Run.starting_from(members, settings) if members else None


def continued(
    operators: TourOperators,
    run: Run,
    references: np.ndarray | None,
    settings: Settings,
    generations: int,
    seed: int,
    deadline: Deadline,
) -> Run:
    random, before = np.random.default_rng([seed, run.generation, 1]), run.generation
    for later in islice(evolve(operators, run, references, settings, random), generations):
        run = later
        deadline.report((run.generation - before) / generations)
        if deadline.passed:
            break
    return run


def load_kernels() -> None:
    """Search a toy, so that compiling never counts against a time limit and changes a seed's result."""
    table = LegTable(4, {pair: np.ones((1, 2)) for pair in combinations(range(4), 2)})
    operators = TourOperators(table, 0, 0, Survey(Prizes(np.zeros(1), np.zeros((4, 1))), 1.0, np.zeros(4)))
    run = first_run(operators, Settings(), 0, Deadline())
    assert run is not None
    continued(operators, run, None, Settings(), 1, 0, Deadline())
