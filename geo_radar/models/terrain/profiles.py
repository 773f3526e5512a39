"""The terrain's heights along rays, for models that need more of it than the horizon."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from geo_radar.models.terrain.antenna import Antenna
from geo_radar.models.terrain.geodesics import Geodesics
from geo_radar.models.terrain.rays import pieces
from geo_radar.models.terrain.surface import Surface
from geo_radar.runtime.jit import kernel

BUNDLES = 65_536  # to a turn: half of one is the error in bearing that ``Geodesics`` allows any ray
DISTANCE, HEIGHT, DROP = range(3)  # the rows of ``Profiles.points``
_LEAST_RADIUS_M = 131_072.0
_BATCH_POINTS, _BATCH_RAYS = 400_000, 8192
_SHORTEST_M = 1e-3
_geodesics = lru_cache(maxsize=64)(Geodesics)  # fitting them costs more than a whole ray


@dataclass(frozen=True)
class Profiles:
    """Ray ``rays[i]`` has the columns ``starts[i]`` up to ``stops[i]`` of ``points``. Voids have no points.

    Heights are without clutter. A drop is how much lower the ground lies within half a cell to either side.
    """

    rays: np.ndarray
    starts: np.ndarray
    stops: np.ndarray
    points: np.ndarray


@dataclass(frozen=True)
class Bundles:
    """Ray ``i`` of ``profiles`` serves ``places[firsts[i] : firsts[i + 1]]``, the nearest first."""

    profiles: Profiles
    places: np.ndarray
    firsts: np.ndarray


def profiles(
    surface: Surface, antenna: Antenna, bearing_deg: np.ndarray, length_m: np.ndarray, *, fine: bool
) -> Iterator[Profiles]:
    """Yield the rays' profiles, a batch at a time. None depends on the other rays, or on its own length.

    A fine profile has both its ends, every cell edge, a point between each two, and no drops. The others
    have a point on each row, or each column, whichever the ray crosses more squarely.
    """
    doublings = np.ceil(np.log2(np.maximum(length_m / _LEAST_RADIUS_M, 1.0)))
    for doubling in np.unique(doublings):
        radius_m = _LEAST_RADIUS_M * 2**doubling
        geodesics = _geodesics(surface.terrain.grid, antenna.lon, antenna.lat, radius_m)
        rays = np.flatnonzero(doublings == doubling)
        rays = rays[np.argsort(bearing_deg[rays], kind="stable")]
        for fan in np.array_split(rays, -(-len(rays) // _BATCH_RAYS)):
            knots = geodesics.knots(bearing_deg[fan], np.full(len(fan), radius_m))
            room = _cut_to_length(knots, length_m[fan]) * (2 if fine else 1)
            used = max(int((knots[2] < length_m[fan, None]).sum(1).max()), 1) + 1
            cuts = np.flatnonzero(np.diff(np.cumsum(room) // _BATCH_POINTS)) + 1
            for batch in np.split(np.arange(len(fan)), cuts):
                yield _sample(surface, fan[batch], knots[:, batch, :used], room[batch], fine)


def bundles(
    surface: Surface, antenna: Antenna, bearing_deg: np.ndarray, distance_m: np.ndarray, *, fine: bool = False
) -> Iterator[Bundles]:
    """Yield profiles on fixed bearings, each shared by the places nearest to it.

    So a raster costs little more than its rim, and a place gets the same profile alone as in any company.
    """
    if not len(distance_m):
        return
    bundle = np.rint(bearing_deg * (BUNDLES / 360)).astype(np.int64) % BUNDLES
    order = np.argsort(bundle + distance_m / (2 * distance_m.max() + 1))
    firsts = np.flatnonzero(np.diff(bundle[order], prepend=-1, append=BUNDLES))
    furthest = order[firsts[1:] - 1]
    for batch in profiles(
        surface, antenna, bundle[furthest] * (360 / BUNDLES), distance_m[furthest], fine=fine
    ):
        sizes = firsts[batch.rays + 1] - firsts[batch.rays]
        own = np.append(0, np.cumsum(sizes))
        yield Bundles(batch, order[np.repeat(firsts[batch.rays] - own[:-1], sizes) + np.arange(own[-1])], own)


def _sample(surface: Surface, rays: np.ndarray, knots: np.ndarray, room: np.ndarray, fine: bool) -> Profiles:
    starts = np.cumsum(room) - room
    stops, points = starts.copy(), np.empty((3, room.sum()))
    for own, piece, window in pieces(surface, np.arange(len(rays)), knots):
        patch = surface.patch(window)
        piece = piece - np.array([patch.window.top, patch.window.left, 0.0])[:, None, None]
        walk = _walk_cells if fine else _walk_lines
        walk(patch.heights, np.ascontiguousarray(piece), own, stops, points)
    return Profiles(rays, starts, stops, points)


@kernel
def _cut_to_length(knots: np.ndarray, length_m: np.ndarray) -> np.ndarray:
    """Move the knots beyond each ray's end back to it. Return a bound on the cells that each ray crosses."""
    cells = np.empty(len(length_m), np.int64)
    for ray in range(len(length_m)):
        crossed = 0.0
        for knot in range(1, knots.shape[2]):
            start_m, end_m = knots[2, ray, knot - 1], knots[2, ray, knot]
            share = min((length_m[ray] - start_m) / (end_m - start_m), 1.0)
            for axis in range(2):
                step = (knots[axis, ray, knot] - knots[axis, ray, knot - 1]) * share
                knots[axis, ray, knot] = knots[axis, ray, knot - 1] + step
                crossed += abs(step) + 2 * (share > 0)
            knots[2, ray, knot] = min(end_m, length_m[ray])
        cells[ray] = int(1.01 * crossed) + 16  # ``pieces`` may add a knot every few thousand cells
    return cells


