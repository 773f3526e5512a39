"""What exists already, from registers that may cover a whole country."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from geo_radar.errors import InputError, counted, listing
from geo_radar.gis.dem.terrain import Terrain
from geo_radar.gis.layers.layer import Layer
from geo_radar.models.terrain.surface import Surface
from geo_radar.models.wind.walls import WallModel
from geo_radar.study.area_cells import AreaCells
from geo_radar.study.terrain import MISSING_REMEDY, site_ground_m
from geo_radar.study.turbine_farms import TurbineFarms, form_farms, seems_swapped
from geo_radar.study.turbines import read_turbines
from geo_radar.tools.siting.geocentric import geocentric_km
from geo_radar.tools.siting.sites import RadarSites

_SAME_SITE_KM = 0.1


def radars_in_reach(layer: Layer, reach_m: np.ndarray, cells: AreaCells, terrain: Terrain) -> Layer:
    """Leave out, by name, the radars that reach no cell, and those that are only planned unless all are."""
    _refuse_swapped(layer, terrain, np.ones(len(layer), bool))
    is_a_plan = not layer.existing(blank=True).any()  # given on purpose, as the ground for a next stage
    distance_km = KDTree(geocentric_km(cells.lon, cells.lat)).query(geocentric_km(*layer.lonlat))[0]
    far = 1000 * distance_km > reach_m
    if far.any():
        layer.warn(
            f"{layer.label} has {counted(int(far.sum()), 'radar')} too far away to reach {cells.areas.label}, "
            f"left out: {layer.named(far)}."
            + " That is all of them, so check their coordinates and range_km."
            * bool(far.all())
        )
        layer = layer.leave_out(far, "out of reach of the study")
    if not is_a_plan and len(layer) and (planned := ~layer.existing(blank=True)).any():
        layer.warn(
            f"The radars {layer.named(planned)} of {layer.label} are not built, by their status, and are left "
            "out. To count them, set their status to existing."
        )
        layer = layer.leave_out(planned, "not built")
    if terrain.missing == "unknown" and (off := ~terrain.grid.holds(*layer.lonlat)).any():
        names = listing((layer.ids[row] for row in np.flatnonzero(off)), 30)
        raise InputError(
            f"{layer.label} has {counted(int(off.sum()), 'radar')} outside the DEM {terrain.source} that can reach "
            f"{cells.areas.label}: {names}. {MISSING_REMEDY}"
        )
    return layer


def without_repeats(register: Layer, offered: Layer, built: np.ndarray) -> tuple[Layer, np.ndarray]:
    """Count a radar that is in both layers once, as when a plan is evaluated beside the register that it holds.

    Also marks the offered radars that thus exist. Other ids that both layers use are told apart.
    """
    near = KDTree(geocentric_km(*offered.lonlat)).query_ball_point(
        geocentric_km(*register.lonlat), _SAME_SITE_KM
    )
    repeated, existing = np.zeros(len(register), bool), np.zeros(len(offered), bool)
    for row, twins in enumerate(near):
        for twin in twins:
            if built[twin] or offered.ids[twin] == register.ids[row]:
                repeated[row] = existing[twin] = True
    if repeated.any():
        register.warn(
            f"The radars {register.named(repeated)} are in both {register.label} and {offered.label}. Each counts "
            "once, as existing."
        )
    register = register.leave_out(repeated, "also among the radar sites") if repeated.any() else register
    register.ids = _told_apart(register.ids, offered.ids)
    return register, existing


def farms_in_reach(
    layer: Layer, radars: RadarSites, surface: Surface, model: WallModel, default_tip_m: float | None
) -> TurbineFarms | None:
    """Form farms of the turbines that some radar site reaches. The others are listed as left out."""
    tree, far = KDTree(geocentric_km(*layer.lonlat)), np.ones(len(layer), bool)
    for place, reach_m in zip(geocentric_km(*radars.lonlat), radars.reach_m, strict=True):
        far[tree.query_ball_point(place, reach_m / 1000)] = False
    _refuse_swapped(layer, surface.terrain, far)
    if far.all():
        layer.warn(
            f"No turbine of {layer.label} is in reach of a radar site, so none counts. Check their coordinates."
        )
    if not len(layer := layer.leave_out(far, "out of reach of every radar site") if far.any() else layer):
        return None
    if (planned := ~layer.existing(blank=True)).any():
        layer.warn(
            f"{layer.label} has {counted(int(planned.sum()), 'turbine')} not built yet, by their status, which count "
            f"as if they were: {layer.named(planned)}."
        )
    return form_farms(read_turbines(layer, default_tip_m), surface, model, all_existing=True)


def beside_offered(standing: TurbineFarms, offered: Layer) -> tuple[TurbineFarms, Layer]:
    """An existing farm that is offered under the name of its turbines' farm counts once, by the turbines."""
    if (repeated := np.isin(offered.ids, standing.ids) & offered.existing()).any():
        offered.warn(
            f"The farms {offered.named(repeated)} of {offered.label} are also in {standing.turbines.layer.label}. "
            "Each counts once, by its turbines."
        )
        offered = offered.leave_out(repeated, "given by their turbines")
    return replace(standing, names=_told_apart(standing.names, offered.ids)), offered


def _told_apart(names: list[str], taken: list[str]) -> list[str]:
    others = set(taken)
    return [f"{name} (existing)" if name in others else name for name in names]


def _refuse_swapped(layer: Layer, terrain: Terrain, among: np.ndarray) -> None:
    """A site with its coordinates swapped would pass for one that is far away."""
    if (swapped := seems_swapped(terrain, layer) & among).any():
        site_ground_m(terrain, layer.only(np.flatnonzero(swapped)))
