"""What several radars give together: detection, time between observations and track accuracy.

Every radar adds a term that grows with its probability of detection, so a further radar never makes a
metric worse, and a loss of detection never makes one better. The upper bounds rest on this.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Metrics:
    """A value for each point. Where nothing is observed, the last two are infinite."""

    pd: np.ndarray
    revisit_s: np.ndarray
    accuracy_m: np.ndarray


@dataclass(frozen=True)
class Looks:
    """One radar's looks at the points that it sees. ``information`` is from ``plot_information``."""

    point: np.ndarray
    pd: np.ndarray
    scan_period_s: float
    information: np.ndarray


def plot_information(bearing_deg: np.ndarray, along_error_m: float, across_error_m: np.ndarray) -> np.ndarray:
    """Return the inverse covariance of one plot, as rows east-east, north-north and east-north.

    ``bearing_deg`` is that of the line of sight at the target, and the errors are standard deviations.
    """
    east, north = np.sin(np.radians(bearing_deg)), np.cos(np.radians(bearing_deg))
    along, across = along_error_m**-2.0, across_error_m**-2.0
    return np.array(
        [
            along * east**2 + across * north**2,
            along * north**2 + across * east**2,
            (along - across) * east * north,
        ]
    )


def fuse(radars: Iterable[Looks], point_count: int) -> Metrics:
    """Combine radars that detect independently of each other.

    The time between observations is the inverse of the summed detection rates. The accuracy is the
    root-mean-square horizontal error of the best linear fix, with each plot counted by its probability.
    """
    missed, rate_hz, information = np.ones(point_count), np.zeros(point_count), np.zeros((3, point_count))
    for looks in radars:
        missed[looks.point] *= 1 - looks.pd
        rate_hz[looks.point] += looks.pd / looks.scan_period_s
        for total, own in zip(information, looks.information, strict=True):
            total[looks.point] += looks.pd * own
    east, north, mixed = information
    determinant = east * north - mixed**2
    return Metrics(1 - missed, _ratio(1.0, rate_hz), np.sqrt(_ratio(east + north, determinant)))


def _ratio(above: float | np.ndarray, below: np.ndarray) -> np.ndarray:
    return np.divide(above, below, out=np.full(len(below), np.inf), where=below > 0)
