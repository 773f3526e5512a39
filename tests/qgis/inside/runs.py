"""Runs algorithms as the desktop does: on a worker thread, with results loaded afterwards."""

import json
import os
import time
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

from georadar import child, engine, loading, outputs
from processing.core.ProcessingConfig import ProcessingConfig
from processing.gui.Postprocessing import handleAlgorithmResults
from processing.tools.dataobjects import createContext
from qgis.core import QgsApplication, QgsProcessingAlgRunnerTask, QgsProcessingFeedback, QgsProject
from qgis.PyQt.QtCore import QCoreApplication, QEvent


class Feedback(QgsProcessingFeedback):
    def __init__(self):
        super().__init__()
        self.errors, self.warnings, self.stages = [], [], []

    def reportError(self, error, fatalError=False):
        self.errors.append(error)

    def pushWarning(self, warning):
        self.warnings.append(warning)

    def setProgressText(self, text):
        self.stages.append(text)


def algorithm(tool):
    return QgsApplication.processingRegistry().createAlgorithmById(f"georadar:{tool}")


def wait_until(condition, meanwhile=lambda: None, limit_s=900):
    give_up_at = time.monotonic() + limit_s
    while not condition():
        assert time.monotonic() < give_up_at
        QCoreApplication.processEvents()
        meanwhile()
        time.sleep(0.03)
    QCoreApplication.processEvents()
    QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)


def run(tool, parameters, meanwhile=lambda feedback: None, environment=None):
    runnable = algorithm(tool) if isinstance(tool, str) else tool
    wait_until(lambda: True)  # QGIS takes in new layers before a person could start a run
    feedback, outcome = Feedback(), {}
    context = createContext(feedback)
    accepted, message = runnable.checkParameterValues(parameters, context)
    if not accepted:
        return {"ok": False, "errors": [message]}
    with patch.dict(os.environ, environment or {}):
        task = QgsProcessingAlgRunnerTask(runnable, parameters, context, feedback)
        task.executed.connect(lambda ok, results: outcome.update(ok=ok, outputs=results))
        QgsApplication.taskManager().addTask(task)
        wait_until(lambda: outcome, lambda: meanwhile(feedback))
    if outcome["ok"]:
        handleAlgorithmResults(runnable, context, feedback, False)
    if "SUMMARY_FILE" in outcome["outputs"]:
        outcome["summary"] = json.loads(Path(outcome["outputs"]["SUMMARY_FILE"]).read_text())
    return {**outcome, "errors": feedback.errors, "warnings": feedback.warnings, "stages": feedback.stages}


def cancelled(tool, parameters, at_stage, silence_s=600, seconds_a_stage=None):
    """With ``seconds_a_stage``, the plugin's clock moves only when the engine reports a new stage."""
    stages = []

    def cancel(feedback):
        nonlocal stages
        stages = feedback.stages
        if any(stage.startswith(at_stage) for stage in stages):
            feedback.cancel()

    clock = SimpleNamespace(monotonic=lambda: seconds_a_stage * len(stages))
    patched = (
        patch.object(child, "time", clock)
        if seconds_a_stage
        else patch.multiple(engine, CANCEL_SILENCE_S=silence_s, CANCEL_LIMIT_S=600)
    )
    with patched:
        return {**run(tool, parameters, cancel), "tree": layer_tree()}


def layer_tree():
    """Return what the Layers panel shows, as {group or loose layer: [layers]}."""

    def described(node):
        layer = node.layer()
        return {
            "id": layer.id(),
            "title": layer.name(),
            "visible": node.itemVisibilityChecked(),
            "valid": layer.isValid(),
            "renderer": layer.renderer().type() if layer.renderer() else None,
            "features": len(list(layer.getFeatures())) if hasattr(layer, "getFeatures") else None,
            "width": layer.extent().width(),
        }

    nodes = QgsProject.instance().layerTreeRoot().children()
    return {
        node.name(): [described(child) for child in node.children()] if node.children() else []
        for node in nodes
    }


def load_with_the_selection_following(folder):
    """The desktop selects each new layer, and so sends the next one into the middle of the group."""
    project, context = QgsProject.instance(), createContext()
    bridge, root = project.layerTreeRegistryBridge(), project.layerTreeRoot()

    def follow():
        for group in root.findGroups():
            bridge.setLayerInsertionPoint(bridge.InsertionPoint(group, 0))

    summary = outputs.read_summary(Path(folder))
    loading.load_on_completion(context, Path(folder), summary, summary["map"])
    root.addedChildren.connect(follow)
    handleAlgorithmResults(algorithm("place"), context, Feedback(), False)
    root.addedChildren.disconnect(follow)
    bridge.setLayerInsertionPoint(bridge.InsertionPoint(root, 0))
    return layer_tree()


def in_turn(tool, rows):
    """Run the tool once for each set of parameters, in one project."""
    return [{**run(tool, parameters), "tree": layer_tree()} for parameters in rows]


def with_provider_setting(executable, parameters):
    setting = ProcessingConfig.settings[engine.OVERRIDE]
    try:
        setting.value = executable
        setting.save()
        return run("probe_all", parameters, environment={engine.OVERRIDE: ""})
    finally:
        setting.value = ""
        setting.save()
