"""Records which layers a run read as copies, and keeps those beside its result if it can be continued."""

from __future__ import annotations

import json
import shutil
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingException

from .outputs import SUMMARY, write_whole

PREFIX = "exported_"
_FOLDER = "inputs"


def copies(folder: Path, file: str) -> list[Path]:
    """Return where the result keeps this input, if it is a copy. That holds after a move, too.

    A copy is ``exported_OPTION/LAYER.gpkg``, or in a result of 0.1 ``exported_OPTION.gpkg``.
    """
    parts = file.replace("\\", "/").split("/")[-2:]
    return [folder.joinpath(_FOLDER, *parts[at:]) for at, part in enumerate(parts) if part.startswith(PREFIX)]


def keep(
    folder: Path, summary: dict[str, Any], feedback: Any, origins: dict[str, Any] | None = None
) -> dict[str, Any]:
    """Return the summary, whose parameters then name the kept copies, and ``qgis_layers`` their ``origins``."""
    kept = {
        name: copy
        for name, value in (summary["parameters"] if summary.get("resumable") else {}).items()
        for copy in copies(folder, str(value))
        if f"{PREFIX}{name}" in (copy.parent.name, copy.stem) and copy.suffix in (".gpkg", ".tif")
        if Path(value).is_file() and Path(value).resolve() != copy.resolve()
    }
    if not kept and not origins:
        return summary
    parameters = {**summary["parameters"], **{name: str(copy) for name, copy in kept.items()}}
    added = {"parameters": parameters, **({"qgis_layers": origins} if origins else {})}
    try:
        for name, copy in kept.items():
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(summary["parameters"][name], copy.with_suffix(".partial")).replace(copy)
        write_whole(folder / SUMMARY, json.dumps({**summary, **added}, indent=1) + "\n")
    except (OSError, QgsProcessingException) as error:
        feedback.pushWarning(
            f"The layers that the run read could not be recorded, so it cannot be continued: {error}"
        )
        return summary
    return {**summary, **added}
