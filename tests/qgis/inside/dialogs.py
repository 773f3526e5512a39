"""Fills in the tools' dialogs with mouse and keyboard, as a user does."""

import gc
import json
from pathlib import Path

from georadar.dialog import recognition
from georadar.dialog.mapping import Mapping
from georadar.dialog.rows import value_of
from hands import click, drag, press, write
from panel import look
from processing import createAlgorithmDialog
from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
from processing.modeler.ModelerParametersDialog import ModelerParametersDialog
from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingParameterDefinition,
    QgsProject,
    QgsRasterLayer,
    QgsRectangle,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import (
    QAction,
    QApplication,
    QComboBox,
    QGroupBox,
    QLabel,
    QLineEdit,
    QMenu,
    QScrollArea,
    QToolButton,
    QWidget,
)
from qgis.utils import iface, plugins
from runs import algorithm, layer_tree, wait_until

project = QgsProject.instance()
_open = []  # Processing's dialogs do not outlive their Python wrappers gracefully


def opened(tool, values=None):
    return placed(createAlgorithmDialog(f"georadar:{tool}", values or {}))


def placed(dialog):
    for earlier in _open:
        earlier.hide()
    _open.append(dialog)
    dialog.show()
    dialog.setGeometry(640, 60, 760, 800)
    advanced(dialog).setProperty("collapsed", True)  # QGIS remembers it
    return dialog


def advanced(dialog):
    return dialog.mainWidget().findChild(QGroupBox)


def row(dialog, name):
    return dialog.mainWidget().findChild(QWidget, name)


def widget(dialog, name):
    return dialog.mainWidget().wrappers[name].wrappedWidget()


def values(dialog):
    found = dialog.createProcessingParameters()
    return {name: value for name, value in found.items() if value and name not in ("OUT", "LOAD_RESULT")}


def in_view(one):
    """Scroll to a widget, through every scroll area that holds it."""
    QApplication.processEvents()
    area = one
    while (area := area.parentWidget()) is not None:
        if isinstance(area, QScrollArea):
            area.ensureWidgetVisible(one)
    return one


def pick(box, text):
    """Open a list with the mouse, and choose with the keys."""
    index = box.findText(text, Qt.MatchFlag.MatchContains)
    assert index >= 0, [box.itemText(index) for index in range(box.count())]
    click(in_view(box))
    wait_until(box.view().isVisible, limit_s=60)
    press("Home", *["Down"] * index, "Return")


def click_map(x, y):
    canvas = iface.mapCanvas()
    click(canvas.viewport(), lambda: canvas.getCoordinateTransform().transform(x, y).toQPointF())


def pick_point(dialog, name, x, y):
    pick(row(dialog, name).choice, "Point on the map")
    click(widget(dialog, f"{name}_POINT").findChildren(QToolButton)[-1])
    dialog.hide()  # QGIS minimises it, which takes a window manager
    click_map(x, y)
    dialog.showNormal()


def finish(dialog):
    """Press Run, and return the summary."""
    outcome = []
    dialog.algorithmFinished.connect(lambda ok, outputs: outcome.extend([ok, outputs]))
    click(dialog.runButton())
    wait_until(lambda: outcome)
    assert outcome[0], dialog.findChild(QWidget, "txtLog").toPlainText()
    return json.loads(Path(outcome[1]["SUMMARY_FILE"]).read_text())


def on_the_map(dem):
    layer = project.addMapLayer(QgsRasterLayer(dem, "hill"))
    QApplication.processEvents()
    project.setCrs(QgsCoordinateReferenceSystem("EPSG:32635"))
    iface.mapCanvas().setExtent(layer.extent())
    return layer


def shown():
    """Return by tool the parameters outside Advanced, the labels in its dialog, its help and its page."""
    flags, found = QgsProcessingParameterDefinition.Flag, {}
    for tool in QgsApplication.processingRegistry().providerById("georadar").algorithms():
        dialog = opened(tool.name())
        labels = [wrapper.wrappedLabel() for wrapper in dialog.mainWidget().wrappers.values()]
        basic = [
            one
            for one in tool.parameterDefinitions()
            if not one.flags() & (flags.FlagAdvanced | flags.FlagHidden)
        ]
        found[tool.name()] = {
            "basic": [one.name() for one in basic],
            "labels": [label.text() for label in labels if isinstance(label, QLabel) and label.isVisible()],
            "help": tool.shortHelpString(),
            "page": tool.helpUrl(),
        }
        look(f"dialog-{tool.name()}")
    dialog.hide()
    return found


