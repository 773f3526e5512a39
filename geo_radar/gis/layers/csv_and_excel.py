"""Reads CSV files and spreadsheets as people save them. Values stay as they were typed."""

import codecs
import csv
import io
import re
import zipfile
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from geo_radar.errors import InputError, listing
from geo_radar.gis.layers.table import Table, objects

TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".tab", ".dat")
SHEET_SUFFIXES = (".xlsx", ".xlsm")
Warn = Callable[[str], None]
Rows = Sequence[Sequence[Any]]
_HEADER_WITHIN = 50
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def column_key(name: Any) -> str:
    """What a column's name is matched by: "Range (km)" is range_km."""
    return re.sub(r"[\W_]+", "_", re.sub(r"(?<=[a-z])(?=[A-Z])", "_", str(name)).lower()).strip("_")


def decode(raw: bytes, encoding: str | None, label: str, warn: Warn) -> str:
    """Trust a byte-order mark, then valid UTF-8, then the user; else assume Western Windows and say so."""
    marked = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    start = raw[:2000]
    if not marked and start.count(0) > len(start) / 4:
        marked = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        return raw.decode(marked or "utf-8")
    except UnicodeDecodeError:
        pass
    damaged = raw.decode("utf-8", "replace")
    if not encoding and sum(not letter.isascii() for letter in damaged) > 4 * damaged.count("\ufffd"):
        warn(f"The text of {label} is UTF-8 with stray bytes, which are shown as \ufffd. Check the names.")
        return damaged.removeprefix("\ufeff")
    try:
        text = raw.decode(encoding or "cp1252")
    except (UnicodeDecodeError, LookupError) as error:
        raise InputError(
            f"The text of {label} cannot be decoded ({error}). Save it as UTF-8, or name its encoding with --encoding."
        ) from None
    if not encoding:
        warn(
            f"The text of {label} is not UTF-8, and is read as Windows-1252. If names look wrong, set encoding."
        )
    return text


def read_text_table(path: Path, known: Collection[str], encoding: str | None, warn: Warn) -> Table:
    """Return the table under the row that holds most ``known`` column keys."""
    text = decode(path.read_bytes(), encoding, str(path), warn).replace("\x00", "").rstrip("\x1a")
    csv.field_size_limit(2**31 - 1)  # a polygon in WKT is one long field

    def rows(delimiter: str, content: str) -> list[list[str]]:
        return list(csv.reader(io.StringIO(content, newline=""), delimiter=delimiter, skipinitialspace=True))

    start = "\n".join(text[:200_000].splitlines()[:_HEADER_WITHIN])
    try:
        delimiter = max(",;\t| ", key=lambda mark: _header(rows(mark, start), known, mark != " ")[1])
        return _table(rows(delimiter, text), known, str(path))
    except csv.Error as error:
        raise InputError(f"{path} is not a readable table ({error}). Save it again as CSV.") from None


def read_sheet(path: Path, known: Collection[str], sheet: str | None, role: str) -> Table:
    """Return the named sheet, else the one called ``role``, else the only one that looks like the table."""
    import openpyxl

    try:
        book = openpyxl.load_workbook(io.BytesIO(path.read_bytes()), data_only=True)
        formulas = openpyxl.load_workbook(io.BytesIO(path.read_bytes()))
    except (zipfile.BadZipFile, KeyError, ValueError, SyntaxError) as error:
        raise InputError(f"{path} is not a readable workbook ({error}). Save it again as XLSX.") from None
    sheets = {page.title: list(page.values) for page in book.worksheets}
    fitting = [name for name, rows in sheets.items() if _header(rows, known)[1][0] > 1] or list(sheets)
    name = choose_layer(str(path), list(sheets), fitting, sheet, role)
    for row in formulas[name].iter_rows():
        for cell in row:
            result = book[name][cell.coordinate] if cell.data_type == "f" else None
            if result is not None and result.value is None and result.data_type == "n":
                raise InputError(
                    f"{path}: the formula in cell {cell.coordinate} has no stored value. Open the workbook in a "
                    "spreadsheet program and save it."
                )
    return _table(sheets[name], known, str(path))


def choose_layer(label: str, names: list[str], fitting: list[str], wanted: str | None, role: str) -> str:
    """Return the wanted layer of a file, else the one named as its role, else the only one that fits."""
    for name in sorted(names, key=lambda name: name != wanted):
        if name.lower() == (wanted or role).lower():
            return name
    if wanted is None and len(fitting) == 1:
        return fitting[0]
    cause = f"has no layer '{wanted}'" if wanted else f"does not make clear which layer holds the {role}"
    raise InputError(
        f"{label} {cause}. Its layers: {listing(names, 20) or 'none'}. Name one as "
        f"'{Path(label).name}|layername={(fitting or names or ['NAME'])[0]}'."
    )


def _filled(cell: Any) -> bool:
    return cell is not None and bool(str(cell).strip())


def _header(rows: Rows, known: Collection[str], usual: bool = True) -> tuple[int, tuple[int, bool, int]]:
    """Return the likeliest header row, and how well it fits."""
    scores = [
        (len({column_key(cell) for cell in row} & set(known)), usual, sum(map(_filled, row)))
        for row in rows[:_HEADER_WITHIN]
    ] or [(0, usual, 0)]
    best = max(scores)
    return scores.index(best), best


def _table(rows: Rows, known: Collection[str], label: str) -> Table:
    if not any(_filled(cell) for row in rows for cell in row):
        raise InputError(f"{label} is empty. Give a table with a header and at least one row.")
    first = _header(rows, known)[0]
    header = [str(cell).strip() if _filled(cell) else "" for cell in rows[first]]
    if twice := [
        key for key, count in Counter(map(column_key, header)).items() if count > 1 and key in known
    ]:
        raise InputError(f"{label} has more than one column '{twice[0]}'. Rename or remove one.")
    records = {}
    for line, row in enumerate(rows[first + 1 :], first + 2):
        cells = [cell.strip() if isinstance(cell, str) else cell for cell in row]
        is_comment = str(cells[0] if cells else "").startswith("#") and sum(map(_filled, cells)) == 1
        if not any(map(_filled, cells)) or is_comment or cells[: len(header)] == header:
            continue
        if any(map(_filled, cells[len(header) :])):
            raise InputError(
                f"{label}, line {line}: it has more values than the header has columns. Put quotes round values "
                "that hold the separator, such as numbers with a decimal comma."
            )
        records[line] = (cells + [None] * len(header))[: len(header)]
    columns = {
        name: objects([cells[place] for cells in records.values()])
        for place, name in enumerate(header)
        if name and name not in header[:place]
    }
    return Table(len(records), columns, lines=np.array(list(records)))
