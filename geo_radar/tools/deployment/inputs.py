"""Reads and checks everything that a deployment needs."""

from dataclasses import dataclass

import numpy as np
import shapely

from geo_radar.errors import InfeasibleError, InputError
from geo_radar.gis.grid import Window
from geo_radar.gis.layers.layer import Layer, read_layer
from geo_radar.models.radar.network import Detector
from geo_radar.models.terrain.antenna import Antenna
from geo_radar.models.terrain.surface import Surface
from geo_radar.runtime.job import Job
from geo_radar.runtime.progress import Progress
from geo_radar.study.area_cells import AreaCells
from geo_radar.study.farms import Farms, stand_farms
from geo_radar.study.radars import Radars
from geo_radar.study.terrain import open_surface
from geo_radar.tools.deployment.declarations.deploy import DEFAULT_ALTITUDE_M, DeployOptions
from geo_radar.tools.deployment.network import Network, add_nodes
from geo_radar.tools.deployment.nodes import existing_nodes, new_nodes
from geo_radar.tools.deployment.permitted_land import Permitted, read_permitted
from geo_radar.tools.deployment.problems import OpenProblem, TracedProblem
from geo_radar.tools.deployment.solver.scores import FARM_LOSS, LEAST_POWER, QUANTITIES, TWOFOLD
from geo_radar.tools.deployment.solver.search import Problem
from geo_radar.tools.deployment.task_area import read_task_area
from geo_radar.tools.deployment.views import Targets, Viewer, known_ground_m

_DEFAULT_SIGHTLINES = 8_000_000
COVERAGE = {"key": "coverage", "label": "Share covered", "sense": "max"}
# By the option's value: the kernels' code, and the summary's description.
SECOND_OBJECTIVES = {
    "power": (
        LEAST_POWER,
        {"key": "min_power_dbw_m2", "label": "Least power density (dBW/m²)", "sense": "max"},
    ),
    "twofold": (TWOFOLD, {"key": "twofold_coverage", "label": "Share covered twofold", "sense": "max"}),
    "farm_loss": (FARM_LOSS, {"key": "farm_loss", "label": "Share lost to wind farms", "sense": "min"}),
}


@dataclass(frozen=True)
class Study:
    """``parameters`` are the values chosen for options that were left open."""

    permitted: Permitted
    task: AreaCells
    network: Network
    parameters: dict[str, object]

    @property
    def surface(self) -> Surface | None:
        return self.network.viewer.targets.surface


def read_study(options: DeployOptions, job: Job, progress: Progress) -> Study:
    _check(options, progress)
    region = read_layer(options, "region", progress)
    task = read_task_area(read_layer(options, "areas", progress), options.cell_km, options.grid_crs)
    surface = open_surface(options, progress) if options.dem is not None else None
    if surface:
        _check_overlap(surface, region, task)
    existing = existing_nodes(options, surface, progress)
    new = new_nodes(options, existing)
    if options.second_objective == "twofold" and len(existing) + len(new) < 2:
        raise InputError("Twofold coverage needs two nodes. Raise n_radars, or change second_objective.")
    if surface and (lowest_m := min(node.mast_m for node in new)) <= options.clutter_m > 0:
        raise InputError(
            f"A mast of {lowest_m:g} m is inside clutter of {options.clutter_m:g} m. Raise mast_m, or lower clutter_m."
        )
    if not options.given("range_km") and any(node.type is None for node in new):
        progress.warn(f"No range_km is given, so {options.range_km:g} is assumed for the new nodes.")
    targets, heights = _targets(options, task, surface, progress)
    farms = _farms(options, surface, progress) if surface and options.farms is not None else None
    permitted = read_permitted(options, region, surface, progress.part(0, 0.8))
    viewer = Viewer(targets, farms, job.workers)
    fixed = add_nodes(
        np.zeros((QUANTITIES, len(task))), existing, viewer.spreads(existing, progress.part(0.8, 1))
    )
    detector = Detector(len(existing) + len(new), options.detectability_db, options.false_alarm)
    floor_share = 10 ** (-options.hidden_loss_db / 10)
    network = Network(viewer, existing, new, fixed, detector, options.pd_threshold, floor_share)
    grid = {"cell_km": task.cell_km, "grid_crs": options.grid_crs or task.grid.crs.srs}
    return Study(
        permitted,
        task,
        network,
        {"n_radars": len(new), **grid, **heights, "trial_sites": _trial_sites(options, task)},
    )


