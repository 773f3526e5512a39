"""Depth-first search over routes, cut wherever the relaxation shows that the target prize is out of reach."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geo_radar.runtime.jit import kernel
from geo_radar.tools.routes.solver.orienteering.problem import (
    SLACK_KM,
    Plan,
    Problem,
    Reach,
    beats,
    rival_of,
    settled_h,
)
from geo_radar.tools.routes.solver.orienteering.relaxation import Completion
from geo_radar.tools.routes.solver.prizes import SLACK_H, prize_at

BOUND, CLOCK, EXPOSURE, PRIZE, UNTIL, ARC, DEPTH, COLUMNS = range(8)
_SEEN_WORDS, _BATCH_STEPS = 1 << 20, 1 << 16


class State(NamedTuple):
    """``open`` is a stack of parts of routes, ``path`` the one in hand, and ``visited`` its stops as bits.

    ``counts`` holds the stack's height, the path's depth and the parts tried. ``seen`` is a hash table of the stops
    and last stop of parts that were searched, and ``seen_at`` their time, exposure and prize.
    """

    open: np.ndarray
    path: np.ndarray
    choices: np.ndarray
    visited: np.ndarray
    counts: np.ndarray
    highest_cut: np.ndarray
    seen: np.ndarray
    seen_at: np.ndarray
    settled_h: float


def new_state(problem: Problem, slots: int, from_h: float) -> State:
    words = problem.size // 64 + 1
    slots = min(_SEEN_WORDS // words, slots) | 1
    return State(
        np.empty((len(problem.hours) * (1 + len(problem.wait_until_h)) + 1, COLUMNS)),
        np.zeros((problem.size, COLUMNS)),
        np.zeros(problem.size, np.int64),
        np.zeros(words, np.int64),
        np.array([1, 0, 0]),
        np.array([-np.inf]),
        np.full((slots, words + 1), -1),
        np.empty((slots, 3)),
        from_h,
    )


class Tree:
    """A search that can be paused. The target may rise and the limits fall between two calls."""

    def __init__(self, problem: Problem, reach: Reach, completion: Completion, most_parts: int) -> None:
        waits_freely = len(problem.wait_until_h) and not problem.prizes.linear
        self._reach, self._completion = reach, completion
        from_h = max(
            0.0 if waits_freely else settled_h(problem.prizes),
            0.0 if problem.waiting else problem.open_h.max(),
        )
        self._state = new_state(problem, 2 * most_parts, float(from_h))
        self._state.open[0, :] = completion.bound, 0, 0, 0, 0, -1, 0

    @property
    def finished(self) -> bool:
        return bool(self._state.counts[0] == 0)

    @property
    def parts(self) -> int:
        return int(self._state.counts[2])

    @property
    def bound(self) -> float:
        """No route that is yet to be seen collects more."""
        waiting = self._state.open[: self._state.counts[0], BOUND]
        return float(waiting.max(initial=self._state.highest_cut[0]))

    def advance(self, problem: Problem, target: float, best: Plan | None, parts: int) -> Plan | None:
        """Try up to so many parts of routes. Return early with a plan that may beat ``best``."""
        rival = rival_of(best)
        if not _search(problem, self._reach, self._completion, self._state, target, rival, parts):
            return None
        path = self._state.path[1 : self._state.counts[1] + 1]
        return Plan.of(problem, path[:, ARC].astype(np.int64), path[:, UNTIL])

    def every_route(self, problem: Problem, target: float, parts: int) -> tuple[np.ndarray, np.ndarray]:
        """Try up to so many parts, and return the routes met that reach the target, until a batch is full.

        Each is a row of its path, ended by an arc of -1; and a row of its stops, as bits.
        """
        paths = np.full((_BATCH_STEPS // problem.size, problem.size, COLUMNS), -1.0)
        stops = np.empty((len(paths), len(self._state.visited)), np.int64)
        count = _collect(problem, self._reach, self._completion, self._state, target, parts, paths, stops)
        return paths[:count], stops[:count]


@kernel
def _collect(
    problem: Problem,
    reach: Reach,
    completion: Completion,
    state: State,
    target: float,
    parts: int,
    paths: np.ndarray,
    stops: np.ndarray,
) -> int:
    count, last, rival = 0, state.counts[2] + parts, np.full(3, np.inf)
    rival[0] = target
    while count < len(paths) and _search(
        problem, reach, completion, state, target, rival, last - state.counts[2]
    ):
        for step in range(state.counts[1]):
            for column in range(COLUMNS):
                paths[count, step, column] = state.path[step + 1, column]
        for word in range(stops.shape[1]):
            stops[count, word] = state.visited[word]
        count += 1
    return count


@kernel
def _search(
    problem: Problem,
    reach: Reach,
    completion: Completion,
    state: State,
    target: float,
    rival: np.ndarray,
    parts: int,
) -> bool:
    counts, path, visited, heads = state.counts, state.path, state.visited, problem.heads
    last = counts[2] + parts
    while counts[0] and counts[2] < last:
        counts[0] -= 1
        top = counts[0]
        if state.open[top, BOUND] < target:
            state.highest_cut[0] = max(state.highest_cut[0], state.open[top, BOUND])
            continue
        depth, stop = int(state.open[top, DEPTH]), problem.start
        for level in range(depth, counts[1] + 1 if depth else 0):
            left = heads[int(path[level, ARC])]
            visited[left >> 6] &= ~(1 << (left & 63))
        for column in range(COLUMNS):
            path[depth, column] = state.open[top, column]
        if depth:
            stop = heads[int(path[depth, ARC])]
            visited[stop >> 6] |= 1 << (stop & 63)
        counts[1], counts[2] = depth, counts[2] + 1
        if stop == problem.end:
            return True
        if not _dominated(state, stop, path[depth, CLOCK], path[depth, EXPOSURE], path[depth, PRIZE]):
            branch(problem, reach, completion, state, stop, target, rival)
    return False


@kernel
def _dominated(state: State, stop: int, clock_h: float, exposure_km: float, prize: float) -> bool:
    """Whether a part as good was searched. An earlier time is as good only once no prize rises any more."""
    visited, seen, seen_at = state.visited, state.seen, state.seen_at
    key = stop
    for word in visited:
        key = (key * 0x2545F4914F6CDD1D + word) * 0x5851F42D4C957F2D
        key ^= key >> 29
    slot = (key & 0x3FFFFFFFFFFF) % len(seen)
    same = seen[slot, len(visited)] == stop
    for place in range(len(visited)):
        same &= seen[slot, place] == visited[place]
        seen[slot, place] = visited[place]
    in_time = seen_at[slot, 0] == clock_h or state.settled_h <= seen_at[slot, 0] <= clock_h
    if same and in_time and seen_at[slot, 1] <= exposure_km and seen_at[slot, 2] >= prize:
        return True
    seen[slot, len(visited)] = stop
    seen_at[slot, 0], seen_at[slot, 1], seen_at[slot, 2] = clock_h, exposure_km, prize
    return False


@kernel
def branch(
    problem: Problem,
    reach: Reach,
    completion: Completion,
    state: State,
    tail: int,
    target: float,
    rival: np.ndarray,
) -> None:
    """Push the ways to go one stop further, the most promising last."""
    size, first, until_h, prizes = problem.size, problem.first, problem.wait_until_h, problem.prizes
    stack, visited, prices, neighbours = state.open, state.visited, completion.prices, completion.neighbours
    bottom, depth, cut = state.counts[0], state.counts[1], state.highest_cut[0]
    clock_h, exposure_km, prize = (
        state.path[depth, CLOCK],
        state.path[depth, EXPOSURE],
        state.path[depth, PRIZE],
    )
    latest_h, most_km = problem.max_h + SLACK_H, problem.max_km + SLACK_KM
    # Only the stops that can still be visited have their prices refunded.
    refund, complete, choices, top = 0.0, True, 0, bottom
    for stop in range(size):
        if not visited[stop >> 6] >> (stop & 63) & 1 and stop != problem.start:
            soonest_h = clock_h + reach.between_h[tail, stop]
            in_time = (
                soonest_h <= min(latest_h - reach.after_h[stop], problem.close_h[stop] + SLACK_H) + SLACK_H
            )
            if problem.required[stop]:
                complete = False
                if not in_time or exposure_km + reach.after_km[stop] > most_km + SLACK_KM:
                    return
            state.choices[choices] = stop
            refund, choices = refund + in_time * prices[stop], choices + in_time
    for choice in range(choices):
        head, memory = state.choices[choice], 0
        opens_h, closes_h = problem.open_h[head], problem.close_h[head] + SLACK_H
        for place in range(neighbours.shape[1]):
            memory |= (visited[neighbours[head, place] >> 6] >> (neighbours[head, place] & 63) & 1) << place
        for arc in range(first[tail * size + head], first[tail * size + head + 1]):
            arrival_h = clock_h + (problem.dwell_h[tail] + problem.hours[arc])
            arrival_h = max(arrival_h, opens_h) if problem.waiting else arrival_h
            exposed_km, on_offer = exposure_km + problem.exposure_km[arc], -np.inf
            if exposed_km + reach.after_km[head] > most_km:
                continue
            so_far = prize + refund - prices[head] + prices[size] * (most_km - exposed_km)
            for wait in range(-1, 0 if head == problem.end else len(until_h)):
                time_h = arrival_h if wait < 0 else until_h[wait]
                if time_h + reach.after_h[head] > latest_h or time_h > closes_h:
                    break
                if time_h + SLACK_H < opens_h:
                    continue
                bucket = int(time_h / completion.bucket_h)
                bound = so_far + completion.onward[bucket, head, memory]
                if head == problem.end:
                    if not (complete and beats(prize, time_h, exposed_km, rival)):
                        break
                    bound = np.inf
                if bound + completion.offers[bucket, head] < target:
                    cut = max(cut, bound + completion.offers[bucket, head])
                    continue
                gain = prize_at(prizes, head, time_h)
                # A wait that gains nothing here can be left to a later stop.
                if (wait >= 0 and time_h <= arrival_h) or (gain <= on_offer and not prizes.linear):
                    continue
                row, top, on_offer, bound = top, top + 1, gain, bound + gain
                while row > max(bottom, top - 32) and stack[row - 1, BOUND] > bound:
                    for column in range(COLUMNS):
                        stack[row, column] = stack[row - 1, column]
                    row -= 1
                stack[row, BOUND], stack[row, CLOCK], stack[row, EXPOSURE] = bound, time_h, exposed_km
                stack[row, PRIZE], stack[row, UNTIL] = prize + gain, time_h * (wait >= 0)
                stack[row, ARC], stack[row, DEPTH] = arc, depth + 1
    state.counts[0], state.highest_cut[0] = top, cut
