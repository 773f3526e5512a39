"""The mouse and the keys on the map."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from qgis.gui import QgsMapTool
from qgis.PyQt.QtCore import QEvent, QPointF, Qt

from . import view
from .drawing import Markers
from .picking import REACH_PX
from .scene import Scene, Site

_LEAST_DRAG_PX = 4
_REMOVING_KEYS = (Qt.Key.Key_Delete, Qt.Key.Key_Backspace)


class MapTool(QgsMapTool):
    """``put_down`` adds a site at a point of the map, and returns it."""

    def __init__(self, canvas: Any, scene: Scene, markers: Markers, put_down: Callable[[Any], Any]) -> None:
        super().__init__(canvas)
        self._scene, self._markers, self._put_down = scene, markers, put_down
        self._held: Site | None = None
        self._pressed_at = QPointF()
        self._before: tuple[float, float, dict[str, Any]] | None = None
        self.setCursor(Qt.CursorShape.CrossCursor)

    def activate(self) -> None:
        super().activate()
        self.canvas().installEventFilter(self)

    def deactivate(self) -> None:
        self.canvas().removeEventFilter(self)
        self._release()
        super().deactivate()

    def canvasPressEvent(self, event: Any) -> None:
        pixel = QPointF(event.pixelPoint())
        site = self._site_at(pixel)
        if event.button() == Qt.MouseButton.RightButton and site is not None:
            self._scene.remove(site)
        elif event.button() == Qt.MouseButton.LeftButton:
            self._held, self._pressed_at = site or self._put_down(event.mapPoint()), pixel
            self._before = None if site is None else (site.lon, site.lat, dict(site.fields))
            if site is not None and site.known:
                self._scene.select(site)

    def canvasDoubleClickEvent(self, event: Any) -> None:
        """A drag that begins just after a click arrives as this, with no press."""
        if (
            event.button() == Qt.MouseButton.LeftButton
            and self._site_at(QPointF(event.pixelPoint())) is not None
        ):
            self.canvasPressEvent(event)

    def canvasMoveEvent(self, event: Any) -> None:
        pixel = QPointF(event.pixelPoint())
        if self._held not in self._scene.sites or self._held is None:
            over = self._site_at(pixel) is not None
            self.canvas().setCursor(Qt.CursorShape.OpenHandCursor if over else Qt.CursorShape.CrossCursor)
            return
        drags = self._scene.dragged or (pixel - self._pressed_at).manhattanLength() >= _LEAST_DRAG_PX
        if drags and (place := view.lonlat(self.canvas().mapSettings().destinationCrs(), event.mapPoint())):
            self._scene.dragged = self._held
            self._scene.move(self._held, *place)

    def canvasReleaseEvent(self, event: Any) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self._release()

    def eventFilter(self, target: Any, event: Any) -> bool:
        """QGIS would take Delete for the active layer's selected features."""
        if event.type() not in (QEvent.Type.ShortcutOverride, QEvent.Type.KeyPress):
            return False
        removes = event.key() in _REMOVING_KEYS and self._scene.selected is not None
        undoes = event.key() == Qt.Key.Key_Escape and self._scene.dragged is not None
        if not (removes or undoes):
            return False
        event.accept()
        if event.type() == QEvent.Type.KeyPress:
            self._undo_drag() if undoes else self._remove_selected()
        return True

    def _remove_selected(self) -> None:
        if self._scene.selected is not None:
            self._scene.remove(self._scene.selected)

    def _undo_drag(self) -> None:
        if self._held is not None and self._before is not None:
            self._held.lon, self._held.lat, self._held.fields = self._before
            self._held.wanted_at = None
        elif self._held is not None:
            self._scene.remove(self._held)
        self._release()

    def _release(self) -> None:
        self._held = None
        if self._scene.dragged is not None:
            self._scene.drop()

    def _site_at(self, pixel: Any) -> Site | None:
        near = [
            (distance, site)
            for site in self._scene.sites
            if (shown := self._markers.pixel(site.lon, site.lat)) is not None
            and (distance := (shown - pixel).manhattanLength()) <= 1.5 * REACH_PX
        ]
        return min(near, key=lambda pair: pair[0])[1] if near else None
