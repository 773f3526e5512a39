from geo_radar.options.declare import Output, Tool
from geo_radar.tools.simulation.declarations._shared import (
    SIMULATION_FIGURES,
    SIMULATION_OUTPUTS,
    SimulationOptions,
)

TOOL = Tool(
    name="simulate",
    title="Simulate a layout against requirements",
    question="Does this layout meet my surveillance requirements?",
    summary="Map detection, time between observations and track accuracy, and how far they meet requirements.",
    description="""
        Every site in the layers is built. Each requirement's zone is cut into cells and altitudes. At each
        point the simulator gives three metrics, and each is valued from 0 at the requirement's worst level to
        1 at its best. The quality is their mean, weighted by priority (Hagnäs 2025, section 2.2).

        The built-in simulator uses the radar equation with a Swerling 1 target, terrain masking, and the
        clutter and shadow of each turbine. A farm without turbines is taken as 50 of them, 600 m apart.
        You can name your own simulator instead. A study file can too, so read one before you run it.
        """,
    options=SimulationOptions,
    basic=(
        "requirements",
        "radars",
        "farms",
        "turbines",
        "existing_radars",
        "existing_turbines",
        "dem",
        "range_km",
        "height_ref",
    ),
    outputs=(
        Output("radars", "layer", "The radars."),
        Output("farms", "layer", "The farms."),
        *SIMULATION_OUTPUTS,
    ),
    figures=SIMULATION_FIGURES,
    example="""
        >>> import geo_radar
        >>> study = geo_radar.sample_data() / "cumberland" / "simulation.toml"
        >>> result = geo_radar.simulate(config=study, cell_km=1, cache=False)
        >>> 0 < result.summary["farm_loss"] < result.summary["quality"] < 1
        True
        """,
)
