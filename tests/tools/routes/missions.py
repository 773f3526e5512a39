"""Made-up survey missions, and their truth by trying every route in exact arithmetic."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import combinations, product

import numpy as np
import pandas as pd

from geo_radar.tools.routes.solver.legs import LegTable
from geo_radar.tools.routes.solver.orienteering.problem import WAIT_STEPS, make_problem
from geo_radar.tools.routes.solver.prizes import Prizes


def exactly(value):
    """The simple fraction that a float stands for."""
    return Fraction(float(value)).limit_denominator(10**6)


@dataclass
class Case:
    legs: dict
    start: int
    end: int
    prizes: Prizes
    exposure_km: np.ndarray
    dwell_h: np.ndarray
    required: np.ndarray
    speed_kmh: float
    max_h: float = math.inf
    max_km: float = math.inf
    waiting: bool = False
    open_h: np.ndarray | None = None
    close_h: np.ndarray | None = None
    aircraft: int = 1

    def problem(self):
        table = LegTable(len(self.required), self.legs)
        given = {key: value for key, value in vars(self).items() if key != "legs"}
        return make_problem(table, **given)

    def options(self):
        """For the tool. Every other row of the legs runs backwards."""
        ways = [(*pair, *way) for pair, rows in self.legs.items() for way in rows.tolist()]
        ways = [(b, a, *way) if row % 2 else (a, b, *way) for row, (a, b, *way) in enumerate(ways)]
        fields = {key: getattr(self, key) for key in ("exposure_km", "dwell_h", "required")}
        if self.open_h is not None:
            fields |= {
                "open_h": self.open_h,
                "close_h": np.where(np.isinf(self.close_h), np.nan, self.close_h),
            }
        fields |= {f"prize_{number}": column for number, column in enumerate(self.prizes.values.T, 1)}
        limits = {"max_duration_h": self.max_h, "max_exposure_km": self.max_km}
        return {
            "waypoints": pd.DataFrame({"id": range(len(self.required)), **fields}),
            "legs": pd.DataFrame(ways, columns=["from", "to", "distance_km", "exposure_km"]),
            "start": str(self.start),
            "end": str(self.end),
            "speed_kmh": self.speed_kmh,
            "period_starts_h": self.prizes.starts_h.tolist(),
            "prize_shape": "linear" if self.prizes.linear else "step",
            "waiting": self.waiting,
            "n_aircraft": self.aircraft,
            **{name: value for name, value in limits.items() if value < math.inf},
        }

    def prize(self, stop, time_h):
        starts, values = [exactly(hour) for hour in self.prizes.starts_h], self.prizes.values[stop]
        period = sum(start <= time_h for start in starts) - 1
        if not self.prizes.linear or period + 1 == len(starts):
            return exactly(values[period])
        share = (time_h - starts[period]) / (starts[period + 1] - starts[period])
        return (1 - share) * exactly(values[period]) + share * exactly(values[period + 1])

    def outcomes(self):
        """The set of (minus prize, duration, exposure) of one aircraft's routes through the required stops."""
        needed = set(np.flatnonzero(self.required))
        return {outcome for seen, outcome in self.routes() if needed <= seen}

    def team_prize(self):
        """The most that the aircraft collect together; None if they cannot visit the required stops."""
        alone = {}
        for seen, (lost, *_) in self.routes():
            alone[seen] = max(alone.get(seen, 0), -lost)
        together = dict(alone)
        for _ in range(self.aircraft - 1):
            for (seen, prize), (own, more) in product(list(together.items()), alone.items()):
                if not seen & own:
                    together[seen | own] = max(together.get(seen | own, 0), prize + more)
        needed = set(np.flatnonzero(self.required))
        return max((prize for seen, prize in together.items() if needed <= seen), default=None)

    def hours(self, stop):
        return (
            (0, 10**6)
            if self.open_h is None
            else (exactly(self.open_h[stop]), exactly(min(self.close_h[stop], 10**6)))
        )

    def routes(self):
        """The stops and the outcome of every route within the limits."""
        max_h, max_km = (exactly(min(limit, 1e9)) for limit in (self.max_h, self.max_km))
        untils = [exactly(hour) for hour in self.prizes.starts_h] * self.waiting
        if self.waiting and self.prizes.linear:
            steps = (max_h * step / WAIT_STEPS for step in range(WAIT_STEPS + 1))
            untils += [hour for hour in steps if hour < untils[-1]]
        found = set()
        parts = {(self.start, frozenset(), 0, 0, 0)}
        while parts:
            longer = set()
            for tail, seen, prize, clock_h, exposure_km in parts:
                for head in set(range(len(self.required))) - seen - ({self.start} - {self.end}):
                    for km, exposed in self.legs.get((min(tail, head), max(tail, head)), ()):
                        arrival_h = clock_h + exactly(km) / exactly(self.speed_kmh)
                        total_km = exposure_km + exactly(exposed) + exactly(self.exposure_km[head])
                        if arrival_h > max_h or total_km > max_km:
                            continue
                        if head == self.end:
                            found.add((seen, (-prize, arrival_h, total_km)))
                            continue
                        opens, closes = self.hours(head)
                        for hour in {max(arrival_h, until) for until in (0, opens * self.waiting, *untils)}:
                            if not opens <= hour <= closes:
                                continue
                            leaving_h = hour + exactly(self.dwell_h[head])
                            longer.add(
                                (head, seen | {head}, prize + self.prize(head, hour), leaving_h, total_km)
                            )
            parts = longer
        return found


