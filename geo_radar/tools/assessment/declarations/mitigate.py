from typing import Any

from geo_radar.options.declare import Figure, LayerField, Output, Tool, layer, option
from geo_radar.options.fields import ID, radar_fields
from geo_radar.options.groups import SearchOptions
from geo_radar.options.turbines import HEIGHT_FIELDS, TALLEST_TIP_M, TURBINE_FIELDS
from geo_radar.tools.assessment.declarations._shared import RADAR_OUTPUT, table_output
from geo_radar.tools.assessment.declarations.impact import ImpactOptions

_CAPACITY_NAMES = ("t_cap", "cap_mw", "mw", "rated_power_mw", "power_mw", "rating_mw")
_PROPOSAL_FIELDS = (
    *TURBINE_FIELDS,
    LayerField("capacity_mw", "Rated power. Without it, turbines are counted.", _CAPACITY_NAMES),
    LayerField(
        "fixed", "yes or 1 for a turbine that may not move.", ("locked", "pinned", "is_fixed"), numeric=False
    ),
)
_MODEL_FIELDS = (
    LayerField("id", "The model's name.", ("model", "type", *ID.aliases), numeric=False),
    *HEIGHT_FIELDS,
    LayerField("capacity_mw", "Rated power.", _CAPACITY_NAMES),
)


class MitigateOptions(SearchOptions, ImpactOptions):
    radars: Any = layer(
        ...,
        "Radars",
        "Radar sites.",
        ("point",),
        radar_fields("frequency_mhz", "beamwidth_deg", "vertical_beamwidth_deg", "rules"),
    )
    turbines: Any = layer(
        None,
        "Turbines",
        "The proposal. Those with the status existing stay as they are. Without it, the lease is filled anew.",
        ("point",),
        _PROPOSAL_FIELDS,
    )
    lease: Any = layer(
        None,
        "Lease",
        "Where turbines may stand. Without it, on any land of the DEM round them.",
        ("polygon",),
        (ID,),
    )
    exclusions: Any = layer(
        None,
        "Exclusions",
        "Where no turbine may stand: houses, roads, reserves. Points and lines need a setback.",
        ("polygon", "line", "point"),
        (
            LayerField(
                "setback_m", "How far turbines keep from it.", ("setback", "buffer_m", "exclusion_buffer_m")
            ),
        ),
    )
    existing_turbines: Any = layer(
        None,
        "Existing turbines",
        "Turbines that are built already, and are not in the other layer. The plan keeps its spacing from them.",
        ("point",),
        TURBINE_FIELDS[:-1],
    )
    models: Any = layer(
        None,
        "Turbine models",
        "A table of what can be bought. With it, a turbine is lowered only by taking a shorter model.",
        ("table",),
        _MODEL_FIELDS,
    )
    yield_raster: Any = option(
        None,
        "Wind speed or yield",
        "A raster of what a position is worth. A turbine that moves to poorer wind counts for that much less.",
        kind="raster",
    )
    min_tip_m: float | None = option(
        None,
        "Lowest acceptable tip",
        "Above ground. If not set, no turbine is lowered, except to one of the models.",
        unit="m",
        ge=0,
        le=TALLEST_TIP_M,
    )
    spacing_m: float | None = option(
        None,
        "Least spacing",
        "Between any two turbines. If not set, it goes by the rotor.",
        unit="m",
        ge=0,
        le=20_000,
    )
    spacing_rotors: float = option(
        3.0,
        "Least spacing in rotor diameters",
        "Of the larger rotor, where no spacing in metres is set.",
        ge=0,
        le=50,
    )
    max_move_m: float | None = option(
        None,
        "Farthest move",
        "If not set, there is no limit. With 0, turbines are only lowered.",
        unit="m",
        ge=0,
    )
    tip_m: float | None = option(
        None,
        "Tip height of turbines without one",
        "Above ground, for turbines whose height is blank or absurd, and for new ones.",
        unit="m",
        gt=0,
        le=TALLEST_TIP_M,
    )
    exclusion_buffer_m: float = option(
        0.0, "Setback", "From exclusions that have none of their own.", unit="m", ge=0, le=1e6
    )
    max_slope_deg: float | None = option(
        None, "Steepest ground", "No turbine stands on a steeper cell of the DEM.", unit="°", ge=0, le=90
    )
    beamwidth_deg: float = option(
        1.0,
        "Horizontal beamwidth",
        "For radars that have none. A turbine in sight takes up this much bearing beside its rotor's.",
        unit="°",
        gt=0,
        le=90,
    )
    lattice_m: float | None = option(
        None,
        "Lattice step",
        "Between the positions that the solver chooses from. If not set, about a sixth of the spacing.",
        unit="m",
        ge=1,
        le=20_000,
    )
    time_limit_s: float = option(
        240.0,
        "Time limit",
        "The search stops after this time, with its best plan. A longer limit also buys more work on the proof.",
        unit="s",
        gt=0,
    )


