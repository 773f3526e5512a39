"""``geo-radar serve``: an engine that has done its loading, and waits for a program on its standard input."""

import gc
import json
import os
import sys
import threading
from collections.abc import Callable
from contextlib import redirect_stderr, redirect_stdout, suppress
from importlib import import_module
from io import StringIO
from tempfile import TemporaryDirectory
from typing import Any

from geo_radar._version import __version__
from geo_radar.cli.console import PROTOCOL_VERSION, take_stdin
from geo_radar.cli.overview import OTHER_COMMANDS
from geo_radar.cli.parser import Parser
from geo_radar.errors import InputError
from geo_radar.samples import sample_data
from geo_radar.tools.catalog import all_tools, family_of

Run = Callable[..., int]
_printing = threading.Lock()


def serve(arguments: list[str], run: Run) -> int:
    """``run`` runs a command line. Returns the exit status."""
    parser = Parser("serve", OTHER_COMMANDS["serve"])
    parser.add_argument(
        "--once", action="store_true", help="Read one command line as a JSON list, run it, and end."
    )
    try:
        return _run_once(run) if parser.read(arguments)["once"] else _answer_requests()
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        return 2


def _emit(event: str, **details: Any) -> None:
    line = json.dumps({"event": event, **details}, allow_nan=False, separators=(",", ":"))
    with _printing, suppress(OSError):  # whoever asked is gone, and the input is about to end
        print(line, flush=True)


def _answer_requests() -> int:
    _emit("start", version=__version__, protocol_version=PROTOCOL_VERSION)
    if (descriptor := take_stdin()) is None:
        raise InputError("'geo-radar serve' has no standard input to read. Start it with a pipe.")
    from geo_radar.live.answers import answerers, rehearse
    from geo_radar.live.server import Server

    rehearse()
    gc.freeze()
    _emit("ready")
    with os.fdopen(descriptor, "rb") as lines:
        Server(answerers(), _emit).serve(lines)
    return 0


def _run_once(run: Run) -> int:
    _load(run)
    gc.freeze()
    _emit("ready")
    # Byte by byte, as what follows the line is the run's to read.
    line = b""
    while not line.endswith(b"\n") and (byte := os.read(sys.stdin.fileno(), 1)):
        line += byte
    if not line:
        return 0
    try:
        arguments = json.loads(line)
    except ValueError:
        arguments = None
    if (
        not arguments
        or not isinstance(arguments, list)
        or not all(isinstance(word, str) for word in arguments)
    ):
        raise InputError('Send the command line as a JSON list of texts, such as ["mask", "--help"].')
    return run(arguments, own_process=True)


def _load(run: Run) -> None:
    """Import every tool, and load the kernels and file drivers that most of them use."""
    from geo_radar.live.answers import rehearse

    for tool in all_tools():
        import_module(f"{family_of(tool.name)}.{tool.identifier}")
    rehearse()
    study = sample_data() / "cumberland" / "assessment.toml"
    with TemporaryDirectory() as out, redirect_stdout(StringIO()), redirect_stderr(StringIO()):
        run(["mask", f"--config={study}", "--range-km=2", f"--out={out}", "--progress=none"])
