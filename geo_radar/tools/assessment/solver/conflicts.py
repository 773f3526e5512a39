"""Which spots are too close to each other to be used together."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from geo_radar.runtime.jit import kernel


class Conflicts(NamedTuple):
    """Spot ``i`` rules out ``others[starts[i] : starts[i + 1]]``, which include itself, ``apart_m`` away."""

    starts: np.ndarray
    others: np.ndarray
    apart_m: np.ndarray

    def matrix(self) -> csr_array:
        count = len(self.starts) - 1
        return csr_array((np.ones(len(self.others), bool), self.others, self.starts), (count, count))


def conflicts(
    xy: np.ndarray, pad_m: np.ndarray, spacing_m: np.ndarray, most: float = np.inf
) -> Conflicts | None:
    """Return None if there are more than ``most``. ``apart_m`` is less the two pads."""
    axis = int(np.ptp(xy[:, 1]) > np.ptp(xy[:, 0])) if len(xy) else 0
    order = np.argsort(xy[:, axis], kind="stable")
    spots = order, xy[order, axis], xy[order, 1 - axis], pad_m[order], spacing_m[order]
    starts = np.zeros(len(xy) + 1, np.int64)
    _sweep(*spots, starts, np.empty(0, np.int32), np.empty(0))
    starts = np.cumsum(starts)
    if starts[-1] > most:
        return None
    found = Conflicts(starts, np.empty(starts[-1], np.int32), np.empty(starts[-1]))
    if len(xy):
        _sweep(*spots, *found)
    return found


def cliques(graph: Conflicts, xy: np.ndarray) -> csr_array:
    """Return sets of spots, as rows, of which at most one can be used. Together they hold every conflict."""
    starts, members = _cliques(graph.starts, graph.others, graph.apart_m, np.ascontiguousarray(xy))
    return csr_array((np.ones(len(members)), members, starts), (len(starts) - 1, len(xy)))


def heirs(graph: Conflicts, gains: np.ndarray) -> np.ndarray:
    """Return for each spot one that can always take its place, which is itself if it is needed.

    An heir rules out nothing more, and earns each kind of turbine (the columns of ``gains``) no less.
    """
    heir = _heirs(graph.starts, graph.others, gains)
    while (heir[heir] != heir).any():
        heir = heir[heir]
    return heir


@kernel
def _sweep(
    order: np.ndarray,
    along: np.ndarray,
    across: np.ndarray,
    pad_m: np.ndarray,
    spacing_m: np.ndarray,
    starts: np.ndarray,
    others: np.ndarray,
    apart_m: np.ndarray,
) -> None:
    """List the conflicts, or without room for them, count them into ``starts``."""
    widest_m, first = (spacing_m.max() + 2 * max(pad_m.max(), 0.0) if len(order) else 0.0), 0
    for a in range(len(order)):
        while along[first] < along[a] - widest_m:
            first += 1
        count = 0
        for b in range(first, len(order)):
            if along[b] > along[a] + widest_m:
                break
            if abs(across[b] - across[a]) <= widest_m:
                gap_m = np.hypot(along[b] - along[a], across[b] - across[a]) - (pad_m[a] + pad_m[b])
                if gap_m < max(spacing_m[a], spacing_m[b]):
                    if len(others):
                        others[starts[order[a]] + count], apart_m[starts[order[a]] + count] = order[b], gap_m
                    count += 1
        if not len(others):
            starts[order[a] + 1] = count


@kernel
def _cliques(
    starts: np.ndarray, others: np.ndarray, apart_m: np.ndarray, xy: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Grow a clique outwards from the middle of each conflict that none holds yet, the widest first."""
    held, votes, inside = np.zeros(len(others), np.bool_), np.zeros(len(xy), np.int32), np.full(len(xy), -1)
    firsts, members = [0], [np.int32(0) for _ in range(0)]
    for a in range(len(xy)):
        near = others[starts[a] : starts[a + 1]]
        for edge in starts[a] + np.argsort(-apart_m[starts[a] : starts[a + 1]]):
            if held[edge]:
                continue
            b = np.int64(others[edge])
            off_m = np.empty(len(near))
            for at, c in enumerate(near):
                off_m[at] = np.hypot(2 * xy[c, 0] - xy[a, 0] - xy[b, 0], 2 * xy[c, 1] - xy[a, 1] - xy[b, 1])
                if np.int64(c) in (a, b):
                    off_m[at] = -1.0
                votes[c] = 0
            for at in np.argsort(off_m):
                c = near[at]
                if votes[c] == len(members) - firsts[-1]:
                    members.append(c)
                    inside[c] = len(firsts)
                    for link in range(starts[c], starts[c + 1]):
                        votes[others[link]] += 1
            for at in range(firsts[-1], len(members)):
                for link in range(starts[members[at]], starts[members[at] + 1]):
                    held[link] |= inside[others[link]] == len(firsts)
            firsts.append(len(members))
    return np.array(firsts), np.array(members)


@kernel
def _heirs(starts: np.ndarray, others: np.ndarray, gains: np.ndarray) -> np.ndarray:
    heir, beside, changed = np.arange(len(gains)), np.full(len(gains), -1), True
    while changed:
        changed = False
        for spot in range(len(gains)):
            if heir[spot] != spot:
                continue
            for link in range(starts[spot], starts[spot + 1]):
                beside[others[link]] = spot
            for rival in others[starts[spot] : starts[spot + 1]]:
                better = rival != spot and heir[rival] == rival
                link, kind = starts[rival], 0
                while better and link < starts[rival + 1]:
                    better = beside[others[link]] == spot or heir[others[link]] != others[link]
                    link += 1
                while better and kind < gains.shape[1]:
                    better = gains[rival, kind] >= gains[spot, kind]
                    kind += 1
                if better:
                    heir[spot], changed = rival, True
                    break
    return heir
