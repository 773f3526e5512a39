"""A packing program, bounded by Lagrangian relaxation and solved by OR-Tools' CP-SAT."""

from __future__ import annotations

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array, vstack

from geo_radar.runtime.deadline import Deadline
from geo_radar.runtime.jit import kernel
from geo_radar.tools.assessment.solver.conflicts import cliques, conflicts
from geo_radar.tools.assessment.solver.root_cuts import refuting

MOST_CONFLICTS = 12_000_000
_FEW_CHOICES, _MOST_CHOICES, _MOST_MEMBERS = 200, 20_000, 1_000_000
_MOST_ITERATIONS, _STEPS_PER_WORK = 1500, 4e8
_MEMBERS_PER_WORK, _MOST_GAIN = 10_000, 100


@dataclass(frozen=True)
class Spots:
    """Places, each for one size of turbine."""

    xy: np.ndarray
    pad_m: np.ndarray
    spacing_m: np.ndarray

    def take(self, rows: np.ndarray) -> Spots:
        return Spots(self.xy[rows], self.pad_m[rows], self.spacing_m[rows])


@dataclass(frozen=True)
class Program:
    """Take the choices of the highest total ``gain``, whose spots do not conflict. They are sorted by ``kind``.

    At most ``supply`` are of each kind, or with ``all_built`` exactly so many. The chosen columns of ``sides``
    add up to at least ``floors``. All figures are whole numbers. ``names`` are the caller's, for the choices.
    """

    spots: Spots
    names: np.ndarray
    kind: np.ndarray
    spot: np.ndarray
    gain: np.ndarray
    sides: np.ndarray
    floors: np.ndarray
    supply: np.ndarray
    all_built: bool

    def take(self, choices: np.ndarray) -> Program:
        used, spot = np.unique(self.spot[choices], return_inverse=True)
        own = {name: getattr(self, name)[..., choices] for name in ("names", "kind", "gain", "sides")}
        return replace(self, spots=self.spots.take(used), spot=spot, **own)

    def cliques(self) -> csr_array | None:
        graph = conflicts(self.spots.xy, self.spots.pad_m, self.spots.spacing_m, MOST_CONFLICTS)
        return graph and cliques(graph, self.spots.xy)

    @property
    def kind_starts(self) -> np.ndarray:
        return np.searchsorted(self.kind, np.arange(len(self.supply) + 1))


@dataclass(frozen=True)
class Answer:
    """``names`` is None if nothing better was found. ``work`` is what was spent, in about seconds."""

    names: np.ndarray | None
    bound: float
    work: float = 0.0


def beat(program: Program, known: float, work: float, seed: int, deadline: Deadline) -> Answer:
    """Seek a total above ``known``. The bound is ``known`` if there is none.

    ``work`` is counted in steps and not by the clock, so that any machine gives the same answer.
    """
    bound, spent = math.inf, 0.0
    if len(program.gain) > _FEW_CHOICES:
        if (sets := program.cliques()) is None:
            return Answer(None, bound)
        bound, hopeful, spent = _relaxed(program, sets, known, work / 2, deadline)
        if bound <= known:
            return Answer(None, known, spent)
        program = program.take(hopeful)
    sets = program.cliques() if len(program.gain) <= _MOST_CHOICES and not deadline.passed else None
    if sets is None or sets.nnz > _MOST_MEMBERS or work <= spent:
        return Answer(None, bound, spent)
    with _second_opinion(program, sets, known, work - spent, deadline) as refuted:
        answer = _solved(program, sets, known, work - spent, seed, deadline)
        if answer.names is None and answer.bound > known and refuted():
            answer = replace(answer, bound=known)
    return Answer(answer.names, max(min(bound, answer.bound), known), spent + answer.work)


def _second_opinion(
    program: Program, sets: csr_array, known: float, work: float, deadline: Deadline
) -> AbstractContextManager[Callable[[], bool]]:
    """Only for small programs of small gains, which SCIP's tolerances cannot blur."""
    count = len(program.gain)
    small = count > _FEW_CHOICES and sets.nnz * count / len(program.spots.xy) < work * _MEMBERS_PER_WORK
    if not small or len(program.floors) or program.all_built or abs(program.gain).max() > _MOST_GAIN:
        return nullcontext(lambda: False)
    kinds = csr_array((np.ones(count), (program.kind, np.arange(count))), (len(program.supply), count))
    rows, limits = (
        vstack([sets[:, program.spot], kinds], "csr"),
        np.append(np.ones(sets.shape[0]), program.supply),
    )
    return refuting(rows, limits, program.gain.astype(float), known + 1, deadline)


