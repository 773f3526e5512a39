"""What a case officer needs of an assessment, on one sheet."""

import math

import pandas as pd

from geo_radar.errors import counted, listing
from geo_radar.gis.crs import WGS84, transform
from geo_radar.models.wind.verdicts import HIDDEN, MARGINAL, VISIBLE
from geo_radar.report.page import Block, Heading, Table, Text
from geo_radar.tools.assessment.assess import Assessment
from geo_radar.tools.assessment.report.maps import close_up
from geo_radar.tools.assessment.report.profile_plots import zone_words
from geo_radar.tools.assessment.report.shared import table
from geo_radar.tools.assessment.tables import by_verdict

_MOST_LINES, _EXCERPT_LINES = (
    22,
    15,
)  # of a table that leaves room for the map, and of the start of a longer one
_LINE_LETTERS = 50  # left for the id, farm and zone
_GRID_LETTERS = 20  # taken by easting and northing
_KEY = (
    "Visible: the tip is in line of sight. Marginal: out of sight, but not by enough to rule out echoes. Hidden: "
    "out of sight with margins for diffraction, refraction and the DEM's errors."
)
_COLUMNS = (
    "id",
    "farm",
    "lat",
    "lon",
    "x",
    "y",
    "ground_m",
    "hub_m",
    "tip_m",
    "verdict",
    "zone",
    "safe_tip_m",
)


def first_page(study: Assessment) -> list[Block]:
    rows, caption = _rows(study), ""
    count, lines = _fitting(ordered := by_verdict(rows))
    if count < len(rows):
        caption = f"The {count} gravest of {len(rows):,}. The list goes on after the profiles. "
        rows = ordered.iloc[:count]
    return [
        Text(_findings(study)),
        close_up(study, _KEY, min(max(6.5 - 0.16 * lines, 2.9), 5.4)),
        _table(study, rows, caption),
        Text("This is a screening, not a ruling. The radar's operator and the authority decide."),
    ]


def whole_list(study: Assessment, file: str) -> list[Block]:
    """The rows that the first page has no room for."""
    ordered = by_verdict(_rows(study))
    if not len(rest := ordered.iloc[_fitting(ordered)[0] :]):
        return []
    return [Heading(f"The other {study.noun}s"), _table(study, rest, "The gravest first. ", file)]


def _fitting(rows: pd.DataFrame) -> tuple[int, int]:
    """How many rows go on the first page, and about how many lines they take. Long names make all rows wrap."""
    texts = rows.iloc[:_MOST_LINES].filter(["id", "farm", "zone"])
    letters = sum(texts[name].str.len().max() for name in texts)
    each = math.ceil(letters / (_LINE_LETTERS - _GRID_LETTERS * ("x" in rows)))
    count = len(rows) if each * len(rows) <= _MOST_LINES else max(_EXCERPT_LINES // each, 1)
    return count, count * each


def _findings(study: Assessment) -> str:
    verdicts, noun = study.verdicts, study.noun
    sentences = [
        f"Assessed against {counted(len(study.radars), 'radar')} ({listing(study.radars.ids, 5)}). Each {noun} "
        "counts once, with its gravest verdict and strictest zone."
    ]
    forbidden = study.zones[study.zones["forbids_building"]].merge(study.pairs, on=["radar", "zone"])
    if len(forbidden):
        sentences.append(
            f"In a zone where nothing may be built: {listing(forbidden['turbine'].unique(), 5)}."
        )
    exposed = verdicts["verdict"].isin([VISIBLE, MARGINAL])
    if exposed.any() and study.turbines is not None:
        sentences.append(
            f"A {noun} no taller than its safe tip would be {HIDDEN}. Where that is 0, it would have to move."
        )
    return " ".join(sentences)


def _rows(study: Assessment) -> pd.DataFrame:
    found, crs = study.verdicts, study.verdicts.crs
    rows = study.targets.assign(id=found["id"], verdict=found["verdict"], safe_tip_m=found["safe_tip_m"])
    rows["zone"] = list(map(zone_words, found["zone"], found["zone_if_seen"]))
    if crs.is_projected:
        rows["x"], rows["y"] = transform(WGS84, crs, rows["lon"], rows["lat"])
    if "farm" in rows and rows["farm"].nunique() == 1:
        rows = rows.drop(columns="farm")
    return rows


def _table(study: Assessment, rows: pd.DataFrame, caption: str, file: str = "") -> Table:
    crs = study.verdicts.crs
    caption += (
        "Latitude and longitude are WGS 84" + f"; easting and northing are {crs.name}" * crs.is_projected
    )
    caption += ". Hub, tip and safe tip are above ground."
    if rows["safe_tip_m"].isna().any():
        caption += " There is no safe tip where no radar looks, or terrain is missing."
    return table(rows, _COLUMNS, caption, file)
