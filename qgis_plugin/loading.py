"""Puts a result on the map, as a named group of styled layers."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsLayerTree,
    QgsProcessingContext,
    QgsProcessingLayerPostProcessorInterface,
    QgsRasterLayer,
    QgsVectorLayer,
)

from .notice import underground
from .outputs import find_summary, layer_source

# Custom properties, saved with the project.
_FOLDER, _NAME, _PLACED = "geo_radar/folder", "geo_radar/name", "geo_radar/placed"

# QGIS owns a post-processor, but its Python half dies without a reference from here.
_waiting: set[_Placer] = set()

# Called on the main thread, perhaps several times, with the folder of a result that has come onto the map.
listeners: list[Callable[[Path], Any]] = []


def open_layer(folder: Path, entry: dict[str, Any]) -> Any:
    """Open an entry of the summary's ``map``. QGIS finds its style, in the GeoPackage or beside the raster."""
    source, title = layer_source(folder, entry), entry["title"]
    layer = (
        QgsRasterLayer(source, title) if entry["kind"] == "raster" else QgsVectorLayer(source, title, "ogr")
    )
    layer.setCustomProperty(_NAME, entry["name"])
    return layer


def load_now(project: Any, folder: Path, summary: dict[str, Any]) -> None:
    """Add the layers that the map lacks. Main thread only."""
    for entry in missing_entries(project, folder, summary):
        _place(project, project.addMapLayer(open_layer(folder, entry), False), folder, summary)
    announce(project, folder, summary)


def announce(project: Any, folder: Path, summary: dict[str, Any]) -> None:
    """Name the result's group after what it now holds, and tell the listeners."""
    if (group := group_of(project, folder)) is not None:
        group.setName(title(folder, summary))
        group.setExpanded(False)  # the Layers panel folds a group that was made empty
        group.setExpanded(True)
    for listener in listeners:
        listener(folder)


def title(folder: Path, summary: dict[str, Any]) -> str:
    notes = [
        "" if folder.name == "OUT" else folder.name.removeprefix("OUT-"),  # Processing's temporary folder
        "interrupted" if summary.get("stopped") == "cancelled" else "",
        f"{share} underground" if (share := underground(summary)) else "",
    ]
    return f"{summary['title']} ({', '.join(filter(None, notes))})" if any(notes) else summary["title"]


def prepare(project: Any, folder: Path, summary: dict[str, Any]) -> list[dict[str, Any]]:
    """Return the entries for ``load_on_completion``. Main thread only.

    Each is opened here before a worker does, so that its CRS outlives that thread whoever ends it.
    """
    entries = missing_entries(project, folder, summary)
    for entry in entries:
        open_layer(folder, entry)
    return entries


def load_on_completion(context: Any, folder: Path, summary: dict[str, Any], entries: list[Any]) -> None:
    """Leave the layers with Processing, which adds them if the caller wants results loaded."""
    for entry in entries:
        layer = context.temporaryLayerStore().addMapLayer(open_layer(folder, entry))
        details = QgsProcessingContext.LayerDetails(entry["title"], context.project(), entry["name"])
        details.forceName = True
        placer = _Placer(context.project(), folder, summary)
        _waiting.add(placer)
        details.setPostProcessor(placer)
        context.addLayerToLoadOnCompletion(layer.id(), details)


def missing_entries(project: Any, folder: Path, summary: dict[str, Any]) -> list[dict[str, Any]]:
    group = group_of(project, folder)
    own = layers_of(project, folder)
    nodes = [] if group is None else group.findLayers()
    present = {entry_name(node.layer()) for node in nodes if node.layer() in own}
    return [entry for entry in summary["map"] if entry["name"] not in present]


def entry_name(layer: Any) -> str | None:
    """Return the layer's name in its result, if the plugin loaded it."""
    return None if layer is None else layer.customProperty(_NAME)


def source_file(layer: Any) -> Path:
    return Path(layer.source().partition("|")[0])


def same_path(one: Path, other: Path) -> bool:
    """Links, letter case and Windows's short names give a file several spellings."""
    if sys.platform == "darwin":  # where normcase leaves the case, which its disks ignore
        with suppress(OSError):
            return one.samefile(other)
    return os.path.normcase(os.path.realpath(one)) == os.path.normcase(os.path.realpath(other))


def result_folder(layer: Any) -> Path | None:
    """Return the folder of the result that the layer shows, whoever loaded it."""
    file = source_file(layer)
    summary = find_summary(file.parent) if layer.providerType() in ("ogr", "gdal") else None
    return file.parent if summary and file.name in summary["files"] else None


def layers_of(project: Any, folder: Path) -> list[Any]:
    names = (find_summary(folder) or {}).get("files", [])
    files = {layer: source_file(layer) for layer in project.mapLayers().values()}
    return [layer for layer, file in files.items() if file.name in names and same_path(file.parent, folder)]


def group_of(project: Any, folder: Path) -> Any:
    """Return the group that the plugin made for the result. Its layers know where a moved result is."""
    groups = project.layerTreeRoot().findGroups()
    for group in groups:
        groups.extend(group.findGroups())
        if made_for := group.customProperty(_FOLDER):
            own = [node.layer() for node in group.findLayers() if node.customProperty(_PLACED)]
            layer = next((one for one in own if one is not None), None)
            if same_path(Path(made_for) if layer is None else source_file(layer).parent, folder):
                return group
    return None


def adopt(layer: Any, entry: dict[str, Any]) -> None:
    layer.setCustomProperty(_NAME, entry["name"])
    layer.setName(entry["title"])


class _Placer(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, project: Any, folder: Path, summary: dict[str, Any]) -> None:
        super().__init__()
        self._project, self._folder, self._summary = project, folder, summary

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        _place(self._project, layer, self._folder, self._summary)
        announce(self._project, self._folder, self._summary)
        _waiting.discard(self)


def _place(project: Any, layer: Any, folder: Path, summary: dict[str, Any]) -> None:
    """Move the layer to its rank in the result's group. Layers arrive in any order."""
    root = project.layerTreeRoot()
    group = group_of(project, folder)
    if group is None:
        group = root.insertGroup(0, title(folder, summary))
        group.setCustomProperty(_FOLDER, str(folder))
    names = [entry["name"] for entry in summary["map"]]
    rank = names.index(entry_name(layer))
    first_node = root.findLayer(layer.id())  # wherever the user's selection sent it, even in this group
    below = (
        index
        for index, child in enumerate(group.children())
        if QgsLayerTree.isLayer(child) and entry_name(child.layer()) in names[rank + 1 :]
    )
    node = group.insertLayer(next(below, -1), layer)
    node.setCustomProperty(_PLACED, "yes")  # Processing may have dropped other results' layers here
    visible = summary["map"][rank]["visible"]
    node.setItemVisibilityChecked(visible)
    node.setExpanded(visible)
    if first_node is not None:
        first_node.parent().removeChildNode(first_node)
