from typing import Any

from geo_radar.options.declare import Figure, Output, Tool, layer, option
from geo_radar.options.fields import FARM_FIELDS, radar_fields
from geo_radar.options.groups import (
    FarmOptions,
    GridOptions,
    HeightOptions,
    PerformanceOptions,
    RadarOptions,
    RunOptions,
)
from geo_radar.options.terrain import TerrainOptions
from geo_radar.options.turbines import TURBINE_FIELDS, TurbineOptions
from geo_radar.tools.assessment.declarations._shared import (
    RADAR_OUTPUT,
    SHIPPED_RULES,
    SightlineOptions,
    table_output,
)


class ImpactOptions(
    TerrainOptions,
    RadarOptions,
    TurbineOptions,
    FarmOptions,
    SightlineOptions,
    HeightOptions,
    PerformanceOptions,
    GridOptions,
    RunOptions,
):
    radars: Any = layer(
        ...,
        "Radars",
        "Radar sites.",
        ("point",),
        radar_fields("frequency_mhz", "vertical_beamwidth_deg", "rules"),
    )
    farms: Any = layer(
        None,
        "Wind farms",
        "Farms as points or polygons. One whose id is the farm of some turbines is judged by those.",
        ("point", "polygon"),
        FARM_FIELDS,
    )
    existing_turbines: Any = layer(
        None,
        "Existing turbines",
        "Turbines that are built already, and are not in the other layers. They count in the cumulative loss only.",
        ("point",),
        TURBINE_FIELDS[:-1],
    )
    rules: str = option(
        "eurocontrol-psr",
        "Safeguarding rules",
        "A rule file, or a name. For air traffic radars: eurocontrol-psr (primary), eurocontrol-ssr (secondary) or "
        "icao-eur-015. For weather radars: opera, dwd (Germany), france-c-band, france-s-band or france-x-band. "
        "The result holds a copy to edit.",
        kind="file",
        shipped=SHIPPED_RULES,
    )
    altitudes_m: list[float] | None = option(
        None,
        "Altitudes",
        "The altitudes at which to map the loss. If not set: 100, 300, 600, 1000 and 2000 m above ground.",
        unit="m",
        min_length=1,
        max_length=100,
    )
    cell_km: float | None = option(
        None,
        "Grid cell",
        "Side of a cell of the loss map. If not set, the DEM's own cells, or blocks of them on a large map. "
        "Sightlines always cross the full DEM.",
        unit="km",
        gt=0,
    )


TOOL = Tool(
    name="impact",
    title="Wind-farm impact",
    question="Which radars see these turbines, and how much does it matter?",
    summary="Assess what the radars see of turbines or farms, and how much it matters.",
    description="""
        Each turbine gets a verdict. It is visible if its tip is in line of sight. It is hidden only if it stays
        so with margins for diffraction, stronger refraction and the DEM's errors; else it is marginal, and may
        give echoes. The safe tip is the tallest that is hidden. A turbine without a usable height, or behind
        missing terrain, is listed as not assessed.

        For each radar and turbine in range there are also the clearance, the obstacle, the diffraction loss
        (ITU-R P.452), the tilts that the rotor enters, and the safeguarding zone. The zones are a screening,
        not a ruling.

        Each radar sees each farm as two walls. Rays through the clutter wall lose performance near the farm;
        rays through the shadow wall lose it behind the farm (Varho 2025, equations 1 to 3). Mark what is
        built with the status existing, to see what the proposal adds.
        """,
    options=ImpactOptions,
    basic=("turbines", "radars", "dem", "tip_m", "range_km", "mast_m", "rules", "project"),
    outputs=(
        Output(
            "report.html",
            "file",
            "For an application: verdicts, map, closest calls, inputs, method and limits.",
        ),
        Output(
            "sightlines", "layer", "A line for each radar and turbine in range; without turbines, each farm."
        ),
        Output(
            "turbines",
            "layer",
            "With turbines: each one's verdict, safe tip and strictest zone over all radars.",
        ),
        Output("farms", "layer", "With farms: the same, and how many radars each degrades."),
        Output("adverse_regions", "layer", "Where each farm can degrade each radar."),
        Output("walls", "layer", "Each farm's wall, as each radar sees it."),
        Output("zones", "layer", "The outer edge of each safeguarding zone."),
        Output("loss.tif", "raster", "The performance that all farms take, a band per altitude."),
        Output("added_loss.tif", "raster", "With existing farms: the part that the proposal adds."),
        RADAR_OUTPUT,
        table_output("sightlines", "The sightlines as a table."),
        table_output("turbines", "With turbines: their results as a table."),
        table_output("farm_summary", "A row for each radar and farm in range."),
        Output("rules.toml", "file", "The rules that were applied. Further sets are rules-2.toml and so on."),
    ),
    figures=(
        Figure("n_visible", "number", "Turbines, or else farms, that some radar sees."),
        Figure("n_marginal", "number", "Those out of sight, but not by enough."),
        Figure(
            "n_hidden", "number", "Those hidden, with the margins, from every radar that has them in range."
        ),
        Figure("n_out_of_range", "number", "Those in no radar's range."),
        Figure("n_not_assessed", "number", "Those whose height or terrain is missing."),
    ),
    example="""
        >>> import geo_radar
        >>> site = geo_radar.sample_data() / "cumberland"
        >>> result = geo_radar.impact(config=site / "assessment.toml", turbines=site / "beech_gap.csv", cell_km=1)
        >>> sorted(set(result.layers["turbines"]["verdict"]))
        ['hidden', 'marginal', 'visible']
        """,
)
