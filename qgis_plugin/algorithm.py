"""The one algorithm class, which offers any declared tool."""

from __future__ import annotations

import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from pathlib import Path
from tempfile import mkdtemp
from typing import Any

from qgis import utils
from qgis.core import QgsProcessingAlgorithm, QgsProcessingException, QgsProcessingUtils

from . import bundle, engine, kept_inputs, loading, main_thread, notice, outputs, questions
from .alternatives import setting
from .arguments import arguments
from .bundle import Declared
from .help_text import help_text, page_url
from .inputs import Inputs
from .parameters import CONFIG, LOAD, OUT, definitions
from .replacing import EarlierLayers
from .values import as_truth, given
from .wording import Wording


class ToolAlgorithm(QgsProcessingAlgorithm):
    def __init__(self, tool: Declared) -> None:
        super().__init__()
        self.tool = tool

    def createInstance(self) -> ToolAlgorithm:
        return ToolAlgorithm(self.tool)

    def name(self) -> str:
        return self.tool["name"].replace("-", "_")

    def displayName(self) -> str:
        return self.tool["title"]

    def group(self) -> str:
        return self.tool["group"]

    def groupId(self) -> str:
        return self.tool["group"].lower().replace(" ", "_")

    def tags(self) -> list[str]:
        return ["radar", self.tool["name"], *self.tool["summary"].lower().rstrip(".").split()]

    def shortDescription(self) -> str:
        return self.tool["summary"]

    def shortHelpString(self) -> str:
        return help_text(self.tool)

    def helpUrl(self) -> str:
        return page_url(self.tool["page"])

    def icon(self) -> Any:
        return self.provider().icon() if self.provider() else super().icon()

    def initAlgorithm(self, configuration: Any = None) -> None:
        for definition in definitions(self.tool):
            self.addParameter(definition)
        for output in outputs.definitions(self.tool):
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
        try:
            unset = [one for one in self.tool["parameters"] if setting(one, parameters, context) is None]
        except QgsProcessingException as twice:
            return False, str(twice)
        missing = [f"{one['label']} ({one['name'].upper()})" for one in unset if one["required"]]
        if missing and given(parameters.get(CONFIG), context) is None:
            return False, f"Missing: {', '.join(missing)}. Set each, or give a study file that does."
        return True, ""

    def prepareAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> bool:
        """Runs on the main thread. A worker's look-up of a layer would free variables that QGIS is drawing with."""
        self._inputs = Inputs(self, parameters, context, feedback)
        self._arguments: Callable[[Path], list[str]] | QgsProcessingException
        try:
            self._arguments = arguments(self, parameters, context, self._inputs)
        except QgsProcessingException as error:
            self._arguments = error  # raised here, a script would get no message
        return True

    def options(self, scratch: Path) -> list[str]:
        if isinstance(self._arguments, QgsProcessingException):
            raise self._arguments
        return self._arguments(scratch)

    def processAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        executable = engine.locate()
        folder = self._result_folder(parameters, context)
        load = given(parameters.get(LOAD), context)
        load = load is None or as_truth(LOAD, load)
        project = context.project()
        with scratch_folder() as scratch:
            command = [self.tool["name"], *self.options(scratch), f"--out={folder}"]
            feedback.pushCommandInfo(" ".join(["geo-radar", *command]))
            reword = self.rewording()
            earlier = EarlierLayers(project, folder)
            try:
                if project is not None:
                    main_thread.call(earlier.release, feedback)
                engine.run(executable, command, feedback, reword)
                summary = kept_inputs.keep(
                    folder, outputs.read_outcome(folder, feedback), feedback, self._inputs.origins
                )
            except BaseException:
                main_thread.post(earlier.restore)
                raise
        main_thread.post(lambda: earlier.refresh(summary))
        feedback.setProgress(100)
        told = {
            **summary,
            "headline": reword(summary["headline"]),
            "warnings": [*map(reword, summary["warnings"])],
        }
        feedback.pushInfo(told["headline"])
        if alarm := notice.alarm(summary):
            feedback.reportError(alarm, False)
        if feedback.isCanceled():
            feedback.pushWarning(f"Cancelled. The best result so far is in {folder}.")
        if load and project is not None:
            _load(context, feedback, folder, told)
        return {OUT: str(folder), **outputs.values(self.tool, folder, summary)}

    def postProcessAlgorithm(self, context: Any, feedback: Any) -> dict[str, Any]:
        del self._arguments  # its sources would hold their files open
        return {}

    def rewording(self) -> Callable[[str], str]:
        """Return what puts the engine's messages in the dialog's terms."""
        labelled = Wording(self.tool, in_dialog=utils.iface is not None)
        return lambda message: labelled(self._inputs.reword(message))

    def _result_folder(self, parameters: dict[str, Any], context: Any) -> Path:
        if given(parameters.get(OUT), context) is None:
            parameters = {OUT: "TEMPORARY_OUTPUT"}
        return Path(self.parameterAsFileOutput(parameters, OUT, context)).expanduser().absolute()


@contextmanager
def scratch_folder() -> Iterator[Path]:
    folder = mkdtemp(dir=QgsProcessingUtils.tempFolder())
    try:
        yield Path(folder)
    finally:
        shutil.rmtree(folder, ignore_errors=True)  # on Windows a virus scanner may still hold a file


def _load(context: Any, feedback: Any, folder: Path, summary: dict[str, Any]) -> None:
    project = context.project()
    if utils.iface is not None:
        main_thread.post(lambda: notice.show(utils.iface.messageBar(), folder, summary))
    if not feedback.isCanceled():
        entries = main_thread.call(lambda: loading.prepare(project, folder, summary), feedback)
        loading.load_on_completion(context, folder, summary, entries)
    elif questions.can_ask():  # on the desktop, where Processing loads nothing after a cancel
        main_thread.post(lambda: loading.load_now(project, folder, summary))
