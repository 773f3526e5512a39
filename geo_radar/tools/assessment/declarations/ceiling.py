from typing import Any

from geo_radar.options.declare import Figure, Output, Tool, layer, option
from geo_radar.options.fields import radar_fields
from geo_radar.options.groups import RadarOptions, RunOptions
from geo_radar.options.margins import MarginOptions
from geo_radar.options.terrain import TerrainOptions
from geo_radar.tools.assessment.declarations._shared import RADAR_OUTPUT


class CeilingOptions(TerrainOptions, RadarOptions, MarginOptions, RunOptions):
    radars: Any = layer(..., "Radars", "Radar sites.", ("point",), radar_fields("frequency_mhz"))
    region: Any = layer(None, "Region", "Where to map. If not set, all that is in range.", ("polygon",))
    tip_heights_m: list[float] = option(
        [100.0, 150.0, 200.0, 250.0],
        "Tip heights to outline",
        "For each of these heights above ground, a polygon of where such a tip is hidden.",
        unit="m",
        min_length=1,
        max_length=20,
    )
    resolution_m: float | None = option(
        None,
        "Output cell size",
        "Split the DEM's cells down to this size in the output, or merge them up to it, each at its highest "
        "ground. Rays still cross the full DEM.",
        unit="m",
        gt=0,
    )


TOOL = Tool(
    name="ceiling",
    title="Turbine height ceiling",
    question="How tall may a turbine be here before a radar sees it?",
    summary="Map the tallest tip that is hidden from every radar.",
    description="""
        The safe ceiling is the tallest tip that Wind-farm impact calls hidden from every radar: out of sight,
        with margins for diffraction, refraction and the DEM's errors. The plain ceiling has no margins: it
        is the height at which a tip comes into line of sight. Each cell is judged at its centre: confirm a
        layout with Wind-farm impact, which traces every turbine's own position.

        In the region, cells are nodata for two reasons, which the layer no_ceiling tells apart. Beyond every
        radar's range or sector, these radars set no limit. Behind missing terrain the ceiling is unknown, and
        any tip may be visible.
        """,
    options=CeilingOptions,
    basic=("radars", "dem", "region", "range_km", "mast_m", "tip_heights_m"),
    outputs=(
        Output("safe_ceiling.tif", "raster", "The lowest safe tip over the radars, in metres above ground."),
        Output("ceiling.tif", "raster", "The tallest tip out of sight, without margins."),
        Output("safe", "layer", "For each tip height, where it is in range of a radar and hidden from all."),
        Output("hidden", "layer", "The same without margins: where it is out of sight."),
        Output("no_ceiling", "layer", "The nodata cells, by reason: out of range, or unknown."),
        RADAR_OUTPUT,
    ),
    figures=(
        Figure("safe_km2", "number", "The area in range where the first tip height is hidden."),
        Figure("hidden_km2", "number", "The area in range where it is out of sight, if only just."),
    ),
    example="""
        >>> import geo_radar
        >>> site = geo_radar.sample_data() / "cumberland"
        >>> result = geo_radar.ceiling(config=site / "assessment.toml", tip_heights_m=[150], resolution_m=300)
        >>> result.layers["safe"]["tip_m"].tolist()
        [150.0]
        """,
)
