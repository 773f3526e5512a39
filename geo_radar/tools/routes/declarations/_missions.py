"""What the tools share that time a route and collect prizes along it."""

from typing import Any, Literal

from geo_radar.options.declare import LayerField, Output, layer, option
from geo_radar.options.fields import ID
from geo_radar.tools.routes.declarations._shared import LegOptions

MAX_PERIODS = 200
MISSION_FIELDS = (
    ID,
    LayerField(
        "prize",
        "What a visit is worth. If that depends on the time, use prize_1, prize_2 and so on: one for each period.",
        ("score", "reward", "profit"),
    ),
    LayerField("exposure_km", "Exposure that a visit adds."),
    LayerField("dwell_h", "Time spent there.", ("service_h", "service_time_h", "visit_h", "stay_h")),
    LayerField("required", "yes if every route must visit it.", ("mandatory", "must_visit"), numeric=False),
)
VISITS_OUTPUT = Output("visits", "layer", "Each solution's stops, with their arrival times and prizes.")


class MissionOptions(LegOptions):
    """List it first among the bases, so that its waypoints' fields are the ones declared."""

    waypoints: Any = layer(
        None,
        "Waypoints",
        "The places to visit, with their prizes. They need no positions with a table of legs.",
        ("point", "table"),
        MISSION_FIELDS,
    )
    speed_kmh: float = option(100.0, "Speed", "Over the ground, on every leg.", unit="km/h", ge=1e-3, le=1e5)
    period_starts_h: list[float] | None = option(
        None,
        "Starts of the periods",
        "Hours after take-off, rising from 0: one for each of the fields prize_1, prize_2 and so on. A period "
        "includes its start and excludes its end; the last has no end.",
        unit="h",
        min_length=1,
        max_length=MAX_PERIODS,
    )
    prize_shape: Literal["step", "linear"] = option(
        "step",
        "Prizes over time",
        "A prize holds throughout its period, or holds at the period's start and moves evenly to the next one.",
    )
    dwell_h: float = option(
        0.0, "Time at a waypoint", "Spent at each one but the start and the end.", unit="h", ge=0, le=1e5
    )
