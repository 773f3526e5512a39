"""The inputs of a simulation, read and checked."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from geo_radar.errors import counted
from geo_radar.gis.layers.layer import Layer, read_layer
from geo_radar.models.radar.detection import range_for_snr_m, required_snr
from geo_radar.models.terrain.surface import Surface
from geo_radar.runtime.cache import ArrayCache
from geo_radar.runtime.job import Job
from geo_radar.study.terrain import open_surface
from geo_radar.study.turbines import read_turbines
from geo_radar.tools.simulation.declarations._shared import EQUATION_FIELDS, SIGNAL_FIELDS, SimulationOptions
from geo_radar.tools.simulation.requirements import Requirements, read_requirements
from geo_radar.tools.simulation.turbine_layouts import Layouts, Rectangle, farms_of, lay_out
from geo_radar.tools.siting.airspace import Airspace
from geo_radar.tools.siting.altitudes import Altitudes
from geo_radar.tools.siting.candidates import own_candidates
from geo_radar.tools.siting.declarations._sites import OfferOptions
from geo_radar.tools.siting.site_reading import SiteReader, stated_range_m
from geo_radar.tools.siting.sites import Sites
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
    cache: ArrayCache | None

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
        altitudes = Altitudes(
            metres, wanted.height_ref, np.full((count, len(metres)), 1 / len(metres)), [], []
        )
        return Airspace(wanted.cells, wanted.ground_m, altitudes, "weight", zones)


def read_study(options: SimulationOptions, job: Job) -> Study:
    progress = job.progress
    surface, layer = open_surface(options, progress), read_layer(options, "requirements", progress)
    requirements, turbines = read_requirements(options, layer, surface.terrain, progress), None
    if options.turbines is not None:
        turbines = read_turbines(read_layer(options, "turbines", progress), options.tip_m)
        if options.farms is None:
            own_names = {f"farms.{name}": name for name in ("id", "status")}
            options = options.model_copy(
                update={"farms": farms_of(turbines), "field": options.field | own_names}
            )
    range_m = partial(_range_m, options.reference_pd, options.reference_rcs_m2)
    reader, found = SiteReader(options, surface, progress, range_m=range_m, warn_of_farm_sizes=False), None
    if isinstance(options, OfferOptions):
        reader = replace(reader, radar_types=options.radar_types)
        found = own_candidates(options, layer, surface.terrain, job)
    sites = reader.read(requirements.cells, found)
    signals = {name: sites.radars.setting(name) for name in SIGNAL_FIELDS}
    walls = options.farm_model == "walls"
    rectangle = Rectangle(options.farm_turbines, options.turbine_spacing_m)
    layouts = lay_out(sites.farms, turbines, rectangle, surface.terrain)
    if farms := sites.farms.offered:
        assumed = np.isin(np.arange(len(farms)), layouts.farm[layouts.assumed])
        if assumed.any() and not walls and (turbines or not options.given("farm_turbines")):
            progress.warn(
                f"No turbines are given for the farms {farms.layer.named(assumed)}, so each is taken as "
                f"{counted(rectangle.turbines, 'turbine')}, {rectangle.spacing_m:g} m apart."
            )
        farms.layer.setting("farm_height_m", warn_default=assumed | walls)
        farms.layer.setting(
            "farm_width_km", warn_default=~np.isin(range(len(farms)), list(farms.outlines)) & walls
        )
    cache = ArrayCache(options.cache_dir, progress.warn) if options.cache else None
    return Study(options, surface, sites, signals, layouts, requirements, cache)


def _range_m(
    reference_pd: float, reference_rcs_m2: float, layer: Layer, used: np.ndarray | bool
) -> np.ndarray:
    """A radar that has a peak power takes its range from the radar equation."""
    power_kw = layer.setting("peak_power_kw")
    full = ~np.isnan(power_kw)
    stated_m = stated_range_m(layer, used & ~full)
    if not full.any():
        return stated_m
    terms = {name: layer.setting(name, warn_default=full & used) for name in EQUATION_FIELDS}
    terms["frequency_mhz"] = layer.setting("frequency_mhz")
    for name, values in terms.items():
        for row in np.flatnonzero(full & np.isnan(values))[:1]:
            raise layer.error(
                row,
                f"it has a peak_power_kw but no {name}. Give that too, or leave the power out and use range_km.",
            )
    snr = required_snr(reference_pd, layer.setting("false_alarm"))
    range_m = range_for_snr_m(snr, reference_rcs_m2, power_kw=power_kw, **terms)
    layer.check_range("the range in km that the radar equation gives", range_m / 1000, ge=0.01, le=2000)
    return np.where(full, range_m, stated_m)