def pose(options: DeployOptions, study: Study, job: Job, progress: Progress) -> Problem:
    network, second = study.network, SECOND_OBJECTIVES[options.second_objective][0]
    if study.surface is None and network.new[0].antenna.sector_width_deg == 360:
        return OpenProblem(network, study.permitted, second)
    if study.surface:
        study.surface.hold(
            [_window(study, study.surface)], job.workers, progress.part(0, 0.1, "Reading the DEM")
        )
    tracing = progress.part(0.1, 1, "Tracing lines of sight")
    return TracedProblem(
        network, study.permitted, second, _trial_sites(options, study.task), options.seed, tracing
    )


def _trial_sites(options: DeployOptions, task: AreaCells) -> int:
    return options.trial_sites or min(max(_DEFAULT_SIGHTLINES // len(task), 400), 2000)


def _window(study: Study, surface: Surface) -> Window:
    """Return the DEM's cells that rays between the land and the task area cross."""
    places = study.permitted.lonlat(shapely.get_coordinates(study.permitted.land.parts))
    lon, lat = np.concatenate([places, (study.task.lon, study.task.lat)], axis=1)
    rows, columns = (
        np.nan_to_num(index, posinf=0, neginf=0) for index in surface.terrain.grid.locate(lon, lat)
    )
    window = Window.around(rows, columns)
    return window.grown(max(window.shape) // 20)  # geodesics bow


def _check(options: DeployOptions, progress: Progress) -> None:
    if options.pd_threshold <= options.false_alarm:
        raise InputError(
            f"The option pd_threshold ({options.pd_threshold:g}) is not above false_alarm ({options.false_alarm:g}), "
            "so noise alone would cover every cell. Raise it."
        )
    if options.second_objective == "farm_loss" and options.farms is None:
        raise InputError(
            "The second_objective farm_loss needs wind farms. Give farms (--farms), or change it."
        )
    if options.dem is not None:
        return
    for name in ("farms", "max_slope_deg"):
        if getattr(options, name) is not None:
            raise InputError(f"The option {name} needs terrain. Give a DEM (--dem), or leave {name} out.")
    heights = ("altitude_m", "min_elevation_deg", "max_elevation_deg", "clutter_m")
    if idle := [name for name in heights if getattr(options, name) != options.parameter(name).default]:
        progress.warn(f"Without a DEM nothing hides a target, so these have no effect: {', '.join(idle)}.")


def _check_overlap(surface: Surface, region: Layer, task: AreaCells) -> None:
    """Sea or fill must not hide a study that is in the wrong place."""
    grid = surface.terrain.grid
    if not grid.holds(task.lon, task.lat).any() and not grid.holds(*region.lonlat).any():
        raise InputError(
            f"{region.label} and {task.areas.label} lie outside the DEM {surface.terrain.source}. Check the CRS "
            "of each, or give a DEM that covers them."
        )


def _targets(
    options: DeployOptions, task: AreaCells, surface: Surface | None, progress: Progress
) -> tuple[Targets, dict[str, object]]:
    if surface is None:
        return Targets(task.lon, task.lat, None, np.zeros(len(task)), np.zeros(len(task))), {}
    altitude_m, height_ref = options.altitude_m, options.height_ref
    if altitude_m is None:
        altitude_m, height_ref = DEFAULT_ALTITUDE_M, height_ref if options.given("height_ref") else "agl"
        progress.warn(
            f"No altitude_m is given, so the target is taken to be at {altitude_m:g} m {height_ref}."
        )
    ground_m = known_ground_m(surface, task.lon, task.lat, f"cells of {task.areas.label}")
    targets = Targets(task.lon, task.lat, surface, ground_m, altitude_m + ground_m * (height_ref == "agl"))
    problem = f"At {altitude_m:g} m {height_ref} the target is below the ground or its clutter in"
    remedy = "Raise altitude_m, or set height_ref to agl."
    if targets.buried.all():
        raise InfeasibleError(f"{problem} every cell of {task.areas.label}. {remedy}")
    if targets.buried.any():
        progress.warn(
            f"{problem} {targets.buried.sum():,} of {len(task):,} cells. They count as not covered, and not for the "
            f"least power density. {remedy}"
        )
    return targets, {"altitude_m": altitude_m, "height_ref": height_ref}


def _farms(options: DeployOptions, surface: Surface, progress: Progress) -> Farms:
    layer = read_layer(options, "farms", progress)
    # A node may come near any farm, so all of them need ground: as for one radar of endless range.
    anywhere = Radars(layer, (Antenna(0.0, 0.0, 0.0),), np.zeros(1), np.array([np.inf]))
    return stand_farms(layer, options, surface, anywhere)
