"""Finds the table among the cells of a text file or a sheet: its headers, units, rows and totals."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import zip_longest
from typing import Any

import numpy as np

from geo_radar.errors import InputError
from geo_radar.gis.layers.columns import Fields
from geo_radar.gis.layers.formats.request import Request
from geo_radar.gis.layers.headers import read_header
from geo_radar.gis.layers.numbers import Unreadable, as_text, to_quantity
from geo_radar.gis.layers.table import LeftOut, Table, joined, objects, unused_name
from geo_radar.gis.layers.units import unit_named
from geo_radar.gis.layers.vocabulary import squeezed

Row = Sequence[Any]
HEADER_WITHIN = 50
_MOST_LATER_HEADERS = 2000  # rows to try as one, as a table of text alone could have a million
_NUMBER = re.compile(r"\s*(?:[-+−(]?[.,]?\d|[NSEW] ?\d{2,}[\d.,° ]\S{2}|[A-Z ]{5,}\(+-?\d)")
_RULE = re.compile(r"[-=_+:| ]*")
_ROWS_TOO_LONG = "more values than the header has columns"


@dataclass
class _Block:
    """A header and its rows. People paste several into one file."""

    names: list[str]
    units: dict[int, str] = field(default_factory=dict)
    rows: list[Row] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)


def header_fit(row: Row, fields: Fields) -> tuple[int, int]:
    """Return how many of a row's cells are known headers, and how surely."""
    cells = {as_text(cell) for cell in row[:500] if not _is_number(cell)}
    by_words = not any(map(_is_number, row))  # among numbers, a word such as Radar is a value
    known = [sure for cell in cells if (sure := fields.sureness(cell, by_words=by_words))]
    return len(known), sum(known)


def table_from_cells(rows: Sequence[Row], lines: Sequence[int], request: Request) -> Table:
    """Return the table that rows of cells hold. ``lines`` number the rows."""
    start = next((at for at, row in enumerate(rows) if _filled(row)), None)
    if start is None:
        raise InputError(f"{request.label} is empty. Give a table with a header and at least one row.")
    first = start + _first_header(rows[start : start + HEADER_WITHIN], request.fields)
    width, above = _filled(rows[first]), range(start, first)
    left_out = [
        LeftOut(f"line {lines[at]}", "a place above the header")
        for at in above
        if _numbers(rows[at]) >= 2 and _filled(rows[at]) >= width - 1
    ]
    blocks = _blocks(rows, lines, first, request.fields, left_out)
    ragged = [row.row for row in left_out if row.reason == _ROWS_TOO_LONG]
    if ragged and len(ragged) >= sum(len(block.rows) for block in blocks):
        raise InputError(
            f"{request.label}, {ragged[0]}: it has {_ROWS_TOO_LONG}. Put quotes round values that hold the "
            "separator, such as numbers with a decimal comma."
        )
    spelled: dict[str, tuple[str, str | None]] = {}
    tables = [_table(block, spelled, request, left_out) for block in blocks if block.rows or len(blocks) == 1]
    table = tables[0] if len(tables) == 1 else joined(tables) if tables else Table(0, {})
    titles = " ".join(as_text(cell) for at in above for cell in rows[at])
    return replace(table, left_out=tuple(left_out), titles=titles)


def _is_number(cell: Any) -> bool:
    return _NUMBER.match(cell) is not None if isinstance(cell, str) else isinstance(cell, int | float)


def _numbers(row: Row) -> int:
    return sum(map(_is_number, row))


def _filled(row: Row) -> int:
    return sum(cell is not None and bool(str(cell).strip()) for cell in row)


def _first_header(rows: Sequence[Row], fields: Fields) -> int:
    """The row that fits best, unless a header above it has rows of its own."""
    fits = [header_fit(row, fields) for row in rows]
    best = max(range(len(rows)), key=lambda at: (fits[at][0] > 1, fits[at][1], _filled(rows[at])))
    if fits[best][0] < 2:  # a known word in a title or a value says little
        best = max(
            range(len(rows)), key=lambda at: _filled(rows[at]) + (not _numbers(rows[at])) + fits[at][0]
        )
    for at in reversed(range(best)):
        if _is_header(rows[at], fits[at][0], fits[best][0]) and any(
            _numbers(row) > 1 for row in rows[at:best]
        ):
            best = at
    return best


def _is_header(row: Row, known: int, known_in_first: int) -> bool:
    return known >= max(2, known_in_first / 2) and not _numbers(row)


