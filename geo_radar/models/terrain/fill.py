"""Kernels that turn a horizon's crests into the floor at cells. ``Horizon`` describes the tables.

A cell's slope lies between those of the last crests on the rays beside it. Neighbouring cells find the same
crests. So for each gap between two rays, ``spans`` keeps the distances between which the last answer holds, the
two slopes, and whether the terrain before is unknown; ``cursors`` keeps each ray's last crest.
"""

import numpy as np

from geo_radar.models.terrain.bearings import fill_polar, polar_bounds
from geo_radar.runtime.jit import kernel, vector_kernel

RUN = 1024  # cells that are worked on together, few enough for the processor's first cache
SPAN = 5  # values that are kept for each gap between two rays
_F, _U = np.float32, np.uint64  # an unsigned index needs no test for a negative
_ANTENNA_M, _CURVE, _CLUTTER_M, _REACH_M, _MAX_SLOPE, _SECTOR_START, _SECTOR_WIDTH, _SPLIT_M, _NEAR_RAYS = (
    range(9)
)
_FROM_M, _TO_M, _LEFT, _RIGHT, _UNKNOWN = map(_U, range(SPAN))
_BLOCK_ROWS, _BLOCK_COLUMNS = 128, 256
_GRAZING_M = _F(0.001)  # a floor this close to the ground is the ground, but for rounding
_BELOW_ONE = np.nextafter(_F(1), _F(0))  # keeps a full turn short of the last ray

_Tables = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]  # crests, unknown_m, cursors, spans


@kernel
def _fan(far: bool, settings: np.ndarray, tables: _Tables) -> tuple[int, np.float32]:
    """The first gap of the near or the far rays, and how many gaps make a full turn."""
    near_rays = int(settings[_NEAR_RAYS])
    count = len(tables[2]) - near_rays - 2 if far else near_rays
    return near_rays + 1 if far else 0, _F(count) * _BELOW_ONE


@kernel
def _renew_span(gap: np.uint64, distance_m: np.float32, tables: _Tables) -> None:
    crests, unknown_m, cursors, spans = tables
    one, span = _U(1), gap * _U(SPAN)
    known_m = min(unknown_m[gap], unknown_m[gap + one])
    from_m, to_m = (known_m, _F(np.inf)) if distance_m >= known_m else (_F(0), known_m)
    for side in (_U(0), one):
        crest = _U(cursors[gap + side])
        while crests[crest + one, 0] <= distance_m < np.inf:
            crest += one
        while crests[crest, 0] > distance_m:
            crest -= one
        cursors[gap + side] = crest
        from_m, to_m = max(from_m, crests[crest, 0]), min(to_m, crests[crest + one, 0])
        spans[span + _LEFT + side] = crests[crest, 1]
    spans[span + _FROM_M], spans[span + _TO_M], spans[span + _UNKNOWN] = from_m, to_m, distance_m >= known_m


@vector_kernel
def _slope(spans: np.ndarray, span: np.uint64, share: np.float32) -> np.float32:
    return spans[span + _LEFT] * (_F(1) - share) + spans[span + _RIGHT] * share


@vector_kernel
def _look_up(
    slopes: np.ndarray,
    unknown: np.ndarray,
    turns: np.ndarray,
    distance_m: np.ndarray,
    settings: np.ndarray,
    tables: _Tables,
) -> None:
    spans, last_gap, split_m = tables[3], _U(len(tables[2]) - 2), _F(settings[_SPLIT_M])
    near_count, (first_far, far_count) = _fan(False, settings, tables)[1], _fan(True, settings, tables)
    for cell in range(len(turns)):
        distance, far = distance_m[cell], distance_m[cell] > split_m
        place = turns[cell] * (far_count if far else near_count)
        whole = np.int32(place)
        gap = min(_U(whole + (first_far if far else 0)), last_gap)
        span = gap * _U(SPAN)
        if not spans[span + _FROM_M] <= distance < spans[span + _TO_M]:
            _renew_span(gap, distance, tables)
        slopes[cell], unknown[cell] = _slope(spans, span, place - _F(whole)), spans[span + _UNKNOWN]


