"""Joint detection by a network of radars, and the power that they radiate: Han et al. (2025), equations 3 to 5.

A node's *echo* at a place is (range / distance)². The network's SNR is D0 times the square of the nodes' sum.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri, chndtr, chndtrinc

NEAREST_M = 1.0  # a node on a cell's very centre would give it infinite power


@dataclass(frozen=True)
class Detector:
    """A square-law detector over the J² channels between J ``nodes``."""

    nodes: int
    detectability_db: float
    false_alarm: float

    @property
    def _freedom(self) -> int:
        return 2 * self.nodes**2

    @property
    def _threshold(self) -> float:
        return float(chdtri(self._freedom, self.false_alarm))

    def probability(self, echo: np.ndarray) -> np.ndarray:
        """Return the probability of detection for the sum of the nodes' echoes."""
        snr = 10 ** (self.detectability_db / 10) * np.square(echo)
        certain = 10 * self._threshold + 1000  # the series is slow, or fails, far beyond this
        return 1 - chndtr(self._threshold, self._freedom, np.minimum(2 * snr, certain))

    def echo_needed(self, probability: float) -> float:
        """Return the sum of echoes that gives a probability, which must be above that of a false alarm."""
        snr = chndtrinc(self._threshold, self._freedom, 1 - probability) / 2
        return math.sqrt(snr / 10 ** (self.detectability_db / 10))


def intensity_w_sr(power_w: float, gain_db: float) -> float:
    """Return P G / 4π. Over a distance squared, it is the power density."""
    return power_w * 10 ** (gain_db / 10) / (4 * np.pi)
