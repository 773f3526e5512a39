"""Candidate sites for radars and wind farms."""

from geo_radar.errors import InputError, counted, listing
from geo_radar.gis.dem.terrain import Terrain
from geo_radar.gis.layers.layer import Layer, read_layer
from geo_radar.gis.results.result import MapLayer, Result
from geo_radar.gis.results.styles import CLEAR, fill, marker, vector_style
from geo_radar.options.groups import RunOptions
from geo_radar.runtime.job import Job
from geo_radar.runtime.progress import Progress
from geo_radar.study.map_layers import FARM_COLOUR, RADAR_COLOUR
from geo_radar.study.terrain import open_surface
from geo_radar.tools.siting.candidate_search import farm_sites, radar_sites, search_scales_km
from geo_radar.tools.siting.declarations._sites import HilltopOptions, OfferOptions
from geo_radar.tools.siting.declarations.candidates import CandidatesOptions
from geo_radar.tools.siting.land import Land, Limits
from geo_radar.tools.siting.relief import read_relief, region_window

DEFAULT_FARM_SPACING_KM = 10.0


def run(options: CandidatesOptions, job: Job) -> Result:
    progress = job.progress
    terrain = open_surface(options, progress).terrain
    region, limits = read_layer(options, "region", progress), _limits(options, progress)
    farm_region = _optional(options, "farm_region", progress)
    land = Land.of(region, limits)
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
        farmland = land if farm_region is None else Land.of(farm_region, limits)
        step_km = options.farm_site_spacing_km or DEFAULT_FARM_SPACING_KM
        choosing = progress.part(0.9, 1.0, "Choosing farm sites")
        farms = farm_sites(terrain, farmland, step_km, options.max_farm_slope_deg, choosing)
        style = vector_style(marker("circle", FARM_COLOUR, 2.0))
        layers.append(MapLayer("farms", "Candidate farm sites", farms, style, geometry_type="Point"))
        parameters["farm_site_spacing_km"] = step_km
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


def own_candidates(options: OfferOptions, areas: Layer, terrain: Terrain, job: Job) -> Layer | None:
    """Find radar sites for a study that offers none, in its region or else in its areas."""
    progress = job.progress
    if options.radars is not None:
        if unused := [name for name in ("exclusions", "access", "max_elevation_m") if getattr(options, name)]:
            progress.tell(f"The radar sites are given, so they are not checked against {listing(unused)}.")
        return None
    if not options.adds_radars:
        return None
    region = _optional(options, "region", progress) or areas
    land = Land.of(region, _limits(options, progress))
    searching = progress.part(0.0, 0.02, "Finding candidate sites")
    relief = read_relief(terrain, region_window(terrain, region), job, searching.quiet())
    sites = radar_sites(options, terrain, relief, land, searching, level_will_do=True).to_crs(region.crs)
    as_if_given = options.model_copy(update={"radars": sites, "field": {}})
    layer = read_layer(as_if_given, "radars", Progress(on_warning=progress.warn))
    layer.label = "the sites that were found"
    return layer


def _limits(options: HilltopOptions, progress: Progress) -> Limits:
    if options.given("max_access_km") and options.access is None:
        raise InputError("The option max_access_km needs a layer to measure from. Give access (--access).")
    exclusions, access = (_optional(options, name, progress) for name in ("exclusions", "access"))
    return Limits(
        exclusions, options.exclusion_buffer_m, access, options.max_access_km, options.max_elevation_m
    )


def _optional(options: RunOptions, name: str, progress: Progress) -> Layer | None:
    return None if getattr(options, name) is None else read_layer(options, name, progress)
