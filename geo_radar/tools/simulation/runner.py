"""Runs simulations, by the built-in simulator or the user's, and never repeats a stored one."""

from __future__ import annotations

import tempfile
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from geo_radar.errors import Cancelled, InputError, listing
from geo_radar.models.radar.tracking import Metrics
from geo_radar.runtime.cache import digest
from geo_radar.runtime.job import Job
from geo_radar.runtime.progress import Progress
from geo_radar.tools.simulation.built_in import BuiltIn
from geo_radar.tools.simulation.external.exchange import BadAnswer, Request
from geo_radar.tools.simulation.external.requests import Requests
from geo_radar.tools.simulation.external.simulator import Answer, Command, Function, Limits
from geo_radar.tools.simulation.inputs import Study
from geo_radar.tools.simulation.solver.trials import Simulation
from geo_radar.tools.simulation.store import SimulationStore
from geo_radar.tools.simulation.views import View

_HEARTBEAT_S = 0.25
_GRACE_S = 2.0
_POINTS_BETWEEN_TRIMS = 5_000_000


class Runner:
    """``seconds`` is the time spent waiting for the simulator, and ``ran`` how often it was run."""

    name = "built-in"

    def __init__(self, study: Study, views: dict[int, View], job: Job, *, own: bool = False) -> None:
        self.study, self.job, self.model = study, job, BuiltIn(study, views)
        self.store = SimulationStore(study.options.cache_dir, own=own) if study.options.cache else None
        self.seconds, self.ran, self.reused = 0.0, 0, 0

    def simulate(self, plans: Sequence[np.ndarray]) -> Iterator[Simulation]:
        """Each simulation's ``detail`` is its ``Metrics``."""
        for plan in plans:
            key = self.model.key(plan)
            if stored := self._stored(key):
                yield stored
                continue
            started = time.monotonic()
            metrics = self.model.simulate(plan)
            self.seconds, self.ran = self.seconds + time.monotonic() - started, self.ran + 1
            if self.store and self.ran % max(_POINTS_BETWEEN_TRIMS // len(metrics.pd), 2) == 1:
                self.store.trim()
            self._note_stored(not self.store or self.store.put(key, vars(metrics)))
            yield self._valued(metrics)

    def facts(self) -> dict[str, Any]:
        return {
            "simulator": self.name,
            "simulations": self.ran + self.reused,
            "simulations_run": self.ran,
            "simulations_reused": self.reused,
            "simulator_s": round(self.seconds, 3),
            "store": str(self.store.folder) if self.store else None,
        }

    def _stored(self, key: str) -> Simulation | None:
        arrays = self.store.get(key, self.study.requirements.point_count) if self.store else None
        self.reused += bool(arrays)
        return replace(self._valued(Metrics(**arrays)), reused=True) if arrays else None

    def _valued(self, metrics: Metrics) -> Simulation:
        return Simulation(self.study.requirements.valuation.values(metrics), detail=metrics)

    def _note_stored(self, stored: bool) -> None:
        if self.store and not stored:
            self.job.progress.warn(
                f"A simulation could not be stored in {self.store.folder}, so a later run repeats it. Check that the "
                "disk has room, or name another folder with cache_dir."
            )


class OwnRunner(Runner):
    def __init__(
        self, study: Study, views: dict[int, View], job: Job, simulator: Command | Function, at_once: int
    ) -> None:
        super().__init__(study, views, job, own=True)
        if self.store:
            self.store.require_writable()
        self.name, self._simulator, self._at_once = simulator.name, simulator, at_once
        self._requests = Requests(study, views)
        self._stamps, self._identity = simulator.stamps(), simulator.identity()
        # A study file can name a command, and every console shows a warning.
        if isinstance(simulator, Command):
            job.progress.warn(simulator.notice)
        job.progress.report(0.0, simulator.notice)

    @property
    def id(self) -> str:
        return digest(self._identity, self.study.options.simulator_version)[:16]

    def facts(self) -> dict[str, Any]:
        return super().facts() | {"simulator_id": self.id}

    def simulate(self, plans: Sequence[np.ndarray]) -> Iterator[Simulation]:
        self._follow_changes()
        requests = [self._requests.of(plan) for plan in plans]
        asked = [self._requests.key(*pair) for pair in zip(plans, requests, strict=True)]
        keys, ids = [digest(self.id, own) for own in asked], [self.id, *self.study.options.reuse_simulators]
        simulations = [
            next(filter(None, (self._stored(digest(id, own)) for id in ids)), None) for own in asked
        ]
        due = [at for at, stored in enumerate(simulations) if stored is None]
        answers = self._answers([(keys[at], requests[at]) for at in due]) if due else []
        for at, answer in zip(due, answers, strict=False):
            if isinstance(answer, dict):
                self.ran += 1
                simulations[at] = self._valued(Metrics(**answer))
                # A cluster's worker has stored it on its own disk.
                unchanged = self._simulator.stamps() == self._stamps
                self._note_stored(not (self.store and unchanged) or self.store.put(keys[at], answer))
        for at, answer in zip(due, answers, strict=False):
            if isinstance(answer, str):
                raise InputError(self._failure(plans[at], answer))
        for simulation in simulations:
            if simulation is None:
                raise Cancelled
            yield simulation

    def _follow_changes(self) -> None:
        if (stamps := self._simulator.stamps()) != self._stamps:
            changed = [path for path, stamp in self._stamps.items() if stamps.get(path) != stamp]
            self._stamps, self._identity = stamps, self._simulator.identity()
            self.job.progress.warn(
                f"The simulator's file {listing(changed)} changed during the run, so a later run cannot reuse these "
                "simulations. If the simulator writes that file, give it a name that ends in .log."
            )

    def _answers(self, items: list[tuple[str, Request]]) -> list[Answer | str | None]:
        """Wait here, and not in the workers, so that a cancel or Ctrl-C reaches every running simulation."""
        progress, waiting, started = self.job.progress, Progress(), time.monotonic()
        workers = replace(self.job.workers, count=self._at_once)
        spread = workers.distribute if isinstance(self._simulator, Command) else workers.stream
        with tempfile.TemporaryDirectory(prefix="geo-radar-", dir=self.job.scratch) as folder:
            limits = Limits(self.study.options.simulator_time_limit_s, Path(folder, "cancel"))
            work = partial(_answer, self._simulator, self._stamps, limits, self.store)
            with ThreadPoolExecutor(1) as pool:
                running = pool.submit(lambda: _until_failure(spread(work, items, waiting)))
                try:
                    while not progress.cancelled and not wait([running], _HEARTBEAT_S).done:
                        progress.report(0.0)
                finally:
                    limits.cancel.touch()
                    wait([running], _GRACE_S)
                    waiting.stop.set()  # a worker on another machine never sees the file
        self.seconds += time.monotonic() - started
        if isinstance(self._simulator, Function):
            self._simulator.remember(self._identity)
        return running.result()

    def _failure(self, plan: np.ndarray, fault: str) -> str:
        radars, farms = (
            listing(self.study.sites.chosen(role, plan)) or "none" for role in ("radars", "farms")
        )
        kept = "The cache is off, so no simulation was stored."
        if self.store:
            kept = (
                f"Every finished simulation is stored in {self.store.folder}, so run again to go on. If you edit the "
                f"simulator and its earlier results still hold, add --reuse-simulators {self.id}."
            )
        return f"The simulator {self.name} {fault}\nIt was asked for the radars {radars} and the farms {farms}. {kept}"


def make_runner(
    study: Study, views: dict[int, View], job: Job, simulator: Command | Function | None, at_once: int = 1
) -> Runner:
    return OwnRunner(study, views, job, simulator, at_once) if simulator else Runner(study, views, job)


def _until_failure(outcomes: Iterator[Answer | str | None]) -> list[Answer | str | None]:
    """After a failure no further simulation starts, but those that are running end and are stored."""
    answers = []
    for outcome in outcomes:
        answers.append(outcome)
        if not isinstance(outcome, dict):
            break
    getattr(outcomes, "close", lambda: None)()
    return answers


def _answer(
    simulator: Command | Function,
    stamps: dict[str, tuple[int, int]],
    limits: Limits,
    store: SimulationStore | None,
    item: tuple[str, Request],
) -> Answer | str | None:
    """Return the metrics, what went wrong, or None on a cancel. Store at once, whatever befalls the others."""
    key, request = item
    try:
        answer = None if limits.cancel.exists() else simulator.answer(request, limits)
    except BadAnswer as fault:
        return str(fault) + "." * ("\n" not in str(fault))
    except Cancelled:
        return None
    if answer and store and simulator.stamps() == stamps:
        store.put(key, answer)
    return answer
