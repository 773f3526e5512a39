"""Files that appear whole: written under a draft name, then renamed."""

import os
import time
from pathlib import Path

_IN_USE = (5, 32)  # Windows's errors for a folder with an open file, and for an open file
_PATIENCE_S, _PAUSE_S = 10.0, 0.1


def draft_name(prefix: str = "", suffix: str = "") -> str:
    """Return a random name for what is later renamed into place.

    Not tempfile's: only their owner may read its files, and on Windows those made in its folders. There it
    also retries for hours where it may not write (CPython issue 66305).
    """
    return f"{prefix}{os.urandom(6).hex()}{suffix}"


def rename(source: Path, target: Path) -> None:
    """On Windows, wait for a virus scanner or indexer to let go of what was just written."""
    for _ in range(round(_PATIENCE_S / _PAUSE_S)):
        try:
            source.replace(target)
            return
        except PermissionError as error:
            if getattr(error, "winerror", None) not in _IN_USE:
                raise
        time.sleep(_PAUSE_S)
    source.replace(target)
