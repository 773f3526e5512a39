"""What is to be laid out, where it may stand, and what a layout is worth. Positions are metres on a plane."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

# A score has three whole numbers, each the more the better, and an earlier one decides.
CAPACITY, HEIGHT, MOVE = range(3)
UNITS_PER_M = 10.0
REMOVED = -1
Score = tuple[float, ...]


class Places(NamedTuple):
    """A tip up to ``ceiling_m`` may stand at each. ``worth`` is a whole number.

    ``pad_m`` adds to the spacing from there. ``written`` are the caller's own coordinates, carried along.
    """

    xy: np.ndarray
    written: np.ndarray
    pad_m: np.ndarray
    ceiling_m: np.ndarray
    worth: np.ndarray

    def take(self, rows: np.ndarray | int) -> Places:
        return Places(*(values[rows] for values in self))

    def put(self, rows: np.ndarray | int, others: Places) -> None:
        for values, new in zip(self, others, strict=True):
            values[rows] = new

    @staticmethod
    def joined(*parts: Places) -> Places:
        return Places(*map(np.concatenate, zip(*parts, strict=True)))


class Fleet(NamedTuple):
    """By turbine, and from ``top_m`` on also by model, the best model first. A new turbine's ``home`` is NaN.

    A model's tip may be from ``least_m`` to ``top_m``. It earns its ``capacity``, a whole number, times the
    place's worth, up to the turbine's own ``worth``. ``size`` indexes the problem's spacings.
    """

    home: np.ndarray
    reach_m: np.ndarray
    worth: np.ndarray
    tip_m: np.ndarray
    top_m: np.ndarray
    least_m: np.ndarray
    capacity: np.ndarray
    size: np.ndarray

    def take(self, rows: np.ndarray) -> Fleet:
        return Fleet(*(values[rows] for values in self))

    def kinds(self, homes_count: np.ndarray | bool) -> tuple[np.ndarray, np.ndarray]:
        """Return one turbine of each kind, and each turbine's kind. Turbines of a kind are interchangeable."""
        homes = np.nan_to_num(self.home) * np.reshape(homes_count, (-1, 1))
        _, first, kind = np.unique(
            np.column_stack([homes, *self[1:]]), axis=0, return_index=True, return_inverse=True
        )
        return first, kind.ravel()

    def gains(self, turbine: np.ndarray | int, model: np.ndarray, places: Places) -> np.ndarray:
        """Return the three scores of each choice, along a new first axis. One that is not allowed earns 0."""
        moved_m = np.nan_to_num(np.hypot(*np.moveaxis(places.xy - self.home[turbine], -1, 0)))
        allowed = (places.ceiling_m >= self.least_m[turbine, model]) & (moved_m <= self.reach_m[turbine])
        lost_m = self.tip_m[turbine] - np.minimum(self.top_m[turbine, model], places.ceiling_m)
        earned = self.capacity[turbine, model] * np.minimum(places.worth, self.worth[turbine])
        scores = np.broadcast_arrays(
            earned, -np.ceil(lost_m * UNITS_PER_M - 1e-6), -np.ceil(moved_m * UNITS_PER_M)
        )
        return np.where(allowed, scores, 0.0)


class Plan(NamedTuple):
    """Each turbine's place among the problem's, and its model. Both are ``REMOVED`` for one that is not built."""

    place: np.ndarray
    model: np.ndarray


class Layout(NamedTuple):
    """Like a plan, with a place of its own for each turbine. A removed turbine's means nothing."""

    places: Places
    model: np.ndarray

    @property
    def kept(self) -> np.ndarray:
        return np.flatnonzero(self.model != REMOVED)

    def score(self, fleet: Fleet) -> Score:
        kept = self.kept
        return tuple(fleet.gains(kept, self.model[kept], self.places.take(kept)).sum(1).tolist())


class Obstacles(NamedTuple):
    """Turbines that stay where they are."""

    xy: np.ndarray
    spacing_m: np.ndarray
    pad_m: np.ndarray

    def beside(self, places: Places, spacing_m: np.ndarray) -> Obstacles:
        """Return these and more."""
        return Obstacles(*map(np.concatenate, zip(self, (places.xy, spacing_m, places.pad_m), strict=True)))

    def clear(self, places: Places, spacing_m: np.ndarray | float) -> np.ndarray:
        """Mark the places at which a turbine of that spacing keeps its distance, and leaves theirs."""
        clear = np.ones(len(places.xy), bool)
        if not len(clear):
            return clear
        reach_m = np.maximum(self.spacing_m, np.max(spacing_m))[:, None] + 1
        near = ((self.xy > places.xy.min(0) - reach_m) & (self.xy < places.xy.max(0) + reach_m)).all(1)
        for xy, own_m, pad_m in zip(*(values[near] for values in self), strict=True):
            clear &= np.hypot(*(places.xy - xy).T) >= np.maximum(spacing_m, own_m) + places.pad_m + pad_m
        return clear


@dataclass(frozen=True)
class Problem:
    """Two turbines keep the larger of their spacings, and their places' pads. ``spacing_m`` rises."""

    places: Places
    fleet: Fleet
    spacing_m: np.ndarray
    obstacles: Obstacles

    def __len__(self) -> int:
        return len(self.fleet.tip_m)

    @cached_property
    def open(self) -> np.ndarray:
        """By place and size, whether the obstacles leave room."""
        return np.column_stack([self.obstacles.clear(self.places, size_m) for size_m in self.spacing_m])

    def gains(self, turbine: int) -> np.ndarray:
        """Return a turbine's scores by model and place, as ``Fleet.gains``."""
        models = np.arange(self.fleet.size.shape[1])[:, None]
        return self.fleet.gains(turbine, models, self.places) * self.open[:, self.fleet.size[turbine]].T

    @cached_property
    def alone(self) -> tuple[np.ndarray, np.ndarray]:
        """Each turbine's best place if it were the only one, and the scores there, by turbine."""
        first, kind = self.fleet.kinds(True)
        place, scores = np.full(len(first), REMOVED), np.zeros((len(first), 3))
        for row, turbine in enumerate(first.tolist() if len(self.places.xy) else ()):
            gains = self.gains(turbine).reshape(3, -1)
            best = np.arange(gains.shape[1])
            for gain in gains:
                best = best[gain[best] == gain[best].max()]
            if gains[CAPACITY, best[0]]:
                place[row], scores[row] = best[0] % len(self.places.xy), gains[:, best[0]]
        return place[kind], scores[kind]

    @property
    def ideal(self) -> Score:
        """No plan scores more, as this ignores the spacing."""
        return tuple(self.alone[1].sum(0).tolist())

    def layout(self, plan: Plan) -> Layout:
        nowhere = Places(*(np.zeros((1, *values.shape[1:])) for values in self.places))
        return Layout(Places.joined(self.places, nowhere).take(plan.place), plan.model.copy())

    def score(self, plan: Plan) -> Score:
        return self.layout(plan).score(self.fleet)

    def empty_plan(self) -> Plan:
        return Plan(np.full(len(self), REMOVED), np.full(len(self), REMOVED))
