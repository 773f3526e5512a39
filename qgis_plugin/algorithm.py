"""The one algorithm class, which offers any declared tool."""

from __future__ import annotations

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from pathlib import Path
from tempfile import mkdtemp
from typing import Any

from qgis import utils
from qgis.core import QgsProcessingAlgorithm, QgsProcessingException, QgsProcessingUtils

from . import bundle, engine, kept_inputs, loading, main_thread, notice, outputs, questions
from .bundle import Declared
from .inputs import Inputs
from .parameters import CONFIG, LOAD, OUT, definitions, help_text, picker_name, tiles_name
from .replacing import EarlierLayers
from .values import argument, as_truth, crs_text, given, plain_value


class ToolAlgorithm(QgsProcessingAlgorithm):
    def __init__(self, tool: Declared) -> None:
        super().__init__()
        self._tool = tool

    def createInstance(self) -> ToolAlgorithm:
        return ToolAlgorithm(self._tool)

    def name(self) -> str:
        return self._tool["name"].replace("-", "_")

    def displayName(self) -> str:
        return self._tool["title"]

    def group(self) -> str:
        return self._tool["group"]

    def groupId(self) -> str:
        return self._tool["group"].lower().replace(" ", "_")

    def tags(self) -> list[str]:
        return ["radar", self._tool["name"], *self._tool["summary"].lower().rstrip(".").split()]

    def shortDescription(self) -> str:
        return self._tool["summary"]

    def shortHelpString(self) -> str:
        return help_text(self._tool)

    def icon(self) -> Any:
        return self.provider().icon() if self.provider() else super().icon()

    def initAlgorithm(self, configuration: Any = None) -> None:
        for definition in definitions(self._tool):
            self.addParameter(definition)
        for output in outputs.definitions(self._tool):
            self.addOutput(output)

    def checkParameterValues(self, parameters: dict[str, Any], context: Any) -> tuple[bool, str]:
        """Check only what is present. The engine judges the values, and explains itself better than QGIS."""
        known = [definition.name() for definition in self.parameterDefinitions()]
        tools = bundle.declarations()["tools"]
        of_any_tool = {declared["name"].upper() for tool in tools for declared in tool["parameters"]}
        for name in parameters:
            if name not in known and name not in of_any_tool:
                hint = "".join(f" Did you mean {near}?" for near in get_close_matches(name.upper(), known, 1))
                return False, f"There is no parameter {name}.{hint}"
        for declared in self._tool["parameters"]:
            either = (declared["name"].upper(), tiles_name(declared))
            if all(given(parameters.get(name), context) is not None for name in either):
                return False, f"Give {either[0]} or {either[1]}, not both."
        missing = [
            f"{declared['label']} ({declared['name'].upper()})"
            for declared in self._tool["parameters"]
            if declared["required"] and _value(declared, parameters, context) is None
        ]
        if missing and given(parameters.get(CONFIG), context) is None:
            return False, f"Missing: {', '.join(missing)}. Set each, or give a study file that does."
        return True, ""

    def processAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        executable = engine.locate()
        folder = self._result_folder(parameters, context)
        load = given(parameters.get(LOAD), context)
        load = load is None or as_truth(LOAD, load)
        project = context.project()
        with _scratch() as scratch:
            inputs = Inputs(self, parameters, context, feedback, scratch)
            options = self._options(parameters, context, inputs)
            arguments = [self._tool["name"], *options, f"--out={folder}"]
            feedback.pushCommandInfo(" ".join(["geo-radar", *arguments]))
            earlier = EarlierLayers(project, folder)
            try:
                if project is not None:
                    main_thread.call(earlier.release, feedback)
                engine.run(executable, arguments, feedback, inputs.reword)
                summary = kept_inputs.keep(folder, outputs.read_outcome(folder, feedback), feedback)
            except BaseException:
                main_thread.post(earlier.restore)
                raise
        main_thread.post(lambda: earlier.refresh(summary))
        feedback.setProgress(100)
        feedback.pushInfo(summary["headline"])
        if feedback.isCanceled():
            feedback.pushWarning(f"Cancelled. The best result so far is in {folder}.")
        if load and project is not None:
            _load(context, feedback, folder, summary)
        return {OUT: str(folder), **outputs.values(self._tool, folder, summary)}

    def _result_folder(self, parameters: dict[str, Any], context: Any) -> Path:
        if given(parameters.get(OUT), context) is None:
            parameters = {OUT: "TEMPORARY_OUTPUT"}
        return Path(self.parameterAsFileOutput(parameters, OUT, context)).expanduser().absolute()

    def _options(self, parameters: dict[str, Any], context: Any, inputs: Inputs) -> list[str]:
        """Return an argument for each value that the user set, and for no other."""
        options: dict[str, str | bool] = {}
        picked = []
        if (study := given(parameters.get(CONFIG), context)) is not None:
            options["config"] = str(study)
        for declared in self._tool["parameters"]:
            value = _value(declared, parameters, context)
            if value is not None:
                options[declared["name"]] = self._spelled(declared, value, context, inputs)
            for field in declared["fields"]:
                if (column := given(parameters.get(picker_name(declared, field)), context)) is not None:
                    picked.append(f"--field={declared['name']}.{field['name']}={column}")
        return [argument(name, value) for name, value in {**inputs.implied, **options}.items()] + picked

    def _spelled(self, declared: Declared, value: Any, context: Any, inputs: Inputs) -> str | bool:
        name, kind = declared["name"].upper(), declared["kind"]
        if kind == "layer":
            return inputs.vector(name, value)
        if kind == "raster":
            return inputs.raster(name, value)
        if kind == "crs":
            crs = self.parameterAsCrs({name: value}, name, context)
            if not crs.isValid() and not isinstance(value, (str, int)):
                raise QgsProcessingException(f"{name} is not a valid CRS.")
            return crs_text(crs) if crs.isValid() else str(value)
        return plain_value(declared, value)


@contextmanager
def _scratch() -> Iterator[Path]:
    folder = mkdtemp(dir=QgsProcessingUtils.tempFolder())
    try:
        yield Path(folder)
    finally:
        shutil.rmtree(folder, ignore_errors=True)  # on Windows a virus scanner may still hold a file


def _value(declared: Declared, parameters: dict[str, Any], context: Any) -> Any:
    value = given(parameters.get(declared["name"].upper()), context)
    if value is None and declared["kind"] == "raster":
        return given(parameters.get(tiles_name(declared)), context)
    return value


def _load(context: Any, feedback: Any, folder: Path, summary: dict[str, Any]) -> None:
    project = context.project()
    if utils.iface is not None:
        main_thread.post(lambda: notice.show(utils.iface.messageBar(), summary))
    if not feedback.isCanceled():
        entries = main_thread.call(lambda: loading.prepare(project, folder, summary), feedback)
        loading.load_on_completion(context, folder, summary, entries)
    elif questions.can_ask():  # on the desktop, where Processing loads nothing after a cancel
        main_thread.post(lambda: loading.load_now(project, folder, summary))
