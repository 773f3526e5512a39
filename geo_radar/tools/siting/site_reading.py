"""Reads the four layers of sites: radars and farms on offer, and the registers of what exists."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from geo_radar.errors import InputError
from geo_radar.gis.layers.layer import Layer, read_layer
from geo_radar.models.terrain.surface import Surface
from geo_radar.runtime.progress import Progress
from geo_radar.study.area_cells import AreaCells
from geo_radar.study.farms import stand_farms, wall_model
from geo_radar.study.radars import Radars, stand_radars
from geo_radar.tools.siting.declarations._sites import SiteOptions
from geo_radar.tools.siting.offers import Offer, in_sizes, in_types
from geo_radar.tools.siting.registers import beside_offered, farms_in_reach, radars_in_reach, without_repeats
from geo_radar.tools.siting.sites import FarmSites, RadarSites, Sites


def stated_range_m(layer: Layer, used: np.ndarray | bool) -> np.ndarray:
    return 1000 * layer.setting("range_km", warn_default=used)


@dataclass(frozen=True)
class SiteReader:
    """``range_m`` gives a layer's ranges, and warns of a default for the radars whose range is ``used``."""

    options: SiteOptions
    surface: Surface
    progress: Progress
    radar_types: Mapping[str, list[float]] = field(default_factory=dict)
    farm_sizes: Mapping[str, list[float]] = field(default_factory=dict)
    range_m: Callable[[Layer, np.ndarray | bool], np.ndarray] = stated_range_m
    warn_of_farm_sizes: bool = True

    def read(self, cells: AreaCells, found: Layer | None = None) -> Sites:
        """``found`` holds radar sites that stand in for the layer ``radars``."""
        radars, radar_offer = self._radars(cells, found or self._layer("radars"))
        farms, farm_offer = self._farms(radars)
        offers = {"radars": radar_offer, "farms": farm_offer}
        return Sites(radars, farms, {role: offer for role, offer in offers.items() if offer})

    def _layer(self, name: str) -> Layer | None:
        return None if getattr(self.options, name) is None else read_layer(self.options, name, self.progress)

    def _stand(self, layer: Layer, range_used: np.ndarray | bool) -> Radars:
        return replace(
            stand_radars(layer, self.surface, warn_range=False), range_m=self.range_m(layer, range_used)
        )

    def _radars(self, cells: AreaCells, layer: Layer | None) -> tuple[RadarSites, Offer | None]:
        parts, offer, reach_factor = [], None, self.options.reach_factor
        if register := self._layer("existing_radars"):
            reach_m = self.range_m(register, False) * reach_factor
            register = radars_in_reach(register, reach_m, cells, self.surface.terrain)
        if layer:
            existing = layer.existing()
            if register:
                register, repeated = without_repeats(register, layer, existing)
                existing = existing | repeated
            stood, offer = in_types(
                self._stand(layer, existing | (not self.radar_types)), existing, self.radar_types
            )
            parts.append(stood)
        if register:
            parts.append(self._stand(register, True))
        if not parts:
            lack = (
                "No radars are given"
                if register is None
                else f"No radar of {register.label} reaches the study"
            )
            raise InputError(
                f"{lack}. Give radars (--radars), or existing_radars (--existing-radars) near it."
            )
        return RadarSites.joined(parts, reach_factor), offer

    def _farms(self, radars: RadarSites) -> tuple[FarmSites, Offer | None]:
        model, layer, standing = wall_model(self.options), self._layer("farms"), None
        if register := self._layer("existing_turbines"):
            standing = farms_in_reach(register, radars, self.surface, model, self.options.tip_m)
        if standing and layer:
            standing, layer = beside_offered(standing, layer)
        if not layer:
            return FarmSites(None, standing, model), None
        existing = layer.existing()
        warn = self.warn_of_farm_sizes and (not self.farm_sizes or bool(existing.any()))
        stood = stand_farms(layer, self.options, self.surface, radars, warn_size=warn)
        offered, offer = in_sizes(stood, existing, self.farm_sizes)
        return FarmSites(offered, standing, model), offer
