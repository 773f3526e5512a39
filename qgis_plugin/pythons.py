"""Finds a Python that can hold the engine. ``sys.executable`` is QGIS itself on Windows and macOS."""

from __future__ import annotations

import os
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from importlib import import_module
from itertools import product
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingException

from . import osgeo4w
from .child import Child

# Settled releases first: the newest Python often lacks wheels of numba and ortools.
_MINOR_VERSIONS = (12, 13, 11, 14)
_PROBE = "import sys, venv, ensurepip, ssl; print(sys.version_info >= (3, 11) and sys.maxsize > 2**32)"
_PROBE_LIMIT_S = 60
_NEEDS = "a 64-bit Python 3.11 or later with the venv module"


def find_python(named: str, feedback: Any) -> str:
    for candidate in [named] if named else dict.fromkeys(_candidates()):
        if _suits(candidate, feedback):
            return candidate
        if feedback.isCanceled():
            raise QgsProcessingException("Cancelled. Nothing was changed.")
    cause = f"{named} is not {_NEEDS}." if named else f"The engine needs {_NEEDS}, and none was found."
    raise QgsProcessingException(
        f"{cause} Install one from python.org (on Debian and Ubuntu, the package python3-venv), and if need "
        "be name it in the parameter PYTHON."
    )


def _candidates() -> Iterator[str]:
    for path in _on_windows() if sys.platform == "win32" else _elsewhere():
        if path.is_absolute() and os.path.isfile(path):  # noqa: PTH113 (Path raises on a forbidden folder)
            yield str(path)


def _on_windows() -> list[Path]:
    """QGIS hides the user's PATH. Its own Python comes late, as that goes when QGIS is upgraded."""
    folders = [*_registered(), *_search_path(), sys.base_prefix]
    # OSGeo4W's bin has copies of python.exe that start only under QGIS's PYTHONHOME.
    paths = [Path(folder, "python.exe") for folder in folders if not osgeo4w.is_shared_folder(folder)]
    paths += [Path(folder, "py.exe") for folder in _search_path()]
    # The Store's Python hides what it writes to AppData, and its stub opens the Store.
    return [path for path in paths if "WindowsApps" not in path.parts]


def _registered() -> Iterator[str]:
    """Yield the folders of python.org's installer and install manager (PEP 514)."""
    winreg: Any = import_module("winreg")
    hives = (winreg.HKEY_CURRENT_USER, winreg.HKEY_LOCAL_MACHINE)
    for minor, suffix, hive in product(_MINOR_VERSIONS, ("", "-64"), hives):
        with suppress(OSError):
            yield winreg.QueryValue(hive, rf"Software\Python\PythonCore\3.{minor}{suffix}\InstallPath")


def _elsewhere() -> list[Path]:
    """QGIS starts with a bare PATH on macOS, so the usual places are searched too."""
    folders = [*_search_path(), "/opt/homebrew/bin", "/usr/local/bin"]
    folders += [f"/Library/Frameworks/Python.framework/Versions/3.{minor}/bin" for minor in _MINOR_VERSIONS]
    folders += [str(Path(sys.base_prefix, "bin")), str(Path(sys.executable).parent)]
    if sys.platform == "darwin":
        # Apple's stub offers to install Xcode's tools, and the Python in QGIS's bundle makes broken venvs.
        folders = [folder for folder in folders if folder != "/usr/bin" and ".app/Contents" not in folder]
    names = [*(f"python3.{minor}" for minor in _MINOR_VERSIONS), "python3", "python"]
    return [Path(folder, name) for name in names for folder in folders]


def _search_path() -> list[str]:
    return os.environ.get("PATH", "").split(os.pathsep)


def _suits(python: str, feedback: Any) -> bool:
    give_up_at = time.monotonic() + _PROBE_LIMIT_S
    try:
        with Child([python, "-I", "-c", _PROBE]) as child:
            return "True" in list(child.lines(lambda: feedback.isCanceled() or time.monotonic() > give_up_at))
    except QgsProcessingException:
        return False
