"""The page: blocks of content, in the frame that every report shares."""

import base64
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from importlib.resources import files
from numbers import Integral, Real
from typing import Any

from geo_radar.gis.results.folder import REPORT
from geo_radar.report.inputs import input_records, settings
from geo_radar.report.wording import for_readers


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Text:
    text: str


@dataclass(frozen=True)
class Facts:
    """A few headline figures, by label."""

    values: Mapping[str, Any]


@dataclass(frozen=True)
class Table:
    """Numbers are aligned right, with ``digits`` decimals by column title (else 4 significant ones).

    A cell whose text is a key of ``colours`` gets a dot of that colour.
    """

    columns: Sequence[str]
    rows: Sequence[Sequence[Any]]
    caption: str = ""
    digits: Mapping[str, int] | None = None
    colours: Mapping[str, str] | None = None


@dataclass(frozen=True)
class Picture:
    content: bytes
    media_type: str
    caption: str

    @property
    def address(self) -> str:
        return f"data:{self.media_type};base64,{base64.b64encode(self.content).decode()}"


@dataclass(frozen=True)
class EndOfFirstPage:
    """What stands before this is all that a hurried reader needs. The warnings follow it, on a new page."""


@dataclass(frozen=True)
class InputsAsRead:
    """Where the record of the inputs stands. Without this block, it comes last."""


Block = Heading | Text | Facts | Table | Picture | EndOfFirstPage | InputsAsRead


def report(content: Callable[[], Sequence[Block]]) -> dict[str, Callable[[Mapping[str, Any]], str]]:
    """Return the attachment ``report.html``. ``content`` is called only if the result is written.

    The page is made from the finished summary, to which ``declared`` adds each option's ``Parameter``.
    """
    return {REPORT: lambda summary: _render(summary, content())}


def _render(summary: Mapping[str, Any], blocks: Sequence[Block]) -> str:
    import jinja2

    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters["shown"] = _shown
    environment.filters["worded"] = for_readers(summary)
    environment.filters["kind"] = lambda block: type(block).__name__
    environment.tests["numeric"] = lambda value: isinstance(value, Real) and not isinstance(value, bool)
    template = environment.from_string(files(__package__).joinpath("page.html").read_text(encoding="utf-8"))
    return template.render(
        summary=summary,
        project=summary["parameters"].get("project"),
        today=date.today().isoformat(),
        blocks=blocks if InputsAsRead() in blocks else [*blocks, InputsAsRead()],
        paged=EndOfFirstPage() in blocks,
        inputs=input_records(summary),
        settings=settings(summary),
    )


def _shown(value: Any, digits: int | None = None) -> str:
    if value is None or value != value:
        return "–"
    if isinstance(value, bool) or type(value).__name__ == "bool":
        return "yes" if value else "no"
    if isinstance(value, Mapping):
        return "; ".join(f"{key} = {_shown(item)}" for key, item in value.items())
    if isinstance(value, list | tuple):
        return ", ".join(map(_shown, value))
    if isinstance(value, Integral):
        return f"{value:,}"
    if isinstance(value, float | Real):
        number = float(value)
        return f"{number:,.{digits or 0}f}" if digits is not None or abs(number) >= 1000 else f"{number:.4g}"
    return str(value)
