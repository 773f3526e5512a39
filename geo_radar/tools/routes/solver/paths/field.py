"""The exposure field on a plane in km, and what it costs to fly a straight segment through it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geo_radar.runtime.jit import kernel
from geo_radar.tools.routes.solver.paths.obstacles import (
    NO_RELIEF,
    Relief,
    fence_tree,
    mark_fenced,
    mark_grounded,
)

_STEPS_PER_RADIUS = 48
_X, _Y, _OUTER, _PER_AREA, _FALL, _STEP, _FIRST, _WEST, _SOUTH, _PER_CELL, _ROWS, _COLUMNS = range(12)


@dataclass(frozen=True)
class Source:
    """A radar, whose pd falls with the logarithm of distance from 1 at ``inner_km`` to 0 at ``outer_km``.

    ``shares`` multiplies pd. It is bilinear between nodes ``cell_km`` apart, whose first row and column lie at
    ``corner`` (west, south). With ``inner_km`` equal to ``outer_km``, the shares are the whole of pd.
    """

    centre: tuple[float, float]
    inner_km: float
    outer_km: float
    shares: np.ndarray | None = None
    corner: tuple[float, float] = (0.0, 0.0)
    cell_km: float = math.inf


class Field(NamedTuple):
    """Build one with ``make_field``. ``bounds`` is west, south, east and north.

    If ``inverted``, what the solvers call exposure is the integral of 1 - pd: the distance out of cover.
    """

    sources: np.ndarray
    shares: np.ndarray
    fences: np.ndarray
    terrain: Relief
    bounds: np.ndarray
    independent: bool
    stretch: float
    inverted: bool


def make_field(
    sources: Sequence[Source],
    bounds: Sequence[float] | np.ndarray,
    fences: np.ndarray | None = None,
    terrain: Relief = NO_RELIEF,
    *,
    independent: bool = False,
    stretch: float = 0.0,
    inverted: bool = False,
) -> Field:
    """``fences`` are edges (x, y, x, y). At r km from its origin, the plane's scale is 1 + ``stretch`` r²."""
    rows, shares, first = [], [np.zeros(0, np.float32)], 0
    for source in sources:
        fall = 1 / max(math.log(source.outer_km / source.inner_km), 1e-12)
        step_km = min(source.outer_km / _STEPS_PER_RADIUS, source.cell_km)
        shape = (0, 0) if source.shares is None else source.shares.shape
        circle = (*source.centre, source.outer_km, source.outer_km**-2, fall, step_km)
        rows.append((*circle, first, *source.corner, 1 / source.cell_km, *shape))
        if source.shares is not None:
            shares.append(source.shares.astype(np.float32).ravel())
            first += source.shares.size
    tree = fence_tree(np.zeros((0, 4)) if fences is None else fences)
    table = np.array(rows, float).reshape(-1, 12)
    return Field(
        table, np.concatenate(shares), tree, terrain, np.array(bounds, float), independent, stretch, inverted
    )


def grain_km(field: Field) -> float:
    """The finest cell of any source's shares, below which detail means nothing; 0 if a source has none."""
    per_cell = field.sources[:, _PER_CELL]
    return float(1 / per_cell.max()) if per_cell.size and per_cell.all() else 0.0


def line_costs(field: Field, lines: np.ndarray) -> np.ndarray:
    """Return distance and exposure of a line, or of several of equal size; infinite if it is blocked."""
    segments = np.concatenate([lines[..., :-1, :], lines[..., 1:, :]], axis=-1)
    return segment_costs(field, segments.reshape(-1, 4), 0.0).reshape(*segments.shape[:-1], 2).sum(-2)


def coarsened(field: Field, step_km: float) -> Field:
    """Return the field with its shares sampled no finer than ``step_km``."""
    sources = field.sources.copy()
    sources[:, _STEP] = np.clip(step_km, sources[:, _STEP], sources[:, _OUTER] / _STEPS_PER_RADIUS)
    return field._replace(sources=sources)


