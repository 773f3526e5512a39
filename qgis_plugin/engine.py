"""Finds the engine, runs it, and turns its events into Processing feedback."""

from __future__ import annotations

import json
import os
import shutil
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from qgis.core import QgsApplication, QgsProcessingException, QgsSettings

from . import bundle, questions, spare
from .child import Child

OVERRIDE = "GEO_RADAR_ENGINE"  # both an environment variable and a provider setting
# After a cancel a solver may write its best plan: while it keeps reporting, and no longer than the limit.
CANCEL_SILENCE_S, CANCEL_LIMIT_S = 6.0, 60.0
_RECORD_VERSION = 1
_SET_UP = "Run 'Set up engine' in the geo_radar toolbox (qgis_process run georadar:set_up_engine)."


def home() -> Path:
    """The folder of the engines that the plugin installs, under the QGIS profile."""
    return Path(QgsApplication.qgisSettingsDirPath()) / "geo_radar"


def program(environment: Path, name: str) -> Path:
    return environment / "Scripts" / f"{name}.exe" if os.name == "nt" else environment / "bin" / name


def installed() -> Path | None:
    """Return the virtual environment that is in use, if one was set up."""
    try:
        record = json.loads((home() / "engine.json").read_text(encoding="utf-8"))
        return home() / record["folder"] if record["format_version"] == _RECORD_VERSION else None
    except (OSError, ValueError, KeyError, TypeError):
        return None


def put_in_use(environment: Path) -> None:
    draft = environment / "engine.json"
    record = {"format_version": _RECORD_VERSION, "folder": environment.name}
    draft.write_text(json.dumps(record), encoding="utf-8")
    draft.replace(home() / "engine.json")
    spare.discard()  # it holds files of the earlier engine


def override() -> tuple[str, str] | None:
    """Return the executable that the user named, and where they named it."""
    if os.environ.get(OVERRIDE):
        return os.environ[OVERRIDE], f"the environment variable {OVERRIDE}"
    setting = QgsSettings().value(f"Processing/Configuration/{OVERRIDE}", "", type=str)
    return (setting, "the geo_radar provider setting in the Processing options") if setting else None


def locate() -> str:
    if named := override():
        path, origin = named
        file = str(Path(path.strip().strip('"')).expanduser())  # Windows copies a path with quotes
        if found := shutil.which(file) or shutil.which(f"{file}.exe"):
            return found
        raise QgsProcessingException(
            f"The engine {path}, named in {origin}, is not an executable file. Correct or clear that."
        )
    environment = installed()
    if environment is None or not program(environment, "python").exists():
        raise QgsProcessingException(f"The geo_radar engine is not set up. {_SET_UP}")
    return str(program(environment, "geo-radar"))


def prepare() -> None:
    """Have a spare engine load while the user fills in a dialog."""
    with suppress(QgsProcessingException):  # the run will say what is wrong
        spare.start(locate())


def start(executable: str, arguments: Sequence[str]) -> Child:
    return Child([executable, *arguments], _remedy())


def run(executable: str, arguments: Sequence[str], feedback: Any, reword: Callable[[str], str] = str) -> None:
    """Run one engine command. Returns if it succeeded, as a solver may even after a cancel."""
    arguments = [*arguments, "--progress=json"]
    is_tool = any(tool["name"] == arguments[0] for tool in bundle.declarations()["tools"])
    child = spare.take(executable, arguments) if is_tool else None
    started, failure = _follow(child, executable, feedback, reword) if child else (False, "")
    if child is None or not (started or feedback.isCanceled()):
        child = start(executable, arguments)
        started, failure = _follow(child, executable, feedback, reword)
    if is_tool and started:
        spare.start(executable)  # not sooner, or it would take a core from this run
    if started and child.status == 0:
        return
    if feedback.isCanceled():
        raise QgsProcessingException("Cancelled. Nothing was written.")
    raise QgsProcessingException(failure or crash(executable, child, started))


def _follow(child: Child, executable: str, feedback: Any, reword: Callable[[str], str]) -> tuple[bool, str]:
    """Pass on the events until the process ends. Return whether it started as an engine, and its error."""
    started, failure, stage = False, "", ""
    asked: list[dict[str, Any]] = []
    with child, ExitStack() as open_question:
        for line in child.lines(feedback.isCanceled, CANCEL_SILENCE_S, CANCEL_LIMIT_S):
            event = event_of(line)
            kind, message = event.get("event"), reword(event.get("message", ""))
            if kind == "start":
                check_version(executable, event)
                started = True
            elif kind == "progress":
                child.reprieve()
                feedback.setProgress(100 * event["fraction"])
                if message != stage:
                    feedback.setProgressText(stage := message)
            elif kind == "warning":
                feedback.pushWarning(message)
            elif kind == "error":
                failure = message
            elif kind == "question":
                open_question.close()
                question = {**event, "earlier": asked.copy()}
                open_question.enter_context(questions.asking(question, child.send, feedback))
                asked.append(event)
            elif kind is None and line:
                feedback.pushConsoleInfo(line)
    return started, failure


def event_of(line: str) -> dict[str, Any]:
    try:
        event = json.loads(line)
    except ValueError:  # a library printed it
        return {}
    return event if isinstance(event, dict) else {}


def check_version(executable: str, event: dict[str, Any]) -> None:
    if any(event.get(key) != bundle.declarations()[key] for key in ("version", "protocol_version")):
        named = override()
        remedy = f"Install that version there, or clear {named[1]}." if named else _SET_UP
        raise QgsProcessingException(
            f"Version mismatch: the engine {executable} is version {event.get('version')}, and the plugin "
            f"needs {bundle.version()}. {remedy}"
        )


def _remedy() -> str:
    """For an engine that does not start, as when its profile was moved or its Python removed."""
    named = override()
    return f"Check {named[1]}." if named else _SET_UP


def crash(executable: str, child: Child, started: bool) -> str:
    if started:
        cause = f"The engine stopped unexpectedly (status {child.status}), perhaps for lack of memory."
    else:
        cause = f"{executable} did not start as a geo_radar engine (status {child.status}). {_remedy()}"
    return f"{cause} Its last output:\n{child.last_errors}" if child.last_errors else cause
