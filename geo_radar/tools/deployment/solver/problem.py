"""What the search needs to know of a problem."""

from typing import Protocol

import numpy as np

from geo_radar.tools.deployment.solver.land import Land

FOCUS_ROUNDS = 8


class Problem(Protocol):
    """A layout is a point of ``land`` for each of ``nodes``. ``rugged`` if neighbouring places differ greatly."""

    land: Land
    nodes: int
    nodes_differ: bool
    rugged: bool

    def sample(self, count: int, random: np.random.Generator) -> np.ndarray:
        """Return places worth trying, from all over the land."""

    def settle(self, points: np.ndarray, random: np.random.Generator) -> np.ndarray:
        """Return a place near each point where a node may stand."""

    def score(self, layouts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the layouts as they were judged, and for each two scores to maximise and their soft forms."""

    def focus(self, points: np.ndarray, fraction: float, random: np.random.Generator) -> None:
        """Hear, up to ``FOCUS_ROUNDS`` times, where good nodes stand when a fraction of the annealing is over."""
