"""What a tool returns, and how it is stored."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from geo_radar._version import __version__
from geo_radar.gis.results.folder import GEOPACKAGE, SUMMARY, staging
from geo_radar.gis.results.geopackage import StyledLayer, write_geopackage
from geo_radar.options.declare import Parameter, Tool
from geo_radar.options.groups import RunOptions

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

    from geo_radar.gis.results.raster import Raster

FORMAT_VERSION = 1

# A file's content, or a function of the finished summary that makes it.
Attachment = str | bytes | Callable[[Mapping[str, Any]], str | bytes]


@dataclass(frozen=True)
class MapLayer:
    """A vector layer or raster with its look. ``style`` is QML, from ``gis.styles``."""

    name: str
    title: str
    data: GeoDataFrame | Raster
    style: str
    visible: bool = True
    geometry_type: str | None = None  # as "MultiPolygon", for a vector layer that may be empty

    @property
    def is_raster(self) -> bool:
        return not hasattr(self.data, "columns")


@dataclass(frozen=True)
class Result:
    """The outcome of a tool: ``summary``, ``layers`` and ``rasters``. ``write`` stores it.

    Tools make results; the constructor is not part of the public API. It takes the tool's own figures
    with a one-line ``headline``, the map layers from top to bottom, the CRS in which to store vector
    layers, and further files by name.
    """

    summary: Mapping[str, Any]
    _map: Sequence[MapLayer] = ()
    _crs: Any = None
    _attachments: Mapping[str, Attachment] = field(default_factory=dict)
    _overwrite: bool = False
    _declared: Mapping[str, Parameter] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"<Result: {self.summary['headline']}>"

    @property
    def layers(self) -> dict[str, GeoDataFrame]:
        """The vector layers by name, in the CRS of the first input layer."""
        layers: dict[str, Any] = {layer.name: layer.data for layer in self._map if not layer.is_raster}
        for name, data in layers.items():
            if self._crs and getattr(data, "crs", None):
                layers[name] = data.to_crs(self._crs)
        return layers

    @property
    def rasters(self) -> dict[str, Raster]:
        """The rasters by name, without the ``.tif``."""
        rasters: dict[str, Any] = {layer.name: layer.data for layer in self._map if layer.is_raster}
        return rasters

    def write(self, folder: str | Path, *, overwrite: bool | None = None) -> Path:
        """Store the result in ``folder``, whole or not at all, and return the folder.

        ``overwrite`` allows replacing an earlier result. It defaults to the tool's option of that name.
        """
        with staging(Path(folder), overwrite=self._overwrite if overwrite is None else overwrite) as stage:
            self.write_files(stage.folder)
        return Path(folder)

    def completed(
        self, tool: Tool, options: RunOptions, inputs: Mapping[str, Any], warnings: Sequence[str]
    ) -> Result:
        """Internal: add what every summary holds. A tool's own ``parameters`` refine the options."""
        rasters = list(self.rasters)
        has_layers = len(rasters) < len(self._map)
        summary = {
            "format_version": FORMAT_VERSION,
            "product": "geo_radar",
            "version": __version__,
            "tool": tool.name,
            "title": tool.title,
            **self.summary,
            "warnings": list(warnings),
            "inputs": inputs,
            "parameters": {**options.resolved(), **self.summary.get("parameters", {})},
            "files": [
                *([GEOPACKAGE] if has_layers else []),
                *(f"{name}.tif" for name in rasters),
                *self._attachments,
                SUMMARY,
            ],
            "style_files": [f"{name}.qml" for name in rasters],
            "map": [
                {
                    "name": layer.name,
                    "title": layer.title,
                    "file": f"{layer.name}.tif" if layer.is_raster else GEOPACKAGE,
                    "kind": "raster" if layer.is_raster else "layer",
                    "visible": layer.visible,
                }
                for layer in self._map
            ],
        }
        declared = {parameter.name: parameter for parameter in tool.parameters}
        return replace(self, summary=_plain(summary), _overwrite=options.overwrite, _declared=declared)

    def write_files(self, folder: Path, *, move: bool = False) -> None:
        """Internal: fill an empty folder. ``move`` gives the rasters away instead of copying them."""
        if frames := self.layers:
            styled = {
                layer.name: StyledLayer(layer.title, frames[layer.name], layer.style, layer.geometry_type)
                for layer in self._map
                if not layer.is_raster
            }
            write_geopackage(folder / GEOPACKAGE, styled)
        for layer in self._map:
            if layer.is_raster:
                self.rasters[layer.name].store(folder / f"{layer.name}.tif", move=move)
                (folder / f"{layer.name}.qml").write_text(layer.style, encoding="utf-8")
        for name, attachment in self._attachments.items():
            content = (
                attachment({**self.summary, "declared": self._declared})
                if callable(attachment)
                else attachment
            )
            (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        text = json.dumps(self.summary, indent=1, allow_nan=False)
        (folder / SUMMARY).write_text(text + "\n", encoding="utf-8")


def _plain(value: Any) -> Any:
    """Return the value in JSON's types, with null for what is not finite."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
