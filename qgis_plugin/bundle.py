"""What the zip carries beside the code: the tool declarations and the engine's wheel."""

from __future__ import annotations

import json
from functools import cache
from pathlib import Path
from typing import Any

FOLDER = Path(__file__).parent
ICON = str(FOLDER / "icon.svg")

# A tool, parameter or output, as 'geo-radar describe' prints it.
Declared = dict[str, Any]
ALTITUDES, REFERENCE = ("altitudes_m", "altitude_m"), "height_ref"


@cache
def declarations() -> Declared:
    return json.loads((FOLDER / "tools.json").read_text(encoding="utf-8"))


def version() -> str:
    return declarations()["version"]


def wheel() -> Path:
    return FOLDER / f"geo_radar-{version()}-py3-none-any.whl"


def altitudes_beside_reference(tool: Declared) -> str | None:
    """Name the option whose row also holds the reference. A basic reference does not join advanced altitudes."""
    advanced = {declared["name"]: declared["advanced"] for declared in tool["parameters"]}
    names = (name for name in ALTITUDES if name in advanced and REFERENCE in advanced)
    return next((name for name in names if advanced[name] <= advanced[REFERENCE]), None)
