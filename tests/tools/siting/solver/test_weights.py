import numpy as np
import pytest
from hypothesis import given, strategies

from geo_radar.tools.siting.solver.weights import centroid_weights, drawn_weights


def test_centroid_weights_reproduce_table_2_of_varho_2025():
    priorities = [6, 6, 6, 4, 4, 5, 2, 2, 2, 3, 1, 2, 4]
    printed = [0.0125] * 3 + [0.0456] * 2 + [0.0270] + [0.1212] * 3 + [0.0690, 0.2446, 0.1212, 0.0456]
    assert centroid_weights(priorities) == pytest.approx(printed, abs=5e-5)


@given(strategies.lists(strategies.integers(1, 6), min_size=1, max_size=20))
def test_weights_sum_to_one_and_follow_the_order_alone(priorities):
    ranks, weights = np.array(priorities), centroid_weights(priorities)
    assert weights.sum() == pytest.approx(1)
    assert (np.sign(weights[:, None] - weights) == np.sign(ranks - ranks[:, None])).all()
    assert centroid_weights(ranks**3 + 7) == pytest.approx(weights)


def test_drawn_weights_keep_the_ranks_and_average_to_their_centroid():
    centroid = centroid_weights([2, 1, 2, 3])
    drawn = drawn_weights(centroid, 4000, 0, ranked=True)
    assert (drawn.argmax(axis=1) == 1).all() and (drawn.argmin(axis=1) == 3).all()
    assert drawn.mean(axis=0) == pytest.approx(centroid, abs=0.01)


def test_drawn_numeric_weights_vary_and_keep_a_zero():
    drawn = drawn_weights([0.5, 0.5, 0], 500, 0, ranked=False)
    assert drawn.sum(axis=1) == pytest.approx(1)
    assert not drawn[:, 2].any() and 0.05 < drawn[:, 0].std() < 0.2
