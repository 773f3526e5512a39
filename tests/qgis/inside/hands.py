"""A user's mouse and keyboard: the events come from the X server, so a covered or blocked window gets none."""

import subprocess
import time

from qgis.PyQt.QtCore import QEvent, QObject, QPointF, Qt
from qgis.PyQt.QtWidgets import QAbstractButton, QApplication
from runs import wait_until


class _Counter(QObject):
    def __init__(self, kind):
        super().__init__()
        self.kind, self.count = kind, 0

    def eventFilter(self, target, event):
        self.count += event.type() == self.kind
        return False


def _send(kind, count, *words):
    counter = _Counter(kind)
    # Not on the application, whose filter also gets objects that PyQt crashes on.
    for window in QApplication.allWindows():
        window.installEventFilter(counter)
    subprocess.run(["xdotool", *map(str, words)], check=True)
    wait_until(lambda: counter.count >= count, limit_s=120)


def _move(widget, place):
    window = widget.window()
    wait_until(lambda: widget.isVisible() and window.windowHandle().isExposed(), limit_s=120)
    if window.windowType() != Qt.WindowType.Popup:
        window.activateWindow()  # there is no window manager to do it
        wait_until(window.isActiveWindow, limit_s=120)
    on_screen = widget.mapToGlobal(QPointF(widget.rect().center() if place is None else place()).toPoint())
    return "mousemove", on_screen.x(), on_screen.y()


def click(widget, place=None):
    """``place`` is a function, as the layout may yet change."""
    _send(QEvent.Type.MouseButtonRelease, 1, *_move(widget, place), "click", 1)


def drag(widget, start, end):
    first, last = (_move(widget, lambda place=place: place) for place in (start, end))
    _send(QEvent.Type.MouseButtonRelease, 1, *first, "mousedown", 1, *last, "mouseup", 1)


def scroll(widget, place, notches):
    _send(QEvent.Type.Wheel, notches, *_move(widget, place), "click", "--repeat", notches, "--delay", 1, 4)


def press(*keys):
    _send(QEvent.Type.KeyRelease, sum(len(key.split("+")) for key in keys), "key", *keys)


def write(text):
    """Type letters and digits that need no shift key."""
    _send(QEvent.Type.KeyRelease, len(text), "type", text)


def button(parent, text):
    (found,) = (one for one in parent.findChildren(QAbstractButton) if one.text() == text and one.isVisible())
    return found


def screenshot(path, canvas):
    canvas.setRenderFlag(True)
    until = time.monotonic() + 1
    wait_until(lambda: time.monotonic() > until and not canvas.isDrawing())
    QApplication.primaryScreen().grabWindow(0).save(str(path))
    canvas.setRenderFlag(False)
