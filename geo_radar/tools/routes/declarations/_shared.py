"""What the routing tools share."""

from typing import Any, Literal

from geo_radar.options.declare import Figure, LayerField, Output, layer, option
from geo_radar.options.fields import ID, radar_fields
from geo_radar.options.groups import (
    FarmOptions,
    GridOptions,
    HeightOptions,
    RadarOptions,
    RunOptions,
    SearchOptions,
)
from geo_radar.options.terrain import TerrainOptions, dem_option
from geo_radar.options.turbines import TALLEST_TIP_M, TurbineOptions

_DETECTION = (
    "inner_km",
    "outer_km",
    "peak_power_kw",
    "gain_db",
    "frequency_mhz",
    "noise_temperature_k",
    "bandwidth_mhz",
    "loss_db",
)
LEG_FIELDS = (
    LayerField("from", "Id of the waypoint at one end.", ("from_id", "origin", "source"), numeric=False),
    LayerField(
        "to", "Id of the waypoint at the other end.", ("to_id", "destination", "target"), numeric=False
    ),
    LayerField("distance_km", "Length of this way between them.", ("length_km", "dist_km")),
    LayerField("exposure_km", "Exposure along it."),
)
PLACE_HELP = "A waypoint's id, or a position as lon,lat in WGS 84."
_EQUATION = "For the radar equation."


class DetectionOptions(RadarOptions):
    """The S/N model. A radar's outer radius is outer_km, else from the radar equation, else its range."""

    radars: Any = layer(None, "Radars", "Radar sites.", ("point",), radar_fields(*_DETECTION))
    inner_km: float | None = option(
        None,
        "Inner radius",
        "Detection is certain within it. If not set, it follows from the outer radius and the two S/N limits.",
        unit="km",
        gt=0,
        le=2000,
    )
    outer_km: float | None = option(
        None,
        "Outer radius",
        "There is no detection beyond it. If not set, it comes from the radar equation where peak_power_kw is "
        "given, and else is the radar's range.",
        unit="km",
        gt=0,
        le=2000,
    )
    combine: Literal["max", "independent"] = option(
        "max",
        "Overlapping radars",
        "The highest probability of detection counts, or one less the product of the misses.",
    )
    snr_low_db: float = option(
        15.0, "S/N of no detection", "S/N at the outer radius.", unit="dB", ge=-100, le=200
    )
    snr_high_db: float = option(
        30.0, "S/N of certain detection", "S/N at the inner radius.", unit="dB", ge=-100, le=200
    )
    peak_power_kw: float | None = option(
        None, "Transmitted power", "Takes the radii from the radar equation.", unit="kW", gt=0
    )
    gain_db: float = option(30.0, "Antenna gain", _EQUATION, unit="dB", ge=-30, le=100)
    frequency_mhz: float = option(3000.0, "Frequency", _EQUATION, unit="MHz", gt=0)
    noise_temperature_k: float = option(500.0, "Noise temperature", _EQUATION, unit="K", gt=0)
    bandwidth_mhz: float = option(1.0, "Noise bandwidth", _EQUATION, unit="MHz", gt=0)
    loss_db: float = option(0.0, "System loss", "Both ways, for the radar equation.", unit="dB", ge=0, le=100)
    rcs_m2: float = option(0.5, "Radar cross section", "Of the aircraft.", unit="m²", gt=0)


