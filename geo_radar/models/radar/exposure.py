"""The signal-to-noise model of exposure in Tezcaner Öztürk (2013), equations 4.15 and 4.16."""

import math

import numpy as np
from scipy.constants import Boltzmann, speed_of_light


def radar_constant_m4(
    power_w: np.ndarray,
    gain_db: np.ndarray,
    frequency_hz: np.ndarray,
    noise_k: np.ndarray,
    bandwidth_hz: np.ndarray,
    loss_db: np.ndarray,
    rcs_m2: float,
) -> np.ndarray:
    """The thesis's C, for which S/N = C / R⁴. ``loss_db`` is the loss both ways, its L squared."""
    signal = power_w * 10 ** ((2 * gain_db - loss_db) / 10) * (speed_of_light / frequency_hz) ** 2 * rcs_m2
    return signal / ((4 * math.pi) ** 3 * Boltzmann * noise_k * bandwidth_hz)


def radius_at(constant: np.ndarray, snr_db: float) -> np.ndarray:
    """The distance at which S/N has fallen to ``snr_db``."""
    return (constant / 10 ** (snr_db / 10)) ** 0.25


def level(distance: np.ndarray, inner: float, outer: float) -> np.ndarray:
    """S/N in decibels, scaled to be 0 at ``outer`` and 1 at ``inner``. Clipped to these, it is pd."""
    return np.log(outer / np.maximum(distance, 1e-9 * inner)) / math.log(outer / inner)


def combined(first: np.ndarray, second: np.ndarray, independent: bool) -> np.ndarray:
    """The level under two sources: the higher, or with independent looks one less the product of misses."""
    highest = np.maximum(first, second)
    if not independent:
        return highest
    misses = (1 - first.clip(0, 1)) * (1 - second.clip(0, 1))
    return np.where((np.minimum(first, second) > 0) & (highest < 1), 1 - misses, highest)
