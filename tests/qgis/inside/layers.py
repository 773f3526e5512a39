"""Sets layers up the ways that users do, and runs the mask on them."""

import threading
import time
from unittest.mock import patch

from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsField,
    QgsGeometry,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingUtils,
    QgsProject,
    QgsRasterLayer,
    QgsRasterRange,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QThreadPool, QVariant
from qgis.PyQt.QtXml import QDomDocument
from qgis.utils import plugins
from runs import run


def mask(parameters, source, provider="ogr", dem_crs=None, dem_nodata=None, **changes):
    radars = _vector(source, provider, **changes)
    dem = QgsRasterLayer(parameters["DEM"], "heights")
    if dem_crs:
        dem.setCrs(QgsCoordinateReferenceSystem(dem_crs))
    if dem_nodata is not None:
        dem.dataProvider().setUserNoDataValue(1, [QgsRasterRange(dem_nodata, dem_nodata)])
    QgsProject.instance().addMapLayers([radars, dem])
    chosen = QgsProcessingFeatureSourceDefinition(radars.id(), True) if "select" in changes else radars.id()
    outcome = run("mask", {**parameters, "DEM": dem.id(), "RADARS": chosen, "LOAD_RESULT": False})
    radars.rollBack()
    return outcome


def looked_up_on_the_main_thread(parameters, source):
    """Each look-up frees the project's variables, which the main thread may be reading."""
    look_up, on_main = QgsProcessingUtils.mapLayerFromString, []

    def noted(*arguments):
        on_main.append(threading.current_thread() is threading.main_thread())
        return look_up(*arguments)

    with patch.object(QgsProcessingUtils, "mapLayerFromString", noted):
        assert mask(parameters, source, select="pole = 12")["ok"]
    return on_main


def _vector(source, provider, crs=None, encoding=None, subset=None, select=None, rename=None, virtual=None):
    if provider == "memory":
        stored = QgsVectorLayer(source)
        layer = QgsVectorLayer(
            f"Point?crs={stored.crs().authid()}&field=id:string&field=fid:integer", "", provider
        )
        for original in stored.getFeatures():
            feature = QgsFeature(layer.fields())
            feature.setGeometry(original.geometry())
            feature.setAttributes([original["id"], 1])
            layer.dataProvider().addFeature(feature)
    else:
        layer = QgsVectorLayer(source, "", provider)
    layer.setName("my sites")
    assert layer.isValid()
    if crs:
        layer.setCrs(QgsCoordinateReferenceSystem(crs))
    if encoding:
        layer.setProviderEncoding(encoding)
    if subset:
        layer.setSubsetString(subset)
    if select is not None:
        layer.selectByExpression(select)
    if rename:
        layer.startEditing()
        layer.changeAttributeValue(next(layer.getFeatures()).id(), layer.fields().indexOf("id"), rename)
    if virtual:
        layer.addExpressionField(virtual, QgsField("mast_m", QVariant.Double))
    return layer


def label_font(style):
    document, layer = QDomDocument(), QgsVectorLayer("Point?crs=EPSG:4326", "", "memory")
    document.setContent(style)
    assert layer.importNamedStyle(document)[0]
    text = layer.labeling().settings().format()
    font = text.font()
    return {
        "found": text.fontFound(),
        "own": font.family() == QgsApplication.font().family(),
        "bold": font.bold(),
    }


def mask_in_a_voided_crs(parameters, x, y, code):
    """The layer's CRS is first read by a thread that then ends, as QGIS's idle workers do."""
    read, used = threading.Event(), threading.Event()

    def work():
        QgsCoordinateReferenceSystem(code).toWkt()
        read.set()
        used.wait()

    QgsCoordinateReferenceSystem.invalidateCache()
    (worker := threading.Thread(target=work)).start()
    read.wait()
    layer, site = QgsVectorLayer(f"Point?crs={code}", "site", "memory"), QgsFeature()
    site.setGeometry(QgsGeometry.fromWkt(f"POINT({x} {y})"))
    layer.dataProvider().addFeatures([site])
    layer.crs().toWkt()
    used.set()
    worker.join()
    time.sleep(0.2)  # PROJ's context ends just after Python's thread
    return run("mask", {**parameters, "RADARS": QgsProject.instance().addMapLayer(layer).id()})


def void_after_a_run(parameters, codes):
    """Return the CRSs that are void once the worker has idled, and the layers whose CRS is once it has been ended."""
    pool = QThreadPool.globalInstance()
    plugins["georadar"].unload()
    pool.waitForDone()
    pool.setExpiryTimeout(500)  # for QGIS's half a minute
    plugins["georadar"].initGui()
    QgsCoordinateReferenceSystem.invalidateCache()
    assert run("mask", parameters)["ok"]
    assert all(QgsCoordinateReferenceSystem(code).toWkt() for code in codes)
    time.sleep(1)
    void = [code for code in codes if not QgsCoordinateReferenceSystem(code).toWkt()]
    pool.waitForDone()
    layers = QgsProject.instance().mapLayers().values()
    return void, {layer.name(): not layer.crs().toWkt() for layer in layers}