@kernel
def _share(sources: np.ndarray, shares: np.ndarray, source: int, x: float, y: float) -> float:
    rows, columns = int(sources[source, _ROWS]), int(sources[source, _COLUMNS])
    u = (x - sources[source, _WEST]) * sources[source, _PER_CELL]
    v = (y - sources[source, _SOUTH]) * sources[source, _PER_CELL]
    i, j = min(max(int(v), 0), rows - 2), min(max(int(u), 0), columns - 2)
    at, u, v = int(sources[source, _FIRST]) + i * columns + j, u - j, v - i
    south, north = shares[at], shares[at + columns]
    return (1 - v) * (south + u * (shares[at + 1] - south)) + v * (
        north + u * (shares[at + columns + 1] - north)
    )


@kernel
def segment_costs(field: Field, segments: np.ndarray, least_step_km: float) -> np.ndarray:
    """Return the distance and exposure of each segment (x, y, x, y); infinite where it is blocked.

    Exposure is sampled as finely as the sources need, but no finer than ``least_step_km``.
    """
    costs = np.zeros((len(segments), 2))
    mark_fenced(field.fences, segments, costs)
    mark_grounded(field.terrain, segments, costs)
    sources, shares, bounds = field.sources, field.shares, field.bounds
    near = np.empty(len(sources), np.int64)
    for index in range(len(segments)):
        x0, y0, x1, y1 = segments[index, 0], segments[index, 1], segments[index, 2], segments[index, 3]
        if (
            min(x0, x1) < bounds[0]
            or min(y0, y1) < bounds[1]
            or max(x0, x1) > bounds[2]
            or max(y0, y1) > bounds[3]
        ):
            costs[index, 0] = costs[index, 1] = np.inf
        length = math.sqrt((x1 - x0) ** 2 + (y1 - y0) ** 2)
        if costs[index, 0] > 0 or length == 0:
            continue
        dx, dy = (x1 - x0) / length, (y1 - y0) / length
        count, enters, leaves, step = 0, length, 0.0, np.inf
        for source in range(len(sources)):
            east, north = sources[source, _X] - x0, sources[source, _Y] - y0
            half_squared = sources[source, _OUTER] ** 2 - (east * dy - north * dx) ** 2
            if half_squared > 0:
                along, half = east * dx + north * dy, math.sqrt(half_squared)
                if along + half > 0 and along - half < length:
                    enters, leaves = (
                        min(enters, max(along - half, 0.0)),
                        max(leaves, min(along + half, length)),
                    )
                    step = min(step, sources[source, _STEP])
                    near[count] = source
                    count += 1
        pairs = int((leaves - enters) / (2 * max(step, least_step_km))) + 1 if count else 0
        width, total = (leaves - enters) / max(pairs, 1), 0.0
        for sample in range(2 * pairs):  # Gauss's two-point rule
            along = enters + width * (sample // 2 + 0.21132486540518713 + 0.5773502691896257 * (sample & 1))
            x, y, pd = x0 + dx * along, y0 + dy * along, 0.0
            for slot in range(count):
                source = near[slot]
                east, north = x - sources[source, _X], y - sources[source, _Y]
                squared = (east * east + north * north) * sources[source, _PER_AREA]
                if squared >= 1:
                    continue
                own = 1.0 if sources[source, _COLUMNS] == 0 else _share(sources, shares, source, x, y)
                if own > 0:
                    own *= min(-0.5 * math.log(squared) * sources[source, _FALL], 1.0)
                    pd = pd + own - pd * own if field.independent else max(pd, own)
            total += pd
        scale = 1 + field.stretch * (x0 * x0 + x0 * x1 + x1 * x1 + y0 * y0 + y0 * y1 + y1 * y1) / 3
        exposure = total * width / 2
        if field.inverted:  # full cover must cost nothing, in spite of rounding
            exposure = length - exposure if exposure < length * (1 - 1e-12) else 0.0
        costs[index, 0], costs[index, 1] = length / scale, exposure / scale
    return costs
