"""The options and outputs that ``simulate`` and ``place-simulated`` share."""

from typing import Any, Literal

from geo_radar.options.declare import Figure, LayerField, Output, layer, option
from geo_radar.options.fields import ID, radar_fields
from geo_radar.options.groups import GridOptions, HeightOptions
from geo_radar.options.terrain import TerrainOptions
from geo_radar.options.turbines import TurbineOptions
from geo_radar.tools.siting.declarations._shared import (
    COVERAGE_FIGURES,
    EXISTING_TURBINES,
    LocationWeightOptions,
)
from geo_radar.tools.siting.declarations._sites import SiteOptions, existing_radars

SIGNAL_FIELDS = (
    *("scan_period_s", "range_error_m", "bearing_error_deg", "false_alarm", "beamwidth_deg"),
    *("vertical_beamwidth_deg", "range_resolution_m", "range_sidelobe_db"),
)
EQUATION_FIELDS = ("gain_db", "frequency_mhz", "pulse_us", "pulses", "noise_figure_db", "loss_db")
SIMULATED_RADAR_FIELDS = radar_fields(*SIGNAL_FIELDS, "peak_power_kw", *EQUATION_FIELDS)
_REQUIREMENT_FIELDS = (
    ID,
    LayerField("priority", "Rank: 1 is the most important. Ties are allowed.", ("rank",)),
    LayerField("weight", "Importance as a number on any scale. Wins over priority."),
    LayerField("alt_min_m", "Bottom of the zone.", ("alt_min", "min_alt_m", "altitude_min_m")),
    LayerField("alt_max_m", "Top of the zone.", ("alt_max", "max_alt_m", "altitude_max_m")),
    LayerField("rcs_m2", "The target's radar cross-section.", ("rcs",)),
    LayerField("pd_worst", "Probability of detection that is worth nothing."),
    LayerField("pd_best", "Probability of detection that is enough."),
    LayerField("revisit_worst_s", "Time between observations that is worth nothing.", ("revisit_worst",)),
    LayerField("revisit_best_s", "Time between observations that is enough.", ("revisit_best",)),
    LayerField("accuracy_worst_m", "Position error that is worth nothing.", ("accuracy_worst",)),
    LayerField("accuracy_best_m", "Position error that is enough.", ("accuracy_best",)),
    LayerField("pd_weight", "Weight of detection among the three metrics."),
    LayerField("revisit_weight", "Weight of the time between observations."),
    LayerField("accuracy_weight", "Weight of accuracy."),
)


def _of_requirements(default: float, label: str, unit: str = "", **bounds: Any) -> Any:
    return option(default, label, "For requirements that have none.", unit=unit, **bounds)


def _of_radars(default: float | None, label: str, text: str, unit: str = "", **bounds: Any) -> Any:
    return option(default, label, text, unit=unit, **bounds)


class RequirementOptions(HeightOptions, GridOptions, LocationWeightOptions):
    """The default zone and levels are those of Hagnäs (2025), section 5.1.2, statement Q2."""

    requirements: Any = layer(
        ...,
        "Requirements",
        "Zones to watch, each with its altitudes, target, priority and quality levels. They may overlap.",
        ("polygon",),
        _REQUIREMENT_FIELDS,
    )
    altitude_levels: int = option(
        5,
        "Altitude levels",
        "Each zone is cut into this many equal layers, and examined in the middle of each.",
        ge=1,
        le=50,
    )
    alt_min_m: float = _of_requirements(1000.0, "Bottom of a zone", "m", ge=-500, le=100_000)
    alt_max_m: float = _of_requirements(3000.0, "Top of a zone", "m", ge=-500, le=100_000)
    rcs_m2: float = _of_requirements(1.0, "Target cross-section", "m²", gt=0, le=1e6)
    pd_worst: float = _of_requirements(0.1, "Worst probability of detection", ge=0, le=1)
    pd_best: float = _of_requirements(0.7, "Best probability of detection", ge=0, le=1)
    revisit_worst_s: float = _of_requirements(45.0, "Worst time between observations", "s", ge=0)
    revisit_best_s: float = _of_requirements(10.0, "Best time between observations", "s", ge=0)
    accuracy_worst_m: float = _of_requirements(3000.0, "Worst accuracy", "m", ge=0)
    accuracy_best_m: float = _of_requirements(200.0, "Best accuracy", "m", ge=0)
    pd_weight: float = _of_requirements(1.0, "Weight of detection", ge=0)
    revisit_weight: float = _of_requirements(1.0, "Weight of the time between observations", ge=0)
    accuracy_weight: float = _of_requirements(1.0, "Weight of accuracy", ge=0)


