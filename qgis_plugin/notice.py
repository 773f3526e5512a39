"""Shows a run's outcome above the map. In the dialog's log, QGIS buries it under a list of output files."""

from __future__ import annotations

from html import escape
from pathlib import Path
from typing import Any

from qgis.core import Qgis
from qgis.PyQt.QtCore import QCoreApplication, QTimer, QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QPushButton

_REPORT = "report.html"
_SHOWN_S = 20
_UNTIL_CLOSED = 0
_TASK_ENDS_WITHIN_MS = 60_000
_MUCH_UNDERGROUND = 0.2


def underground(summary: dict[str, Any]) -> str:
    """Return the share of the weight that lies below ground, as "83%", if it is enough to spoil the result."""
    share = summary.get("underground_share")
    return f"{share:.0%}" if isinstance(share, (int, float)) and share > _MUCH_UNDERGROUND else ""


def alarm(summary: dict[str, Any]) -> str:
    if not (share := underground(summary)):
        return ""
    return (
        f"{share} of the weight is below ground, where no radar sees. The altitudes were taken above sea level. "
        "If you meant above ground, choose that (agl) and run again."
    )


def show(bar: Any, folder: Path, summary: dict[str, Any]) -> None:
    """Main thread only."""
    _keep_on_top(bar)
    _push(bar, summary)
    if _REPORT in summary["files"] and (item := bar.currentItem()) is not None:
        button, report = QPushButton("Open report"), QUrl.fromLocalFile(str(folder / _REPORT))
        button.clicked.connect(lambda: QDesktopServices.openUrl(report))
        item.layout().addWidget(button)


def _push(bar: Any, summary: dict[str, Any]) -> None:
    """The bar takes HTML, and the window behind its button plain text."""
    headline, warnings = escape(summary["headline"], quote=False), summary["warnings"]
    if wrong := alarm(summary):
        more = "\n\n".join([wrong, summary["headline"], *warnings])
        short = f"{underground(summary)} of the weight is below ground."
        bar.pushMessage("Check the altitudes", short, more, Qgis.MessageLevel.Critical, _UNTIL_CLOSED)
        return
    if not warnings:
        bar.pushMessage("Done", headline, Qgis.MessageLevel.Success, _SHOWN_S)
        return
    title = f"Done, with {len(warnings)} warning{'s' * (len(warnings) > 1)}"
    bar.pushMessage(title, headline, "\n\n".join(warnings), Qgis.MessageLevel.Warning, _UNTIL_CLOSED)


def _keep_on_top(bar: Any) -> None:
    """After a long run QGIS adds its own "Task complete", which would cover the outcome."""

    def remove() -> None:
        item = bar.currentItem()
        if item is not None and item.title() == QCoreApplication.translate("QgisApp", "Task complete"):
            bar.popWidget()  # given the item, it would leave the countdown running, to close the outcome

    def added() -> None:
        QTimer.singleShot(0, remove)

    bar.widgetAdded.connect(added)
    QTimer.singleShot(_TASK_ENDS_WITHIN_MS, lambda: bar.widgetAdded.disconnect(added))
