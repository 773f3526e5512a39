from geo_radar.options.declare import Figure, Output, Tool, option
from geo_radar.tools.siting.declarations._shared import PLAN_OUTPUTS, QUALITY_FIGURES, ChoiceOptions


class PlaceOptions(ChoiceOptions):
    weightings: int = option(
        0,
        "Random weightings",
        "Solve again under this many random weightings of the areas, and count how often each site is chosen. "
        "They keep the order of the priorities; numeric weights vary by about a third.",
        ge=0,
        le=1000,
    )
    weighting_fields: list[str] = option(
        [],
        "Your own weightings",
        "Fields of the areas, each a further set of numeric weights to solve under and count.",
    )


TOOL = Tool(
    name="place",
    title="Place radars and wind farms",
    question="Which radar and wind-farm sites should be built?",
    summary="Choose the radar and wind-farm sites that give the best surveillance, with a proof.",
    description="""
        Finds the plan of highest quality, as evaluate measures it, among the candidate sites (Varho 2025,
        section 3.3). Sites whose status is existing are in every plan, and the counts, quotas, budgets
        and capacity target are for the new ones. Leave the farms out to place radars alone, or mark every
        radar as existing to place farms alone.

        No plan can beat the bound. The status is optimal when the plan is proven to be within the gap of
        it. A time-out or cancel returns the best plan so far, as feasible. If no plan meets the
        constraints, the error names those in conflict.
        """,
    options=PlaceOptions,
    basic=("areas", "radars", "n_radars", "farms", "n_farms", "dem", "range_km", "altitudes_m", "height_ref"),
    outputs=(
        Output("radars", "layer", "The plan's radars, with what each is worth and its best substitute."),
        Output("farms", "layer", "The plan's farms, with the quality that each costs."),
        Output("rejected_radars", "layer", "The other radar sites, with the quality that each would add."),
        Output("rejected_farms", "layer", "The other farm sites, with the quality that each would cost."),
        *PLAN_OUTPUTS,
    ),
    figures=(
        Figure("status", "text", "optimal if proven within the gap, else feasible."),
        *QUALITY_FIGURES,
        Figure("bound", "number", "A quality that no plan exceeds."),
        Figure("gap", "number", "The bound less the quality, as a share of the bound."),
    ),
    example="""
        >>> import geo_radar
        >>> result = geo_radar.place(config=geo_radar.sample_data() / "cumberland" / "study.toml")
        >>> result.summary["status"]
        'optimal'
        """,
)
