from typing import Any, Literal

from geo_radar.options.declare import Figure, Output, Tool, layer, option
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

MAX_NODES = 200
DEFAULT_ALTITUDE_M = 1000.0
_NODE_FIELDS = radar_fields("power_w", "gain_db")


class DeployOptions(
    TerrainOptions, RadarOptions, HeightOptions, FarmOptions, GridOptions, SearchOptions, RunOptions
):
    region: Any = layer(..., "Region", "Where new nodes may stand.", ("polygon",), (ID,))
    areas: Any = layer(..., "Task area", "What the network is to cover.", ("polygon",), (ID,))
    dem: Any = dem_option(None, "Without one, nothing hides a target.")
    radars: Any = layer(None, "Existing nodes", "Radars that stay where they are.", ("point",), _NODE_FIELDS)
    exclusions: Any = layer(
        None,
        "Exclusions",
        "Where no new node may stand. Points and lines need a buffer.",
        ("polygon", "line", "point"),
    )
    n_radars: int | None = option(
        None,
        "New nodes",
        "How many to place, beside the existing ones. Needed unless node_types is given.",
        ge=0,
    )
    range_km: float = option(
        100.0,
        "Radar range",
        "Where one node's own echo just reaches the detectability factor. A network sees further.",
        unit="km",
        gt=0,
        le=2000,
    )
    second_objective: Literal["power", "twofold", "farm_loss"] = option(
        "power",
        "Second objective",
        "What to trade against coverage: the least power density over the task area, the covered share that "
        "at least two nodes also detect on their own (twofold), or the share lost to wind farms.",
    )
    altitude_m: float | None = option(
        None,
        "Target altitude",
        f"With a DEM: the altitude to cover. If not set, {DEFAULT_ALTITUDE_M:g} m above ground.",
        unit="m",
        ge=-500,
        le=100_000,
    )
    max_slope_deg: float | None = option(
        None, "Steepest ground", "With a DEM: no new node stands on a steeper cell.", unit="°", ge=0, le=90
    )
    power_w: float = option(
        150.0, "Power", "Transmitted power of nodes that have none.", unit="W", gt=0, le=1e9
    )
    gain_db: float = option(30.0, "Gain", "Antenna gain of nodes that have none.", unit="dB", ge=-30, le=100)
    pd_threshold: float = option(
        0.8,
        "Detection threshold",
        "A cell is covered from this probability of detection up.",
        gt=0,
        le=0.999999,
    )
    exclusion_buffer_m: float = option(
        0.0, "Exclusion buffer", "New nodes also keep this far from the exclusions.", unit="m", ge=0, le=1e6
    )
    node_types: dict[str, list[float]] = option(
        {},
        "Node types",
        "New nodes that differ: a count and range_km, then optionally power_w, gain_db and mast_m, as "
        "long=2,90,300;short=4,40. Any further ones up to n_radars follow the options.",
    )
    detectability_db: float = option(
        12.5, "Detectability factor", "One node's SNR at its range.", unit="dB", ge=-30, le=60
    )
    false_alarm: float = option(
        1e-6, "False-alarm probability", "It sets the detector's threshold.", ge=1e-15, lt=1
    )
    hidden_loss_db: float = option(
        40.0,
        "Loss in hidden cells",
        "No cell's power density counts as further below its value in free space than this, even if it is "
        "hidden from every node. It keeps such layouts comparable.",
        unit="dB",
        ge=0,
        le=100,
    )
    particles: int = option(50, "Particles", "Layouts judged in each iteration.", ge=2, le=5000)
    iterations: int = option(
        500, "Iterations", "Of the swarm and the refinement together.", ge=1, le=1_000_000
    )
    refinement_share: float = option(
        0.9,
        "Refinement share",
        "The share of the iterations that refine the swarm's layouts. 0 gives MOPSO-DT alone.",
        ge=0,
        le=1,
    )
    trial_sites: int | None = option(
        None,
        "Trial sites",
        "With a DEM or a sector: from how many places lines of sight are traced. New nodes stand on these. "
        "If not set, 2000, or down to 400 for a large grid.",
        ge=16,
        le=100_000,
    )


TOOL = Tool(
    name="deploy",
    title="Deploy a radar network",
    question="Where in a region should the nodes of a new network stand?",
    summary="Place a network's nodes anywhere inside a region, trading coverage against a second aim.",
    description="""
        The nodes detect together, and a cell of the task area is covered where their probability of
        detection reaches the threshold (Han et al. 2025). The region may have holes, concave edges and
        separate parts. With a DEM, terrain masks each node, and wind farms may degrade it.

        The result is a set of solutions of which none beats another in both objectives, and a suggested
        compromise. Their figures are exact, but the search is heuristic: better layouts may exist. A
        time-out or cancel returns the solutions so far.
        """,
    options=DeployOptions,
    basic=("region", "areas", "n_radars", "range_km", "radars", "exclusions", "dem", "second_objective"),
    outputs=(
        Output("radars", "layer", "The nodes of every solution, told apart by the field solution."),
        Output("coverage", "layer", "The cells that the suggested solution covers."),
        Output("region", "layer", "The permitted land: the region, less exclusions and steep ground."),
        Output("parts", "layer", "The convex parts of the permitted land."),
        Output("areas", "layer", "The areas, with the share of each that the suggested solution covers."),
        Output("farms", "layer", "With farms: the farms."),
        Output("detection.tif", "raster", "The suggested solution's probability of detection.", always=True),
        Output("power.tif", "raster", "The suggested solution's power density, in dBW/m².", always=True),
        Output("report.html", "file", "The front, maps, tables and parameters, in one file."),
    ),
    figures=(
        Figure("chosen", "text", "The id of the suggested solution."),
        Figure("coverage", "number", "The share of the task area that it covers, from 0 to 1."),
        Figure("min_power_dbw_m2", "number", "Its least power density over the task area."),
    ),
    example="""
        >>> import geo_radar
        >>> site = geo_radar.sample_data() / "cumberland"
        >>> quick = dict(cell_km=1, iterations=40)
        >>> in_the_open = geo_radar.deploy(
        ...     region=site / "permitted.geojson", areas=site / "areas.shp", n_radars=3, range_km=6, **quick
        ... )
        >>> on_terrain = geo_radar.deploy(config=site / "deploy.toml", trial_sites=48, **quick)
        >>> [objective["key"] for objective in on_terrain.summary["objectives"]]
        ['coverage', 'min_power_dbw_m2']
        """,
)
