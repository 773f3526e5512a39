"""The cheapest chain of Dubins curves that follows a planned line, by dynamic programming over poses beside it."""

from typing import NamedTuple

import numpy as np

from geo_radar.runtime.jit import kernel
from geo_radar.tools.routes.solver.flight.curves import CURVE_COLUMNS, join
from geo_radar.tools.routes.solver.paths.field import Field

# Lengths are in turn radii.
_LEAST_APART, _GUARDS, _SKIPPED, _WIDENED = 0.5, (-4.0, -1.5, 1.5, 4.0), 5.0, 6.0
_OFFSETS = (0.06, -0.06, 0.3, -0.3, 0.9, -0.9)
_SLEWS_RAD = (0.0, 0.4, -0.4)
_GUARDED_RAD, _STRAIGHT_RAD = 0.25, 1e-6
_FEW_HEADINGS, _HEADINGS = 16, 48
END_POSES = 2 + _HEADINGS


class Arrivals(NamedTuple):
    """The ways found to each pose at a leg's end, as a tree of curves.

    ``lasts`` are the rows at which they end. A ``parents`` value of -1 - n stands for pose n at the leg's start.
    """

    costs: np.ndarray
    lasts: np.ndarray
    curves: np.ndarray
    parents: np.ndarray

    def traced(self, pose: int) -> tuple[int, np.ndarray]:
        """Return the pose at the start, and the curves from it to one at the end."""
        rows = [int(self.lasts[pose])]
        while rows[-1] >= 0:
            rows.append(int(self.parents[rows[-1]]))
        return -1 - rows.pop(), self.curves[rows[::-1]]


def headings_of(line: np.ndarray) -> np.ndarray:
    return np.unwrap(np.arctan2(*np.diff(line, axis=0).T[::-1]))


def waypoint_poses(place: np.ndarray, inward: float, outward: float) -> np.ndarray:
    """The planned headings in and out, then others all round from the one midway: a coarse set, and the rest."""
    midway = inward + ((outward - inward + np.pi) % (2 * np.pi) - np.pi) / 2
    steps = np.argsort(np.arange(_HEADINGS) % (_HEADINGS // _FEW_HEADINGS) > 0, kind="stable")
    headings = np.array([inward, outward, *(midway + 2 * np.pi * steps / _HEADINGS)])
    return np.column_stack([np.tile(place, (END_POSES, 1)), headings])


def follow(
    field: Field,
    line: np.ndarray,
    ends: tuple[np.ndarray, np.ndarray],
    costs: np.ndarray,
    radius: float,
    weight: float,
    cramped: bool,
) -> Arrivals:
    """``ends`` are the poses at the line's two waypoints, and ``costs`` those of reaching the first ones.

    The curves run between poses on the line. Where they find no way, poses beside it are added. Every
    heading is tried at an end that is ``cramped`` by another waypoint.
    """
    along, poses, counts = _anchors(line, radius)
    poses[0], poses[-1] = ends
    counts[0], counts[-1] = END_POSES, (END_POSES if cramped else 2 + _FEW_HEADINGS, END_POSES)
    totals, parents = np.full(poses.shape[:2], np.inf), np.zeros(poses.shape[:2], np.int64)
    curves, wide, first = np.empty((*totals.shape, CURVE_COLUMNS)), np.zeros(len(along), np.int64), 1
    totals[0] = costs
    while True:
        _advance(
            field,
            along,
            poses,
            counts[np.arange(len(along)), wide],
            first,
            radius,
            weight,
            totals,
            parents,
            curves,
        )
        stuck = np.flatnonzero(np.isfinite(totals).any(1))[-1]
        near = (along >= along[stuck] - _WIDENED * radius) & (
            along <= along[stuck + 1 :][:1].sum() + _WIDENED * radius
        )
        if stuck == len(along) - 1 or wide[near].all():
            break
        first = max(int(np.argmax(near & (wide == 0))), 1)
        wide[near], totals[first:] = 1, np.inf
    parents = np.where(parents < END_POSES, -1 - parents, parents)
    lasts = np.arange(totals.size - END_POSES, totals.size)
    return Arrivals(totals[-1], lasts, curves.reshape(-1, CURVE_COLUMNS), parents.ravel())


def _anchors(line: np.ndarray, radius: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return places along the line, their poses, and how many of those count at first and once widened.

    The places are the sharpest corners, and guards that keep the turn at a corner from spreading along the line.
    """
    along = np.append(0.0, np.cumsum(np.hypot(*np.diff(line, axis=0).T)))
    headings = headings_of(line)
    bends = np.array([np.inf, *abs(np.diff(headings)), np.inf])
    corners = along[np.argsort(-bends, kind="stable")[2 : (bends > _STRAIGHT_RAD).sum()]]
    guards = (along[bends > _GUARDED_RAD, None] + radius * np.array(_GUARDS)).ravel()
    marks = np.array([0.0, along[-1]])
    for wanted, apart in (
        (corners, _LEAST_APART),
        (guards[(guards > 0) & (guards < along[-1])], 2 * _LEAST_APART),
    ):
        for mark in wanted.tolist():
            if abs(marks - mark).min() >= apart * radius:
                marks = np.append(marks, mark)
    marks.sort()
    inward, outward = (
        headings[(np.searchsorted(along, marks, side) - 1).clip(0, len(headings) - 1)]
        for side in ("left", "right")
    )
    midway = (inward + outward)[:, None] / 2
    offsets, slews = np.array(
        [(0.0, 0.0)] * 3 + [(offset, slew) for offset in (0.0, *_OFFSETS) for slew in _SLEWS_RAD][1:]
    ).T
    poses, used = np.zeros((len(marks), END_POSES, 3)), len(offsets)
    poses[:, :used, 0] = np.interp(marks, along, line[:, 0])[:, None] - radius * offsets * np.sin(midway)
    poses[:, :used, 1] = np.interp(marks, along, line[:, 1])[:, None] + radius * offsets * np.cos(midway)
    poses[:, :used, 2] = midway + slews
    poses[:, 1, 2], poses[:, 2, 2] = inward, outward
    return marks, poses, np.column_stack([np.where(inward == outward, 1, 3), np.full(len(marks), used)])


@kernel
def _advance(
    field: Field,
    along: np.ndarray,
    poses: np.ndarray,
    counts: np.ndarray,
    first: int,
    radius: float,
    weight: float,
    totals: np.ndarray,
    parents: np.ndarray,
    curves: np.ndarray,
) -> None:
    """Find the cheapest way to each pose from anchor ``first`` on. A curve may skip a few anchors."""
    last = len(along) - 1
    for head in range(first, last + 1):
        for tail in range(head - 1, -1, -1):
            span = along[head] - along[tail]
            if head - tail > 3 and span > _SKIPPED * radius and not (tail == 0 and head == last and last < 6):
                continue
            # Only a waypoint is worth a loop.
            longest = span + (14.0 if tail == 0 or head == last else 3.0) * radius
            for leaving in range(counts[tail]):
                so_far = totals[tail, leaving]
                for arriving in range(counts[head] if so_far < np.inf else 0):
                    cost = join(
                        field, poses[tail, leaving], poses[head, arriving], radius, weight, longest,
                        totals[head, arriving] - so_far - 1e-9, curves[head, arriving],
                    )  # fmt: skip
                    if cost < np.inf:
                        totals[head, arriving] = so_far + cost
                        parents[head, arriving] = tail * totals.shape[1] + leaving
