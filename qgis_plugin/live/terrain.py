"""The choice of terrain: a raster of the project, or a download. Nothing is fetched until the user picks that."""

from __future__ import annotations

import os
from html import escape
from pathlib import Path
from typing import Any

from qgis.core import Qgis, QgsProject, QgsRasterLayer, QgsSettings
from qgis.gui import QgsCollapsibleGroupBoxBasic
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QComboBox, QFormLayout, QLabel, QLineEdit, QWidget

from ..panel.widgets import column, row
from ..values import crs_text
from .scene import impact_option

MIRROR_SETTING = "geo_radar/live/terrain_url"
_PICTURES = (Qgis.DataType.ARGB32, Qgis.DataType.ARGB32_Premultiplied, Qgis.DataType.Byte)


class TerrainChoice(QWidget):
    changed = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self._project, self._downloads = QgsProject.instance(), impact_option("dem")["shipped"]
        self._untouched = True
        self.choice, self.mirror = QComboBox(), QLineEdit(QgsSettings().value(MIRROR_SETTING, "", type=str))
        self.choice.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.choice.activated.connect(self._chosen)
        self.mirror.setPlaceholderText("The public source")
        self.mirror.editingFinished.connect(self._mirror_set)
        more = QgsCollapsibleGroupBoxBasic("Terrain options")
        form = QFormLayout(more)
        self.settings = {name: QComboBox() for name in ("dem_unit", "missing_terrain", "sea_floor")}
        for name, box in self.settings.items():
            declared = impact_option(name)
            box.addItem(declared["default"] or "as declared")
            for choice in declared["choices"]:
                if choice != declared["default"]:
                    box.addItem(choice, choice)
            box.setToolTip(f"<p>{escape(declared['help'])}</p>")
            box.activated.connect(lambda: self.changed.emit())
            form.addRow(declared["label"], box)
        form.addRow("Mirror for downloads", self.mirror)
        more.setCollapsed(True)
        top = row(QLabel("Terrain"), self.choice)
        top.setStretch(1, 1)
        column(self, top, more).setContentsMargins(0, 0, 0, 0)
        self._watched: list[str] = []
        self._project.layersAdded.connect(self._refill)
        self._project.layersRemoved.connect(self._refill)
        self._refill()

    def close_down(self) -> None:
        self._project.layersAdded.disconnect(self._refill)
        self._project.layersRemoved.disconnect(self._refill)
        self._watch([])

    def reset(self, untouched: bool) -> None:
        """With ``untouched``, a project's only DEM is chosen again."""
        self._untouched = untouched
        self.choice.setCurrentIndex(0)
        self._refill()

    @property
    def layer(self) -> Any:
        return self._project.mapLayer(self.choice.currentData() or "")

    @property
    def problem(self) -> str:
        """Why the engine cannot read the layer as QGIS shows it."""
        if (layer := self.layer) is None:
            return ""
        if not layer.crs().isValid():
            return f"'{layer.name()}' has no CRS. Assign one in its properties."
        if (
            layer.providerType() != "gdal"
            or "|" in layer.source()
            or layer.dataProvider().userNoDataValues(1)
        ):
            return f"Only QGIS can read '{layer.name()}' as it is set up. Export it as a GeoTIFF, and choose that."
        return ""

    def given(self) -> dict[str, Any]:
        """The options of the tools that the user has set here, with a layer as its id."""
        values = {name: box.currentData() for name, box in self.settings.items()}
        if self.choice.currentData() in self._downloads:
            values["terrain_url"] = self.mirror.text().strip()
        return {name: value for name, value in {"dem": self.choice.currentData(), **values}.items() if value}

    def options(self) -> dict[str, Any] | None:
        """The same as the engine takes them, or None if there is no terrain."""
        options, layer = self.given(), self.layer
        if "dem" not in options or self.problem:
            return None
        if layer is not None:
            options["dem"] = layer.source()
            if layer.crs() != layer.dataProvider().crs():
                options["dem_crs"] = crs_text(layer.crs())
        return options

    def reword(self, message: str) -> str:
        if (layer := self.layer) is not None:
            message = message.replace(layer.source(), f"'{layer.name()}'")
        for name in self.settings:
            label = f"“{impact_option(name)['label']}” under Terrain options"
            message = message.replace(f"{name} (--{name.replace('_', '-')})", label).replace(name, label)
        return message

    def _chosen(self) -> None:
        self._untouched = False
        self.changed.emit()

    def _mirror_set(self) -> None:
        QgsSettings().setValue(MIRROR_SETTING, self.mirror.text().strip())
        self.changed.emit()

    def _refill(self, *_: Any) -> None:
        chosen = self.choice.currentData()
        layers = sorted(
            filter(_may_be_heights, self._project.mapLayers().values()), key=lambda one: one.name()
        )
        self._watch(layers)
        self.choice.clear()
        self.choice.addItem("Choose the terrain…")
        for layer in layers:
            self.choice.addItem(layer.name(), layer.id())
        for name in self._downloads:
            self.choice.addItem(f"Download Copernicus DEM, {name.rpartition('-')[2]} m", name)
        if chosen is None and self._untouched and len(likely := list(filter(_is_plain_file, layers))) == 1:
            chosen = likely[0].id()
        self.choice.setCurrentIndex(max(self.choice.findData(chosen), 0))
        self.changed.emit()

    def _watch(self, layers: list[Any]) -> None:
        for layer in filter(None, map(self._project.mapLayer, self._watched)):
            for signal in _signals(layer):
                signal.disconnect(self._refill)
        self._watched = [layer.id() for layer in layers]
        for signal in (signal for layer in layers for signal in _signals(layer)):
            signal.connect(self._refill)


def _signals(layer: Any) -> tuple[Any, ...]:
    return layer.nameChanged, layer.crsChanged, layer.dataSourceChanged


def _may_be_heights(layer: Any) -> bool:
    return isinstance(layer, QgsRasterLayer) and layer.isValid() and layer.providerType() != "wms"


def _is_plain_file(layer: Any) -> bool:
    """A hillshade or one of our own results must never be taken for the terrain unasked."""
    file = Path(layer.source())
    is_result = os.path.exists(file.parent / "summary.json") and file.stem != "dem"  # noqa: PTH110 (Path raises on a long URI)
    return layer.bandCount() == 1 and layer.dataProvider().dataType(1) not in _PICTURES and not is_result
