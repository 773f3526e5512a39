"""The algorithm that installs the engine under the QGIS profile."""

from __future__ import annotations

import shutil
import tempfile
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingException,
    QgsProcessingMultiStepFeedback,
    QgsProcessingOutputFile,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterFile,
)
from qgis.PyQt.QtCore import QLockFile

from . import bundle, engine, osgeo4w
from .child import Child
from .help_text import page_url
from .parameters import ANY_FILE, finished
from .pythons import BEST_PYTHON, find_python

_HELP = """\
<b>How do I get the tools ready to run?</b>
Installs the engine that the geo_radar tools compute with. Run it once, and after each update of the plugin.
It needs Python 3.11 to 3.14, a connection to the Python package index, about 1 GB of disk and some minutes.
The engine gets a folder of its own in your QGIS profile, and changes neither QGIS nor your Python. An \
earlier engine stays in use until the new one is complete, so you can cancel at any time."""
_WITHOUT_RICHDEM = (
    "The library richdem has no wheel for this Python on this system, and was left out. All works, except finding "
    "candidate sites and limits on the slope. Those need Python 3.11 to 3.13 on Windows, macOS or x86-64 Linux."
)


class SetUpAlgorithm(QgsProcessingAlgorithm):
    def createInstance(self) -> SetUpAlgorithm:
        return SetUpAlgorithm()

    def name(self) -> str:
        return "set_up_engine"

    def displayName(self) -> str:
        return "Set up engine"

    def shortHelpString(self) -> str:
        return f'{_HELP}\n<a href="{self.helpUrl()}">Read the manual: installing</a>'

    def helpUrl(self) -> str:
        return page_url("qgis")

    def icon(self) -> Any:
        return self.provider().icon() if self.provider() else super().icon()

    def initAlgorithm(self, configuration: Any = None) -> None:
        python = QgsProcessingParameterFile("PYTHON", "Python executable", optional=True, fileFilter=ANY_FILE)
        self.addParameter(finished(python, "If not set, the one with the most wheels is searched for."))
        folder = QgsProcessingParameterFile.Behavior.Folder
        wheels = QgsProcessingParameterFile("WHEELS", "Folder of wheels", folder, optional=True)
        self.addParameter(finished(wheels, "Install from this folder, without a network.", advanced=True))
        warm_up = QgsProcessingParameterBoolean("WARM_UP", "Compile the tools now", True, optional=True)
        self.addParameter(finished(warm_up, "Otherwise each tool's first run is slow.", advanced=True))
        dask = QgsProcessingParameterBoolean("DASK", "Install Dask too", False, optional=True)
        self.addParameter(finished(dask, "Needed only to send work to a Dask scheduler.", advanced=True))
        self.addOutput(QgsProcessingOutputFile("ENGINE", "The geo-radar executable"))

    def processAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        python = find_python(self.parameterAsFile(parameters, "PYTHON", context), feedback)
        wheels = self.parameterAsFile(parameters, "WHEELS", context)
        warm_up = self.parameterAsBoolean(parameters, "WARM_UP", context)
        extras = "[dask]" if self.parameterAsBoolean(parameters, "DASK", context) else ""
        package = f"{bundle.wheel()}{extras}"
        lock = QLockFile(str(engine.home() / "set-up.lock"))
        lock.setStaleLockTime(0)  # stale only when its process is gone
        try:
            engine.home().mkdir(parents=True, exist_ok=True)
            if not lock.tryLock(0):
                raise QgsProcessingException("'Set up engine' is running already. Wait for it to end.")
            try:
                # A virtual environment cannot be moved, so it is built in place and put in use last.
                environment = Path(tempfile.mkdtemp(prefix="engine-", dir=engine.home()))
                _build(environment, python, package, wheels, warm_up, feedback)
                engine.put_in_use(environment)
            finally:
                _remove_unused()
                lock.unlock()
        except OSError as error:
            raise QgsProcessingException(f"Cannot write to {engine.home()}: {error}.") from None
        feedback.setProgress(100)
        feedback.pushInfo(f"The engine {bundle.version()} is ready.")
        if named := engine.override():
            feedback.pushWarning(f"The tools use {named[0]} instead, until you clear {named[1]}.")
        return {"ENGINE": str(engine.program(environment, "geo-radar"))}


def _build(environment: Path, python: str, package: str, wheels: str, warm_up: bool, feedback: Any) -> None:
    steps = QgsProcessingMultiStepFeedback(3, feedback)
    feedback.setProgressText(f"Creating an environment with {python}")
    _run([python, "-I", "-m", "venv", str(environment)], feedback, "Check that the disk has room.")
    osgeo4w.lend_libraries(engine.program(environment, "python"))
    steps.setCurrentStep(1)
    feedback.setProgressText("Installing the engine and its libraries")
    pip = [str(engine.program(environment, "python")), "-I", "-u", "-Xutf8", "-m", "pip", "install"]
    pip += [
        "--no-input",
        "--disable-pip-version-check",
        "--progress-bar=off",
        "--only-binary=:all:",
        "--no-compile",
    ]
    pip += ["--no-index", f"--find-links={wheels}"] if wheels else []
    remedy = "Check the network (behind a proxy, set HTTPS_PROXY) and the disk, or name another Python."
    _run([*pip, package], feedback, f"{remedy} {BEST_PYTHON}")
    if not any(any(environment.glob(f"{folder}/site-packages/richdem*")) for folder in ("Lib", "lib/*")):
        feedback.pushWarning(_WITHOUT_RICHDEM)
    steps.setCurrentStep(2)
    executable = str(engine.program(environment, "geo-radar"))
    if warm_up:
        engine.run(executable, ["warm-up"], steps)
    _run([executable, "--version"], feedback, "Name another Python.")


def _run(command: list[str], feedback: Any, remedy: str) -> None:
    with Child(command) as child:
        for line in child.lines(feedback.isCanceled):
            feedback.pushConsoleInfo(line)
    if feedback.isCanceled():
        raise QgsProcessingException("Cancelled. Nothing was changed.")
    if child.status != 0:
        raise QgsProcessingException(
            f"The engine could not be set up, and nothing was changed. {remedy}\n{child.last_errors}"
        )


def _remove_unused() -> None:
    in_use = engine.installed()
    for folder in engine.home().glob("engine-*"):
        if folder != in_use:
            shutil.rmtree(folder, ignore_errors=True)
