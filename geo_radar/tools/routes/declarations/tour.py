from dataclasses import replace
from typing import Literal

from geo_radar.options.declare import Tool, option
from geo_radar.tools.routes.declarations._guided import SAVED_RUN_OUTPUT, FreaOptions
from geo_radar.tools.routes.declarations._missions import VISITS_OUTPUT, MissionOptions
from geo_radar.tools.routes.declarations._shared import (
    PLACE_HELP,
    ROUTE_FIGURES,
    ROUTE_OUTPUTS,
    TradeOffOptions,
)


class TourOptions(FreaOptions, MissionOptions, TradeOffOptions):
    end: str | None = option(None, "End", f"{PLACE_HELP} If not set, the tour returns to its start.")
    method: Literal["exact", "frea"] = option(
        "exact",
        "Method",
        "exact finds the whole front, and proves it where size and time allow. frea searches near your reference "
        "points; it alone uses speed, times and prizes.",
    )


TOOL = Tool(
    name="tour",
    title="Tours through waypoints",
    question="In what order, and which way, should a flight visit all these waypoints?",
    summary="Find the tours through all waypoints that trade distance against radar exposure.",
    description="""
        Chooses both the order of the waypoints and one of each leg's efficient paths (Tezcaner Öztürk
        2013). Legs are found as by path, or read from a table. The result is the whole trade-off. A limit
        on distance or exposure picks one tour, and so can your answers to "A or B?".

        On a grid or a table, the front is exact up to 17 waypoints, and beyond that if the time limit
        allows. Otherwise it is labelled as approximate, as it is in free space. A time-out or cancel
        returns the best tours so far.

        The method frea (Daşdemir 2021) evolves tours towards reference points: the figures that you would
        like. Prizes that depend on the arrival time can be a third objective. Its result can be continued
        with other points.
        """,
    options=TourOptions,
    basic=(
        "waypoints",
        "start",
        "goal",
        "radars",
        "dem",
        "altitude_m",
        "height_ref",
        "turbines",
        "max_distance_km",
    ),
    outputs=(
        *ROUTE_OUTPUTS,
        replace(VISITS_OUTPUT, help="With method frea: each tour's stops, with arrival times and prizes."),
        SAVED_RUN_OUTPUT,
    ),
    figures=ROUTE_FIGURES,
    asks=True,
    example="""
        >>> import geo_radar
        >>> study = geo_radar.sample_data() / "cumberland" / "routes.toml"
        >>> result = geo_radar.tour(config=study, space="grid", cell_km=0.5, max_distance_km=110)
        >>> result.summary["status"], len(result.summary["solutions"][0]["legs"])
        ('optimal', 6)
        >>> aircraft = {"max_climb_deg": 8, "turn_radius_m": 300}
        >>> flyable = geo_radar.tour(config=study, space="grid", cell_km=1, max_distance_km=110, **aircraft)
        >>> flyable.summary["steepest_climb_deg"] <= 8, flyable.summary["tightest_turn_m"] >= 300
        (True, True)
        >>> near = geo_radar.tour(config=study, space="grid", cell_km=1, method="frea", reference=[105, 5])
        >>> near.summary["status"], near.summary["references"]
        ('feasible', [[105.0, 5.0]])
        """,
)
