"""A whole assessment: sightlines, zones, walls, regions and loss."""

from dataclasses import dataclass

import pandas as pd
from geopandas import GeoDataFrame

from geo_radar.models.terrain.surface import Surface
from geo_radar.runtime.job import Job
from geo_radar.study.farms import adverse_region_features, wall_model
from geo_radar.study.radars import Radars
from geo_radar.study.terrain import open_surface
from geo_radar.tools.assessment.cumulative_loss import DEFAULT_ALTITUDES_AGL_M, Airspace, Loss, map_loss
from geo_radar.tools.assessment.declarations.impact import ImpactOptions
from geo_radar.tools.assessment.farm_effects import all_walls, turbine_regions, wall_features
from geo_radar.tools.assessment.projects import Projects, read_projects
from geo_radar.tools.assessment.sightlines import Beam, beams_of, trace_sightlines
from geo_radar.tools.assessment.sites import RadarsOnDem
from geo_radar.tools.assessment.tables import (
    farm_table,
    one_row_per_farm,
    sightline_features,
    turbine_verdicts,
)
from geo_radar.tools.assessment.zones import Screening, read_screening


@dataclass(frozen=True)
class Assessment:
    """``pairs`` are the rows of ``sightlines``: the turbines', or without turbines the farms'."""

    surface: Surface
    sites: RadarsOnDem
    beams: list[Beam]
    screening: Screening
    pairs: pd.DataFrame
    sightlines: GeoDataFrame
    targets: pd.DataFrame  # a row for each of ``verdicts``, with its position, heights and farm
    turbines: GeoDataFrame | None
    farms: GeoDataFrame | None
    farm_summary: pd.DataFrame
    zones: GeoDataFrame
    walls: GeoDataFrame
    regions: GeoDataFrame
    loss: Loss
    height_ref: str

    @property
    def radars(self) -> Radars:
        return self.sites.radars

    @property
    def noun(self) -> str:
        return "farm" if self.turbines is None else "turbine"

    @property
    def verdicts(self) -> GeoDataFrame:
        return self.farms if self.turbines is None else self.turbines


def assess(options: ImpactOptions, job: Job) -> Assessment:
    progress = job.progress
    surface = open_surface(options, progress)
    projects = read_projects(options, surface, progress)
    radars, names = projects.sites.radars, projects.groups["farm"].tolist()
    beams, screening = beams_of(radars, options), read_screening(options, radars)
    screening.warn_beyond_range(projects.targets[projects.targets["kind"] != "backdrop"])
    pairs = trace_sightlines(
        surface, radars, beams, projects.targets, job, progress.part(0.02, 0.25, "Tracing sightlines")
    )
    pairs = one_row_per_farm(screening.zoned(pairs))

    walls = all_walls(projects, pairs, surface, wall_model(options))
    existing = frozenset(projects.groups.index[projects.groups["existing"]])
    altitudes_m = options.altitudes_m or DEFAULT_ALTITUDES_AGL_M
    height_ref = options.height_ref if options.altitudes_m else "agl"
    reach_m = radars.range_m * options.reach_factor
    airspace = Airspace(altitudes_m, height_ref, reach_m, options.cell_km, options.grid_crs)
    loss = map_loss(surface, radars, walls, existing, airspace, job, progress.part(0.25, 0.8))

    outlining = progress.part(0.8, 0.95, "Outlining the adverse regions")
    assessed = pairs[pairs["kind"] != "backdrop"]
    regions = turbine_regions(
        surface, projects, assessed, (max(altitudes_m), height_ref == "agl"), job, outlining
    )
    if projects.farms is not None:
        plain = projects.farms.walls_by_radar(radars, surface.earth)
        wedges = adverse_region_features(surface, radars, names, plain, options.reach_factor)
        regions = pd.concat([wedges, regions], ignore_index=True) if len(regions) else wedges
    footprints = wall_features(radars, names, walls)
    shown = assessed[assessed["kind"] == ("farm" if projects.turbines is None else "turbine")]
    progress.step(0.95, "Writing the report")
    return Assessment(
        surface,
        projects.sites,
        beams,
        screening,
        shown,
        sightline_features(shown, radars),
        _targets(projects),
        _turbines(projects, assessed),
        _farms(projects, assessed, regions),
        farm_table(assessed, projects.groups, footprints, regions, loss.percent),
        screening.rings(),
        footprints,
        regions,
        loss,
        height_ref,
    )


def _targets(projects: Projects) -> pd.DataFrame:
    if projects.turbines is not None:
        targets = projects.targets.iloc[: len(projects.turbines)]
        return targets.assign(farm=projects.groups["farm"].to_numpy()[targets["group"]])
    assert projects.farms is not None
    lon, lat = projects.farms.layer.lonlat
    return pd.DataFrame(
        {"lon": lon, "lat": lat, "ground_m": projects.farms.ground_m, "tip_m": projects.farms.height_m}
    )


def _turbines(projects: Projects, pairs: pd.DataFrame) -> GeoDataFrame | None:
    if projects.turbines is None:
        return None
    targets = projects.targets.iloc[: len(projects.turbines)]
    verdicts = turbine_verdicts(targets, pairs[pairs["kind"] == "turbine"])
    return projects.turbines.output({"farm": targets["farm"], **verdicts})


def _farms(projects: Projects, pairs: pd.DataFrame, regions: GeoDataFrame) -> GeoDataFrame | None:
    if (farms := projects.farms) is None:
        return None
    own = pairs[pairs["kind"] == "farm"]
    targets = pd.DataFrame({"tip_m": farms.height_m, "note": ""})
    verdicts = turbine_verdicts(targets, own.assign(target_row=own["group"]))
    degraded = regions.groupby("farm")["radar"].nunique()
    return farms.output({"radars_degraded": [int(degraded.get(farm, 0)) for farm in farms.ids], **verdicts})
