"""Drives the live tool with the mouse and the keys."""

import os
import signal
import time
from contextlib import contextmanager
from pathlib import Path
from unittest.mock import patch

import hands
from georadar import engine, sample, spare
from georadar.live import view
from osgeo import gdal
from qgis import utils
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProject,
    QgsRasterLayer,
    QgsRectangle,
    QgsSettings,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QCoreApplication, QEvent, QEventLoop, QPoint, QTimer
from qgis.PyQt.QtWidgets import QApplication, QDockWidget
from qgis.utils import iface
from runs import cancelled, run, wait_until

canvas = iface.mapCanvas()


def engines():
    """The processes that this QGIS has started with the command serve."""
    found = []
    for folder in Path("/proc").glob("[0-9]*"):
        try:
            parent, words = (
                (folder / "stat").read_text().rpartition(")")[2].split()[1],
                (folder / "cmdline").read_text(),
            )
        except OSError:
            continue
        if int(parent) == os.getpid() and "serve" in words.split("\0"):
            found.append(int(folder.name))
    return found


@contextmanager
def opened(*layers, crs="EPSG:32616"):
    dock = utils.plugins["georadar"].live
    for layer in layers:
        QgsProject.instance().layerTreeRoot().insertLayer(0, QgsProject.instance().addMapLayer(layer, False))
    wait_until(lambda: len(canvas.layers()) == len(layers))
    dock.scene.usual.update(mast_m=30.0, tip_m=200.0)  # whatever an earlier test typed
    hands.click(iface.pluginToolBar().widgetForAction(dock.action))
    if layers:
        QgsProject.instance().setCrs(QgsCoordinateReferenceSystem(crs))
        canvas.setExtent(canvas.mapSettings().layerExtentToOutputExtent(layers[0], layers[0].extent()))
    try:
        yield dock
    finally:
        dock.close()
        wait_until(lambda: not engines(), limit_s=60)


def settle(dock):
    wait_until(lambda: dock.session.is_settled)
    return {
        "headline": dock.verdicts.headline.text(),
        "detail": dock.verdicts.detail.text(),
        "captions": [caption.text() for caption, _ in dock.verdicts.rows if caption.isVisible()],
        "charts": sum(chart.isVisible() for _, chart in dock.verdicts.rows),
        "notes": dock.notes.text(),
        "sites": {site.id: site.row() for site in dock.scene.sites},
    }


def at(dock, place):
    return lambda: dock.session.markers.pixel(*place)


def click(dock, place):
    hands.click(canvas.viewport(), at(dock, place))
    return settle(dock)


def mouse(dock, place, button=None):
    """``button`` is a word of xdotool's and a number."""
    kinds = {None: "MouseMove", "mousedown": "MouseButtonPress"}
    kind = getattr(QEvent.Type, kinds.get(button and button[0], "MouseButtonRelease"))
    hands._send(kind, 1, *hands._move(canvas.viewport(), at(dock, place)), *(button or ()))


def drag(dock, start, *places, meanwhile=lambda: None):
    mouse(dock, start, ("mousedown", 1))
    for place in places:
        mouse(dock, place)
        meanwhile()
    mouse(dock, places[-1], ("mouseup", 1))
    return settle(dock)


def enter(widget, *keys):
    hands.click(widget)
    hands.press("ctrl+a", *keys, "Return")


def points(path, name):
    return QgsVectorLayer(
        f"{Path(path).as_uri()}?type=csv&xField=lon&yField=lat&crs=EPSG:4326", name, "delimitedtext"
    )


def cover_pixels(dock):
    (picture,) = dock.session.pictures.covers.values()
    return hash(picture.image.constBits().asstring(picture.image.sizeInBytes()))


def put_down_and_keep(dem, radar, turbines, out, picture):
    """The first turbine is dragged there. Returns what the dock said of each, and the run of impact."""
    with opened(QgsRasterLayer(dem, "Terrain")) as dock:
        first, covers, live = settle(dock)["headline"], [], []
        click(dock, radar[0])
        drag(dock, *radar, meanwhile=lambda: (settle(dock), covers.append(cover_pixels(dock))))
        enter(dock.editor.boxes["mast_m"], "2", "0")
        click(dock, turbines[0])
        enter(dock.editor.boxes["tip_m"], "1", "7", "8")
        said = [drag(dock, *turbines[:3], meanwhile=lambda: live.append(settle(dock)["captions"]))]
        said += [click(dock, place) for place in turbines[3:]]
        hands.screenshot(picture, canvas)
        for _ in range(2):
            hands.click(hands.button(dock, "Keep as layers"))
        layers = {layer.name(): layer.id() for layer in QgsProject.instance().mapLayers().values()}
    parameters = {
        "DEM": layers["Terrain"],
        "RADARS": layers["Live radars"],
        "TURBINES": layers["Live turbines"],
    }
    assessed = run("impact", {**parameters, "OUT": out, "CELL_KM": 5, "LOAD_RESULT": False})
    return {
        "first": first,
        "covers": covers,
        "live": live,
        "said": said,
        "layers": sorted(layers),
        **assessed,
    }


