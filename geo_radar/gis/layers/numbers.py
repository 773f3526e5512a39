"""Reads numbers and angles as people type them."""

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import Any, Literal

Decimal = Literal["point", "comma"]
_BLANKS = {"", "-", "--", "–", "—", "na", "n/a", "#n/a", "nan", "null", "none", "<null>"}
_SPACES = re.compile(r"(?<=\d)[ \u00a0\u202f\u2009'’](?=\d{3}(?!\d))")
_BOTH_WAYS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_FORMS: dict[Decimal, re.Pattern[str]] = {
    "point": re.compile(r"[+-]?(?:(?:\d+|[1-9]\d{0,2}(?:,\d{3})+)(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?"),
    "comma": re.compile(r"[+-]?(?:(?:\d+|[1-9]\d{0,2}(?:\.\d{3})+)(?:,\d*)?|,\d+)(?:e[+-]?\d+)?"),
}
_PART = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"([nsew]?)\s*([+-]?){_PART}\s*(?:[°º˚d:]|deg)?"
    rf"(?:\s*(?<![\d.,]){_PART}\s*['′’´m:]?(?:\s*(?<![\d.,]){_PART}\s*(?:[\"″”]|''|′′|’’)?)?)?\s*([nsew]?)"
)


class Unreadable(ValueError):
    """Why a value is no number, and what to do, as the end of a sentence."""


def is_blank(value: Any) -> bool:
    if isinstance(value, str):
        return value.strip().lower() in _BLANKS
    return value is None or str(value) in ("nan", "<NA>", "NaT")


def _tidy(text: str) -> str:
    return _SPACES.sub(
        "", unicodedata.normalize("NFKC", text).strip().lower().replace("−", "-").replace("–", "-")
    )


def decimal_marks(values: Iterable[Any]) -> set[Decimal]:
    """Return the decimal marks that some value can only be read with."""
    marks: set[Decimal] = set()
    for value in values:
        if isinstance(value, str) and ("," in value or "." in value):
            text = _tidy(value)
            fitting = [mark for mark, form in _FORMS.items() if form.fullmatch(text)]
            marks.update(fitting if len(fitting) == 1 else ())
    return marks


def to_number(value: Any, decimal: Decimal | None = None, unit: str = "") -> float:
    """Return NaN for a blank. ``decimal`` settles 1,234 and 1.234; ``unit`` may follow the number."""
    if is_blank(value):
        return math.nan
    if isinstance(value, int | float) or hasattr(value, "__float__"):
        return float(value)
    text = _tidy(str(value))
    text = text.removesuffix(unit).strip() if unit else text
    if _BOTH_WAYS.fullmatch(text) and decimal is None:
        raise Unreadable("which can be read in two ways. Set --decimal to point or comma")
    for mark in (decimal or "point", "point", "comma"):
        if _FORMS[mark].fullmatch(text):
            return float(
                text.replace(",", "") if mark == "point" else text.replace(".", "").replace(",", ".")
            )
    raise Unreadable(f"which is not a number{f' in {unit}' if unit else ''}. Correct it, or leave it empty")


def to_degrees(value: Any, hemispheres: str) -> float:
    """Read decimal degrees or degrees, minutes and seconds. ``hemispheres`` is "ew" or "ns"."""
    if is_blank(value) or not isinstance(value, str):
        return to_number(value)
    text = value.strip().lower().replace("−", "-").replace("–", "-")
    if re.search(r"\d\s*d.*\d\s*m.*\ds", text):  # in 12d30m15s the s is seconds, not south
        text = re.sub(r"(?<=\d)s", '"', text, count=1)
    match = _ANGLE.fullmatch(text)
    if not match:
        return to_number(text.replace(",", "."), "point")
    before, sign, *parts, after = match.groups()
    degrees, minutes, seconds = (float(part.replace(",", ".")) if part else 0.0 for part in parts)
    side = before + after
    if side and side not in list(hemispheres):
        raise Unreadable("which names the wrong hemisphere. Longitude and latitude may be swapped")
    if minutes >= 60 or seconds > 60 or (sign == "-" and side == hemispheres[0]):
        raise Unreadable("which is not an angle. Write it as 60.5 or 60°30'00\"N")
    return (degrees + minutes / 60 + seconds / 3600) * (-1 if sign == "-" or side == hemispheres[1] else 1)
