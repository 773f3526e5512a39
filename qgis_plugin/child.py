"""A child process that is read line by line, and that a cancel always ends."""

from __future__ import annotations

import math
import os
import queue
import signal
import subprocess  # nosec B404
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingException

from . import main_thread, osgeo4w

# These point at QGIS's own Python, GDAL and PROJ, which would break the engine's.
_QGIS_VARIABLES = (
    "PYTHONHOME",
    "PYTHONPATH",
    "PYTHONDONTWRITEBYTECODE",  # the engine is installed without bytecode, and writes what it uses
    "PYTHONEXECUTABLE",
    "__PYVENV_LAUNCHER__",
    "VIRTUAL_ENV",
    "PROJ_LIB",
    "PROJ_DATA",
    "GDAL_DATA",
    "GDAL_DRIVER_PATH",
    "LD_LIBRARY_PATH",
    "DYLD_LIBRARY_PATH",
)
# QGIS for Windows points these at files that it may not have brought, and then pip cannot connect.
_CERTIFICATE_VARIABLES = ("SSL_CERT_FILE", "SSL_CERT_DIR", "CURL_CA_BUNDLE", "REQUESTS_CA_BUNDLE")
_NO_WINDOW = getattr(subprocess, "CREATE_NO_WINDOW", 0)
_POLL_S = 0.05


class Child:
    """Use as a context manager, so that no process outlives the block, or else call ``close``."""

    def __init__(self, command: Sequence[str], remedy: str = "") -> None:
        try:
            # An argument list and no shell, so the user's text stays text.
            self._process: Any = subprocess.Popen(  # nosec B603
                command,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                env=_environment(command[0]),
                start_new_session=True,
                creationflags=_NO_WINDOW,
            )
        except (OSError, ValueError) as error:
            raise QgsProcessingException(f"Cannot start {command[0]}: {error}. {remedy}".strip()) from None
        self._heard_at = -math.inf
        self._lines: queue.Queue[str] = queue.Queue()
        self._errors: deque[str] = deque(maxlen=30)
        self._readers = [
            threading.Thread(target=_read, args=pair, daemon=True)
            for pair in ((self._process.stdout, self._lines.put), (self._process.stderr, self._errors.append))
        ]
        for reader in self._readers:
            reader.start()

    def __enter__(self) -> Child:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._kill()
        self._process.wait()
        with suppress(OSError):
            self._process.stdin.close()

    @property
    def status(self) -> int | None:
        return self._process.poll()

    @property
    def last_errors(self) -> str:
        return "\n".join(self._errors.copy())

    def send(self, line: str) -> None:
        with suppress(OSError, ValueError):  # it has ended
            self._process.stdin.write(f"{line}\n".encode())
            self._process.stdin.flush()

    def reprieve(self) -> None:
        """Note that the process is still at work."""
        self._heard_at = time.monotonic()

    def lines(
        self, cancelled: Callable[[], bool], silence_s: float = 0.0, limit_s: float = 0.0
    ) -> Iterator[str]:
        """Yield stdout until the process ends.

        On a cancel it is told so. It is killed after ``silence_s`` with no reprieve, or after ``limit_s``.
        """
        cancelled_at = math.inf
        while self.status is None:
            main_thread.stay_responsive()
            if cancelled_at == math.inf and cancelled():
                self.send("cancel")
                cancelled_at = time.monotonic()
            kill_at = min(max(cancelled_at, self._heard_at) + silence_s, cancelled_at + limit_s)
            if time.monotonic() >= kill_at:
                self._kill()
            with suppress(queue.Empty):
                yield self._lines.get(timeout=_POLL_S)
        for reader in self._readers:
            reader.join(timeout=2.0)  # a process that it started may still hold the pipes
        yield from self.lines_so_far()

    def lines_so_far(self) -> Iterator[str]:
        """Yield what has arrived on stdout, without waiting."""
        while not self._lines.empty():
            yield self._lines.get()

    def _kill(self) -> None:
        if self.status is None:
            with suppress(OSError):
                if sys.platform == "win32":
                    _kill_tree(self._process)
                else:
                    os.killpg(self._process.pid, signal.SIGKILL)


def _environment(program: str) -> dict[str, str]:
    environment = {name: value for name, value in os.environ.items() if name not in _QGIS_VARIABLES}
    for name in _CERTIFICATE_VARIABLES:
        paths = environment.get(name, "").split(os.pathsep)
        if not any(map(os.path.exists, paths)):
            environment.pop(name, None)
    if sys.platform == "win32":
        environment["PATH"] = osgeo4w.search_path(environment.get("PATH", ""), Path(program))
    return {**environment, "PYTHONIOENCODING": "utf-8"}


def _kill_tree(process: Any) -> None:
    """On Windows the process is only a launcher, and the engine may have started simulators."""
    taskkill = Path(os.environ.get("SYSTEMROOT", "C:/Windows"), "System32", "taskkill.exe")
    # The system's own program by its full path, with a number.
    command = [str(taskkill), "/F", "/T", "/PID", str(process.pid)]
    with suppress(OSError, subprocess.TimeoutExpired):
        subprocess.run(command, input=b"", capture_output=True, timeout=10, creationflags=_NO_WINDOW)  # nosec B603
    process.kill()


def _read(stream: Any, keep: Callable[[str], None]) -> None:
    with stream:
        for line in stream:
            keep(line.decode(errors="replace").rstrip())
