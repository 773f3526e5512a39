"""The DEM, and how rays bend over it."""

from typing import Any, Literal

from geo_radar.options.declare import Options, option

DEM_HELP = "Any raster that GDAL reads, in any CRS, or a folder of tiles."


class TerrainOptions(Options):
    """A DEM and how rays bend over it. Where the DEM is optional, declare ``dem`` again with None."""

    dem: Any = option(..., "Elevation model (DEM)", DEM_HELP, kind="raster")
    dem_crs: str | None = option(
        None, "CRS of the DEM", "For a DEM that carries no CRS, or a wrong one.", kind="crs"
    )
    dem_unit: Literal["m", "ft"] | None = option(
        None, "Height unit of the DEM", "If not set, the unit that the DEM declares, else metres."
    )
    missing_terrain: Literal["unknown", "sea", "fill"] = option(
        "unknown",
        "Missing terrain",
        "What voids and ground beyond the DEM are: unknown (nodata in rasters; an error where a value is "
        "needed), sea (0 m), or fill (voids interpolated, edges continued outwards).",
    )
    k_factor: float = option(
        4 / 3,
        "Refraction factor k",
        "The earth's effective radius is k x 6371 km. 4/3 is the standard atmosphere; 1 is no refraction.",
        gt=0.1,
    )
    clutter_m: float = option(
        0.0,
        "Clutter height",
        "Trees or buildings that cover all terrain. Antennas must stand above them.",
        unit="m",
        ge=0,
        le=500,
    )
