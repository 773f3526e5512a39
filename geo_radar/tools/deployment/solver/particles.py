"""The mixed swarm of MOPSO-DT: Han et al. (2025), equations 12 and 13, with the settings of section 4.1."""

import numpy as np

from geo_radar.pareto.crowding import CrowdingArchive

ACCELERATION = 2.0  # c1 and c2
CROSSOVER = 0.9  # p_c
_FIRST_INERTIA, _LAST_INERTIA = 0.8, 0.4
_TOP_SPEED = 0.25  # of the unit square; with c1 = c2 = 2 and no limit, a swarm flies apart


class Swarm:
    """Particles, each with a place in the unit square (``unit``) and a part's code (``bits``) for every node."""

    def __init__(self, size: int, nodes: int, bit_count: int, random: np.random.Generator) -> None:
        self.unit = random.random((size, nodes, 2))
        self.bits = random.random((size, nodes, bit_count)) < 0.5
        self.archive = CrowdingArchive(size)
        self.best_scores = np.full((size, 2), -np.inf)
        self.best_unit, self.best_bits = self.unit.copy(), self.bits.copy()
        self._velocity = np.zeros_like(self.unit)
        self._random = random

    def learn(self, scores: np.ndarray) -> None:
        """Take the scores of the present positions."""
        self.archive.add(scores, self.unit, self.bits)
        gains, losses = (scores > self.best_scores).any(axis=1), (scores < self.best_scores).any(axis=1)
        # Where neither the old best nor the new position dominates, a coin decides.
        self.remember(scores, ~losses | (gains & (self._random.random(len(scores)) < 0.5)))

    def remember(self, scores: np.ndarray, better: np.ndarray) -> None:
        """Make the present position of the marked particles their own best."""
        self.best_scores[better] = scores[better]
        self.best_unit[better], self.best_bits[better] = self.unit[better], self.bits[better]

    def fly(self, fraction: float) -> None:
        """Move every particle. ``fraction`` is how much of the run is over."""
        random, size = self._random, len(self.unit)
        inertia = _FIRST_INERTIA + (_LAST_INERTIA - _FIRST_INERTIA) * fraction
        leaders = self.archive.leaders(size, random)
        lead_unit, lead_bits = (member[leaders] for member in self.archive.members)

        own, social = ACCELERATION * random.random((2, *self.unit.shape))
        pull = own * (self.best_unit - self.unit) + social * (lead_unit - self.unit)
        self._velocity = (inertia * self._velocity + pull).clip(-_TOP_SPEED, _TOP_SPEED)
        self.unit = (self.unit + self._velocity).clip(0.0, 1.0)

        # One draw stands for r3, r4 and r5: own best, leader, flip (p_m = w / N_p) or keep.
        draw = random.random(self.bits.shape)
        kept = self.bits ^ (draw > 1 - (1 - CROSSOVER) * inertia / size)
        self.bits = np.where(
            draw < CROSSOVER, np.where(draw < CROSSOVER / 2, self.best_bits, lead_bits), kept
        )
