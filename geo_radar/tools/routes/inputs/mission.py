"""Reads what visits are worth, what they cost and when they may begin."""

from __future__ import annotations

import re
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from geo_radar.errors import InputError, listing
from geo_radar.gis.layers.attributes import Attributes
from geo_radar.gis.layers.headers import column_key
from geo_radar.tools.routes.declarations._missions import MissionOptions
from geo_radar.tools.routes.goals import GOALS
from geo_radar.tools.routes.inputs.waypoints import Waypoints
from geo_radar.tools.routes.solver.prizes import Prizes

_NO, _YES = ("no", "0", "0.0", "false", "n", "f"), ("yes", "1", "1.0", "true", "y", "t", "x")
_MOST = 1e9


@dataclass(frozen=True)
class Mission:
    """A value per waypoint. The start and the end give no prize, add no exposure and take no time.

    ``has_prizes`` is false if the waypoints carry none; every prize is then 0. The end's ``close_h`` is
    the latest landing.
    """

    speed_kmh: float
    prizes: Prizes
    has_prizes: bool
    exposure_km: np.ndarray
    dwell_h: np.ndarray
    required: np.ndarray
    open_h: np.ndarray
    close_h: np.ndarray


def read_mission(options: MissionOptions, waypoints: Waypoints, start: int, end: int) -> Mission:
    starts_h, table, size = _period_starts(options), waypoints.attributes, len(waypoints.ids)
    target = ~np.isin(np.arange(size), (start, end))
    values, exposure_km, required = None, np.zeros(size), np.zeros(size, bool)
    dwell_h, open_h, close_h = np.full(size, options.dwell_h), np.zeros(size), np.full(size, np.inf)
    if table is not None:
        values, exposure_km = _read_prizes(table, options, target), _amounts(table, "exposure_km")
        dwell_h, required = table.setting("dwell_h"), np.isin(table.choices("required", _NO + _YES), _YES)
        own = np.column_stack([exposure_km, table.numbers("dwell_h"), *([] if values is None else [values])])
        if (unused := ~target & (own > 0).any(1)).any():
            table.warn(
                f"A route's start and end give no prize, add no exposure and take no time, so those values of "
                f"{table.named(unused)} in {table.label} are not used."
            )
        if GOALS[options.goal].covered and (exposure_km > 0).any():
            table.warn(f"With goal stay-covered, the field exposure_km of {table.label} is not used.")
            exposure_km = np.zeros(size)
        open_h, close_h = _read_hours(table, target, end)
    elif options.period_starts_h and len(starts_h) > 1:
        raise InputError("The option period_starts_h needs waypoints (--waypoints) with prizes. Give them.")
    worth = np.zeros((size, len(starts_h)))
    worth[target] = 0.0 if values is None else values[target]
    return Mission(
        options.speed_kmh,
        Prizes(starts_h, worth, options.prize_shape == "linear"),
        values is not None,
        np.nan_to_num(exposure_km) * target,
        dwell_h * target,
        required & target,
        open_h,
        close_h,
    )


def _period_starts(options: MissionOptions) -> np.ndarray:
    starts_h = options.period_starts_h or [0.0]
    if starts_h[0] != 0 or any(later - earlier < 1e-6 for earlier, later in pairwise(starts_h)):
        raise InputError(
            f"The option period_starts_h (--period-starts-h) is {listing(f'{hour:g}' for hour in starts_h)}. Give "
            "hours after take-off that rise from 0, such as 0,6,12,18."
        )
    return np.array(starts_h, float)


def _amounts(table: Attributes, field: str) -> np.ndarray:
    values = table.numbers(field)
    table.check_range(field, values, ge=0, le=_MOST)
    return values


def _read_hours(table: Attributes, target: np.ndarray, end: int) -> tuple[np.ndarray, np.ndarray]:
    open_h, close_h = (
        np.nan_to_num(_amounts(table, "open_h")),
        np.nan_to_num(_amounts(table, "close_h"), nan=np.inf),
    )
    for row in np.flatnonzero(close_h < open_h)[:1]:
        raise table.error(
            row,
            f"close_h is {close_h[row]:g}, before its open_h of {open_h[row]:g}. Give both as hours after take-off.",
        )
    if (unused := ~target & (open_h > 0)).any():
        table.warn(
            f"The clock starts at take-off, so the open_h of {table.named(unused)} in {table.label} is not used."
        )
    return open_h * target, np.where(target | (np.arange(len(target)) == end), close_h, np.inf)


def _read_prizes(table: Attributes, options: MissionOptions, target: np.ndarray) -> np.ndarray | None:
    """A blank in a period's field falls back on ``prize``."""
    periods = len(options.period_starts_h or [0.0])
    names = [
        *map(column_key, table.rows.columns),
        *(key.rpartition(".")[2].lower() for key in options.field),
    ]
    numbers = {int(found[1]) for name in names if (found := re.fullmatch(r"prize_?(\d{1,4})", name))}
    wanted = set(range(1, periods + 1))
    filled = {number for number in numbers if table.column(f"prize_{number}")}
    if filled and (filled - wanted or wanted - numbers):
        raise InputError(
            f"{table.label} has the fields {listing(f'prize_{number}' for number in sorted(numbers))}, but "
            f"period_starts_h (--period-starts-h) gives {periods} period{'s' * (periods > 1)}. Give a start for "
            "each field, and number the fields from 1."
        )
    if not filled and table.column("prize") is None:
        if periods > 1:
            table.require("prize_1")
        return None
    values = np.column_stack([_amounts(table, f"prize_{number}") for number in sorted(wanted)])
    values = np.where(np.isnan(values), _amounts(table, "prize")[:, None], values)
    if (blank := np.isnan(values).any(1) & target).any():
        table.warn(f"A prize is blank for {table.named(blank)} in {table.label}, so 0 is assumed.")
    return np.nan_to_num(values)
