"""The built-in simulator. It reads nothing but the views, so their points are exact regions for the bound."""

from collections.abc import Iterator

import numpy as np

from geo_radar.models.radar.detection import swerling1_pd
from geo_radar.models.radar.tracking import Looks, Metrics, fuse
from geo_radar.runtime.cache import digest
from geo_radar.tools.simulation.inputs import Study
from geo_radar.tools.simulation.views import View

# Stored simulations are filed under this. Change it whenever the same views would give other metrics.
_MODEL_ID = "0459c563a9d14e33abfcc07d8fc7153a3479e6ca6d34c99fd027a5c59e1bc124"


class BuiltIn:
    def __init__(self, study: Study, views: dict[int, View]) -> None:
        self._views, self._point_count = views, study.requirements.point_count
        self._ids = study.sites.ids
        self._false_alarm, self._scan_period_s = study.signals["false_alarm"], study.signals["scan_period_s"]
        self._clear_pd = {
            radar: swerling1_pd(view.snr, self._false_alarm[radar]) for radar, view in views.items()
        }
        self._digests: dict[tuple[int, int], str] = {}
        for radar, view in views.items():
            settings = float(self._false_alarm[radar]), float(self._scan_period_s[radar])
            self._digests[radar, radar] = digest(view.point, view.snr, view.information, *settings)
            for farm, effect in view.effects.items():
                self._digests[radar, farm] = digest(*vars(effect).values())

    def key(self, plan: np.ndarray) -> str:
        """Digest the plan, and the very numbers that its simulation uses."""
        used = (own for (radar, site), own in self._digests.items() if plan[radar] and plan[site])
        return digest(_MODEL_ID, self._point_count, self._ids[plan].tolist(), "".join(used))

    def simulate(self, plan: np.ndarray) -> Metrics:
        return fuse(self._looks(plan), self._point_count)

    def _looks(self, plan: np.ndarray) -> Iterator[Looks]:
        for radar, view in self._views.items():
            if plan[radar]:
                yield Looks(view.point, self._pd(radar, plan), self._scan_period_s[radar], view.information)

    def _pd(self, radar: int, plan: np.ndarray) -> np.ndarray:
        view = self._views[radar]
        effects = [effect for farm, effect in view.effects.items() if plan[farm]]
        if not effects:
            return self._clear_pd[radar]
        signal, (noise, kept) = view.snr.copy(), np.ones((2, len(view.snr)))
        for effect in effects:
            signal[effect.index] *= effect.passed
            noise[effect.index] += effect.clutter
            kept[effect.index] *= effect.kept
        return swerling1_pd(signal / noise, self._false_alarm[radar]) * kept
