"""Reads longitudes and latitudes as people type them, and as aeronautical publications print them."""

import re
from typing import Any

from geo_radar.gis.layers.numbers import Unreadable, is_blank, tidy, to_quantity

_PART = r"(\d+(?:[.,]\d+)?)"
_SIDE = r"([^\W\d]*)"
_ANGLE = re.compile(
    rf"{_SIDE}\s*([+-]?){_PART}\s*(?:[°:-]|deg|d(?![a-z]))?"
    rf"(?:\s*(?<![\d.,]){_PART}\s*['′’m:-]?(?:\s*(?<![\d.,]){_PART}\s*(?:[\"”]|''|′′|’’)?)?)?\s*{_SIDE}"
)
_DOTTED = re.compile(r"(?<![\d.])(\d{1,3})\.(\d\d)\.(\d\d(?:[.,]\d+)?)(?![\d.])")
_NAMES = {
    "n": "n north nord norte noord",
    "s": "s south süd sud sur sul z zuid syd",
    "e": "e east est este ost oost öst øst ö ø l leste",
    "w": "w west ouest oeste ovest v väst vest",
}
_SIDES = {name: side for side, names in _NAMES.items() for name in names.split()}
_LONGEST = 80
_HALF = r"[^a-zöø]*\d[^a-zöø]*"
_PAIRS = (
    re.compile(rf"({_HALF}[a-zöø])[\s,;/-]*({_HALF}[a-zöø])"),
    re.compile(rf"([a-zöø]{_HALF}?)[\s,;/-]*([a-zöø]{_HALF})"),
    re.compile(r"[(\[]?\s*([-+]?\d+\.\d+°?)[\s,;/]+([-+]?\d+\.\d+°?)\s*[)\]]?"),
    re.compile(r"([-+]?\d+,\d+°?),?[\s;/]+([-+]?\d+,\d+°?)"),
)


def side_named(text: str, letter_o: str = "w") -> str | None:
    """Return n, s, e or w. The letter O is east in German and Dutch, and west in French and Spanish."""
    name = text.strip(" .").lower()
    return letter_o if name == "o" else _SIDES.get(name)


def to_degrees(value: Any, hemispheres: str, letter_o: str = "w") -> float:
    """Read decimal degrees, or degrees, minutes and seconds. ``hemispheres`` is "ew" or "ns"."""
    if is_blank(value) or not isinstance(value, str):
        return to_quantity(value)[0]
    text = _DOTTED.sub(r"\1 \2 \3", tidy(value))
    match = None
    if len(text) <= _LONGEST:
        if re.search(r"\d\s*d.*\d\s*m.*\ds", text):  # in 12d30m15s the s is seconds, not south
            text = re.sub(r"(?<=\d)s", '"', text, count=1)
        match = _ANGLE.fullmatch(text)
    if not match:
        return to_quantity(text.replace(",", "."), "point")[0]
    before, sign, *parts, after = match.groups()
    side = side_named(before + after, letter_o) if before or after else ""
    if side is None or (before and after):
        raise Unreadable("which is not an angle. Write it as 60.5 or 60°30'00\"N")
    if side and side not in hemispheres:
        raise Unreadable("which names the wrong hemisphere. Longitude and latitude may be swapped")
    parts = [part.replace(",", ".") for part in parts if part]
    if side and len(parts) == 1:
        parts = _unpacked(parts[0], 3 if hemispheres == "ew" else 2)
    degrees, minutes, seconds = [*map(float, parts), 0.0, 0.0][:3]
    stray_fraction = any(not float(part).is_integer() for part in parts[:-1])
    if minutes >= 60 or seconds > 60 or stray_fraction or (sign == "-" and side == hemispheres[0]):
        raise Unreadable("which is not an angle. Write it as 60.5 or 60°30'00\"N")
    return (degrees + minutes / 60 + seconds / 3600) * (-1 if sign == "-" or side == hemispheres[1] else 1)


def split_pair(value: Any) -> tuple[str, str, bool] | None:
    """Return the halves of a position in one cell, and whether they name their hemispheres: then latitude first."""
    if not isinstance(value, str) or len(value) > _LONGEST:
        return None
    text = tidy(value)
    for number, form in enumerate(_PAIRS):
        if match := form.fullmatch(text):
            first, second = (half.strip() for half in match.groups())
            if number > 1:
                return first, second, False
            sides = [side_named(half[0] if number else half[-1]) for half in (first, second)]
            if None not in sides:
                return (first, second, True) if sides[0] in ("n", "s") else (second, first, True)
    return None


def _unpacked(number: str, degree_digits: int) -> list[str]:
    """Take DDMM, DDMMSS and DDMMSSss apart. A longitude may lack the first of its three digits of degrees."""
    whole, point, fraction = number.partition(".")
    if len(whole) <= 3:
        return [number]
    if len(whole) == degree_digits + 6 and not point:
        whole, point, fraction = whole[:-2], ".", whole[-2:]
    if len(whole) <= degree_digits + 2:
        return [whole[:-2], whole[-2:] + point + fraction]
    return [whole[:-4], whole[-4:-2], whole[-2:] + point + fraction]
