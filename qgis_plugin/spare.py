"""A spare engine: a process that has done its loading, runs one command line, and ends.

So a warm run is as isolated, and as easily cancelled, as one in a fresh process.
"""

from __future__ import annotations

import json
import os
import threading
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from qgis.core import QgsProcessingException, QgsSettings

from .child import Child

SETTING = "GEO_RADAR_SPARE"
IDLE_S = 900.0  # then it gives its memory back
_READY = '{"event":"ready"}'


@dataclass
class _Spare:
    child: Child
    circumstances: object
    expiry: threading.Timer
    ready: bool = False


_lock = threading.RLock()
_spare: _Spare | None = None
_allowed = False


def allow() -> None:
    """For the desktop, which alone has a next run to wait for."""
    from processing.core.ProcessingConfig import ProcessingConfig, Setting

    global _allowed
    _allowed = True
    setting = Setting("geo_radar", SETTING, "Keep a spare engine loaded, so that runs start at once", True)
    ProcessingConfig.addSetting(setting)
    setting.read()


def forbid() -> None:
    from processing.core.ProcessingConfig import ProcessingConfig

    global _allowed
    _allowed = False
    ProcessingConfig.removeSetting(SETTING)
    discard()


def start(executable: str) -> None:
    """Have a spare loading or ready. Returns at once."""
    threading.Thread(target=_start, args=(executable,), daemon=True).start()


def is_ready() -> bool:
    with _lock:
        if _spare is None:
            return False
        _spare.ready = _spare.ready or _READY in _spare.child.lines_so_far()
        return _spare.ready and _spare.child.status is None


def take(executable: str, arguments: Sequence[str]) -> Child | None:
    """Return the spare, now running the command. One that is still loading stays for a later run."""
    global _spare
    with _lock:
        _discard_unless_fit(executable)
        if _spare is None or not is_ready():
            return None
        taken, _spare = _spare, None
    taken.expiry.cancel()
    taken.child.send(json.dumps(list(arguments)))
    return taken.child


def discard() -> None:
    global _spare
    with _lock:
        if _spare is not None:
            _spare.expiry.cancel()
            _spare.child.close()
            _spare = None


def _start(executable: str) -> None:
    global _spare
    with _lock, suppress(QgsProcessingException):  # a run will say why it does not start
        _discard_unless_fit(executable)
        if _spare is None and _is_wanted():
            expiry = threading.Timer(IDLE_S, discard)
            expiry.daemon = True
            _spare = _Spare(Child([executable, "serve", "--once"]), _circumstances(executable), expiry)
            expiry.start()


def _is_wanted() -> bool:
    return _allowed and QgsSettings().value(f"Processing/Configuration/{SETTING}", True, type=bool)


def _discard_unless_fit(executable: str) -> None:
    if _spare is not None and not (
        _is_wanted() and _spare.child.status is None and _spare.circumstances == _circumstances(executable)
    ):
        discard()


def _circumstances(executable: str) -> object:
    """What a fresh process would start from. Installing another version rewrites the executable."""
    try:
        return executable, Path(executable).stat().st_mtime_ns, Path.cwd(), dict(os.environ)
    except OSError:
        return object()
