"""Continuous test problems for FREA, with the usual operators for real genes."""

from itertools import islice

import numpy as np

from geo_radar.pareto.frea.members import Members
from geo_radar.pareto.frea.search import Run, Settings, evolve


def zdt3(x):
    """Zitzler, Deb and Thiele's third problem. Its front has five pieces, where all genes but the first are 0."""
    first, g = x[:, 0], 1 + 9 * x[:, 1:].mean(1)
    return np.column_stack([first, g - np.sqrt(first * g) - first * np.sin(10 * np.pi * first)])


def dtlz2(x):
    """Its front is the unit sphere's positive octant."""
    (up, round_), radius = x[:, :2].T * np.pi / 2, 1 + ((x[:, 2:] - 0.5) ** 2).sum(1)
    return radius[:, None] * np.column_stack(
        [np.cos(up) * np.cos(round_), np.cos(up) * np.sin(round_), np.sin(up)]
    )


def zdt3_front(points=20_001):
    curve = zdt3(np.column_stack([np.linspace(0, 1, points), np.zeros(points)]))
    return curve[curve[:, 1] <= np.minimum.accumulate(curve[:, 1])]


def shortfall(costs, front):
    """By how much of its range the front beats each solution in every objective at once."""
    span = np.ptp(front, axis=0)
    return np.array([((one - front) / span).min(1).max() for one in costs])


class RealOperators:
    """Simulated binary crossover of index 10 and polynomial mutation of index 20, on genes from 0 to 1."""

    def __init__(self, function):
        self.function = function

    def members(self, genes):
        return Members(genes, self.function(genes))

    def offspring(self, mothers, fathers, span, random):
        a, b = mothers.genes, fathers.genes
        u, v, crossed, swapped, mutated = random.random((5, *a.shape))
        spread = np.where(u < 0.5, 2 * u, 0.5 / (1 - u)) ** (1 / 11) * np.where(swapped < 0.5, -1, 1)
        genes = np.where(crossed < 0.5, (a + b + spread * (a - b)) / 2, a)
        steps = np.where(v < 0.5, (2 * v) ** (1 / 21) - 1, 1 - (2 - 2 * v) ** (1 / 21))
        return self.members((genes + steps * (mutated < 1 / a.shape[1])).clip(0, 1))


def search(function, genes, references, generations, seed, settings=None, run=None):
    operators, random, settings = RealOperators(function), np.random.default_rng(seed), settings or Settings()
    run = run or Run.starting_from(operators.members(random.random((settings.population, genes))), settings)
    return next(islice(evolve(operators, run, np.array(references), settings, random), generations - 1, None))
