from typing import Any

from geo_radar.options.declare import Output, Tool, layer, option
from geo_radar.options.fields import ID, RADAR_FIELDS
from geo_radar.options.groups import RadarOptions, RunOptions
from geo_radar.options.terrain import DOWNLOADS, DownloadOptions


class DownloadDemOptions(DownloadOptions, RunOptions):
    region: Any = layer(
        None, "Region", "The area to download. Give this, radars, or both.", ("polygon",), (ID,)
    )
    radars: Any = layer(
        None,
        "Radars",
        "Download all within their range. With a region: the way to it from each radar that reaches it.",
        ("point",),
        tuple(field for field in RADAR_FIELDS if field.name in ("id", "range_km", "status")),
    )
    range_km: float = RadarOptions.model_fields["range_km"]  # type: ignore[assignment]
    dem: Any = option(
        DOWNLOADS[0],
        "Elevation model (DEM)",
        "copernicus-30 or copernicus-90: the Copernicus DEM, in cells of 30 or 90 m.",
        kind="raster",
        shipped=DOWNLOADS,
    )


TOOL = Tool(
    name="download-dem",
    title="Download terrain",
    summary="Download the Copernicus DEM for a region, or round radars, as one GeoTIFF.",
    question="Where do I get terrain for my study?",
    page="terrain-files",
    description="""
        The Copernicus DEM is free, needs no account and covers the world. It is a surface model: forest and
        buildings are in its heights. The sea is 0 m. The size of the download is stated before it begins, and
        the tiles are kept, so a second run needs no network.

        Other tools do not need this step, as they take copernicus-30 or copernicus-90 as their DEM. Use it to
        keep the terrain with a study, or to work offline. For coverage, impact and siting, give 1.5 times the
        radars' range, which is how far those tools look.
        """,
    options=DownloadDemOptions,
    basic=("region", "radars", "range_km", "dem"),
    outputs=(
        Output(
            "dem.tif",
            "raster",
            "Heights in metres above sea level (EGM2008), in WGS 84 degrees.",
            always=True,
        ),
        Output("tiles", "layer", "The degree squares, each with its source: 30 m, 90 m or sea."),
        Output("report.html", "file", "A map, and the credit that the licence requires."),
    ),
    example="""
        >>> import geo_radar
        >>> radars = geo_radar.sample_data() / "cumberland" / "radars.shp"
        >>> result = geo_radar.download_dem(radars=radars, range_km=20)  # doctest: +SKIP
        >>> result.write("terrain")  # doctest: +SKIP
        """,
)
