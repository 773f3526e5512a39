"""Hands layers to the engine: by path where the file is what the user sees, else as an exported copy."""

from __future__ import annotations

import os
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import (
    Qgis,
    QgsFeatureRequest,
    QgsFields,
    QgsMapLayer,
    QgsProcessingException,
    QgsProcessingFeatureSource,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingUtils,
    QgsProviderRegistry,
    QgsRasterFileWriter,
    QgsRasterNuller,
    QgsRasterPipe,
    QgsVectorFileWriter,
    QgsVectorLayer,
)

from .kept_inputs import PREFIX
from .values import crs_text, given, whole_crs

_WHOLE_LAYER = re.compile(r"(?P<file>[^|]+)(\|layername=[^|]+)?")
_MOST_EXPORTED_CELLS = 2_000_000_000
_LONGEST_NAME = 50  # Windows limits a path to 260 letters

Handover = Callable[[Path], str]  # returns a layer's path, and copies it into this folder if need be


class Inputs:
    """The layers of one run. They are looked up on the main thread, and a worker then calls each ``Handover``.

    ``implied`` collects options that follow from how they are set up in QGIS, and ``origins`` what each copy is of.
    """

    def __init__(self, algorithm: Any, parameters: dict[str, Any], context: Any, feedback: Any) -> None:
        self._algorithm, self._parameters, self._context = algorithm, parameters, context
        self._feedback, self._transforms = feedback, context.transformContext()
        self._copies: dict[str, str] = {}
        self.implied: dict[str, str] = {}
        self.origins: dict[str, dict[str, Any]] = {}

    def reword(self, message: str) -> str:
        """Name the user's layers in the engine's messages, not their copies."""
        for path, layer_name in self._copies.items():
            for spelling in (path, Path(path).name):
                message = message.replace(spelling, f"'{layer_name}'")
        return message

    def vector(self, name: str, value: Any) -> str | Handover:
        is_part = False
        if isinstance(value, QgsProcessingFeatureSourceDefinition):
            filtered = getattr(value, "filterExpression", "")
            is_part = bool(value.selectedFeaturesOnly or value.featureLimit != -1 or filtered)
            value = given(value.source, self._context)
        layer = self._loaded(value, QgsProcessingUtils.LayerHint.Vector)
        if layer is None and not is_part and _is_file(str(value)):
            return str(value)
        layer = layer or self._algorithm.parameterAsVectorLayer({name: value}, name, self._context)
        if layer is None and not is_part:
            return str(value)  # the engine says what is wrong with it
        if not isinstance(layer, QgsVectorLayer) or not layer.isValid():
            raise QgsProcessingException(f"Cannot open the layer given for {name}. Check its data source.")
        if not layer.isSpatial() and layer.crs().isValid():
            self._imply("crs", crs_text(layer.crs()), layer)
        crs = layer.crs()
        if layer.isSpatial() and not crs.isValid():
            crs = self._algorithm.parameterAsCrs(self._parameters, "CRS", self._context)
        source = self._algorithm.parameterAsSource(self._parameters, name, self._context)
        export = partial(self._export_vector, name, layer, source, crs)
        return lambda folder: layer.source() if not is_part and _is_as_stored(layer) else export(folder)

    def drawn(self, name: str, layer: Any) -> Handover:
        """For the point or extent that the user gave in place of a layer."""
        return partial(self._export_vector, name, layer, layer, layer.crs())

    def raster(self, name: str, value: Any) -> str | Handover:
        layer = self._loaded(value, QgsProcessingUtils.LayerHint.Raster)
        if layer is None and not os.path.exists(str(value)):  # noqa: PTH110 (Path raises on a long URI)
            layer = self._algorithm.parameterAsRasterLayer(self._parameters, name, self._context)
        if layer is None:
            return str(value)
        if not layer.isValid():
            raise QgsProcessingException(f"Cannot open the layer '{layer.name()}'. Check its data source.")
        provider = layer.dataProvider()
        has_options = "|" in layer.source()  # open options and credentials, in QGIS's own spelling
        if layer.providerType() != "gdal" or has_options or provider.userNoDataValues(1):
            return partial(self._export_raster, name, layer)
        if layer.crs().isValid() and layer.crs() != provider.crs():
            option = f"{name}_CRS"
            if self._algorithm.parameterDefinition(option) is None:
                return partial(self._export_raster, name, layer)
            self._imply(option.lower(), crs_text(layer.crs()), layer)
        return layer.source()

    def _loaded(self, value: Any, hint: Any) -> Any:
        if isinstance(value, QgsMapLayer):
            return value
        return QgsProcessingUtils.mapLayerFromString(str(value), self._context, False, hint)

    def _imply(self, option: str, value: str, layer: Any) -> None:
        if self.implied.setdefault(option, value) != value:
            raise QgsProcessingException(
                f"The table '{layer.name()}' has another CRS than the other tables. Make a point layer of it."
            )

    def _copy_path(self, name: str, layer: Any, scratch: Path, suffix: str) -> str:
        self._feedback.pushInfo(f"Exporting '{layer.name()}' for the engine")
        # A report names each input by its file.
        title = re.sub(r"[^\w ()+,-]+", "_", layer.name())[:_LONGEST_NAME].strip()
        folder = scratch / f"{PREFIX}{name.lower()}"
        folder.mkdir(exist_ok=True)
        path = str(folder / f"{title or name.lower()} (from QGIS){suffix}")
        self._copies[path] = layer.name()
        # Only a file is named: the address of a database or a service may hold a password.
        file = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source()).get("path")
        is_file = isinstance(file, str) and _is_file(file)
        origin = {"layer": layer.name(), "provider": layer.providerType(), "file": file if is_file else None}
        self.origins[name.lower()] = origin
        return path

    def _export_vector(self, name: str, layer: Any, source: Any, crs: Any, scratch: Path) -> str:
        if layer.isSpatial() and not crs.isValid():
            raise QgsProcessingException(
                f"The layer '{layer.name()}' has no CRS. Assign one in its properties, or set CRS."
            )
        path = self._copy_path(name, layer, scratch, ".gpkg")
        options = QgsVectorFileWriter.SaveVectorOptions()
        options.driverName, options.fileEncoding = "GPKG", "UTF-8"
        # The layer's own columns may be called fid or geom.
        options.layerOptions = ["FID=exported_fid", "GEOMETRY_NAME=exported_geometry"]
        writer = QgsVectorFileWriter.create(
            path, source.fields(), source.wkbType(), whole_crs(crs), self._transforms, options
        )
        try:
            # The engine judges geometries. QGIS might drop a feature without a word.
            unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
            features = (
                layer.getFeatures() if source is layer else source.getFeatures(QgsFeatureRequest(), unchecked)
            )
            for feature in features:
                if self._feedback.isCanceled():
                    raise QgsProcessingException("Cancelled. Nothing was written.")
                if not writer.addFeature(feature):
                    raise QgsProcessingException(f"Cannot export '{layer.name()}': {writer.errorMessage()}")
        finally:
            del writer  # closes the file
        return path

    def _export_raster(self, name: str, layer: Any, scratch: Path) -> str:
        provider = layer.dataProvider()
        is_picture = provider.dataType(1) in (Qgis.DataType.ARGB32, Qgis.DataType.ARGB32_Premultiplied)
        if is_picture or not 0 < provider.xSize() * provider.ySize() <= _MOST_EXPORTED_CELLS:
            raise QgsProcessingException(
                f"The layer '{layer.name()}' is a picture, has no fixed grid or is too large to copy. Save "
                "the values that you need as a GeoTIFF, and give that."
            )
        path = self._copy_path(name, layer, scratch, ".tif")
        pipe = QgsRasterPipe()
        pipe.set(provider.clone())
        if provider.userNoDataValues(1):  # without this stage the writer declares no nodata value
            nuller = QgsRasterNuller()
            nuller.setNoData(1, provider.userNoDataValues(1))
            pipe.insert(1, nuller)
        writer = QgsRasterFileWriter(path)
        set_options = (
            getattr(writer, "setCreationOptions", None) or writer.setCreateOptions
        )  # renamed in 3.44
        set_options(["TILED=YES", "BIGTIFF=IF_SAFER"])
        size = (provider.xSize(), provider.ySize())
        ended = writer.writeRaster(pipe, *size, provider.extent(), whole_crs(layer.crs()), self._transforms)
        if ended != QgsRasterFileWriter.WriterError.NoError:
            raise QgsProcessingException(f"Cannot export '{layer.name()}'. Save it as a GeoTIFF.")
        self._feedback.pushWarning(
            f"The copy of '{layer.name()}' declares no height unit. Set the unit if it is not metres."
        )
        return path


def _is_file(source: str) -> bool:
    whole = _WHOLE_LAYER.fullmatch(source)
    return whole is not None and os.path.exists(whole["file"])  # noqa: PTH110 (Path raises on a long URI)


def _is_as_stored(layer: Any) -> bool:
    """Whether the layer's file holds all that the user sees: rows, columns, CRS and text."""
    if layer.providerType() != "ogr" or not _is_file(layer.source()):
        return False
    if layer.isModified() or layer.subsetString():
        return False
    fields = layer.fields()
    if any(fields.fieldOrigin(index) != QgsFields.FieldOrigin.OriginProvider for index in range(len(fields))):
        return False
    options = QgsVectorLayer.LayerOptions(loadDefaultStyle=False)
    options.skipCrsValidation = True
    stored = QgsVectorLayer(layer.source(), "", "ogr", options)
    # A bare path shows a file's first layer, and the engine would ask which one is meant.
    if "|" not in layer.source() and len(stored.dataProvider().subLayers()) > 1:
        return False
    same_crs = not layer.isSpatial() or layer.crs() == stored.dataProvider().crs()
    return same_crs and layer.dataProvider().encoding() == stored.dataProvider().encoding()
