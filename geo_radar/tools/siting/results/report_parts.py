"""The tables and maps that the reports of siting and simulation are made of."""

from collections.abc import Mapping, Sequence
from typing import Any

from geo_radar.gis.dem.terrain import Terrain
from geo_radar.report.maps import Map
from geo_radar.report.page import Block, Facts, Table, Text
from geo_radar.study.map_layers import FARM_COLOUR
from geo_radar.tools.siting.results.headlines import Summary
from geo_radar.tools.siting.results.site_layers import (
    EXISTING_COLOUR,
    MOST_REJECTED_SHOWN,
    NEW_COLOUR,
    OUTLINE_COLOUR,
    TURBINE_COLOUR,
)

FIRST_MAP_IN = 4.6  # leaves room on the first page for the table of sites
MOST_FIRST_ROWS, MOST_FARM_LABELS = 12, 12
NO_PICTURES = Text("Pictures are left out, because the run was cancelled. The layers are complete.")
# Each column's title, and its decimals if it is a figure. One whose title ends in (%) is a share.
_COLUMNS: dict[str, tuple[str, int | None]] = {
    "id": ("Id", None),
    "kind": ("Kind", None),
    "lon": ("Longitude", 5),
    "lat": ("Latitude", 5),
    "ground_m": ("Ground (m msl)", 0),
    "mast_m": ("Mast (m)", 0),
    "range_km": ("Range (km)", 0),
    "weight_share": ("Weight", 4),
    "altitude_class": ("Altitude class", None),
    "altitude_m": ("Altitude (m)", 0),
    "cells": ("Cells", None),
    "baseline_quality": ("Quality before", 4),
    "quality": ("Quality", 4),
    "quality_3d": ("True 3D quality", 4),
    "baseline_covered_share": ("Covered before (%)", 1),
    "covered_share": ("Covered (%)", 1),
    "gap_km2": ("Not seen (km²)", 0),
    "largest_gap_km2": ("Largest gap (km²)", 0),
    "largest_gap_lon": ("Its longitude", 3),
    "largest_gap_lat": ("Its latitude", 3),
    "min_quality": ("Minimum", 4),
    "farm_loss": ("Lost to farms", 6),
    "failure_loss": ("Lost if it fails", 5),
    "worst_area": ("Area hit hardest", None),
    "worst_area_loss": ("Lost there", 4),
    "substitute": ("Best substitute", None),
    "margin": ("Lost by that swap", 6),
    "quality_cost": ("Cost in quality", 6),
    "quality_gain": ("Gain if added", 5),
    "blocked_by": ("Shut out by", None),
    "chosen_share": ("Share of weightings", 2),
    "status": ("Status", None),
    "bound": ("Bound", 4),
    "gap": ("Gap (%)", 4),
    "n_radars": ("New radars", None),
    "n_farms": ("New farms", None),
    "capacity_mw": ("New capacity (MW)", 0),
    "radar_cost": ("Radar cost", None),
    "step": ("Step", None),
    "reason": ("Why", None),
    "fulfilment": ("Fulfilment", 3),
    "baseline_fulfilment": ("Fulfilment before", 3),
    "pd_value": ("Detection", 3),
    "revisit_value": ("Revisit", 3),
    "accuracy_value": ("Accuracy", 3),
    "seen_share": ("Covered (%)", 1),
}


def table(
    rows: Sequence[Summary], caption: str, *, most: int = 1000, without: Sequence[str] = ()
) -> list[Block]:
    """Return a table of the columns that hold something, or nothing if there are no rows."""
    if not rows:
        return []
    known = [key for key in rows[0] if key in _COLUMNS and key not in without]
    keys = [key for key in known if any(row[key] is not None and row[key] == row[key] for row in rows)]
    if len(rows) > most:
        caption += f" The first {most} of {len(rows):,}; summary.json has them all."
    digits = {title: decimals for title, decimals in _COLUMNS.values() if decimals is not None}
    cells = [[_cell(row[key], _COLUMNS[key][0]) for key in keys] for row in rows[:most]]
    return [Table([_COLUMNS[key][0] for key in keys], cells, caption, digits)]


