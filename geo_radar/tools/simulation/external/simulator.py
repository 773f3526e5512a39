"""A user's own simulator: what the option names, and how one simulation is run and stopped."""

from __future__ import annotations

import importlib.machinery
import importlib.util
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from geo_radar.errors import Cancelled, InputError
from geo_radar.runtime.cache import digest
from geo_radar.tools.simulation.external.exchange import (
    RESULT,
    BadAnswer,
    Request,
    checked_metrics,
    read_result,
    write_request,
)
from geo_radar.tools.simulation.external.identity import callable_digest, file_digest, with_imports

POLL_S = 0.05
_LOG_LINES, _LOG_BYTES = 15, 4000
_CALLER = f"{__package__}.call"
_CALLER_ID = "geo_radar.scene.simulation.call"  # part of stored simulations' keys, so it never changes
_FUNCTION = re.compile(r"([\w.]+|.+\.py):([^\W\d][\w.]*)")
Answer = dict[str, np.ndarray]
# A callable that counts its calls or fills a cache is still the same simulator: its later states, by digest.
_SAME_AS: dict[str, str] = {}


@dataclass(frozen=True)
class Limits:
    """A simulation ends after this time, or once the file ``cancel`` exists."""

    time_s: float
    cancel: Path

    def wait(self, finished: Callable[[float], bool]) -> None:
        deadline = time.monotonic() + self.time_s
        while not finished(POLL_S):
            if self.cancel.exists():
                raise Cancelled
            if time.monotonic() > deadline:
                raise BadAnswer(
                    f"did not finish in {self.time_s:g} s. If it needs more, raise simulator_time_limit_s"
                )


@dataclass(frozen=True)
class Command:
    """``words`` are run in ``folder``, with the request's path as one more. ``files`` make its identity."""

    name: str
    words: tuple[str, ...]
    folder: Path
    files: tuple[Path, ...]

    @property
    def notice(self) -> str:
        return f"Running your own simulator, as the command {shlex.join(self.words)} in the folder {self.folder}."

    def identity(self) -> str:
        words = tuple(_CALLER_ID if word == _CALLER else word for word in self.words)
        return digest(words, str(self.folder), *map(file_digest, self.files))

    def stamps(self) -> dict[str, tuple[int, int]]:
        """A quick sign of whether the files have changed."""
        present = ((path, path.stat()) for path in self.files if path.exists())
        return {str(path): (stat.st_size, stat.st_mtime_ns) for path, stat in present}

    def answer(self, request: Request, limits: Limits) -> Answer:
        exchange, keep = Path(tempfile.mkdtemp(prefix="geo-radar-simulation-")), False
        try:
            self._run(write_request(request, exchange), limits)
            return read_result(exchange / RESULT, len(request["points"]))
        except BadAnswer as fault:
            keep = True
            raise BadAnswer(
                f"{fault}.{_last_lines(exchange / 'log.txt')}\nIts files are kept in {exchange}"
            ) from None
        except OSError as error:
            raise BadAnswer(f"could not be given its files in {exchange} ({error.strerror})") from None
        finally:
            if not keep:
                shutil.rmtree(exchange, ignore_errors=True)

    def _run(self, request: Path, limits: Limits) -> None:
        guard = [sys.executable, "-P", str(Path(__file__).with_name("guard.py"))]
        with request.with_name("log.txt").open("wb") as log:
            process = subprocess.Popen(
                [*guard, *self.words, str(request)],
                cwd=self.folder,
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )

        def finished(wait_s: float) -> bool:
            with suppress(subprocess.TimeoutExpired):
                process.wait(wait_s)
            return process.returncode is not None

        with process:  # leaving closes the guard's input, and waits for it
            limits.wait(finished)
        if process.returncode:
            raise BadAnswer(f"ended with exit status {process.returncode}")


@dataclass(frozen=True)
class Function:
    """A callable in this process. Python cannot kill it, so past a limit it is left behind."""

    name: str
    function: Callable[[Request], Any]

    @property
    def notice(self) -> str:
        return f"Running your own simulator, the function {self.name}."

    def identity(self) -> str:
        state = callable_digest(self.function)
        return _SAME_AS.get(state, state)

    def remember(self, identity: str) -> None:
        _SAME_AS.setdefault(callable_digest(self.function), identity)

    def stamps(self) -> dict[str, tuple[int, int]]:
        return {}

    def answer(self, request: Request, limits: Limits) -> Answer:
        outcome: list[Any] = []
        done, point_count = threading.Event(), len(request["points"])

        def call() -> None:
            try:
                outcome.append(self.function(request))
            except BaseException as error:
                lines = traceback.format_exception(type(error), error, error.__traceback__, limit=-3)
                outcome.append(BadAnswer(f"raised an error:\n{''.join(lines).rstrip()}"))
            done.set()

        threading.Thread(target=call, daemon=True).start()
        limits.wait(done.wait)
        if isinstance(outcome[0], BadAnswer):
            raise outcome[0]
        return checked_metrics(outcome[0], point_count)


