"""The DEM, and how rays bend over it."""

from typing import Any, Literal

from geo_radar.options.declare import Options, option

DOWNLOADS = ("copernicus-30", "copernicus-90")
_DEM_HELP = (
    "Any raster that GDAL reads, in any CRS, or a folder or zip of tiles. Or copernicus-30 or copernicus-90, to "
    "download what the run needs of the Copernicus DEM, in cells of 30 or 90 m."
)


def dem_option(default: Any, remark: str = "") -> Any:
    """Declare ``dem``. A default of ``...`` makes it required."""
    text = f"{_DEM_HELP} {remark}".strip()
    return option(default, "Elevation model (DEM)", text, kind="raster", shipped=DOWNLOADS)


class DownloadOptions(Options):
    terrain_url: str | None = option(
        None,
        "Terrain mirror",
        "A web address to download the Copernicus DEM from, in place of its public host. {resolution} stands for "
        "30 or 90. Below it lie tileList.txt and NAME/NAME.tif.",
    )


class TerrainOptions(DownloadOptions):
    """A DEM and how rays bend over it. Where the DEM is optional, declare ``dem`` again with ``dem_option(None)``."""

    dem: Any = dem_option(...)
    dem_crs: str | None = option(
        None, "CRS of the DEM", "For a DEM that carries no CRS, or a wrong one.", kind="crs"
    )
    dem_unit: Literal["m", "ft"] | None = option(
        None, "Height unit of the DEM", "If not set, the unit that each tile declares, else metres."
    )
    missing_terrain: Literal["unknown", "sea", "fill"] = option(
        "unknown",
        "Missing terrain",
        "What voids and ground beyond the DEM are: unknown (nodata in rasters; an error where a value is "
        "needed), sea (0 m), or fill (voids interpolated, edges continued outwards).",
    )
    sea_floor: Literal["warn", "raise", "keep"] = option(
        "warn",
        "Sea floor",
        "For a DEM that goes below sea level: warn (use it as it is, and say so), raise (lift the open sea to "
        "0 m; polders and inland basins stay), or keep (it is dry land).",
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
