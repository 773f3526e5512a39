"""Finds the files that QGIS holds open, which Windows would refuse to replace."""

from contextlib import suppress
from pathlib import Path
from unittest.mock import patch

import processing
from georadar import engine
from qgis.core import QgsProject, QgsVectorLayer
from runs import run


def open_files(folder):
    files = set()
    for descriptor in Path("/proc/self/fd").iterdir():
        with suppress(OSError):
            files.add(descriptor.readlink())
    return sorted(file.name for file in files if file.parent == Path(folder))


def while_replacing(parameters):
    """Return the result's open files before and during a second run, on the main thread as in batch mode."""
    assert run("mask", parameters)["ok"]
    for layer in QgsProject.instance().mapLayers().values():
        if isinstance(layer, QgsVectorLayer):
            assert list(layer.getFeatures())  # opens a pooled connection, as drawing does
    seen, start = [open_files(parameters["OUT"])], engine.run

    def watched(*arguments):
        seen.append(open_files(parameters["OUT"]))
        start(*arguments)

    with patch.object(engine, "run", watched):
        processing.run("georadar:mask", {**parameters, "OVERWRITE": True})
    return seen
