"""Opens the sample project: two radars and three wind farms on real terrain, with the assessment ready to run."""

from __future__ import annotations

import zipfile
from pathlib import Path, PurePosixPath
from typing import Any

from qgis.core import (
    Qgis,
    QgsApplication,
    QgsBilinearRasterResampler,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsMarkerSymbol,
    QgsProcessingException,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.PyQt.QtWidgets import QPushButton

from . import bundle, engine

_IN_WHEEL = PurePosixPath("geo_radar/sample_data/cumberland")
_CRS = "EPSG:32616"
_SCALED_DOWN = {"RANGE_KM": 25, "CLUTTER_REACH_KM": 2.5}  # to 30 km of terrain, as in assessment.toml
_open: list[Any] = []  # Processing's dialogs do not outlive their Python objects


def open_sample(iface: Any) -> None:
    try:
        folder = _unpacked()
    except (OSError, zipfile.BadZipFile) as error:
        iface.messageBar().pushCritical("geo_radar", f"Cannot unpack the sample: {error}")
        return
    if not iface.newProject(True):  # the user keeps unsaved work
        return
    project = QgsProject.instance()
    dem = QgsRasterLayer(str(folder / "dem.tif"), "Terrain")
    dem.resampleFilter().setZoomedInResampler(QgsBilinearRasterResampler())
    dem.setOpacity(0.45)  # so that results stand out
    turbines = _points(folder / "turbines.csv", "Turbines", name="circle", color="#ffffff", size="2.2")
    radars = _points(folder / "assessment_radars.csv", "Radars", name="triangle", color="#e69f00", size="4.5")
    for layer in (dem, turbines, radars):
        project.layerTreeRoot().insertLayer(0, project.addMapLayer(layer, False))
    QgsApplication.processEvents()  # the first layer sets the project's CRS and view, a moment later
    project.setCrs(QgsCoordinateReferenceSystem(_CRS))
    project.setTitle("geo_radar sample")
    project.setPresetHomePath(str(folder))  # the Browser then lists the studies of the other tools
    view = QgsCoordinateTransform(dem.crs(), project.crs(), project).transformBoundingBox(dem.extent())
    iface.mapCanvas().setExtent(view)
    iface.mapCanvas().refresh()
    project.setDirty(False)
    show_dialog("impact", {"TURBINES": turbines.id(), "RADARS": radars.id(), "DEM": dem.id(), **_SCALED_DOWN})
    _offer_set_up(iface.messageBar())


def _unpacked() -> Path:
    """A file that is there already stays, as the user may have edited it."""
    folder = Path(QgsApplication.qgisSettingsDirPath()) / "geo_radar_sample" / bundle.version()
    folder.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(bundle.wheel()) as wheel:
        for member in map(PurePosixPath, wheel.namelist()):
            if member.parent == _IN_WHEEL and not (folder / member.name).exists():
                draft = folder / f"{member.name}.partial"
                draft.write_bytes(wheel.read(str(member)))
                draft.replace(folder / member.name)
    return folder


def _points(table: Path, title: str, **symbol: str) -> Any:
    source = f"{table.as_uri()}?type=csv&xField=lon&yField=lat&crs=EPSG:4326"
    layer = QgsVectorLayer(source, title, "delimitedtext")
    if layer.renderer() is not None:
        layer.renderer().setSymbol(QgsMarkerSymbol.createSimple(symbol))
    return layer


def show_dialog(algorithm: str, values: dict[str, Any]) -> None:
    from processing import createAlgorithmDialog

    _open.append(createAlgorithmDialog(f"georadar:{algorithm}", values))
    _open[-1].show()


def _offer_set_up(bar: Any) -> None:
    try:
        engine.locate()
    except QgsProcessingException:
        message = bar.createMessage("geo_radar", "Before the first run, the engine must be set up.")
        button = QPushButton("Set up engine…")
        button.clicked.connect(lambda: show_dialog("set_up_engine", {}))
        message.layout().addWidget(button)
        bar.pushWidget(message, Qgis.MessageLevel.Warning, 0)
