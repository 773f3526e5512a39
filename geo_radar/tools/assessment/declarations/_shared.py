"""Options that the tools of the wind-farm assessment share."""

from typing import Literal

from geo_radar.options.declare import Output, option
from geo_radar.options.groups import BeamOptions
from geo_radar.options.margins import DiffractionOptions, MarginOptions

SHIPPED_RULES = (
    *("eurocontrol-psr", "eurocontrol-ssr", "opera", "icao-eur-015", "dwd"),
    *("france-c-band", "france-s-band", "france-x-band"),
)
RADAR_OUTPUT = Output("radars", "layer", "The radars, with the heights and ranges that were used.")


class SightlineOptions(MarginOptions, DiffractionOptions, BeamOptions):
    profiles: list[str] | None = option(
        None,
        "Profiles to plot",
        "Ids of the turbines or points whose profiles the report shows, each with every radar, or as "
        "RADAR/ID with one. If not set, the closest calls.",
        min_length=1,
        max_length=100,
    )
    table_format: Literal["csv", "xlsx"] = option(
        "csv", "Table format", "The format of the tables that are written beside the report."
    )


def table_output(name: str, help: str) -> Output:
    return Output(f"{name}.csv", "file", f"{help} With table_format xlsx, it is {name}.xlsx.")
