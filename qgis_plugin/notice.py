"""Shows a run's outcome above the map. In the dialog's log, QGIS buries it under a list of output files."""

from __future__ import annotations

from html import escape
from typing import Any

from qgis.core import Qgis

_SHOWN_S = 20
_UNTIL_CLOSED = 0


def show(bar: Any, summary: dict[str, Any]) -> None:
    """Main thread only. The bar takes HTML, and the window behind its button plain text."""
    headline, warnings = escape(summary["headline"], quote=False), summary["warnings"]
    if not warnings:
        bar.pushMessage("Done", headline, Qgis.MessageLevel.Success, _SHOWN_S)
        return
    title = f"Done, with {len(warnings)} warning{'s' * (len(warnings) > 1)}"
    bar.pushMessage(title, headline, "\n\n".join(warnings), Qgis.MessageLevel.Warning, _UNTIL_CLOSED)