def own_simulator(option: Any) -> Command | Function | None:
    """Return what the option ``simulator`` names, or None for the built-in one. Nothing is run yet."""
    if callable(option):
        return Function(getattr(option, "__qualname__", type(option).__qualname__), option)
    folder = Path(getattr(option, "folder", None) or Path.cwd())
    if option is None or (isinstance(option, str) and re.fullmatch(r"\s*(built[-_ ]?in)?\s*", option, re.I)):
        return None
    if isinstance(option, str) and (named := _FUNCTION.fullmatch(option.strip())):
        return _function_command(option, named[1], named[2], folder)
    words = _words(option, folder)
    program = folder / Path(words[0]).expanduser()
    script = program.suffix.lower() == ".py" and program.is_file()
    found = str(program) if script else _executable(program) or shutil.which(words[0])
    if found is None:
        cause = (
            "is not marked as executable" if program.is_file() else f"is neither in {folder} nor on the PATH"
        )
        raise InputError(
            f"The option simulator (--simulator) names the program '{words[0]}', which {cause}. Give a command, a "
            "Python script or module:function. Put a path with spaces in quotes."
        )
    arguments = [
        *(part for word in words[1:] for part in dict.fromkeys([word, word.partition("=")[2]]) if part)
    ]
    modules = [_module_source(word, folder) for flag, word in pairwise(words) if flag == "-m"]
    files = with_imports([Path(found), *filter(None, modules), *_named_files(arguments, folder)])
    run = (*([sys.executable] if script else []), str(Path(found).absolute()), *words[1:])
    return Command(shlex.join(words), run, folder, tuple(files))


def _executable(path: Path) -> str | None:
    """Python 3.11 tries Windows's extensions only on a name without a folder."""
    suffixes = os.environ.get("PATHEXT", "").split(";") if sys.platform == "win32" else []
    return next(filter(None, (shutil.which(f"{path}{suffix}") for suffix in ("", *suffixes))), None)


def _words(option: Any, folder: Path) -> list[str]:
    words = [str(option)]
    if isinstance(option, str) and not _named_files([option], folder):
        lexer = shlex.shlex(option, posix=True)
        lexer.whitespace_split, lexer.commenters = True, ""
        lexer.escape = "" if sys.platform == "win32" else lexer.escape
        try:
            words = list(lexer)
        except ValueError as error:
            raise InputError(
                f"The option simulator (--simulator) cannot be split into words: {error}."
            ) from None
    if not words or not words[0] or any("\0" in word for word in words):
        raise InputError(
            f"The option simulator (--simulator) is {option!r}, which names no program. Give one."
        )
    return words


def _named_files(words: list[str], folder: Path) -> list[Path]:
    files = []
    for word in words:
        with suppress(OSError, ValueError):  # no possible file name
            files += [folder / word] if (folder / word).is_file() and not word.endswith(".log") else []
    return files


def _module_source(module: str, folder: Path) -> Path | None:
    """Return the file or package folder of a module, without running any of it."""
    top = module.partition(".")[0]
    with suppress(ImportError, ValueError):
        spec = importlib.machinery.PathFinder.find_spec(top, [str(folder)]) or importlib.util.find_spec(top)
        if spec and (source := next(iter(spec.submodule_search_locations or ()), spec.origin)):
            return Path(source)
    return None


def _function_command(text: str, module: str, name: str, folder: Path) -> Command:
    source = folder / module if module.endswith(".py") else _module_source(module, folder)
    if source is None or not source.exists():
        raise InputError(
            f"The option simulator (--simulator) names the module '{module}', which is neither in {folder} nor "
            "installed beside geo_radar. Give its file, as path/to/file.py:function."
        )
    module = source.stem if module.endswith(".py") else module
    words = (sys.executable, "-B", "-P", "-m", _CALLER, str(source.parent), module, name)
    return Command(str(text), words, folder, tuple(with_imports([source])))


def _last_lines(log: Path) -> str:
    with log.open("rb") as file:
        file.seek(max(log.stat().st_size - _LOG_BYTES, 0))
        lines = file.read().decode(errors="replace").splitlines()[-_LOG_LINES:]
    return " It last printed:" * bool(lines) + "".join(f"\n  {line}" for line in lines)
