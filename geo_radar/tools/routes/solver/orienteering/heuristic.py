"""Good routes without proof: PRSH's construction (Daşdemir 2021, 5.4.1), then annealing over its moves and more."""

from __future__ import annotations

import math

import numpy as np

from geo_radar.runtime.deadline import Deadline
from geo_radar.runtime.jit import kernel
from geo_radar.tools.routes.solver.orienteering.problem import (
    SLACK_KM,
    Plan,
    Problem,
    Reach,
    beats,
    best_of,
    rival_of,
)
from geo_radar.tools.routes.solver.prizes import SLACK_H, prize_at

_STEPS_AT_ONCE = 3_000_000  # between two looks at the clock
_HOT, _COLD = 0.25, 0.035  # temperatures, in mean prizes


def improved(
    problem: Problem,
    reach: Reach,
    best: Plan | None,
    fallback: Plan,
    moves: int,
    seed: int,
    deadline: Deadline,
) -> Plan | None:
    """Return the best plan known after so many moves. ``fallback`` joins start and end, perhaps beyond the limits."""
    random = np.random.default_rng(seed)
    arcs, until_h = np.zeros(problem.size, np.int64), np.zeros(problem.size)
    usable = reach.usable(problem) & problem.targets
    unit = float(problem.prizes.values[usable].max(1).sum() / max(usable.sum(), 1)) or 1.0
    preferred = _cheapest_arcs(problem)
    runs = max(2, round(math.sqrt(moves / 200 / problem.size) / 2))
    for run in range(runs):
        tries = 1 + moves // runs // len(problem.hours)
        count = _construct(problem, reach, unit, tries, int(random.integers(2**31)), arcs)
        built = Plan.of(problem, arcs[:count]) if count else fallback
        best = best_of(best, built if _feasible(problem, built) else None)
        weights = random.uniform((0.03, 0.6), (0.2, 1.2)) if best else (0.2, 3.0)
        origin = best if best and run == runs - 1 else built
        heads, flown = problem.heads[list(origin.arcs)], np.array(origin.arcs)
        route, picks, waits = np.zeros(problem.size + 1, np.int64), preferred.copy(), np.zeros(problem.size)
        route[: len(heads) + 2] = len(heads) + 1, problem.start, *heads
        picks[problem.tails[flown], heads], waits[heads] = flown, origin.until_h
        stages = 8 + moves // runs * max(len(heads), len(best.arcs) if best else 0, 20) // _STEPS_AT_ONCE
        for heat in np.geomspace(_HOT / (2 if origin is best else 1), _COLD, stages):
            rival = rival_of(best)
            worth = max(rival[0], built.prize, unit * (1 + problem.required.sum()))
            settings = np.array(
                [heat * unit, worth, moves // runs // stages, random.integers(2**31), *weights]
            )
            if count := _anneal(problem, route, picks, waits, settings, rival, arcs, until_h):
                best = best_of(best, Plan.of(problem, arcs[:count], until_h[:count]))
            if deadline.passed:
                return best
    return best


def _feasible(problem: Problem, plan: Plan) -> bool:
    visits = problem.required[problem.heads[list(plan.arcs)]].sum()
    return bool(plan.fits(problem.max_h, problem.max_km) and visits == problem.required.sum())


def _cheapest_arcs(problem: Problem) -> np.ndarray:
    """Return for each pair the arc that takes the least of both limits, or -1."""
    shares = problem.hours / (problem.max_h + SLACK_H) + 0.5 * problem.exposure_km / (
        problem.max_km + SLACK_KM
    )
    arcs = np.full((problem.size, problem.size), -1)
    cheapest = np.flatnonzero(shares == problem.least(shares)[problem.tails, problem.heads])
    arcs[problem.tails[cheapest], problem.heads[cheapest]] = cheapest
    return arcs


@kernel
def _construct(
    problem: Problem, reach: Reach, unit: float, tries: int, seed: int, best_arcs: np.ndarray
) -> int:
    """Draw each next arc by its prize per share of what is left (equation 5.29). Keep the best of the routes."""
    np.random.seed(seed)
    size, first, best, best_count = problem.size, problem.first, -1.0, 0
    arcs, visited = np.zeros(size, np.int64), np.zeros(size, np.int64)
    for attempt in range(1, tries + 1):
        power, theta = 4.0 if attempt % 4 else 1.0, 0.5 * (1 + attempt % 3)
        tail, clock_h, left_km, prize, count = problem.start, 0.0, problem.max_km + SLACK_KM, 0.0, 0
        while tail != problem.end:
            clock_h += problem.dwell_h[tail]
            left_h, total, choice, gain = problem.max_h + SLACK_H - clock_h, 0.0, -1, 0.0
            for arc in range(first[tail * size], first[tail * size + size]):
                head, hours, exposure_km = problem.heads[arc], problem.hours[arc], problem.exposure_km[arc]
                too_far = hours + reach.after_h[head] > left_h or exposure_km + reach.after_km[head] > left_km
                if problem.waiting:
                    hours = max(hours, problem.open_h[head] - clock_h)
                shut = (
                    not problem.open_h[head] - SLACK_H <= clock_h + hours <= problem.close_h[head] + SLACK_H
                )
                if too_far or shut or visited[head] == attempt:
                    continue
                offer = prize_at(problem.prizes, head, clock_h + hours) + 10 * unit * problem.required[head]
                cost = 1e-6 + exposure_km / (left_km + SLACK_KM) + theta * hours / (left_h + SLACK_H)
                fitness = 1e-30 + (offer / unit / cost) ** power
                total += fitness
                if np.random.random() * total <= fitness:
                    choice, gain = arc, offer
            if choice < 0:
                break
            tail = problem.heads[choice]
            clock_h = max(clock_h + problem.hours[choice], problem.open_h[tail])
            arcs[count], visited[tail] = choice, attempt
            left_km, prize, count = left_km - problem.exposure_km[choice], prize + gain, count + 1
        if tail == problem.end and prize > best:
            best, best_count = prize, count
            for place in range(count):
                best_arcs[place] = arcs[place]
    return best_count


@kernel
def _below(count: int) -> int:
    return int(np.random.random() * count)


@kernel
def _rearrange(route: np.ndarray, trial: np.ndarray, size: int, places: np.ndarray) -> None:
    """Remove, insert, exchange, reverse or shift stops. A route is its length, then its stops."""
    length, kind = route[0], np.random.random()
    a, b = 2 + _below(length - 2), 2 + _below(length - 2)
    low, high, stop = min(a, b), max(a, b), _below(size)
    for place in range(length + 1):
        trial[place] = route[place]
    absent = places[stop] > length or route[places[stop]] != stop or places[stop] == 0
    if length > 2 and kind < 0.2:
        for place in range(low, high + 1):
            trial[place] = route[low + high - place]
    elif length > 2 and kind < 0.45:
        span = high - low + 1
        shift = (1 + _below(3), span - 1 - _below(min(span, 3)))[_below(2)]
        for place in range(span):
            trial[low + place] = route[low + (place + shift) % span]
    elif length > 2 and kind < 0.5:
        trial[a], trial[b] = route[b], route[a]
    elif length > 2 and kind < 0.62 and absent:
        trial[a] = stop
    else:
        if length > 2 and (kind < 0.8 or not absent):
            length -= 1
            for place in range(a, length + 1):
                trial[place] = route[place + 1]
        if absent:
            at = 2 + _below(length - 1)
            for place in range(length, at - 1, -1):
                trial[place + 1] = trial[place]
            trial[at], length = stop, length + 1
        trial[0] = length


@kernel
def _anneal(
    problem: Problem,
    route: np.ndarray,
    picks: np.ndarray,
    waits: np.ndarray,
    settings: np.ndarray,
    rival: np.ndarray,
    best_arcs: np.ndarray,
    best_until_h: np.ndarray,
) -> int:
    """Make moves at one temperature. ``picks`` is each pair's arc, and ``waits`` each stop's earliest time.

    ``settings`` are the temperature, a good route's prize, the moves, a seed, and the weights of time and of excess.
    Returns the number of arcs of the best plan found that beats ``rival``, or 0.
    """
    heat, worth, size, first, prizes = settings[0], settings[1], problem.size, problem.first, problem.prizes
    np.random.seed(int(settings[3]))
    trial, places = route.copy(), np.zeros(size, np.int64)
    max_h, max_km, needed = problem.max_h + SLACK_H, problem.max_km + SLACK_KM, problem.required.sum()
    current, found = -np.inf, 0
    has_hours = problem.open_h.max() > 0 or problem.close_h.min() < max_h
    for move in range(int(settings[2])):
        kind = np.random.random()
        if move and kind < 0.85:
            _rearrange(route, trial, size, places)
        else:
            for place in range(route[0] + 1):
                trial[place] = route[place]
        at = 1 + _below(trial[0] - 1)
        tail, head = trial[at], trial[at + 1]
        old_arc, old_wait, low = picks[tail, head], waits[head], first[tail * size + head]
        if move and kind > 0.75 and old_arc >= 0:
            if len(problem.wait_until_h) and head != problem.end and _below(2):
                waits[head] = problem.wait_until_h[_below(len(problem.wait_until_h))] * _below(2)
            else:
                picks[tail, head] = low + _below(first[tail * size + head + 1] - low)
        clock_h, exposure_km, prize, missing, shut_h = 0.0, 0.0, 0.0, needed, 0.0
        for place in range(1, trial[0]):
            stop = trial[place + 1]
            arc = picks[trial[place], stop]
            if arc < 0:
                prize = -np.inf
                break
            clock_h = max(clock_h + (problem.dwell_h[trial[place]] + problem.hours[arc]), waits[stop])
            if has_hours:
                clock_h = max(clock_h, problem.open_h[stop] * problem.waiting)
                shut_h += max(
                    max(problem.open_h[stop] - clock_h, clock_h - problem.close_h[stop]) - SLACK_H, 0.0
                )
            exposure_km += problem.exposure_km[arc]
            prize += prize_at(prizes, stop, clock_h)
            missing -= problem.required[stop]
        if (
            not missing
            and not shut_h
            and clock_h <= max_h
            and exposure_km <= max_km
            and beats(prize, clock_h, exposure_km, rival)
        ):
            rival[0], rival[1], rival[2], found = prize, clock_h, exposure_km, trial[0] - 1
            for place in range(found):
                best_arcs[place] = picks[trial[place + 1], trial[place + 2]]
                best_until_h[place] = waits[trial[place + 2]]
        # Slack is worth a little, as room for another stop. Going over a limit costs about what it can gain.
        time, exposure = clock_h / max_h, exposure_km / max_km
        over = max(time - 1, 0.0) + max(exposure - 1, 0.0) + 2 * shut_h / max_h
        score = prize - worth * (settings[4] * time + 0.1 * exposure + settings[5] * over + 2 * missing)
        if score > current + heat * math.log(np.random.random()):
            current = score
            for place in range(trial[0] + 1):
                route[place] = trial[place]
                if place:
                    places[trial[place]] = place
        else:
            picks[tail, head], waits[head] = old_arc, old_wait
    return found
