"""One best tour within limits, by CP-SAT: the model of the thesis's equations 4.1 to 4.10, after arc reduction."""

import math
from concurrent.futures import ThreadPoolExecutor, wait
from itertools import combinations, pairwise

import numpy as np

from geo_radar.pareto.interactive import Limits
from geo_radar.runtime.deadline import Deadline
from geo_radar.tools.routes.solver.legs import LegTable, Route
from geo_radar.tools.routes.solver.tours.trees import least_besides

MAX_WAYS = 20_000  # after arc reduction
_MOST_DIGITS = 7


class Unfinished(Exception):
    """The model was too large, or time ran out. ``route`` is the best that it had, if any."""

    def __init__(self, route: Route | None = None) -> None:
        self.route = route


class Circuit:
    """``stops`` are the waypoints from start to end; ``weights`` those whose bounds reduce the arcs."""

    def __init__(self, table: LegTable, stops: list[int], weights: list[float], seed: int) -> None:
        self._table, self._stops, self._seed = table, stops, seed
        pairs = [(a, b) for a, b in combinations(range(len(stops)), 2) if (a, b) != (0, len(stops) - 1)]
        fronts = [table.between(stops[a], stops[b]) for a, b in pairs]
        self._ends = np.repeat(pairs, [len(front) for front in fronts], axis=0)
        self._rows = np.concatenate([np.arange(len(front)) for front in fronts])
        self._costs = np.concatenate(fronts)
        self._weights, self._bounds = weights, dict[float, tuple[float, np.ndarray]]()
        # The solver counts in whole numbers: in the table's own last decimal, if it has one.
        scales = 10.0 ** np.arange(_MOST_DIGITS + 1)
        self._scale = next(
            (s for s in scales if abs(self._costs * s - (self._costs * s).round()).max() < 1e-5), scales[-1]
        )
        self._units = self._in_units(self._costs)

    def _in_units(self, costs: np.ndarray) -> np.ndarray:
        return np.ceil(costs * self._scale - 1e-5).astype(np.int64)

    def best(self, weight: float, limits: Limits, known: Route | None, deadline: Deadline) -> Route | None:
        """Return a route within the limits that is at least as good as the known one, if there is any."""
        ceilings = {1.0: limits[0], 0.0: limits[1]}
        if known:
            ceilings[weight] = min(ceilings.get(weight, math.inf), float(known.costs @ (weight, 1 - weight)))
        box = np.array([ceilings[1.0], ceilings[0.0]])
        if np.isfinite(box).all():
            ceilings = {other: float(box @ (other, 1 - other)) for other in self._weights} | ceilings
        usable = np.ones(len(self._costs), bool)
        for other, ceiling in ceilings.items():
            if deadline.passed:
                raise Unfinished
            if ceiling < math.inf:
                least, through = self._bound(other)
                if known and other == weight and least >= ceiling - 1e-12 * abs(ceiling):
                    return known
                usable &= through <= ceiling + 1e-11 * abs(ceiling) + 1e-10
        if usable.sum() > MAX_WAYS:
            raise Unfinished
        if len(np.unique(self._ends[usable])) < len(self._stops):
            return known
        return self._solve(np.flatnonzero(usable), weight, limits, known, deadline) or known

    def _bound(self, weight: float) -> tuple[float, np.ndarray]:
        if weight not in self._bounds:
            least, besides = least_besides(self._table.cheapest(weight)[np.ix_(self._stops, self._stops)])
            self._bounds[weight] = least, besides[*self._ends.T] + self._costs @ (weight, 1 - weight)
        return self._bounds[weight]

    def _most_units(self, limits: Limits, known: Route | None) -> np.ndarray:
        """Legs are rounded up, which must not shut out the routes that tie with a known one on its limit."""
        most = np.floor(np.multiply(limits, self._scale) + 1e-9)
        if known is None:
            return most
        legs = zip(pairwise(known.order), known.choices, strict=True)
        return np.maximum(most, sum(self._in_units(self._table.between(*ends)[row]) for ends, row in legs))

    def _solve(
        self, ways: np.ndarray, weight: float, limits: Limits, known: Route | None, deadline: Deadline
    ) -> Route | None:
        from ortools.sat.python import cp_model

        model, last = cp_model.CpModel(), len(self._stops) - 1
        taken = [model.new_bool_var("") for _ in ways]
        by_pair: dict[tuple[int, int], list[int]] = {}
        for at, (a, b) in enumerate(self._ends[ways].tolist()):
            by_pair.setdefault((a, b), []).append(at)
        arcs: dict[tuple[int, int], cp_model.IntVar] = {}
        for (a, b), own in by_pair.items():
            both = {arc: model.new_bool_var("") for arc in ((a, b), (b, a)) if arc[0] != last and arc[1] != 0}
            model.add(sum(taken[at] for at in own) == sum(both.values()))
            arcs |= both
        model.add_circuit([(last, 0, True), *((a, b, flown) for (a, b), flown in arcs.items())])
        for units, most in zip(self._units[ways].T, self._most_units(limits, known), strict=True):
            if most < math.inf:
                model.add(cp_model.LinearExpr.weighted_sum(taken, units.tolist()) <= int(most))
        # Between the two pure objectives, the weights need further decimals.
        fine = 1 if weight in (0, 1) else max(1, min(10**9, 2**50 // max(int(self._units[ways].sum()), 1)))
        weighted = (self._units[ways] @ (weight, 1 - weight) * fine).round().astype(np.int64)
        model.minimize(cp_model.LinearExpr.weighted_sum(taken, weighted.tolist()))
        if known:
            places = {stop: at for at, stop in reversed(list(enumerate(self._stops)))}
            flown = set(pairwise([*(places[stop] for stop in known.order[:-1]), last]))
            for arc, literal in arcs.items():
                model.add_hint(literal, arc in flown)

        solver = cp_model.CpSolver()
        settings = solver.parameters
        settings.num_workers, settings.linearization_level, settings.random_seed = 1, 2, self._seed
        settings.catch_sigint_signal = False
        # In OR-Tools 9.15 this step of presolve can lose the optimum: github.com/google/or-tools/issues/5293.
        settings.presolve_inclusion_work_limit = 0
        with ThreadPoolExecutor(1) as pool:
            running = pool.submit(solver.solve, model)
            try:
                while not wait([running], 0.1).done:
                    if deadline.passed:
                        solver.stop_search()
            except BaseException:  # such as Ctrl-C; the pool waits for the solver, which has no time limit
                solver.stop_search()
                raise
        status, route = running.result(), None
        if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            following = {a: b for (a, b), literal in arcs.items() if solver.value(literal)}
            order = [0]
            while order[-1] != last:
                order.append(following[order[-1]])
            rows = {
                tuple(self._ends[way]): int(self._rows[way])
                for way, literal in zip(ways, taken, strict=True)
                if solver.value(literal)
            }
            choices = tuple(rows[min(pair), max(pair)] for pair in pairwise(order))
            route = self._table.route(tuple(self._stops[stop] for stop in order), choices)
        if status not in (cp_model.OPTIMAL, cp_model.INFEASIBLE):
            raise Unfinished(route)
        return route
