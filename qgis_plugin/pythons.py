"""Finds a Python that can hold the engine. ``sys.executable`` is QGIS itself on Windows and macOS."""

from __future__ import annotations

import json
import os
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from enum import IntEnum
from importlib import import_module
from itertools import product
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingException

from . import osgeo4w
from .child import Child

# Settled releases first. 3.14 has wheels of all but richdem.
_MINOR_VERSIONS = (12, 13, 11, 14)
_PROBE = (
    "import json, sys, sysconfig, venv, ensurepip, ssl; print(json.dumps({"
    "'version': sys.version_info[:2], 'is_64_bit': sys.maxsize > 2**32, 'system': sysconfig.get_platform(), "
    "'is_usual_build': sys.implementation.name == 'cpython' and not sysconfig.get_config_var('Py_GIL_DISABLED')"
    "}))"
)
_PROBE_LIMIT_S = 60
BEST_PYTHON = "Python 3.11 to 3.13 from python.org suits best; on Windows take its x64 build, also on ARM."
_NEEDS = "a 64-bit Python 3.11 or later with the venv module"


class _Wheels(IntEnum):
    """Which of the engine's libraries have wheels for a Python, from best to worst. See scripts/check_wheels.py."""

    ALL = 0
    ALL_BUT_RICHDEM = 1
    UNKNOWN = 2


def find_python(named: str, feedback: Any) -> str:
    """Return the first Python of those with the most wheels."""
    usable: dict[str, _Wheels] = {}
    for candidate in [named] if named else dict.fromkeys(_candidates()):
        wheels = _wheels_for(candidate, feedback)
        if feedback.isCanceled():
            raise QgsProcessingException("Cancelled. Nothing was changed.")
        if wheels is _Wheels.ALL:
            return candidate
        if wheels is not None:
            usable[candidate] = wheels
    if usable:
        best = min(usable, key=usable.__getitem__)
        if usable[best] is _Wheels.UNKNOWN:
            feedback.pushWarning(f"The engine's libraries may have no wheels for {best}. {BEST_PYTHON}")
        return best
    cause = f"{named} is not {_NEEDS}." if named else f"The engine needs {_NEEDS}, and none was found."
    raise QgsProcessingException(
        f"{cause} Install Python 3.13 from python.org (on Debian and Ubuntu, the package python3-venv), and if "
        "need be name it as 'Python executable' (PYTHON)."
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


def _wheels_for(python: str, feedback: Any) -> _Wheels | None:
    """Return None for a program that cannot hold the engine at all."""
    give_up_at = time.monotonic() + _PROBE_LIMIT_S
    try:
        with Child([python, "-I", "-c", _PROBE]) as child:
            *_, last = child.lines(lambda: feedback.isCanceled() or time.monotonic() > give_up_at)
        facts = json.loads(last)
        version = tuple(facts["version"])
    except (QgsProcessingException, ValueError, KeyError, TypeError):
        return None
    if version < (3, 11) or not facts["is_64_bit"]:
        return None
    if version > (3, 14) or not facts["is_usual_build"] or facts["system"] == "win-arm64":
        return _Wheels.UNKNOWN
    # On Linux for ARM no Python has richdem, so the choice is the same there.
    return _Wheels.ALL_BUT_RICHDEM if version == (3, 14) else _Wheels.ALL
