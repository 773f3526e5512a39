"""Bounds one score of a plan, given the earlier ones, and finds a better plan if it can."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import block_array, coo_array
from scipy.sparse.csgraph import connected_components

from geo_radar.runtime.deadline import Deadline
from geo_radar.tools.assessment.solver.conflicts import conflicts, heirs
from geo_radar.tools.assessment.solver.problem import CAPACITY, HEIGHT, MOVE, REMOVED, Plan, Problem, Score
from geo_radar.tools.assessment.solver.program import MOST_CONFLICTS, Program, Spots, beat

_MOST_CHOICES, _MOST_TABLE_CELLS = 2_000_000, 20_000_000


@dataclass(frozen=True)
class _Choices:
    """Each puts a turbine of a ``kind`` on a ``place``, as a ``model``. ``kind_of`` is by turbine."""

    kind_of: np.ndarray
    kind: np.ndarray
    place: np.ndarray
    model: np.ndarray
    size: np.ndarray
    gains: np.ndarray

    def plan(self, problem: Problem, chosen: np.ndarray) -> Plan:
        """Of more choices than a kind has turbines, the best are built."""
        plan, chosen = problem.empty_plan(), chosen[np.lexsort(-self.gains[::-1, chosen])]
        for kind in np.unique(self.kind[chosen]):
            turbines, own = np.flatnonzero(self.kind_of == kind), chosen[self.kind[chosen] == kind]
            turbines, own = turbines[: len(own)], own[: len(turbines)]
            plan.place[turbines], plan.model[turbines] = self.place[own], self.model[own]
        return plan


def prove(
    problem: Problem, plan: Plan, score: Score, stage: int, work: float, seed: int, deadline: Deadline
) -> tuple[Plan, float]:
    """Return a plan that is no worse, and a bound on the score ``stage`` of plans that match the earlier ones.

    ``score`` is the one to beat: the plan's, or for the moves a better one. Its earlier parts must be optimal.
    """
    ideal = problem.ideal
    bound = ideal[stage] if score[:stage] == ideal[:stage] else 0.0
    if score[stage] >= bound or deadline.passed or (choices := _choices(problem, score, stage)) is None:
        return plan, bound
    if not len(choices.kind):
        return plan, score[stage]
    program = _program(problem, choices, score, stage)
    if stage == MOVE:
        answer = beat(program, score[MOVE], work, seed, deadline)
        return plan if answer.names is None else choices.plan(problem, answer.names), min(bound, answer.bound)

    # As one gain, the two scores can be sought in each piece of land on its own.
    unit = float(np.gcd.reduce(choices.gains[CAPACITY].astype(np.int64)))
    weight = 1.0 if stage == CAPACITY else 0.0 if program.all_built else 1 - score[HEIGHT]
    gain = weight * choices.gains[CAPACITY] / unit + (stage == HEIGHT) * choices.gains[HEIGHT]
    program = replace(program, gain=gain, sides=program.sides[:0], floors=program.floors[:0])
    if not (pieces := _pieces(problem, choices, program, plan)):
        return plan, bound
    total, chosen, left = 0.0, [], sum(len(piece.gain) for piece, _ in pieces)
    for piece, known in pieces:
        share = work * max(len(piece.gain) / left, 0.2)
        answer = beat(piece, gain[known].sum(), share, seed, deadline)
        total, work, left = total + answer.bound, max(work - answer.work, 0.01), left - len(piece.gain)
        chosen.append(known if answer.names is None else answer.names)
    plan = max(plan, choices.plan(problem, np.concatenate(chosen)), key=problem.score)
    return plan, min(bound, total * unit if stage == CAPACITY else total - weight * score[CAPACITY] / unit)


def _choices(problem: Problem, score: Score, stage: int) -> _Choices | None:
    """List what could be part of a plan as good as ``score``, unless that is too much."""
    fleet, alone, spare = problem.fleet, problem.alone[1], np.subtract(problem.ideal, score)
    first, kind_of = fleet.kinds(np.isfinite(fleet.reach_m) | (stage == MOVE))
    parts, count = [], 0
    for kind, turbine in enumerate(first.tolist()):
        gains = problem.gains(turbine)
        useful = gains[CAPACITY] > 0
        for model, size in enumerate(fleet.size[turbine]):
            useful[model] &= ~useful[:model][fleet.size[turbine, :model] == size].any(0)
        for level in range(stage + 1):
            if not spare[:level].any():
                useful &= gains[level] >= alone[turbine, level] - spare[level]
            if level != CAPACITY:
                useful &= gains[level] >= score[level]
        models, place = np.nonzero(useful)
        parts.append(
            (np.full(len(place), kind), place, models, fleet.size[turbine, models], gains[:, useful])
        )
        if (count := count + len(place)) > _MOST_CHOICES:
            return None
    return _Choices(kind_of, *(np.concatenate(values, axis=-1) for values in zip(*parts, strict=True)))


def _program(problem: Problem, choices: _Choices, score: Score, stage: int) -> Program:
    sizes, places = len(problem.spacing_m), problem.places
    used, spot = np.unique(choices.place * sizes + choices.size, return_inverse=True)
    spots = Spots(places.xy[used // sizes], places.pad_m[used // sizes], problem.spacing_m[used % sizes])
    supply = np.bincount(choices.kind_of, problem.alone[0] != REMOVED).astype(np.int64)
    binding = [level for level in range(stage) if score[: level + 1] != problem.ideal[: level + 1]]
    sides, floors = choices.gains[binding], np.array(score)[binding]
    all_built = stage != CAPACITY and CAPACITY not in binding
    names = np.arange(len(spot))
    return Program(spots, names, choices.kind, spot, choices.gains[stage], sides, floors, supply, all_built)


def _pieces(
    problem: Problem, choices: _Choices, program: Program, plan: Plan
) -> list[tuple[Program, np.ndarray]]:
    """Drop the spots that are never needed, and split the rest. Give each piece, smallest first, the plan's choices.

    A kind with turbines to spare is offered whole to every piece, which can only raise the bound.
    """
    spots, kinds = program.spots, len(program.supply)
    if (graph := conflicts(spots.xy, spots.pad_m, spots.spacing_m, MOST_CONFLICTS)) is None:
        return []
    heir = np.arange(len(spots.xy))
    if len(heir) * kinds <= _MOST_TABLE_CELLS:
        table = np.full((len(heir), kinds), -math.inf)
        table[program.spot, program.kind] = program.gain
        heir = heirs(graph, table)

    def find(*columns: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
        shape = [max(among.max(), wanted.max(initial=0)) + 1 for among, wanted in columns]
        among, wanted = (np.ravel_multi_index(keys, shape) for keys in zip(*columns, strict=True))
        order = np.argsort(among)
        return order[np.searchsorted(among, wanted, sorter=order)]

    kept = np.flatnonzero(plan.place != REMOVED)
    kind, size = choices.kind_of[kept], problem.fleet.size[kept, plan.model[kept]]
    known = find((choices.kind, kind), (choices.place, plan.place[kept]), (choices.size, size))
    known = find((choices.kind, kind), (program.spot, heir[program.spot[known]]))

    needed = heir == np.arange(len(heir))
    live = np.flatnonzero(needed[program.spot])
    scarce = (np.bincount(kind, minlength=kinds) == program.supply) | (program.supply == 1)
    row = np.cumsum(needed) - 1
    links = live[scarce[program.kind[live]]]
    shares = coo_array(
        (np.ones(len(links), bool), (row[program.spot[links]], program.kind[links])), (needed.sum(), kinds)
    )
    near = graph.matrix()[needed][:, needed]
    label = connected_components(block_array([[near, shares], [shares.T, None]]), directed=False)[1]
    piece_of = label[row[heir[program.spot]]]
    order = live[np.argsort(piece_of[live], kind="stable")]
    pieces = []
    for own in sorted(np.split(order, np.flatnonzero(np.diff(piece_of[order])) + 1), key=len):
        supply = program.supply * (np.bincount(program.kind[own], minlength=kinds) > 0)
        pieces.append((replace(program.take(own), supply=supply), known[piece_of[known] == piece_of[own[0]]]))
    return pieces