def _cell(value: Any, title: str) -> Any:
    return 100 * value if title.endswith("(%)") and value is not None else value


def has_baseline(summary: Summary) -> bool:
    """Whether there is a before to compare with."""
    return bool(summary["baseline_covered_share"] and summary.get("new_sites", True))


def key_facts(summary: Summary, more: Mapping[str, str]) -> Facts:
    def change(key: str, form: str) -> str:
        before = f"{summary[f'baseline_{key}']:{form}} → " if has_baseline(summary) else ""
        return f"{before}{summary[key]:{form}}"

    facts = {"Quality (2D)" if summary.get("formulation") == "2d" else "Quality": change("quality", ".4f")}
    facts["Covered"] = change("covered_share", ".1%")
    for kind, title in (("radar", "Radars"), ("farm", "Wind farms")):
        count, new = len(summary[f"{kind}s"]), sum(site["kind"] == kind for site in summary["new_sites"])
        facts[title] = f"{count - new} + {new} new" if 0 < new < count else str(count)
    if summary["farms"] and summary["farm_loss"] is not None:
        facts["Lost to farms"] = f"{summary['farm_loss']:.3g}"
    return Facts(facts | dict(more))


def new_site_tables(summary: Summary) -> tuple[list[Block], list[Block]]:
    """Return the table of the new sites for the first page, and for later if that cannot hold them all."""
    rows, caption = summary["new_sites"], "The new sites, in WGS 84."
    without = ["kind"] if all(row["kind"] == "radar" for row in rows) else []
    if len(rows) <= MOST_FIRST_ROWS:
        return table(rows, caption, without=without), []
    radars = [row for row in rows if row["kind"] == "radar"][:MOST_FIRST_ROWS]
    first = f"{len(radars)} of the {len(rows)} new sites, in WGS 84. All are listed further on."
    return table(radars, first, without=["kind"]), table(rows, caption, without=without)


class PlanMaps:
    """Maps of one result's layers, framed by its areas or requirements and its new radars."""

    def __init__(self, data: Mapping[str, Any], polygons: str, terrain: Terrain) -> None:
        self.data, self.polygons, self.terrain = data, polygons, terrain

    def sheet(self) -> Map:
        radars = self.data["radars"]
        framed = [frame for frame in (self.data[self.polygons], radars[~_exist(radars)]) if len(frame)]
        return Map(framed).relief(self.terrain)

    def with_sites(self, sheet: Map, *, new: bool = True, solution: str | None = None) -> Map:
        """Draw the sites on top: with the ``new`` ones or without; of a sweep, those of one ``solution``."""
        data = self.data
        radars, farms = (
            frame if solution is None else frame[frame["solution"] == solution]
            for frame in (data["radars"], data["farms"])
        )
        sheet.polygons(
            data[self.polygons], self.polygons.capitalize(), OUTLINE_COLOUR, opacity=0.0, label="id"
        )
        for role, marker in (("radars", "^"), ("farms", "o")):
            if new and 0 < len(rejected := data.get(f"rejected_{role}", ())) <= MOST_REJECTED_SHOWN:
                sheet.points(
                    rejected, f"{role[:-1].capitalize()} sites not chosen", "#777777", marker=marker, size=3
                )
        if "existing_turbines" in data:
            sheet.points(data["existing_turbines"], "Existing turbines", TURBINE_COLOUR, size=1.6)
            farms = farms[~farms["id"].isin(data["existing_turbines"]["farm"])]
        farms = farms if new else farms[_exist(farms)]
        sheet.points(farms, "Wind farms", FARM_COLOUR, size=6, label="id" * (len(farms) <= MOST_FARM_LABELS))
        exist = _exist(radars)
        sheet.points(radars[exist], "Existing radars", EXISTING_COLOUR, marker="s", size=6, label="id")
        title = "New radars" if any(exist) else "Radars"
        return sheet.points(radars[~exist & new], title, NEW_COLOUR, marker="^", size=9, label="id")


def _exist(frame: Any) -> Any:
    return frame.get("status", frame["id"].map(lambda _: "")) == "existing"
