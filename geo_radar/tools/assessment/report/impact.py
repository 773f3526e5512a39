"""The report of a wind-farm assessment, to attach to an application."""

import pandas as pd

from geo_radar.errors import counted, listing
from geo_radar.models.wind.safeguarding import NO_ZONE, NOT_ASSESSED
from geo_radar.models.wind.verdicts import HIDDEN
from geo_radar.report.page import Block, EndOfFirstPage, Heading, InputsAsRead, Table, Text
from geo_radar.tools.assessment.assess import Assessment
from geo_radar.tools.assessment.report.first_page import first_page, whole_list
from geo_radar.tools.assessment.report.maps import overview
from geo_radar.tools.assessment.report.shared import (
    SIGHTLINE_COLUMNS,
    profile_blocks,
    radar_table,
    sightline_limits,
    sightline_method,
    table,
)
from geo_radar.tools.assessment.tables import by_concern, by_verdict

_MOST_CLEAR_ROWS, _MOST_SIGHTLINES = 20, 60
_FARM_COLUMNS = (
    *("radar", "farm", "verdict", "zone", "turbines", "tips_visible", "tips_marginal", "hubs_visible"),
    *("rotors_visible", "not_assessed", "nearest_km", "safe_tip_m"),
)
_EFFECT_COLUMNS = (
    "radar",
    "farm",
    "existing",
    "wall_width_km",
    "wall_height_m",
    "adverse_km2",
    "loss_percent",
)


def impact_report(study: Assessment, plotted: pd.DataFrame, table_format: str) -> list[Block]:
    radars, rules = study.radars, study.screening
    return [
        *first_page(study),
        EndOfFirstPage(),
        *profile_blocks(study.surface, study.beams, plotted, len(study.pairs)),
        *whole_list(study, "the layer farms" if study.turbines is None else f"turbines.{table_format}"),
        *_unassessed(study, f"turbines.{table_format}"),
        Heading("Radars and screening zones"),
        overview(study),
        radar_table(radars, study.beams, [rules.rules[source].title for source in rules.sources]),
        *_zones(study),
        Heading("Farms"),
        *_farms(study, f"farm_summary.{table_format}"),
        Heading("Cumulative loss"),
        *_loss(study),
        Heading("Sightlines"),
        table(
            study.sightlines.iloc[by_verdict(study.pairs.reset_index(drop=True)).index],
            SIGHTLINE_COLUMNS,
            f"A row for each radar and each {study.noun} in its range, the gravest first: "
            f"{counted(len(study.pairs), 'sightline')}, for {counted(len(study.verdicts), study.noun)}.",
            f"sightlines.{table_format}",
            _MOST_SIGHTLINES,
        ),
        InputsAsRead(),
        Heading("Method"),
        *sightline_method(study.surface, radars, study.beams[0].margins),
        *_method(study),
        Heading("Limits"),
        *sightline_limits(study.surface),
        Text(
            "The loss model's constants are expert judgement in its source, which did not validate them against "
            "measurements. Use the losses to compare layouts, not to predict a radar's detections."
        ),
    ]


def _zones(study: Assessment) -> list[Block]:
    blocks: list[Block] = []
    for source, rules in study.screening.rules.items():
        governed = [radar for radar, own in enumerate(study.screening.sources) if own == source]
        pairs = by_concern(study.pairs[study.pairs["radar_row"].isin(governed)])
        counts = pairs.drop_duplicates(["turbine", "group"])["zone"].value_counts()
        rows = []
        for zone in rules.zones:
            conditions = [f"within {zone.within_km:g} km" if zone.within_km else "in range"]
            conditions += [] if zone.cone_deg is None else [f"above a cone of {zone.cone_deg:g}°"]
            conditions += ["in sight"] * zone.needs_sight + [f"in {zone.min_tilts} or more tilts"] * (
                zone.min_tilts > 0
            )
            rows.append((zone.name, ", ".join(conditions), zone.advice))
        rows += [(NOT_ASSESSED, "height or terrain is missing", ""), (NO_ZONE, "the others in range", "")]
        columns = ["Zone", "Holds those", "Advice", f"{study.noun.capitalize()}s"]
        names = listing(study.radars.ids[radar] for radar in governed)
        caption = (
            f"{rules.title}, for {names}. Each {study.noun} in range counts once, in its strictest zone here."
        )
        blocks.append(Table(columns, [(*row, int(counts.get(row[0], 0))) for row in rows], caption))
        blocks += [Text(f"Source: {text}") for text in rules.sources]
        blocks += [Text(" ".join(rules.caveats))] * bool(rules.caveats)
    return blocks