def _relaxed(
    program: Program, sets: csr_array, known: float, work: float, deadline: Deadline
) -> tuple[float, np.ndarray, float]:
    """Return a bound, the choices that could be part of a total above ``known``, and the work spent.

    Cliques and side rows get prices, by the volume algorithm: steps along an average of the subgradients.
    Any prices give a valid bound.
    """
    scale = np.maximum(abs(program.sides).max(1, initial=0), 1)
    sides, limits = program.sides / scale[:, None], np.append(np.ones(sets.shape[0]), -program.floors / scale)
    by_spot, starts, count = sets.T.tocsr(), program.kind_starts, sets.shape[0]
    prices, drift = np.zeros((2, len(limits)))
    bound, pace, failures, spent = math.inf, 0.1, 0, 0.0
    trial, hopeful = prices, np.arange(len(program.gain))
    gain, spot = program.gain, program.spot
    # While the supply sets the bound, no small price lowers it. So the first prices are found without it.
    ample = np.where((program.supply > 1) & (not program.all_built), len(gain), program.supply)
    for iteration in range(_MOST_ITERATIONS):
        reduced = gain - (by_spot @ trial[:count])[spot]
        for price, side in zip(trial[count:], sides, strict=True):
            reduced += price * side
        picked, cutoff = _pick(
            reduced, starts, ample if iteration < 150 else program.supply, program.all_built
        )
        value = reduced[picked].sum() + (trial * limits).sum()
        excess = np.append(by_spot[spot[picked]].sum(0), -sides[:, picked].sum(1)) - limits
        if value < bound:
            pace = min(pace * (1.1 if (excess * drift).sum() > 0 else 1), 2.0)
            bound, prices, failures = value, trial, 0
            if iteration % 8 == 0 or iteration > 300:
                alive = value + reduced - np.repeat(cutoff, np.diff(starts)) >= known + 0.5
                if alive.mean() < 0.9:
                    hopeful, gain, spot, sides = hopeful[alive], gain[alive], spot[alive], sides[:, alive]
                    starts = np.append(0, np.cumsum(alive))[starts]
        elif (failures := failures + 1) % 20 == 0:
            pace *= 0.66
        drift += (excess - drift) * max(1 / (1 + iteration / 3), 0.02)
        step = np.where((prices > 0) | (drift > 0), drift, 0.0)
        spent += (sets.nnz / 2 + 4 * len(gain) + 8 * len(limits) + 1e5) / _STEPS_PER_WORK
        if bound < known + 0.5 or pace < 1e-4 or not step.any() or spent > work or deadline.passed:
            break
        trial = np.maximum(prices + pace * (bound - known) / (step * step).sum() * step, 0.0)
    return math.floor(bound + 1e-6 + 1e-12 * abs(bound)), hopeful, spent


@kernel
def _pick(
    reduced: np.ndarray, starts: np.ndarray, supply: np.ndarray, all_built: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Return each kind's best choices, and the gain that another would displace."""
    picked, cutoff, count = np.empty(len(reduced), np.int64), np.zeros(len(supply)), 0
    for kind in range(len(supply)):
        own = reduced[starts[kind] : starts[kind + 1]]
        useful = np.flatnonzero(own > (-np.inf if all_built else 0.0)) if supply[kind] > 1 else np.arange(0)
        if supply[kind] == 1 and len(own) and (all_built or own.max() > 0):
            useful = np.full(1, own.argmax())
        if len(useful) > supply[kind]:
            useful = useful[np.argsort(-own[useful])[: supply[kind]]]
        if 0 < supply[kind] == len(useful):
            cutoff[kind] = own[useful].min()
        elif all_built and len(useful):
            cutoff[kind] = own.min()
        for choice in useful:
            picked[count] = starts[kind] + choice
            count += 1
    return picked[:count], cutoff


def _solved(
    program: Program, sets: csr_array, known: float, work: float, seed: int, deadline: Deadline
) -> Answer:
    from ortools.sat.python import cp_model

    model, total = cp_model.CpModel(), cp_model.LinearExpr.weighted_sum
    taken = [model.new_bool_var("") for _ in program.gain]
    by_spot: list[list[cp_model.IntVar]] = [[] for _ in program.spots.xy]
    for choice, spot in zip(taken, program.spot.tolist(), strict=True):
        by_spot[spot].append(choice)
    used = [own[0] if len(own) == 1 else model.new_bool_var("") for own in by_spot]
    for own, spot_used in zip(by_spot, used, strict=True):
        if len(own) > 1:
            model.add_exactly_one([*own, ~spot_used])
    for members in np.split(sets.indices, sets.indptr[1:-1]):
        model.add_at_most_one([used[spot] for spot in members.tolist()])
    starts = program.kind_starts.tolist()
    for kind, supply in enumerate(program.supply.tolist()):
        built = cp_model.LinearExpr.sum(taken[starts[kind] : starts[kind + 1]])
        model.add_linear_constraint(built, supply * program.all_built, supply)
    for row, floor in zip([*program.sides, program.gain], [*program.floors, known + 1], strict=True):
        model.add(total(taken, row.astype(np.int64).tolist()) >= int(floor))
    model.maximize(total(taken, program.gain.astype(np.int64).tolist()))

    solver, bounds = cp_model.CpSolver(), [math.inf]
    solver.best_bound_callback = bounds.append
    settings = solver.parameters
    settings.num_workers, settings.linearization_level, settings.random_seed = 1, 2, seed
    settings.max_deterministic_time, settings.catch_sigint_signal = work, False
    settings.cp_model_presolve, settings.cp_model_probing_level, settings.symmetry_level = False, 0, 0
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(solver.solve, model)
        try:
            while not wait([running], 0.1).done:
                deadline.report(0.0)
                if deadline.passed:
                    solver.stop_search()
        except BaseException:  # such as Ctrl-C; the pool would wait for the solver
            solver.stop_search()
            raise
    status, spent = running.result(), solver.response_proto.deterministic_time
    if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        chosen = [solver.boolean_value(choice) for choice in taken]
        return Answer(program.names[chosen], round(solver.best_objective_bound), spent)
    return Answer(
        None, known if status == cp_model.INFEASIBLE else float(np.floor(min(bounds) + 1e-6)), spent
    )
