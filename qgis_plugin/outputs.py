"""A result's summary, and its parts as algorithm outputs, which the modeller can pass on."""

from __future__ import annotations

import json
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingException,
    QgsProcessingOutputFile,
    QgsProcessingOutputHtml,
    QgsProcessingOutputNumber,
    QgsProcessingOutputRasterLayer,
    QgsProcessingOutputString,
    QgsProcessingOutputVectorLayer,
)
from qgis.PyQt.QtCore import QIODevice, QSaveFile

from .bundle import Declared

SUMMARY = "summary.json"
_FORMAT_VERSION = 1
_TYPES = {
    "layer": QgsProcessingOutputVectorLayer,
    "raster": QgsProcessingOutputRasterLayer,
    "file": QgsProcessingOutputFile,
    "number": QgsProcessingOutputNumber,
    "text": QgsProcessingOutputString,
}
_OF_EVERY_TOOL = [
    {"name": SUMMARY, "kind": "file", "help": "Figures, parameters and warnings."},
    {"name": "headline", "kind": "text", "help": "The result in one line."},
]


def read_summary(folder: Path) -> dict[str, Any]:
    return json.loads((folder / SUMMARY).read_text(encoding="utf-8"))


def read_outcome(folder: Path, feedback: Any) -> dict[str, Any]:
    """Return the summary of a run that has just ended. Not every tool records that it was cancelled."""
    summary = read_summary(folder)
    if feedback.isCanceled() and summary.get("status") == "feasible":
        summary.setdefault("stopped", "cancelled")
    return summary


def find_summary(folder: Path) -> dict[str, Any] | None:
    """Return the summary of the result in any folder, or None. It is shared: do not change it."""
    try:
        state = (folder / SUMMARY).stat()
        return _checked_summary(folder, (state.st_mtime_ns, state.st_size, state.st_ino))
    except (OSError, ValueError, KeyError, TypeError):
        return None


@lru_cache(maxsize=8)
def _checked_summary(folder: Path, state: tuple[int, ...]) -> dict[str, Any] | None:
    summary = read_summary(folder)
    if summary["product"] != "geo_radar" or summary["format_version"] > _FORMAT_VERSION:
        return None
    whole = {"tool", "title", "headline", "parameters", "files"} <= set(summary)
    entries = all({"name", "title", "kind", "visible"} <= set(entry) for entry in summary["map"])
    inside = all(Path(entry["file"]).name == entry["file"] for entry in summary["map"])
    return summary if whole and entries and inside else None


def write_whole(path: Path, text: str) -> None:
    """Replace a file only once its new text is stored."""
    file = QSaveFile(str(path))
    if not (file.open(QIODevice.OpenModeFlag.WriteOnly) and file.write(text.encode()) >= 0 and file.commit()):
        raise QgsProcessingException(f"Cannot write {path}: {file.errorString()}. Choose another place.")


def layer_source(folder: Path, entry: dict[str, Any]) -> str:
    """Return the data source of an entry of the summary's ``map``."""
    path = str(folder / entry["file"])
    return path if entry["kind"] == "raster" else f"{path}|layername={entry['name']}"


def definitions(tool: Declared) -> Iterator[Any]:
    for name, output in _named(tool).items():
        if output["name"].endswith(".html"):  # the Results Viewer lists every tool's under this name
            yield QgsProcessingOutputHtml(name, f"Report: {tool['title']}")
        else:
            yield _TYPES[output["kind"]](name, output["name"])


def values(tool: Declared, folder: Path, summary: dict[str, Any]) -> dict[str, Any]:
    """Return the outputs by name, without those that this run did not make."""
    files = {name: str(folder / name) for name in summary["files"]}
    layers = {entry["name"]: layer_source(folder, entry) for entry in summary["map"]}
    made = {"layer": layers, "raster": files, "file": files, "number": summary, "text": summary}
    found = {name: made[output["kind"]].get(output["name"]) for name, output in _named(tool).items()}
    return {name: value for name, value in found.items() if value is not None}


def _named(tool: Declared) -> dict[str, Declared]:
    """Name the outputs as RADARS_LAYER, FLOOR_RASTER, REPORT_FILE and, for a figure, QUALITY."""
    named = {}
    for output in [*tool["outputs"], *tool["figures"], *_OF_EVERY_TOOL]:
        stem = Path(output["name"]).stem.replace("-", "_")
        name = stem if output["kind"] in ("number", "text") else f"{stem}_{output['kind']}"
        named[name.upper()] = output
    return named
