"""Reads numbers, with their units, as people type them."""

import math
import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from datetime import time, timedelta
from typing import Any, Literal

from geo_radar.gis.layers.units import Unit, unit_named

Decimal = Literal["point", "comma"]
_BLANKS = {"", "-", "--", "–", "—", "na", "n/a", "#n/a", "nan", "null", "none", "<null>"}
_SPACES = re.compile(r"(?<=\d)[ '’](?=\d{3}(?!\d))")
BOTH_WAYS = r"[+-]?[1-9]\d{0,2}[.,]\d{3}"
_BOTH_WAYS = re.compile(BOTH_WAYS)
_FORMS: dict[Decimal, re.Pattern[str]] = {
    "point": re.compile(r"[+-]?(?:(?:\d+|[1-9]\d{0,2}(?:,\d{3})+)(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?"),
    "comma": re.compile(r"[+-]?(?:(?:\d+|[1-9]\d{0,2}(?:\.\d{3})+)(?:,\d*)?|,\d+)(?:e[+-]?\d+)?"),
}
_ACCOUNTANTS_MINUS = re.compile(r"\(([\d.,]+)\)|([\d.,]*\d)-")
_WITH_UNIT = re.compile(r"([-+\d.,]+(?:e[+-]?\d+)?)\s*(\D*)")
_CLOCK = re.compile(r"(\d{1,3})[:h]\s?([0-5]\d)(?::([0-5]\d))?(?:\s?(?:h|min))?")


class Unreadable(ValueError):
    """Why a value is no number, and what to do, as the end of a sentence."""


class Ambiguous(Unreadable):
    """A number that only the user can settle."""


def is_blank(value: Any) -> bool:
    if isinstance(value, str):
        return value.strip().lower() in _BLANKS
    return value is None or str(value) in ("nan", "<NA>", "NaT")


def as_text(value: Any) -> str:
    """Return a value as trimmed text, the same however its accents and spaces were typed. A blank is ""."""
    if isinstance(value, str):
        text = value if value.isascii() else unicodedata.normalize("NFC", value).replace("\u00a0", " ")
        return text.strip()
    if is_blank(value):
        return ""
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value).strip()


def as_texts(values: list[Any]) -> list[str]:
    with suppress(TypeError):  # all plain text, as is usual
        if "".join(values).isascii():
            return list(map(str.strip, values))
    return list(map(as_text, values))


def tidy(text: str) -> str:
    """Return a number's text in lower case, with plain digits and a plain minus in front."""
    text = unicodedata.normalize("NFKC", text.replace("º", "°").replace("˚", "°").replace("´", "'"))
    text = text.strip().lower().replace("−", "-").replace("–", "-")
    negative = _ACCOUNTANTS_MINUS.fullmatch(text)
    return f"-{negative[1] or negative[2]}" if negative else text


def _digits_and_rest(text: str) -> tuple[str, str]:
    text = _SPACES.sub("", tidy(text))
    parts = _WITH_UNIT.fullmatch(text)
    return (parts[1], parts[2]) if parts else (text, "")


def decimal_marks(values: Iterable[Any]) -> set[Decimal]:
    """Return the decimal marks that some value can only be read with."""
    marks: set[Decimal] = set()
    for text in {value for value in values if isinstance(value, str) and ("," in value or "." in value)}:
        if "point" in marks and "," not in text and text.count(".") == 1:
            continue
        digits = _digits_and_rest(text)[0]
        fitting = [mark for mark, form in _FORMS.items() if form.fullmatch(digits)]
        marks.update(fitting if len(fitting) == 1 else ())
    return marks


def to_quantity(
    value: Any, decimal: Decimal | None = None, ours: Unit | None = None
) -> tuple[float, Unit | None]:
    """Return a number, NaN for a blank, and the unit beside it, which must be of the dimension of ``ours``.

    ``decimal`` settles 1,234 and 1.234. For hours, 1:30 is a time too.
    """
    if is_blank(value):
        return math.nan, None
    if ours and ours.symbol == "h" and (hours := _hours(value)) is not None:
        return hours, ours
    if not isinstance(value, str):
        try:
            return float(value), None
        except (TypeError, ValueError, OverflowError):
            pass
    digits, rest = _digits_and_rest(str(value))
    unit = unit_named(rest) if rest else None
    if not rest or (unit and ours and unit.dimension == ours.dimension):
        if decimal is None and _BOTH_WAYS.fullmatch(digits):
            raise Ambiguous("which can be read in two ways. Set --decimal to point or comma")
        for mark in (decimal or "point", "point", "comma"):
            if _FORMS[mark].fullmatch(digits):
                plain = (
                    digits.replace(",", "") if mark == "point" else digits.replace(".", "").replace(",", ".")
                )
                return float(plain), unit
    raise Unreadable(
        f"which is not a number{f' in {ours.symbol}' if ours else ''}. Correct it, or leave it empty"
    )


def _hours(value: Any) -> float | None:
    if isinstance(value, timedelta):
        return value.total_seconds() / 3600
    clock = _CLOCK.fullmatch(value.isoformat("seconds") if isinstance(value, time) else tidy(str(value)))
    return int(clock[1]) + int(clock[2]) / 60 + int(clock[3] or 0) / 3600 if clock else None
