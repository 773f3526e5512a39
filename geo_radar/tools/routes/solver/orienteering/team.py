"""Several aircraft that share the stops.

The relaxation's prices say how good each route of a better plan must be. All such routes are listed, and an
integer program packs them.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from geo_radar.tools.routes.solver.orienteering.efforts import EFFORTS
from geo_radar.tools.routes.solver.orienteering.packing import best_packing
from geo_radar.tools.routes.solver.orienteering.problem import Plan, best_of
from geo_radar.tools.routes.solver.orienteering.relaxation import Completion, walk_worth
from geo_radar.tools.routes.solver.orienteering.search import Search
from geo_radar.tools.routes.solver.orienteering.tree import ARC, CLOCK, PRIZE, UNTIL, Tree

_MOST_ROUTES = 60_000


class TeamSearch(Search):
    def close_in(self, turn: int) -> None:
        effort = EFFORTS[turn]
        if self._method != "exact":
            self._rebuild(effort)
            self._improve_each(min(turn, 1), ties=False)
        self._report()
        # One walk stands for all the aircraft, so the prices take longer to settle.
        pricing = effort._replace(rounds=4 * effort.rounds, work=2 * effort.work)
        if (completion := self._tighten(turn, pricing)) is None:
            return
        parts = effort.parts * (self._method != "heuristic")
        step = (self.bound - self._needed) / 16
        while parts > 0 and not self.closed and not self._deadline.passed:
            parts -= self._rule_out(
                completion, max(self._rounded_down(self.bound - step), self._needed), parts
            )
            step *= 1.5

    def settle_ties(self, first_turn: int, turns: int) -> bool:
        """Each aircraft takes the shortest way found through its stops. Another split may be shorter still."""
        self._improve_each(1, ties=True)
        return False

    def _improve_each(self, turn: int, *, ties: bool) -> None:
        """Plan each aircraft again, over its own stops and those that none visits."""
        problem = self._problem
        routes = self.best.routes(problem) if self.best else []
        for row, route in enumerate(routes):
            if self._deadline.passed:
                break
            taken = np.zeros(problem.size, bool)
            taken[problem.heads[[arc for other in routes if other is not route for arc in other.arcs]]] = True
            taken[problem.end] = False
            alone = problem._replace(
                aircraft=1, close_h=np.where(taken, -1.0, problem.close_h), required=problem.required & ~taken
            )
            search = Search(
                alone,
                replace(self._deadline, progress=None),
                "hybrid",
                self._gap,
                int(self._random.integers(2**31)),
                route,
            )
            if ties:
                search.settle_ties(turn, turn + 1)
            else:
                search.close_in(turn)
            routes[row] = search.best or route
        if routes:
            # An aircraft that visits nothing stays on the ground.
            self.best = Plan.together(
                problem, [route for route in routes if len(route.arcs) > 1] or routes[:1]
            )

    def _rule_out(self, completion: Completion, target: float, parts: int) -> int:
        """Find the best plan if it reaches the target, or else lower the bound below that. Return the parts used."""
        problem, prices = self._problem, completion.prices[:-1]
        worth = walk_worth(problem, completion.onward, completion.prices)
        least = worth - (completion.bound - target) - 2 * self._noise
        net = problem._replace(
            prizes=problem.prizes._replace(values=problem.prizes.values - prices[:, None]),
            required=np.zeros(problem.size, bool),
        )
        tolls = np.append(np.zeros(problem.size), completion.prices[-1])
        tree = Tree(
            net,
            self._reach,
            completion._replace(offers=completion.offers - prices, prices=tolls, bound=worth),
            parts,
        )
        # By its set of stops: the best route's net prize, its duration negated, and its arcs and waits.
        listed: dict[bytes, tuple[float, float, np.ndarray]] = {}
        while not tree.finished:
            if tree.parts >= parts or len(listed) > _MOST_ROUTES or self._deadline.passed:
                return parts
            paths, stops = tree.every_route(net, least, min(self._parts_at_once, parts - tree.parts))
            lasts = (paths[:, :, ARC] >= 0).sum(1) - 1
            ends = paths[np.arange(len(paths)), lasts]
            scores = zip(ends[:, PRIZE].round(9).tolist(), (-ends[:, CLOCK]).tolist(), strict=True)
            for path, last, key, score in zip(paths, lasts, map(bytes, stops), scores, strict=True):
                if key not in listed or score > listed[key][:2]:
                    listed[key] = (*score, path[: last + 1, [ARC, UNTIL]])
        routes = [route for *_, route in listed.values()]
        visits = [problem.heads[route[:-1, 0].astype(int)] for route in routes]
        prizes = np.array(
            [
                net_prize + prices[own].sum()
                for (net_prize, *_), own in zip(listed.values(), visits, strict=True)
            ]
        )
        rows, bound = best_packing(problem, visits, prizes, target - self._noise, self._deadline)
        if len(rows):
            arcs, until_h = np.concatenate([routes[row] for row in rows]).T
            self.best = best_of(self.best, Plan.of(problem, arcs.astype(np.int64), until_h))
        self._lower_bound(max(bound, target - 2 * self._noise) if target > 0 else bound)
        self._report()
        return parts if bound == math.inf else tree.parts + 10 * len(routes) + 1
