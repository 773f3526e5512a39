"""Finds the point feature under a click. A layer may be a slow database, so a thread does the looking."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from qgis.core import (
    QgsCsException,
    QgsFeatureRequest,
    QgsPointXY,
    QgsProject,
    QgsRectangle,
    QgsVectorLayer,
    QgsVectorLayerFeatureSource,
    QgsWkbTypes,
)

from .. import main_thread
from ..values import given

REACH_PX = 9
_MOST_FEATURES = 500


@dataclass(frozen=True)
class Picked:
    """``point`` is in the layer's ``crs``."""

    layer_id: str
    point: Any
    crs: Any
    attributes: dict[str, Any]


def pick(canvas: Any, at: Any, then: Callable[[Picked | None], None]) -> None:
    """Call ``then`` on the main thread with the nearest feature of the topmost layer that has one there."""
    settings, reach = canvas.mapSettings(), REACH_PX * canvas.mapUnitsPerPixel()
    box = QgsRectangle(at.x() - reach, at.y() - reach, at.x() + reach, at.y() + reach)
    searches = []
    for layer in filter(_has_points, canvas.layers()):
        if layer.isInScaleRange(canvas.scale()):
            with suppress(QgsCsException):
                own = settings.mapToLayerCoordinates(layer, box)
                searches.append((layer.id(), layer.crs(), QgsVectorLayerFeatureSource(layer), own))

    def look() -> None:
        picked = None
        try:
            picked = next(filter(None, (_nearest(*search) for search in searches)), None)
        finally:
            main_thread.post(lambda: then(picked))

    if searches:
        threading.Thread(target=look, daemon=True).start()
    else:
        then(None)


def layer_name(picked: Picked) -> str:
    layer = QgsProject.instance().mapLayer(picked.layer_id)
    return layer.name() if layer is not None else ""


def _has_points(layer: Any) -> bool:
    is_vector = isinstance(layer, QgsVectorLayer) and layer.isValid() and layer.crs().isValid()
    return is_vector and layer.geometryType() == QgsWkbTypes.GeometryType.PointGeometry


def _nearest(layer_id: str, crs: Any, source: Any, box: Any) -> Picked | None:
    request = QgsFeatureRequest().setFilterRect(box).setLimit(_MOST_FEATURES)
    points = [
        (QgsPointXY(vertex), feature)
        for feature in source.getFeatures(request)
        for vertex in feature.geometry().vertices()
        if box.contains(QgsPointXY(vertex))
    ]
    if not points:
        return None
    point, feature = min(points, key=lambda pair: pair[0].sqrDist(box.center()))
    values = zip(feature.fields().names(), (given(value, None) for value in feature.attributes()))
    return Picked(layer_id, point, crs, {name: one for name, one in values if _is_plain(one)})


def _is_plain(value: Any) -> bool:
    return isinstance(value, (str, int)) or (isinstance(value, float) and math.isfinite(value))
