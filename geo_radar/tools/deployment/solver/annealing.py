"""Local refinement: annealed chains of layouts, in teams that each weigh the two scores differently.

A swarm moves every node at once, which seldom improves a good layout. A chain moves one or two.
"""

import numpy as np

from geo_radar.tools.deployment.solver.problem import Problem

_TEAMS = 10
_LEAST_WEIGHT = 0.06
# Each of these falls from its first value to its second.
_TEMPERATURE = 0.05, 0.003  # of the front's span
_SHORTEST_STEP, _LONGEST_STEP = (0.03, 0.005), (0.15, 0.03)  # of the land's span
_JUMP_CHANCE, _RUGGED_JUMP_CHANCE, _SWAP_CHANCE = 0.05, 0.4, 0.05
_FURTHER_NODES = 1.2  # how many, on average, are drawn to move beside the first
_REBOUND = -0.7
_NOTICEABLE = 1e-4
_STEPS_PER_SELECTION = 12
_MINGLE_FROM = 0.55  # share of the run; before it, teams keep to their own basins


def nudged(
    layouts: np.ndarray, steps: tuple[float, float], problem: Problem, random: np.random.Generator
) -> np.ndarray:
    """Move a few nodes of each layout, by a length between two shares of the land's span. They may leave the land."""
    count, nodes = layouts.shape[:2]
    moving = random.random((count, nodes)) < (0 if problem.rugged else min(_FURTHER_NODES / nodes, 0.5))
    moving[np.arange(count), random.integers(nodes, size=count)] = True
    length = problem.land.span * steps[0] * (steps[1] / steps[0]) ** random.random((count, 1))
    return layouts + random.normal(size=layouts.shape) * (moving * length)[..., None]


class Chains:
    """Call ``propose`` and ``judge`` in turn, with the fraction of the run that is over."""

    def __init__(self, layouts: np.ndarray, problem: Problem, random: np.random.Generator) -> None:
        count = len(layouts)
        self.layouts, self._problem, self._random = layouts, problem, random
        self._teams = np.array_split(np.arange(count), min(_TEAMS, count))
        # Several teams work at each end of the front, where a poor basin costs most.
        weights = 0.5 - (0.5 - _LEAST_WEIGHT) * np.cos(np.linspace(0, np.pi, len(self._teams)))
        weight = np.repeat(weights, [len(team) for team in self._teams])
        self._shares = self._weights = np.column_stack([1 - weight, weight])
        self._scores = np.full((count, 2), -1e9)  # so that the first proposals are taken
        self._last_move = np.zeros_like(layouts)
        self._repeat = np.zeros(count)  # the multiple of its last move that a chain tries next, if any
        self._steps = 0

    def propose(self, fraction: float) -> np.ndarray:
        random, (count, nodes) = self._random, self.layouts.shape[:2]
        rugged = self._problem.rugged
        steps = _cooled(_SHORTEST_STEP, fraction), _cooled(_LONGEST_STEP, fraction)
        layouts = nudged(self.layouts, steps, self._problem, random)
        draw, (one, other) = random.random(count), random.integers(nodes, size=(2, count))
        jump_chance = _RUGGED_JUMP_CHANCE if rugged else _JUMP_CHANCE * (1 - fraction)
        if len(rows := np.flatnonzero(draw < jump_chance)):
            layouts[rows] = self.layouts[rows]
            layouts[rows, one[rows]] = self._problem.sample(len(rows), random)
        if self._problem.nodes_differ:
            rows = np.flatnonzero(draw > 1 - _SWAP_CHANCE)
            layouts[rows] = self.layouts[rows]
            layouts[rows, one[rows]] = self.layouts[rows, other[rows]]
            layouts[rows, other[rows]] = self.layouts[rows, one[rows]]
        repeat = self._repeat[:, None, None]
        return np.where(repeat != 0, self.layouts + repeat * self._last_move, layouts)

    def judge(self, layouts: np.ndarray, scores: np.ndarray, scale: np.ndarray, fraction: float) -> None:
        """Take or refuse each proposal. A move that gained is tried again, and a fresh one that lost, backwards."""
        self._weights = self._shares / scale
        gain = ((scores - self._scores) * self._weights).sum(axis=1)
        taken = gain >= -_cooled(_TEMPERATURE, fraction) * self._random.exponential(size=len(gain))
        self._repeat = np.where(gain > _NOTICEABLE, 1.0, _REBOUND * (~taken & (self._repeat == 0)))
        self._repeat *= not self._problem.rugged
        self._last_move = layouts - self.layouts
        self.layouts[taken], self._scores[taken] = layouts[taken], scores[taken]
        self._steps += 1
        if self._steps % _STEPS_PER_SELECTION == 0:
            self._select(mingle=fraction > _MINGLE_FROM)

    def leaders(self) -> np.ndarray:
        """Return each team's best layout."""
        return self.layouts[
            [team[(self._scores[team] @ self._weights[team[0]]).argmax()] for team in self._teams]
        ]

    def _select(self, *, mingle: bool) -> None:
        """Replace each team's worst fifth by its best; with ``mingle``, one by the best of any team."""
        source = np.arange(len(self.layouts))
        for team in self._teams:
            value = self._scores @ self._weights[team[0]]
            ranked, replaced = team[np.argsort(value[team], kind="stable")], max(len(team) // 5, 1)
            source[ranked[:replaced]] = ranked[-replaced:]
            if mingle:
                source[ranked[0]] = value.argmax()
        self.layouts, self._scores = self.layouts[source], self._scores[source]
        self._repeat[source != np.arange(len(source))] = 0


def _cooled(ends: tuple[float, float], fraction: float) -> float:
    return ends[0] * (ends[1] / ends[0]) ** fraction
