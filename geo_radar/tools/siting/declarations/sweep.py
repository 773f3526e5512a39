from typing import Literal

from geo_radar.options.declare import Output, Tool, option
from geo_radar.tools.siting.declarations._shared import EXISTING_TURBINES, ChoiceOptions


class SweepOptions(ChoiceOptions):
    over: Literal["radars", "farms", "capacity"] = option(
        "radars", "Vary", "The number of new radars, the number of new farms, or the new wind capacity."
    )
    steps: list[float] = option(
        [],
        "Steps",
        "The numbers, or the capacities in MW, to solve for. If not set, about six are chosen.",
        max_length=200,
    )

    @property
    def adds_radars(self) -> bool:
        return self.over == "radars" or super().adds_radars


TOOL = Tool(
    name="sweep",
    title="Trade-off of quality against radars or wind capacity",
    question="What does each further radar gain, or each further wind farm cost?",
    summary="Find the best plan for each of several numbers of radars, numbers of farms or wind capacities.",
    description="""
        Solves the study of place once for each step, and shows what one more radar buys or more wind
        power costs. The steps take the place of the study's count, quotas and capacity target for the
        kind of site that varies. All steps share the time limit.

        A step that no plan can meet is listed with the constraints in conflict, and the others are solved.
        """,
    options=SweepOptions,
    basic=(
        "areas",
        "over",
        "steps",
        "existing_radars",
        "existing_turbines",
        "radars",
        "farms",
        "dem",
        "range_km",
    ),
    refuses={
        "target_quality": "it finds the best quality at each step. Read the least number off its plot, or use place",
        "optimise_for": "it plots the plain quality. Use place for each step",
    },
    outputs=(
        Output("radars", "layer", "The radars of each solution."),
        Output("farms", "layer", "The farms of each solution."),
        EXISTING_TURBINES,
        Output("areas", "layer", "The areas."),
        Output("report.html", "file", "The trade-off plot, each plan's map and proof, and the parameters."),
    ),
    example="""
        >>> import geo_radar
        >>> study = geo_radar.sample_data() / "cumberland" / "study.toml"
        >>> one, two = geo_radar.sweep(config=study, over="radars", steps=[1, 2]).summary["solutions"]
        >>> one["quality"] < two["quality"]
        True
        """,
)
