"""The terrain under the sites, kept open and in memory from one request to the next."""

import json
import os
import threading
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from geo_radar.errors import InputError
from geo_radar.gis.crs import destination
from geo_radar.gis.grid import Window
from geo_radar.live.sites import Radar, Site, impact_options, stand_radar, with_radars
from geo_radar.models.terrain.surface import MAX_HELD_CELLS, Surface
from geo_radar.options.terrain import DOWNLOADS
from geo_radar.runtime.progress import Progress
from geo_radar.runtime.workers import Workers, usable_cores
from geo_radar.study.terrain import open_surface

WORKERS = Workers(usable_cores())
_MARGINS = (0.25, 0.1, 0.02, 0.0)  # of a window's side: room to drag in before the DEM is read again
_MOST_HELD = 2  # one for the verdicts and one for a map, where the radars lie too far apart to share


class Ground:
    """One opened DEM. Threads may share it."""

    def __init__(self, given: Mapping[str, Any], radars: Sequence[Site], progress: Progress) -> None:
        self.options = impact_options(given)
        self.notes: list[str] = []
        listening = replace(progress, warnings=self.notes, inputs={})
        self.surface = open_surface(with_radars(self.options, radars), listening)
        self.terrain = self.surface.terrain
        self.last_lines: dict[Any, dict[str, Any]] = {}
        self._held: list[Surface] = []
        self._lock = threading.Lock()
        self._stand = lru_cache(maxsize=256)(self._stand_anew)

    def radar(self, site: Site) -> Radar:
        return self._stand(json.dumps(site))[0]

    def reach(self, site: Site) -> Window:
        return self._stand(json.dumps(site))[1]

    def holding(self, needed: Window, radars: Sequence[Site], progress: Progress) -> Surface:
        """Return the surface with this window in memory, and all that the radars reach if that fits too."""
        if surface := self.held(needed):
            return surface
        with self._lock:
            if surface := self.held(needed):
                return surface
            everything = Window.enclosing([needed, *map(self.reach, radars)])
            for window in (everything, needed):
                for margin in _MARGINS:
                    wide = self._on_dem(window.grown(round(margin * max(window.shape)) + 4))
                    if 0 < wide.grown(2).cells <= MAX_HELD_CELLS:
                        return self._hold(wide, progress)
        return self.surface  # it reads what each ray needs

    def can_stand_in_for(self, other: "Ground", radars: Sequence[Site]) -> bool:
        """Whether this download has all that the radars reach of another, in cells of the same size."""
        mine, theirs = self.terrain, other.terrain
        return (
            set(theirs.record()["tiles"]) <= set(mine.record()["tiles"])
            and mine.grid.transform[:5:4] == theirs.grid.transform[:5:4]
            and all(mine.grid.holds(*_in_range(site, self.radar(site).range_m)).all() for site in radars)
        )

    def _stand_anew(self, site_text: str) -> tuple[Radar, Window]:
        site = json.loads(site_text)
        radar = stand_radar(site, self.options, self.surface)
        return radar, self.terrain.grid.window_within(site["lon"], site["lat"], radar.range_m)

    def held(self, window: Window) -> Surface | None:
        return next((surface for surface in self._held if surface.is_held(window)), None)

    def _on_dem(self, window: Window) -> Window:
        grid = self.terrain.grid
        limits = grid.window.grown(3)
        return window.overlap(
            limits._replace(left=window.left, right=window.right) if grid.wrap_columns else limits
        )

    def _hold(self, window: Window, progress: Progress) -> Surface:
        middle = Window(0, 0, 1, 1).moved(
            (window.top + window.bottom) // 2, (window.left + window.right) // 2
        )
        self._held = [surface for surface in self._held if not surface.is_held(middle)][: _MOST_HELD - 1]
        surface = Surface(self.terrain, self.surface.earth, self.surface.clutter_m)
        surface.hold([window], WORKERS, progress.part(0, 1, "Reading the terrain"))
        self._held = [surface, *self._held]
        return surface


class Grounds:
    """Opens the DEM that a request names, unless it is the last one's."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._key: object = None
        self._ground: Ground | None = None
        self._fetched_for: set[tuple[Any, Any, Any]] = set()

    def of(self, request: Mapping[str, Any], progress: Progress) -> Ground:
        """A download covers the radars' range. It waits while the request says that a site is ``moving``."""
        given, radars = request["options"], request["radars"]
        key = given, _changed_at(given.get("dem"))
        reaches = {(site["lon"], site["lat"], site.get("range_km")) for site in radars}
        with self._lock:
            if self._ground is None or key != self._key:
                if request.get("moving") and given["dem"] in DOWNLOADS:
                    raise InputError("The terrain is downloaded when the point is dropped.")
                self._ground = None  # frees its memory first
                self._ground = Ground(given, radars, progress)
                self._key, self._fetched_for = key, reaches
            elif self._ground.terrain.download and not request.get("moving") and reaches - self._fetched_for:
                wider = Ground(given, radars, progress)
                if self._ground.can_stand_in_for(wider, radars):
                    self._fetched_for |= reaches
                else:
                    self._ground, self._fetched_for = wider, reaches
            return self._ground


def _in_range(site: Site, range_m: float) -> tuple[np.ndarray, np.ndarray]:
    return destination(site["lon"], site["lat"], np.arange(360.0)[:, None], np.linspace(0, range_m, 9))


def _changed_at(dem: Any) -> int | None:
    with suppress(OSError, TypeError, ValueError):
        return os.stat(dem).st_mtime_ns  # noqa: PTH116 (it may be no path)
    return None