def _blocks(
    rows: Sequence[Row], lines: Sequence[int], first: int, fields: Fields, left_out: list[LeftOut]
) -> list[_Block]:
    block = _Block([as_text(cell) for cell in rows[first]])
    blocks, known, tried = [block], header_fit(rows[first], fields)[0], 0
    if first and "" in block.names and not _numbers(rows[first - 1]) and _filled(rows[first - 1]) > 1:
        upper = _Block([as_text(cell) for cell in rows[first - 1]])
        if any(top and not own for top, own in zip(upper.names, block.names, strict=False)):
            _add_subheader(upper, block.names, fields, below_wins=True)
            blocks = [block := upper]
    for row, line in zip(rows[first + 1 :], lines[first + 1 :], strict=True):
        if len(row) > len(block.names) or not any(map(_is_number, row)):
            texts = [as_text(cell) for cell in row]
            if _RULE.fullmatch("".join(texts)) or list(filter(None, texts)) == list(
                filter(None, block.names)
            ):
                continue
            if texts[0].startswith("#") and _filled(row) == 1:
                left_out.append(LeftOut(f"line {line}", "a comment", expected=True))
                continue
            if not block.rows and not _numbers(row) and _is_subheader(texts, block.names):
                _add_subheader(block, texts, fields)
                continue
            tried += not _numbers(row)
            if (
                tried < _MOST_LATER_HEADERS
                and not _numbers(row)
                and _is_header(row, header_fit(row, fields)[0], known)
            ):
                if any(_numbers(earlier) > 1 for earlier in block.rows) or header_fit(row, fields)[0] > known:
                    blocks.append(block := _Block(texts))
                else:  # the header again, in another language, and the titles above it
                    block.rows, block.lines = [], []
                continue
            if any(texts[len(block.names) :]):
                left_out.append(LeftOut(f"line {line}", _ROWS_TOO_LONG))
                continue
        block.rows.append(row)
        block.lines.append(line)
    return blocks


def _is_subheader(texts: list[str], names: list[str]) -> bool:
    """Whether a row gives units, or names the parts of a header that spans several columns."""
    said = [text for text in texts if not _RULE.fullmatch(text)]
    units = sum(unit_named(text) is not None for text in said)
    bracketed = sum(text[0] in "[(" for text in said)
    spans = sum(bool(text) and not name for text, name in zip(texts, names, strict=False))
    return 2 * max(units, bracketed) > len(said) or units > 1 or (spans > 0 and len(said) > 1 and "" in texts)


def _add_subheader(block: _Block, texts: list[str], fields: Fields, *, below_wins: bool = False) -> None:
    pairs, group, names = list(zip_longest(block.names, texts, fillvalue="")), "", []
    for at, (top, below) in enumerate(pairs):
        group = top or (group if below else "")
        spanning = not top or any(not later and under for later, under in pairs[at + 1 : at + 2])
        if _RULE.fullmatch(below):
            names.append(top)
        elif top and not spanning and (unit_named(below) or not below_wins):
            names.append(top)
            block.units[at] = below
        else:
            both = f"{group} {below}".strip()
            alone = fields.sureness(below) > 1 or (
                not fields.sureness(both) and (below_wins or fields.sureness(below))
            )
            names.append(below if alone else both)
    block.names = names


def _table(
    block: _Block, spelled: dict[str, tuple[str, str | None]], request: Request, left_out: list[LeftOut]
) -> Table:
    """``spelled`` has the names and units of earlier blocks, so that one column comes of them."""
    if _ends_in_total(block.rows):
        block.rows.pop()
        left_out.append(LeftOut(f"line {block.lines.pop()}", "totals"))
    columns: dict[str, np.ndarray] = {}
    units, seen, cells_by_column = dict[str, str](), dict[str, list[Any]](), zip_longest(*block.rows)
    for at, name in enumerate(block.names):
        cells = [
            cell.strip() if isinstance(cell, str) else cell
            for cell in next(cells_by_column, [None] * len(block.rows))
        ]
        key, unit = squeezed(name), block.units.get(at)
        if (not name or key in seen) and (not _filled(cells) or cells == seen.get(key)):
            continue
        if key in seen and (sureness := request.fields.sureness(name)):
            problem = f"{request.label} has more than one column '{name}'."
            if sureness > 1:
                raise InputError(f"{problem} Rename or remove one.")
            request.warn(f"{problem} The first is read.")
        elif key and key not in seen:
            seen[key], (earlier, earlier_unit) = cells, spelled.setdefault(key, (name, unit))
            name = earlier if unit in (None, earlier_unit) else f"{name} {unit}"
        name = unused_name(name or f"column {at + 1}", columns)
        columns[name] = objects(cells)
        units |= {name: unit} if unit else {}
    return Table(len(block.rows), columns, lines=np.array(block.lines, int), units=units)


def _ends_in_total(rows: Sequence[Row]) -> bool:
    """Whether the last row calls itself a total, and holds the sum of a column."""
    named = len(rows) > 1 and any(
        "sum" in read_header(cell).concepts
        for cell in rows[-1]
        if isinstance(cell, str) and 2 < len(cell) < 20
    )
    for at, cell in enumerate(rows[-1] if named else ()):
        with suppress(Unreadable):
            total, *values = (
                to_quantity(row[at], "point")[0] for row in (rows[-1], *rows[:-1]) if at < len(row)
            )
            if (
                _is_number(cell)
                and total
                and math.isclose(total, sum(filter(math.isfinite, values)), rel_tol=1e-4)
            ):
                return True
    return False
