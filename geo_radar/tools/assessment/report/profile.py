"""The report of the profile tool."""

from collections.abc import Sequence

import pandas as pd

from geo_radar.models.terrain.surface import Surface
from geo_radar.report.page import Block, Heading, InputsAsRead, Text
from geo_radar.study.radars import Radars
from geo_radar.tools.assessment.report.profile_plots import horizon_picture
from geo_radar.tools.assessment.report.shared import (
    SIGHTLINE_COLUMNS,
    profile_blocks,
    radar_table,
    sightline_limits,
    sightline_method,
    table,
)
from geo_radar.tools.assessment.sightlines import Beam

_MOST_HORIZONS = 24
_SECTOR_DEG = 30
_POINT_COLUMNS = ("id", "lat", "lon", "ground_m", "hub_m", "tip_m")
_HORIZON_COLUMNS = ("sector", "bearing_deg", "elevation_deg", "distance_km", "height_m", "missing_from_km")


def profile_report(
    surface: Surface,
    radars: Radars,
    beams: Sequence[Beam],
    horizons: pd.DataFrame,
    sightlines: pd.DataFrame | None,
    plotted: pd.DataFrame,
    table_format: str,
) -> list[Block]:
    blocks: list[Block] = []
    if sightlines is not None:
        columns = (*SIGHTLINE_COLUMNS, *([] if sightlines["in_range"].all() else ["in_range"]))
        blocks += profile_blocks(surface, beams, plotted, len(sightlines))
        blocks += [Heading("Sightlines"), table(sightlines, columns, rest=f"sightlines.{table_format}")]
        points = sightlines.drop_duplicates("turbine").rename(columns={"turbine": "id"})
        caption = "The points, on WGS 84. Their heights are above ground."
        blocks.append(table(points, _POINT_COLUMNS, caption, f"sightlines.{table_format}"))
    blocks += [Heading("Horizons"), radar_table(radars, beams)]
    if len(radars) > _MOST_HORIZONS:
        blocks.append(
            Text(f"The first {_MOST_HORIZONS} radars are shown. All are in horizon.{table_format}.")
        )
    for radar in radars.ids[:_MOST_HORIZONS]:
        horizon = horizons[horizons["radar"] == radar]
        targets = pd.DataFrame(columns=["verdict", "elevation_deg"])
        if sightlines is not None:
            targets = sightlines[(sightlines["radar"] == radar) & sightlines["in_range"]]
        caption = (
            f"The highest horizon of {radar} in each sector. Every bearing is in horizon.{table_format}."
        )
        blocks += [
            horizon_picture(radar, horizon, targets),
            table(_highest(horizon), _HORIZON_COLUMNS, caption),
        ]
    method = sightline_method(surface, radars, beams[0].margins)
    return [
        *blocks,
        InputsAsRead(),
        Heading("Method"),
        *method,
        Heading("Limits"),
        *sightline_limits(surface),
    ]


def _highest(horizon: pd.DataFrame) -> pd.DataFrame:
    start_deg = horizon["bearing_deg"] // _SECTOR_DEG * _SECTOR_DEG
    sectors = horizon.assign(
        sector=[f"{start:g}–{start + _SECTOR_DEG:g}°" for start in start_deg],
        missing_from_km=horizon["missing_from_km"].groupby(start_deg).transform("min"),
    )
    return sectors.sort_values("elevation_deg", ascending=False).drop_duplicates("sector").sort_index()
