from typing import Any, Literal

from geo_radar.options.declare import Figure, LayerField, Output, Tool, layer, option
from geo_radar.options.fields import ID
from geo_radar.options.groups import RunOptions
from geo_radar.options.terrain import TerrainOptions

_REGION_FIELDS = (
    ID,
    LayerField("group", "Passed on to the sites inside, for quotas. Else the id is.", numeric=False),
)


class CandidatesOptions(TerrainOptions, RunOptions):
    region: Any = layer(..., "Region", "Where to look for sites.", ("polygon",), _REGION_FIELDS)
    exclusions: Any = layer(
        None,
        "Exclusions",
        "Where no site may be. Points and lines need a buffer.",
        ("polygon", "line", "point"),
    )
    farm_region: Any = layer(
        None,
        "Farm region",
        "Where to look for farm sites, if not in the whole region.",
        ("polygon",),
        _REGION_FIELDS,
    )
    window_km: float | None = option(
        None,
        "Window",
        "Side of the windows that each give their best radar sites. If not set, the region's box is cut 15 by 15.",
        unit="km",
        gt=0,
    )
    sites_per_window: int = option(
        5, "Sites per window", "The most radar sites from one window.", ge=1, le=1000
    )
    radar_site_spacing_km: float | None = option(
        None,
        "Radar site spacing",
        "Least distance between radar sites. If not set, a quarter of a window's shorter side.",
        unit="km",
        ge=0,
    )
    border_km: float = option(
        0.0,
        "Distance from the border",
        "Least distance of a radar site from the region's edge.",
        unit="km",
        ge=0,
    )
    rank_by: Literal["prominence", "elevation"] = option(
        "prominence",
        "Rank by",
        "Prominence takes summits only, by their rise above the pass to higher ground. Elevation takes the "
        "highest ground, summit or not.",
    )
    max_slope_deg: float = option(
        15.0, "Steepest radar site", "Steeper ground is not buildable.", unit="°", ge=0, le=90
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
    min_prominence_m: float = option(
        0.0, "Least prominence", "Lesser hills give no radar site.", unit="m", ge=0
    )
    exclusion_buffer_m: float = option(
        0.0, "Exclusion buffer", "Sites also keep this far from the exclusions.", unit="m", ge=0
    )


TOOL = Tool(
    name="candidates",
    title="Find candidate sites",
    question="Where could radars and wind farms stand?",
    summary="Find hilltops for radars, and buildable ground for wind farms, to offer to place.",
    description="""
        The region is cut into windows, and each gives its best hills, kept apart by the spacing (Varho
        2025, section 4.2.1). Steep ground, the exclusions and a strip along the border are left out.
        Farm sites lie on a square lattice, where the ground is gentle enough and not excluded.

        Slope is that of the DEM's cell at the site, so a coarse DEM understates it.
        """,
    options=CandidatesOptions,
    basic=(
        "dem",
        "region",
        "exclusions",
        "farm_region",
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
