"""What a user must be told about a field's column: that one seems to be passed over, or that its meaning is assumed."""

import re
from collections.abc import Iterator
from difflib import SequenceMatcher

from geo_radar.errors import listing
from geo_radar.gis.layers.carried import RENAMED
from geo_radar.gis.layers.columns import ALIAS, MAPPED, WORDS, Columns, Match, stems
from geo_radar.gis.layers.headers import column_key, read_header
from geo_radar.gis.layers.meanings import meaning_of
from geo_radar.gis.layers.numbers import as_text
from geo_radar.gis.layers.status import is_status
from geo_radar.gis.layers.units import unit_of
from geo_radar.gis.layers.vocabulary import squeezed
from geo_radar.options.declare import LayerField

_POSITION = ("lon", "lat", "x", "y")
_IN_BRACKETS = re.compile(r"[(\[]([^()\[\]]+)[)\]]")
_SLIP_LIKENESS = 0.85
_NUMBER_AT_START = re.compile(r"[^\d]{0,4}\d")


def passed_over(columns: Columns, name: str, label: str) -> Iterator[str]:
    """Yield a warning for the unused columns that seem to hold a field that has none."""
    meaning = meaning_of(name)
    if name == "id" or (meaning.unless and all(map(columns.match, meaning.unless))):
        return
    for column in suspects(columns, name):
        start = f"The column '{column}' of {label} is not used, but seems to"
        if meaning.has_other_datum(read_header(column)):
            yield f"{start} hold a height from another level. Give the field {name}, above {meaning.above}."
        elif meaning.is_related(read_header(column)):
            yield f"{start} bear on the field {name}, which is missing. If so, work that out and add it."
        elif name == "status" and not any(map(is_status, columns.sample(column))):
            yield f"{start} say what is built or gone. If so, add the field status: existing, proposed or gone."
        else:
            yield f"{start} hold the field {name}. If so, {remedy(columns, name, column)}."


def remedy(columns: Columns, name: str, column: str = "COLUMN") -> str:
    ours = meaning_of(name).unit
    unit = (
        f", with :UNIT after it if it is not in {ours.symbol}"
        if ours and not columns.unit(column, ours)
        else ""
    )
    return f'write --field "{columns.fields.declared.name}.{name}={column}"{unit}'


def suspects(columns: Columns, name: str) -> list[str]:
    field = columns.fields.by_name.get(name)
    return [column for column in columns.spare() if field and _is_suspect(columns, field, column)]


def other_candidates(columns: Columns, name: str) -> str:
    """Return a sentence, for a warning about a default, on unused columns in unknown words whose numbers fit."""
    if columns.match(name) or suspects(columns, name):
        return ""
    meaning = meaning_of(name)
    fitting = [
        f"'{column}'"
        for column in columns.spare()
        if (header := read_header(column)).is_foreign
        and header.concepts <= {"filler", "number"}
        and not header.measures_other_than(meaning.unit)
        and columns.fits(column, name)
    ]
    return f" If the column {listing(fitting, 4)} holds it, {remedy(columns, name)}." if fitting else ""


