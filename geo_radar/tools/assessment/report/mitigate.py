"""The report of mitigate: before and after, each change, and the trade-off."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
from geopandas import GeoDataFrame

from geo_radar.errors import counted, listing
from geo_radar.gis.results.result import MapLayer
from geo_radar.gis.results.spreadsheet import plain_rows
from geo_radar.report.charts import front_chart
from geo_radar.report.maps import Map
from geo_radar.report.page import Block, EndOfFirstPage, Facts, Heading, InputsAsRead, Picture, Table, Text
from geo_radar.study.map_layers import RADAR_COLOUR
from geo_radar.tools.assessment.mitigation.layers import (
    ACTION_LOOKS,
    EXISTING_COLOUR,
    FULL,
    FULL_COLOUR,
    INK,
    LOWERED_COLOUR,
)
from geo_radar.tools.assessment.mitigation.planning import Planned
from geo_radar.tools.assessment.mitigation.proposal import BLADE_CLEARANCE_M
from geo_radar.tools.assessment.mitigation.site import HEADROOM_M, Site
from geo_radar.tools.assessment.mitigation.solutions import KEEP
from geo_radar.tools.assessment.mitigation.summary import NOT_MODELLED, proof_in_words
from geo_radar.tools.assessment.report.shared import (
    MOST_ROWS,
    radar_table,
    sightline_limits,
    sightline_method,
)
from geo_radar.tools.assessment.styles import RESULT_LOOKS

Layers = dict[str, GeoDataFrame]
_MARKERS = {"circle": "o", "square": "s", "diamond": "D", "pentagon": "p", "cross2": "X"}
_COLOURS = {name: colour for name, (colour, _) in (RESULT_LOOKS | ACTION_LOOKS).items()}
_FIRST_PAGE_ROWS = 12
# Each field's title, and its decimals if it is a figure.
_CHANGES = {
    "id": ("Id", None),
    "action": ("Action", None),
    "moved_m": ("Move (m)", 0),
    "bearing_deg": ("Bearing (°)", 0),
    "lowered_m": ("Lower by (m)", 1),
    "tip_m": ("New tip (m)", 1),
    "new_model": ("Model", None),
    "reason": ("Why", None),
}
_POSITIONS = {
    "id": ("Id", None),
    "action": ("Action", None),
    "lat": ("Latitude (°)", 7),
    "lon": ("Longitude (°)", 7),
    "x": ("Easting", 2),
    "y": ("Northing", 2),
    "hub_m": ("Hub (m)", 1),
    "rotor_m": ("Rotor (m)", 1),
    "tip_m": ("Tip (m)", 1),
    "safe_tip_m": ("Safe tip (m)", 1),
    "verdict": ("Verdict", None),
}
_ALONE = {
    "id": ("Id", None),
    "tip_m": ("Tip (m)", 1),
    "verdict": ("Verdict", None),
    "radar": ("Radar", None),
    "safe_tip_m": ("Safe tip (m)", 1),
    "nearest_m": ("Nearest hidden place (m)", 0),
    "nearest_bearing_deg": ("Bearing (°)", 0),
}
_SOLUTIONS = {
    "n_seen": ("Still seen", None),
    "n_moved": ("Moved", None),
    "moved_m": ("Moves (m)", 0),
    "n_lowered": ("Lowered", None),
    "lowered_m": ("Height lost (m)", 1),
    "tilts": ("Tilts entered", None),
    "bearing_deg": ("Bearings (°)", 1),
}


def mitigation_report(
    site: Site,
    planned: Planned,
    summary: dict[str, Any],
    plan: pd.DataFrame,
    drawn: Sequence[MapLayer],
    table_format: str,
) -> list[Block]:
    layers: Layers = {layer.name: layer.data for layer in drawn}
    shadow, file, crs = site.shadow, f"turbines.{table_format}", site.plane.user_crs
    changes, built = plan[plan["action"] != KEEP], plan[plan["verdict"].notna()]
    changes = changes.assign(
        tip_m=changes["tip_m"].where(changes["lowered_m"] > 0),
        **{name: changes[name].where(changes[name] > 0) for name in ("moved_m", "lowered_m")},
    )
    listed = [_table(changes, _CHANGES, "What to change. Bearings are true.", file)] * bool(len(changes))
    brief = len(changes) <= _FIRST_PAGE_ROWS
    blocks: list[Block] = [
        _facts(summary),
        _after(site, layers, summary, 6.8 - 0.17 * len(changes) * brief),
        *(listed if brief else []),
        Text(
            f"{NOT_MODELLED} Hidden land is often low and sheltered, so have the yield of any new layout assessed."
        ),
        EndOfFirstPage(),
    ]
    if not brief:
        blocks += [Heading("Changes"), *listed]
    if "proposal" in layers:
        caption = (
            "Each turbine as if it were the only one: the tallest tip that is hidden where it stands, and the nearest "
            "permitted place that hides its full tip."
        )
        blocks += [
            Heading("The proposal"),
            _before(site, layers),
            _table(layers["proposal"], _ALONE, caption, "the layer proposal"),
        ]
    if len(built):
        caption = (
            "Latitude and longitude are WGS 84" + f"; easting and northing are {crs.name}" * crs.is_projected
        )
        positions = built if crs.is_projected else built.drop(columns=["x", "y"])
        blocks += [
            Heading("The plan"),
            _table(positions, _POSITIONS, f"{caption}. Heights are above ground.", file),
        ]
    titles = [shadow.rules(radar).title for radar in range(len(shadow.radars))]
    return [
        *blocks,
        *_trade_off(summary),
        Heading("Radars"),
        radar_table(shadow.radars, shadow.beams, titles),
        InputsAsRead(),
        Heading("Method and limits"),
        *_method(site, planned, summary),
        *sightline_method(shadow.surface, shadow.radars, shadow.beams[0].margins),
        *sightline_limits(shadow.surface),
    ]


def _table(frame: pd.DataFrame, looks: dict[str, Any], caption: str, rest: str) -> Table:
    looks = {name: look for name, look in looks.items() if name in frame and frame[name].notna().any()}
    if len(frame) > MOST_ROWS:
        caption += f" These are the first {MOST_ROWS} of {len(frame):,} rows. All are in {rest}."
    rows = list(plain_rows(pd.DataFrame(frame[list(looks)].iloc[:MOST_ROWS])))
    digits = {title: decimals for title, decimals in looks.values() if decimals is not None}
    return Table([title for title, _ in looks.values()], rows, caption, digits, _COLOURS)


def _facts(summary: dict[str, Any]) -> Facts:
    before, after = summary["solutions"][0], summary["solutions"][summary["chosen"] - 1]

    def change(key: str) -> str:
        return f"{after[key]:,g}" if before is after else f"{before[key]:,g} → {after[key]:,g}"

    facts = {own["label"]: change(own["key"]) for own in summary["objectives"][: 4 if after["n_seen"] else 2]}
    return Facts(
        facts
        | {
            "Moves in all (m)": f"{after['moved_m']:,.0f}",
            "Height lost in all (m)": f"{after['lowered_m']:,.1f}",
        }
    )


def _ground(site: Site, layers: Layers) -> Map:
    framed = [layers[name] for name in ("turbines", "layouts", "permitted_land") if len(layers[name])]
    near = framed[:2] if site.land.lease is None else framed
    picture = Map(near or [layers["radars"]], margin=0.14 if site.land.lease is None else 0.04).relief(
        site.land.terrain
    )
    for at, area in enumerate(layers["hidden_land"].itertuples()):
        colour = FULL_COLOUR if area.hides == FULL else LOWERED_COLOUR
        picture.polygons(layers["hidden_land"].iloc[[at]], f"Hides {area.tip_m:.4g} m", colour, opacity=0.35)
    picture.polygons(layers["permitted_land"], "Permitted land", INK, opacity=0.0)
    if "existing_turbines" in layers:
        picture.points(layers["existing_turbines"], "Existing", EXISTING_COLOUR, size=5)
    return picture.points(layers["radars"], "", RADAR_COLOUR, marker="^", size=10, label="id")


def _mark(picture: Map, frame: GeoDataFrame, field: str, looks: dict[str, tuple[str, str]]) -> None:
    for value, (colour, shape) in looks.items():
        size = 7 if len(frame) <= 60 else 3.5
        picture.points(
            frame[frame[field] == value], value.capitalize(), colour, marker=_MARKERS[shape], size=size
        )
    picture.points(frame, "", "none", size=0, label="id")


def _before(site: Site, layers: Layers) -> Picture:
    picture = _ground(site, layers)
    _mark(picture, layers["proposal"], "verdict", RESULT_LOOKS)
    return picture.picture("Before: the proposal, by verdict.", most_height_in=4.6)


def _after(site: Site, layers: Layers, summary: dict[str, Any], most_height_in: float) -> Picture:
    picture, chosen = _ground(site, layers), summary["chosen"]
    if "moves" in layers:
        moves = layers["moves"][layers["moves"]["solution"] == chosen]
        picture.lines(moves, "", INK, width=0.8)
        picture.points(
            layers["proposal"][layers["proposal"]["id"].isin(moves["id"])], "As proposed", INK, size=3.5
        )
    if chosen == summary["plan"]:
        _mark(picture, layers["turbines"], "action", ACTION_LOOKS)
        return picture.picture(
            "After: the plan, in which every kept turbine is hidden.", most_height_in=most_height_in
        )
    _mark(picture, layers["layouts"][layers["layouts"]["solution"] == chosen], "verdict", RESULT_LOOKS)
    return picture.picture(
        f"After: solution {chosen}, lined up and still in sight.", most_height_in=most_height_in
    )


def _trade_off(summary: dict[str, Any]) -> list[Block]:
    solutions, (kept, seen, *_) = pd.DataFrame(summary["solutions"]), summary["objectives"]
    if len(solutions) < 2:
        return []
    other = kept if solutions["kept"].nunique() > 1 else summary["objectives"][-1]
    figures = (solutions[own["key"]].tolist() for own in (seen, other))
    caption = "From the proposal to all hidden. The suggested solution is ringed."
    looks = {
        "id": ("Solution", None),
        "name": ("What it is", None),
        "kept": (kept["label"], None),
        **_SOLUTIONS,
    }
    return [
        Heading("Trade-off"),
        front_chart(
            next(figures),
            next(figures),
            (seen["label"], other["label"]),
            caption,
            chosen=summary["chosen"] - 1,
        ),
        _table(
            solutions,
            looks,
            "Seen is any verdict but hidden. Tilts add up over turbines and radars. Bearings are those at which a "
            "radar's beam touches a rotor that it sees, added up over the radars. The steps between are heuristic.",
            "summary.json",
        ),
    ]


def _method(site: Site, planned: Planned, summary: dict[str, Any]) -> list[Block]:
    lattice, greedy, unit = summary["lattice"], summary["greedy"], summary["unit"]
    spacings = listing(dict.fromkeys(f"{spacing_m:,.0f}" for spacing_m in planned.problem.spacing_m))
    texts = [
        "The plan keeps the most capacity, then loses the least height, then moves the least. It is chosen from "
        f"{counted(lattice['positions'], 'hidden position')}: a triangular lattice with a step of "
        f"{lattice['step_m']:g} m, finer in small pockets; the edge of the permitted land; the proposed positions, "
        "and the nearest hidden place to each. Moves are then shortened off the lattice.",
        f"{proof_in_words(summary)} The plan keeps {summary['kept']:,g} {unit}; the bound on the lattice is "
        f"{summary['bound']:,g}. Placing one turbine after another would keep {greedy['capacity']:,g}, lose "
        f"{greedy['lowered_m']:,.1f} m of height and move {greedy['moved_m']:,.0f} m.",
        f"Each final position is confirmed by its own ray to each radar. A new one keeps {HEADROOM_M:g} m below its "
        f"safe tip. The least spacing is {spacings} m, also from existing turbines, which stay as they are and are "
        "not assessed here. A lowered turbine takes a listed model, or keeps its rotor while the blades clear the "
        f"ground by {BLADE_CLEARANCE_M:g} m.",
        f"{NOT_MODELLED} Nor are access, foundations, noise or any constraint that the exclusions do not hold.",
    ]
    if site.worth is not None:
        texts.append(
            "Each turbine counts in proportion to the raster of wind at its position, but never more than as proposed."
        )
    return [Text(text) for text in texts]
