"""Candidate sites for radars and wind farms."""

from geo_radar.errors import counted
from geo_radar.gis.layers.layer import read_layer
from geo_radar.gis.results.result import MapLayer, Result
from geo_radar.gis.results.styles import CLEAR, fill, marker, vector_style
from geo_radar.runtime.job import Job
from geo_radar.study.map_layers import FARM_COLOUR, RADAR_COLOUR
from geo_radar.study.terrain import open_surface
from geo_radar.tools.siting.candidate_search import (
    Land,
    farm_sites,
    farm_spacing_km,
    radar_sites,
    search_scales_km,
)
from geo_radar.tools.siting.declarations.candidates import CandidatesOptions
from geo_radar.tools.siting.relief import read_relief, region_window


def run(options: CandidatesOptions, job: Job) -> Result:
    progress = job.progress
    terrain = open_surface(options, progress).terrain
    region, exclusions, farm_region = (
        None if getattr(options, name) is None else read_layer(options, name, progress)
        for name in ("region", "exclusions", "farm_region")
    )
    assert region is not None
    land = Land.of(region, exclusions, options.exclusion_buffer_m)
    window_km, spacing_km = search_scales_km(options, land)
    relief = read_relief(
        terrain, region_window(terrain, region), job, progress.part(0.02, 0.5, "Reading the relief")
    )
    radars = radar_sites(options, terrain, relief, land, progress.part(0.5, 0.9))
    style = vector_style(marker("triangle", RADAR_COLOUR, 3.0))
    layers = [MapLayer("radars", "Candidate radar sites", radars, style, geometry_type="Point")]
    parameters = {"radar_site_spacing_km": spacing_km}
    farm_count, found = 0, counted(len(radars), "radar site")
    if farm_region is not None or options.farm_site_spacing_km:
        farmland = (
            land if farm_region is None else Land.of(farm_region, exclusions, options.exclusion_buffer_m)
        )
        farms = farm_sites(options, terrain, farmland, progress.part(0.9, 1.0, "Choosing farm sites"))
        style = vector_style(marker("circle", FARM_COLOUR, 2.0))
        layers.append(MapLayer("farms", "Candidate farm sites", farms, style, geometry_type="Point"))
        parameters["farm_site_spacing_km"] = farm_spacing_km(options)
        farm_count, found = len(farms), f"{found} and {counted(len(farms), 'farm site')}"
    style = vector_style(fill(CLEAR, "#303030", 0.35))
    layers.append(MapLayer("region", "Region", region.output({}), style, geometry_type="MultiPolygon"))
    summary = {
        "headline": f"Found {found}.",
        "radar_sites": len(radars),
        "farm_sites": farm_count,
        "window_size_km": window_km,
        "parameters": parameters,
    }
    return Result(summary, layers, region.crs)
