"""A pencil beam: how much of it terrain blocks, and which tilts a rotor enters."""

import numpy as np


def blocked_share(terrain_deg: np.ndarray, tilt_deg: float, beam_width_deg: float) -> np.ndarray:
    """Return the share of the half-power disc below terrain seen at an elevation.

    This is the partial blockage of Bech et al. (2003), equation 2, with heights as angles. It grows with
    the elevation, so the horizon up to a place gives the cumulative blockage there.
    """
    cut = np.clip((terrain_deg - tilt_deg) / (beam_width_deg / 2), -1.0, 1.0)
    return np.clip(0.5 + (cut * np.sqrt(1 - cut * cut) + np.arcsin(cut)) / np.pi, 0.0, 1.0)


def tilts_entered(
    low_deg: np.ndarray, high_deg: np.ndarray, tilts_deg: np.ndarray, beam_width_deg: float
) -> np.ndarray:
    """Return, by object and tilt, whether the elevations from low to high reach into the half-power beam."""
    half_deg = beam_width_deg / 2
    reaches = (high_deg[:, None] >= tilts_deg - half_deg) & (low_deg[:, None] <= tilts_deg + half_deg)
    return reaches & (high_deg >= low_deg)[:, None]
