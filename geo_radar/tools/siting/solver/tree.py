"""Branch and cut over the radars. The farms are chosen exactly once a branch has settled its radars."""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from geo_radar.runtime.progress import Progress
from geo_radar.runtime.workers import Workers
from geo_radar.tools.siting.solver.incumbent import FIRST_EFFORT, Incumbent
from geo_radar.tools.siting.solver.problem import Flags, Problem
from geo_radar.tools.siting.solver.relaxation import Branch, Relaxation
from geo_radar.tools.siting.solver.rules import Rows, total

WHOLE = 1e-6
ROUNDS_PER_BRANCH = 12
ROOT_ROUNDS = 10
BATCH = 4  # branches tightened side by side; fixed, so that the plan does not depend on the workers


@dataclass(frozen=True)
class _Node:
    branch: Branch
    split: tuple[int, int, float] | None = None  # the radar, its new value, and how far that moved it
    farm_effort: int = 0  # if set, the radars are settled, and the farm search gets this effort


class Tree:
    def __init__(self, incumbent: Incumbent, relaxation: Relaxation) -> None:
        self.best, self.relaxation = incumbent, relaxation
        self.problem, self.clock = incumbent.problem, incumbent.clock
        self.visited = 0
        self._open: list[tuple[float, int, _Node]] = []
        self._order = itertools.count()
        self._price_groups = _price_groups(self.problem)
        self._farms_dodge = (
            False  # whether fractions of farms escape their losses while few radars are settled
        )
        self._aside = -np.inf  # the highest bound of what has been closed
        self._drops = np.zeros((2, self.problem.site_count))
        self._splits = np.zeros((2, self.problem.site_count))

    @property
    def bound(self) -> float:
        return max(self.best.quality, self._aside, -self._open[0][0] if self._open else -np.inf)

    @property
    def is_open(self) -> bool:
        """Whether a branch is left that could hold a plan worth finding."""
        return bool(self._open) and -self._open[0][0] > self.best.enough

    def search(self, steps: int, workers: Workers, on_step: Callable[[], object]) -> None:
        """Search on for some steps of a few branches each, unless all are closed or the clock expires."""
        dive: list[_Node] = []
        for _ in range(steps):
            if self.clock.expired or not (nodes := dive or self._most_promising()):
                break
            relaxed = workers.map(self._relaxed, nodes, Progress())
            children = [
                child
                for node, outcome in zip(nodes, relaxed, strict=True)
                for child in self._visit(node, *outcome)
            ]
            # Until there is a plan, dive for one.
            dive = children[: int(self.best.plan is None)]
            for child in children[len(dive) :]:
                self._push(child)
            if not dive:
                on_step()
        for node in dive:
            self._push(node)

    def _most_promising(self) -> list[_Node]:
        nodes: list[_Node] = []
        while self.is_open and len(nodes) < BATCH:
            nodes.append(heapq.heappop(self._open)[2])
        return nodes

    def cut_root(self, start: Flags, on_step: Callable[[], object]) -> None:
        """Cut in stages, since a better plan in between fixes more radars and makes the rest cheaper."""
        self._push(_Node(self.relaxation.root(start)))
        while self.best.enough < np.inf and not self.clock.expired:
            root = heapq.heappop(self._open)[2].branch
            # However wide the gap asked for, the root is worth solving well: it leads to the best plans.
            enough = self.best.enough
            if np.isinf(self.best.target):
                enough = min(enough, self.best.quality + 1e-4)
            tighter, aside = self.relaxation.tighten(root, enough, ROOT_ROUNDS)
            self._aside = max(self._aside, aside)
            self._push(_Node(tighter))
            on_step()
            if tighter.bound > max(enough, self.best.quality + 1e-4):
                self.best.improve_near(tighter.x)
                on_step()
            left = tighter.bound - max(self.best.quality, 0.0)
            if left <= 1e-4 or tighter.bound <= enough or root.bound - tighter.bound < 0.2 * left:
                break
        if self.best.needs_annealing and self.is_open and not self.clock.expired:
            self._charge_farms_at_root()
            on_step()

    def _charge_farms_at_root(self) -> None:
        """Let the farms into the program if that lowers the bound. Where it does not, it only slows each branch."""
        root = heapq.heappop(self._open)[2].branch
        charged, aside = self.relaxation.tighten(
            replace(root, with_farms=True), self.best.enough, ROOT_ROUNDS
        )
        self._farms_dodge = root.bound - charged.bound < 0.05 * self.best.farm_loss
        if not self._farms_dodge:
            root, self._aside = charged, max(self._aside, aside)
        self._push(_Node(root))

    def _push(self, node: _Node) -> None:
        heapq.heappush(self._open, (-node.branch.bound, -next(self._order), node))

    def _relaxed(self, node: _Node) -> tuple[Branch, float]:
        """Return the node's branch, tightened, and a bound on what that set aside. Changes nothing."""
        if node.farm_effort:
            return node.branch, -np.inf
        enough, tighten = self.best.enough, self.relaxation.tighten
        branch, aside = tighten(node.branch, enough, ROUNDS_PER_BRANCH)
        if (
            not branch.with_farms
            and branch.bound > enough
            and branch.bound - enough <= 3 * self.best.farm_loss
            and not (self._farms_dodge and _settled_share(branch, self.problem.is_radar) < 0.6)
        ):
            branch, more = tighten(replace(branch, with_farms=True), enough, ROUNDS_PER_BRANCH)
            aside = max(aside, more)
        return branch, aside

    def _closes(self, bound: float) -> bool:
        if bound > self.best.enough:
            return False
        self._aside = max(self._aside, bound)
        return True

    def _visit(self, node: _Node, branch: Branch, aside: float) -> list[_Node]:
        """Return the parts of a tightened branch that are still to be searched."""
        if node.farm_effort:
            return self._choose_farms(node)
        self.visited += 1
        self._aside = max(self._aside, aside)
        if node.split and np.isfinite(branch.bound):
            radar, side, distance = node.split
            self._drops[side, radar] += (node.branch.bound - branch.bound) / distance
            self._splits[side, radar] += 1
        if self._closes(branch.bound):
            return []
        doubt = np.minimum(branch.x, 1 - branch.x) * (self.problem.is_radar & branch.upper & ~branch.lower)
        if self.clock.expired:
            return [_Node(branch)]
        if doubt.max() <= WHOLE:
            return self._leave_behind(branch)
        if self.visited & (self.visited - 1) == 0 or self.visited % 100 == 0:
            self.best.improve_near(branch.x)
        for group in self._price_groups:
            if 0.02 < (count := float(branch.x @ group)) % 1 < 0.98 and (doubt[group] > WHOLE).sum() > 1:
                sides = (-np.inf, count // 1), (count // 1 + 1, np.inf)
                return [_Node(_counting(branch, group, *side)) for side in sides]
        radar = self._most_telling(branch, doubt > WHOLE)
        return [
            _Node(_with(branch, radar, side), (radar, side, abs(side - branch.x[radar]))) for side in (1, 0)
        ]

    def _most_telling(self, branch: Branch, fractional: Flags) -> int:
        """Return the radar that, going by earlier splits, lowers the bound most on both sides."""
        usual = (self._drops.sum(axis=1) + 1e-9) / (self._splits.sum(axis=1) + 1)
        down, up = (self._drops + usual[:, None]) / (self._splits + 1)
        return int(np.where(fractional, down * branch.x * up * (1 - branch.x), -1).argmax())

    def _leave_behind(self, branch: Branch) -> list[_Node]:
        """Split a branch whose best radars are whole into those very radars, and every other choice."""
        radars = self.problem.is_radar & branch.upper & (branch.lower | (branch.x > 0.5))
        if self._closes(branch.bound) or self._closes_after_offer(branch, radars):
            return []
        children = []
        for radar in np.flatnonzero(radars & ~branch.lower).tolist():
            children.append(_Node(_with(branch, radar, 0)))
            branch = _with(branch, radar, 1)
        others = self.problem.is_radar & branch.upper & ~radars
        if others.any():
            children.append(_Node(_counting(branch, others, 1, np.inf)))
        return self._choose_farms(_Node(branch, farm_effort=FIRST_EFFORT)) + children

    def _closes_after_offer(self, branch: Branch, radars: Flags) -> bool:
        self.best.offer(radars | (~self.problem.is_radar & (branch.x > 0.5)))
        if branch.bound > self.best.enough:
            self.best.complete(radars)
        return self._closes(branch.bound)

    def _choose_farms(self, node: _Node) -> list[_Node]:
        """Search the farms, with five times the effort whenever that proves too little."""
        _, proven = self.best.complete(node.branch.lower, node.farm_effort)
        bound = min(node.branch.bound, proven)
        if self._closes(bound):
            return []
        if node.farm_effort > 10**6:  # only the solver's tolerance is left
            self._aside = max(self._aside, bound)
            return []
        return [_Node(replace(node.branch, bound=bound), farm_effort=5 * node.farm_effort)]


def _settled_share(branch: Branch, is_radar: Flags) -> float:
    return float(branch.lower[is_radar].sum() / max(branch.x[is_radar].sum(), 1.0))


def _price_groups(problem: Problem) -> list[Flags]:
    """Under a budget, return the radars above each of its widest steps in price, and then all of them.

    How many of those to buy is a far better split than any one site, for which a neighbour stands in.
    """
    groups = []
    for rule in problem.rules:
        price = rule.rows.matrix[[0]].toarray()[0] * problem.is_radar if len(rule.rows) == 1 else np.zeros(1)
        if (price[price > 0] != 1).any():
            levels = np.unique(price[price > 0])
            steps = np.sort(np.argsort(-np.diff(levels), kind="stable")[:2])[::-1]
            groups += [price > level for level in (*levels[steps], 0)]
    return groups


def _counting(branch: Branch, group: Flags, least: float, most: float) -> Branch:
    """Return the part of a branch that builds from ``least`` to ``most`` sites of a group."""
    row, width = total("", group, least, most).rows, branch.rows.matrix.shape[1]
    return replace(
        branch, rows=Rows.stacked([branch.rows, row], width), limits=Rows.stacked([branch.limits, row], width)
    )


def _with(branch: Branch, radar: int, value: int) -> Branch:
    lower, upper = branch.lower.copy(), branch.upper.copy()
    lower[radar] = upper[radar] = value
    return replace(branch, lower=lower, upper=upper)
