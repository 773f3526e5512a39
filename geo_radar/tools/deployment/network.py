"""The exact figures of a network: geodesic distances, a ray to every cell, and double precision."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from geo_radar.models.radar.network import Detector
from geo_radar.runtime.progress import Progress
from geo_radar.tools.deployment.nodes import Node
from geo_radar.tools.deployment.solver.scores import CLEAR_ECHO, ECHO, OPEN_POWER, POWER, RUNNER_UP, STRONGEST
from geo_radar.tools.deployment.views import Viewer


@dataclass(frozen=True)
class Network:
    """``fixed`` holds the ``existing`` nodes' sums. ``floor_share`` of its free-space power reaches any cell."""

    viewer: Viewer
    existing: list[Node]
    new: list[Node]
    fixed: np.ndarray
    detector: Detector
    pd_threshold: float
    floor_share: float

    @cached_property
    def echo_needed(self) -> float:
        return self.detector.echo_needed(self.pd_threshold)

    @cached_property
    def echo_needed_alone(self) -> float:
        return replace(self.detector, nodes=1).echo_needed(self.pd_threshold)

    def stand(self, lon: np.ndarray, lat: np.ndarray) -> list[Node]:
        """Return the new nodes at these places."""
        places = np.column_stack([lon, lat, self.viewer.ground_m(lon, lat)]).tolist()
        return [node.at(*place) for node, place in zip(self.new, places, strict=True)]

    def sums(self, nodes: Sequence[Node], progress: Progress) -> np.ndarray:
        """Return the sums by quantity and cell, of the existing nodes and these."""
        return add_nodes(self.fixed, nodes, self.viewer.spreads(nodes, progress))

    def power_dbw_m2(self, sums: np.ndarray) -> np.ndarray:
        """Return the power density by cell; NaN where the target would be under the ground."""
        power = np.maximum(sums[POWER], self.floor_share * sums[OPEN_POWER])
        return np.where(self.viewer.targets.buried, np.nan, 10 * np.log10(power))

    def covered(self, sums: np.ndarray) -> np.ndarray:
        return sums[ECHO] >= self.echo_needed

    def figures(self, sums: np.ndarray) -> dict[str, float]:
        covered = self.covered(sums)
        figures = {
            "coverage": covered.mean(),
            "min_power_dbw_m2": np.nanmin(self.power_dbw_m2(sums)),
            "twofold_coverage": (covered & (sums[RUNNER_UP] >= self.echo_needed_alone)).mean(),
            "hidden_share": ((sums[POWER] == 0) & ~self.viewer.targets.buried).mean(),
        }
        if self.viewer.farms is not None:
            figures["farm_loss"] = ((sums[CLEAR_ECHO] >= self.echo_needed) & ~covered).mean()
        return {key: float(value) for key, value in figures.items()}


def add_nodes(sums: np.ndarray, nodes: Sequence[Node], spreads: Iterable[np.ndarray]) -> np.ndarray:
    sums = sums.copy()
    for node, (free, seen, kept) in zip(nodes, spreads, strict=True):
        range_m2, intensity = node.strengths
        sums[ECHO] += range_m2 * kept
        sums[RUNNER_UP] = np.maximum(sums[RUNNER_UP], np.minimum(sums[STRONGEST], range_m2 * kept))
        sums[STRONGEST] = np.maximum(sums[STRONGEST], range_m2 * kept)
        sums[CLEAR_ECHO] += range_m2 * seen
        sums[POWER] += intensity * seen
        sums[OPEN_POWER] += intensity * free
    return sums
