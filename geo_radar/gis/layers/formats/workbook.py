"""Reads XLSX and ODS workbooks."""

import io
import re
import warnings
import zipfile
import zlib
from dataclasses import replace
from typing import Any

import numpy as np
import pyogrio

from geo_radar.errors import InputError, listing
from geo_radar.gis.layers.columns import Columns
from geo_radar.gis.layers.formats.cells import HEADER_WITHIN, header_fit, table_from_cells
from geo_radar.gis.layers.formats.request import OTHER_LAYERS, Request
from geo_radar.gis.layers.registers import registers
from geo_radar.gis.layers.status import PROPOSED, is_status, meaning
from geo_radar.gis.layers.table import Table, joined, unused_name
from geo_radar.gis.layers.units import unit_named

Sheets = dict[str, list[list[Any]]]
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_UNIT_IN_FORMAT = re.compile(r'[0#]\\? ?" ?([^"]+)"')
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    LookupError,
    ValueError,
    SyntaxError,
    TypeError,
    AttributeError,
)


def read_xlsx(raw: bytes, request: Request) -> Table:
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"), zipfile.ZipFile(io.BytesIO(raw)) as archive:
            book = openpyxl.load_workbook(io.BytesIO(raw), data_only=True)
            parts = {name: archive.read(name) for name in archive.namelist() if name.endswith(".xml")}
            has_formulas = any(_FORMULA.search(part) for name, part in parts.items() if "sheet" in name)
            formulas = openpyxl.load_workbook(io.BytesIO(raw)) if has_formulas else None
    except _DAMAGE as error:
        raise InputError(
            f"{request.label} is not a readable workbook ({error}). Save it again as XLSX."
        ) from None
    formatted = b"formatCode" in parts.get("xl/styles.xml", b"")
    sheets = {page.title: _cells(page, formatted=formatted) for page in book.worksheets}
    chosen = _choose(sheets, request)
    for name in chosen:
        _check_sheet(book[name], formulas[name] if formulas else None, request)
    return _table(sheets, chosen, request)


def read_ods(path: str, request: Request) -> Table:
    sheets = {}
    for name, _ in pyogrio.list_layers(path):
        columns = pyogrio.raw.read(path, layer=name, HEADERS="DISABLE", FIELD_TYPES="STRING")[3]
        sheets[name] = [list(row) for row in zip(*columns, strict=True)]
    return _table(sheets, _choose(sheets, request), request)


def _cells(page: Any, *, formatted: bool) -> list[list[Any]]:
    """Return what a person sees: a merged cell in each of its rows, and the unit that a number's format adds."""
    rows = [list(row) for row in page.values]
    for cell in (cell for row in page.iter_rows() for cell in row) if formatted else ():
        shown = _UNIT_IN_FORMAT.search(cell.number_format) if isinstance(cell.value, int | float) else None
        if shown and (unit := unit_named(shown[1])) and unit.dimension != "angle":
            rows[cell.row - 1][cell.column - 1] = (
                f"{cell.value:.4f} {unit.symbol}"  # never three decimals: 1.234
            )
    for merged in page.merged_cells.ranges:
        for row in rows[merged.min_row : merged.max_row]:
            row[merged.min_col - 1] = rows[merged.min_row - 1][merged.min_col - 1]
    return rows


def _check_sheet(page: Any, formulas: Any, request: Request) -> None:
    for cell in (cell for row in formulas.iter_rows() for cell in row) if formulas else ():
        result = page[cell.coordinate] if cell.data_type == "f" else None
        if result is not None and result.value is None and result.data_type == "n":
            raise InputError(
                f"{request.label}: the formula in cell {cell.coordinate} has no stored value. Open the workbook in "
                "a spreadsheet program and save it."
            )
    if hidden := [number for number, row in page.row_dimensions.items() if row.hidden]:
        request.warn(
            f"Rows of {request.label} that are hidden or filtered out are read too: {listing(hidden)}."
        )


def _choose(sheets: Sheets, request: Request) -> list[str]:
    """Return the one sheet that holds the table, or all that do if each is named for a status."""
    fitting = [
        name
        for name, rows in sheets.items()
        if any(header_fit(row, request.fields)[0] > 1 for row in rows[:HEADER_WITHIN])
    ]
    fitting = [name for name in fitting if any(name == one.sheet for one in registers())] or fitting
    by_status = len(fitting) > 1 and "status" in request.fields.by_name and all(map(_status_of, fitting))
    if by_status and not request.wanted and request.role not in map(str.lower, sheets):
        return fitting
    chosen = request.choose(list(sheets), fitting or list(sheets))
    unread = [name for name in fitting if name != chosen and name.lower() not in OTHER_LAYERS]
    if unread and not request.wanted:
        request.warn(
            f"Only the sheet '{chosen}' of {request.label} is read, though {listing(unread)} may hold more."
        )
    return [chosen]


def _status_of(sheet: str) -> str | None:
    return next(filter(is_status, (part.strip() for part in (sheet, *re.split(r"[-_/(),]", sheet)))), None)


def _table(sheets: Sheets, chosen: list[str], request: Request) -> Table:
    tables = []
    for name in chosen:
        table = table_from_cells(sheets[name], range(1, len(sheets[name]) + 1), request)
        status = _status_of(name) if "status" in request.fields.by_name else None
        tells = status and (len(chosen) > 1 or meaning(status).status != PROPOSED)
        if tells and not Columns(table.columns, request.fields).match("status"):
            request.warn(
                f"The rows of the sheet '{name}' of {request.label} take their status from its name."
            )
            column = {unused_name("Sheet status", table.columns): np.full(len(table), status, object)}
            table = replace(table, columns={**table.columns, **column})
        if len(chosen) > 1:  # line numbers alone would not tell the sheets apart
            listed = tuple(row._replace(row=f"{name}, {row.row}") for row in table.left_out)
            table = replace(
                table, left_out=listed, lines=np.char.add(np.asarray(table.lines, str), f" of {name}")
            )
        tables.append(table)
    return tables[0] if len(tables) == 1 else joined(tables)
