"""The probability of detection anywhere in the search area, and the true figures of lines through it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from geo_radar.gis.crs import bearing_and_distance
from geo_radar.models.radar.exposure import combined, level
from geo_radar.tools.routes.airspace.altitude import Altitude
from geo_radar.tools.routes.airspace.plane import Chart, Sheet, densified, grown, nodes_over, overlap
from geo_radar.tools.routes.airspace.radars import Detector, Detectors
from geo_radar.tools.routes.goals import Goal
from geo_radar.tools.routes.solver.paths.field import Source

_BATCH_POINTS = 200_000
_SAMPLES_PER_RADIUS, _SAMPLES_PER_CELL = 128, 8
_MOST_SHARES, _MOST_SHARES_EACH = 8_000_000, 1_500_000
_GAUSS_SHARES = 0.5 + np.array([-0.5, 0.5]) / math.sqrt(3)
_UNKNOWN_VIEW = (
    "Missing terrain lies between a radar and some of the legs. It is taken to hide {}, so {} there errs on the "
    "high side. Give a DEM that covers it, or set missing_terrain."
)


@dataclass(frozen=True)
class Airspace:
    """Points and lines are in km on the chart's plane. ``own`` is the user's exposure raster.

    A third column holds heights, in metres above sea level. Without it, the aircraft is at the set altitude and
    lengths are those over the ground.
    """

    chart: Chart
    in_reach: Detectors
    ground: Sheet | None
    own: Sheet | None
    altitude: Altitude | None
    independent: bool
    goal: Goal
    warn: Callable[[str], None]

    def level(self, points: np.ndarray, *, beyond_rims_km: float = 0.0) -> np.ndarray:
        """Return the scaled S/N, which clipped to 0..1 is pd. Past a radar's rim it is 0, or exact that far."""
        parts = np.array_split(points, len(points) // _BATCH_POINTS + 1)
        return np.concatenate([self._level(part, beyond_rims_km) for part in parts])

    def quiet(self) -> Airspace:
        """For whole maps: unknown terrain matters only if a line that is measured lies behind it."""
        return replace(self, warn=lambda _: None)

    def pd(self, points: np.ndarray) -> np.ndarray:
        return self.level(points).clip(0, 1)

    def _level(self, points: np.ndarray, beyond_rims_km: float) -> np.ndarray:
        levels = np.full(len(points), -np.inf) if self.own is None else self._own_pd(self.own, points)
        x, y = np.ascontiguousarray(points[:, :2].T)
        for detector in self.in_reach.detectors:
            reach_km = detector.radius_km + beyond_rims_km
            near = np.flatnonzero((x - detector.centre[0]) ** 2 + (y - detector.centre[1]) ** 2 < reach_km**2)
            if near.size:
                own, shares = self._look(detector, points[near])
                own = np.where((shares < 1) & (own > 0), np.minimum(own, 1) * shares, own)
                levels[near] = combined(levels[near], own, self.independent)
        return np.where(np.isinf(levels), 0.0, levels)

    def _look(
        self, detector: Detector, points: np.ndarray, wary: bool = False
    ) -> tuple[np.ndarray, np.ndarray]:
        places, covered = points[:, :2], self.goal.covered
        ground_m = self.ground.at(places) if self.ground else np.zeros(len(points))
        if points.shape[1] == 3:
            altitude_m = points[:, 2]
        else:
            altitude_m = self.altitude.over(ground_m) if self.altitude else ground_m
        levels, shares, doubtful = detector.look(
            self.chart.geocentric_m(places), ground_m, altitude_m, wary=wary, doubt_sees=not covered
        )
        if doubtful and not wary:
            self.warn(_UNKNOWN_VIEW.format("the aircraft" if covered else "nothing", self.goal.noun))
        return levels, shares

    def _own_pd(self, own: Sheet, points: np.ndarray) -> np.ndarray:
        """Where the raster has no value, the worst is assumed."""
        return np.nan_to_num(own.at(points[:, :2]), nan=float(not self.goal.covered))

    def least_penalty(self, box: np.ndarray, cell_km: float) -> np.ndarray:
        """Return the least penalty per km in each cell between the ``nodes_over`` a box.

        Distances from the radars are allowed for exactly. Shadows and the user's raster are judged at the corners.
        """
        nodes, covered = nodes_over(box, cell_km), self.goal.covered
        kindest = np.maximum if covered else np.minimum

        def by_cell(values: np.ndarray) -> np.ndarray:
            values = kindest(values[:-1], values[1:])
            return kindest(values[:, :-1], values[:, 1:])

        pd = np.zeros(nodes.shape[:2])
        pd = by_cell(self._own_pd(self.own, nodes.reshape(-1, 2)).reshape(pd.shape) if self.own else pd)
        for detector in self.in_reach.detectors:
            around = (detector.centre + np.array([[-1], [1]]) * detector.radius_km - box[:2]) / cell_km
            (left, low), (right, high) = (around + np.array([[0], [1]])).clip(0).astype(int)
            if min((corners := nodes[low : high + 1, left : right + 1]).shape[:2]) < 2:
                continue
            levels, shares = self.quiet()._look(detector, corners.reshape(-1, 2))
            levels = by_cell(levels.reshape(corners.shape[:2]))
            if covered:  # the farthest place of a cell is a corner, but the nearest need not be
                away_km = detector.outer_km * (detector.inner_km / detector.outer_km) ** levels
                levels = level(away_km - cell_km * math.sqrt(0.5), detector.inner_km, detector.outer_km)
            own = levels.clip(0, 1) * by_cell(shares.reshape(corners.shape[:2]))
            pd[low:high, left:right] = combined(pd[low:high, left:right], own, self.independent)
        return 1 - pd if covered else pd

    def distances_km(self, lines: Sequence[np.ndarray]) -> np.ndarray:
        return self._segments(lines)[3]

    def measure(self, lines: Sequence[np.ndarray]) -> np.ndarray:
        """Return each line's length and its penalty, the integral of pd or of 1 - pd along it, both in km."""
        segments, lengths_km, owner, distances_km = self._segments(lines)
        penalties_km = np.zeros(len(lines))
        for row, pieces_km, pd in self._samples(segments, lengths_km):
            penalties_km += np.bincount(
                owner[row], (1 - pd if self.goal.covered else pd) * pieces_km, len(lines)
            )
        return np.column_stack([distances_km, penalties_km])

    def pd_along(self, line: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the lengths of a line's short pieces in km, and pd on each."""
        _, pieces_km, pd = zip(*self._samples(*self._segments([line])[:2]), strict=True)
        return np.concatenate(pieces_km), np.concatenate(pd)

    def _samples(
        self, segments: np.ndarray, lengths_km: np.ndarray
    ) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """Yield batches of pieces: their segments, lengths and mean pd."""
        pairs = np.ceil(lengths_km / (2 * self._sample_km(segments))).astype(int).clip(int(self.goal.covered))
        cuts = np.flatnonzero(np.diff(np.cumsum(pairs) // _BATCH_POINTS)) + 1
        for rows in np.split(np.arange(len(pairs)), cuts):
            counts = pairs[rows]
            row = np.repeat(rows, counts)
            piece = np.arange(len(row)) - np.repeat(np.cumsum(counts) - counts, counts)
            shares = ((piece[:, None] + _GAUSS_SHARES) / pairs[row, None])[..., None]
            points = segments[row, :1] * (1 - shares) + segments[row, 1:] * shares
            pd = self.pd(points.reshape(-1, segments.shape[2])).reshape(-1, 2).mean(1)
            yield row, lengths_km[row] / pairs[row], pd

    def _segments(self, lines: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Return the ends of short segments, their lengths and their lines; and each line's length."""
        dense = [densified(line) for line in lines]
        points, owner = np.concatenate(dense), np.repeat(np.arange(len(dense)), [len(line) for line in dense])
        lon, lat = self.chart.plane.lonlat(points)
        first = np.flatnonzero(owner[:-1] == owner[1:])
        lengths_km = bearing_and_distance(lon[first], lat[first], lon[first + 1], lat[first + 1])[1] / 1000
        if points.shape[1] == 3:
            lengths_km = np.hypot(lengths_km, (points[first + 1, 2] - points[first, 2]) / 1000)
        segments = np.stack([points[first], points[first + 1]], 1)
        return segments, lengths_km, owner[first], np.bincount(owner[first], lengths_km, len(lines))

    def _sample_km(self, segments: np.ndarray) -> np.ndarray:
        """The spacing of samples that each segment needs; infinite where nothing can see it."""
        steps_km = np.full(len(segments), self.own.cell_km / _SAMPLES_PER_CELL if self.own else np.inf)
        x, y = (segments[:, 0, :2] + segments[:, 1, :2]).T / 2
        half_km = np.hypot(*(segments[:, 1, :2] - segments[:, 0, :2]).T) / 2
        for detector in self.in_reach.detectors:
            step_km = detector.outer_km / _SAMPLES_PER_RADIUS / (1 if detector.all_round else 8)
            step_km = min(step_km, self.ground.cell_km / _SAMPLES_PER_CELL) if self.ground else step_km
            near = (x - detector.centre[0]) ** 2 + (y - detector.centre[1]) ** 2 < (
                detector.radius_km + half_km
            ) ** 2
            steps_km[near] = np.minimum(steps_km[near], step_km)
        return steps_km

    def source(self, detector: Detector) -> Source:
        """Return a radar as the search sees it: exact in distance, with what it sees on a lattice."""
        centre = (float(detector.centre[0]), float(detector.centre[1]))
        radii_km = detector.radius_km * detector.inner_km / detector.outer_km, detector.radius_km
        if detector.all_round:
            return Source(centre, *radii_km)
        box = overlap(grown(np.tile(detector.centre, 2), detector.radius_km), self.chart.box)
        most = min(_MOST_SHARES / len(self.in_reach.detectors), _MOST_SHARES_EACH)
        finest_km = detector.radius_km / 300
        finest_km = min(finest_km, self.ground.cell_km) if self.ground else finest_km
        cell_km = max(finest_km, math.sqrt(np.prod(box[2:] - box[:2]) / most))
        nodes = nodes_over(box, cell_km)
        parts = np.array_split(nodes.reshape(-1, 2), nodes.size // _BATCH_POINTS + 1)
        shares = np.concatenate([self._look(detector, part, wary=True)[1] for part in parts]).reshape(
            nodes.shape[:2]
        )
        return Source(centre, *radii_km, shares.astype(np.float32), (box[0], box[1]), cell_km)

    def own_source(self, own: Sheet) -> Source:
        box = self.chart.box
        cell_km = max(own.cell_km / 2, math.sqrt(np.prod(box[2:] - box[:2]) / (3 * _MOST_SHARES_EACH)))
        nodes = nodes_over(box, cell_km)
        shares = self._own_pd(own, nodes.reshape(-1, 2)).reshape(nodes.shape[:2])
        radius_km = 2 * float(abs(box).max())
        return Source((0.0, 0.0), radius_km, radius_km, shares, (box[0], box[1]), cell_km)

    def with_heights(self, line: np.ndarray) -> np.ndarray:
        """Return a line as it is flown. With an altitude, a third column holds metres above sea level."""
        line = densified(line)
        if self.altitude is None or line.shape[1] == 3:
            return line
        ground_m = np.zeros(len(line))
        if self.ground and self.altitude.above_ground:
            line = self.ground.draped(line, self.altitude.sag_m)[0]
            ground_m = self.ground.at(line)
        return np.column_stack([line, self.altitude.over(ground_m)])
