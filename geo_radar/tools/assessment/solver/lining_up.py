"""Arranges turbines that stay in sight, so that they enter few tilts and take up few degrees of bearing."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from geo_radar.runtime.deadline import Deadline
from geo_radar.tools.assessment.solver.problem import REMOVED, Places

_BIN_DEG = 0.02
_MOST_WEDGES, _MOST_STEPS, _SWEEPS = 40, 60_000_000, 4
_COST_PER_M = 1e-5  # of the mean move: a kilometre must save a hundredth of the tilts or the bearings


class Exposure(NamedTuple):
    """Of one turbine, by place: the ``tilts`` that it enters, infinite where it may not stand.

    ``width_deg`` is what it takes up of each radar's bearings, 0 where that radar does not see it.
    """

    tilts: np.ndarray
    width_deg: np.ndarray


def taken_up_deg(bearing_deg: np.ndarray, width_deg: np.ndarray) -> tuple[float, float]:
    """Return the degrees that these arcs cover, and the narrowest sector that holds them all."""
    if not len(bearing_deg):
        return 0.0, 0.0
    starts = (bearing_deg - width_deg / 2) % 360
    order = np.argsort(starts)
    starts, ends = starts[order], (starts + width_deg)[order]
    reached = np.maximum.accumulate(np.append(ends.max() - 360, ends))[:-1]
    gaps = np.maximum(starts - reached, 0)
    return float(360 - gaps.sum()), float(360 - gaps.max())


@dataclass(frozen=True)
class LineUp:
    """``bearing_deg`` is by radar and place. The rest is by turbine, the most important first."""

    places: Places
    bearing_deg: np.ndarray
    exposures: Sequence[Exposure]
    home: np.ndarray
    reach_m: np.ndarray
    spacing_m: np.ndarray

    def best(self, deadline: Deadline) -> np.ndarray:
        """Return each turbine's place. They enter no more tilts, and take up no more bearings, than near home."""
        at_home = self._filled(None)
        unbuilt, tilts, covered_deg, sector_deg = self._figures(at_home)
        prices = 1 / max(tilts, 1.0), 1 / max(covered_deg + sector_deg, 1.0)

        def cost(place: np.ndarray) -> tuple[float, bool, float]:
            own = self._figures(place)
            built = place != REMOVED
            moved_m = np.hypot(*(self.places.xy[place] - self.home)[built].T).sum() / len(place)
            total = prices[0] * own[1] + prices[1] * (own[2] + own[3]) + _COST_PER_M * moved_m
            return own[0], own[0] == unbuilt and (own[1] > tilts or own[2] > covered_deg), total

        radars, offset_deg = len(self.bearing_deg), self._offsets_deg()
        wedges = np.clip(_MOST_STEPS // (offset_deg.size * len(self.home) or 1), 3, _MOST_WEDGES)
        starts = [at_home]
        for radar in range(radars):
            for middle_deg in np.quantile(offset_deg[radar], (np.arange(wedges) + 0.5) / wedges):
                if not deadline.passed:
                    starts.append(self._filled(abs(offset_deg[radar] - middle_deg)))
        starts = [at_home, *sorted(starts[1:], key=cost)[:2]]
        starts += [self._descended(start, offset_deg, prices, deadline) for start in starts]
        return min(map(self._reassigned, starts), key=cost)

    def _reassigned(self, start: np.ndarray) -> np.ndarray:
        """Let turbines that share an exposure exchange their places, for the shortest moves."""
        place, built = start.copy(), np.flatnonzero(start != REMOVED).tolist()
        for exposure in {id(own) for own in self.exposures}:
            alike = [turbine for turbine in built if id(self.exposures[turbine]) == exposure]
            moved_m = np.hypot(*(self.places.xy[start[alike], None] - self.home[alike]).T)
            spots = linear_sum_assignment(np.where(moved_m <= self.reach_m[alike, None], moved_m, np.inf))[1]
            place[alike] = start[alike][spots]
        return place

    def _offsets_deg(self) -> np.ndarray:
        """Bearings from 0 to 360, with the places' middle at 180."""
        middle_deg = np.degrees(np.angle(np.exp(1j * np.radians(self.bearing_deg)).sum(1, keepdims=True)))
        return np.asarray((self.bearing_deg - middle_deg + 180) % 360)

    def _figures(self, place: np.ndarray) -> tuple[float, float, float, float]:
        built = np.flatnonzero(place != REMOVED).tolist()
        tilts = sum(self.exposures[turbine].tilts[place[turbine]] for turbine in built)
        degrees = np.zeros(2)
        for radar, bearing_deg in enumerate(self.bearing_deg):
            width_deg = np.array(
                [self.exposures[turbine].width_deg[radar, place[turbine]] for turbine in built]
            )
            degrees += taken_up_deg(bearing_deg[place[built]][width_deg > 0], width_deg[width_deg > 0])
        return len(place) - len(built), tilts, degrees[0], degrees[1]

    def _moved_m(self, turbine: int) -> np.ndarray:
        """Infinite where it may not go."""
        moved_m = np.hypot(*(self.places.xy - self.home[turbine]).T)
        allowed = (moved_m <= self.reach_m[turbine]) & np.isfinite(self.exposures[turbine].tilts)
        return np.where(allowed, moved_m, np.inf)

    def _blocked(self, turbine: int, place: int) -> np.ndarray:
        """By size of turbine and place."""
        apart_m = (
            np.hypot(*(self.places.xy - self.places.xy[place]).T)
            - self.places.pad_m
            - self.places.pad_m[place]
        )
        return np.asarray(apart_m < np.maximum(np.unique(self.spacing_m), self.spacing_m[turbine])[:, None])

    def _filled(self, off_deg: np.ndarray | None) -> np.ndarray:
        """Put each turbine as near to a bearing as there is room, or without one, to its home."""
        sizes, size = np.unique(self.spacing_m, return_inverse=True)
        blocked, place = np.zeros((len(sizes), len(self.places.xy)), bool), np.full(len(size), REMOVED)
        # Along a line, they are packed from one end.
        along = np.zeros(1) if off_deg is None else 1e-6 * self.places.xy @ [0.6, 0.8]
        for turbine in np.argsort(self.reach_m, kind="stable").tolist():
            moved_m = np.where(blocked[size[turbine]], np.inf, self._moved_m(turbine))
            if np.isfinite(moved_m).any():
                key = moved_m if off_deg is None else np.where(np.isfinite(moved_m), off_deg + along, np.inf)
                place[turbine] = key.argmin()
                blocked |= self._blocked(turbine, place[turbine])
        return place

    def _descended(
        self, start: np.ndarray, offset_deg: np.ndarray, prices: tuple[float, float], deadline: Deadline
    ) -> np.ndarray:
        """Move one turbine after another to its best place, given the others."""
        place, (sizes, size) = start.copy(), np.unique(self.spacing_m, return_inverse=True)
        blockers = np.zeros((len(sizes), len(self.places.xy)), np.int32)
        lit = np.zeros((len(offset_deg), round(360 / _BIN_DEG)), np.int32)

        def arcs(turbine: int, at: slice | int) -> np.ndarray:
            half_deg = self.exposures[turbine].width_deg[:, at] / 2
            ends_deg = np.array([offset_deg[:, at] - half_deg, offset_deg[:, at] + half_deg]).clip(0, 360)
            return np.asarray(np.rint(ends_deg / _BIN_DEG), int)

        def stand(turbine: int, change: int) -> None:
            if place[turbine] != REMOVED:
                blockers[:] += change * self._blocked(turbine, place[turbine])
                for bins, first, stop in zip(lit, *arcs(turbine, place[turbine]), strict=True):
                    bins[first:stop] += change

        for turbine in range(len(place)):
            stand(turbine, 1)
        for _ in range(_SWEEPS):
            before = place.copy()
            for turbine in range(len(place)):
                if deadline.passed:
                    return place
                stand(turbine, -1)
                costs = (
                    _COST_PER_M / len(place) * self._moved_m(turbine)
                    + prices[0] * self.exposures[turbine].tilts
                )
                for bins, first, stop in zip(lit, *arcs(turbine, slice(None)), strict=True):
                    dark, used = np.append(0, np.cumsum(bins == 0)), np.flatnonzero(bins)
                    wider = (
                        np.maximum(used[0] - first, 0) + np.maximum(stop - used[-1], 0) if len(used) else 0
                    )
                    costs += prices[1] * _BIN_DEG * (dark[stop] - dark[first] + wider * (stop > first))
                costs[blockers[size[turbine]] > 0] = np.inf
                place[turbine] = costs.argmin() if np.isfinite(costs).any() else REMOVED
                stand(turbine, 1)
            if (place == before).all():
                break
        return place
