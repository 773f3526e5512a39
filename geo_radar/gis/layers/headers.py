"""Takes a column's header apart into words, and says what each may mean."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from typing import NamedTuple

from geo_radar.gis.layers.units import Unit, unit_named, units_by_spelling
from geo_radar.gis.layers.vocabulary import load, phrases, squeezed, words

Concepts = frozenset[str]
LONGEST_HEADER = 120
_LONGEST_PHRASE = 5
_HUMP = re.compile(r"(?<=[a-zß-ÿ]{2})(?=[A-Z])")
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_SHORT_PARTS = (
    "as",
    "az",
    "ft",
    "ht",
    "id",
    "km",
    "nm",
    "nr",
    "rd",
)  # other parts of compounds have three letters
_LINKS = ("", "s", "n", "en")  # as in Betrieb-s-status and Nabe-n-höhe


def column_key(name: object) -> str:
    """A column's name as a field would spell it: "Range (km)" is range_km."""
    return re.sub(r"[\W_]+", "_", re.sub(r"(?<=[a-z])(?=[A-Z])", "_", str(name)).lower()).strip("_")


class Word(NamedTuple):
    text: str
    concepts: Concepts = frozenset()
    unit: Unit | None = None


@dataclass(frozen=True)
class Header:
    """``bracketed`` is a unit in brackets, which cannot be a word of another meaning."""

    words: tuple[Word, ...]
    bracketed: Unit | None

    @cached_property
    def concepts(self) -> Concepts:
        return frozenset().union(*(word.concepts for word in self.words))

    @property
    def is_foreign(self) -> bool:
        """Whether it has a word that the vocabulary lacks."""
        return any(not word.concepts and not word.unit for word in self.words)

    def unit(self, ours: Unit | None) -> Unit | None:
        """Return the unit that it gives for a field. A first word is none: "Min dwell" is not in minutes."""
        later = (word.unit for word in reversed(self.words[len(self.words) > 1 :]))
        return next((unit for unit in later if unit and ours and unit.dimension == ours.dimension), None)

    def measures_other_than(self, ours: Unit | None) -> bool:
        last = self.words[-1] if self.words else Word("")
        stated = self.bracketed or (last.unit if last.text in ("m", "deg") or not last.concepts else None)
        return bool(stated and ours and stated.dimension != ours.dimension)

    def stem(self, ours: Unit | None) -> str:
        """Return its words but for the unit, squeezed."""
        return "".join(word.text for word in self.words if not _is_unit(word, ours))

    def means(self, pattern: Concepts, also: Collection[str], ours: Unit | None) -> bool:
        """Whether it has a word for each concept, and besides only a unit and words of ``also``."""
        if not pattern <= self.concepts or sum(bool(word.concepts & pattern) for word in self.words) < len(
            pattern
        ):
            return False
        allowed = pattern.union(also, ("filler",))
        return all(word.concepts & allowed or _is_unit(word, ours) for word in self.words)


@lru_cache(maxsize=4096)
def read_header(name: str) -> Header:
    text = _HUMP.sub(" ", name[:LONGEST_HEADER].strip())
    tokens, found, at = words(text), list[Word](), 0
    while at < len(tokens):
        sizes = range(min(_LONGEST_PHRASE, len(tokens) - at), 0, -1)
        size = next((size for size in sizes if "".join(tokens[at : at + size]) in _dictionary()), 1)
        found += _parts("".join(tokens[at : at + size]))
        at += size
    bracketed = [unit for inside in _BRACKETS.findall(text) if (unit := unit_named(inside))]
    return Header(tuple(found), bracketed[-1] if bracketed else None)


def is_known_word(word: str) -> bool:
    return _split(squeezed(word)[:LONGEST_HEADER]) is not None


def _is_unit(word: Word, ours: Unit | None) -> bool:
    return bool(word.unit and ours and word.unit.dimension == ours.dimension)


@cache
def _dictionary() -> dict[str, Word]:
    meanings: dict[str, set[str]] = {spelling: set() for spelling in units_by_spelling()}
    for concept, entry in load("columns")["concepts"].items():
        for phrase in phrases(entry):
            meanings.setdefault("".join(words(phrase)), set()).add(concept)
    return {text: Word(text, frozenset(its), units_by_spelling().get(text)) for text, its in meanings.items()}


def _parts(token: str) -> list[Word]:
    """Return a word, or a compound's parts. Of one that is only partly known, its known start and end."""
    if token.isdigit():
        return [Word(token, frozenset({"number"}))]
    if parts := _split(token):
        return list(parts)
    known, sizes = _dictionary(), range(len(token) - 2, 3, -1)
    head = next((known[token[:size]] for size in sizes if token[:size] in known), None)
    tail = next((known[token[-size:]] for size in sizes if token[-size:] in known), None)
    return [Word(token), *(Word("", end.concepts) for end in (head, tail) if end)]


@lru_cache(maxsize=8192)
def _split(token: str) -> tuple[Word, ...] | None:
    known = _dictionary()
    if token in known:
        return (known[token],)
    for size in range(len(token) - 1, 1, -1):
        head = token[:size]
        if head not in known or not _is_part(known[head]):
            continue
        for link in _LINKS:
            if not token.startswith(link, size):
                continue
            rest = token[size + len(link) :]
            tail = _split(rest) if rest else ()
            if tail is not None and (tail or size > 3) and all(map(_is_part, tail)):
                return known[head], *tail
    return None


def _is_part(word: Word) -> bool:
    return word.text in _SHORT_PARTS or (len(word.text) > 2 and word.concepts != {"filler"})
