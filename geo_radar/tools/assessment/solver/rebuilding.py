"""The kernels of the local search: take a few neighbours down, and put them up again elsewhere."""

import math
from typing import NamedTuple

import numpy as np

from geo_radar.runtime.jit import kernel
from geo_radar.tools.assessment.solver.problem import (
    CAPACITY,
    MOVE,
    REMOVED,
    UNITS_PER_M,
    Fleet,
    Places,
    Plan,
)

_MOST_TAKEN_DOWN, _MOST_ADDED = 5, 3


class Room(NamedTuple):
    """Which places are free. ``blockers`` counts, by place and size, the turbines that stand too near.

    The first ``n_free[0]`` of ``free`` have room for the smallest size, and ``slot`` finds a place in there.
    A turbine at place ``i`` blocks ``others[starts[i] : starts[i + 1]]``, if either is ``from_size`` or larger.
    """

    starts: np.ndarray
    others: np.ndarray
    from_size: np.ndarray
    blockers: np.ndarray
    free: np.ndarray
    slot: np.ndarray
    n_free: np.ndarray


@kernel
def occupy(room: Room, place: int, size: int, change: int) -> None:
    """Put a turbine up with a ``change`` of 1, or take it down with -1."""
    starts, others, from_size, blockers, free, slot, n_free = room
    for link in range(starts[place], starts[place + 1]):
        other, first = others[link], 0 if size >= from_size[link] else from_size[link]
        for blocked in range(first, blockers.shape[1]):
            blockers[other, blocked] += change
        if first == 0 and change > 0 and blockers[other, 0] == 1:
            n_free[0] -= 1
            free[slot[other]], slot[free[n_free[0]]] = free[n_free[0]], slot[other]
        elif first == 0 and blockers[other, 0] == 0:
            free[n_free[0]], slot[other] = other, n_free[0]
            n_free[0] += 1


@kernel
def best_free(
    places: Places, fleet: Fleet, room: Room, turbine: int, x: float, y: float, heeded: int, largest: int
) -> tuple[int, int]:
    """Return the free place and model that are best in the first ``heeded`` scores, and then nearest to x, y."""
    xy, ceiling_m, worth, blockers, free = places.xy, places.ceiling_m, places.worth, room.blockers, room.free
    home_x, home_y, reach_m = fleet.home[turbine, 0], fleet.home[turbine, 1], fleet.reach_m[turbine]
    best, own_worth = (REMOVED, REMOVED), fleet.worth[turbine]
    best_earned, best_tip_m, best_off = -1.0, 0.0, np.inf
    for model in range(fleet.size.shape[1]):
        size, least_m = fleet.size[turbine, model], fleet.least_m[turbine, model]
        capacity = fleet.capacity[turbine, model] * (heeded > 0)
        top_m = fleet.top_m[turbine, model] * (heeded > 1)
        if size > largest or capacity * own_worth < best_earned:
            continue
        unbeatable = False
        for at in range(room.n_free[0]):
            place = free[at]
            off = (xy[place, 0] - x) ** 2 + (xy[place, 1] - y) ** 2
            if (unbeatable and off >= best_off) or ceiling_m[place] < least_m or blockers[place, size]:
                continue
            earned, tip_m = capacity * min(worth[place], own_worth), min(top_m, ceiling_m[place])
            if (earned, tip_m, -off) > (best_earned, best_tip_m, -best_off) and not (
                reach_m < np.inf and math.hypot(xy[place, 0] - home_x, xy[place, 1] - home_y) > reach_m
            ):
                best, best_earned, best_tip_m, best_off = (place, model), earned, tip_m, off
                unbeatable = earned == capacity * own_worth and tip_m == top_m
    return best


@kernel
def fill(
    places: Places, fleet: Fleet, room: Room, plan: Plan, order: np.ndarray, aims: np.ndarray, heeded: int
) -> None:
    """Put up the turbines in this order, each as ``best_free`` says for its aim."""
    for turbine in order:
        place, model = best_free(
            places, fleet, room, turbine, aims[turbine, 0], aims[turbine, 1], heeded, room.blockers.shape[1]
        )
        plan.place[turbine], plan.model[turbine] = place, model
        if place != REMOVED:
            occupy(room, place, fleet.size[turbine, model], 1)


@kernel
def _set(
    places: Places, fleet: Fleet, room: Room, plan: Plan, turbine: int, change: int, score: np.ndarray
) -> None:
    """Put a turbine up where the plan has it, or take it down, and score that as ``Fleet.gains`` does."""
    place, model = plan.place[turbine], plan.model[turbine]
    if place != REMOVED:
        occupy(room, place, fleet.size[turbine, model], change)
        lost_m = fleet.tip_m[turbine] - min(fleet.top_m[turbine, model], places.ceiling_m[place])
        moved_m = math.hypot(
            places.xy[place, 0] - fleet.home[turbine, 0], places.xy[place, 1] - fleet.home[turbine, 1]
        )
        score[0] += change * fleet.capacity[turbine, model] * min(places.worth[place], fleet.worth[turbine])
        score[1] -= change * np.ceil(lost_m * UNITS_PER_M - 1e-6)
        score[2] -= change * np.ceil(moved_m * UNITS_PER_M) if moved_m > 0 else 0.0


