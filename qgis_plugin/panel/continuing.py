"""Runs a preference-guided search on, towards new reference points."""

from __future__ import annotations

import re
from itertools import count
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingException, QgsProcessingFeedback, QgsTask
from qgis.PyQt.QtCore import pyqtSignal

from .. import bundle, engine, kept_inputs, outputs
from ..values import argument, as_text
from ..wording import Wording
from .front import Values

# A scheduler's address is good for one day's work, and changes no result.
_NOT_REPEATED = ("overwrite", "scheduler", "resume", "reference")
_PATH_KINDS = ("raster", "layer", "file", "folder")
_GDAL_NAME = re.compile(r"/vsi\w+/|[A-Za-z0-9_]{2,}:")
_REMEDY = "Run the tool from the toolbox, with this result as “Earlier result to continue”."


class _Feedback(QgsProcessingFeedback):
    staged = pyqtSignal(str)

    def setProgressText(self, text: str) -> None:
        self.staged.emit(text)


class Continuation(QgsTask):
    """When it has ended, it has either a ``summary`` or a ``failure``."""

    ended = pyqtSignal()

    def __init__(self, earlier: Path, summary: dict[str, Any], points: list[Values]) -> None:
        super().__init__(f"Continuing: {summary['title']}", QgsTask.Flag.CanCancel)
        self.earlier, self.folder = earlier, _fresh_folder(earlier)
        self.summary: dict[str, Any] | None = None
        self.failure = "Cancelled. Nothing was written."
        self._executable = engine.locate()
        tool = _tool(summary)
        self.reword = Wording(tool, in_dialog=True)
        options = {**_options(tool, earlier, summary), "resume": str(earlier), "reference": as_text(points)}
        self._arguments = [summary["tool"], *map(argument, options, options.values()), f"--out={self.folder}"]
        self.feedback = _Feedback()
        self.feedback.progressChanged.connect(self.setProgress)

    def run(self) -> bool:
        try:
            engine.run(self._executable, self._arguments, self.feedback, self.reword)
            summary = outputs.read_outcome(self.folder, self.feedback)
            self.summary = kept_inputs.keep(self.folder, summary, self.feedback)
        except (QgsProcessingException, OSError, ValueError) as error:
            self.failure = str(error)
        return self.summary is not None

    def cancel(self) -> None:
        self.feedback.cancel()
        super().cancel()

    def finished(self, succeeded: bool) -> None:
        self.ended.emit()


def _fresh_folder(earlier: Path) -> Path:
    stem = re.sub(r"-continued(-\d+)?$", "", earlier.name) + "-continued"
    folders = (earlier.parent / (stem if number == 1 else f"{stem}-{number}") for number in count(1))
    return next(folder for folder in folders if not folder.exists())


def _tool(summary: dict[str, Any]) -> bundle.Declared:
    tool = next((one for one in bundle.declarations()["tools"] if one["name"] == summary["tool"]), None)
    if tool is None:
        raise QgsProcessingException(f"This release has no tool '{summary['tool']}'. Update the plugin.")
    return tool


def _options(tool: bundle.Declared, folder: Path, summary: dict[str, Any]) -> dict[str, str | bool]:
    """Return what the earlier run was given. A default is left out, as a tool may mind that it was set."""
    options: dict[str, str | bool] = {}
    for declared in tool["parameters"]:
        name, value = declared["name"], summary["parameters"].get(declared["name"])
        if name in _NOT_REPEATED or value is None or value == declared["default"]:
            continue
        if declared["kind"] in _PATH_KINDS and value not in declared["shipped"]:
            value = _source(folder, name, str(value))
        options[name] = value if declared["kind"] == "flag" else as_text(value)
    return options


def _source(folder: Path, name: str, source: str) -> str:
    """A relative path comes from a terminal, which most likely stood in a folder above the result."""
    if _GDAL_NAME.match(source):
        return source
    if re.fullmatch(r"<\w+>", source):
        raise QgsProcessingException(f"The earlier run took {name} from Python, not from a file. {_REMEDY}")
    file, bar, layer = source.partition("|")
    for path in (*kept_inputs.copies(folder, file), *(above / file for above in folder.parents)):
        if path.exists():
            return f"{path}{bar}{layer}"
    raise QgsProcessingException(f"The earlier run read {name} from {file}, which is not found. {_REMEDY}")
