"""Reads a point or an extent that was picked on the map, or typed."""

from __future__ import annotations

import re
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsFeature,
    QgsGeometry,
    QgsProcessingException,
    QgsProcessingParameters,
    QgsRectangle,
    QgsVectorLayer,
)

from .values import whole_crs

_WGS84 = "EPSG:4326"
_DEGREES = QgsRectangle(-360, -90, 360, 90)


def point(definition: Any, value: Any, context: Any) -> Any:
    """Return a memory layer with the point."""
    if not definition.checkValueIsAcceptable(value, context):  # QGIS would take it for 0,0
        raise _refusal(definition, value, "Pick it on the map, or write it as 24.9,60.2 [EPSG:4326].")
    named = {definition.name(): value}
    shape = QgsGeometry.fromPointXY(QgsProcessingParameters.parameterAsPoint(definition, named, context))
    crs = QgsProcessingParameters.parameterAsPointCrs(definition, named, context)
    return _layer("Point", shape, _checked(crs, shape, definition, value))


def extent(definition: Any, value: Any, context: Any) -> Any:
    """Return a memory layer with the rectangle."""
    named = {definition.name(): value}
    box = QgsProcessingParameters.parameterAsExtent(definition, named, context)
    if box.isEmpty():
        raise _refusal(
            definition, value, "Draw it on the map, or write it as west,east,south,north [EPSG:4326]."
        )
    shape = QgsGeometry.fromRect(box)
    crs = QgsProcessingParameters.parameterAsExtentCrs(definition, named, context)
    return _layer("Polygon", shape, _checked(crs, shape, definition, value))


def lon_lat(definition: Any, value: Any, context: Any) -> str:
    layer = point(definition, value, context)
    wgs84 = whole_crs(QgsCoordinateReferenceSystem(_WGS84))
    transform = QgsCoordinateTransform(layer.crs(), wgs84, context.transformContext())
    try:
        place = transform.transform(next(layer.getFeatures()).geometry().asPoint())
    except QgsCsException:
        raise _refusal(definition, value, f"It is no place in {layer.crs().description()}.") from None
    return f"{place.x():.8f},{place.y():.8f}"


def _checked(crs: Any, shape: Any, definition: Any, value: Any) -> Any:
    """Where the text names no CRS, QGIS gives the project's. It does so for one that it does not know, too."""
    named = re.search(r"\[(.+)\]\s*$", value) if isinstance(value, str) else None
    if named and named[1].strip() and not QgsCoordinateReferenceSystem(named[1]).isValid():
        raise _refusal(definition, value, f"QGIS knows no CRS {named[1]}.")
    crs = whole_crs(crs if crs.isValid() else QgsCoordinateReferenceSystem(_WGS84))
    if crs.isGeographic() and not _DEGREES.contains(shape.boundingBox()):
        raise _refusal(definition, value, "These are no degrees. Add their CRS, as [EPSG:3067].")
    return crs


def _layer(kind: str, shape: Any, crs: Any) -> Any:
    layer = QgsVectorLayer(f"{kind}?crs={_WGS84}", "Point" if kind == "Point" else "Extent", "memory")
    layer.setCrs(crs)
    feature = QgsFeature()
    feature.setGeometry(shape)
    layer.dataProvider().addFeature(feature)
    return layer


def _refusal(definition: Any, value: Any, remedy: str) -> QgsProcessingException:
    return QgsProcessingException(f"“{definition.description()}” cannot be '{value}'. {remedy}")
