"""Groups of options that several tools share. A tool's options inherit from those that apply."""

from typing import Any, Literal

from geo_radar.options.declare import Options, layer, option
from geo_radar.options.fields import FARM_FIELDS, RADAR_FIELDS


class RunOptions(Options):
    """What every tool takes. List it last among the bases."""

    project: str | None = option(None, "Project name", "Heads the report.")
    crs: str | None = option(
        None,
        "CRS of layers that carry none",
        "For tables with x and y columns and shapefiles without a .prj. Columns lon and lat mean WGS 84.",
        kind="crs",
    )
    field: dict[str, str] = option(
        {},
        "Field names",
        "Your names for the fields that the tool reads, as mast_m=HEIGHT, with a unit as mast_m=HEIGHT:ft, or "
        "radars.id=SITE for one layer.",
    )
    encoding: str | None = option(
        None, "Text encoding", "Of tables and shapefiles that do not declare one, as cp1250."
    )
    decimal: Literal["point", "comma"] | None = option(
        None, "Decimal mark", "For tables in which a number such as 1,234 could be read both ways."
    )
    workers: int | None = option(None, "Threads", "Threads to use. All cores if not set.", ge=1, le=1024)
    scheduler: str | None = option(
        None,
        "Dask scheduler",
        "The address of a Dask scheduler that you trust, as tcp://host:8786, for terrain work, simulations and "
        "leg fronts. Its workers must see the DEM under the same path.",
    )
    compress: Literal["deflate", "lzw", "zstd", "none"] = option(
        "deflate", "Raster compression", "Compression of the GeoTIFFs. All are lossless."
    )
    overwrite: bool = option(
        False, "Replace an earlier result", "Replace an earlier result in the output folder."
    )


class RadarOptions(Options):
    """Radar sites. A field of the same name overrides each option for its radar."""

    radars: Any = layer(..., "Radars", "Radar sites.", ("point",), RADAR_FIELDS)
    range_km: float = option(
        100.0, "Radar range", "Range of radars that have none.", unit="km", gt=0, le=2000
    )
    mast_m: float = option(
        30.0,
        "Mast height",
        "Antenna height above ground, for radars that have none.",
        unit="m",
        ge=0,
        le=20000,
    )
    sector_start_deg: float = option(
        0.0, "Sector start", "The sector runs clockwise from this true bearing.", unit="°", ge=-360, le=360
    )
    sector_end_deg: float = option(
        360.0, "Sector end", "The sector ends at this true bearing.", unit="°", ge=-360, le=360
    )
    min_elevation_deg: float = option(
        -90.0, "Lowest elevation", "Nothing is seen below this angle.", unit="°", ge=-90, lt=90
    )
    max_elevation_deg: float = option(
        90.0, "Highest elevation", "Nothing is seen above this angle.", unit="°", gt=-90, le=90
    )


class PerformanceOptions(Options):
    """Varho's linear performance model."""

    reach_factor: float = option(
        1.5,
        "Reach factor",
        "Performance falls linearly from 1 at the radar to 0 at this multiple of its range.",
        ge=1,
        le=3,
    )


class FarmOptions(Options):
    """Wind farms as walls, with the constants of Varho's equations 1-3."""

    farms: Any = layer(
        None, "Wind farms", "Wind farms, as points or polygons.", ("point", "polygon"), FARM_FIELDS
    )
    farm_height_m: float = option(
        300.0, "Farm height", "Tip height above ground, for farms that have none.", unit="m", gt=0, le=1000
    )
    farm_width_km: float = option(
        5.0, "Farm width", "Width of point farms that have none.", unit="km", gt=0, le=200
    )
    clutter_wall_factor: float = option(
        2.0, "Clutter wall factor", "The clutter wall's height over the farm's.", ge=0, le=20
    )
    shadow_wall_factor: float = option(
        1.5, "Shadow wall factor", "The shadow wall's height over the farm's.", ge=0, le=20
    )
    clutter_reach_km: float = option(
        30.0, "Clutter reach", "How far clutter reaches in front of the wall and behind it.", unit="km", gt=0
    )
    clutter_loss_near: float = option(
        0.5, "Clutter loss at the wall", "Share of performance lost at the wall.", ge=0, le=1
    )
    clutter_loss_far: float = option(
        0.3, "Clutter loss at its reach", "Share lost where the clutter ends.", ge=0, le=1
    )
    shadow_loss: float = option(
        0.3,
        "Shadow loss",
        "Share lost on a ray through the wall's base. It falls linearly to 0 at the top.",
        ge=0,
        le=1,
    )


class HeightOptions(Options):
    height_ref: Literal["msl", "agl"] = option(
        "msl", "Altitude reference", "Altitudes are above sea level (msl) or above ground (agl)."
    )


class GridOptions(Options):
    """A measurement grid. Declare ``cell_km`` again to say what the tool does without it."""

    cell_km: float | None = option(
        None, "Grid cell", "Side of a measurement cell. Chosen from the extent if not set.", unit="km", gt=0
    )
    grid_crs: str | None = option(
        None,
        "CRS of the grid",
        "A projected CRS for the measurement grid. If not set, a local equal-area projection.",
        kind="crs",
    )


class SearchOptions(Options):
    """For tools that search. Declare ``time_limit_s`` again for another default."""

    time_limit_s: float = option(
        300.0, "Time limit", "The solver stops after this time, with its best answer so far.", unit="s", gt=0
    )
    seed: int = option(0, "Random seed", "The same seed gives the same result.", ge=0, lt=2**31)


class BeamOptions(Options):
    """A pencil beam at several tilts. Declare ``tilts_deg`` again for another default."""

    tilts_deg: list[float] | None = option(
        [0.5, 0.9, 1.3, 1.8, 2.4, 3.1, 4.0],
        "Elevation tilts",
        "The elevations at which the radars scan. The default is a generic weather radar's lowest.",
        unit="°",
        min_length=1,
        max_length=50,
    )
    vertical_beamwidth_deg: float = option(
        1.0,
        "Vertical beamwidth",
        "Half-power width of the beam in elevation, for radars that have none.",
        unit="°",
        gt=0,
        le=90,
    )