@kernel
def _choose(
    xy: np.ndarray,
    fleet: Fleet,
    place_of: np.ndarray,
    first: int,
    x: float,
    y: float,
    spacing_m: float,
    chosen: np.ndarray,
) -> tuple[int, int]:
    """Fill ``chosen`` with ``first``, the turbines nearest x, y, and some unbuilt ones.

    Return how many they are, with and without the unbuilt ones.
    """
    home, reach_m = fleet.home, fleet.reach_m
    wanted = np.random.randint(0, _MOST_TAKEN_DOWN) + (place_of[first] == REMOVED)
    offs, unbuilt, n_near, n_unbuilt = np.empty(wanted + 1), np.empty(_MOST_ADDED, np.int64), 0, 0
    chosen[0], start = first, np.random.randint(0, len(place_of))
    for step in range(len(place_of)):
        turbine = start + step - len(place_of) * (start + step >= len(place_of))
        place = place_of[turbine]
        if turbine == first:
            continue
        if place != REMOVED:
            off, at = (xy[place, 0] - x) ** 2 + (xy[place, 1] - y) ** 2, n_near
            while at and offs[at - 1] > off:
                offs[at], chosen[at + 1] = offs[at - 1], chosen[at]
                at -= 1
            offs[at], chosen[at + 1], n_near = off, turbine, min(n_near + 1, wanted)
        elif n_unbuilt < _MOST_ADDED and not (
            (home[turbine, 0] - x) ** 2 + (home[turbine, 1] - y) ** 2
            > (reach_m[turbine] + 2 * spacing_m) ** 2
        ):
            unbuilt[n_unbuilt] = turbine
            n_unbuilt += 1
    for at in range(n_unbuilt):
        chosen[1 + n_near + at] = unbuilt[at]
    return 1 + n_near + n_unbuilt, 1 + n_near


@kernel
def anneal(
    places: Places,
    fleet: Fleet,
    room: Room,
    plan: Plan,
    best: Plan,
    lead: np.ndarray,
    ideal_place: np.ndarray,
    stage: int,
    heat: float,
    spacing_m: float,
    rounds: int,
    seed: int,
) -> None:
    """Improve the score ``stage`` of ``plan``, at no cost to the earlier ones.

    ``best`` is kept up to date, and ``lead`` is the plan's score less that of ``best``.
    """
    np.random.seed(seed)
    hopeful, sizes = np.flatnonzero(ideal_place != REMOVED), room.blockers.shape[1]
    chosen, was = (
        np.empty(_MOST_TAKEN_DOWN + _MOST_ADDED + 2, np.int64),
        np.empty((len(ideal_place), 2), np.int64),
    )
    change = np.zeros(3)
    for _ in range(rounds):
        first = hopeful[np.random.randint(0, len(hopeful))]
        centre = plan.place[first]
        if centre == REMOVED and fleet.reach_m[first] == np.inf and stage != MOVE:
            centre = np.random.randint(0, len(places.xy))
        elif centre == REMOVED or np.random.random() < 0.15:
            centre = ideal_place[first]
        x, y = places.xy[centre, 0], places.xy[centre, 1]
        count, standing = _choose(places.xy, fleet, plan.place, first, x, y, spacing_m, chosen)
        for at in range(1, count if np.random.random() < 0.3 else standing):
            other = np.random.randint(0, at + 1)
            chosen[at], chosen[other] = chosen[other], chosen[at]
        change[:] = 0.0
        for turbine in chosen[:count]:
            _set(places, fleet, room, plan, turbine, -1, change)
            was[turbine, 0], was[turbine, 1] = plan.place[turbine], plan.model[turbine]

        homeward = stage == MOVE and np.random.random() < 0.7
        scatter_m = spacing_m * (2 * np.random.random() ** 2 if homeward else 2 * np.random.random())
        heeded = min(stage + 1, 2) if np.random.random() < 0.7 else np.random.randint(0, 2)
        largest = sizes if np.random.random() < 0.7 else np.random.randint(0, sizes)
        for turbine in chosen[:count]:
            if homeward:
                x, y = fleet.home[turbine, 0], fleet.home[turbine, 1]
            elif was[turbine, 0] != REMOVED:
                x, y = places.xy[was[turbine, 0], 0], places.xy[was[turbine, 0], 1]
            off_m = scatter_m * (np.random.random() < 0.5 or not homeward)
            aim_x, aim_y = x + off_m * np.random.normal(), y + off_m * np.random.normal()
            plan.place[turbine], plan.model[turbine] = best_free(
                places, fleet, room, turbine, aim_x, aim_y, heeded, largest
            )
            _set(places, fleet, room, plan, turbine, 1, change)

        decider = CAPACITY
        while decider < stage and not change[decider]:
            decider += 1
        if change[decider] >= (heat * math.log(1 - np.random.random()) if decider == stage else 0.0):
            for score in range(3):
                lead[score] += change[score]
            if (lead[0], lead[1], lead[2]) > (0.0, 0.0, 0.0):
                lead[:] = 0.0
                for turbine in range(len(ideal_place)):
                    best.place[turbine], best.model[turbine] = plan.place[turbine], plan.model[turbine]
        else:
            for turbine in chosen[:count]:
                _set(places, fleet, room, plan, turbine, -1, change)
            for turbine in chosen[:count]:
                plan.place[turbine], plan.model[turbine] = was[turbine, 0], was[turbine, 1]
                _set(places, fleet, room, plan, turbine, 1, change)
