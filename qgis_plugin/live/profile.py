"""The chart of one sightline. Heights are above sea level, so the earth is flat here and the rays sag."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from itertools import groupby
from operator import is_
from typing import Any

from qgis.core import QgsLineString
from qgis.PyQt.QtCore import QPointF, QRectF, Qt
from qgis.PyQt.QtGui import QColor, QFont, QPainter, QPen, QPolygonF, QTransform
from qgis.PyQt.QtWidgets import QSizePolicy, QWidget

from ..panel.scale import Scale
from .looks import HIDDEN, RADAR_COLOUR, outline, verdict_colour

BEAM_COLOUR, TERRAIN_COLOUR, MISSING_COLOUR = "#dcf0f7", "#b9a98a", "#ffe9a0"
_INK, _GRID = "#404040", "#20000000"
_Curve = Sequence[Any]  # a height at each even step, None where it is unknown


class ProfileChart(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.line: dict[str, Any] = {}
        self._frame, self._heights = QRectF(), Scale(0, 1)
        line_px = self.fontMetrics().height()
        self.setMinimumHeight(6 * line_px)
        self.setMaximumHeight(15 * line_px)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)

    def show_line(self, line: dict[str, Any]) -> None:
        self.line = line
        self.setVisible("profile" in line)
        self.update()

    def paintEvent(self, event: Any) -> None:
        if "profile" not in self.line:
            return
        profile, painter = self.line["profile"], QPainter(self)
        terrain_m, ray_m, floor_m = profile["terrain_m"], profile["ray_m"], profile["floor_m"]
        zone_m = [
            [None if one is None else one + side * radius for one, radius in zip(ray_m, profile["fresnel_m"])]
            for side in (1, -1)
        ]
        font = QFont(self.font())
        font.setPointSizeF(max(0.85 * font.pointSizeF(), 6.0))
        painter.setFont(font)
        line_px = painter.fontMetrics().height()
        self._frame = QRectF(self.rect()).adjusted(2.6 * line_px, 3, -10, -1.3 * line_px)
        self._heights = Scale.around([*terrain_m, *zone_m[0], *zone_m[1], profile["antenna_m"]], 0.1)
        painter.fillRect(self.rect(), QColor("#ffffff"))
        painter.setClipRect(self._frame)
        painter.fillRect(self._frame, QColor(MISSING_COLOUR))
        terrain, floor, ray, upper, lower = map(self._stretches, (terrain_m, floor_m, ray_m, *zone_m))
        top, bottom = self._frame.top(), self._frame.bottom()
        painter.setPen(Qt.PenStyle.NoPen)
        for stretches, edge, fill in (
            (terrain, top, "#ffffff"),
            (floor, top, BEAM_COLOUR),
            (terrain, bottom, TERRAIN_COLOUR),
        ):
            painter.setBrush(QColor(fill))
            for points in stretches:
                painter.drawPolygon(
                    points + QPolygonF([QPointF(points.last().x(), edge), QPointF(points.first().x(), edge)])
                )
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        colour = verdict_colour(self.line["verdict"])
        painter.setBrush(QColor(colour.red(), colour.green(), colour.blue(), 60))
        for above, below in zip(upper, lower):
            painter.drawPolygon(above + below)  # both run from the antenna to the tip, so their chords cancel
        for stretches, ink in (floor, "#4eb3d3"), (terrain, "#6b4f1d"), (ray, colour):
            painter.setPen(QColor(ink))
            for points in stretches:
                painter.drawPolyline(points)
        painter.setClipping(False)
        self._paint_axes(painter, line_px)
        self._paint_ends(painter, profile, colour)
        painter.end()

    def _y(self, height_m: float) -> float:
        return self._frame.bottom() - self._frame.height() * min(
            max(self._heights.share(height_m), -5.0), 5.0
        )

    def _stretches(self, curve: _Curve) -> list[Any]:
        """Return each run of known heights as a polygon. QGIS makes one many times faster than Python."""
        pace, scale = self._frame.width() / (len(curve) - 1), self._frame.height() / self._heights.span
        to_pixels = QTransform(
            pace, 0, 0, -scale, self._frame.left(), self._frame.bottom() + scale * self._heights.low
        )
        stretches, first = [], 0
        for unknown, run in groupby(curve, partial(is_, None)):
            heights_m = list(run)
            if not unknown:
                steps = list(range(first, first + len(heights_m)))
                stretches.append(to_pixels.map(QgsLineString(steps, heights_m).asQPolygonF()))
            first += len(heights_m)
        return stretches

    def _paint_axes(self, painter: Any, line_px: int) -> None:
        frame, flags = self._frame, Qt.AlignmentFlag
        for height_m, text in self._heights.ticks(int(frame.height() / line_px / 1.5)):
            y = self._y(height_m)
            painter.setPen(QColor(_GRID))
            painter.drawLine(QPointF(frame.left(), y), QPointF(frame.right(), y))
            painter.setPen(QColor(_INK))
            box = QRectF(0, y - line_px / 2, frame.left() - 7, line_px)
            painter.drawText(box, flags.AlignRight | flags.AlignVCenter, text)
        distances = Scale(0.0, self.line["distance_m"] / 1000)
        for distance_km, text in distances.ticks(int(frame.width() / line_px / 3.5)):
            x = frame.left() + frame.width() * distances.share(distance_km)
            box = QRectF(x - 3 * line_px, frame.bottom() + 2, 6 * line_px, line_px)
            painter.drawText(box, flags.AlignHCenter, text if distance_km else "0 km")

    def _paint_ends(self, painter: Any, profile: dict[str, Any], colour: Any) -> None:
        left, right, terrain_m = self._frame.left(), self._frame.right(), profile["terrain_m"]
        antenna = QPointF(left, self._y(profile["antenna_m"]))
        painter.setPen(QPen(QColor(RADAR_COLOUR), 2))
        if terrain_m[0] is not None:
            painter.drawLine(QPointF(left, self._y(terrain_m[0])), antenna)
        painter.fillPath(outline("triangle", antenna, 4), QColor(RADAR_COLOUR))
        if terrain_m[-1] is None or profile["ray_m"][-1] is None:
            return
        foot, tip = QPointF(right, self._y(terrain_m[-1])), QPointF(right, self._y(profile["ray_m"][-1]))
        painter.setPen(QPen(QColor(_INK), 2))
        painter.drawLine(foot, tip)
        painter.fillPath(outline("circle", tip, 3.5), colour)
        safe_m = float(self.line["safe_tip_m"] or 0)
        if safe_m > 0 and terrain_m[-1] + safe_m < self._heights.high:
            y = self._y(terrain_m[-1] + safe_m)
            painter.setPen(QPen(verdict_colour(HIDDEN), 3))
            painter.drawLine(QPointF(right - 6, y), QPointF(right + 6, y))
