"""The probability of detection anywhere in the search area, and the true figures of lines through it."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from geo_radar.gis.crs import bearing_and_distance
from geo_radar.models.radar.exposure import combined
from geo_radar.tools.routes.airspace.plane import Chart, Sheet, densified, divided, grown, nodes_over, overlap
from geo_radar.tools.routes.airspace.radars import Detector, Detectors
from geo_radar.tools.routes.solver.paths.field import Source

_BATCH_POINTS = 200_000
_SAMPLES_PER_RADIUS, _SAMPLES_PER_CELL = 128, 8
_MOST_SHARES, _MOST_SHARES_EACH = 8_000_000, 1_500_000
_GAUSS_SHARES = 0.5 + np.array([-0.5, 0.5]) / math.sqrt(3)
_UNKNOWN_VIEW = (
    "Missing terrain lies between a radar and some of the legs. It is taken to hide nothing, so exposure "
    "there errs on the high side. Give a DEM that covers it, or set missing_terrain."
)


@dataclass(frozen=True)
class Altitude:
    """The aircraft keeps ``height_m`` above the ground or the sea, and ``clearance_m`` above the ground."""

    height_m: float
    above_ground: bool
    clearance_m: float

    def __str__(self) -> str:
        return f"{self.height_m:g} m {'agl' if self.above_ground else 'msl'}"

    @property
    def sag_m(self) -> float:
        """How far a line that follows the terrain may stray from its height between vertices."""
        return min(max(0.01 * self.height_m, 0.1), 2.0)

    def over(self, ground_m: np.ndarray) -> np.ndarray:
        if not self.above_ground:
            return np.full(len(ground_m), self.height_m)
        return ground_m + max(self.height_m, self.clearance_m + 1.5 * self.sag_m)


@dataclass(frozen=True)
class Airspace:
    """Points and lines are in km on the chart's plane. ``own`` is the user's exposure raster."""

    chart: Chart
    in_reach: Detectors
    ground: Sheet | None
    own: Sheet | None
    altitude: Altitude | None
    independent: bool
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
        levels = (
            np.full(len(points), -np.inf) if self.own is None else np.nan_to_num(self.own.at(points), nan=1.0)
        )
        x, y = np.ascontiguousarray(points.T)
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
        ground_m = self.ground.at(points) if self.ground else np.zeros(len(points))
        altitude_m = self.altitude.over(ground_m) if self.altitude else ground_m
        levels, shares, doubtful = detector.look(self.chart.geocentric_m(points), ground_m, altitude_m, wary)
        if doubtful and not wary:
            self.warn(_UNKNOWN_VIEW)
        return levels, shares

    def distances_km(self, lines: Sequence[np.ndarray]) -> np.ndarray:
        return self._segments(lines)[3]

    def measure(self, lines: Sequence[np.ndarray]) -> np.ndarray:
        """Return each line's geodesic length and the integral of pd along it, both in km."""
        segments, lengths_km, owner, distances_km = self._segments(lines)
        pairs = np.ceil(lengths_km / (2 * self._sample_km(segments))).astype(int)
        exposures_km = np.zeros(len(lines))
        cuts = np.flatnonzero(np.diff(np.cumsum(pairs) // _BATCH_POINTS)) + 1
        for rows in np.split(np.arange(len(pairs)), cuts):
            counts = pairs[rows]
            row = np.repeat(rows, counts)
            piece = np.arange(len(row)) - np.repeat(np.cumsum(counts) - counts, counts)
            shares = ((piece[:, None] + _GAUSS_SHARES) / pairs[row, None])[..., None]
            points = segments[row, None, :2] * (1 - shares) + segments[row, None, 2:] * shares
            pd = self.pd(points.reshape(-1, 2)).reshape(-1, 2).mean(1)
            exposures_km += np.bincount(owner[row], pd * lengths_km[row] / pairs[row], len(lines))
        return np.column_stack([distances_km, exposures_km])

    def _segments(self, lines: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        dense = [densified(line) for line in lines]
        points, owner = np.concatenate(dense), np.repeat(np.arange(len(dense)), [len(line) for line in dense])
        lon, lat = self.chart.plane.lonlat(points)
        first = np.flatnonzero(owner[:-1] == owner[1:])
        lengths_km = bearing_and_distance(lon[first], lat[first], lon[first + 1], lat[first + 1])[1] / 1000
        segments = np.hstack([points[first], points[first + 1]])
        return segments, lengths_km, owner[first], np.bincount(owner[first], lengths_km, len(lines))

    def _sample_km(self, segments: np.ndarray) -> np.ndarray:
        """The spacing of samples that each segment needs; infinite where nothing can see it."""
        steps_km = np.full(len(segments), self.own.cell_km / _SAMPLES_PER_CELL if self.own else np.inf)
        x, y = (segments[:, :2] + segments[:, 2:]).T / 2
        half_km = np.hypot(*(segments[:, 2:] - segments[:, :2]).T) / 2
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
        shares = np.nan_to_num(own.at(nodes.reshape(-1, 2)), nan=1.0).reshape(nodes.shape[:2])
        radius_km = 2 * float(abs(box).max())
        return Source((0.0, 0.0), radius_km, radius_km, shares, (box[0], box[1]), cell_km)

    def flown(self, line: np.ndarray) -> np.ndarray:
        """Return a line's vertices as longitude, latitude and, with an altitude, metres above sea level."""
        line = densified(line)
        if self.altitude is None:
            return np.column_stack(self.chart.plane.lonlat(line))
        ground_m = np.zeros(len(line))
        if self.ground and self.altitude.above_ground:
            line = _draped(line, self.ground, self.altitude.sag_m)
            ground_m = self.ground.at(line)
        return np.column_stack([*self.chart.plane.lonlat(line), self.altitude.over(ground_m)])


def _draped(line: np.ndarray, ground: Sheet, sag_m: float) -> np.ndarray:
    """Add a vertex wherever the ground kinks, between its cells, and within a cell as its curve demands."""
    marks = [np.arange(len(line), dtype=float)]
    for cells in ground.cells_at(line):
        low = np.floor(np.minimum(cells[:-1], cells[1:]))
        counts = (np.floor(np.maximum(cells[:-1], cells[1:])) - low).astype(int)
        owner = np.repeat(np.arange(len(counts)), counts)
        crossed = low[owner] + 1 + np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]
        marks.append(owner + (crossed - cells[owner]) / (cells[owner + 1] - cells[owner]))
    along = np.unique(np.concatenate(marks).round(6))
    line = np.column_stack([np.interp(along, marks[0], axis) for axis in line.T])
    ends_m = ground.at(line)
    bulge_m = abs(ground.at((line[:-1] + line[1:]) / 2) - (ends_m[:-1] + ends_m[1:]) / 2)
    return divided(line, np.sqrt(np.nan_to_num(bulge_m) / sag_m).astype(int) + 1)
