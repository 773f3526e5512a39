"""MOPSO-DT beside the two baselines of Han et al. (2025), section 3.4, on regions of the kinds in their Table 1.

python -m tests.benchmarks.deploy_baselines [SEEDS [CASE ...]]

The paper gives no coordinates, so the shapes are our own. All methods share the swarm's update, the archive and
the scoring, and judge 50 x 500 layouts.
"""

import sys

import moocore
import numpy as np
import shapely.affinity
from scipy.stats import ttest_ind

from geo_radar.models.radar.network import Detector, intensity_w_sr
from geo_radar.runtime.clock import Clock
from geo_radar.runtime.progress import Progress
from geo_radar.tools.deployment.solver.decomposition import convex_parts
from geo_radar.tools.deployment.solver.land import Land
from geo_radar.tools.deployment.solver.particles import Swarm
from geo_radar.tools.deployment.solver.scores import LEAST_POWER, QUANTITIES, score_in_the_open
from geo_radar.tools.deployment.solver.search import Budget, search

PARTICLES, ITERATIONS, REFERENCE = 50, 500, (0, -62)
PENALTY = 100
RANK_BY_QUALITY = 0.45  # the paper gives none; this is the usual value in stochastic ranking


def notched(count):
    """A square with a wedge cut into some of its sides: a concave vertex each."""
    wedges = [shapely.Polygon([(-70, 121), (0, 25), (70, 121)])]
    wedges += [shapely.affinity.rotate(wedges[0], angle, (0, 0)) for angle in (180, 90, 270)]
    return shapely.box(-120, -120, 120, 120) - shapely.union_all(wedges[:count])


CONVEX = shapely.Polygon([(-130, -60), (40, -135), (135, 50), (-50, 130)])
FRAME = shapely.box(-130, -130, 20, 130) - shapely.box(-100, -80, -20, 80)
BOW = shapely.Polygon([(60, -130), (130, -130), (105, 0), (130, 130), (60, 130), (85, 0)])
CASES = [  # nodes, kind, and the region in km
    *((nodes, "convex", CONVEX) for nodes in (4, 6, 8, 10)),
    *((4, f"{count} concave", notched(count)) for count in (1, 2, 3, 4)),
    (4, "hole", shapely.box(-120, -120, 120, 120) - shapely.box(-85, -85, 85, 85)),
    (4, "hole, 2 parts", FRAME | shapely.box(70, -110, 130, 60)),
    (4, "hole, 2 parts, 2 concave", FRAME | BOW),
    (4, "hole, 3 parts", FRAME | shapely.box(70, -130, 130, -60) | shapely.box(60, 50, 120, 120)),
]


class Plane:
    """The paper's section 4.1: 900 cells of 10 km, and nodes of 60 km, 150 W and 30 dB."""

    nodes_differ = rugged = False

    def __init__(self, nodes, region_km):
        self.region = shapely.transform(region_km, lambda km: 1000 * km)
        parts = convex_parts(self.region, Progress())
        self.land, self.nodes = Land(parts, shapely.area(parts), 1e-6), nodes
        self.sample = self.land.sample
        x, y = np.meshgrid(*[np.arange(-145e3, 150e3, 10e3)] * 2)
        self._settings = (
            np.array([x.ravel(), y.ravel(), 0 * x.ravel()], np.float32),
            np.array([(60e3**2, intensity_w_sr(150, 30))] * nodes, np.float32),
            np.zeros((QUANTITIES, x.size), np.float32),
            np.array([Detector(nodes, 12.5, 1e-6).echo_needed(0.8), 1, 0], np.float32),
            LEAST_POWER,
        )

    def settle(self, points, random):
        return self.land.nearest(points)

    def score(self, layouts):
        nodes, scores = np.zeros((*layouts.shape[:2], 3), np.float32), np.empty((len(layouts), 4))
        nodes[..., :2] = layouts
        score_in_the_open(nodes, *self._settings, scores)
        return layouts, scores

    def focus(self, points, fraction, random):
        pass


def in_the_box(problem, seed, learn):
    """Fly over the region's bounding box. ``learn`` gets the scores, and how many km the nodes are outside."""
    random = np.random.default_rng(seed)
    swarm, (low, high) = Swarm(PARTICLES, problem.nodes, 0, random), np.reshape(problem.region.bounds, (2, 2))
    for step in range(ITERATIONS):
        if step:
            swarm.fly(step / ITERATIONS)
        layouts = low + swarm.unit * (high - low)
        outside_km = np.linalg.norm(problem.land.nearest(layouts) - layouts, axis=2).sum(axis=1) / 1000
        learn(swarm, problem.score(layouts)[1][:, :2], np.where(outside_km > 1e-6, outside_km, 0), random)
    return swarm.archive.scores[swarm.archive.scores[:, 0] >= 0]


def penalised(scores, outside_km):
    return scores - np.where(outside_km > 0, PENALTY + outside_km, 0)[:, None]


def penalty_function(problem, seed):
    return in_the_box(
        problem, seed, lambda swarm, scores, outside, _: swarm.learn(penalised(scores, outside))
    )


def stochastic_ranking(problem, seed):
    best_outside_km = np.full(PARTICLES, np.inf)

    def learn(swarm, scores, outside_km, random):
        # Feasible layouts lead. Until there is one, the least infeasible does.
        ranked = np.where(outside_km[:, None] > 0, -PENALTY - outside_km[:, None], scores)
        swarm.archive.add(ranked, swarm.unit, swarm.bits)
        gains, losses = (scores > swarm.best_scores).any(axis=1), (scores < swarm.best_scores).any(axis=1)
        in_quality = ~losses | (gains & (random.random(PARTICLES) < 0.5))
        alike = (outside_km > 0) == (best_outside_km > 0)
        by_quality = alike & ((outside_km == 0) | (random.random(PARTICLES) < RANK_BY_QUALITY))
        better = np.where(by_quality, in_quality, outside_km < best_outside_km)
        swarm.remember(scores, better)
        best_outside_km[better] = outside_km[better]

    return in_the_box(problem, seed, learn)


def decomposed(refinement):
    budget = Budget(PARTICLES, ITERATIONS, refinement)
    return lambda problem, seed: search(problem, budget, seed, Clock(np.inf)).scores


def main(seeds=20, *numbers):
    methods = penalty_function, stochastic_ranking, decomposed(0), decomposed(Budget().refinement)
    print("Mean hypervolume ± SD. + or − if above or below MOPSO-DT by Welch's test at 5%.\n")
    print("| Case | Nodes | Region | Penalty | Stochastic ranking | MOPSO-DT | With refinement |")
    print("|---|---|---|---|---|---|---|")
    for number in numbers or range(1, len(CASES) + 1):
        nodes, kind, region = CASES[number - 1]
        problem, cells = Plane(nodes, region), []
        volumes = [
            [
                moocore.hypervolume(method(problem, seed), ref=REFERENCE, maximise=True)
                for seed in range(seeds)
            ]
            for method in methods
        ]
        for own in volumes:
            test = ttest_ind(own, volumes[2], equal_var=False)
            mark = (" +" if test.statistic > 0 else " −") if test.pvalue < 0.05 else ""
            cells.append(f"{np.mean(own):.2f} ± {np.std(own, ddof=1):.2f}{mark}")
        print(f"| {number} | {nodes} | {kind} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
