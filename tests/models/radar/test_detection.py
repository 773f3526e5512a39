"""Detection and fusion against textbook values, closed forms and Monte Carlo runs."""

import numpy as np
import pytest
from scipy import integrate, stats

from geo_radar.models.radar.detection import range_for_snr_m, required_snr, swerling1_pd
from geo_radar.models.radar.tracking import Looks, fuse, plot_information


# The single-look Swerling 1 figures that radar textbooks chart, at a false-alarm probability of 1e-6.
@pytest.mark.parametrize(("pd", "snr_db"), [(0.5, 12.8), (0.8, 17.8), (0.9, 21.1), (0.99, 31.4)])
def test_textbook_values(pd, snr_db):
    assert 10 * np.log10(required_snr(pd, 1e-6)) == pytest.approx(snr_db, abs=0.06)
    assert swerling1_pd(np.array(10 ** (snr_db / 10)), 1e-6) == pytest.approx(pd, abs=0.003)


@pytest.mark.parametrize("snr", [0.5, 10, 130])
def test_it_is_marcums_steady_target_averaged_over_an_exponential_cross_section(snr):
    threshold = stats.chi2.isf(1e-6, 2)
    mean, _ = integrate.quad(
        lambda x: stats.ncx2.sf(threshold, 2, 2 * snr * x) * np.exp(-x), 0, 40, limit=200
    )
    assert swerling1_pd(np.array(snr), 1e-6) == pytest.approx(mean, abs=1e-6)


@pytest.mark.parametrize(("snr", "clutter"), [(0, 0), (3, 0), (30, 0), (30, 4)])
def test_monte_carlo_of_a_square_law_detector(snr, clutter):
    rng, count, false_alarm = np.random.default_rng(1), 400_000, 1e-3

    def gaussian(power):
        return np.sqrt(power / 2) * (rng.normal(size=count) + 1j * rng.normal(size=count))

    threshold = (1 + clutter) * stats.expon.isf(false_alarm)
    share = (abs(gaussian(snr) + gaussian(clutter) + gaussian(1)) ** 2 > threshold).mean()
    pd = swerling1_pd(np.array(snr / (1 + clutter)), false_alarm)
    assert share == pytest.approx(pd, abs=4 * np.sqrt(pd * (1 - pd) / count))


def test_the_radar_equation_against_a_budget_in_decibels():
    # 1 MW, 1 µs, 2 x 35 dB, λ = 0.1 m, 1 m², over (4π)³, kT₀, 4 + 6 dB and (100 km)⁴.
    snr_db = 60 - 60 + 70 - 20 + 0 - 32.976 + 203.975 - 10 - 200
    terms = {"gain_db": 35, "frequency_mhz": 2997.92458, "pulse_us": 1, "noise_figure_db": 4, "loss_db": 6}
    assert range_for_snr_m(10 ** (snr_db / 10), 1, power_kw=1000, pulses=1, **terms) == pytest.approx(
        1e5, rel=1e-4
    )
    assert range_for_snr_m(10 ** (snr_db / 10), 1, power_kw=1000, pulses=16, **terms) == pytest.approx(
        2e5, rel=1e-4
    )


def looks(pd, bearing_deg, along_m=30.0, across_m=400.0, period_s=10.0):
    information = plot_information(np.array([bearing_deg]), along_m, np.array([across_m]))
    return Looks(np.array([0]), np.array([pd]), period_s, information)


def test_one_radar_none_and_two_at_right_angles():
    alone = fuse([looks(1.0, 37)], 2)
    assert alone.pd.tolist() == [1, 0]
    assert alone.revisit_s.tolist() == [10, np.inf]
    assert alone.accuracy_m == pytest.approx([np.hypot(30, 400), np.inf])
    crossed = fuse([looks(1.0, 37), looks(1.0, 127)], 1)
    assert crossed.accuracy_m == pytest.approx(np.sqrt(2 / (30**-2 + 400**-2)))


def test_fused_detection_and_revisit_against_a_monte_carlo_run():
    rng, radars = np.random.default_rng(2), [(0.3, 4.0), (0.7, 10.0)]
    metrics = fuse([looks(pd, 0, period_s=period_s) for pd, period_s in radars], 1)
    hits = rng.random((2, 200_000)) < [[0.3], [0.7]]
    assert metrics.pd == pytest.approx(hits.any(axis=0).mean(), abs=0.004)
    scans = [np.arange(rng.uniform(0, period_s), 1e6, period_s) for _, period_s in radars]
    seen = np.concatenate(
        [times[rng.random(len(times)) < pd] for times, (pd, _) in zip(scans, radars, strict=True)]
    )
    assert metrics.revisit_s == pytest.approx(np.diff(np.sort(seen)).mean(), rel=0.01)


def test_accuracy_against_least_squares_fixes_of_noisy_plots():
    rng, bearings_deg = np.random.default_rng(3), [10, 55, 200]
    angles = np.radians([*bearings_deg, *np.add(bearings_deg, 90)])
    sigma_m = np.repeat([30.0, 400.0], 3)
    design = np.column_stack([np.sin(angles), np.cos(angles)]) / sigma_m[:, None]
    fixes = np.linalg.lstsq(design, rng.normal(size=(6, 50_000)))[0]
    fused = fuse([looks(1.0, bearing) for bearing in bearings_deg], 1)
    assert fused.accuracy_m == pytest.approx(np.sqrt((fixes**2).sum(axis=0).mean()), rel=0.015)