def mask_from_a_click(dem, radars, x, y):
    """Begin with a layer of radars, and change to a point."""
    on_the_map(dem)
    sites = project.addMapLayer(QgsVectorLayer(radars, "sites"))
    dialog = opened("mask", {"RADARS": sites.id(), "RANGE_KM": 1})
    pick_point(dialog, "RADARS", x, y)
    pick(widget(dialog, "DEM").findChild(QComboBox), "hill")
    look("point")
    before = values(dialog)
    summary = finish(dialog)
    assert values(dialog) == before  # the result's layers have not changed the lists
    dialog.hide()
    return {"given": sorted(before), "summary": summary, "folder": dialog.results()["OUT"]}


def chosen_from_lists(tool, choices, start):
    """Return the values after each choice of [row, entry], and at first what the rows show."""
    dialog = opened(tool, start)
    states = [{name: row(dialog, name).choice.currentText() for name, _ in choices}]
    for name, text in choices:
        pick(row(dialog, name).choice, text)
        states.append(values(dialog))
    look(f"lists-{tool}")
    dialog.hide()
    return states


def typed_altitudes(tool, name, start, reference=None):
    dialog = opened(tool, start)
    before = values(dialog)
    if reference:
        pick(row(dialog, name).choice, reference)
    field = widget(dialog, name)
    click(in_view(field.findChild(QLineEdit) or field))
    press("ctrl+a")
    write("150")
    look(f"altitudes-{tool}")
    dialog.hide()
    return before.get("HEIGHT_REF"), values(dialog).get("HEIGHT_REF"), row(dialog, name).choice.currentText()


def mapped_columns(dem, radars):
    """Return the table before and after a column and its unit are chosen, and the run's summary."""
    terrain, sites = on_the_map(dem), project.addMapLayer(QgsVectorLayer(radars, "sites"))
    dialog = opened("mask", {"RADARS": sites.id(), "DEM": terrain.id(), "RANGE_KM": 1})
    click(advanced(dialog).findChild(QToolButton, "collapseButton"))
    mapping = in_view(dialog.findChild(Mapping))

    def listed(name):
        def find():
            boxes = mapping.tree.findChildren(QWidget, name)
            return boxes and mapping.tree.isVisible() and "Reading" not in mapping.note.text()

        wait_until(find, limit_s=300)
        return mapping.tree.findChildren(QWidget, name)[-1]

    first = {name: listed(f"radars.{name}").currentText() for name in ("id", "range_km", "mast_m")}
    first["unit"] = listed("radars.range_km:unit").currentText()
    mapping.tree.expandAll()
    in_view(mapping)
    pick(listed("radars.mast_m"), "pole")
    pick(listed("radars.mast_m:unit"), "ft")
    wait_until(lambda: "Reading" in mapping.note.text(), limit_s=60)
    then = [listed("radars.mast_m").currentText(), listed("radars.mast_m:unit").currentText(), mapping.text()]
    in_view(mapping)
    look("columns")
    finish(dialog)
    dialog.hide()
    return {"first": first, "then": then, "folder": dialog.results()["OUT"]}


def edited_step(tool, values):
    """Open a model's step in the modeller's dialog, accept it, and return its values."""
    model, step = (
        QgsProcessingModelAlgorithm("old", "tests"),
        QgsProcessingModelChildAlgorithm(f"georadar:{tool}"),
    )
    step.setChildId("first")
    for name, value in values.items():
        step.addParameterSources(name, [QgsProcessingModelChildParameterSource.fromStaticValue(value)])
    model.addChildAlgorithm(step)
    dialog = ModelerParametersDialog(algorithm(tool), model, "first")
    dialog.show()
    look("modeller")
    sources = dialog.createAlgorithm().parameterSources()
    dialog.hide()
    _open.append(dialog)
    return {name: found[0].staticValue() for name, found in sources.items() if found[0].staticValue()}


