"""What a waypoint is worth at a time of arrival."""

from typing import NamedTuple

import numpy as np

from geo_radar.runtime.jit import kernel

# Rounding in a sum of flight times must not put an arrival on the wrong side of a period's start or of a limit.
SLACK_H = 1e-9


class Prizes(NamedTuple):
    """``values`` has a row per waypoint and a column per period. ``starts_h`` rises from 0.

    A prize holds from its period's start until just before the next. If ``linear``, it moves evenly to the next
    period's instead. The last period has no end.
    """

    starts_h: np.ndarray
    values: np.ndarray
    linear: bool = False

    @property
    def timed(self) -> bool:
        """Whether any prize depends on the time."""
        return bool((self.values != self.values[:, :1]).any())


@kernel
def period_at(starts_h: np.ndarray, time_h: float) -> int:
    period = 0
    while period + 1 < len(starts_h) and time_h + SLACK_H >= starts_h[period + 1]:
        period += 1
    return period


@kernel
def prize_at(prizes: Prizes, waypoint: int, time_h: float) -> float:
    starts_h, values = prizes.starts_h, prizes.values
    period = period_at(starts_h, time_h)
    prize = values[waypoint, period]
    if prizes.linear and period + 1 < len(starts_h):
        share = max(time_h - starts_h[period], 0.0) / (starts_h[period + 1] - starts_h[period])
        prize += share * (values[waypoint, period + 1] - prize)
    return prize
