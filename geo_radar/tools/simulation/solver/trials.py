"""The simulations of one search: what they gave, which is best, and when to stop."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from geo_radar.runtime.clock import Clock
from geo_radar.tools.simulation.solver.bound import Bound
from geo_radar.tools.siting.solver.problem import Flags, Floats

TOLERANCE = 1e-9  # qualities closer than this are equal


@dataclass(frozen=True)
class Simulation:
    """``values`` is each point's part of the quality. ``detail`` is the simulator's own, kept for the best plan."""

    values: Floats
    reused: bool = False
    detail: Any = None

    @property
    def quality(self) -> float:
        return float(self.values.sum())


# Yields a simulation for each plan, in their order.
Simulator = Callable[[Sequence[Flags]], Iterator[Simulation]]


class Candidate(NamedTuple):
    plan: Flags
    bound: float


@dataclass(frozen=True)
class Trial:
    """``bound`` is the plan's own before it was simulated, and ``best`` the best quality afterwards."""

    plan: Flags
    phase: str
    quality: float
    bound: float
    best: float
    reused: bool


class Stopped(Exception):
    """The time or the simulations that a phase may use have run out, or the run was cancelled."""


class Trials:
    """Runs simulations, and feeds the bound with them if there is one."""

    def __init__(
        self,
        simulator: Simulator,
        bound: Bound | None,
        clock: Clock,
        most: float = math.inf,
        gap: float = 0.0,
    ) -> None:
        self.bound, self.clock, self.most, self.gap = bound, clock, most, gap
        self.share = 1.0  # of the limits, that the present phase may reach
        self.record: list[Trial] = []
        self.best: tuple[Flags, Simulation] | None = None
        self.quality = -math.inf
        self.fraction_done = 0.0
        self._simulator = simulator

    @property
    def to_beat(self) -> float:
        """A plan is worth simulating if its bound is above this."""
        return self.quality / (1 - self.gap) + TOLERANCE

    @property
    def limited_clock(self) -> Clock:
        return Clock(self.clock.limit_s * self.share, self.clock.progress, self.clock.start)

    def check(self) -> None:
        """Raise ``Stopped`` once time is up, but never before there is a plan to return."""
        if self.clock.progress.cancelled or (self.best and self.limited_clock.expired):
            raise Stopped

    def run(self, candidates: Sequence[Candidate], phase: str, *, feasible: bool = True) -> None:
        self.check()
        room = self.most * self.share - len(self.record) if self.best else self.most
        if room < 1:
            raise Stopped
        allowed = candidates[: int(min(room, len(candidates)))]
        simulations = self._simulator([candidate.plan for candidate in allowed])
        for (plan, bound), simulation in zip(allowed, simulations, strict=True):
            quality = simulation.quality
            if feasible and quality > self.quality:
                self.best, self.quality = (plan.copy(), simulation), quality
            if self.bound:
                self.bound.add(plan, simulation.values)
                if quality > self.bound.of_one(plan) + TOLERANCE:  # at once: the run may last hours more
                    self.clock.progress.warn(
                        "A simulated value lies above its bound, so nothing will be proven."
                    )
            self.record.append(Trial(plan.copy(), phase, quality, bound, self.quality, simulation.reused))
            self._report(bound)
        if len(allowed) < len(candidates):
            raise Stopped

    def excess(self) -> Floats:
        """Return by how much each simulated value lies above the bound that all the simulations give it.

        A plan bounds itself, so this is 0 unless another bounds some of its points too low (section 5.2.4).
        """
        if not self.bound or not self.record:
            return np.zeros(len(self.record))
        bounds = self.bound.of(np.array([trial.plan for trial in self.record]))
        excess = np.array([trial.quality for trial in self.record]) - bounds
        return np.where(excess > TOLERANCE, excess, 0.0)

    def _report(self, bound: float) -> None:
        count = len(self.record)
        used = max(self.clock.elapsed_s / self.clock.limit_s, count / self.most)
        done = count / (count + 30) if self.bound else self.fraction_done
        best = f": best quality {self.quality:.5f}" if self.best else ""
        last = f", last bound {bound:.5f}" if self.best and self.bound else ""
        shown = (
            count if self.bound or count < 100 else count // 100 * 100
        )  # each new text is a line of the log
        self.clock.progress.report(
            max(used, done), f"Simulation {shown:,}" + f"{best}{last}" * bool(self.bound)
        )
