"""The searches: Hagnäs (2025), Algorithms 2 and 3, and the simulation of every plan."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from geo_radar.errors import Cancelled, InputError
from geo_radar.runtime.clock import Clock
from geo_radar.runtime.progress import Progress
from geo_radar.tools.simulation.solver.alternatives import MOST_LISTED, Alternatives
from geo_radar.tools.simulation.solver.bound import Bound, Regions
from geo_radar.tools.simulation.solver.climbing import Climber
from geo_radar.tools.simulation.solver.frontier import Programs, enumeration, tabulable
from geo_radar.tools.simulation.solver.trials import Candidate, Simulation, Simulator, Stopped, Trial, Trials
from geo_radar.tools.siting.solver.problem import Flags, Floats

MOST_ENUMERATED = 100_000  # the thesis's threshold between its two refinements
MOST_TABULATED = 1_000_000
# Where limits bind, the earlier phases leave room for the local refinement, which gives the best plans.
_EXPLORING_SHARE, _PROVING_SHARE = 0.5, 0.85


@dataclass(frozen=True)
class Settings:
    """``method`` is extended, basic or exhaustive; ``refinement`` is auto, enumeration, solver or local."""

    method: str = "extended"
    refinement: str = "auto"
    at_once: int = 1
    seed: int = 0
    gap: float = 0.0
    time_limit_s: float = math.inf
    max_simulations: float = math.inf
    from_start: bool = True


@dataclass(frozen=True)
class Found:
    """``proof`` is global, local or nothing. ``excess`` is each trial's value above its bound.

    No plan is better than ``ceiling``, which is NaN once a bound has been violated.
    """

    plan: Flags
    simulation: Simulation
    proof: str
    ceiling: float
    trials: list[Trial]
    excess: Floats
    stopped: str | None  # cancelled, time_limit or max_simulations
    group_count: int


def search(
    alternatives: Alternatives,
    regions: Regions,
    simulator: Simulator,
    settings: Settings,
    progress: Progress | None = None,
) -> Found:
    """Find the best plan. A limit or a cancel returns the best so far."""
    progress, plans = progress or Progress(), plans_to_enumerate(alternatives, settings)
    bound = (
        None if settings.method == "exhaustive" or (plans is not None and len(plans) == 1) else Bound(regions)
    )
    clock = Clock(settings.time_limit_s, progress)
    trials = Trials(simulator, bound, clock, settings.max_simulations, settings.gap)
    if bound is None:
        assert plans is not None
        finished = _simulate_all(plans, trials, settings.at_once)
        proof, ceiling = ("global", trials.quality) if finished else ("nothing", 1.0)
    else:
        bounded = _Bounded(alternatives, regions, bound, trials, settings, plans)
        finished, proof, ceiling = bounded.run(), bounded.proof(), bounded.ceiling()
    if trials.best is None:
        raise Cancelled("Cancelled before any plan was simulated. Nothing was written.")
    if (excess := trials.excess()).any():
        proof, ceiling = "nothing", math.nan
    stopped = None if finished else _reason(trials)
    groups = bound.group_count if bound else 0
    return Found(*trials.best, proof, ceiling, trials.record, excess, stopped, groups)


def plans_to_enumerate(alternatives: Alternatives, settings: Settings) -> Flags | None:
    """Return every plan if the method lists them. Raise if it must, and they are too many."""
    if settings.method == "extended" and settings.refinement != "enumeration":
        most = MOST_TABULATED if tabulable(alternatives) else MOST_ENUMERATED
        return alternatives.listed(most if settings.refinement == "auto" else 1)
    if (plans := alternatives.listed()) is None:
        asked = "refinement enumeration" if settings.method == "extended" else f"method {settings.method}"
        digits = math.log10(alternatives.combinations())
        raise InputError(
            f"The {asked} goes through every alternative. There are about {10 ** (digits % 1):.1f}e{int(digits)}, "
            f"and the limit is {MOST_LISTED:,}. Use the method extended with refinement auto, or cut the lists "
            "with screen_radars and screen_farms."
        )
    return plans


def _reason(trials: Trials) -> str:
    if trials.clock.progress.cancelled:
        return "cancelled"
    return "max_simulations" if len(trials.record) >= trials.most else "time_limit"


def _simulate_all(plans: Flags, trials: Trials, at_once: int) -> bool:
    with suppress(Stopped, Cancelled):
        for first in range(0, len(plans), at_once):
            trials.fraction_done = first / len(plans)
            trials.run([Candidate(plan, math.nan) for plan in plans[first : first + at_once]], "exhaustive")
    return len(trials.record) == len(plans)


class _Bounded:
    def __init__(
        self,
        alternatives: Alternatives,
        regions: Regions,
        bound: Bound,
        trials: Trials,
        settings: Settings,
        plans: Flags | None,
    ) -> None:
        self.alternatives, self.bound, self.trials, self.settings = alternatives, bound, trials, settings
        rng = np.random.default_rng(settings.seed)
        self.climber = Climber(alternatives, bound, regions.exposure(), rng, trials.check)
        self.frontier = None if plans is None else enumeration(plans, alternatives, bound, trials)
        self.local_optimum: Flags | None = None

    def run(self) -> bool:
        """Return whether the search came to its own end."""
        with suppress(Stopped, Cancelled):
            self._initialise()
            if self.settings.method == "extended":
                self._phase("exploration", self._explored, _EXPLORING_SHARE)
            if self.frontier:
                if self._phase("enumeration", self._highest, _PROVING_SHARE):
                    return True
            elif self.settings.refinement == "local":
                return self._phase("local", self._neighbours)
            elif self._phase("local", self._neighbours):
                self.frontier = Programs(self.alternatives, self.bound, self.trials)
                if self._phase("solver", self._highest, _PROVING_SHARE):
                    return True
            self._phase("local", self._neighbours)
            name = "solver" if isinstance(self.frontier, Programs) else "enumeration"
            return bool(self.frontier) and self._phase(name, self._highest)
        return False

    def ceiling(self) -> float:
        everything = self.bound.of_one(self.alternatives.is_radar)
        ceiling = min(everything, self.frontier.ceiling) if self.frontier else everything
        return ceiling if ceiling > self.trials.quality + 1e-9 else self.trials.quality

    def proof(self) -> str:
        if self.ceiling() <= self.trials.to_beat:
            return "global"
        return "local" if self.trials.best and self.trials.best[0] is self.local_optimum else "nothing"

    def _initialise(self) -> None:
        """Every radar with every farm, and with none. Neither is a plan, but they bound all plans."""
        is_radar = self.alternatives.is_radar
        extremes = [is_radar] if is_radar.all() else [np.ones_like(is_radar), is_radar]
        self.trials.run([Candidate(plan, math.nan) for plan in extremes], "initial", feasible=False)
        start = (
            self.alternatives.start if self.settings.from_start else self.alternatives.drawn(self.climber.rng)
        )
        self.trials.run([Candidate(start, self.bound.of_one(start))], "start")

    def _phase(self, name: str, propose: Callable[[], list[Candidate]], share: float = 1.0) -> bool:
        """Simulate what is proposed. Return whether that ran out before this share of the limits did."""
        self.trials.share = share
        with suppress(Stopped):
            while candidates := propose():
                self.trials.run(candidates, name)
            return True
        return False

    def _explored(self) -> list[Candidate]:
        return self._least_exposed(self.climber.restarted(self.trials.to_beat, self.settings.at_once))

    def _highest(self) -> list[Candidate]:
        assert self.frontier
        return self._least_exposed(self.frontier.highest(self.settings.at_once))

    def _neighbours(self) -> list[Candidate]:
        assert self.trials.best
        plan = self.trials.best[0]
        better = self.climber.best_neighbours(plan, self.trials.to_beat, self.settings.at_once)
        self.local_optimum = None if better else plan
        return better

    def _least_exposed(self, candidates: list[Candidate]) -> list[Candidate]:
        moved = (self.climber.least_exposed(candidate) for candidate in candidates)
        worthy = (
            new if new.bound > self.trials.to_beat else old
            for new, old in zip(moved, candidates, strict=True)
        )
        return list({candidate.plan.tobytes(): candidate for candidate in worthy}.values())
