"""Uses the trade-off panel with mouse and keyboard, and checks what it and the map then show."""

import os
import shutil
from pathlib import Path
from unittest.mock import patch

import hands
from georadar import engine, loading, solution_filter
from georadar.panel import continuing
from georadar.panel.plot import Plot
from georadar.panel.question_view import QuestionView
from hands import button, click, press
from processing.gui.AlgorithmDialog import AlgorithmDialog
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsExpressionContextUtils,
    QgsFeatureRequest,
    QgsProcessingException,
    QgsProject,
    QgsRenderContext,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QMetaObject, QPointF, Qt, QTimer
from qgis.PyQt.QtWidgets import (
    QApplication,
    QComboBox,
    QDockWidget,
    QDoubleSpinBox,
    QLabel,
    QToolButton,
    QWidget,
)
from qgis.utils import iface, plugins
from runs import algorithm, run, wait_until

project = QgsProject.instance()
ENDLESS = {"generations": 1_000_000, "time_limit_s": 3000}


def dock():
    return iface.mainWindow().findChild(
        QDockWidget, "geo_radar_trade_off", Qt.FindChildOption.FindDirectChildrenOnly
    )


def look(name):
    """Save the screen, for whoever sets GEO_RADAR_SCREENSHOTS to a folder."""
    if folder := os.environ.get("GEO_RADAR_SCREENSHOTS"):
        hands.screenshot(Path(folder, f"{name}.png"), iface.mapCanvas())


def texts(widget):
    return "\n".join(label.text() for label in widget.findChildren(QLabel) if label.isVisible())


def showing(folder):
    wait_until(lambda: dock().view is not None and dock().view.folder == Path(folder), limit_s=120)
    assert dock().isUserVisible() and dock().height() > 600 and iface.mainWindow().height() == 900
    return dock().view


def started(tool, parameters):
    dock().hide()
    outcome = run(tool, parameters)
    assert outcome["ok"], outcome["errors"]
    view = showing(parameters["OUT"])
    canvas = iface.mapCanvas()
    assert canvas.mapSettings().destinationCrs() == project.crs() and project.crs().isValid()
    canvas.zoomToFullExtent()
    return view


def layer(folder, name):
    (found,) = (one for one in loading.layers_of(project, Path(folder)) if loading.entry_name(one) == name)
    return found


def on_map(folder, name):
    return {feature["solution"] for feature in layer(folder, name).getFeatures()}


def ids(view):
    return [one["id"] for one in view.summary["solutions"]]


def spot(view, figures):
    """Where figures lie by the axes' ranges."""
    area, goals = view.plot.chart.area, view.summary["objectives"]
    x, y = (
        (figures[goals[axis]["key"]] - scale.low) / (scale.high - scale.low)
        for axis, scale in zip(view.plot.axes, view.plot.chart.scales, strict=True)
    )
    return QPointF(area.left() + x * area.width(), area.bottom() - y * area.height())


def click_solution(view, index):
    click(view.plot, lambda: spot(view, view.summary["solutions"][index]))


def in_file_dialog(opener, path):
    """Click the opener, and name the path in the dialog that it brings."""

    def answer():
        dialog = QApplication.activeModalWidget()
        if dialog is not None and dialog.isVisible():
            timer.stop()
            dialog.findChild(QWidget, "fileNameEdit").setText(str(path))
            QMetaObject.invokeMethod(dialog, "accept")

    timer = QTimer(timeout=answer)
    timer.start(30)
    click(opener)