def _farms(study: Assessment, file: str) -> list[Block]:
    summary = study.farm_summary
    if not len(summary):
        return [Text("No farm is in the range of a radar.")]
    caption = "What each radar sees of each farm. A turbine counts once for every radar that has it in range."
    clear = (summary["verdict"] == HIDDEN) & (summary["zone"] == NO_ZONE)
    spared = clear & (clear.cumsum() > _MOST_CLEAR_ROWS)
    if spared.any():
        caption += f" {spared.sum():,} more pairs, wholly hidden and in no zone, are in {file}."
    blocks: list[Block] = [table(summary[~spared], _FARM_COLUMNS, caption, file)]
    harmful = summary[(summary["loss_percent"] > 0) | summary["adverse_km2"].notna()]
    if len(harmful):
        caption = "What each farm takes of each radar's own performance, over all the altitudes."
        blocks.append(
            table(harmful.sort_values("loss_percent", ascending=False), _EFFECT_COLUMNS, caption, file)
        )
    return blocks


def _loss(study: Assessment) -> list[Block]:
    frame = pd.DataFrame(study.loss.by_altitude).drop(columns="performance_km2")
    caption = (
        f"The share of all the radars' combined performance that farms take, at altitudes {study.height_ref}. "
        "Cells behind missing terrain are left out."
    )
    blocks: list[Block] = [table(frame, list(frame.columns), caption)]
    if study.loss.added is None:
        blocks.append(Text("No farm is marked as existing, so all count as the proposal."))
    return blocks


def _unassessed(study: Assessment, file: str) -> list[Block]:
    open_pairs = study.pairs["turbine"][study.pairs["status"] == NOT_ASSESSED]
    notes = study.pairs.loc[open_pairs.index].groupby("turbine")["note"].first()
    verdicts = study.verdicts
    rows = verdicts[(verdicts["verdict"] == NOT_ASSESSED) | verdicts["id"].isin(open_pairs)]
    if not len(rows):
        return []
    rows = rows.assign(note=rows["id"].map(notes).fillna(rows["note"]))
    caption = (
        "Not assessed against one radar or more. They are not shown to be hidden, and turbines without a "
    )
    caption += "height are in no wall or loss."
    return [Heading("Not assessed"), table(rows, ["id", "farm", "radars_in_range", "note"], caption, file)]


def _method(study: Assessment) -> list[Block]:
    return [
        Text(
            "Each radar sees a farm as a clutter wall and a shadow wall. Rays through the first lose performance "
            "near the farm, and rays through the second behind it (Varho 2025, equations 1 to 3). Where turbines "
            "are given, the wall spans the rotors that the radar may see, from their mean ground to their highest "
            "tip. Performance falls linearly with distance and adds up over the radars (equations 5 to 7 and 14)."
        ),
        Text(
            "If a radar may see one of a farm's turbines, the adverse region is its coverage within 8° of any of "
            "them, from 20 km before the nearest outwards (Hagnäs 2025, section 3.3). Coverage is where, within "
            f"range, it sees the highest of the altitudes {study.height_ref} above. A farm given without turbines "
            "has the regions of its two walls instead, and is judged at its most exposed place."
        ),
    ]
