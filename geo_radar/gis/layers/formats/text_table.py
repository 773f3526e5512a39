"""Reads tables of text, whether separators or fixed widths part their columns. Values stay as they were typed."""

import csv
import io
import re
from collections.abc import Sequence
from itertools import islice, pairwise
from typing import IO

from geo_radar.errors import InputError
from geo_radar.gis.layers.formats.cells import HEADER_WITHIN, header_fit, table_from_cells
from geo_radar.gis.layers.formats.request import Request
from geo_radar.gis.layers.formats.text import decode, unfenced
from geo_radar.gis.layers.registers import registers
from geo_radar.gis.layers.table import Table

_CHUNK_BYTES = 1 << 22
_SPARE_LINES = 1000  # for titles and headers
_FILLED_LINE = re.compile(rb"[0-9A-Za-z][^\r\n]*")
_RULE_OF_DASHES = re.compile(r" *[-=]{2,}(?: +[-=]+)+\s*")
Rows = list[list[str]]


def read_text_table(stream: IO[bytes], request: Request) -> Table:
    """A file that is too long is refused as soon as that shows, before any of it is parsed."""
    chunks, count = [], -_SPARE_LINES
    while chunk := stream.read(_CHUNK_BYTES):
        chunks.append(chunk)
        count += len(_FILLED_LINE.findall(chunk)) if len(chunk) == _CHUNK_BYTES else 0
        request.check_size(count)
    lines = io.StringIO(unfenced(decode(b"".join(chunks), request)), newline="").readlines()
    csv.field_size_limit(2**31 - 1)  # a polygon in WKT is one long field
    try:
        rows, numbers = _cells(lines, request)
    except csv.Error as error:
        raise InputError(
            f"{request.label} is not a readable table ({error}). Save it again as CSV."
        ) from None
    return table_from_cells(rows, numbers, request)


def _cells(lines: list[str], request: Request) -> tuple[Rows, Sequence[int]]:
    start = [line[:20_000] for line in islice(filter(str.strip, lines), HEADER_WITHIN)]
    if laid_out := _by_register(lines):
        return laid_out

    def fit(mark: str) -> tuple[bool, int, bool, int]:
        rows = [row for row in _split(start, mark) if len(row) > 1]
        known, width = max(((header_fit(row, request.fields)[0], len(row)) for row in rows), default=(0, 0))
        return known > 1 and mark != " ", known, mark != " " and width > 0, width

    separator = max(
        (mark for mark in ",;\t| " if mark == "," or any(mark in line for line in start)), key=fit
    )
    if separator != " ":
        return _records(lines, separator)
    if fit(" ")[1] < 2:  # one column, whose values hold spaces
        return _records(lines, ",")
    return _fixed_widths(lines, request) or _records([line.strip() + "\n" for line in lines], " ")


def _split(lines: Sequence[str], separator: str, *, strict: bool = False) -> Rows:
    return list(csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict))


def _records(lines: list[str], separator: str) -> tuple[Rows, Sequence[int]]:
    """Return the rows with their line numbers. A quote that is never closed does not swallow the lines below."""
    rows = _split(lines, separator)
    if len(rows) == len(lines):
        return rows, range(1, len(rows) + 1)
    rows, numbers, at = [], [], 0
    while at < len(lines):
        reader = csv.reader(
            map(lines.__getitem__, range(at, len(lines))), delimiter=separator, skipinitialspace=True
        )
        row = next(reader)
        span = lines[at : at + reader.line_num]
        if len(span) > 1 and _has_stray_quote(span, separator):
            span, row = span[:1], _without_last_quote(span[0], separator)
        rows.append(row)
        numbers.append(at + 1)
        at += len(span)
    return rows, numbers


def _has_stray_quote(span: list[str], separator: str) -> bool:
    """Whether lines that parse as one row are badly quoted, or each a whole row."""
    try:
        _split(
            [*span[:-1], re.sub(rf'" +(?={re.escape(separator)}|\s*$)', '"', span[-1])],
            separator,
            strict=True,
        )
    except csv.Error:
        return True
    widths = {line.count(separator) for line in span if line.strip()}
    return len(widths) == 1 and widths.pop() > 1 and "((" not in span[0]


def _without_last_quote(line: str, separator: str) -> list[str]:
    *closed, open_to_the_end = _split([line.rstrip("\r\n")], separator)[0]
    return [*closed, *open_to_the_end.split(separator)]


def _by_register(lines: list[str]) -> tuple[Rows, Sequence[int]] | None:
    for layout in (one.layout for one in registers() if one.layout):
        for at, line in enumerate(lines[:HEADER_WITHIN]):
            if line.startswith(layout["header"]) and not re.search("[,;\t]", line):
                spans = [(first - 1, last) for first, last in layout["columns"].values()]
                return [list(layout["columns"]), *_sliced(lines[at + 1 :], spans)], range(
                    at + 1, len(lines) + 1
                )
    return None


def _fixed_widths(lines: list[str], request: Request) -> tuple[Rows, Sequence[int]] | None:
    """Part columns by a rule of dashes under the header; else, if spaces alone do not, by the gaps in all lines."""
    rule = next((line for line in lines[:HEADER_WITHIN] if _RULE_OF_DASHES.fullmatch(line)), None)
    if rule:
        starts = [run.start() for run in re.finditer(r"\S+", rule)]
    else:
        fits = [header_fit(line.split(), request.fields)[0] for line in lines[:HEADER_WITHIN]]
        header, *body = (
            (line for line in lines[fits.index(max(fits)) :] if line.strip()) if max(fits) else ("",)
        )
        if all(len(row) == len(header.split()) for row in _split([line.strip() for line in body], " ")):
            return None
        starts = _column_starts(header, body)
    rows = _sliced(lines, list(pairwise([0, *starts[1:], max(map(len, lines))])))
    known = max(header_fit(row, request.fields)[0] for row in rows[:HEADER_WITHIN])
    return (rows, range(1, len(lines) + 1)) if known > 1 else None


def _column_starts(header: str, body: list[str]) -> list[int]:
    """Where a stretch begins that has gaps on both sides, a header, and values or a wide gap before it."""
    inked = {at for line in body for at, letter in enumerate(line) if not letter.isspace()}
    mask = "".join(
        "x" if at in inked or header[at : at + 1].strip() else " "
        for at in range(max(len(header), *inked, 0) + 1)
    )
    return [
        run.start()
        for run in re.finditer("x+", mask)
        if header[run.start() : run.end()].strip()
        and (not inked.isdisjoint(range(*run.span())) or header[: run.start()].endswith("  "))
    ]


def _sliced(lines: list[str], spans: Sequence[tuple[int, int]]) -> Rows:
    return [[line[first:last].strip() for first, last in spans] for line in lines]
