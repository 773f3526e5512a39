"""Whether one aircraft can collect some prize in time, by cutting planes. It suits long routes with fixed prizes.

The program picks undirected legs and stops, for the least duration that collects the prize. Each cut says that a
set of stops is joined to the start: always if the prize cannot be had without the set, else if one of it is visited.
"""

from __future__ import annotations

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, linprog, milp
from scipy.sparse import csr_array, vstack
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from geo_radar.runtime.deadline import Deadline
from geo_radar.tools.routes.solver.orienteering.extremes import plan_through
from geo_radar.tools.routes.solver.orienteering.problem import SLACK_KM, Plan, Problem, Reach, grain
from geo_radar.tools.routes.solver.prizes import SLACK_H

MOST_STOPS = 130
_LINEAR_ROUNDS, _NODES, _MOST_S = 120, 2000, 10.0  # HiGHS cannot be cancelled
_FLOW_UNITS, _VIOLATION, _ROUNDING = 10**6, 3e-3, 1e-6
_INFEASIBLE = 2


class CuttingPlanes:
    """Columns are the pairs of stops, then the stops. A pair takes its least time and its least exposure.

    What is learnt stays true as the prize that is asked for rises.
    """

    def __init__(self, problem: Problem, reach: Reach) -> None:
        self._problem, size, usable = problem, problem.size, reach.usable(problem)
        visits_km = np.nan_to_num(problem.least(problem.exposure_km).min(0), posinf=0.0)
        hours, exposure_km = (
            np.minimum(least, least.T)
            for least in map(problem.least, (problem.hours, problem.exposure_km - visits_km[problem.heads]))
        )
        self._a, self._b = a, b = np.nonzero(np.triu(np.isfinite(hours) & usable & usable[:, None]))
        self._prizes = problem.prizes.values.max(1)
        self._time = np.append(hours[a, b], problem.dwell_h) / (problem.max_h + SLACK_H)
        self._low = np.append(np.zeros(len(a)), problem.required | ~problem.targets)
        self._open = np.append(np.ones(len(a), bool), usable)
        columns = np.arange(len(self._time))
        entries = np.append(np.ones(2 * len(a)), -1.0 - problem.targets)
        self._degrees = csr_array((entries, (np.r_[a, b, :size], np.append(columns[: len(a)], columns))))
        exposure = np.append(exposure_km[a, b], visits_km) / (problem.max_km + 1e3 * SLACK_KM)
        self._rows, self._most = [csr_array(exposure[None])], [1 + _ROUNDING]

    def reach_for(self, prize: float, integer_rounds: int, deadline: Deadline) -> tuple[bool, Plan | None]:
        """Return whether the prize is proven out of reach; and if not, perhaps a plan that collects it."""
        # In whole numbers if it can be, from which HiGHS derives cuts of its own.
        unit = grain(self._problem.prizes)
        prizes, least = (
            ((self._prizes / unit).round(), np.ceil(prize / unit)) if unit else (self._prizes / prize, 1.0)
        )
        self._rows.append(csr_array(np.append(np.zeros(len(self._a)), -prizes)[None]))
        self._most.append(-least)
        for integer, rounds in ((False, _LINEAR_ROUNDS), (True, integer_rounds)):
            for _ in range(rounds):
                if deadline.passed:
                    return False, None
                impossible, values = self._solved(integer, deadline)
                if values is None:
                    return impossible, None
                if not self._cut_off(values, prize):
                    if integer:
                        return False, self._plan(values)
                    break
        return False, None

    def _solved(self, integer: bool, deadline: Deadline) -> tuple[bool, np.ndarray | None]:
        kept, options = np.flatnonzero(self._open), {"time_limit": min(max(deadline.left_s, 0.1), _MOST_S)}
        time, cuts, degrees = self._time[kept], vstack(self._rows).tocsc()[:, kept], self._degrees[:, kept]
        if integer:
            limits = [(cuts, -np.inf, self._most), (degrees, 0, 0), (time[None], 0, 1 + _ROUNDING)]
            found = milp(
                time,
                constraints=[LinearConstraint(*limit) for limit in limits],
                integrality=np.ones(len(kept)),
                bounds=Bounds(self._low[kept], 1),
                options=options | {"node_limit": _NODES},
            )
        else:
            bounds = np.column_stack([self._low[kept], np.ones(len(kept))])
            found = linprog(
                time, cuts, self._most, degrees, np.zeros(degrees.shape[0]), bounds, options=options
            )
        if found.x is None or (not integer and found.status):
            return found.status == _INFEASIBLE, None
        if not integer:
            if (room := 1 + _ROUNDING - found.fun) < 0:
                return True, None
            self._open[kept[(found.lower.marginals > room + _ROUNDING) & (self._low[kept] == 0)]] = False
        values = np.zeros(len(self._time))
        values[kept] = found.x
        return False, values

    def _cut_off(self, values: np.ndarray, prize: float) -> bool:
        """Add cuts that these values violate, and return whether there are any."""
        problem, a, b = self._problem, self._a, self._b
        flown, visited = values[: len(a)], values[len(a) :]
        cuts: dict[bytes, tuple[np.ndarray, float]] = {}
        for pair in np.flatnonzero(flown > np.minimum(visited[a], visited[b]) + _VIOLATION):
            row = np.zeros(len(values))
            row[[pair, len(a) + min(a[pair], b[pair], key=visited.__getitem__)]] = 1, -1
            cuts[row.tobytes()] = row, 0.0
        capacity = np.zeros((problem.size, problem.size), np.int32)
        capacity[a, b], capacity[problem.start, problem.end] = flown.clip(0) * _FLOW_UNITS, 10 * _FLOW_UNITS
        capacity += capacity.T
        graph, done = csr_array(capacity), ~problem.targets | (visited < _VIOLATION)
        for stop in np.argsort(-visited, kind="stable").tolist():
            flow = None if done[stop] else maximum_flow(graph, stop, problem.start)
            if flow is None or (crossing := flow.flow_value / _FLOW_UNITS + _VIOLATION) > 2:
                continue
            spare = capacity > flow.flow.toarray()
            smallest = _reached(spare, stop)
            for inside in (smallest, ~_reached(spare.T, problem.start)):
                needed = self._prizes[~inside].sum() < prize or problem.required[inside].any()
                if needed or crossing < 2 * visited[stop]:
                    row, most = self._joining(inside, None if needed else stop)
                    cuts[row.tobytes()], done = (row, most), done | smallest
        if cuts:
            self._rows.append(csr_array(np.array([row for row, _ in cuts.values()])))
            self._most += [most for _, most in cuts.values()]
        return bool(cuts)

    def _joining(self, inside: np.ndarray, stop: int | None) -> tuple[np.ndarray, float]:
        """Two legs cross to ``inside``, always or if ``stop`` is visited. The row counts the legs on one side."""
        side, most = (inside, 0.0) if 2 * inside.sum() < len(inside) else (~inside, -1.0)
        row = np.append(side[self._a] & side[self._b], -1.0 * side)
        if stop is None:
            return row, most - 1
        row[len(self._a) + stop] += 1
        return row, most

    def _plan(self, values: np.ndarray) -> Plan | None:
        problem, flown = self._problem, values[: len(self._a)] > 0.5
        legs = csr_array((np.ones(flown.sum()), (self._a[flown], self._b[flown])), (problem.size,) * 2)
        order = breadth_first_order(legs, problem.start, directed=False, return_predecessors=False)
        plan = plan_through(problem, order.tolist(), problem.hours)
        return plan if plan.fits(problem.max_h, problem.max_km) else None


def _reached(arcs: np.ndarray, root: int) -> np.ndarray:
    return np.isin(
        np.arange(len(arcs)), breadth_first_order(csr_array(arcs), root, return_predecessors=False)
    )
