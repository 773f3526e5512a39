"""The words that site files use, as data: a new word, language or register needs no code."""

import re
import tomllib
import unicodedata
from functools import cache
from pathlib import Path
from typing import Any

_PLAIN_LETTERS = str.maketrans({"ø": "o", "æ": "ae", "ł": "l", "đ": "d", "œ": "oe", "µ": "u", "μ": "u"})
_WORD = re.compile(r"[^\W_]+")


@cache
def load(name: str) -> dict[str, Any]:
    return tomllib.loads((Path(__file__).parent / f"{name}.toml").read_text("utf-8"))


def phrases(entry: str | dict[str, str]) -> list[str]:
    """Return the phrases of a list that commas part, or of one such list for each language."""
    text = entry if isinstance(entry, str) else ",".join(entry.values())
    return [phrase.strip() for phrase in text.split(",") if phrase.strip()]


def plain(text: str) -> str:
    """Return text in lower case and without accents."""
    text = text.casefold()
    if text.isascii():
        return text
    letters = unicodedata.normalize("NFKD", text.translate(_PLAIN_LETTERS))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def words(text: str) -> list[str]:
    """Return the plain words of a text. Höhe, Hoehe and Hohe come out alike."""
    return _WORD.findall(
        plain(text).replace("ae", "a").replace("oe", "o").replace("ue", "u").replace("aa", "a")
    )
