"""The words that site files use, as data: a new word, language or register needs no code."""

import re
import tomllib
import unicodedata
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

_PLAIN_LETTERS = str.maketrans({"ø": "o", "æ": "ae", "ł": "l", "đ": "d", "œ": "oe", "µ": "u", "μ": "u"})
_WORD = re.compile(r"[^\W\d_]+|\d+")
_ANGLE_SIGNS = (
    (re.compile("(?<!\\b[Nn])[°º˚]"), " deg "),  # N° is a number
    (re.compile("(?:[\"″]|'')[)\\]]?$"), " arcsec "),
    (re.compile("['′][)\\]]?$"), " arcmin "),
)
_SPELLED_OUT = re.compile(r"(?<=[aou])e|(?<=a)a")


@cache
def load(name: str) -> dict[str, Any]:
    return tomllib.loads((Path(__file__).parent / f"{name}.toml").read_text("utf-8"))


def phrases(entry: str | dict[str, str]) -> list[str]:
    """Return the phrases of a list that commas part, or of one such list for each language."""
    text = entry if isinstance(entry, str) else ",".join(entry.values())
    return [phrase.strip() for phrase in text.split(",") if phrase.strip()]


def words(text: str) -> list[str]:
    """Return the words of a text in lower case and without accents. Höhe, Hoehe and Hohe come out alike."""
    for sign, word in _ANGLE_SIGNS:
        text = sign.sub(word, text)
    if not text.isascii():
        letters = unicodedata.normalize("NFKD", text).casefold().translate(_PLAIN_LETTERS)
        text = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return _WORD.findall(_SPELLED_OUT.sub("", text.lower()))


@lru_cache(maxsize=4096)
def squeezed(name: str) -> str:
    """What names are compared by: "Range (km)", RangeKm and range_km are one."""
    return "".join(words(name))
