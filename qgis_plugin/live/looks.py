"""The colours and shapes of the live tool. They are those of the tools' results."""

from __future__ import annotations

from typing import Any

from qgis.PyQt.QtCore import QPointF, QRectF
from qgis.PyQt.QtGui import QColor, QPainterPath, QPolygonF

VISIBLE, MARGINAL, HIDDEN = "visible", "marginal", "hidden"
NOT_ASSESSED, OUT_OF_RANGE = "not assessed", "out of range"
RADAR_COLOUR = "#0b3c8c"
# Shapes differ too, for colour-blind readers. None is a turbine with no answer yet.
VERDICT_LOOKS = {
    VISIBLE: ("#d7191c", "circle"),
    MARGINAL: ("#f58a07", "pentagon"),
    HIDDEN: ("#00876c", "square"),
    NOT_ASSESSED: ("#ffc400", "diamond"),
    OUT_OF_RANGE: ("#7d8590", "circle"),
    None: ("#ffffff", "circle"),
}
# By the engine's classes, as alpha, red, green and blue.
COVER_COLOURS = (0x00000000, 0x14000000, 0x554EB3D3, 0x780868AC, 0x60FFC400)
_CORNERS = {
    "triangle": ((0, -1.25), (1.2, 0.85), (-1.2, 0.85)),
    "pentagon": ((0, -1.15), (1.1, -0.35), (0.68, 0.93), (-0.68, 0.93), (-1.1, -0.35)),
    "square": ((-0.9, -0.9), (0.9, -0.9), (0.9, 0.9), (-0.9, 0.9)),
    "diamond": ((0, -1.25), (1.25, 0), (0, 1.25), (-1.25, 0)),
}


def verdict_colour(verdict: str | None) -> Any:
    return QColor(VERDICT_LOOKS[verdict][0])


def outline(shape: str, centre: Any, radius: float) -> Any:
    path = QPainterPath()
    if shape in _CORNERS:
        path.addPolygon(QPolygonF([centre + QPointF(x, y) * radius for x, y in _CORNERS[shape]]))
        path.closeSubpath()
    else:
        path.addEllipse(QRectF(centre.x() - radius, centre.y() - radius, 2 * radius, 2 * radius))
    return path


def cover_legend(tip_m: float) -> str:
    entries = {3: "ground seen", 2: f"{tip_m:g} m tip seen", 4: "unknown"}
    squares = {kind: QColor.fromRgba(COVER_COLOURS[kind]) for kind in entries}
    for colour in squares.values():
        colour.setAlpha(min(2 * colour.alpha(), 255))
    return " &nbsp; ".join(
        f'<font color="{squares[kind].name(QColor.NameFormat.HexArgb)}">■</font>&nbsp;{text.replace(" ", "&nbsp;")}'
        for kind, text in entries.items()
    )
