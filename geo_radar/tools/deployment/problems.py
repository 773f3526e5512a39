"""A network as the swarm sees it: in the open, or among sites whose lines of sight have been traced."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from geo_radar.errors import Cancelled, InputError
from geo_radar.gis.crs import GEOD
from geo_radar.runtime.progress import Progress
from geo_radar.tools.deployment.network import Network
from geo_radar.tools.deployment.nodes import Node
from geo_radar.tools.deployment.permitted_land import Permitted
from geo_radar.tools.deployment.solver.problem import FOCUS_ROUNDS
from geo_radar.tools.deployment.solver.scores import POWER, score_from_table, score_in_the_open

MAX_TABLE_BYTES = 4e9
_PROBES_PER_SITE = 64
_RIVALS = 16
_NEVER_WEAKEST = 1e20


class _Problem:
    """What both kinds give the kernels. ``second`` is the code of the second objective."""

    def __init__(self, network: Network, permitted: Permitted, second: int) -> None:
        self.land, self.nodes = permitted.land, len(network.new)
        self.nodes_differ = len({(node.strengths, node.mast_m) for node in network.new}) > 1
        self._permitted, self.rugged = permitted, network.viewer.targets.surface is not None
        fixed = network.fixed.astype(np.float32)
        fixed[POWER, network.viewer.targets.buried] = _NEVER_WEAKEST
        strengths = np.array([node.strengths for node in network.new], np.float32)
        limits = np.array([network.echo_needed, network.echo_needed_alone, network.floor_share], np.float32)
        self._settings = strengths, fixed, limits, second


class OpenProblem(_Problem):
    """New nodes that see every cell from anywhere."""

    def __init__(self, network: Network, permitted: Permitted, second: int) -> None:
        super().__init__(network, permitted, second)
        cells = _geocentric(network.viewer.targets.lon, network.viewer.targets.lat)
        self._origin = cells.mean(axis=0)  # single precision is then good to centimetres
        self._cells = np.ascontiguousarray((cells - self._origin).T, np.float32)

    def sample(self, count: int, random: np.random.Generator) -> np.ndarray:
        return self.land.sample(count, random)

    def settle(self, points: np.ndarray, random: np.random.Generator) -> np.ndarray:
        return self.land.nearest(points)

    def score(self, layouts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        nodes = (_geocentric(*self._permitted.lonlat(layouts)) - self._origin).astype(np.float32)
        scores = np.empty((len(layouts), 4))
        score_in_the_open(nodes, self._cells, *self._settings, scores)
        return layouts, scores

    def focus(self, points: np.ndarray, fraction: float, random: np.random.Generator) -> None:
        """Every place is on offer already."""


class TracedProblem(_Problem):
    """Nodes whose view depends on the very spot. Each goes to the nearest site traced so far.

    Half of ``site_count`` are high points all over the land. The rest are added round the best layouts.
    """

    def __init__(
        self,
        network: Network,
        permitted: Permitted,
        second: int,
        site_count: int,
        seed: int,
        progress: Progress,
    ) -> None:
        super().__init__(network, permitted, second)
        self._viewer, self._progress = network.viewer, progress.quiet()
        outlooks = [self._outlook(node) for node in network.new]
        self._kinds = list(dict.fromkeys(outlooks))
        self._kind_of_node = np.array([self._kinds.index(outlook) for outlook in outlooks])
        shape = site_count * len(self._kinds), 3, network.fixed.shape[1]
        if (size := 4.0 * np.prod(shape, dtype=float)) > MAX_TABLE_BYTES:
            raise InputError(
                f"The views of {shape[2]:,} cells from {site_count:,} trial sites take {size / 1e9:.1f} GB, and the "
                f"limit is {MAX_TABLE_BYTES / 1e9:g}. Raise cell_km, or lower trial_sites."
            )
        self._table = np.empty(shape, np.float32)
        self.sites, self._cells_seen = np.empty((0, 2)), np.zeros(shape[0])
        self._round_count = site_count // 2 // FOCUS_ROUNDS
        first_sites, self._spacing = self._high_points(site_count // 2, np.random.default_rng([seed, 1]))
        self._first_count = len(first_sites)
        self._add(first_sites, progress)

    def sample(self, count: int, random: np.random.Generator) -> np.ndarray:
        drawn = random.integers(self._first_count, size=(count, _RIVALS))
        return self._with_best_view(drawn, random)

    def settle(self, points: np.ndarray, random: np.random.Generator) -> np.ndarray:
        return self._with_best_view(
            self._tree.query(points, min(_RIVALS, len(self.sites)))[1].reshape(len(points), -1), random
        )

    def score(self, layouts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        site = self._tree.query(layouts)[1]
        scores = np.empty((len(layouts), 4))
        score_from_table(site * len(self._kinds) + self._kind_of_node, self._table, *self._settings, scores)
        return self.sites[site], scores

    def focus(self, points: np.ndarray, fraction: float, random: np.random.Generator) -> None:
        """Trace more sites near these points, nearer as the search goes on. Most are the highest of a few."""
        points, count = np.unique(points, axis=0), self._round_count
        radius = self._spacing * 0.1**fraction * random.random((count, 1, 1))
        offsets = radius * random.normal(size=(count, 8, 2))
        probes = self.land.nearest(points[random.integers(len(points), size=count), None] + offsets)
        highest = self._ground_m(probes.reshape(-1, 2)).reshape(count, 8).argmax(axis=1)
        try:
            self._add(probes[np.arange(count), highest * (random.random(count) < 0.7)], self._progress)
        except Cancelled:
            return  # the search ends with what it has

    def _with_best_view(self, rivals: np.ndarray, random: np.random.Generator) -> np.ndarray:
        """Return, of the first few sites in each row, the one that sees most. Few may be one."""
        few = _RIVALS ** random.random((len(rivals), 1)) - 0.5 if self.rugged else 1
        seen = np.where(np.arange(rivals.shape[1]) < few, self._cells_seen[rivals * len(self._kinds)], -1)
        return self.sites[rivals[np.arange(len(rivals)), seen.argmax(axis=1)]]

    def _outlook(self, node: Node) -> Node:
        """Return what a node's view depends on. Its range matters only to which farms count."""
        range_km = node.range_km if self._viewer.farms is not None else 0.0
        return replace(node, id="", type=None, range_km=range_km, power_w=0.0, gain_db=0.0)

    def _ground_m(self, points: np.ndarray) -> np.ndarray:
        return self._viewer.ground_m(*self._permitted.lonlat(points))

    def _high_points(self, count: int, random: np.random.Generator) -> tuple[np.ndarray, float]:
        """Return the highest probe in each square of a lattice that has at most ``count``, and its spacing."""
        probes = self.land.sample(_PROBES_PER_SITE * count, random)
        probes = probes[np.argsort(-self._ground_m(probes), kind="stable")]
        spacing = 0.7 * float(np.sqrt(self.land.areas.sum() / count))
        while True:
            first = np.unique((probes // spacing) @ [1, 1j], return_index=True)[1]
            if len(first) <= count:
                return probes[first], spacing
            spacing *= 1.15

    def _add(self, points: np.ndarray, progress: Progress) -> None:
        places = np.column_stack([*self._permitted.lonlat(points), self._ground_m(points)]).tolist()
        nodes = [kind.at(*place) for place in places for kind in self._kinds]
        for row, spreads in enumerate(
            self._viewer.spreads(nodes, progress), len(self.sites) * len(self._kinds)
        ):
            self._table[row], self._cells_seen[row] = spreads, np.count_nonzero(spreads[1])
        self.sites = np.concatenate([self.sites, points])
        self._tree = KDTree(self.sites)


def _geocentric(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """Return metres from the earth's centre, on a last axis, of places on the WGS 84 ellipsoid."""
    east, sine = np.radians(lon), np.sin(np.radians(lat))
    normal_m = GEOD.a / np.sqrt(1 - GEOD.es * sine**2)
    axial_m = normal_m * np.sqrt(1 - sine**2)
    return np.stack([axial_m * np.cos(east), axial_m * np.sin(east), normal_m * (1 - GEOD.es) * sine], -1)
