import numpy as np
import pytest
from scipy.stats import chi2, ncx2

from geo_radar.models.radar.network import Detector


@pytest.mark.parametrize("nodes", [1, 2, 8, 200])
@pytest.mark.parametrize("wanted", [0.1, 0.8, 0.999999])
def test_the_echo_needed_gives_the_probability(nodes, wanted):
    echo, freedom = Detector(nodes, 12.5, 1e-6).echo_needed(wanted), 2 * nodes**2
    assert ncx2.sf(chi2.isf(1e-6, freedom), freedom, 2 * 10**1.25 * echo**2) == pytest.approx(
        wanted, abs=1e-9
    )


def test_the_probability_matches_a_simulated_square_law_detector():
    detector, random = Detector(2, 6.0, 0.01), np.random.default_rng(0)
    noise = (random.normal(size=(200_000, 4)) + 1j * random.normal(size=(200_000, 4))) / np.sqrt(2)
    threshold = np.quantile((abs(noise) ** 2).sum(axis=1), 0.99)
    echoes = np.array([0.4, 0.9])
    amplitude = np.sqrt(10**0.6 * np.outer(echoes, echoes)).ravel()
    detected = (abs(amplitude + noise) ** 2).sum(axis=1) > threshold
    assert detector.probability(echoes.sum()) == pytest.approx(detected.mean(), abs=0.01)


def test_no_echo_is_a_false_alarm_and_a_huge_one_is_certain():
    assert Detector(8, 12.5, 1e-6).probability(np.array([0, 1e12])) == pytest.approx([1e-6, 1])
