"""Makes a result folder appear whole or not at all, and replaces only what the product wrote."""

import json
import os
import shutil
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from geo_radar.errors import InputError, listing
from geo_radar.runtime.drafts import draft_name, rename

SUMMARY, GEOPACKAGE, REPORT = "summary.json", "result.gpkg", "report.html"
# What GIS programs leave beside a file that they opened. Stale ones would corrupt its successor.
_SIDECARS = (".aux.xml", ".ovr", "-wal", "-shm", "-journal")
_ABANDONED_AFTER_S = 7 * 24 * 3600


@dataclass(frozen=True)
class Stage:
    folder: Path  # becomes the result
    scratch: Path  # on the same disk, and removed at the end
    discard: Callable[[], None]  # for a process that ends without leaving the block


@contextmanager
def staging(out: Path, *, overwrite: bool, expected: Collection[str] = ()) -> Iterator[Stage]:
    """Yield a hidden folder beside ``out``, which takes its place if the block succeeds.

    ``expected`` are files that the result is sure to hold, so that a clash is found before the work is done.
    """
    out = out.resolve()
    _refuse_clashes(out, expected, _replaceable(out, overwrite))
    new_parents = [parent for parent in out.parents if not parent.exists()]
    work = None

    def discard() -> None:
        if work and not _holds_only_copy(work, out):
            shutil.rmtree(work, ignore_errors=True)
        for parent in new_parents:
            with suppress(OSError):  # only an empty one goes
                parent.rmdir()

    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        _sweep(out)
        work = _work_folder(out)
        stage = Stage(work / "new", work / "scratch", discard)
        stage.folder.mkdir()
        stage.scratch.mkdir()
        yield stage
        _publish(work, out, _replaceable(out, overwrite))
    except OSError as error:
        stranded = work and _holds_only_copy(work, out) and f"The earlier files are now in {work / 'old'}."
        raise InputError(
            f"Cannot write the result to {out}: {error.strerror or error}. Check that the disk has room, "
            "that you may write there, and that no program holds an earlier result open. "
            f"{stranded or 'Nothing was changed.'}"
        ) from error
    finally:
        discard()


def _prefix(out: Path) -> str:
    return f".{out.name}.partial-"


def _work_folder(out: Path) -> Path:
    """Make it beside ``out``, or in it where its parent is read-only or another disk."""
    name = draft_name(f"{_prefix(out)}{os.getpid()}-")
    if not os.path.ismount(out):
        try:  # on Windows os.access takes every folder for writable
            (out.parent / name).mkdir()
            return out.parent / name
        except OSError:
            if not out.is_dir():
                raise
    (out / name).mkdir()
    return out / name


def _own_files(out: Path) -> list[str] | None:
    """Return the files of the result in ``out``, or None if it holds no result."""
    try:
        summary = json.loads((out / SUMMARY).read_text(encoding="utf-8"))
        if summary["product"] == "geo_radar":
            return [name for name in [*summary["files"], *summary["style_files"]] if name == Path(name).name]
    except (OSError, ValueError, KeyError, TypeError):
        pass
    return None


def _replaceable(out: Path, overwrite: bool) -> list[str]:
    """Return what a new result would replace, or raise if it may not."""
    if out.exists() and not out.is_dir():
        raise InputError(f"The output {out} is a file. Give a folder for --out.")
    own = _own_files(out)
    if own is not None and not overwrite:
        raise InputError(
            f"{out} holds an earlier result. Choose another folder, or replace it with --overwrite."
        )
    return [name + suffix for name in own or [] for suffix in ("", *_SIDECARS)]


def _refuse_clashes(out: Path, names: Collection[str], replaced: list[str]) -> None:
    if clashes := [name for name in names if (out / name).exists() and name not in replaced]:
        raise InputError(
            f"{out} holds {listing(clashes)}, which geo_radar did not write there and will not replace. "
            "Move them, or choose another folder."
        )


def _publish(work: Path, out: Path, replaced: list[str]) -> None:
    new, old = work / "new", work / "old"
    if not out.exists():
        rename(new, out)
        return
    names = sorted((path.name for path in new.iterdir()), key=lambda name: name == SUMMARY)
    _refuse_clashes(out, names, replaced)
    # The folder itself stays: it may be someone's working directory, or hold their files. The summary
    # leaves first and arrives last, so that it never stands beside another run's files.
    old.mkdir()
    leaving = sorted((name for name in replaced if (out / name).exists()), key=lambda name: name != SUMMARY)
    moves = [(out / name, old / name) for name in leaving] + [(new / name, out / name) for name in names]
    done: list[tuple[Path, Path]] = []
    try:
        for source, target in moves:
            rename(source, target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            rename(target, source)
        raise


def _holds_only_copy(work: Path, out: Path) -> bool:
    """Whether an earlier result left ``out``, and neither came back nor was replaced."""
    return (work / "old" / SUMMARY).exists() and not (out / SUMMARY).exists()


def _sweep(out: Path) -> None:
    """Remove what killed runs left."""
    for path in (*out.parent.glob(".*"), *out.glob(".*")):
        if path.name.startswith(_prefix(out)):
            with suppress(OSError):  # its run has just removed it, or it is another user's
                if _abandoned(path, path.name.removeprefix(_prefix(out))) and not _holds_only_copy(path, out):
                    shutil.rmtree(path, ignore_errors=True)


def _abandoned(path: Path, tag: str) -> bool:
    if os.name == "posix":  # on Windows this signal would kill the process
        try:
            os.kill(int(tag.partition("-")[0]), 0)
        except ProcessLookupError:
            return True
        except (PermissionError, ValueError):
            return False
    return time.time() - path.stat().st_mtime > _ABANDONED_AFTER_S
