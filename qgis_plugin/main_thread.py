"""Algorithms run on worker threads, but only the main thread may touch the project and the windows."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any

from qgis.core import QgsApplication, QgsProcessingException
from qgis.PyQt.QtCore import QCoreApplication, QObject, QThread, QThreadPool, pyqtSignal, pyqtSlot


class _Relay(QObject):
    posted = pyqtSignal(object)

    @pyqtSlot(object)
    def run(self, function: Callable[[], Any]) -> None:
        function()


_relay: Any = None


def start() -> None:
    """Call once, on the main thread."""
    global _relay
    _relay = _Relay()
    _relay.posted.connect(_relay.run)
    _keep_idle_workers()


def _keep_idle_workers() -> None:
    """QGIS caches each CRS, and voids it when the thread that first read it ends.

    A transform from a void CRS breaks PROJ's logging, and PROJ's next complaint then crashes QGIS.
    """
    own_pool = getattr(QgsApplication.taskManager(), "threadPool", QThreadPool.globalInstance)
    for pool in QThreadPool.globalInstance(), own_pool():
        pool.setExpiryTimeout(-1)


def post(function: Callable[[], Any]) -> None:
    """Have the main thread call the function, in the order of posting."""
    _relay.posted.emit(function)


def call(function: Callable[[], Any], feedback: Any) -> Any:
    """Post the function and wait for its result. A cancel ends the wait, as QGIS may be closing."""
    future: Future[Any] = Future()

    def run() -> None:
        try:
            future.set_result(function())
        except Exception as error:
            future.set_exception(error)

    post(run)
    while not wait([future], timeout=1.0).done:
        if feedback.isCanceled():
            raise QgsProcessingException("Cancelled.")
    return future.result()


def stay_responsive() -> None:
    """Batch mode and qgis_process run algorithms on the main thread, where a cancel arrives as an event."""
    if QThread.currentThread() == QCoreApplication.instance().thread():
        QCoreApplication.processEvents()
