"""Asks the engine, in the background, which columns it recognises in the layers of a dialog."""

from __future__ import annotations

import json
from collections.abc import Callable
from typing import Any

from qgis.core import (
    QgsApplication,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProject,
)

from .. import engine
from ..algorithm import ToolAlgorithm, scratch_folder
from ..bundle import Declared

# By layer, as 'geo-radar columns' writes it; or why that is not known.
Findings = dict[str, Any]
_running: set[Recognition] = set()  # a task needs its context and feedback, even if the dialog has closed


class _Columns(ToolAlgorithm):
    """Hands the layers over as a run would, so that the answer holds for the run."""

    def createInstance(self) -> _Columns:
        return _Columns(self.tool)

    def processAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        with scratch_folder() as scratch:
            file, reword = scratch / "columns.json", self.rewording()
            try:
                command = ["columns", self.tool["name"], *self.options(scratch), f"--json={file}"]
                engine.run(engine.locate(), command, feedback, reword)
            except QgsProcessingException as error:
                return {"PROBLEM": str(error)}
            layers = json.loads(file.read_text(encoding="utf-8"))
        for layer in layers.values():
            layer["notes"] = list(map(reword, layer["notes"]))
        return {"LAYERS": json.dumps(layers)}  # as a map, QGIS would sort the fields


class Recognition:
    """Calls ``done`` on the main thread with the findings and a problem, unless it is cancelled first."""

    def __init__(
        self, tool: Declared, parameters: dict[str, Any], done: Callable[[Findings, str], None]
    ) -> None:
        self._done, self._feedback = done, QgsProcessingFeedback()
        self._context = QgsProcessingContext()
        self._context.setProject(QgsProject.instance())
        self._algorithm = _Columns({**tool, "title": "Reading the columns"}).create()
        task = QgsProcessingAlgRunnerTask(self._algorithm, parameters, self._context, self._feedback)
        task.executed.connect(self._executed)
        _running.add(self)
        QgsApplication.taskManager().addTask(task)

    def cancel(self) -> None:
        self._feedback.cancel()

    def _executed(self, succeeded: bool, results: dict[str, str]) -> None:
        _running.discard(self)
        if not self._feedback.isCanceled():
            problem = results.get("PROBLEM", "") if succeeded else "The columns could not be read."
            self._done(json.loads(results.get("LAYERS", "{}")), problem)
