import itertools

import numpy as np
import pytest
from scipy.sparse import csr_array

from geo_radar.runtime.deadline import Deadline
from geo_radar.tools.assessment.solver.root_cuts import refuting


@pytest.mark.parametrize("seed", range(8))
def test_one_more_than_brute_force_is_refuted_and_no_less(seed):
    random = np.random.default_rng(seed)
    rows, gain, limits = random.random((14, 12)) < 0.2, random.integers(1, 4, 12), random.integers(1, 3, 14)
    plans = np.array(list(itertools.product((0, 1), repeat=12)))
    best = (plans @ gain)[(plans @ rows.T <= limits).all(1)].max()
    for target, impossible in ((best, False), (best + 1, True)):
        with refuting(csr_array(rows), limits, gain, float(target), Deadline()) as refuted:
            assert refuted() == impossible