TOOL = Tool(
    name="mitigate",
    title="Move or lower turbines",
    page="mitigation",
    question="What must change so that no radar sees the turbines?",
    summary="Move, lower or remove turbines until all are hidden from the radars.",
    description="""
        Returns a layout in which every kept turbine is hidden from every radar in range, and stands outside
        the zones that forbid building. It keeps the most capacity, then loses the least height, then moves
        the least. Each turbine also gets its safe tip, and the nearest place that would hide it at full height.

        The trade-off runs from the proposal to that layout. Turbines that nothing can hide are lined up there,
        to enter fewer tilts and take up fewer degrees of bearing. Wind yield and wakes are not modelled.
        It takes every option of impact, so that one study serves both. Those for farms and the loss map have
        no effect here.
        """,
    options=MitigateOptions,
    basic=(
        "turbines",
        "radars",
        "dem",
        "lease",
        "exclusions",
        "min_tip_m",
        "spacing_m",
        "max_move_m",
        "rules",
    ),
    outputs=(
        Output("report.html", "file", "Before and after, each change, the trade-off, method and limits."),
        Output("turbines", "layer", "The plan, fit for impact. Removed turbines have the status withdrawn."),
        Output("moves", "layer", "An arrow for each move, by solution."),
        Output("layouts", "layer", "The turbines of every solution of the trade-off, with their verdicts."),
        Output(
            "proposal", "layer", "Each turbine as proposed: its verdict, safe tip and nearest hidden place."
        ),
        Output("nearest_places", "layer", "An arrow from each turbine to that place."),
        Output("existing_turbines", "layer", "The turbines that are built already."),
        Output("hidden_land", "layer", "The permitted land that hides the full tip, or a lowered one."),
        Output(
            "permitted_land",
            "layer",
            "The lease, or else the land that was searched, less exclusions and their setbacks.",
        ),
        Output("lattice", "layer", "The hidden positions that the solver chose from."),
        RADAR_OUTPUT,
        table_output("turbines", "The plan in your own columns, units and CRS."),
    ),
    figures=(
        Figure("status", "text", "optimal if capacity, height and moves are all proven best, else feasible."),
        Figure("n_kept", "number", "Turbines in the plan."),
        Figure("n_removed", "number", "Proposed turbines that it has no hidden place for."),
        Figure("kept", "number", "The plan's capacity in MW, or without capacities its number of turbines."),
        Figure("bound", "number", "No plan on the lattice keeps more."),
        Figure("gap", "number", "The share of the bound that the plan falls short by."),
    ),
    example="""
        >>> import geo_radar
        >>> study = geo_radar.sample_data() / "cumberland" / "mitigation.toml"
        >>> plan = geo_radar.mitigate(config=study, spacing_m=1100, max_move_m=500, lattice_m=100).layers["turbines"]
        >>> set(geo_radar.impact(config=study, turbines=plan, cell_km=1).layers["sightlines"]["verdict"])
        {'hidden'}
        """,
)
