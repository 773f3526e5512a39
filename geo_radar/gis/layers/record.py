"""The account of one input layer, which becomes its entry under "Inputs as read"."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

# Formats that keep their attributes, or their CRS, in files beside the one that is named.
_PARTS = {".shp": (".dbf", ".prj"), ".tab": (".dat", ".map"), ".mif": (".mid",)}


@dataclass
class Record:
    """All parts of a layer share one, so it holds whatever any of them read or left out."""

    file: str | None
    rows: int
    columns: list[str]
    crs: str | None = None
    register: str | None = None
    fields: dict[str, dict[str, Any]] = field(default_factory=dict)
    used_columns: set[str] = field(default_factory=set)
    _reasons: dict[str, str] = field(default_factory=dict)

    def leave_out(self, rows: Iterable[str], reason: str) -> None:
        """List rows by their id or line. A row keeps the first reason that it is given."""
        for row in rows:
            self._reasons.setdefault(row, reason)

    def read(self, name: str, column: str, unit: str | None = None) -> None:
        entry = self.fields.setdefault(name, {})
        entry |= {"column": column, "unit": unit or entry.get("unit")}
        self.used_columns.add(column)

    def defaulted(self, name: str, value: Any) -> None:
        self.fields.setdefault(name, {})["default"] = value

    def describe(self) -> dict[str, Any]:
        by_reason: dict[str, list[str]] = {}
        for row, reason in self._reasons.items():
            by_reason.setdefault(reason, []).append(row)
        return {
            "kind": "layer",
            "file": self.file or "(a table in memory)",
            **_digests(self.file),
            "crs": self.crs,
            "rows": self.rows,
            "rows_used": max(self.rows - len(self._reasons), 0),
            "left_out": [
                {"reason": why, "count": len(rows), "rows": rows} for why, rows in by_reason.items()
            ],
            "fields": self.fields,
            "carried": [column for column in self.columns if column not in self.used_columns],
            "register": self.register,
        }


def _digests(source: str | None) -> dict[str, Any]:
    if source is None:
        return {"sha256": None}
    path = Path(source.partition("|")[0])
    suffixes = _PARTS.get(path.suffix.lower(), ())
    beside = [path.with_suffix(end.upper() if path.suffix.isupper() else end) for end in suffixes]
    parts = {part.name: digest for part in beside if (digest := _sha256(part))}
    return {"sha256": _sha256(path)} | ({"parts": parts} if parts else {})


def _sha256(path: Path) -> str | None:
    """Of a file, or of a folder's files in the order of their names. None for what is not on disk."""
    digest = hashlib.sha256()
    try:
        files = sorted(filter(Path.is_file, path.iterdir())) if path.is_dir() else [path]
        for file in files:
            with file.open("rb") as stream:
                hashlib.file_digest(stream, lambda: digest)
    except OSError:
        return None
    return digest.hexdigest()
