from typing import Any, Literal

from geo_radar.options.declare import Figure, LayerField, Output, Tool, layer, option
from geo_radar.tools.routes.declarations._missions import MISSION_FIELDS, VISITS_OUTPUT, MissionOptions
from geo_radar.tools.routes.declarations._shared import ROUTE_OUTPUTS

_HOURS = (
    LayerField("open_h", "Hours after take-off before which no visit may begin.", ("opens_h", "earliest_h")),
    LayerField("close_h", "Hours after take-off after which none may.", ("closes_h", "latest_h")),
)


class OrienteerOptions(MissionOptions):
    waypoints: Any = layer(
        None,
        "Waypoints",
        "The places to visit, with their prizes and opening hours. They need no positions with a table of legs.",
        ("point", "table"),
        (*MISSION_FIELDS, *_HOURS),
    )
    round_trip: bool = option(
        False, "Return to the start", "Without it or an end, the flight ends at the last waypoint."
    )
    n_aircraft: int = option(
        1,
        "Aircraft",
        "They share the waypoints, and all have the same start and end. The limits hold for each.",
        ge=1,
        le=50,
    )
    max_duration_h: float | None = option(
        None, "Duration limit", "From take-off to the arrival at the end.", unit="h", gt=0, le=1e9
    )
    max_exposure_km: float | None = option(
        None,
        "Exposure limit",
        "Of the legs and the visits together. With goal stay-covered: of the distance out of cover.",
        unit="km",
        ge=0,
    )
    waiting: bool = option(
        False,
        "Allow waiting",
        "The aircraft may wait at a waypoint until it opens, or for a better prize. That adds no exposure.",
    )
    front: bool = option(
        False, "List the trade-off", "Also return routes that give up prize for less duration or exposure."
    )
    method: Literal["hybrid", "exact", "heuristic"] = option(
        "hybrid",
        "Method",
        "hybrid finds good routes and then closes the gap. exact is its tree search alone. heuristic stops at good "
        "routes and a bound.",
    )
    gap: float = option(
        1e-6,
        "Gap",
        "Stop once no route can collect more by over this share of the prize found. 0.05 is 5%.",
        ge=0,
        lt=1,
    )
    paths_per_leg: int | None = option(
        None,
        "Paths per leg",
        "How many of a leg's efficient paths the search chooses from, evenly along its front. If not set, 6, or "
        "on a grid as many as make 4,000 in all. A table's legs are all used.",
        ge=2,
        le=1000,
    )
    max_routes: int | None = option(
        None, "Most routes to list", "Of the trade-off. If not set, 60.", ge=2, le=100_000
    )


TOOL = Tool(
    name="orienteer",
    title="Survey mission",
    question="Which waypoints can a flight visit within its limits, and in what order?",
    summary="Choose the waypoints, order and paths that collect the most prize within limits.",
    description="""
        Plans a flight from a start to an end within limits on duration and radar exposure (Daşdemir 2021,
        chapter 5). A waypoint's prize may depend on the time of arrival. A visit may add exposure, take
        time, be required, or be bound to opening hours. Several aircraft can share the waypoints. Legs are
        found as by path, or read from a table.

        Among routes with the same prize the shortest wins, and then the least exposed. The result has a
        bound that no route can beat. A time-out or cancel returns the best route so far.
        """,
    options=OrienteerOptions,
    basic=(
        "waypoints",
        "round_trip",
        "radars",
        "dem",
        "altitude_m",
        "height_ref",
        "max_duration_h",
        "max_exposure_km",
        "speed_kmh",
    ),
    outputs=(
        VISITS_OUTPUT,
        *(output for output in ROUTE_OUTPUTS if output.name != "report.html"),
        Output("report.html", "file", "A map, the timetable and the profile; then the trade-off."),
    ),
    figures=(
        Figure("status", "text", "optimal if proven within the gap, else feasible."),
        Figure("prize", "number", "Prize of the best route."),
        Figure("bound", "number", "No route within the limits collects more."),
        Figure("duration_h", "number", "Duration of the best route."),
        Figure("distance_km", "number", "Distance of the best route."),
        Figure("exposure_km", "number", "Exposure of the best route, with that of its visits."),
    ),
    example="""
        >>> import geo_radar
        >>> study = geo_radar.sample_data() / "cumberland" / "mission.toml"
        >>> result = geo_radar.orienteer(config=study, space="grid", cell_km=1)
        >>> result.summary["status"], "Dam" in result.summary["solutions"][0]["order"]
        ('optimal', True)
        >>> pair = geo_radar.orienteer(config=study, space="grid", cell_km=1, n_aircraft=2, max_duration_h=1)
        >>> len(pair.summary["solutions"][0]["aircraft"])
        2
        """,
)
