"""What the live tool draws over the map. None of it is part of the project."""

from __future__ import annotations

import base64
import zlib
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from qgis.core import QgsPointXY
from qgis.gui import QgsMapCanvasItem
from qgis.PyQt.QtCore import QPointF, QRectF, Qt
from qgis.PyQt.QtGui import QColor, QFont, QImage, QPainter, QPainterPath, QPen, QPolygonF, QTransform

from . import view
from .looks import COVER_COLOURS, RADAR_COLOUR, VERDICT_LOOKS, VISIBLE, outline, verdict_colour
from .scene import RADARS, Scene, Site

# Shadows only, so that a base map shows through.
RELIEF_COLOURS = (0, *(round(0.62 * (255 - light)) << 24 for light in range(1, 256)))


@dataclass(frozen=True)
class Picture:
    """``corners`` are the upper left, upper right and lower left on the map."""

    image: Any
    corners: list[Any]

    @classmethod
    def of(
        cls, reply: dict[str, Any], shown: dict[str, Any], colours: tuple[int, ...] = COVER_COLOURS
    ) -> Any:
        """Return the engine's picture of the view ``shown``, or None if there is none."""
        if not reply.get("pixels"):
            return None
        top, left, bottom, right = reply["window"]
        pixels = zlib.decompress(base64.b64decode(reply["pixels"]))
        image = QImage(pixels, right - left, bottom - top, right - left, QImage.Format.Format_Indexed8)
        image.setColorTable(list(colours))
        a, b, c, d, e, f = shown["transform"]
        cells = (left, top), (right, top), (left, bottom)
        corners = [QgsPointXY(a * x + b * y + c, d * x + e * y + f) for x, y in cells]
        return cls(image.convertToFormat(QImage.Format.Format_ARGB32_Premultiplied), corners)


class _Sheet(QgsMapCanvasItem):
    """As large as the map."""

    def __init__(self, canvas: Any, z: float) -> None:
        super().__init__(canvas)
        self._canvas = canvas
        self.setZValue(z)

    def boundingRect(self) -> Any:
        return QRectF(self._canvas.rect())

    def updatePosition(self) -> None:
        self.prepareGeometryChange()
        self.update()


class Pictures(_Sheet):
    """The covers by radar, over the relief. Until new ones come, they follow the map as it is panned or zoomed."""

    def __init__(self, canvas: Any) -> None:
        super().__init__(canvas, 50)
        self.relief: Picture | None = None
        self.covers: dict[Site, Picture | None] = {}

    def clear(self) -> None:
        self.relief, self.covers = None, {}
        self.update()

    def paint(self, painter: Any, *_: Any) -> None:
        for picture in filter(None, [self.relief, *self.covers.values()]):
            corner, right, below = map(self.toCanvasCoordinates, picture.corners)
            across, down = (right - corner) / picture.image.width(), (below - corner) / picture.image.height()
            # Rounded, so that a picture of the present view is copied and not resampled.
            terms = across.x(), across.y(), down.x(), down.y(), corner.x(), corner.y()
            painter.save()
            painter.setTransform(QTransform(*(round(term, 5) for term in terms)), True)
            painter.drawImage(0, 0, picture.image)
            painter.restore()


class Markers(_Sheet):
    """The sites, and the lines to the turbine whose profiles are shown. ``answers`` are by turbine."""

    def __init__(self, canvas: Any, scene: Scene) -> None:
        super().__init__(canvas, 51)
        self._scene = scene
        self.answers: dict[Site, dict[str, Any]] = {}
        self.follow_crs()

    def follow_crs(self) -> None:
        self._to_map = view.from_wgs84(self._canvas.mapSettings().destinationCrs())

    def pixel(self, lon: float, lat: float) -> Any:
        point = view.converted(self._to_map, lon, lat)
        return None if point is None else self.toCanvasCoordinates(point)

    def paint(self, painter: Any, *_: Any) -> None:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        if self._scene.turbine in self.answers:
            for line in self.answers[self._scene.turbine]["lines"]:
                self._paint_line(painter, line)
        for site in self._scene.sites:
            if (centre := self.pixel(site.lon, site.lat)) is not None:
                self._paint_site(painter, site, centre)

    def _paint_line(self, painter: Any, line: dict[str, Any]) -> None:
        points = [point for place in line.get("path", ()) if (point := self.pixel(*place)) is not None]
        dash = Qt.PenStyle.SolidLine if line["verdict"] == VISIBLE else Qt.PenStyle.DashLine
        for pen in QPen(QColor(255, 255, 255, 190), 4), QPen(verdict_colour(line["verdict"]), 2, dash):
            painter.setPen(pen)
            painter.drawPolyline(QPolygonF(points))

    def _paint_site(self, painter: Any, site: Site, centre: Any) -> None:
        verdict = self.answers.get(site, {}).get("verdict")
        colour, shape = (RADAR_COLOUR, "triangle") if site.role == RADARS else VERDICT_LOOKS[verdict]
        white, dark = QColor("#ffffff"), QColor("#202020")
        if site is self._scene.selected:
            for pen in QPen(white, 4), QPen(dark, 1.5):
                painter.strokePath(outline("circle", centre, 15), pen)
        marker = outline(shape, centre, 8 if site.role == RADARS else 6.5)
        painter.strokePath(marker, QPen(dark if QColor(colour) == white else white, 3.5))
        painter.fillPath(marker, QColor(colour))
        label = _lettering(site.id).translated(centre + QPointF(17, -8))
        painter.strokePath(label, QPen(white, 3.5))
        painter.fillPath(label, dark)


@lru_cache(maxsize=256)
def _lettering(text: str) -> Any:
    font, path = QFont(), QPainterPath()
    font.setBold(True)
    path.addText(QPointF(), font, text)
    return path