def sweep(parameters, elsewhere):
    folder = Path(parameters["OUT"])
    view = started("sweep", parameters)
    assert on_map(folder, "radars") == {"1", "2", "3"} and not view.highlight.overlay.bands
    assert [label for _, label in view.plot.chart.scales[0].ticks(9)] == ["1", "2", "3"]
    with patch.dict(os.environ, OGR_SQLITE_JOURNAL="DELETE"):
        layer(folder, "farms").setSubsetString("\"id\" <> 'it''s'")

    click_solution(view, 1)
    assert on_map(folder, "radars") == on_map(folder, "farms") == {"2"}
    assert [cell.data() for cell in view.table.selectedIndexes()[:2]] == ["2", "2"]
    assert sorted(band.numberOfVertices() for band in view.highlight.overlay.bands) == [2, 5]
    assert layer(folder, "radars").featureCount() == 2 and not layer(folder, "radars").extent().isEmpty()
    look("sweep")
    for keys, shown in ((["Right"], {"3"}), (["Home", "Left"], {"1"}), (["Escape"], {"1", "2", "3"})):
        press(*keys)
        assert on_map(folder, "radars") == shown
    assert layer(folder, "farms").subsetString() == "\"id\" <> 'it''s'"

    view.table.sortByColumn(2, Qt.SortOrder.DescendingOrder)
    click(view.table.viewport(), lambda: view.table.visualRect(view.table.model().index(0, 1)).center())
    assert on_map(folder, "radars") == {"3"} and view.plot.current == 2
    press("Down")
    assert on_map(folder, "radars") == {"2"}

    # The project and its result move together, and the panel takes up where it was.
    assert project.write(str(folder.parent / "study.qgs"))
    iface.newProject(False)
    wait_until(lambda: dock().view is None)
    dock().hide()
    moved = Path(shutil.move(folder.parent, elsewhere)) / folder.name
    assert iface.addProject(str(moved.parent / "study.qgs"))
    view = showing(moved)
    assert view.plot.current == 1 and on_map(moved, "radars") == {"2"}

    # A second result, from its folder. The panel follows the selection.
    other = Path(shutil.copytree(moved, moved.parent / "other"))
    in_file_dialog(button(dock(), "Open…"), moved.parent)
    assert "holds no result" in texts(dock())
    in_file_dialog(button(dock(), "Open…"), other)
    assert showing(other).plot.current is None
    tree = iface.layerTreeView()
    loading.group_of(project, other).setExpanded(False)
    click(
        tree.viewport(), lambda: tree.visualRect(tree.node2index(loading.group_of(project, moved))).center()
    )
    view = showing(moved)
    click(button(view, "Show all"))
    assert on_map(moved, "radars") == {"1", "2", "3"} and not view.highlight.overlay.bands

    # A result that replaces this one brings other solutions.
    click_solution(view, 2)
    assert run("sweep", {**parameters, "STEPS": "1,2", "OUT": str(moved), "OVERWRITE": True})["ok"]
    wait_until(lambda: ids(dock().view) == ["1", "2"], limit_s=120)
    assert on_map(moved, "radars") == {"1", "2"} and len(project.layerTreeRoot().children()) == 2


def deploy(parameters):
    folder = parameters["OUT"]
    view = started("deploy", parameters)
    chosen = ids(view).index(view.summary["chosen"])
    detection = project.layerTreeRoot().findLayer(layer(folder, "detection"))
    click(view.plot, lambda: view.plot.chart.area.topRight())
    press("End" if chosen == 0 else "Home")
    assert on_map(folder, "radars") == {ids(view)[view.plot.current]} != {view.summary["chosen"]}
    assert not on_map(folder, "coverage") and not detection.isVisible()  # they are the suggested one's
    look("deploy")
    before = view.plot.chart.scales[0].span
    hands.scroll(view.plot, lambda: spot(view, view.summary["solutions"][chosen]), 12)
    assert view.plot.chart.scales[0].span < before / 10
    click_solution(view, chosen)
    assert on_map(folder, "radars") == on_map(folder, "coverage") == {view.summary["chosen"]}
    assert detection.isVisible()
    press("0")
    assert view.plot.chart.scales[0].span == before