def untouched_batch(tool):
    """Return the parameters to which a fresh row of the batch dialog gives a value."""
    _open.append(BatchAlgorithmDialog(algorithm(tool)))
    row_of_wrappers = filter(None, _open[-1].mainWidget().wrappers[0])
    return [one.parameterDefinition().name() for one in row_of_wrappers if value_of(one) is not None]


def sample():
    """Open the sample from the menu, and press Run."""
    bar, listed = iface.mainWindow().menuBar(), iface.pluginMenu()
    (own,) = (
        menu
        for menu in (action.menu() for action in listed.actions())
        if menu and menu.title() == "geo_radar"
    )
    (entry,) = (action for action in own.findChildren(QAction) if action.text() == "Open the sample project")
    for menu, action in ((bar, listed.menuAction()), (listed, own.menuAction()), (own, entry)):
        click(menu, lambda menu=menu, action=action: menu.actionGeometry(action).center())

    def dialogs():
        return [
            one for one in QApplication.topLevelWidgets() if one.isVisible() and hasattr(one, "runButton")
        ]

    wait_until(dialogs, limit_s=120)
    dialog = placed(dialogs()[0])
    state = {"crs": project.crs().authid(), "layers": list(layer_tree()), "dirty": project.isDirty()}
    look("sample")
    summary = finish(dialog)
    dialog.hide()
    look("sample-result")
    return {**state, "summary": summary}


def closed_and_reloaded(radars):
    """Close a dialog while its columns are being read, and reload the plugin under another that is open."""
    closed = createAlgorithmDialog("georadar:mask", {"RADARS": radars})
    closed.show()
    advanced(closed).setProperty("collapsed", False)
    wait_until(lambda: recognition._running, limit_s=120)
    closed.close()
    del closed
    wait_until(lambda: not recognition._running, limit_s=120)
    gc.collect()
    left_open = createAlgorithmDialog("georadar:mask", {})
    left_open.show()
    plugins["georadar"].unload()
    plain = left_open.algorithm().parameterDefinition("FIELD").type()
    plugins["georadar"].initGui()
    wait_until(lambda: True)
    iface.mainWindow().setGeometry(0, 0, 1400, 900)  # adding the docks beside the Results Viewer stretches it
    left_open.close()
    del left_open
    wait_until(lambda: True)
    gc.collect()
    again = opened("mask", {"FIELD": "id=code"})
    again.hide()
    return plain, again.findChild(Mapping).text()


def drawn_extent(dem, corners, start):
    on_the_map(dem)
    dialog = opened("candidates", start)
    pick(row(dialog, "REGION").choice, "Extent")
    menus = widget(dialog, "REGION_EXTENT").findChildren(QMenu)
    next(action for menu in menus for action in menu.actions() if "Draw" in action.text()).trigger()
    canvas = iface.mapCanvas()
    drag(canvas.viewport(), *(canvas.getCoordinateTransform().transform(*one).toQPointF() for one in corners))
    dialog.show()
    look("extent")
    finish(dialog)
    dialog.hide()
    return dialog.results()["OUT"]


def verdict_from_an_empty_project(mirror, radar, turbine):
    """Return the summary of an assessment that was given no file."""
    project.setCrs(QgsCoordinateReferenceSystem("EPSG:4326"))
    iface.mapCanvas().setExtent(QgsRectangle(radar[0] - 0.3, radar[1] - 0.2, radar[0] + 0.3, radar[1] + 0.2))
    dialog = opened("impact", {"TERRAIN_URL": mirror, "RANGE_KM": 12})
    pick_point(dialog, "TURBINES", *turbine)
    pick_point(dialog, "RADARS", *radar)
    pick(row(dialog, "DEM").choice, "Copernicus 30")
    click(widget(dialog, "TIP_M").findChild(QLineEdit))
    press("ctrl+a")
    write("180")
    look("no-files")
    summary = finish(dialog)
    dialog.hide()
    look("no-files-result")
    return summary
