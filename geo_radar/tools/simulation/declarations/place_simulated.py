from typing import Any, Literal

from geo_radar.options.declare import Figure, Output, Tool, option
from geo_radar.options.groups import SearchOptions
from geo_radar.tools.simulation.declarations._shared import (
    SIMULATED_RADAR_FIELDS,
    SIMULATION_FIGURES,
    SIMULATION_OUTPUTS,
    SimulationOptions,
)
from geo_radar.tools.siting.declarations._sites import CHOICE_BASICS, OfferOptions, radar_sites

BUILT_IN_LIMIT_S = 300.0
FOUND_SITES_KEPT = 20
_SCREEN_HELP = "Let place cut the candidates down to this many first. Nothing is then proven of the others."


class PlaceSimulatedOptions(SearchOptions, OfferOptions, SimulationOptions):
    radars: Any = radar_sites(SIMULATED_RADAR_FIELDS)
    method: Literal["extended", "basic", "exhaustive"] = option(
        "extended",
        "Method",
        "extended climbs to high bounds and then proves; basic always simulates the highest bound of all plans; "
        "exhaustive simulates every plan, and needs no assumptions.",
    )
    screen_radars: int | None = option(
        None,
        "Radar sites to keep",
        f"{_SCREEN_HELP} Of sites that the tool finds itself, {FOUND_SITES_KEPT} beyond the plan's own.",
        ge=1,
    )
    screen_farms: int | None = option(None, "Farm sites to keep", _SCREEN_HELP, ge=1)
    time_limit_s: float | None = option(  # type: ignore[assignment]
        None,
        "Time limit",
        "The search starts no simulation after this time, and returns its best plan so far. If not set, "
        f"{BUILT_IN_LIMIT_S:g} s with the built-in simulator, and no limit with your own or for exhaustive.",
        unit="s",
        gt=0,
    )
    max_simulations: int | None = option(
        None, "Most simulations", "The search stops after this many, initial and reused ones included.", ge=3
    )
    simulations_at_once: int = option(
        1,
        "Simulations at once",
        "How many copies of your simulator run side by side. More finish sooner, but make some simulations in vain.",
        ge=1,
        le=256,
    )
    refinement: Literal["auto", "enumeration", "solver", "local"] = option(
        "auto",
        "Refinement",
        "How extended ends: with the bound of every plan (enumeration), a solver's highest bound, or only the plans "
        "that differ by one site (local). Auto enumerates up to 100,000 plans, or a million with few farms, "
        "and uses the solver beyond.",
    )
    regions: Literal["auto", "3d", "2d", "wide"] = option(
        "auto",
        "Regions of the bound",
        "Where radars and farms are taken to act: at the very points where they do in the built-in simulator (3d), "
        "at all altitudes there (2d), or in the thesis's generous regions (wide). Auto is 3d for the built-in "
        "simulator and wide for your own.",
    )
    gap: float = option(
        0.0,
        "Gap",
        "Stop once no plan can be better by more than this share of the bound. 0.001 is 0.1%.",
        ge=0,
        lt=1,
    )


TOOL = Tool(
    name="place-simulated",
    title="Place radars and wind farms by simulation",
    question="Which sites best meet my surveillance requirements?",
    summary="Choose the sites that best meet surveillance requirements, in few runs of a costly simulator.",
    description="""
        Finds the plan of highest quality, as simulate measures it. Radars only help and farms only harm, each
        within a region, so every simulation bounds the quality of other plans. Only plans whose bound beats the
        best so far are simulated (Hagnäs 2025). The search starts from the plan that place finds. What exists is in
        every plan, and the counts, quotas, budgets and capacity target are for the new sites.

        The result says what is proven: global, local or nothing. The status is optimal only if it is global.
        If a simulated value lies above its bound, the size is reported and nothing is claimed.

        Finished simulations are stored, so a run that was stopped goes on where it was. A study file can name
        a simulator, which is then run on your computer: read one before you run it.
        """,
    options=PlaceSimulatedOptions,
    basic=("requirements", *CHOICE_BASICS),
    refuses={
        "min_quality": "its bound holds for the total only. Raise that requirement's weight, or use place",
        "farm_sizes": "it simulates each farm's own turbines. Offer each size as a farm, and join them with one_of",
        "target_quality": "it compares plans of one size. Run it for several values of n_radars, or use place",
        "optimise_for": "its bound holds for the plain quality only. Use place",
    },
    outputs=(
        Output("radars", "layer", "The plan's radars."),
        Output("farms", "layer", "The plan's farms."),
        Output("rejected_radars", "layer", "The other radar sites."),
        Output("rejected_farms", "layer", "The other farm sites."),
        *SIMULATION_OUTPUTS,
    ),
    figures=(
        Figure("status", "text", "optimal if globally proven, else feasible."),
        Figure("proof", "text", "What is proven: global, local or nothing."),
        *SIMULATION_FIGURES,
        Figure(
            "simulations", "number", "Simulations that the search used, initial and reused ones included."
        ),
    ),
    example="""
        >>> import geo_radar
        >>> study = geo_radar.sample_data() / "cumberland" / "simulation.toml"
        >>> result = geo_radar.place_simulated(config=study, cell_km=1, cache=False)
        >>> result.summary["status"], result.summary["proof"]
        ('optimal', 'global')
        """,
)
