"""The ``geo-radar`` command."""

import gc
import os
import sys
from collections.abc import Sequence
from typing import NoReturn


def run(arguments: Sequence[str], *, own_process: bool = False) -> int:
    """Run one command, and return its exit status."""
    if not arguments or arguments[0] in ("--help", "-h", "help"):
        from geo_radar.cli.overview import overview

        print(overview())
        return 0
    from geo_radar.cli.commands import dispatch

    return dispatch(list(arguments), own_process=own_process)


def main() -> NoReturn:
    # Idle BLAS threads spin on the cores that the kernels need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # GDAL's block cache would otherwise grow to 5% of the machine's memory.
    os.environ.setdefault("GDAL_CACHEMAX", "48")
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")  # looking for them reads every installed package
    # A virtual machine must first get huge pages back from its host, which takes longer than filling them.
    os.environ.setdefault("NUMPY_MADVISE_HUGEPAGE", "0")
    gc.set_threshold(200_000)  # importing makes many objects and no garbage
    sys.setswitchinterval(0.0005)  # threads that return from a kernel should not wait long for their turn
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        status = run(sys.argv[1:], own_process=True)
        sys.stdout.flush()
        sys.stderr.flush()
    except BrokenPipeError:  # as under "| head"
        status = 1
    # Everything is written and closed. Tearing down numba and GDAL would take a fifth of a second more.
    os._exit(status)