class SignalOptions(SiteOptions):
    """The radar of the built-in simulator. The defaults describe no particular radar."""

    radars: Any = layer(
        None, "Radars", "The layout's radars, beside any existing ones.", ("point",), SIMULATED_RADAR_FIELDS
    )
    existing_radars: Any = existing_radars(SIMULATED_RADAR_FIELDS)
    range_km: float = option(
        100.0,
        "Radar range",
        "Range of radars that have none: where one look detects the reference target with the reference "
        "probability.",
        unit="km",
        gt=0,
        le=2000,
    )
    scan_period_s: float = option(
        10.0, "Scan period", "Time between two looks, for radars that have none.", unit="s", gt=0, le=3600
    )
    reach_factor: float = _of_radars(
        1.5, "Reach factor", "A radar sees nothing beyond this multiple of its range.", ge=1, le=3
    )
    reference_pd: float = _of_radars(
        0.8, "Reference probability", "The probability of detection at the radar's range.", ge=0.1, lt=1
    )
    reference_rcs_m2: float = _of_radars(
        1.0, "Reference target", "The cross-section for which the range holds.", "m²", gt=0, le=1e6
    )
    false_alarm: float = _of_radars(
        1e-6, "False-alarm probability", "Of one resolution cell in one look.", gt=0, le=0.01
    )
    range_error_m: float = _of_radars(
        50.0, "Range error", "Standard deviation of a plot.", "m", ge=0.1, le=1e4
    )
    bearing_error_deg: float = _of_radars(
        0.15, "Bearing error", "Standard deviation of a plot.", "°", ge=0.001, le=10
    )
    beamwidth_deg: float = _of_radars(
        2.0, "Beamwidth", "Horizontal, one way, at half power.", "°", gt=0, le=90
    )
    vertical_beamwidth_deg: float = _of_radars(
        3.0, "Vertical beamwidth", "Of the beam that holds the target. A fan beam is wide.", "°", gt=0, le=90
    )
    range_resolution_m: float = _of_radars(
        150.0,
        "Range resolution",
        "A turbine this near a target in range competes in full.",
        "m",
        gt=0,
        le=1e5,
    )
    range_sidelobe_db: float = _of_radars(
        -40.0, "Range sidelobes", "How a turbine competes further off, out to the clutter reach.", "dB", le=0
    )
    peak_power_kw: float | None = _of_radars(
        None,
        "Peak power",
        "If set, the radar equation gives the range. It needs the gain, frequency and pulse length too.",
        "kW",
        gt=0,
    )
    gain_db: float | None = _of_radars(None, "Antenna gain", "For the radar equation.", "dB", ge=-30, le=100)
    frequency_mhz: float | None = _of_radars(None, "Frequency", "For the radar equation.", "MHz", gt=0)
    pulse_us: float | None = _of_radars(
        None, "Pulse length", "Before compression, for the radar equation.", "µs", gt=0
    )
    pulses: float = _of_radars(1.0, "Pulses", "Added coherently in one look, for the radar equation.", ge=1)
    noise_figure_db: float = _of_radars(4.0, "Noise figure", "For the radar equation.", "dB", ge=0, le=100)
    loss_db: float = _of_radars(6.0, "System losses", "For the radar equation.", "dB", ge=0, le=100)


class SimulationOptions(TerrainOptions, RequirementOptions, TurbineOptions, SignalOptions):
    simulator: Any = option(
        None,
        "Your own simulator",
        "A command, a Python script, or module:function. IT IS RUN ON YOUR COMPUTER, also when a study file "
        "names it. If not set, or built-in, the built-in simulator is used.",
        kind="command",
    )
    tip_m: float | None = option(
        None,
        "Tip height of turbines without one",
        "Above ground, for turbines whose height is blank or absurd. If not set, they are an error, or among "
        "the existing turbines, left out.",
        unit="m",
        gt=0,
        le=1000,
    )
    farm_model: Literal["turbines", "walls"] = option(
        "turbines",
        "Farm model",
        "Clutter and shadow come from each turbine, or from the walls that place uses.",
    )
    farm_turbines: int = option(
        50,
        "Turbines of a farm without a layout",
        "They stand in a rectangle round its centre, twice as long east to west.",
        ge=1,
        le=1000,
    )
    turbine_spacing_m: float = option(
        600.0, "Turbine spacing", "In a farm without a layout.", unit="m", gt=0, le=10_000
    )
    turbine_rcs_m2: float = option(
        10.0,
        "Turbine cross-section",
        "What is left of a whole rotor's echo after the radar's Doppler filter.",
        unit="m²",
        ge=0,
        le=1e7,
    )
    turbine_width_m: float = option(
        8.0, "Turbine width", "How much of the beam a turbine blocks.", unit="m", ge=0, le=500
    )
    simulator_time_limit_s: float = option(
        3600.0,
        "Time limit of a simulation",
        "Your own simulator is stopped after this time, with all that it started.",
        unit="s",
        gt=0,
    )
    simulator_version: str | None = option(
        None,
        "Version of your simulator",
        "Any text. Change it when the simulator's data or libraries change, and it simulates afresh. Changes "
        "to its script, and to files that the command names, are noticed without it.",
    )
    reuse_simulators: list[str] = option(
        [],
        "Earlier simulators to reuse",
        "After a repair that changes no result, the simulator_id of earlier runs whose simulations still hold.",
    )
    cache: bool = option(
        True,
        "Keep finished simulations",
        "Store each simulation, and each site's lines of sight, for later runs.",
    )
    cache_dir: str | None = option(
        None,
        "Cache folder",
        "If not set, GEO_RADAR_CACHE, or else your system's cache folder. Your own simulator's results stay "
        "there until you delete them.",
        kind="folder",
    )


SIMULATION_FIGURES = (
    Figure("quality", "number", "Weighted fulfilment of the requirements, from 0 to 1."),
    *COVERAGE_FIGURES,
)
_BANDS = "a summary, and then a band per requirement and altitude."
SIMULATION_OUTPUTS = (
    Output("turbines", "layer", "The turbines that were simulated."),
    EXISTING_TURBINES,
    Output("requirements", "layer", "The requirements, with their fulfilment in all and by metric."),
    Output("adverse_regions", "layer", "The cells where each farm affects each radar."),
    Output("quality.tif", "raster", "Fulfilment over all requirements, and then a band per requirement."),
    Output("loss.tif", "raster", "What the farms take from each band of quality.tif (built-in simulator)."),
    Output("baseline.tif", "raster", "With existing radars: quality.tif for what exists, alone."),
    Output("pd.tif", "raster", f"Probability of detection: {_BANDS}"),
    Output("revisit.tif", "raster", f"Time between observations: {_BANDS}"),
    Output("accuracy.tif", "raster", f"Track accuracy: {_BANDS}"),
    Output("report.html", "file", "Maps, tables and parameters, in one file."),
)
