from geo_radar.options.declare import Tool
from geo_radar.tools.routes.declarations._shared import ROUTE_FIGURES, ROUTE_OUTPUTS, TradeOffOptions


class PathOptions(TradeOffOptions):
    pass


TOOL = Tool(
    name="path",
    title="Paths between two points",
    question="Which way should a flight take from one point to another?",
    summary="Find the paths between two waypoints that trade distance against radar exposure.",
    description="""
        Exposure is the probability of detection summed along a path, in km (Tezcaner Öztürk 2013). The
        result is the whole trade-off, from the shortest path to the least exposed one. A limit on either
        picks one path, and so can your answers to "A or B?". With the goal stay-covered, distance is
        traded against km out of radar cover instead.

        With a DEM and an altitude, a radar counts only where it sees the aircraft, and high or unknown
        ground is an obstacle. On a grid the front is exact. In free space, paths turn at any angle and are
        measured on the lines returned, but are not proven best.

        Turbines and farms that reach the altitude are kept clear. Give max_climb_deg and turn_radius_m
        for a line that your aircraft can fly.
        """,
    options=PathOptions,
    basic=("waypoints", "start", "end", "goal", "radars", "dem", "altitude_m", "height_ref", "turbines"),
    outputs=ROUTE_OUTPUTS,
    figures=ROUTE_FIGURES,
    asks=True,
    example="""
        >>> import geo_radar
        >>> study = geo_radar.sample_data() / "cumberland" / "routes.toml"
        >>> result = geo_radar.path(config=study, start="Base", end="Quarry")
        >>> shortest, *_, safest = result.summary["solutions"]
        >>> shortest["distance_km"] < safest["distance_km"], shortest["exposure_km"] > safest["exposure_km"]
        (True, True)
        """,
)