def pick_and_mend(dem, sites, radar, turbine, moved, off_dem):
    seen = {}
    with opened(QgsRasterLayer(dem, "Terrain"), points(sites[0], "Mine"), points(sites[1], "Theirs")) as dock:
        canvas.zoomByFactor(1.3)
        seen["turbine"] = click(dock, turbine)
        usual_ms = QApplication.doubleClickInterval()
        QApplication.setDoubleClickInterval(600_000)  # as a quick hand: the drag begins as a double click
        seen["radar"] = click(dock, radar)
        seen["moved"] = drag(dock, radar, moved)
        QApplication.setDoubleClickInterval(usual_ms)
        seen["off"] = drag(dock, turbine, off_dem)
        seen["undone"] = drag(dock, off_dem, turbine, meanwhile=lambda: hands.press("Escape"))

        (before,) = engines()
        os.kill(before, signal.SIGSTOP)
        mouse(dock, off_dem, ("mousedown", 1))
        mouse(dock, turbine)
        mouse(dock, turbine, ("mouseup", 1))
        wait_until(lambda: "working" in dock.verdicts.headline.text(), limit_s=60)
        os.kill(before, signal.SIGKILL)
        seen["revived"], seen["restarted"] = settle(dock), engines() not in ([], [before])

        hands.press("Delete")
        seen["deleted"] = settle(dock)
        mouse(dock, moved, ("click", 3))
        seen["emptied"] = settle(dock)
    return seen


def walk(mirror, choice, radar, turbine_px, pictures):
    """From an empty project to a report. The mirror is set first, so that nothing else can be contacted."""
    terrain, clicks, told, marks = utils.plugins["georadar"].live.terrain, [], [], {}
    terrain.mirror.setText(mirror)

    def clicked(widget, place=None):
        clicks.append(widget)
        hands.click(widget, place)

    def mark(name):
        marks[name] = time.monotonic() - start
        if pictures:
            hands.screenshot(Path(pictures, f"{len(marks)} {name}.png"), canvas)

    start = time.monotonic()
    with opened() as dock:
        clicks.append("the toolbar")
        dock.session.link.told.connect(told.append)
        clicked(terrain.choice)
        listed = terrain.choice.view()
        item = listed.model().index(terrain.choice.findData(choice), 0)
        clicked(listed.viewport(), lambda: listed.visualRect(item).center())
        mark("terrain")
        clicked(dock.position)
        hands.write(radar)
        hands.press("Return")
        settle(dock)
        mark("cover")
        clicked(canvas.viewport(), lambda: canvas.rect().center() + QPoint(*turbine_px))
        said, relief = settle(dock), dock.session.pictures.relief is not None
        mark("verdict")
        extent = canvas.extent()
        clicked(hands.button(dock, "Assess…"))
        assert canvas.extent() == extent and QgsProject.instance().crs().authid() == "EPSG:32616"
        dialog, ended = sample._open[-1], []
        dialog.algorithmFinished.connect(lambda ok, outputs: ended.append(outputs))
        mark("dialog")
        clicked(dialog.runButton())
        wait_until(lambda: ended)
        mark("report")
        dialog.close()
        mark("map")
        spare.discard()
    terrain.mirror.clear()
    return {
        **said,
        "told": told,
        "relief": relief,
        "clicks": len(clicks),
        "marks": marks,
        "outputs": ended[0],
    }


def stopped_download(mirror):
    terrain = utils.plugins["georadar"].live.terrain
    terrain.mirror.setText(mirror)
    with opened() as dock:
        terrain.choice.setCurrentIndex(terrain.choice.findData("copernicus-90"))
        terrain.changed.emit()
        dock.scene.identify(dock.scene.add("radars", 0.5, 0.5), "radars")
        wait_until(lambda: "Downloading terrain" in dock.status.text(), limit_s=120)
        told = dock.notes.text()
        hands.click(hands.button(dock, "Stop"))
        wait_until(lambda: not engines(), limit_s=60)
        terrain.mirror.clear()
        return {**settle(dock), "told": told}


