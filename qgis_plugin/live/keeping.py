"""Turns the sites into layers that the tools read as they are."""

from __future__ import annotations

from itertools import count
from typing import Any

from qgis.core import QgsFeature, QgsGeometry, QgsMarkerSymbol, QgsPointXY, QgsProject, QgsVectorLayer

from .looks import RADAR_COLOUR
from .scene import RADARS, TURBINES, Scene, Site
from .view import WGS84

_SYMBOLS = {
    RADARS: {"name": "triangle", "color": RADAR_COLOUR, "outline_color": "#ffffff", "size": "4.5"},
    TURBINES: {"name": "circle", "color": "#ffffff", "outline_color": "#202020", "size": "2.4"},
}


class Keeper:
    """A layer is never changed once it is the user's. Sites that have changed since go into a new one."""

    def __init__(self) -> None:
        self._layer_ids: dict[str, str] = {}

    def keep(self, scene: Scene) -> dict[str, Any]:
        """Return by role the layer that holds the sites."""
        project, layers = QgsProject.instance(), {}
        for role in filter(scene.of, (TURBINES, RADARS)):
            layer, earlier = _layer(role, scene.of(role)), project.mapLayer(self._layer_ids.get(role, ""))
            if earlier is not None and _content(earlier) == _content(layer):
                layer = earlier
            else:
                project.layerTreeRoot().insertLayer(0, project.addMapLayer(layer, False))
            layers[role], self._layer_ids[role] = layer, layer.id()
        return layers


def _layer(role: str, sites: list[Site]) -> Any:
    rows = [{"id": site.id, **site.fields} for site in sites]
    kinds = {
        name: "string" if isinstance(value, str) else "double" for row in rows for name, value in row.items()
    }
    columns = "".join(f"&field={name}:{kind}" for name, kind in kinds.items())
    names = (f"Live {role}" + f" {number}" * (number > 1) for number in count(1))
    name = next(name for name in names if not QgsProject.instance().mapLayersByName(name))
    layer = QgsVectorLayer(f"Point?crs={WGS84}{columns}", name, "memory")
    features = [QgsFeature(layer.fields()) for _ in sites]
    for feature, site, row in zip(features, sites, rows):
        feature.setGeometry(QgsGeometry.fromPointXY(QgsPointXY(site.lon, site.lat)))
        feature.setAttributes([row.get(name) for name in kinds])
    layer.dataProvider().addFeatures(features)
    layer.updateExtents()
    layer.renderer().setSymbol(QgsMarkerSymbol.createSimple(_SYMBOLS[role]))
    return layer


def _content(layer: Any) -> object:
    features = [(feature.geometry().asWkt(), feature.attributes()) for feature in layer.getFeatures()]
    return layer.crs().authid(), layer.fields().names(), features
