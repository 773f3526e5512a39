import numpy as np
import pytest
from scipy.optimize import linprog

from geo_radar.tools.routes.solver.flight.curves import piece_lengths, vertices
from geo_radar.tools.routes.solver.flight.heights import limited_heights
from tests.tools.routes.flights import least_radius_m


@pytest.mark.parametrize("seed", range(12))
def test_heights_are_as_near_as_a_linear_program_gets(seed):
    random, size, slope = np.random.default_rng(seed), 50, 0.1
    along = np.cumsum(random.uniform(0, 60, size))
    ground = np.cumsum(random.normal(0, 12, size))
    wanted, floor = ground + 80, ground + random.uniform(20, 70)
    heights = limited_heights(along, wanted, floor, slope)
    assert (heights >= floor - 1e-9).all() and (abs(np.diff(heights)) <= slope * np.diff(along) + 1e-9).all()
    assert heights[0] == pytest.approx(max(wanted[0], (floor - slope * (along - along[0])).max()))

    one, steps, none = np.eye(size), np.diff(np.eye(size), axis=0), np.zeros((size - 1, size))
    rows = np.block([[one, -one], [-one, -one], [steps, none], [-steps, none]])
    bounds = [
        (heights[0],) * 2,
        *((low, None) for low in floor[1:-1]),
        (heights[-1],) * 2,
        *[(0, None)] * size,
    ]
    most = [*wanted, *-wanted, *np.tile(slope * np.diff(along), 2)]
    best = linprog(np.repeat([0, 1], size), rows, most, bounds=bounds)
    assert abs(heights - wanted).sum() == pytest.approx(best.fun, abs=1e-4)


@pytest.mark.parametrize(
    ("head", "length"),
    [((5, 0, 0), 5), ((0, 2, np.pi), np.pi), ((0, -6, np.pi), np.pi + 4), ((0, 0, np.pi), 7 * np.pi / 3)],
)
def test_the_shortest_curves_known_in_closed_form(head, length):
    assert piece_lengths(np.zeros(3), np.array(head, float), 1.0).sum(1).min() == pytest.approx(length)


def test_every_word_ends_at_the_pose_and_keeps_to_the_radius():
    random = np.random.default_rng(0)
    for tail, head in random.uniform(-3, 3, (40, 2, 3)):
        for word, lengths in enumerate(piece_lengths(tail, head, 0.8)):
            if np.isfinite(lengths).all():
                line = vertices(np.array([[*tail, word, *lengths]]), 0.8, 2.0)
                assert line[[0, -1]] == pytest.approx(np.array([tail[:2], head[:2]]))
                last = complex(*(line[-1] - line[-2]))
                assert abs(np.angle(last / np.exp(1j * head[2]))) < 0.02
                assert least_radius_m(1000 * line) > 799.99
