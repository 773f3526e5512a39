"""Runs the command in its arguments, and kills it with all its descendants once standard input ends.

The engine holds the other end of that pipe. So a time limit, a cancel and even a killed engine all end
the simulator. This file runs as a script.
"""

import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress

import psutil

CANNOT_START = 127


def _kill_all() -> None:
    # A stopped process cannot start another while the rest are being found.
    found: set[psutil.Process] = set()
    while new := set(psutil.Process().children(recursive=True)) - found:
        found |= new
        for process in new:
            with suppress(psutil.Error):
                process.suspend()
    for process in found:
        with suppress(psutil.Error):
            process.kill()


def main(command: list[str]) -> int:
    try:
        child = subprocess.Popen(command, stdin=subprocess.DEVNULL, start_new_session=True)
    except OSError as error:
        print(f"Cannot start {command[0]}: {error.strerror}.", flush=True)
        return CANNOT_START
    ended = threading.Event()

    def end_after(wait: Callable[[], object]) -> None:
        wait()
        ended.set()

    for wait in (child.wait, lambda: os.read(sys.stdin.fileno(), 1)):
        threading.Thread(target=end_after, args=(wait,), daemon=True).start()
    ended.wait()
    _kill_all()
    if sys.platform != "win32":  # and those whose parents have ended
        with suppress(OSError):
            os.killpg(child.pid, signal.SIGKILL)
    if (status := child.wait()) < 0:
        print(f"It was ended by signal {-status}.", flush=True)
    return status if status >= 0 else 128 - status


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
