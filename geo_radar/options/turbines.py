"""The ``turbines`` layer, for the tools that take single turbines."""

from typing import Any

from geo_radar.options.declare import LayerField, Options, layer, option
from geo_radar.options.fields import ID, STATUS

TALLEST_TIP_M = 1000.0

HEIGHT_FIELDS = (
    LayerField(
        "tip_m",
        "Height of the blade tip above ground. Without it, hub_m plus half of rotor_m.",
        ("t_ttlh", "tip_height_m", "tip_height", "tip", "total_height_m", "total_height", "height_m"),
    ),
    LayerField("hub_m", "Height of the hub above ground.", ("t_hh", "hub_height_m", "hub_height", "hub")),
    LayerField("rotor_m", "Rotor diameter.", ("t_rd", "rotor_diameter_m", "rotor_diameter", "rotor")),
)
TURBINE_FIELDS = (
    LayerField("id", ID.help, ("turbine_id", "turbine", *ID.aliases), numeric=False),
    *HEIGHT_FIELDS,
    LayerField(
        "farm",
        "The farm that the turbine belongs to.",
        ("p_name", "farm_id", "farm_name", "wind_farm", "project", "project_name"),
        numeric=False,
    ),
    STATUS,
)


class TurbineOptions(Options):
    """Single turbines. Read them with ``study.turbines.read_turbines``."""

    turbines: Any = layer(
        None,
        "Turbines",
        "Single wind turbines. The US Wind Turbine Database's CSV works as it is.",
        ("point",),
        TURBINE_FIELDS,
    )
    tip_m: float | None = option(
        None,
        "Tip height of turbines without one",
        "Above ground, for turbines whose height is blank or absurd. If not set, they are not assessed.",
        unit="m",
        gt=0,
        le=TALLEST_TIP_M,
    )