def export(parameters, gpx, kml):
    """Return the id of the route that was clicked and saved, and its tooltip."""
    view = started("tour", parameters)
    assert not button(view, "GPX…").isEnabled()
    click_solution(view, len(ids(view)) // 2)
    clicked = view.plot.current
    assert on_map(view.folder, "routes") == on_map(view.folder, "legs") == {ids(view)[clicked]}
    legs = project.layerTreeRoot().findLayer(layer(view.folder, "legs"))
    assert legs.isVisible()
    look("tour")
    in_file_dialog(button(view, "GPX…"), Path(gpx).with_suffix(""))
    in_file_dialog(button(view, "KML…"), kml)
    assert f"saved as {kml}" in texts(dock())
    click(button(view, "Show all"))
    assert not legs.isVisible()
    return ids(view)[clicked], view.front.tooltip(clicked)


def export_of_a_team(parameters, gpx, kml):
    """Return the id of the last solution, which is saved."""
    view = started("orienteer", parameters)
    view.plot.setFocus()
    press("End")
    look("team")
    in_file_dialog(button(view, "GPX…"), gpx)
    in_file_dialog(button(view, "KML…"), kml)
    return ids(view)[view.plot.current]


def mitigation(parameters):
    """Step to the last plan, and return its id and what each layer of solutions then shows."""
    view = started("mitigate", parameters)
    view.plot.setFocus()
    press("End")
    look("mitigate")
    layers = filter(solution_filter.applies, loading.layers_of(project, view.folder))
    shown = {
        loading.entry_name(one): {feature["solution"] for feature in one.getFeatures()} for one in layers
    }
    return ids(view)[view.plot.current], {name: sorted(found) for name, found in shown.items()}


def open_question(dialog):
    pages = [*dock().findChildren(QuestionView), *dialog.findChildren(QuestionView)]
    return next((page for page in pages if page.isVisible() and "Question " in texts(page)), None)


def record(page):
    """Return what a question shows: its text, the lines on the map, and the figures of A and B in the plot."""
    lines = [band.asGeometry() for band in page.overlay.bands]
    assert all(iface.mapCanvas().extent().contains(line.boundingBox()) for line in lines)
    plots = [plot.front.values[-2:] for plot in page.findChildren(Plot)]
    return {"text": texts(page), "lines": [line.asWkt() for line in lines], "plots": plots}


def answer(tool, parameters, answers, modal=False):
    """Run the tool from its dialog, opened as the toolbox does or modally. Return what each question showed."""
    dialog, seen = AlgorithmDialog(algorithm(tool), parent=iface.mainWindow()), []
    dialog.setParameters(parameters)
    project.setCrs(QgsCoordinateReferenceSystem("EPSG:32616"))
    wait_until(lambda: dock().view is None)
    on_canvas = len(iface.mapCanvas().scene().items())

    def next_question():
        wait_until(lambda: open_question(dialog) or dialog.runButton().isEnabled())
        return open_question(dialog)

    def converse():
        try:
            dialog.setGeometry(0, 500, 600, 400)  # once shown, as QGIS restores the last dialog's place
            click(dialog.runButton())
            while (page := next_question()) is not None:
                assert (page.window() is iface.mainWindow()) != modal
                seen.append(record(page))
                look(f"question-{tool}-{len(seen)}")
                word = answers[len(seen) - 1]
                press(word) if word.islower() else click(button(page, word))
        finally:
            dialog.close()

    QTimer.singleShot(0, converse)
    if not modal:
        dialog.show()
    dialog.exec()
    wait_until(lambda: True)
    assert not any(page.isVisible() for page in dock().findChildren(QuestionView))
    assert len(iface.mapCanvas().scene().items()) == on_canvas
    return seen


def drawn(folder, name):
    """Return the solutions whose features the layer's style draws."""
    shown, context = layer(folder, name), QgsRenderContext()
    context.expressionContext().appendScope(QgsExpressionContextUtils.layerScope(shown))
    renderer, found = shown.renderer().clone(), set()
    renderer.startRender(context, shown.fields())
    for feature in shown.getFeatures():
        context.expressionContext().setFeature(feature)
        if renderer.willRenderFeature(feature, context):
            found.add(feature["solution"])
    renderer.stopRender(context)
    return found


def continued(view, folder):
    click(button(view, "Continue"))
    wait_until(lambda: dock().task is None)
    assert Path(folder, "summary.json").exists(), texts(dock())
    assert not loading.group_of(project, view.folder).isVisible()
    return showing(folder)


def guide(parameters, waypoints):
    """Continue a search of three objectives, whose waypoints came from a memory layer."""
    scratch = QgsVectorLayer(waypoints).materialize(QgsFeatureRequest())
    view = started("tour", {**parameters, "WAYPOINTS": project.addMapLayer(scratch, False).id()})
    project.removeMapLayer(scratch)
    first, chart = view.folder, view.plot.chart
    assert chart.coloured == 2 and view.front.references == view.summary["references"]
    assert len({chart.colour(index).name() for index in range(len(ids(view)))}) > 1

    assert drawn(first, "legs") == drawn(first, "visits") == {view.summary["chosen"]}
    click(view.plot, lambda: view.plot.chart.area.topRight())
    press("End" if view.front.chosen == 0 else "Home")
    assert drawn(first, "legs") == drawn(first, "visits") == {ids(view)[view.plot.current]}

    up = view.findChildren(QComboBox)[1]
    up.setFocus()
    press("Down")
    assert view.plot.axes == (0, 2) and view.plot.chart.coloured == 1
    click(button(view, "Pick references"))
    x, y = view.plot.chart.scales
    wishes = [{"distance_km": x.value(at), "prize": y.value(0.8)} for at in (0.2, 0.5, 0.7)]
    for wish in wishes:
        click(view.plot, lambda wish=wish: spot(view, wish))
    click(next(one for one in view.findChildren(QToolButton) if one.text() == "×"))
    exposure = [one for one in view.findChildren(QDoubleSpinBox) if one.isVisible()][-2]
    click(exposure)
    press("ctrl+a", "7", "period", "5", "Tab")
    look("references")

    view = continued(view, f"{first}-continued")
    clicked = view.summary["references"]
    for point, wish in zip(clicked, wishes[1:], strict=True):
        assert (
            abs(point[0] - wish["distance_km"]) < x.span / 50 and abs(point[2] - wish["prize"]) < y.span / 50
        )
    assert clicked[1][1] == 7.5
    look("continued")

    # It needs nothing of the first result any more, and a typed point does as well.
    for one in loading.layers_of(project, first):
        project.removeMapLayer(one)
    shutil.rmtree(first)
    click(button(view, "Type one"))
    press("9", "9", "Tab")
    view = continued(view, f"{first}-continued-2")
    assert view.summary["references"] == [[99, *clicked[1][1:]]]

    # A search that is cancelled leaves its best tours.
    view.summary = {**view.summary, "parameters": {**view.summary["parameters"], **ENDLESS}}
    click(button(view, "Type one"))
    with patch.multiple(engine, CANCEL_SILENCE_S=600, CANCEL_LIMIT_S=600):
        click(button(view, "Continue"))
        wait_until(lambda: "Searching near" in texts(dock()) or dock().task is None)
        look("continuing")
        click(button(dock(), "Cancel"))
        wait_until(lambda: dock().task is None)
    assert "interrupted" in texts(showing(f"{first}-continued-3"))


def filtered(path, solution_ids):
    """Return the features and the remembered id for each id in turn, and then for all."""
    sites, found = QgsVectorLayer(path), []
    for solution_id in [*solution_ids, None]:
        assert solution_filter.apply(sites, solution_id)
        found.append([[one["solution"] for one in sites.getFeatures()], solution_filter.shown_id(sites)])
    return found


def repeated(folder, parameters):
    """Return the options with which a tour would continue, or why it cannot."""
    try:
        return continuing._options(
            continuing._tool({"tool": "tour"}), Path(folder), {"parameters": parameters}
        )
    except QgsProcessingException as error:
        return str(error)


def reload_plugin():
    menus = len(iface.pluginMenu().actions())
    plugins["georadar"].unload()
    wait_until(lambda: True)
    assert dock() is None
    assert len(iface.pluginMenu().actions()) == menus - 1
    assert not loading.listeners
    plugins["georadar"].initGui()
    assert dock().isHidden() and algorithm("mask") is not None
