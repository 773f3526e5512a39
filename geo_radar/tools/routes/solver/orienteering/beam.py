"""Beam search: the most promising parts of routes, by the relaxation, grow one stop at a time. It proves nothing."""

from __future__ import annotations

import numpy as np

from geo_radar.runtime.deadline import Deadline
from geo_radar.runtime.jit import kernel
from geo_radar.tools.routes.solver.orienteering.problem import Plan, Problem, Reach, best_of, rival_of
from geo_radar.tools.routes.solver.orienteering.relaxation import Completion
from geo_radar.tools.routes.solver.orienteering.tree import (
    ARC,
    BOUND,
    CLOCK,
    COLUMNS,
    PRIZE,
    UNTIL,
    State,
    branch,
    new_state,
)

_CHILDREN = 10  # of one part
_TIME_CLASSES = 60  # of parts with the same stops, the best in each such share of the duration limit is kept


def beam(
    problem: Problem,
    reach: Reach,
    completion: Completion,
    target: float,
    best: Plan | None,
    width: int,
    deadline: Deadline,
) -> Plan | None:
    """Return the best plan known after a search among the parts that may reach ``target``."""
    state = new_state(problem, 1, 0.0)
    codes = np.random.default_rng(0).integers(2**62, size=(2, problem.size))
    parts, visited, keys = np.zeros((1, COLUMNS)), state.visited[None].copy(), np.zeros(1, np.int64)
    layers: list[tuple[np.ndarray, np.ndarray]] = []
    heads = np.array([problem.start])
    while len(parts) and not deadline.passed:
        children, parents = (
            np.empty((len(parts) * _CHILDREN, COLUMNS)),
            np.empty(len(parts) * _CHILDREN, np.int64),
        )
        count = _grow(
            problem,
            reach,
            completion,
            state,
            target,
            rival_of(best),
            parts,
            heads,
            visited,
            children,
            parents,
        )
        children, parents = children[:count], parents[:count]
        heads = problem.heads[children[:, ARC].astype(np.int64)]
        if (ended := np.flatnonzero(heads == problem.end)).size:
            row = ended[np.lexsort((children[ended, CLOCK], -children[ended, PRIZE]))[0]]
            best = best_of(best, _traced(problem, [*layers, (children[:, [ARC, UNTIL]], parents)], row))
        keys = keys[parents] ^ codes[0, heads]
        classes = (children[:, CLOCK] / completion.bucket_h * _TIME_CLASSES / len(completion.offers)).astype(
            np.int64
        )
        order = np.argsort(-children[:, BOUND], kind="stable")[ended.size :][: 4 * width]
        firsts = np.unique((keys ^ codes[1, heads] ^ classes)[order], return_index=True)[1]
        kept = order[np.sort(firsts)[:width]]
        parts, heads, keys, visited = children[kept], heads[kept], keys[kept], visited[parents[kept]]
        visited[np.arange(len(kept)), heads >> 6] |= 1 << (heads & 63)
        layers.append((parts[:, [ARC, UNTIL]], parents[kept]))
    return best


def _traced(problem: Problem, layers: list[tuple[np.ndarray, np.ndarray]], row: int) -> Plan:
    steps = []
    for choices, parents in reversed(layers):
        steps.append(choices[row])
        row = parents[row]
    arcs, until_h = np.array(steps[::-1]).T
    return Plan.of(problem, arcs.astype(np.int64), until_h)


@kernel
def _grow(
    problem: Problem,
    reach: Reach,
    completion: Completion,
    state: State,
    target: float,
    rival: np.ndarray,
    parts: np.ndarray,
    tails: np.ndarray,
    visited: np.ndarray,
    children: np.ndarray,
    parents: np.ndarray,
) -> int:
    count = 0
    for part in range(len(parts)):
        for column in range(COLUMNS):
            state.path[0, column] = parts[part, column]
        for word in range(visited.shape[1]):
            state.visited[word] = visited[part, word]
        state.counts[0] = 0
        branch(problem, reach, completion, state, tails[part], target, rival)
        for row in range(max(state.counts[0] - _CHILDREN, 0), state.counts[0]):
            for column in range(COLUMNS):
                children[count, column] = state.open[row, column]
            parents[count], count = part, count + 1
    return count
