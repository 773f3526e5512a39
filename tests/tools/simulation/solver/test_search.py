"""The bound and the searches against the thesis's text and brute force, on made-up simulators."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from geo_radar.errors import Cancelled, InputError
from geo_radar.models.radar.tracking import Metrics
from geo_radar.runtime.clock import Clock
from geo_radar.runtime.progress import Progress
from geo_radar.tools.simulation.solver.alternatives import Alternatives
from geo_radar.tools.simulation.solver.bound import ALWAYS, NEVER, Bound, Regions
from geo_radar.tools.simulation.solver.program import highest_bound
from geo_radar.tools.simulation.solver.search import Settings, search
from geo_radar.tools.simulation.solver.trials import Simulation
from geo_radar.tools.simulation.solver.value import Valuation
from geo_radar.tools.siting.solver.rules import Rows, at_most_one
from geo_radar.tools.siting.solver.weights import centroid_weights

seeds = st.integers(0, 10**6)


class World:
    """A simulator that meets the thesis's four assumptions, with farms that hurt much and overlap."""

    def __init__(
        self, seed, radars=5, farms=5, chosen=(3, 3), points=40, rules=False, existing=False, cover=0.6
    ):
        rng = self.rng = np.random.default_rng(seed)
        self.radars, self.count, self.chosen, self.calls = radars, radars + farms, chosen, []
        self.strength = rng.random((radars + 1, points)) * (rng.random((radars + 1, points)) < cover)
        self.strength[-1] *= existing
        self.harm = rng.random((radars + 1, farms, points)) * (rng.random((radars + 1, farms, points)) < 0.15)
        self.harm *= self.strength[:, None] > 0
        self.weight = rng.dirichlet(np.ones(points))
        self.is_radar = np.arange(self.count) < radars
        self.start = np.r_[np.arange(radars) < chosen[0], np.arange(farms) < chosen[1]]
        pairs = [pair for pair in rng.choice(self.count, (4, 2)).tolist() if not self.start[pair].all()]
        self.pairs = [pair for pair in pairs if rules and pair[0] != pair[1]]
        rows = Rows.stacked([at_most_one("", self.pairs, self.count).rows], self.count)
        self.alternatives = Alternatives(self.is_radar, self.start, rows)

    def regions(self, apart=False):
        points = {}
        for row, radar in enumerate([*range(self.radars), ALWAYS]):
            points[radar, NEVER] = np.flatnonzero(self.strength[row])
            points |= {
                (radar, self.radars + at): np.flatnonzero(own) for at, own in enumerate(self.harm[row])
            }
        return Regions(self.count, self.weight, points, np.arange(len(self.weight)) if apart else None)

    def values(self, plan):
        each = self.strength * (1 - self.harm[:, plan[self.radars :]]).prod(axis=1)
        return self.weight * np.minimum(each[np.r_[plan[: self.radars], True]].sum(axis=0) / 1.5, 1)

    def __call__(self, plans):
        self.calls += [plan.tobytes() for plan in plans]
        return (Simulation(self.values(plan)) for plan in plans)

    def plans(self):
        picks = (
            {*radars, *farms}
            for radars in combinations(range(self.radars), self.chosen[0])
            for farms in combinations(range(self.radars, self.count), self.chosen[1])
        )
        allowed = (pick for pick in picks if not any(set(pair) <= pick for pair in self.pairs))
        return np.array([[site in pick for site in range(self.count)] for pick in allowed])

    def optimum(self):
        return max(self.values(plan).sum() for plan in self.plans())

    def search(self, simulator=None, progress=None, **options):
        return search(self.alternatives, self.regions(), simulator or self, Settings(**options), progress)

    def algorithm_1(self, candidate, evaluated):
        """Point by point and action by action, as Table 2 has it."""
        own = np.r_[candidate[: self.radars], True]
        bound = self.weight * (self.strength[own] > 0).any(axis=0)
        for plan in evaluated:
            removed = np.flatnonzero((candidate & ~plan)[: self.radars])
            added = np.flatnonzero((plan & ~candidate)[self.radars :])
            harmless = ~self.strength[removed].any(axis=0) & ~self.harm[own][:, added].any(axis=(0, 1))
            bound = np.where(harmless, np.minimum(bound, self.values(plan)), bound)
        return bound.sum()


def test_the_weights_of_table_3():
    weights = centroid_weights([1] * 6 + [2] * 4 + [3] * 5 + [4] * 3)
    assert weights[[0, 6, 10, 15]].round(4).tolist() == [0.1136, 0.0471, 0.0221, 0.0064]


