"""Tables as CSV or XLSX, in which users' text cannot become a formula."""

import io
import re
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import pandas as pd

from geo_radar.gis.results.result import Attachment

# Where the list separator is a semicolon or a tab, a spreadsheet starts a new cell in mid-text.
_FORMULA_START = re.compile(r"""(^|[;\t\r\n])(?=[\s"]*[=+\-@＝＋－＠])""")
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def spreadsheets(tables: Mapping[str, pd.DataFrame], table_format: str) -> dict[str, Attachment]:
    """Return a file for each table, made only if the result is written. Geometry is left out."""

    def content(name: str, _summary: object) -> bytes:
        table = pd.DataFrame(tables[name].drop(columns="geometry", errors="ignore"))
        return as_xlsx(table, name) if table_format == "xlsx" else as_csv(table)

    return {f"{name}.{table_format}": partial(content, name) for name in tables}


def as_csv(table: pd.DataFrame) -> bytes:
    """Text that could pass for a formula gets an apostrophe in front. The byte-order mark is for Excel."""
    guarded = {
        name: table[name].map(
            {text: _FORMULA_START.sub(r"\1'", text) for text in table[name].dropna().unique()}
        )
        for name in table.columns
        if not pd.api.types.is_numeric_dtype(table[name])
    }
    return table.assign(**guarded).to_csv(index=False, lineterminator="\r\n").encode("utf-8-sig")


def as_xlsx(table: pd.DataFrame, title: str) -> bytes:
    """Text is stored unchanged, in cells of the type text."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    book = Workbook(write_only=True)
    sheet = book.create_sheet(title)
    sheet.freeze_panes = "A2"

    def cell(value: Any) -> Any:
        if not isinstance(value, str):
            return value
        text = WriteOnlyCell(sheet, _NOT_XML.sub("\ufffd", value))
        text.data_type = "s"
        if _FORMULA_START.match(value):
            text.quotePrefix = True  # so that it stays text when the cell is edited
        return text

    for row in (table.columns, *plain_rows(table)):
        sheet.append([cell(value) for value in row])
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def plain_rows(table: pd.DataFrame) -> Iterator[tuple[Any, ...]]:
    """Yield rows of Python's own types, with None for what is missing."""
    return table.astype(object).where(table.notna(), None).itertuples(index=False, name=None)