def without_engine(dem, executable):
    with (
        patch.dict(os.environ, {engine.OVERRIDE: executable}),
        opened(QgsRasterLayer(dem, "Terrain")) as dock,
    ):
        hands.click(canvas.viewport())
        return {**settle(dock), "offers": dock._set_up.isVisible()}


@contextmanager
def spare_allowed():
    key = f"Processing/Configuration/{spare.SETTING}"
    QgsSettings().setValue(key, True)
    try:
        yield
    finally:
        QgsSettings().setValue(key, False)
        spare.discard()


def warm_runs(parameters):
    """Cancel a run in one spare, find the next unfit, and unload the plugin while engines run."""
    with spare_allowed():
        engine.prepare()
        wait_until(spare.is_ready)
        (first,) = engines()
        stopped = cancelled("probe_all", {**parameters, "ACT": "stop"}, "Process")
        wait_until(engines)
        (second,) = engines()
        elsewhere = run("probe_all", parameters, environment={"GEO_RADAR_OTHER": "1"})
        left = engines()
        utils.plugins["georadar"].live.action.trigger()
        wait_until(lambda: len(engines()) == 2)
        utils.plugins["georadar"].unload()
        after_unload = engines()
        utils.plugins["georadar"].initGui()
    return {
        "ran_in_spare": f"Process {first}" in stopped["stages"],
        "errors": stopped["errors"],
        "replaced": second != first and second not in left and elsewhere["ok"],
        "after_unload": after_unload,
    }


def timed_drags(dem, radars, places):
    """For the benchmark: the time and QGIS's processor time, from each move until its answer is painted."""
    with opened(QgsRasterLayer(dem, "Terrain"), crs="EPSG:32633") as dock:
        scene, link = dock.scene, dock.session.link

        def timed(site, ask, places):
            seconds, scene.dragged = [], site
            tick = QTimer()  # so that the loop below cannot sleep for ever
            tick.start(500)
            for place in places:
                start, used = time.perf_counter(), time.process_time()
                scene.move(site, *place)
                while link.is_pending(ask):
                    QCoreApplication.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)
                for _ in range(2):  # the map asks for its repaint in the first round
                    QApplication.processEvents()
                seconds.append((time.perf_counter() - start, time.process_time() - used))
            scene.drop()
            return seconds[1:]

        for radar in radars:
            scene.identify(scene.add("radars", radar.pop("lon"), radar.pop("lat")), "radars", radar)
        scene.identify(turbine := scene.add("turbines", *places[0]), "turbines")
        settle(dock)
        found = {"turbine": timed(turbine, "sight", places)}
        scene.remove(*scene.sites)
        scene.identify(radar := scene.add("radars", *places[0]), "radars", {"range_km": 60})
        canvas.zoomByFactor(0.5)
        settle(dock)
        return {**found, "cover": timed(radar, "cover", places[:31])}


def typed(texts):
    return [view.typed_lonlat(text) for text in texts]


def readme_picture(dem, path):
    """docs/images/live.png, before its colours are reduced."""
    terrain = QgsRasterLayer(dem, "Cumberland Mountains")
    smooth = gdal.Warp(
        "",
        dem,
        format="MEM",
        dstSRS="EPSG:32616",
        xRes=25,
        yRes=25,
        resampleAlg="cubicspline",
        outputType=gdal.GDT_Float32,
    )
    gdal.DEMProcessing(shade := f"{path}.tif", smooth, "hillshade", altitude=55)
    for name in ("Browser", "Layers"):
        iface.mainWindow().findChild(QDockWidget, name).hide()
    with opened(terrain, QgsRasterLayer(shade, "Relief")) as dock:
        canvas.setExtent(QgsRectangle(737_000, 4_008_500, 757_000, 4_031_500))
        click(dock, (-84.15917, 36.2075))
        enter(dock.editor.name, *"Approach")
        hands.click(hands.button(dock, "Radar"))
        click(dock, (-84.225, 36.37667))
        enter(dock.editor.name, *"Weather")
        hands.click(hands.button(dock, "Turbine"))
        for place in (-84.14, 36.3), (-84.33, 36.3), (-84.31, 36.235), (-84.2835, 36.305):
            said = click(dock, place)
        hands.screenshot(path, canvas)
    return said
