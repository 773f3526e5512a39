from typing import Any

from geo_radar.options.declare import Figure, Output, Tool, layer, option
from geo_radar.options.fields import radar_fields
from geo_radar.options.groups import RadarOptions, RunOptions
from geo_radar.options.terrain import TerrainOptions
from geo_radar.options.turbines import TURBINE_FIELDS, TurbineOptions
from geo_radar.tools.assessment.declarations._shared import RADAR_OUTPUT, SightlineOptions, table_output


class ProfileOptions(TerrainOptions, RadarOptions, TurbineOptions, SightlineOptions, RunOptions):
    radars: Any = layer(
        ..., "Radars", "Radar sites.", ("point",), radar_fields("frequency_mhz", "vertical_beamwidth_deg")
    )
    points: Any = layer(
        None,
        "Points",
        "Turbines or any other places. If none has a height, the ground itself is the target. If not set, the "
        "turbines are used, and without those only the horizons are traced.",
        ("point",),
        TURBINE_FIELDS[:-1],
    )
    horizon_step_deg: float = option(
        1.0, "Horizon step", "Bearings of the horizon table lie this far apart.", unit="°", ge=0.05, le=30
    )


TOOL = Tool(
    name="profile",
    title="Profiles and horizons",
    question="What lies between a radar and this point?",
    summary="Plot the terrain between radars and points, and each radar's horizon.",
    description="""
        Every radar is paired with every point, in range or not. A profile shows the terrain, the earth's
        bulge, the ray, its first Fresnel zone and the turbine. The figures are those of Wind-farm impact.

        The horizon is the highest elevation of the terrain within a radar's range, on each bearing.
        """,
    options=ProfileOptions,
    basic=("radars", "turbines", "points", "dem", "tip_m", "range_km", "mast_m", "project"),
    outputs=(
        Output("report.html", "file", "The profiles, and each radar's polar plot and horizon table."),
        Output(
            "sightlines", "layer", "A line for each radar and point. The field turbine holds the point's id."
        ),
        Output("points", "layer", "The points, with their verdict over the radars that have them in range."),
        Output("horizon", "layer", "The place that forms the horizon, for each radar and bearing."),
        RADAR_OUTPUT,
        table_output("sightlines", "The sightlines as a table."),
        table_output("horizon", "The horizons as a table."),
    ),
    figures=(Figure("n_clear", "number", "How many sightlines are clear."),),
    example="""
        >>> import geo_radar
        >>> site = geo_radar.sample_data() / "cumberland"
        >>> result = geo_radar.profile(config=site / "assessment.toml", points=site / "farms.shp", tip_m=150)
        >>> len(result.layers["sightlines"]), len(result.layers["horizon"])
        (52, 720)
        """,
)
