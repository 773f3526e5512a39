"""How a run talks to whoever started it: a person at a terminal, or a program reading JSON lines."""

from __future__ import annotations

import json
import os
import queue
import signal
import sys
import threading
import time
from itertools import pairwise
from pathlib import Path
from types import FrameType
from typing import Any

from geo_radar._version import __version__
from geo_radar.errors import InputError
from geo_radar.runtime.progress import Progress

PROTOCOL_VERSION = 1
_EVENT_INTERVAL_S = 0.2


class Console:
    """Plain messages. The first Ctrl-C or SIGTERM asks the run to stop; a second one ends it."""

    def __init__(self) -> None:
        self.progress = Progress(self.show, self.warn, self.tell)
        self.own_process = False
        self._handlers: dict[int, Any] = {}

    def __enter__(self) -> Console:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                self._handlers[number] = signal.signal(number, self._interrupt)
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._handlers.items():
            signal.signal(number, handler)

    def _interrupt(self, number: int, frame: FrameType | None) -> None:
        if self.progress.stop.is_set():
            raise KeyboardInterrupt
        self.progress.stop.set()

    def show(self, fraction: float, message: str) -> None:
        """Show progress. A plain console shows none."""

    def tell(self, message: str) -> None:
        print(message, file=sys.stderr)

    def warn(self, message: str) -> None:
        print(f"Warning: {message}", file=sys.stderr)

    def fail(self, message: str) -> None:
        print(f"Error: {message}", file=sys.stderr)

    def ask(self, question: dict[str, Any]) -> str:
        choices = {key.lower(): key for key in question["choices"]}
        print(question["text"], *(f"  {key}: {text}" for key, text in question["choices"].items()), sep="\n")
        while True:
            print(f"{' or '.join(choices.values())}? ", end="", flush=True)
            answer = self._answer().lower()
            if answer in choices:
                return choices[answer]

    def _answer(self) -> str:
        # Ctrl-C must break the wait for a line at once.
        if self._handlers:
            signal.signal(signal.SIGINT, signal.default_int_handler)
        line = sys.stdin.readline()
        if self._handlers:
            signal.signal(signal.SIGINT, self._interrupt)
        if not line:
            raise InputError("The input ended before the question was answered. Run this in a terminal.")
        return line.strip()

    def finish(self, out: Path, summary: dict[str, Any]) -> None:
        print(summary["headline"], "Open:", *(f"  {out / name}" for name in summary["files"]), sep="\n")


class BarConsole(Console):
    """A progress bar, for a terminal."""

    def __init__(self) -> None:
        super().__init__()
        self._bar: Any = None

    def __exit__(self, *details: object) -> None:
        self._close_bar()
        super().__exit__(*details)

    def show(self, fraction: float, message: str) -> None:
        if self._bar is None:
            from rich import console, progress

            text = progress.TextColumn("{task.description}", markup=False)
            columns = (
                progress.BarColumn(),
                progress.TaskProgressColumn(),
                progress.TimeElapsedColumn(),
                text,
            )
            self._bar = progress.Progress(*columns, console=console.Console(stderr=True), transient=True)
            self._bar.add_task("", total=1.0)
            self._bar.start()
        self._bar.update(self._bar.task_ids[0], completed=fraction, description=message)

    def ask(self, question: dict[str, Any]) -> str:
        self._close_bar()
        return super().ask(question)

    def finish(self, out: Path, summary: dict[str, Any]) -> None:
        self._close_bar()
        super().finish(out, summary)

    def _close_bar(self) -> None:
        if self._bar is not None:
            self._bar.stop()
            self._bar = None


class JsonConsole(Console):
    """One event a line on stdout. On stdin, the line ``cancel`` stops the run; any other is an answer."""

    def __init__(self) -> None:
        super().__init__()
        self._answers: queue.Queue[str | None] = queue.Queue()
        self._last = (0.0, "")
        self._fraction = 0.0
        self._lock = threading.Lock()
        self._writing_up, self._ended = threading.Event(), threading.Event()

    def __enter__(self) -> Console:
        self._emit("start", version=__version__, protocol_version=PROTOCOL_VERSION)
        threading.Thread(target=self._listen, args=(take_stdin(),), daemon=True).start()
        threading.Thread(target=self._keep_reporting, daemon=True).start()
        return super().__enter__()

    def __exit__(self, *details: object) -> None:
        self._ended.set()
        super().__exit__(*details)

    def tell(self, message: str) -> None:
        """The progress event that follows carries it."""

    def _listen(self, descriptor: int | None) -> None:
        if descriptor is not None:
            with os.fdopen(descriptor, "rb", buffering=0) as lines:
                for line in lines:
                    text = line.decode(errors="replace").strip()
                    if text == "cancel":
                        self.progress.stop.set()
                    else:
                        self._answers.put(text)
        self._answers.put(None)

    def _emit(self, event: str, **details: Any) -> None:
        with self._lock:
            try:
                print(json.dumps({"event": event, **details}), flush=True)
            except OSError:  # whoever started the run is gone
                self.progress.stop.set()

    def show(self, fraction: float, message: str) -> None:
        now = time.monotonic()
        if message != self._last[1] and self.progress.stop.is_set():
            self._writing_up.set()
        self._fraction = round(fraction, 4)
        if message != self._last[1] or now - self._last[0] > _EVENT_INTERVAL_S:
            self._last = (now, message)
            self._emit("progress", fraction=self._fraction, message=message)

    def _keep_reporting(self) -> None:
        """A run that moves on after a cancel is writing up its best answer, and must not pass for hung."""
        while not self._ended.wait(1.0):
            if self._writing_up.is_set():
                self._emit("progress", fraction=self._fraction, message=self._last[1])

    def warn(self, message: str) -> None:
        self._emit("warning", message=message)

    def fail(self, message: str) -> None:
        self._emit("error", message=message)
        super().fail(message)

    def ask(self, question: dict[str, Any]) -> str:
        self._emit("question", **question)
        while True:
            self.progress.check()
            try:
                answer = self._answers.get(timeout=_EVENT_INTERVAL_S)
            except queue.Empty:
                continue
            if answer not in question["choices"]:
                raise InputError(
                    f"The question got no valid answer. Send one of {list(question['choices'])}."
                )
            return str(answer)

    def finish(self, out: Path, summary: dict[str, Any]) -> None:
        self._ended.set()
        self._emit("done", out=str(out), headline=summary["headline"])


def take_stdin() -> int | None:
    """Move stdin to a private descriptor.

    On Windows a pending read of the standard input blocks the loading of some DLLs, and on any system a
    child process could swallow a line.
    """
    try:
        private = os.dup(sys.stdin.fileno())
    except (AttributeError, OSError, ValueError):
        return None
    with Path(os.devnull).open("rb") as nothing:
        os.dup2(nothing.fileno(), sys.stdin.fileno())
    return private


def open_console(arguments: list[str]) -> Console:
    """Choose the console before the arguments are parsed, so that their errors reach it too."""
    words = [word for argument in arguments for word in argument.split("=", 1)]
    mode = next((value for flag, value in pairwise(words) if flag == "--progress"), "auto")
    if mode == "json":
        return JsonConsole()
    return BarConsole() if mode == "auto" and sys.stderr.isatty() else Console()
