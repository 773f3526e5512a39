from typing import Any

from geo_radar.options.declare import Figure, Output, Tool, layer, option
from geo_radar.options.terrain import TerrainOptions
from geo_radar.tools.siting.declarations._sites import REGION_FIELDS, HilltopOptions


class CandidatesOptions(TerrainOptions, HilltopOptions):
    region: Any = layer(..., "Region", "Where to look for sites.", ("polygon",), REGION_FIELDS)
    farm_region: Any = layer(
        None,
        "Farm region",
        "Where to look for farm sites, if not in the whole region.",
        ("polygon",),
        REGION_FIELDS,
    )
    farm_site_spacing_km: float | None = option(
        None,
        "Farm site spacing",
        "Step of the square lattice of farm sites. If not set, 10 km with a farm region, and no farm sites without.",
        unit="km",
        gt=0,
    )
    max_farm_slope_deg: float = option(
        10.0, "Steepest farm site", "Steeper ground is not buildable.", unit="°", ge=0, le=90
    )


TOOL = Tool(
    name="candidates",
    title="Find candidate sites",
    question="Where could radars and wind farms stand?",
    summary="Find hilltops for radars, and buildable ground for wind farms, to offer to place.",
    description="""
        The region is cut into windows, and each gives its best hills, kept apart by the spacing (Varho
        2025, section 4.2.1). Steep ground, the exclusions and a strip along the border are left out,
        and so is what lies above a highest elevation, or too far from a layer such as roads.
        Farm sites lie on a square lattice, where the ground is gentle enough and not excluded.

        Slope is that of the DEM's cell at the site, so a coarse DEM understates it.
        """,
    options=CandidatesOptions,
    basic=(
        "dem",
        "region",
        "exclusions",
        "farm_region",
        "access",
        "max_elevation_m",
        "window_km",
        "max_slope_deg",
        "farm_site_spacing_km",
    ),
    outputs=(
        Output("radars", "layer", "Radar sites, with their height, prominence, slope and group."),
        Output("farms", "layer", "With a farm region or spacing: farm sites, with their slope and group."),
        Output("region", "layer", "The region."),
    ),
    figures=(
        Figure("radar_sites", "number", "How many radar sites were found."),
        Figure("farm_sites", "number", "How many farm sites were found."),
    ),
    example="""
        >>> import geo_radar
        >>> site = geo_radar.sample_data() / "cumberland"
        >>> result = geo_radar.candidates(dem=site / "dem.tif", region=site / "areas.shp", min_prominence_m=100)
        >>> bool(result.layers["radars"]["prominence_m"].min() >= 100)
        True
        """,
)