def test_equations_1_to_8_by_hand():
    worst, best = np.array([[0.1, 0.1], [45, 45], [3000, 3000]]), np.array([[0.5, 0.9], [30, 3], [1000, 50]])
    metric_weight = np.array([[0.5, 0.2], [0.25, 0.3], [0.25, 0.5]])
    valuation = Valuation(
        np.array([0, 0, 1]), np.array([0.5, 0.5, 1]), np.array([0.75, 0.25]), worst, best, metric_weight
    )
    metrics = Metrics(np.array([0.3, 0, 0.95]), np.array([20, np.inf, 24]), np.array([2500, np.inf, 4000]))
    first, second = (0.5 * 0.5 + 0.25 * 1 + 0.25 * 0.25) / 2, 0.2 * 1 + 0.3 * 0.5
    assert valuation.mean_by_requirement(valuation.fulfilment(metrics)) == pytest.approx([first, second])
    assert valuation.values(metrics).sum() == pytest.approx(0.75 * first + 0.25 * second)


@given(seeds, st.integers(0, 12), st.booleans())
def test_the_bound_is_algorithm_1_and_merging_keeps_it_valid(seed, count, existing):
    world = World(seed, existing=existing, points=120, cover=0.3)
    evaluated, candidates = world.rng.random((count, 10)) < 0.7, world.rng.random((12, 10)) < 0.5
    exact, merged = Bound(world.regions(apart=True)), Bound(world.regions())
    for plan in evaluated:
        exact.add(plan, world.values(plan))
        merged.add(plan, world.values(plan))
    assert merged.group_count < exact.group_count
    assert exact.of(candidates) == pytest.approx(
        [world.algorithm_1(one, evaluated) for one in candidates], abs=1e-12
    )
    assert (merged.of(candidates) >= exact.of(candidates) - 1e-12).all()
    assert (exact.of(candidates) >= [world.values(plan).sum() - 1e-12 for plan in candidates]).all()
    assert merged.of(evaluated) == pytest.approx([world.values(plan).sum() for plan in evaluated], abs=1e-12)


@given(seeds, st.booleans())
@settings(max_examples=10)
def test_the_table_of_all_farm_sets_is_the_same_bound(seed, existing):
    world, bits = World(seed, existing=existing), np.array([0] * 5 + [1, 2, 4, 8, 16])
    bound, plans = Bound(world.regions()), world.rng.random((20, 10)) < 0.6
    for plan in world.rng.random((15, 10)) < 0.75:
        bound.add(plan, world.values(plan))
    assert [bound.with_any_farms(plan & world.is_radar, bits)[plan @ bits] for plan in plans] == bound.of(
        plans
    ).tolist()


def test_bitsets_of_several_words():
    world = World(5, radars=11, farms=2, chosen=(4, 1), points=6, cover=1)
    world.strength /= 8
    evaluated, bound = world.rng.permutation(world.plans())[:400], Bound(world.regions(apart=True))
    for plan in evaluated:
        bound.add(plan, world.values(plan))
    assert len(bound.met_by) > 2
    candidates = np.vstack([evaluated[::20], world.rng.random((20, 13)) < 0.25])
    assert bound.of(candidates) == pytest.approx(
        [world.algorithm_1(one, evaluated) for one in candidates], abs=1e-12
    )
    radars = evaluated[0] & world.is_radar
    same = world.plans()[(world.plans() & world.is_radar == radars).all(axis=1)]
    assert highest_bound(bound, world.alternatives, radars, Clock(np.inf)).ceiling == pytest.approx(
        bound.of(same).max()
    )


@given(seeds, st.booleans(), st.booleans())
@settings(max_examples=12)
def test_the_solver_finds_the_highest_bound(seed, rules, existing):
    world = World(seed, rules=rules, existing=existing)
    bound, plans = Bound(world.regions()), world.plans()
    for plan in world.rng.random((8, 10)) < 0.75:
        bound.add(plan, world.values(plan))
    radars = world.start & world.is_radar
    for fixed, among in ((None, plans), (radars, plans[(plans & world.is_radar == radars).all(axis=1)])):
        found = highest_bound(bound, world.alternatives, fixed, Clock(np.inf))
        assert (among == found.plan).all(axis=1).any()
        assert [found.ceiling, bound.of_one(found.plan)] == pytest.approx(
            [bound.of(among).max()] * 2, abs=3e-10
        )


METHODS = [{"method": "basic"}, {}, {"refinement": "solver"}, {"method": "exhaustive"}]


