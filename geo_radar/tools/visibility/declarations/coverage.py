from typing import Any

from geo_radar.options.declare import Output, Tool, layer, option
from geo_radar.options.fields import radar_fields
from geo_radar.options.groups import (
    BeamOptions,
    FarmOptions,
    GridOptions,
    HeightOptions,
    PerformanceOptions,
    RadarOptions,
    RunOptions,
)
from geo_radar.options.margins import DiffractionOptions
from geo_radar.options.terrain import TerrainOptions


class CoverageOptions(
    TerrainOptions,
    RadarOptions,
    HeightOptions,
    FarmOptions,
    BeamOptions,
    DiffractionOptions,
    PerformanceOptions,
    GridOptions,
    RunOptions,
):
    radars: Any = layer(
        ..., "Radars", "Radar sites.", ("point",), radar_fields("frequency_mhz", "vertical_beamwidth_deg")
    )
    altitudes_m: list[float] | None = option(
        None,
        "Altitudes",
        "The altitudes to map, a band each. Give these, tilts, or both.",
        unit="m",
        min_length=1,
        max_length=100,
    )
    diffraction: bool = option(
        False, "Map the diffraction loss", "Also map the one-way loss to each altitude, by ITU-R P.452."
    )
    tilts_deg: list[float] | None = option(
        None,
        "Elevation tilts",
        "The elevations at which to map beam blockage, a band each.",
        unit="°",
        min_length=1,
        max_length=50,
    )
    cell_km: float | None = option(
        None,
        "Grid cell",
        "Side of a measurement cell. If not set, the DEM's own cells are used.",
        unit="km",
        gt=0,
    )


TOOL = Tool(
    name="coverage",
    title="Radar coverage",
    question="How well do the radars cover the airspace at these altitudes?",
    summary="Map the radars' combined performance at given altitudes, and beam blockage at given tilts.",
    description="""
        A radar's performance is 1 at its site and falls linearly to 0 at 1.5 times its range. It is 0
        where terrain hides the target. Radars add up, wind farms take their share away, and the sum is
        kept between 0 and 1 (Varho 2025, equations 5 to 7 and 14).

        Partial blockage is the share of the half-power beam that lies below the ground of a cell (Bech et
        al. 2003). Cumulative blockage is the most that the beam has met on its way there. Where several radars
        have a cell in range, the least counts.

        Cells are nodata where missing terrain leaves a radar's view unknown.
        """,
    options=CoverageOptions,
    basic=("radars", "dem", "farms", "range_km", "mast_m", "altitudes_m", "height_ref", "tilts_deg"),
    outputs=(
        Output("coverage.tif", "raster", "Performance from 0 to 1, a band per altitude."),
        Output("count.tif", "raster", "How many radars see each cell, a band per altitude."),
        Output("loss.tif", "raster", "With farms: the performance that they take, a band per altitude."),
        Output("diffraction.tif", "raster", "With diffraction: the least loss in dB, a band per altitude."),
        Output("blockage.tif", "raster", "With tilts: cumulative blockage from 0 to 1, a band per tilt."),
        Output(
            "partial_blockage.tif", "raster", "With tilts: partial blockage from 0 to 1, a band per tilt."
        ),
        Output("coverage", "layer", "Where performance is above 0, a polygon per altitude."),
        Output("radars", "layer", "The radars, with the heights and ranges that were used."),
        Output("farms", "layer", "With farms: the farms."),
    ),
    example="""
        >>> import geo_radar
        >>> site = geo_radar.sample_data() / "cumberland"
        >>> result = geo_radar.coverage(
        ...     dem=site / "dem.tif", radars=site / "radars.shp", range_km=6, mast_m=20, altitudes_m=[600, 1200]
        ... )
        >>> result.rasters["coverage"].bands
        ('600 m msl', '1200 m msl')
        """,
)
