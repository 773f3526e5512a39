from typing import Literal

from geo_radar.options.declare import Figure, Output, Tool, option
from geo_radar.tools.siting.declarations._shared import PLAN_OUTPUTS, QUALITY_FIGURES, ChoiceOptions
from geo_radar.tools.siting.declarations._sites import CHOICE_BASICS


class PlaceOptions(ChoiceOptions):
    target_quality: float | None = option(
        None,
        "Quality to reach",
        "Find the cheapest plan that reaches this quality: by the radars' cost, or without costs the fewest radars.",
        gt=0,
        le=1,
    )
    optimise_for: Literal["quality", "worst-weighting", "worst-failure"] = option(
        "quality",
        "Optimise for",
        "The quality; its lowest value over the weightings (if none are given, over all that keep the order of the "
        "priorities); or its lowest value when any one radar fails.",
    )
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

    @property
    def adds_radars(self) -> bool:
        return self.target_quality is not None or super().adds_radars


TOOL = Tool(
    name="place",
    title="Place radars and wind farms",
    question="Which radar and wind-farm sites should be built?",
    summary="Choose the radar and wind-farm sites that give the best surveillance, with a proof.",
    description="""
        Finds the plan of highest quality, as evaluate measures it (Varho 2025, section 3.3). To fill the gaps
        of a network, give the areas, the number of new radars, and the existing radars and turbines as their
        registers have them. Without radar sites to choose from, hilltops are found in the areas.

        What exists is in every plan, and the counts, quotas, budgets and capacity target are for the new
        sites. To place farms alone, give only the farm sites, their number and the existing radars.

        No plan can beat the bound. The status is optimal when the plan is proven to be within the gap of
        it. A time-out or cancel returns the best plan so far, as feasible. If no plan meets the
        constraints, the error names those in conflict.
        """,
    options=PlaceOptions,
    basic=("areas", *CHOICE_BASICS),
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
        Figure("bound", "number", "A quality that no plan exceeds; with optimise_for, in the worst case."),
        Figure("gap", "number", "The bound less the quality, as a share of the bound."),
        Figure("radar_cost", "number", "What the new radars cost."),
    ),
    example="""
        >>> import geo_radar
        >>> result = geo_radar.place(config=geo_radar.sample_data() / "cumberland" / "study.toml")
        >>> result.summary["status"]
        'optimal'
        """,
)
