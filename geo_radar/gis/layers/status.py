"""The one status vocabulary: a site is existing, proposed or gone."""

from functools import cache
from typing import NamedTuple

from geo_radar.gis.layers.vocabulary import load, phrases, words

EXISTING, PROPOSED, GONE = "existing", "proposed", "gone"


class Meaning(NamedTuple):
    """Unless ``sure``, the status is only assumed, and the user must be told."""

    status: str
    sure: bool = True


def meaning(text: str) -> Meaning:
    """Return what a status says. An unknown one is assumed to be proposed."""
    return _look_up(text) or Meaning(PROPOSED, sure=False)


def is_status(value: object) -> bool:
    return isinstance(value, str) and _look_up(value) is not None


def _look_up(text: str) -> Meaning | None:
    if text in (EXISTING, PROPOSED, GONE):
        return Meaning(text)
    known, fillers = _vocabulary()
    stems = _stems(text)
    core = tuple(stem for stem in stems if stem not in fillers and not stem.isdigit())
    return known.get(stems) or known.get(core)


def _stems(text: str) -> tuple[str, ...]:
    """Without the endings of gender and number: autorisé and autorisées are one word."""
    return tuple(word[:4] + word[4:].rstrip("aeiosy") for word in words(text))


@cache
def _vocabulary() -> tuple[dict[tuple[str, ...], Meaning], set[str]]:
    data = load("statuses")
    lists = [(data[status], Meaning(status)) for status in (EXISTING, PROPOSED, GONE)]
    lists += [(entry, Meaning(status, sure=False)) for status, entry in data["unclear"].items()]
    known = {_stems(phrase): said for entry, said in lists for phrase in phrases(entry)}
    return known, set(_stems(data["fillers"]))
