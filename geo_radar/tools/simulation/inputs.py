"""The inputs of a simulation, read and checked."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from geo_radar.gis.layers.layer import read_layer
from geo_radar.models.radar.detection import range_for_snr_m, required_snr
from geo_radar.models.terrain.surface import Surface
from geo_radar.runtime.progress import Progress
from geo_radar.study.radars import Radars, frequencies_mhz
from geo_radar.study.terrain import open_surface
from geo_radar.study.turbines import read_turbines
from geo_radar.tools.simulation.declarations._shared import EQUATION_FIELDS, SIGNAL_FIELDS, SimulationOptions
from geo_radar.tools.simulation.requirements import Requirements, read_requirements
from geo_radar.tools.simulation.turbine_layouts import NO_LAYOUTS, Layouts, farms_of, lay_out
from geo_radar.tools.siting.airspace import Airspace
from geo_radar.tools.siting.altitudes import Altitudes
from geo_radar.tools.siting.sites import Sites, read_sites
from geo_radar.tools.siting.solver.problem import Zones

_MOST_ALTITUDES = 16


@dataclass(frozen=True)
class Study:
    """``signals`` holds each radar's value of the fields in SIGNAL_FIELDS."""

    options: SimulationOptions
    surface: Surface
    sites: Sites
    signals: dict[str, np.ndarray]
    layouts: Layouts
    requirements: Requirements

    @property
    def radar_count(self) -> int:
        return len(self.sites.radars)

    @cached_property
    def airspace(self) -> Airspace:
        """The requirements in the terms of ``place``: the same cells and weights, at shared altitudes."""
        wanted = self.requirements
        metres = np.unique(wanted.levels_m)
        metres = np.unique(metres[np.linspace(0, len(metres) - 1, _MOST_ALTITUDES).round().astype(int)])
        nearest = abs(wanted.levels_m[..., None] - metres).argmin(axis=2)[wanted.stack_requirement].ravel()
        weight = np.zeros((len(wanted.cells), len(metres)))
        np.add.at(weight, (wanted.cell, nearest), wanted.valuation.point_weight)
        zone, count = wanted.stack_requirement[wanted.leading_stack], len(wanted.layer)
        zone_weight = np.bincount(zone, weight.sum(axis=1), count).astype(float)
        share = weight / np.maximum(zone_weight[zone, None], 1e-300)
        position = np.column_stack([wanted.cells.columns, wanted.cells.rows]).astype(float)
        zones = Zones(zone, position, share, zone_weight, np.zeros(count), tuple(wanted.layer.ids))
        altitudes = Altitudes(metres, wanted.height_ref, np.full((count, len(metres)), 1 / len(metres)), [])
        return Airspace(wanted.cells, wanted.ground_m, altitudes, "weight", zones)


def read_study(options: SimulationOptions, progress: Progress, *, choosing: bool = False) -> Study:
    """Unless ``choosing``, every site counts as existing."""
    surface, turbines = open_surface(options, progress), None
    if options.turbines is not None:
        turbines = read_turbines(read_layer(options, "turbines", progress), options.tip_m)
        if options.farms is None:
            own_names = {f"farms.{name}": name for name in ("id", "status")}
            options = options.model_copy(
                update={"farms": farms_of(turbines), "field": options.field | own_names}
            )

    def warn(message: str) -> None:
        """Whether these defaults come into use is only known further on."""
        if not message.startswith(("No range_km", "No farm_")):
            progress.warn(message)

    shared: Any = options
    sites = read_sites(shared, surface, Progress(on_warning=warn, inputs=progress.inputs))
    for offer in sites.offers.values():
        offer.layer.warn = progress.warn
    signals = {name: sites.radars.layer.setting(name) for name in SIGNAL_FIELDS}
    sites = replace(sites, radars=_with_ranges(sites.radars, options, signals["false_alarm"]))
    if choosing:
        offers = {
            role: replace(offer, existing=offer.layer.existing()) for role, offer in sites.offers.items()
        }
        sites = replace(sites, offers=offers)
    layouts = NO_LAYOUTS
    if farms := sites.farms:
        layouts = lay_out(options, farms, turbines, surface.terrain)
        walls, every = options.farm_model == "walls", np.arange(len(farms))
        farms.layer.setting(
            "farm_height_m", warn_default=np.isin(every, layouts.farm[layouts.assumed]) | walls
        )
        farms.layer.setting("farm_width_km", warn_default=~np.isin(every, list(farms.outlines)) & walls)
    layer = read_layer(options, "requirements", progress)
    return Study(
        options, surface, sites, signals, layouts, read_requirements(options, layer, surface.terrain)
    )


def _with_ranges(radars: Radars, options: SimulationOptions, false_alarm: np.ndarray) -> Radars:
    """Replace the range of each radar that has a peak power by that of the radar equation."""
    layer = radars.layer
    power_kw = layer.setting("peak_power_kw")
    full = ~np.isnan(power_kw)
    layer.setting("range_km", warn_default=~full)
    if not full.any():
        return radars
    terms = {name: layer.setting(name, warn_default=full) for name in EQUATION_FIELDS}
    terms["frequency_mhz"] = frequencies_mhz(layer)
    for name, values in terms.items():
        for row in np.flatnonzero(full & np.isnan(values))[:1]:
            raise layer.error(
                row,
                f"it has a peak_power_kw but no {name}. Give that too, or leave the power out and use range_km.",
            )
    snr = required_snr(options.reference_pd, false_alarm)
    range_m = range_for_snr_m(snr, options.reference_rcs_m2, power_kw=power_kw, **terms)
    layer.check_range("the range in km that the radar equation gives", range_m / 1000, ge=0.01, le=2000)
    return replace(radars, range_m=np.where(full, range_m, radars.range_m))
