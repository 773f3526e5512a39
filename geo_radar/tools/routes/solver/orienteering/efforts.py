"""How hard each turn of the solver tries."""

from typing import NamedTuple


class Effort(NamedTuple):
    """Counts, not seconds, so that a seed gives one result.

    ``moves`` are of annealing, on 30 stops. The relaxation has so many buckets per leg of the best route,
    ``remembered`` neighbours, and ``rounds`` of pricing within ``work`` steps. The tree tries ``parts`` of routes.
    """

    moves: int
    buckets_per_leg: int
    remembered: int
    rounds: int
    work: float
    parts: int


EFFORTS = (
    Effort(3_000, 6, 2, 12, 3e7, 4_000),
    Effort(60_000, 12, 2, 50, 2e8, 60_000),
    Effort(400_000, 32, 3, 40, 1e9, 2_000_000),
    Effort(4_000_000, 70, 5, 40, 4e9, 8_000_000),
    Effort(15_000_000, 150, 7, 40, 1.5e10, 30_000_000),
    *(Effort(40_000_000 * 3**turn, 300, 8, 60, 5e10 * 3**turn, 10**8 * 4**turn) for turn in range(8)),
)
