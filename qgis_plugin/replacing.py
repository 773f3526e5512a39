"""Lets go of a result's files while the engine replaces them.

Windows refuses to replace an open file, and elsewhere QGIS would go on reading the old one. The layers
stay in the project, so that layouts and joins that use them survive. All of this runs on the main thread.
"""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsDataProvider, QgsMapLayerStyle, QgsProcessingException, QgsVectorLayer
from qgis.PyQt.QtCore import QCoreApplication, QEvent

from . import loading, solution_filter


class EarlierLayers:
    """The project's layers that show the result in a folder."""

    def __init__(self, project: Any, folder: Path) -> None:
        self._project, self._folder = project, folder
        self._expanded: set[str] = set()
        self._released: dict[str, tuple[str, Any, Any]] = {}

    def release(self) -> None:
        layers = loading.layers_of(self._project, self._folder)
        for layer in layers:
            if layer.isEditable():
                raise QgsProcessingException(
                    f"The layer '{layer.name()}' of the earlier result is being edited. Stop editing it, or "
                    "choose another folder."
                )
        expanded = {node.layerId() for node in self._nodes() if node.isExpanded()}
        self._expanded = expanded & {layer.id() for layer in layers}
        for layer in layers:
            style = QgsMapLayerStyle()
            style.readFromLayer(layer)
            self._released[layer.id()] = (layer.source(), layer.crs(), style)
            _connect(layer, str(self._folder / "being-replaced"))
        if layers:  # QGIS closes pooled connections back in its event loop, which a batch keeps waiting
            QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)

    def restore(self) -> None:
        """Show the earlier result again, as it was."""
        for layer, (_, crs, style) in self._reconnected():
            style.writeToLayer(layer)
            layer.setCrs(crs)
        self._expand()

    def refresh(self, summary: dict[str, Any]) -> None:
        """Show the new result in the same layers, with its own styles, whose classes fit its values."""
        entries = {entry["name"]: entry for entry in summary["map"]}
        reconnected = self._reconnected()
        for layer, _ in reconnected:
            name = loading.entry_name(layer)
            if not layer.isValid():
                self._project.removeMapLayer(layer.id())
                continue
            if isinstance(layer, QgsVectorLayer):  # the new solutions are others
                solution_filter.apply(layer, None)
            solution_filter.lend_visibility(layer, None)
            layer.loadDefaultStyle()
            layer.setCrs(layer.dataProvider().crs())
            if name in entries:
                loading.adopt(layer, entries[name])
        self._expand()
        if reconnected:
            loading.announce(self._project, self._folder, summary)

    def _nodes(self) -> list[Any]:
        return self._project.layerTreeRoot().findLayers()

    def _expand(self) -> None:
        """The Layers panel folds a legend that was empty for a while."""
        for node in self._nodes() if self._expanded else []:
            if node.layerId() in self._expanded:
                node.setExpanded(False)
                node.setExpanded(True)

    def _reconnected(self) -> list[tuple[Any, tuple[str, Any, Any]]]:
        released, self._released = self._released, {}
        layers = [(self._project.mapLayer(layer_id), state) for layer_id, state in released.items()]
        layers = [(layer, state) for layer, state in layers if layer is not None]
        for layer, (source, _, _) in layers:
            _connect(layer, source)
        return layers


def _connect(layer: Any, source: str) -> None:
    layer.setDataSource(source, layer.name(), layer.providerType(), QgsDataProvider.ProviderOptions())
    if isinstance(layer, QgsVectorLayer):
        layer.updateExtents()
    layer.triggerRepaint()