@kernel
def _next_line_m(position: float, rate: float) -> tuple[float, float]:
    """How far a ray runs to the next row or column, and then from each to the next."""
    pace_m = 1 / max(abs(rate), 1e-30)
    return (1 - (position if rate > 0 else -position) % 1.0) * pace_m, pace_m


@kernel
def _walk_cells(
    heights: np.ndarray, knots: np.ndarray, rays: np.ndarray, stops: np.ndarray, points: np.ndarray
) -> None:
    last_row, last_column = heights.shape[0] - 1, heights.shape[1] - 1
    for ray in range(len(rays)):
        at = stops[rays[ray]]
        for knot in range(knots.shape[2] - 1):
            row_0, column_0, start_m = knots[0, ray, knot], knots[1, ray, knot], knots[2, ray, knot]
            span_m = knots[2, ray, knot + 1] - start_m
            if span_m <= 0:
                continue
            down = (knots[0, ray, knot + 1] - row_0) / span_m
            across = (knots[1, ray, knot + 1] - column_0) / span_m
            row_m, row_pace_m = _next_line_m(row_0, down)
            column_m, column_pace_m = _next_line_m(column_0, across)
            here_m = 0.0
            while here_m < span_m:
                next_m = min(row_m, column_m, span_m)
                if next_m - here_m > _SHORTEST_M:
                    middle_m = (here_m + next_m) / 2
                    top, left = math.floor(row_0 + down * middle_m), math.floor(column_0 + across * middle_m)
                    upper, lower = min(max(top, 0), last_row), min(max(top + 1, 0), last_row)
                    before, after = min(max(left, 0), last_column), min(max(left + 1, 0), last_column)
                    z00, z01 = np.float64(heights[upper, before]), np.float64(heights[upper, after])
                    z10, z11 = np.float64(heights[lower, before]), np.float64(heights[lower, after])
                    twist = z00 - z01 - z10 + z11
                    if twist == twist:
                        for half in range(0 if start_m + here_m == 0 else 1, 3):
                            along_m = here_m + (next_m - here_m) * 0.5 * half
                            v, u = row_0 + down * along_m - top, column_0 + across * along_m - left
                            points[DISTANCE, at], points[DROP, at] = start_m + along_m, 0.0
                            points[HEIGHT, at] = z00 + (z01 - z00) * u + (z10 - z00) * v + twist * u * v
                            at += 1
                    here_m = next_m
                elif next_m == span_m:
                    break
                row_m += row_pace_m * (row_m <= next_m)
                column_m += column_pace_m * (column_m <= next_m)
        stops[rays[ray]] = at


@kernel
def _walk_lines(
    heights: np.ndarray, knots: np.ndarray, rays: np.ndarray, stops: np.ndarray, points: np.ndarray
) -> None:
    flat, distance_m, height_m, drop_m = heights.ravel(), points[DISTANCE], points[HEIGHT], points[DROP]
    for ray in range(len(rays)):
        at = np.uint64(stops[rays[ray]])  # unsigned indices need no test for a negative
        for knot in range(knots.shape[2] - 1):
            start_m, span_m = knots[2, ray, knot], knots[2, ray, knot + 1] - knots[2, ray, knot]
            down = knots[0, ray, knot + 1] - knots[0, ray, knot]
            across = knots[1, ray, knot + 1] - knots[1, ray, knot]
            ahead = 0 if abs(down) > 1.0001 * abs(across) else 1  # rounding must not decide on a diagonal
            first, last = knots[ahead, ray, knot], knots[ahead, ray, knot + 1]
            if span_m <= 0 or first == last:
                continue
            origin, drift = knots[1 - ahead, ray, knot], (down if ahead else across) / (last - first)
            last_line, last_post = heights.shape[ahead] - 1, heights.shape[1 - ahead] - 1
            line_stride, post_stride = (1, heights.shape[1]) if ahead else (heights.shape[1], 1)
            pace_m, step = span_m / (last - first), 1 if last > first else -1
            for count in range(math.floor(step * first) + 1, math.floor(step * last) + 1):
                line = step * count
                position = origin + drift * (line - first)
                post, base = math.floor(position + 0.5), min(max(line, 0), last_line) * line_stride
                middle = np.float64(flat[np.uint64(base + min(max(post, 0), last_post) * post_stride)])
                before = flat[np.uint64(base + min(max(post - 1, 0), last_post) * post_stride)] - middle
                after = flat[np.uint64(base + min(max(post + 1, 0), last_post) * post_stride)] - middle
                offset = position - post
                if before + after != before + after:  # beside a void, the ground is taken as level
                    before, after = (before if before == before else 0.0), (after if after == after else 0.0)
                # The lesser of two is written with abs(), as a branch on rough ground would be mispredicted.
                rise = ((after - before) * offset + (after + before) * abs(offset)) / 2
                one, other = before * (0.5 - offset), after * (0.5 + offset)
                lowest = (one + other - abs(one - other)) / 2
                distance_m[at], height_m[at] = start_m + pace_m * (line - first), middle + rise
                drop_m[at] = rise - (lowest - abs(lowest)) / 2
                at += np.uint64(middle == middle)
        stops[rays[ray]] = at