@vector_kernel
def _look_up_steady(slopes: np.ndarray, turns: np.ndarray, count: np.float32, spans: np.ndarray) -> None:
    """For cells of one fan, all of whose spans are known to hold."""
    for cell in range(len(turns)):
        place = turns[cell] * count
        whole = np.int32(place)
        slopes[cell] = _slope(spans, _U(np.uint32(whole * np.int32(SPAN))), place - _F(whole))


@vector_kernel
def _lower(
    floor_m: np.ndarray,
    doubt_m: np.ndarray,
    ground_m: np.ndarray,
    turns: np.ndarray,
    distance_m: np.ndarray,
    slopes: np.ndarray,
    unknown: np.ndarray,
    settings: np.ndarray,
) -> None:
    antenna_m, curve, clutter_m = _F(settings[_ANTENNA_M]), _F(settings[_CURVE]), _F(settings[_CLUTTER_M])
    reach_m, max_slope = _F(settings[_REACH_M]), _F(settings[_MAX_SLOPE])
    sector_start, sector_width = _F(settings[_SECTOR_START]), _F(settings[_SECTOR_WIDTH])
    for cell in range(len(floor_m)):
        distance, canopy = distance_m[cell], ground_m[cell] + clutter_m
        beneath = distance < _F(0.01)
        level = antenna_m + curve * distance * distance
        floor = _F(-np.inf) if beneath else level + slopes[cell] * distance
        floor = canopy if canopy + _GRAZING_M > floor else floor
        turn = turns[cell] - sector_start
        turn = turn + _F(1) if turn < 0 else turn
        seen = (distance <= reach_m) & (turn <= sector_width) & (
            floor <= level + max_slope * distance
        ) | beneath
        sure = (unknown[cell] == 0) & (canopy == canopy)
        lowest, doubt = floor_m[cell], doubt_m[cell]
        floor_m[cell] = floor if seen & sure & (floor < lowest) else lowest
        doubt_m[cell] = floor if seen & (not sure) & (floor < doubt) else doubt


@kernel
def fill_floor(
    floor_m: np.ndarray,
    doubt_m: np.ndarray,
    ground_m: np.ndarray,
    turns: np.ndarray,
    distance_m: np.ndarray,
    settings: np.ndarray,
    crests: np.ndarray,
    unknown_m: np.ndarray,
    cursors: np.ndarray,
    spans: np.ndarray,
    work: np.ndarray,
) -> None:
    """See ``Horizon.lower``. The look-ups go first, in short runs, so that the arithmetic can be vectorised."""
    tables, slopes, unknown = (crests, unknown_m, cursors, spans), work[0], work[1]
    for first in range(0, len(floor_m), RUN):
        run = slice(first, first + RUN)
        _look_up(slopes, unknown, turns[run], distance_m[run], settings, tables)
        _lower(
            floor_m[run], doubt_m[run], ground_m[run], turns[run], distance_m[run], slopes, unknown, settings
        )


@kernel
def _survey(
    bounds: tuple[float, float, float, float], settings: np.ndarray, tables: _Tables
) -> tuple[bool, float]:
    """Return whether a block is steady, with no crest or unknown terrain, and the least that its floor can be."""
    near_m, far_m, first_turn, last_turn = bounds
    far = near_m > settings[_SPLIT_M]
    first_gap, count = _fan(far, settings, tables)
    first, last = max(int(first_turn * count) - 1, 0), min(int(last_turn * count) + 1, int(count))
    if last_turn - first_turn > 0.25 or far != (far_m > settings[_SPLIT_M]):
        return False, -np.inf
    spans, steady, slope = tables[3], True, np.inf
    for gap in range(first_gap + first, first_gap + last + 1):
        span = _U(gap * SPAN)
        if not spans[span + _FROM_M] <= _F(near_m) < spans[span + _TO_M]:
            _renew_span(_U(gap), _F(near_m), tables)
        steady &= (spans[span + _TO_M] > far_m) & (spans[span + _UNKNOWN] == 0)
        slope = min(slope, spans[span + _LEFT], spans[span + _RIGHT])  # along a ray, slopes only grow
    curve = settings[_CURVE]
    dip_m = min(max(-0.5 * slope / curve, near_m), far_m)
    return steady, settings[_ANTENNA_M] + (slope + curve * dip_m) * dip_m


