"""Calls the plugin's code for Windows and macOS, on made-up folders and a made-up registry."""

import os
import sys
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

from georadar import child, osgeo4w, pythons
from runs import Feedback


def candidates(platform, prefix, environment, registry=None):
    def query(hive, key):
        if (value := (registry or {}).get(f"{hive}\\{key}")) is None:
            raise FileNotFoundError(key)
        return value

    winreg = SimpleNamespace(HKEY_CURRENT_USER="HKCU", HKEY_LOCAL_MACHINE="HKLM", QueryValue=query)
    system = SimpleNamespace(platform=platform, base_prefix=prefix, executable=f"{prefix}/qgis")
    with (
        patch.object(pythons, "sys", system),
        patch.dict(os.environ, environment),
        patch.dict(sys.modules, winreg=winreg),
    ):
        return list(dict.fromkeys(pythons._candidates()))


def prepared_on_windows(python, environment):
    """Prepare a virtual environment as 'Set up engine' does, and return the PATH that it then runs with."""
    osgeo4w.lend_libraries(Path(python))
    with patch.object(child, "sys", SimpleNamespace(platform="win32")), patch.dict(os.environ, environment):
        return child._environment(python)["PATH"].split(os.pathsep)


def chosen_python(found):
    feedback = Feedback()
    with patch.object(pythons, "_candidates", lambda: found):
        return pythons.find_python("", feedback), feedback.warnings