def assumptions(columns: Columns, name: str, match: Match, label: str) -> Iterator[str]:
    """Yield a warning for whatever is assumed in reading a field from its column."""
    meaning, header = meaning_of(name), read_header(match.column)
    start = f"The column '{match.column}' of {label}"
    if meaning.has_other_datum(header):
        yield f"{start} is read as {name}, which is above {meaning.above}, though its name says otherwise. Check it."
    if header.bracketed and header.measures_other_than(meaning.unit) and name not in _POSITION:
        yield f"{start} is in {header.bracketed.symbol}, which is no unit of {name}. Check that it is the right one."
    if match.way == MAPPED:
        remark = _IN_BRACKETS.search(match.column)
        if (
            meaning.unit
            and not match.unit
            and remark
            and read_header(remark[1]).is_foreign
            and name not in _POSITION
        ):
            yield f"{start} is read in {meaning.unit.symbol}, as '{remark[1]}' is no known unit. Add :UNIT to --field."
        return
    register, assumed = columns.register, meaning.assumed
    noted = {squeezed(column): text for column, text in register.assumed.items()}.get(squeezed(match.column))
    if noted:
        yield f"{start} ({register.name}) {noted}."
    elif match.way >= ALIAS and meaning.is_assumed(header) and _applies(columns, assumed):
        says = assumed["says"].format(column=match.column)
        yield f"{start} is read as {name}, but {says}. To confirm it, {remedy(columns, name, match.column)}."
    if match.way == ALIAS and (alias := _cut_alias(columns.fields.by_name.get(name), match.column)):
        yield f"The field '{match.column}' of {label} is read as {alias}. Check its unit."
    alike = [
        other
        for other in match.others
        if match.way == WORDS
        and name not in ("id", "farm", "status", *_POSITION)
        and columns.unit(other, meaning.unit) == match.unit
        and meaning.name_in(read_header(other)) == meaning.name_in(header)
    ]
    if alike:
        other = alike[0]
        yield f"{start} is read as {name}, which '{other}' may hold too. For that, {remedy(columns, name, other)}."


def _applies(columns: Columns, assumed: dict[str, str]) -> bool:
    return "beside" not in assumed or (
        bool(columns.match(assumed["beside"])) and not columns.match(assumed["unless"])
    )


def _cut_alias(field: LayerField | None, column: str) -> str | None:
    """In a shapefile, antenna_elev_ft and antenna_elev_m are both antenna_el."""
    key = column_key(column)
    if field is None or field.name.startswith(key) or key in field.aliases:
        return None
    return next((alias for alias in field.aliases if alias.startswith(key) and unit_of(alias)), None)


def _is_suspect(columns: Columns, field: LayerField, column: str) -> bool:
    meaning, header = meaning_of(field.name), read_header(column)
    if RENAMED.search(column) or re.fullmatch(
        rf"{field.name}_?\d+", column_key(column)
    ):  # prize_2 has its own use
        return False
    if field.name == "status" and _holds_statuses(columns, column):
        return True
    if meaning.is_related(header) and not header.concepts & meaning.never:
        # A number, or a band's letter.
        return any(
            len(text) <= 2 or _NUMBER_AT_START.match(text) for text in map(as_text, columns.sample(column))
        )
    if header.concepts & meaning.never or header.measures_other_than(meaning.unit):
        return False
    stem = header.stem(meaning.unit)
    own = stems(field) if field.numeric else set()
    resembles = (
        any(hint <= header.concepts for hint in meaning.hints)
        or (
            field.name == "frequency_mhz"
            and (unit := header.unit(meaning.unit)) is not None
            and unit.size >= 1e6
        )
        or any(len(name) > 4 and not meaning.names and stem.startswith(name) for name in own)
        or any(_is_slip(stem, name) for name in own if header.is_foreign)
    )
    values = [as_text(value) for value in columns.sample(column)] if resembles else []
    return bool(values) and (
        not field.numeric or 2 * sum(map(bool, map(_NUMBER_AT_START.match, values))) >= len(values)
    )


def _is_slip(typed: str, name: str) -> bool:
    return len(name) > 4 and (
        sorted(typed) == sorted(name) or SequenceMatcher(None, typed, name).ratio() >= _SLIP_LIKENESS
    )


def _holds_statuses(columns: Columns, column: str) -> bool:
    distinct = set(map(as_text, columns.sample(column)))
    if is_status(column) and 0 < len(distinct) <= 2:  # "Built", with yes and no
        return all(len(text) <= 5 and (text.isalpha() or text in "01") for text in distinct)
    return 0 < len(distinct) <= 30 and 2 * sum(map(is_status, distinct)) > len(distinct) - (len(distinct) > 2)
