"""The report of a wind-farm assessment, to attach to an application."""

import pandas as pd

from geo_radar.gis.crs import WGS84
from geo_radar.models.wind.safeguarding import NO_ZONE, NOT_ASSESSED
from geo_radar.report.maps import Map
from geo_radar.report.page import Block, Facts, Heading, Picture, Table, Text
from geo_radar.study.map_layers import FARM_COLOUR, RADAR_COLOUR, SHADOW_COLOUR
from geo_radar.tools.assessment.assess import Assessment
from geo_radar.tools.assessment.report.shared import (
    SIGHTLINE_COLUMNS,
    profile_blocks,
    radar_table,
    sightline_limits,
    sightline_method,
    table,
)
from geo_radar.tools.assessment.sightlines import HIDDEN
from geo_radar.tools.assessment.styles import RESULT_LOOKS
from geo_radar.tools.assessment.tables import by_concern

_MOST_CLEAR_ROWS = 20
_MARKERS = {"circle": "o", "square": "s", "diamond": "D"}
_FARM_COLUMNS = (
    *("radar", "farm", "zone", "turbines", "tips_visible", "hubs_visible", "rotors_visible", "not_assessed"),
    *("nearest_km", "clearance_m", "ceiling_m"),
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
    counts = study.verdicts["result"].value_counts()
    facts = {f"{study.noun.capitalize()}s": len(study.verdicts)}
    facts |= {result.capitalize(): int(counts.get(result, 0)) for result in reversed(RESULT_LOOKS)}
    radars, rules = study.radars, study.screening
    return [
        Facts(facts),
        Text("This is a screening, not a ruling. The radar's operator and the authority decide."),
        _map(study),
        Heading("Screening zones"),
        *_zones(study),
        Heading("Farms"),
        *_farms(study, f"farm_summary.{table_format}"),
        Heading("Cumulative loss"),
        *_loss(study),
        *_unassessed(study, f"turbines.{table_format}"),
        *profile_blocks(study.surface, study.beams, plotted, len(study.pairs)),
        Heading("Radars and sightlines"),
        radar_table(radars, study.beams, [rules.rules[source].title for source in rules.sources]),
        table(
            study.sightlines.iloc[by_concern(study.pairs.reset_index(drop=True)).index],
            SIGHTLINE_COLUMNS,
            "Each radar and turbine in range, the gravest first."
            if len(study.pairs)
            else "Nothing is in range.",
            f"sightlines.{table_format}",
        ),
        Heading("Method"),
        *sightline_method(study.surface, radars),
        *_method(study),
        Heading("Limits"),
        *sightline_limits(study.surface),
        Text(
            "The loss model's constants are expert judgement in its source, which did not validate them against "
            "measurements. Use the losses to compare layouts, not to predict a radar's detections."
        ),
    ]


def _map(study: Assessment) -> Picture:
    radars = study.radars.output()
    involved = radars[radars["id"].isin(study.farm_summary["radar"])] if len(study.farm_summary) else radars
    sites = [frame for frame in (study.turbines, study.farms) if frame is not None]
    near = [frame[frame["radars_in_range"] > 0] if len(study.farm_summary) else frame for frame in sites]
    framed = [frame for frame in (involved, *near) if len(frame)]
    picture = Map(framed, margin=0.12).relief(study.surface.terrain)
    picture.polygons(study.regions, "Adverse regions", SHADOW_COLOUR, opacity=0.06)
    edges = study.zones[study.zones["radar"].isin(involved["id"])]
    edges = edges.set_geometry(edges.boundary)
    at_range = edges["within_km"] == edges["radar"].map(radars.set_index("id")["range_km"])
    picture.lines(edges[at_range], "Range", "#7d8590", width=0.4)
    picture.lines(edges[~at_range], "Edges of zones", RADAR_COLOUR, width=0.7)
    if study.farms is not None:
        picture.polygons(study.farms[study.farms.geom_type != "Point"], "", FARM_COLOUR, opacity=0.3)
    for frame in sites:
        for result, (colour, shape) in RESULT_LOOKS.items():
            name = f"{'Turbine' if frame is study.turbines else 'Farm'}: {result}"
            size = 6 if len(frame) <= 60 or result == NOT_ASSESSED else 2.5
            picture.points(frame[frame["result"] == result], name, colour, marker=_MARKERS[shape], size=size)
    # A farm's name goes beside its easternmost turbine, where it covers none of the others.
    for frame in sites:
        name = "farm" if frame is study.turbines else "id"
        eastwards = frame.iloc[frame.to_crs(WGS84).bounds["maxx"].argsort()]
        picture.points(eastwards.drop_duplicates(name, keep="last"), "", "none", size=0, label=name)
    picture.points(radars, "Radars", RADAR_COLOUR, marker="^", size=10, label="id")
    return picture.picture("What the radars see, and where the farms can degrade them. North is up.")


def _zones(study: Assessment) -> list[Block]:
    blocks: list[Block] = []
    for source, rules in study.screening.rules.items():
        governed = [radar for radar, own in enumerate(study.screening.sources) if own == source]
        pairs = by_concern(study.pairs[study.pairs["radar_row"].isin(governed)])
        counts = pairs.drop_duplicates(["turbine", "group"])["zone"].value_counts()
        rows = []
        for zone in rules.zones:
            conditions = [f"within {zone.within_km:g} km" if zone.within_km else "in range"]
            conditions += ["in sight"] * zone.needs_sight + [f"in {zone.min_tilts} or more tilts"] * (
                zone.min_tilts > 0
            )
            rows.append((zone.name, ", ".join(conditions), zone.advice))
        rows += [(NOT_ASSESSED, "height or terrain is missing", ""), (NO_ZONE, "the others in range", "")]
        columns = ["Zone", "Holds those", "Advice", f"{study.noun.capitalize()}s"]
        caption = f"{rules.title}. Each counts once, in its strictest zone."
        blocks.append(Table(columns, [(*row, int(counts.get(row[0], 0))) for row in rows], caption))
        blocks += [Text(f"Source: {text}") for text in rules.sources]
        blocks += [Text(" ".join(rules.caveats))] * bool(rules.caveats)
    return blocks


def _farms(study: Assessment, file: str) -> list[Block]:
    summary = study.farm_summary
    if not len(summary):
        return [Text("No farm is in the range of a radar.")]
    caption = (
        "What each radar sees of each farm. Clearance is the greatest; no tip below the ceiling is seen."
    )
    columns = _FARM_COLUMNS if study.farms is None else (*_FARM_COLUMNS[:3], "result", *_FARM_COLUMNS[3:])
    clear = (summary["result"] == HIDDEN) & (summary["zone"] == NO_ZONE)
    spared = clear & (clear.cumsum() > _MOST_CLEAR_ROWS)
    if spared.any():
        caption += f" {spared.sum():,} more pairs, wholly hidden and in no zone, are in {file}."
    blocks: list[Block] = [table(summary[~spared], columns, caption, file)]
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
    rows = verdicts[(verdicts["result"] == NOT_ASSESSED) | verdicts["id"].isin(open_pairs)]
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
