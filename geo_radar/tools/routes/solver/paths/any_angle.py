"""The front of any-angle paths between two points: seeds are polished, gaps are filled, neighbours are blended."""

import math
from dataclasses import dataclass

import numpy as np

from geo_radar.pareto.staircase import chord_weight, efficient
from geo_radar.runtime.deadline import Deadline
from geo_radar.tools.routes.solver.paths.field import Field, coarsened, grain_km, line_costs, segment_costs
from geo_radar.tools.routes.solver.paths.polish import LEAST_WEIGHT, MOST_WEIGHT, polish, pruned
from geo_radar.tools.routes.solver.paths.seeds import Seed, lattice_seeds

# Listed paths differ in exposure by this share of their own, or this share of the greatest.
SPACING, LEAST_SPACING = 0.003, 0.0004
_TIE_KM = (1e-7, 1e-7)
_FIRST_PIECES = 20
_COARSENING_PD = 0.003


@dataclass(frozen=True)
class Effort:
    """Nodes of a lattice; paths polished to fill gaps; halvings of the segments; and the most paths to return."""

    nodes: int = 16_000
    fills: int = 24
    levels: int = 3
    paths: int = 1200


def free_front(
    field: Field,
    start: np.ndarray,
    end: np.ndarray,
    effort: Effort,
    way: np.ndarray | None = None,
    deadline: Deadline | None = None,
) -> list[np.ndarray]:
    """Return lines by rising distance; none if no way is found. ``way`` is a line that is known to be clear."""
    deadline = deadline or Deadline()
    front = _Front(field, effort.levels)
    front.add([np.array([start, end])])
    if math.dist(start, end) < 1e-9 or (front.lines and front.costs[0, 1] == 0):
        return front.lines
    seeds = [] if way is None else [Seed(way, MOST_WEIGHT, True), Seed(way, LEAST_WEIGHT, True)]
    if not deadline.passed or not (seeds or front.lines):
        seeds += lattice_seeds(field, start, end, effort.nodes, effort.fills // 4)
    for seed in seeds:
        if front.lines and deadline.passed:
            break
        line = pruned(field, seed.line, seed.weight, _along(seed.line)[-1] / _FIRST_PIECES, 0.0)
        budget_km = math.inf if seed.supported else float(line_costs(field, line)[0])
        front.add([improved(field, line, seed.weight, budget_km, effort.levels)])
    for _ in range(effort.fills):
        if deadline.passed or not front.fill_widest_gap():
            break
    front.blend_neighbours(effort.paths)
    return front.lines


def improved(field: Field, line: np.ndarray, weight: float, budget_km: float, levels: int) -> np.ndarray:
    """Polish a line with ever shorter segments."""
    piece_km, grain = _along(line)[-1] / _FIRST_PIECES, grain_km(field)
    for level in range(levels):
        line = pruned(field, line, weight, piece_km, 0.0 if level else _COARSENING_PD)
        line = _divided(field, line, piece_km)
        last = level == levels - 1
        least_km = max(piece_km / (2000 if last else 200), min(grain / (8 if last else 2), piece_km / 30))
        seen = coarsened(field, piece_km / (12 if last else 6))
        line, weight = polish(seen, line, weight, budget_km, piece_km / (8 if level else 3), least_km)
        piece_km /= 2
    return pruned(field, line, weight, 0.0, 0.0)


def blends(first: np.ndarray, second: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Return lines part of the way from one line to another, matching points by their share of the length."""
    marks = [along / along[-1] for along in (_along(first), _along(second))]
    both = np.union1d(*marks)
    low, high = (
        np.column_stack([np.interp(both, mark, axis) for axis in line.T])
        for mark, line in zip(marks, (first, second), strict=True)
    )
    return low + shares[:, None, None] * (high - low)


def _along(line: np.ndarray) -> np.ndarray:
    return np.append(0.0, np.cumsum(np.hypot(*(line[1:] - line[:-1]).T)))


def _divided(field: Field, line: np.ndarray, piece_km: float) -> np.ndarray:
    """Add vertices where the line may want to bend: under a radar, and beside the bends that it has."""
    pieces = np.maximum(np.ceil(np.diff(_along(line)) / piece_km), 1).astype(int)
    owner = np.repeat(np.arange(len(pieces)), pieces)
    step = np.arange(len(owner)) - np.repeat(np.cumsum(pieces) - pieces, pieces)
    points = line[owner] + (step / pieces[owner])[:, None] * (line[owner + 1] - line[owner])
    points = np.concatenate([points, line[-1:]])
    lengths, exposures = segment_costs(field, np.hstack([points[:-1], points[1:]]), 0.0).T
    exposed = (exposures > 0) & ~(field.inverted & (exposures == lengths))
    wanted = exposed | np.roll(exposed, 1) | (step <= 1) | (step == pieces[owner] - 1)
    return points[np.append(wanted, True)]


class _Front:
    def __init__(self, field: Field, levels: int) -> None:
        self.field, self.levels = field, levels
        self.lines: list[np.ndarray] = []
        self.costs = np.zeros((0, 2))
        self._tried: set[bytes] = set()

    def add(self, lines: list[np.ndarray], costs: np.ndarray | None = None) -> None:
        costs = np.array([line_costs(self.field, line) for line in lines]) if costs is None else costs
        lines, costs = self.lines + lines, np.concatenate([self.costs, costs])
        kept = efficient(costs, _TIE_KM)
        self.lines, self.costs = [lines[row] for row in kept], costs[kept]

    def fill_widest_gap(self) -> bool:
        """Polish a path midway between the two neighbours that leave the largest box open."""
        areas = -np.prod(np.diff(self.costs, axis=0), axis=1)
        for gap in np.argsort(-areas, kind="stable").tolist():
            if (key := self.costs[gap : gap + 2].tobytes()) in self._tried:
                continue
            self._tried.add(key)
            (left, right), starts = self.costs[gap : gap + 2], self.lines[gap : gap + 2]
            middle = blends(starts[0], starts[1], np.array([0.5]))[0]
            distance_km, exposure_km = line_costs(self.field, middle)
            if left[0] < distance_km and exposure_km < 0.7 * left[1] + 0.3 * right[1]:
                starts = [middle]
            else:
                distance_km = (left[0] + right[0]) / 2
            weight = chord_weight(left, right)
            self.add([improved(self.field, line, weight, distance_km, self.levels) for line in starts])
            return True
        return False

    def blend_neighbours(self, most: int) -> None:
        """Fill the steps between neighbours with blends of them, where those are clear and efficient."""
        if len(self.lines) < 2:
            return
        exposure = self.costs[:, 1]
        wanted = -np.diff(exposure) / np.maximum(SPACING * exposure[1:], LEAST_SPACING * exposure[0])
        counts = (wanted * min(max(most - len(self.lines), 0) / wanted.sum(), 1.0)).astype(int)
        lines, costs = [], [np.zeros((0, 2))]
        for gap in np.flatnonzero(counts).tolist():
            pair, shares = self.lines[gap : gap + 2], np.linspace(0, 1, counts[gap] + 2)[1:-1]
            if counts[gap] > 4:
                shares = self._evened(pair[0], pair[1], shares)
            between = blends(pair[0], pair[1], shares)
            lines += list(between)
            costs.append(line_costs(self.field, between))
        self.add(lines, np.concatenate(costs))

    def _evened(self, first: np.ndarray, second: np.ndarray, shares: np.ndarray) -> np.ndarray:
        """Shift shares so that exposure falls evenly from blend to blend."""
        probes = np.linspace(0, 1, 6)
        exposure = line_costs(self.field, blends(first, second, probes))[:, 1]
        if not (exposure[1:] < exposure[:-1]).all() or np.isinf(exposure[0]):
            return shares
        return np.interp(shares, (exposure[0] - exposure) / (exposure[0] - exposure[-1]), probes)
