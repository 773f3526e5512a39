"""Legs that turn at any angle."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations

import numpy as np
import shapely

from geo_radar.pareto.staircase import efficient
from geo_radar.runtime.deadline import Deadline
from geo_radar.runtime.job import Job
from geo_radar.runtime.progress import Progress
from geo_radar.tools.routes.airspace.search_area import SearchArea
from geo_radar.tools.routes.solver.paths.any_angle import Effort, blends, free_front, improved
from geo_radar.tools.routes.solver.paths.field import Field, line_costs
from geo_radar.tools.routes.solver.paths.seeds import Roadmap

TIE_KM = (2e-6, 2e-6)  # twice what the summary rounds to
_ROADMAP_NODES = (40_000, 1_000_000)
_CORNER_GAP_KM = 0.0002
Pair = tuple[int, int]
Measure = Callable[[Sequence[np.ndarray]], np.ndarray]


@dataclass(frozen=True)
class FreeSpace:
    search_area: SearchArea
    field: Field

    def fronts(
        self, measure: Measure, deadline: Deadline, job: Job, progress: Progress
    ) -> dict[Pair, tuple[np.ndarray, list[np.ndarray]]]:
        """Return each pair's true costs and lines. Pairs with no way between them are left out."""
        points = self.search_area.points
        pairs = [(a, b) for a, b in combinations(range(len(points)), 2)]
        ways = self._ways(job, progress.part(0, 0.1)) if self.search_area.has_obstacles else {}
        search = partial(_search, self.field, self._effort(len(pairs)), replace(deadline, progress=None))
        tasks = [(points[a], points[b], ways.get((a, b))) for a, b in pairs]
        found = list(job.workers.distribute(search, tasks, progress.part(0.1, 0.8)))
        linked = {pair: lines for pair, lines in zip(pairs, found, strict=True) if lines}
        measured = job.workers.map(
            partial(efficient_lines, measure), list(linked.values()), progress.part(0.8, 1)
        )
        return dict(zip(linked, measured, strict=True))

    def _effort(self, pairs: int) -> Effort:
        """The more legs there are, the less each gets: their sums make a dense front anyway."""
        airspace = self.search_area.airspace
        rough = airspace.ground is not None or airspace.own is not None
        if pairs == 1:
            return Effort(30_000, 24, 4, 200) if rough else Effort()
        scale = min(math.sqrt(10 / pairs), 1.0)
        nodes, fills = max(int(12_000 * scale), 1200), max(int(16 * scale), 2)
        return Effort(nodes, fills, 3, max(int((80 if rough else 300) * scale), 8))

    def _ways(self, job: Job, progress: Progress) -> dict[Pair, np.ndarray | None]:
        search_area, ground = self.search_area, self.search_area.airspace.ground
        area_km2 = np.prod(self.field.bounds[2:] - self.field.bounds[:2])
        nodes = int(np.clip(area_km2 / ground.cell_km**2 * 2 if ground else 0, *_ROADMAP_NODES))
        rounded = search_area.fenced.simplify(_CORNER_GAP_KM / 2).buffer(_CORNER_GAP_KM, join_style="mitre")
        roadmap = Roadmap(self.field, search_area.points, shapely.get_coordinates(rounded), nodes)
        found = job.workers.map(roadmap.ways_to, range(1, len(search_area.points)), progress)
        return {(a, b): way for b, row in enumerate(found, 1) for a, way in enumerate(row)}

    def using_up(
        self, line: np.ndarray, neighbour: np.ndarray, objective: int, limit_km: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Move a line towards its neighbour on the front until an objective meets its limit; return its costs too."""
        airspace, lines = self.search_area.airspace, [line]
        low, high = 0.0, 1.0
        for _ in range(5):
            shares = np.linspace(low, high, 9)
            between = blends(line, neighbour, shares)
            within = np.append(True, airspace.measure(list(between[1:-1]))[:, objective] <= limit_km)
            last = int(np.argmin(np.append(within, False))) - 1
            low, high = shares[last : last + 2]
            lines.append(between[last])
        if objective == 0:
            for start in (lines[-1], neighbour):
                lines += self._polished(start, limit_km)
        return self._best(lines, objective, limit_km)

    def _polished(self, line: np.ndarray, limit_km: float) -> list[np.ndarray]:
        """The plane's lengths differ from geodesic ones by millionths, which the budget must allow for."""
        ratio = line_costs(self.field, line)[0] / max(
            self.search_area.airspace.distances_km([line])[0], 1e-12
        )
        return (
            [improved(self.field, line, 0.5, limit_km * ratio * (1 - 1e-7), 3)] if np.isfinite(ratio) else []
        )

    def _best(
        self, lines: Sequence[np.ndarray], objective: int, limit_km: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """The first line is known to be allowed."""
        clear = [lines[0], *(line for line in lines[1:] if np.isfinite(line_costs(self.field, line)[0]))]
        costs = self.search_area.airspace.measure(clear)
        best = int(np.argmin(np.where(costs[:, objective] <= limit_km, costs[:, 1 - objective], np.inf)))
        return clear[best], costs[best]


def efficient_lines(measure: Measure, lines: Sequence[np.ndarray]) -> tuple[np.ndarray, list[np.ndarray]]:
    costs = measure(lines)
    kept = efficient(costs, TIE_KM)
    return costs[kept], [lines[row] for row in kept]


def _search(
    field: Field, effort: Effort, deadline: Deadline, task: tuple[np.ndarray, np.ndarray, np.ndarray | None]
) -> list[np.ndarray]:
    start, end, way = task
    return free_front(field, start, end, effort, way, deadline)
