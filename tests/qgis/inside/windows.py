"""Drives Processing's own dialog, batch dialog and models."""

from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

from georadar.values import given
from panel import look
from processing.gui.AlgorithmDialog import AlgorithmDialog
from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
from processing.tools.dataobjects import createContext
from qgis.core import (
    Qgis,
    QgsApplication,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QProgressBar, QPushButton, QTextEdit, QToolButton
from qgis.utils import iface
from runs import algorithm, layer_tree, run, wait_until

_open = []  # Processing's dialogs do not outlive their Python wrappers gracefully


def _dialog(tool):
    _open.append(AlgorithmDialog(algorithm(tool)))
    return _open[-1]


def untouched(dem, radars):
    """Return, for each tool, the parameters to which its dialog gives a value unasked."""
    QgsProject.instance().addMapLayers([QgsRasterLayer(dem, "dem"), QgsVectorLayer(radars, "radars")])
    provider = QgsApplication.processingRegistry().providerById("georadar")
    found = {}
    for tool in provider.algorithms():
        wrappers = _dialog(tool.name()).mainWidget().wrappers
        values = {
            name: given(wrapper.parameterValue(), createContext()) for name, wrapper in wrappers.items()
        }
        found[tool.name()] = sorted(name for name, value in values.items() if value is not None)
    return found


def fill_in_and_run(tool, values):
    dialog = _dialog(tool)
    dialog.setParameters(values)
    finished = []
    dialog.algorithmFinished.connect(lambda ok, outputs: finished.append(ok))
    dialog.runButton().click()
    wait_until(lambda: finished)
    return {"ok": finished[0], "tree": layer_tree()}


def notice(tool, values):
    """Run from the dialog, and return what the message bar then shows, and behind its button."""
    bar = iface.messageBar()
    bar.clearWidgets()
    tree = fill_in_and_run(tool, values)["tree"]
    bar.pushInfo("Task complete", "As QGIS says after a long run.")
    wait_until(lambda: len(bar.items()) == 1, limit_s=60)
    item = bar.currentItem()
    shown, more = item.findChild(QTextEdit).toPlainText(), ""
    if button := item.findChild(QToolButton):

        def read():
            nonlocal more
            window = QgsApplication.activeModalWidget()
            more = window.findChild(QTextEdit).toPlainText()
            window.accept()

        QTimer.singleShot(0, read)
        button.click()
    look("notice")
    opened = []
    with patch(
        "georadar.notice.QDesktopServices", SimpleNamespace(openUrl=opened.append)
    ):  # starts no browser
        for report in item.findChildren(QPushButton):
            report.click()
    state = {
        "stays": item.duration() == 0 and not bar.findChild(QProgressBar).isVisible(),
        "critical": item.level() == Qgis.MessageLevel.Critical,
    }
    bar.clearWidgets()
    return {
        "shown": shown,
        "more": more,
        "tree": tree,
        "opened": [url.toLocalFile() for url in opened],
        **state,
    }


def batch(tool, rows):
    dialog = BatchAlgorithmDialog(algorithm(tool))
    _open.append(dialog)
    panel = dialog.mainWidget()
    while panel.batchRowCount() < len(rows):
        panel.addRow()
    for row, values in enumerate(rows):
        for wrapper in filter(None, panel.wrappers[row]):
            name = wrapper.parameterDefinition().name()
            if name in values:
                wrapper.setParameterValue(values[name], createContext())
        panel.tblParameters.cellWidget(row + 1, panel.parameter_to_column["OUT"]).setValue(values["OUT"])
    dialog.show()  # a hidden one deletes itself when it is done
    dialog.runAlgorithm()
    log = dialog.findChild(QTextEdit, "txtLog").toPlainText
    wait_until(lambda: "Batch execution completed" in log())  # later versions run it in the background
    assert log().count("correctly executed") == len(rows), log()
    dialog.hide()
    return layer_tree()


def model(steps, path):
    """Build, save, reopen and run a model. A value [step, output] is a link."""
    sources = QgsProcessingModelChildParameterSource
    built = QgsProcessingModelAlgorithm("chain", "tests")
    for name, (algorithm_id, parameters) in steps.items():
        step = QgsProcessingModelChildAlgorithm(algorithm_id)
        step.setChildId(name)
        for key, value in parameters.items():
            source = (
                sources.fromChildOutput(*value) if isinstance(value, list) else sources.fromStaticValue(value)
            )
            step.addParameterSources(key, [source])
        built.addChildAlgorithm(step)
    assert built.validate()[0], built.validate()
    assert built.toFile(path) and Path(path).exists()
    reopened = QgsProcessingModelAlgorithm()
    assert reopened.fromFile(path)
    return {**run(reopened, {}), "tree": layer_tree()}
