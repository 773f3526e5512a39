"""QGIS for Windows, also from the standalone installer, is an OSGeo4W tree, whose ``bin`` holds its DLLs.

An engine on that tree's Python needs some of them. Any other must not see them: rasterio puts each folder of
the PATH that has a GDAL before the system's, and OR-Tools would then get QGIS's older C++ runtime.
"""

from __future__ import annotations

import os
import re
from contextlib import suppress
from pathlib import Path


def is_shared_folder(folder: str) -> bool:
    """Whether it is the ``bin`` of the QGIS that is running."""
    root = os.environ.get("OSGEO4W_ROOT")
    return root is not None and Path(os.path.realpath(folder)) == Path(os.path.realpath(Path(root, "bin")))


def search_path(path: str, program: Path) -> str:
    """Return the PATH for a Python, or for a program in a virtual environment."""
    folders = [folder for folder in path.split(os.pathsep) if not is_shared_folder(folder)]
    needed = _libraries(program)
    return os.pathsep.join([str(needed), *folders] if needed else folders)


def lend_libraries(python: Path) -> None:
    """Let a virtual environment's Python load SQLite. OSGeo4W sees to that only in its own site-packages."""
    if needed := _libraries(python):
        hook = python.parent.parent / "Lib" / "site-packages" / "osgeo4w.pth"
        hook.write_text(f"import os; os.add_dll_directory({str(needed)!a})\n", encoding="ascii")


def _libraries(program: Path) -> Path | None:
    """Return the ``bin`` of the tree whose Python runs the program, which may be another QGIS's."""
    home = program.parent
    with suppress(OSError, ValueError):
        settings = (home.parent / "pyvenv.cfg").read_text(encoding="utf-8")
        if named := re.search(r"^home = (.+)$", settings, re.MULTILINE):
            home = Path(named[1])
    folder = home.parent.parent / "bin"
    return folder if home.parent.name == "apps" and (folder / "sqlite3.dll").is_file() else None
