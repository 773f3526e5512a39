"""How tall a turbine may be at any position, and still be hidden and outside the zones that forbid building."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from geo_radar.gis.crs import bearing_and_distance
from geo_radar.models.terrain.surface import Surface
from geo_radar.models.wind.safeguarding import Rules, Zone
from geo_radar.models.wind.verdicts import rounded_down_m, safe_tips_m
from geo_radar.runtime.progress import Progress
from geo_radar.runtime.workers import Workers
from geo_radar.study.radars import Radars
from geo_radar.tools.assessment.sightlines import Beam
from geo_radar.tools.assessment.zones import Screening

_TASK_POSITIONS = 20_000


@dataclass(frozen=True)
class Positions:
    lon: np.ndarray
    lat: np.ndarray
    ground_m: np.ndarray

    def take(self, rows: np.ndarray) -> "Positions":
        return Positions(self.lon[rows], self.lat[rows], self.ground_m[rows])


@dataclass(frozen=True)
class Shadow:
    """``unseen`` has the longitude, latitude and range of each radar off the DEM. Nothing is known to hide from it."""

    surface: Surface
    beams: list[Beam]
    screening: Screening
    unseen: np.ndarray
    workers: Workers

    @property
    def radars(self) -> Radars:
        return self.screening.radars

    def rules(self, radar: int) -> Rules:
        return self.screening.rules[self.screening.sources[radar]]

    def ceiling_m(self, at: Positions, least_m: float, margin_m: float, progress: Progress) -> np.ndarray:
        """Return the tallest tip that is allowed, or -1. It is exact from ``least_m`` up.

        Ranges and zones count as wider by ``margin_m``.
        """
        ceiling_m = np.full(len(at.lon), np.inf)
        for lon, lat, range_m in self.unseen:
            ceiling_m[bearing_and_distance(lon, lat, at.lon, at.lat)[1] <= range_m + margin_m] = -1
        for radar, bearing_deg, distance_m in self.near(at):
            for _, limit_m in self.zone_limits_m(radar, distance_m - margin_m, at.ground_m):
                ceiling_m = np.minimum(ceiling_m, limit_m)
            rows = np.flatnonzero(
                (distance_m - margin_m <= self.beams[radar].range_m) & (ceiling_m >= least_m)
            )
            rows = rows[np.argsort(bearing_deg[rows], kind="stable")]
            share = progress.part(radar / len(self.beams), (radar + 1) / len(self.beams))
            safe_m = np.nan_to_num(self.safe_tips_m(radar, at.take(rows), share), nan=-1, posinf=np.inf)
            ceiling_m[rows] = np.minimum(ceiling_m[rows], safe_m)
        return ceiling_m

    def near(self, at: Positions) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
        """Yield each radar whose range or zones may reach the positions, with their bearings and distances."""
        if not len(at.lon):
            return
        spread_m = bearing_and_distance(at.lon[0], at.lat[0], at.lon, at.lat)[1].max() + 10
        apart_m = bearing_and_distance(at.lon[0], at.lat[0], *self.radars.layer.lonlat)[1]
        for radar, beam in enumerate(self.beams):
            reach_m = max(
                [beam.range_m, *(zone.limit_m for zone in self.rules(radar).zones if zone.within_km)]
            )
            if apart_m[radar] <= reach_m + spread_m:
                yield radar, *bearing_and_distance(beam.antenna.lon, beam.antenna.lat, at.lon, at.lat)

    def safe_tips_m(self, radar: int, at: Positions, progress: Progress) -> np.ndarray:
        """Each position has its own ray, whatever its company."""
        firsts = range(0, len(at.lon), _TASK_POSITIONS)
        tasks = [at.take(np.arange(first, min(first + _TASK_POSITIONS, len(at.lon)))) for first in firsts]
        work = partial(_safe_tips_m, self.surface, self.beams[radar])
        run = self.workers.distribute if len(tasks) > 1 else self.workers.stream
        return np.concatenate([np.empty(0), *run(work, tasks, progress)])

    def zone_limits_m(
        self, radar: int, distance_m: np.ndarray, ground_m: np.ndarray
    ) -> Iterator[tuple[Zone, np.ndarray]]:
        """Yield each zone that forbids even a hidden turbine, with the tallest tip that stays out of it, or -1."""
        for zone in self.rules(radar).zones:
            if zone.forbids_building and not zone.needs_sight:
                under_m = np.full(len(distance_m), -1.0)
                if zone.cone_deg is not None:
                    cone_m = self.radars.ground_m[radar] + np.tan(np.radians(zone.cone_deg)) * distance_m
                    under_m = np.fmax(rounded_down_m(cone_m - ground_m - 1e-3), -1)
                limit_m = zone.limit_m if zone.within_km else self.beams[radar].range_m
                yield zone, np.where(distance_m <= limit_m, under_m, np.inf)


def _safe_tips_m(surface: Surface, beam: Beam, at: Positions) -> np.ndarray:
    return safe_tips_m(
        surface, beam.antenna, beam.radio.frequency_ghz, beam.margins, at.lon, at.lat, at.ground_m
    )