class RouteOptions(
    DetectionOptions,
    TerrainOptions,
    HeightOptions,
    FarmOptions,
    TurbineOptions,
    GridOptions,
    SearchOptions,
    RunOptions,
):
    """Waypoints, and the airspace between them."""

    dem: Any = dem_option(None, "Without it, nothing hides the aircraft.")
    exposure_raster: Any = option(
        None,
        "Your own exposure raster",
        "Probabilities of detection from 0 to 1. It counts as one more radar, and as 1 where it has no value.",
        kind="raster",
    )
    waypoints: Any = layer(
        None,
        "Waypoints",
        "The places to fly between. Not needed if start and end are positions.",
        ("point",),
        (ID,),
    )
    no_fly: Any = layer(None, "No-fly areas", "Polygons that no route may touch.", ("polygon",), (ID,))
    start: str | None = option(None, "Start", f"{PLACE_HELP} The first waypoint if not set.")
    end: str | None = option(None, "End", f"{PLACE_HELP} The last waypoint if not set.")
    altitude_m: float | None = option(
        None,
        "Flight altitude",
        "In the sense of height_ref. Needed with a DEM.",
        unit="m",
        ge=-500,
        le=50_000,
    )
    clearance_m: float = option(
        30.0,
        "Clearance",
        "Ground, with any clutter, that comes closer than this to the flight altitude is an obstacle. So are "
        "turbines and farms, which routes then pass at the rotor's radius plus this.",
        unit="m",
        ge=0,
        le=10_000,
    )
    tip_m: float | None = option(
        None,
        "Tip height of turbines without one",
        "Above ground, for turbines whose height is blank or absurd. If not set, farm_height_m.",
        unit="m",
        gt=0,
        le=TALLEST_TIP_M,
    )
    goal: Literal["avoid-radars", "stay-covered"] = option(
        "avoid-radars",
        "Goal",
        "What distance is traded against: km in view of the radars, or km out of their cover. With stay-covered, "
        "max_exposure_km limits the latter.",
    )
    max_climb_deg: float | None = option(
        None,
        "Steepest climb",
        "And descent. At an altitude above ground, the route then leaves that altitude where it must, but never "
        "the clearance. Distances are then measured in 3D.",
        unit="°",
        ge=0.1,
        lt=90,
    )
    turn_radius_m: float | None = option(
        None,
        "Turn radius",
        "The route turns no more tightly, at waypoints too, and still passes over each. Distances are then "
        "measured in 3D.",
        unit="m",
        ge=1,
        le=50_000,
    )
    space: Literal["free", "grid"] = option(
        "free", "Movement", "At any angle, or between neighbouring nodes of a grid, where fronts are exact."
    )
    cell_km: float | None = option(
        None,
        "Grid cell",
        "With space grid: the distance between nodes. If not set, the cell of your exposure raster, or about a "
        "hundredth of the search area's side.",
        unit="km",
        gt=0,
    )
    grid_crs: str | None = option(
        None,
        "CRS of the grid",
        "With space grid: a projected CRS for the nodes. If not set, the waypoints' own if it is true to scale "
        "within 2%, else a local equal-area projection.",
        kind="crs",
    )
    bounds: list[float] | None = option(
        None,
        "Search area",
        "West, south, east and north in the waypoints' CRS. If not set, wide enough to go round the radars and "
        "no-fly areas.",
        min_length=4,
        max_length=4,
    )
    epsilon: float = option(
        0.0,
        "Allowed error on a grid",
        "For large grids. Every path has one in the answer that is at most this share longer and more exposed. "
        "0 is exact; 0.01 is 1%.",
        ge=0,
        le=1,
    )
    time_limit_s: float = option(
        120.0, "Time limit", "The search stops after this time, with its best answer so far.", unit="s", gt=0
    )


class LegOptions(RouteOptions):
    """For tools that can take their legs from a table."""

    waypoints: Any = layer(
        None, "Waypoints", "The places to visit. Optional with a table of legs.", ("point", "table"), (ID,)
    )
    legs: Any = layer(
        None,
        "Legs",
        "A table of the ways between waypoints, used in both directions, instead of radars and terrain. A pair "
        "may have several rows; a pair with none cannot be flown.",
        ("table",),
        LEG_FIELDS,
    )


class TradeOffOptions(RouteOptions):
    """Which routes of a front of distance and exposure to return."""

    max_distance_km: float | None = option(
        None, "Distance limit", "Return only the least exposed route within this distance.", unit="km", gt=0
    )
    max_exposure_km: float | None = option(
        None,
        "Exposure limit",
        "Return only the shortest route within this exposure; with goal stay-covered, "
        "within this distance out of cover.",
        unit="km",
        ge=0,
    )
    interactive: bool = option(
        False, "Ask me: A or B?", "Find the route that you prefer most by asking you to compare pairs."
    )
    precision: float = option(
        0.005,
        "Precision of the questions",
        "In free space, the questions end once neighbouring routes differ by this share of the front's span of "
        "distance.",
        ge=1e-4,
        le=0.5,
    )
    max_routes: int | None = option(
        None,
        "Most routes to list",
        "A longer front is thinned evenly. If not set: 5,000 of an exact front; in free space 1,200, or 60 "
        "with a DEM. With a limit on climb or turn, 40.",
        ge=2,
        le=100_000,
    )


ROUTE_OUTPUTS = (
    Output(
        "routes", "layer", "A line per solution. With an altitude it is 3D, with heights above sea level."
    ),
    Output("legs", "layer", "Each solution's legs, with their figures."),
    Output("waypoints", "layer", "The waypoints."),
    Output("radars", "layer", "The radars that reach the search area, with the radii that were used."),
    Output("turbines", "layer", "With turbines: those turbines."),
    Output("farms", "layer", "With farms: those farms."),
    Output("kept_clear", "layer", "The zones round the turbines and farms that reach the flight altitude."),
    Output("high_ground", "layer", "Where the ground is too high for the flight altitude, if anywhere."),
    Output("no_fly", "layer", "With no-fly areas: those areas."),
    Output(
        "exposure.tif", "raster", "Probability of detection at the flight altitude; nodata over obstacles."
    ),
    Output("routes.gpx", "file", "The chosen route, or a track per route if none is chosen."),
    Output("routes.kml", "file", "The same, for Google Earth."),
    Output("report.html", "file", "One route to fly, with its map, legs and profile; then the trade-off."),
)
ROUTE_FIGURES = (
    Figure("status", "text", "optimal if proven, else feasible."),
    Figure("distance_km", "number", "Distance of the chosen route, or else of the shortest."),
    Figure("exposure_km", "number", "Exposure of the chosen route, or else of the shortest."),
)
