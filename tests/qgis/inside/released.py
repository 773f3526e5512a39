"""What models and scripts can rely on, and results that earlier releases stored."""

from pathlib import Path

from hands import button, press
from panel import dock, ids, in_file_dialog, on_map, showing
from qgis.core import QgsApplication


def algorithm_names():
    """Return each algorithm's parameters and outputs, hidden ones too."""
    return {
        algorithm.id(): [
            *(parameter.name() for parameter in algorithm.parameterDefinitions()),
            *(f"output:{output.name()}" for output in algorithm.outputDefinitions()),
        ]
        for algorithm in QgsApplication.processingRegistry().providerById("georadar").algorithms()
        if "probe" not in algorithm.id()
    }


def open_in_panel(folder):
    """Return the solutions that the panel lists, and those on the map once the last is chosen."""
    dock().setUserVisible(True)
    in_file_dialog(button(dock(), "Open…"), folder)
    view = showing(folder)
    view.plot.setFocus()
    press("End")
    return ids(view), sorted(on_map(Path(folder), "routes"))