@pytest.mark.parametrize("options", METHODS, ids=str)
@given(
    seeds,
    st.booleans(),
    st.booleans(),
    st.sampled_from([1, 3]),
    st.sampled_from([(3, 3), (1, 4), (5, 2), (2, 0)]),
)
@settings(max_examples=10)
def test_every_method_proves_the_optimum_and_repeats_nothing(options, seed, rules, existing, at_once, chosen):
    world = World(seed, chosen=chosen, rules=rules, existing=existing)
    found = world.search(at_once=at_once, **options)
    assert (found.proof, found.stopped) == ("global", None)
    assert found.simulation.quality == found.ceiling == pytest.approx(world.optimum(), abs=1e-9)
    assert (world.plans() == found.plan).all(axis=1).any()
    plans = [trial.plan.tobytes() for trial in found.trials if trial.phase != "initial"]
    assert len(set(plans)) == len(plans) <= len(world.plans())
    assert not any(trial.quality > trial.bound + 1e-12 for trial in found.trials)


@pytest.mark.parametrize("listed", [True, False])
def test_the_solver_finds_what_climbing_misses(monkeypatch, listed):
    monkeypatch.setattr("geo_radar.tools.simulation.solver.climbing.RESTARTS", 0)
    if not listed:
        monkeypatch.setattr(Alternatives, "radar_sets", None)
    worlds = [World(seed, rules=True, points=15) for seed in range(8)]
    founds = [world.search(refinement="solver") for world in worlds]
    assert [found.simulation.quality for found in founds] == pytest.approx(
        [world.optimum() for world in worlds]
    )
    assert {found.proof for found in founds} == {"global"}
    assert any(trial.phase == "solver" for found in founds for trial in found.trials)


@given(seeds)
@settings(max_examples=8)
def test_the_local_refinement_claims_and_gives_a_local_optimum(seed):
    world = World(seed, radars=7, farms=6, rules=True)
    found = world.search(refinement="local")
    neighbours = world.plans()[(world.plans() != found.plan).sum(axis=1) == 2]
    assert found.proof == "local"
    assert len(neighbours) == len(world.alternatives.swaps(found.plan))
    assert max(world.values(plan).sum() for plan in neighbours) <= found.simulation.quality + 1e-9
    assert found.ceiling >= world.optimum() - 1e-9


def test_a_violation_is_measured_and_withdraws_the_proof():
    world = World(3)

    def shrinks_with_every_radar(plans):
        return (Simulation(world.values(plan) * (0.9 if plan[:5].all() else 1)) for plan in plans)

    found = world.search(shrinks_with_every_radar)
    assert (found.proof, np.isnan(found.ceiling)) == ("nothing", True)
    start = world.values(world.start)
    assert found.excess[2] >= np.maximum(start - 0.9 * world.values(world.is_radar), 0).sum() - 1e-12 > 0
    assert world.search(shrinks_with_every_radar, method="exhaustive").proof == "global"


@pytest.mark.parametrize("options", METHODS, ids=str)
def test_limits_and_a_cancel_return_the_best_so_far_and_a_true_ceiling(options):
    world, progress = World(4), Progress()

    def cancels(plans):
        if len(world.calls) >= 4:
            progress.stop.set()
        return world(plans)

    cancelled = world.search(cancels, progress, **options)
    counted, timed = world.search(max_simulations=5, **options), world.search(time_limit_s=1e-9, **options)
    assert len(counted.trials) == len(cancelled.trials) == 5
    for found, reason in ((cancelled, "cancelled"), (counted, "max_simulations"), (timed, "time_limit")):
        assert (found.stopped, found.proof) == (reason, "nothing")
        assert found.simulation.quality == pytest.approx(world.values(found.plan).sum())
        assert found.ceiling >= world.optimum()
    with pytest.raises(Cancelled):
        world.search(progress=progress, **options)


def test_a_gap_saves_simulations_and_holds():
    world = World(8, radars=7, farms=6)
    exact, loose = world.search(), world.search(gap=0.1)
    assert len(loose.trials) < len(exact.trials)
    assert loose.proof == "global"
    assert loose.simulation.quality >= 0.9 * loose.ceiling >= 0.9 * exact.simulation.quality


def test_too_many_plans_to_list_are_refused_at_once():
    world = World(0, radars=21, farms=35, chosen=(10, 20))
    with pytest.raises(InputError, match=r"1\.1e15.*screen_radars"):
        world.search(method="basic")
    assert not world.calls
