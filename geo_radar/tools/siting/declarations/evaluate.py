from geo_radar.options.declare import Output, Tool
from geo_radar.tools.siting.declarations._shared import PLAN_OUTPUTS, QUALITY_FIGURES, QualityOptions

TOOL = Tool(
    name="evaluate",
    title="Evaluate a layout",
    question="How well does this layout of radars and wind farms watch my areas?",
    summary="Measure the surveillance quality of given radars and wind farms.",
    description="""
        Every site in the layers is built. The areas are cut into cells, and each cell is examined at each
        altitude. There the radars' performances add up, the farms take their share away, and the sum is
        kept between 0 and 1. The quality is the weighted mean of those values (Varho 2025, section 3.2).

        The result gives it in total, per area and per altitude, with what each farm costs and what is
        lost if any one radar fails. Beside existing radars and turbines, it compares the layout with those alone.
        """,
    options=QualityOptions,
    basic=(
        "areas",
        "radars",
        "farms",
        "existing_radars",
        "existing_turbines",
        "dem",
        "range_km",
        "mast_m",
        "altitudes_m",
    ),
    outputs=(
        Output("radars", "layer", "The radars, with the quality that is lost if each fails."),
        Output("farms", "layer", "The farms, with the quality that each costs."),
        *PLAN_OUTPUTS,
    ),
    figures=QUALITY_FIGURES,
    example="""
        >>> import geo_radar
        >>> result = geo_radar.evaluate(config=geo_radar.sample_data() / "cumberland" / "study.toml")
        >>> 0 < result.summary["farm_loss"] < result.summary["quality"] < 1
        True
        """,
)