@vector_kernel
def _any_above(floor_m: np.ndarray, left: int, right: int, height_m: np.float32) -> bool:
    for row in range(len(floor_m)):
        above, line = False, floor_m[row, left:right]
        for cell in range(len(line)):
            above |= line[cell] > height_m
        if above:
            return True
    return False


@kernel
def fill_tile(
    floor_m: np.ndarray,
    doubt_m: np.ndarray,
    ground_m: np.ndarray,
    part: np.ndarray,
    lattice: np.ndarray,
    step: int,
    row_shift: int,
    column_shift: int,
    settings: np.ndarray,
    crests: np.ndarray,
    unknown_m: np.ndarray,
    cursors: np.ndarray,
    spans: np.ndarray,
    work: np.ndarray,
) -> None:
    """See ``Horizon.lower_tile``. The shifts lead from a cell of the tile to the same cell of the lattice.

    Most blocks of cells are out of reach, or seen lower by another radar, or steady. That saves their look-ups.
    """
    tables, slopes, unknown = (crests, unknown_m, cursors, spans), work[0], work[1]
    for top in range(part[0], part[2], _BLOCK_ROWS):
        for left in range(part[1], part[3], _BLOCK_COLUMNS):
            bottom, right = min(top + _BLOCK_ROWS, part[2]), min(left + _BLOCK_COLUMNS, part[3])
            bounds = polar_bounds(
                lattice, step, top + row_shift, left + column_shift, bottom + row_shift, right + column_shift
            )
            if bounds[0] > settings[_REACH_M]:
                continue
            steady, least_m = _survey(bounds, settings, tables)
            if not _any_above(floor_m[top:bottom], left, right, _F(least_m)):
                continue
            first_gap, count = _fan(bounds[0] > settings[_SPLIT_M], settings, tables)
            columns = right - left
            unknown[:] = 0
            for first_row in range(top, bottom, RUN // _BLOCK_COLUMNS):
                rows = min(RUN // _BLOCK_COLUMNS, bottom - first_row)
                turns, distance_m = work[2, : rows * columns], work[3, : rows * columns]
                fill_polar(
                    lattice, step, first_row + row_shift, left + column_shift, columns, turns, distance_m
                )
                if steady:
                    _look_up_steady(slopes, turns, count, spans[first_gap * SPAN :])
                else:
                    _look_up(slopes, unknown, turns, distance_m, settings, tables)
                for row in range(first_row, first_row + rows):
                    at = (row - first_row) * columns
                    _lower(
                        floor_m[row, left:right],
                        doubt_m[row, left:right],
                        ground_m[row, left:right],
                        turns[at:],
                        distance_m[at:],
                        slopes[at:],
                        unknown[at:],
                        settings,
                    )


@vector_kernel
def settle_floor(floor_m: np.ndarray, doubt_m: np.ndarray, datum_m: np.ndarray, counts: np.ndarray) -> None:
    """Set NaN where no radar looks or an unknown floor may be lower. ``counts`` receives known and unknown cells.

    ``datum_m``, if it is not empty, is subtracted.
    """
    known = unknown = 0
    for cell in range(len(floor_m)):
        doubtful = doubt_m[cell] < floor_m[cell]
        sure = floor_m[cell] < np.inf and not doubtful
        floor_m[cell] = floor_m[cell] if sure else _F(np.nan)
        known += sure
        unknown += doubtful
    for cell in range(len(datum_m)):
        floor_m[cell] -= datum_m[cell]
    counts[0], counts[1] = known, unknown
