"""Detection by one radar: the radar equation, and a Swerling 1 target under a square-law detector."""

import math

import numpy as np

BOLTZMANN_J_K = 1.380649e-23
LIGHT_M_S = 299_792_458.0
NOISE_REFERENCE_K = 290.0
Values = float | np.ndarray


def swerling1_pd(snr: np.ndarray, false_alarm: Values) -> np.ndarray:
    """Return the probability of detection in one look: Pfa^(1 / (1 + SNR)).

    Echo and noise are both complex Gaussian, so their sum's power is exponential with mean 1 + SNR.
    """
    return np.exp(np.log(false_alarm) / (1 + snr))


def required_snr(pd: Values, false_alarm: Values) -> np.ndarray:
    """The inverse of ``swerling1_pd``, as a ratio."""
    return np.asarray(np.log(false_alarm) / np.log(pd) - 1)


def range_for_snr_m(
    snr: Values,
    rcs_m2: Values,
    *,
    power_kw: Values,
    gain_db: Values,
    frequency_mhz: Values,
    pulse_us: Values,
    pulses: Values,
    noise_figure_db: Values,
    loss_db: Values,
) -> np.ndarray:
    """Solve SNR = P τ n G² λ² σ / ((4π)³ k T₀ F L R⁴) for R. The pulses add coherently."""
    energy_j = power_kw * 1e3 * pulse_us * 1e-6 * pulses
    wavelength_m = LIGHT_M_S / (frequency_mhz * 1e6)
    gains = 10 ** ((2 * gain_db - noise_figure_db - loss_db) / 10)
    noise_j = BOLTZMANN_J_K * NOISE_REFERENCE_K
    return (
        np.asarray(energy_j * gains * wavelength_m**2 * rcs_m2 / ((4 * math.pi) ** 3 * noise_j * snr)) ** 0.25
    )
