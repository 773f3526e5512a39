"""The line to the live engine. Threads start it, write to it and read from it, so QGIS never waits."""

from __future__ import annotations

import json
import queue
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from qgis.core import QgsProcessingException
from qgis.PyQt.QtCore import QObject, pyqtSignal, pyqtSlot

from .. import engine
from ..child import Child

Event = dict[str, Any]
_MOST_DEATHS = 3  # in a row, with no answer between


@dataclass(frozen=True)
class _Asked:
    request: dict[str, Any]
    on_reply: Callable[[Event], None]


class _Process:
    """One life of the engine. Its last event is ``ended``."""

    def __init__(self, executable: str, hear: Callable[[_Process, Event], None]) -> None:
        self._outbox: queue.Queue[str | None] = queue.Queue()
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._live, args=(executable, hear), daemon=True)
        self._thread.start()

    def send(self, request: dict[str, Any]) -> None:
        self._outbox.put(json.dumps(request))

    def stop(self, wait_s: float) -> None:
        self._stopping.set()
        self._thread.join(wait_s)

    def _live(self, executable: str, hear: Callable[[_Process, Event], None]) -> None:
        started = False
        try:
            with engine.start(executable, ["serve"]) as child:
                threading.Thread(target=self._write, args=(child,), daemon=True).start()
                for line in child.lines(self._stopping.is_set):
                    event = engine.event_of(line)
                    if event.get("event") == "start":
                        engine.check_version(executable, event)
                        started = True
                    elif started and event:
                        hear(self, event)
            message = engine.crash(executable, child, started)
        except QgsProcessingException as error:
            message = str(error)
        self._outbox.put(None)
        hear(self, {"event": "ended", "message": message, "started": started})

    def _write(self, child: Child) -> None:
        for line in iter(self._outbox.get, None):
            child.send(line)


class Link(QObject):
    """For the main thread. Each subject has one request under way, and only the newest waits behind it."""

    working = pyqtSignal(str)  # what the engine is busy with, or nothing
    told = pyqtSignal(str)
    failed = pyqtSignal(str)
    _heard = pyqtSignal(object, object)

    def __init__(self, parent: Any) -> None:
        super().__init__(parent)
        self._process: _Process | None = None
        self._sent: dict[int, _Asked] = {}
        self._waiting: dict[tuple[str, Any], _Asked] = {}
        self._count = self._deaths = 0
        self._slow: int | None = None
        self._heard.connect(self._hear)

    def start(self) -> None:
        if self._process is None:
            try:
                self._process = _Process(engine.locate(), self._relay)
            except QgsProcessingException as error:
                self._give_up(str(error))
            else:
                self.working.emit("Starting the engine")

    def stop(self, wait_s: float = 0.0) -> None:
        process, self._process = self._process, None
        self._sent, self._waiting, self._slow, self._deaths = {}, {}, None, 0
        if process is not None:
            process.stop(wait_s)
        self.working.emit("")

    def forget(self) -> None:
        """Hear no more of what has been asked. Long work, such as a download, is ended."""
        if self._slow is not None:
            self.stop()
        self._sent, self._waiting = {}, {}

    def ask(self, request: dict[str, Any], on_reply: Callable[[Event], None]) -> None:
        """``on_reply`` gets the answer or the error, unless a newer request on the subject overtakes this."""
        self._waiting[_subject(request)] = _Asked(request, on_reply)
        self.start()
        self._send()

    def is_pending(self, ask: str | None = None) -> bool:
        asked = [*self._sent.values(), *self._waiting.values()]
        return any(ask in (None, one.request["ask"]) for one in asked)

    def _send(self) -> None:
        busy = {_subject(one.request) for one in self._sent.values()}
        for subject in [subject for subject in self._waiting if subject not in busy]:
            if self._process is not None:
                self._count += 1
                self._sent[self._count] = asked = self._waiting.pop(subject)
                self._process.send({**asked.request, "id": self._count})

    def _relay(self, process: _Process, event: Event) -> None:
        with suppress(RuntimeError):  # the plugin has been unloaded
            self._heard.emit(process, event)

    @pyqtSlot(object, object)
    def _hear(self, process: _Process, event: Event) -> None:
        if process is not self._process:
            return
        kind, number = event.get("event"), event.get("id")
        if kind == "ended":
            self._restart(event)
        elif kind == "ready":
            self.working.emit("")
        elif number not in self._sent:
            return
        elif kind == "progress":
            self._slow = number
            self.working.emit(event["message"])
        elif kind == "notice":
            self.told.emit(event["message"])
        else:
            asked, self._deaths = self._sent.pop(number), 0
            if number == self._slow:
                self._slow = None
                self.working.emit("")
            self._send()
            asked.on_reply(event)

    def _restart(self, ended: Event) -> None:
        self._process, self._slow = None, None
        self._deaths += 1
        if not ended["started"] or self._deaths >= _MOST_DEATHS:
            self._give_up(ended["message"])
            return
        self._waiting = {**{_subject(one.request): one for one in self._sent.values()}, **self._waiting}
        self._sent = {}
        self.start()
        self._send()

    def _give_up(self, message: str) -> None:
        """The next request tries again."""
        unanswered = [*self._sent.values(), *self._waiting.values()]
        self.stop()
        for asked in unanswered:
            asked.on_reply({"event": "error", "message": message})
        self.failed.emit(message)


def _subject(request: dict[str, Any]) -> tuple[str, Any]:
    return request["ask"], request.get("about")