def random_case(seed, size=7, linear=None, waiting=None):
    """Tenths of an hour, which floats cannot hold, so arrivals often fall on a boundary or limit. Some legs are
    missing, dominated or of no length, and none obey the triangle inequality."""
    random = np.random.default_rng(seed)
    legs = {
        pair: np.unique(random.integers(0, (9, 5), (random.integers(1, 4), 2)) * (1.0, 1.0) / (1, 10), axis=0)
        for pair in combinations(range(size), 2)
        if random.random() < 0.75
    }
    start = int(random.integers(size))
    end = start if seed % 3 == 0 else (start + 1 + int(random.integers(size - 1))) % size
    target = ~np.isin(np.arange(size), (start, end))
    starts_h = np.array([0, 0.3, 0.7, 1.1][: random.choice([1, 3, 4, 4])], float)
    values = random.integers(0, 9, (size, len(starts_h))) * target[:, None] / random.choice([1, 1, 10, 7])
    linear = seed % 4 == 1 if linear is None else linear
    return Case(
        legs,
        start,
        end,
        Prizes(starts_h, values, linear),
        random.integers(0, 3, size) * target / 10,
        random.integers(0, 2, size) * target * random.integers(2) / 10,
        (random.random(size) < random.choice([0, 0.4])) & target,
        10.0,
        random.integers(6, 20) / 10,
        random.choice([random.integers(2, 14) / 10, math.inf], p=(0.8, 0.2)),
        seed % 5 == 2 and not linear if waiting is None else waiting,
    )


def with_hours(case, seed):
    """About half the stops open late, and half close early."""
    random, size = np.random.default_rng([seed, 1]), len(case.required)
    target = ~np.isin(np.arange(size), (case.start, case.end))
    opens = random.integers(0, 9, size) * (target & (random.random(size) < 0.5))
    closes = np.where(target & (random.random(size) < 0.5), opens + random.integers(0, 6, size), np.inf)
    return replace(
        case, open_h=opens / 10, close_h=closes / 10, waiting=seed % 2 == 0 and not case.prizes.linear
    )


def published_case(folder, max_h, max_km):
    """An instance after the recipe of Daşdemir (2021), section 5.5.1."""
    waypoints, legs = (pd.read_csv(folder / f"{name}.csv") for name in ("waypoints", "legs"))
    size = len(waypoints)
    return Case(
        {(a - 1, b - 1): rows.iloc[:, 2:].to_numpy() for (a, b), rows in legs.groupby(["from", "to"])},
        0,
        size - 1,
        Prizes(np.array([0.0, 6, 12, 18]), waypoints.filter(like="prize_").to_numpy(float)),
        waypoints["exposure_km"].to_numpy(float),
        np.zeros(size),
        np.zeros(size, bool),
        100.0,
        max_h,
        max_km,
    )


def plain_case(points_km, prizes, max_km):
    """The classic problem, from the first point to the second at 1 km/h."""
    size = len(prizes)
    legs = {
        (a, b): np.array([[math.dist(points_km[a], points_km[b]), 0.0]])
        for a, b in combinations(range(size), 2)
    }
    prizes = Prizes(np.zeros(1), np.array(prizes, float)[:, None])
    return Case(legs, 0, 1, prizes, np.zeros(size), np.zeros(size), np.zeros(size, bool), 1.0, max_km)


def classic_instances(shared, family):
    """Yield the name, rows of x, y and prize, budget and optimum of Tsiligirides's or Chao's instances."""
    folder = shared / "data" / "reference" / "orienteering"
    for row in pd.read_csv(folder / "optima_computed.csv").itertuples():
        if row.file.startswith(family):
            yield row.file, np.loadtxt(folder / row.file, skiprows=1), row.tmax, row.score
