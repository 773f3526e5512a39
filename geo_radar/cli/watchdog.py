"""Ends a cancelled run that has nothing to keep, even in the middle of one long computation."""

import signal
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from geo_radar.runtime.progress import Stop

GRACE_S = 2.0
_POLL_S = 0.1


@contextmanager
def watchdog(stop: Stop, abandon: Callable[[], object]) -> Iterator[None]:
    """Call ``abandon``, which must end the process, if the block outlasts a cancel. For the main thread only."""
    left, leaving = threading.Event(), threading.Lock()
    # Python runs a signal's handler only between two steps of the main thread. This hears of it at once.
    heard, told = socket.socketpair()
    told.setblocking(False)
    heard.settimeout(_POLL_S)

    def cancelled() -> bool:
        with suppress(OSError):
            return bool({signal.SIGINT, signal.SIGTERM} & set(heard.recv(64)))
        return stop.is_set()

    def watch() -> None:
        while not left.is_set() and not cancelled():
            pass
        while not left.wait(GRACE_S):
            with leaving:
                if not stop.spare and not left.is_set():
                    abandon()

    earlier = signal.set_wakeup_fd(told.fileno())
    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        with leaving:
            left.set()
        signal.set_wakeup_fd(earlier)
        told.close()
        heard.close()
