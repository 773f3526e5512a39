"""Good plans for many stops or several aircraft: strings of nearby stops are removed, and stops inserted again."""

from __future__ import annotations

import math
from itertools import pairwise

import numpy as np

from geo_radar.runtime.deadline import Deadline
from geo_radar.runtime.jit import kernel
from geo_radar.tools.routes.solver.orienteering.problem import SLACK_KM, Plan, Problem, Reach, best_of
from geo_radar.tools.routes.solver.prizes import SLACK_H, prize_at

_EXPOSURE_WEIGHTS = (0.5, 0.0, 3.0, 0.15, 30.0)  # against time, each as a share of its limit
_HOT, _COLD = 0.7, 0.04  # temperatures, in mean prizes
_ROUNDS_AT_ONCE, _LONGEST_STRING, _BLINK = 1000, 10, 0.03


def rebuilt(
    problem: Problem, reach: Reach, best: Plan | None, rounds: int, seed: int, deadline: Deadline
) -> Plan | None:
    """Anneal a few times, each with one arc for each pair. The last run starts from ``best``."""
    random, stops = np.random.default_rng(seed), np.flatnonzero(reach.usable(problem) & problem.targets)
    if not stops.size:
        return None
    unit = float(problem.prizes.values[stops].max(1).mean()) or 1.0
    nearest = _nearest(problem.least(problem.spans_h))
    runs = min(max(round(math.sqrt(rounds) / 40), 2), 10)
    for run in range(runs):
        picks, shares = _picks(problem, _EXPOSURE_WEIGHTS[run % len(_EXPOSURE_WEIGHTS)])
        routes = np.zeros((problem.aircraft, problem.size + 1), np.int64)
        for row, route in enumerate(best.routes(problem) if best and run == runs - 1 else []):
            arcs = np.array(route.arcs)
            picks[problem.tails[arcs], problem.heads[arcs]] = arcs
            routes[row, : len(arcs)] = len(arcs) - 1, *problem.heads[arcs[:-1]]
        kept, score = np.zeros_like(routes), np.array([-np.inf])
        stages = 6 + rounds // runs // _ROUNDS_AT_ONCE
        for heat in np.geomspace(_HOT / (2 if routes.any() else 1), _COLD, stages):
            settings = np.array([heat * unit, unit, rounds // runs // stages + 1, random.integers(2**31)])
            _anneal(problem, picks, shares, stops, nearest, settings, routes, kept, score)
            if deadline.passed:
                break
        orders = [[problem.start, *route[1 : route[0] + 1], problem.end] for route in kept if route[0]]
        if orders:
            best = best_of(
                best, Plan.of(problem, np.array([picks[pair] for own in orders for pair in pairwise(own)]))
            )
        if deadline.passed:
            break
    return best


def _nearest(spans_h: np.ndarray) -> np.ndarray:
    """Each stop, and then the others from near to far."""
    np.fill_diagonal(spans_h, -1.0)
    return np.argsort(spans_h, axis=1, kind="stable")


def _picks(problem: Problem, weight: float) -> tuple[np.ndarray, np.ndarray]:
    """Return each pair's arc, or -1, that takes the least share of the limits; and that share."""
    shares = problem.spans_h / (problem.max_h + SLACK_H) + weight * problem.exposure_km / (
        problem.max_km + SLACK_KM
    )
    least, picks = problem.least(shares), np.full((problem.size, problem.size), -1)
    cheapest = np.flatnonzero(shares == least[problem.tails, problem.heads])
    picks[problem.tails[cheapest], problem.heads[cheapest]] = cheapest
    return picks, least


@kernel
def _flown(
    problem: Problem, picks: np.ndarray, route: np.ndarray, extra: int, at: int
) -> tuple[float, float, float]:
    """Return a route's prize, hours in the air or at work, and exposure; with an ``extra`` stop after ``at`` others.

    A route is its number of stops, then the stops. The prize is minus infinity if it breaks a limit.
    """
    count = route[0] + (extra >= 0)
    tail, clock_h, busy_h, exposure_km, prize = problem.start, 0.0, 0.0, 0.0, 0.0
    for step in range(count + 1 if count else 0):
        head = problem.end if step == count else extra if step == at else route[step + 1 - (0 <= at < step)]
        arc = picks[tail, head]
        if arc < 0:
            return -np.inf, 0.0, 0.0
        span_h = problem.dwell_h[tail] + problem.hours[arc]
        clock_h = max(clock_h + span_h, problem.open_h[head] * problem.waiting)
        if (
            not problem.open_h[head] - SLACK_H
            <= clock_h
            <= min(problem.close_h[head], problem.max_h) + SLACK_H
        ):
            return -np.inf, 0.0, 0.0
        tail, busy_h, exposure_km = head, busy_h + span_h, exposure_km + problem.exposure_km[arc]
        prize += prize_at(problem.prizes, head, clock_h)
    return prize if exposure_km <= problem.max_km + SLACK_KM else -np.inf, busy_h, exposure_km


@kernel
def _remove_strings(routes: np.ndarray, owners: np.ndarray, near: np.ndarray) -> None:
    """Cut a string out of a few routes, each round its stop that comes first in ``near``."""
    ruined, left = np.zeros(len(routes), np.bool_), 1 + int(np.random.random() * min(len(routes), 3))
    for stop in near:
        row = owners[stop]
        if left == 0 or row < 0 or ruined[row]:
            continue
        route, place = routes[row], 1
        while route[place] != stop:
            place += 1
        longest = route[0] if np.random.random() < 0.03 else min(route[0], _LONGEST_STRING)
        size = 1 + int(np.random.random() * longest)
        first = min(max(place - int(np.random.random() * size), 1), route[0] - size + 1)
        for at in range(first, first + size):
            owners[route[at]] = -1
        for at in range(first, route[0] - size + 1):
            route[at] = route[at + size]
        route[0], ruined[row], left = route[0] - size, True, left - 1


@kernel
def _insert(
    problem: Problem,
    picks: np.ndarray,
    shares: np.ndarray,
    routes: np.ndarray,
    figures: np.ndarray,
    stop: int,
) -> int:
    """Put a stop where it takes the least of the limits and loses no prize. Return the route, or -1."""
    least, best_row, best_at = np.inf, -1, 0
    for row in range(len(routes)):
        count = routes[row, 0]
        for at in range(count + 1):
            tail = routes[row, at] if at else problem.start
            head = routes[row, at + 1] if at < count else problem.end
            cost = shares[tail, stop] + shares[stop, head] - (shares[tail, head] if count else 0.0)
            if not cost < least or picks[tail, stop] < 0 or picks[stop, head] < 0:
                continue
            added_h = (
                problem.hours[picks[tail, stop]] + problem.dwell_h[stop] + problem.hours[picks[stop, head]]
            )
            added_h -= problem.hours[picks[tail, head]] if count else 0.0
            if figures[row, 1] + added_h > problem.max_h + 2 * SLACK_H or np.random.random() < _BLINK:
                continue
            prize = _flown(problem, picks, routes[row], stop, at)[0]
            if prize > (-np.inf if problem.required[stop] else figures[row, 0]):
                least, best_row, best_at = cost, row, at
    if best_row >= 0:
        route = routes[best_row]
        for at in range(route[0], best_at, -1):
            route[at + 1] = route[at]
        route[0], route[best_at + 1] = route[0] + 1, stop
        figures[best_row, 0], figures[best_row, 1], _ = _flown(problem, picks, route, -1, -1)
    return best_row


@kernel
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    for row in range(len(source)):
        for at in range(source[row, 0] + 1):
            target[row, at] = source[row, at]


@kernel
def _anneal(
    problem: Problem,
    picks: np.ndarray,
    shares: np.ndarray,
    stops: np.ndarray,
    nearest: np.ndarray,
    settings: np.ndarray,
    routes: np.ndarray,
    kept: np.ndarray,
    kept_score: np.ndarray,
) -> None:
    """``settings`` are the temperature, a mean prize, the rounds and a seed. ``kept`` takes the best whole plan."""
    heat, unit, current = settings[0], settings[1], -np.inf
    np.random.seed(int(settings[3]))
    trial, figures, owners = routes.copy(), np.zeros((len(routes), 2)), np.empty(problem.size, np.int64)
    keys = np.empty(len(stops))
    for turn in range(int(settings[2])):
        _copy(routes, trial)
        owners[:] = -1
        for row in range(len(trial)):
            for at in range(trial[row, 0]):
                owners[trial[row, at + 1]] = row
        around = stops[int(np.random.random() * len(stops))]
        if turn:
            _remove_strings(trial, owners, nearest[around])
        for row in range(len(trial)):
            figures[row, 0], figures[row, 1], _ = _flown(problem, picks, trial[row], -1, -1)
        # The order of insertion: by chance, by prize, or by prize and nearness.
        by_prize, by_nearness = np.random.random() < 0.7, np.random.random() < 0.4
        for row, stop in enumerate(stops):
            key = (0.3 + np.random.random()) * (problem.prizes.values[stop].max() / unit if by_prize else 1.0)
            key /= 0.02 + min(shares[around, stop], 1.0) * (stop != around) if by_nearness else 1.0
            keys[row] = -1e9 * problem.required[stop] - key
        missing = 0
        for row in np.argsort(keys):
            if owners[stops[row]] < 0 and _insert(problem, picks, shares, trial, figures, stops[row]) < 0:
                missing += problem.required[stops[row]]
        prize, time = figures[:, 0].sum(), figures[:, 1].sum() / (problem.max_h + SLACK_H)
        if not missing and prize - 1e-6 * unit * time > kept_score[0]:
            kept_score[0] = prize - 1e-6 * unit * time
            _copy(trial, kept)
        # Slack is worth a little, as room for another stop.
        score = prize - unit * (2 * time + 3 * missing * len(stops))
        if score > current + heat * math.log(np.random.random()):
            current = score
            _copy(trial, routes)
