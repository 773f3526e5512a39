"""The verdict on one turbine, and under it the profile from each radar."""

from __future__ import annotations

from typing import Any

from qgis.PyQt.QtGui import QColor, QFont, QPalette
from qgis.PyQt.QtWidgets import QWidget

from ..panel.widgets import column, plain_label, scrolled
from .looks import HIDDEN, MARGINAL, NOT_ASSESSED, OUT_OF_RANGE, VISIBLE, verdict_colour
from .profile import ProfileChart

_MOST_CHARTS = 12
_CHART_HELP = (
    "<p>Metres above sea level, from the radar to the turbine. The blue sky is the beam: all that the radar sees. "
    "The line runs to the blade tip, inside its first Fresnel zone. The green bar is the safe tip.</p>"
)


class Verdicts(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.headline, self.detail = plain_label(), plain_label()
        font = QFont(self.font())
        font.setBold(True)
        font.setPointSizeF(1.25 * abs(font.pointSizeF()))
        self.headline.setFont(font)
        self._banner, holder = QWidget(), QWidget()
        self._banner.setAutoFillBackground(True)
        column(self._banner, self.headline, self.detail).setSpacing(2)
        self.rows: list[tuple[Any, ProfileChart]] = []
        self._list = column(holder, None)
        self._list.setSpacing(3)
        for layout in self._list, column(self, self._banner, scrolled(holder)):
            layout.setContentsMargins(0, 0, 0, 0)

    def say(self, headline: str, detail: str = "", verdict: str | None = None) -> None:
        """Show a message in place of a verdict."""
        self._show(headline, detail, verdict, [])

    def show_turbine(self, answer: dict[str, Any]) -> None:
        verdict, lines = answer["verdict"], answer["lines"]
        if verdict == OUT_OF_RANGE:
            detail = "No radar reaches this far."
        elif answer["problem"]:
            detail = _sentence(answer["problem"])
        else:
            detail = _sentence(_safe_tip(answer["safe_tip_m"]))
        near = [line for line in lines if line["verdict"] != OUT_OF_RANGE]
        far = [line for line in lines if line["verdict"] == OUT_OF_RANGE]
        self._show(f"{answer['id']}, tip {answer['tip_m']:g} m: {verdict}", detail, verdict, near + far)

    def _show(self, headline: str, detail: str, verdict: str | None, lines: list[dict[str, Any]]) -> None:
        palette = QPalette(self.palette())
        if verdict is not None:
            palette.setColor(QPalette.ColorRole.Window, verdict_colour(verdict))
            ink = "#202020" if verdict in (MARGINAL, NOT_ASSESSED) else "#ffffff"
            palette.setColor(QPalette.ColorRole.WindowText, QColor(ink))
        for widget in self._banner, self.headline, self.detail:
            widget.setPalette(palette)
        self.headline.setText(headline)
        self.detail.setText(detail)
        while len(self.rows) < len(lines):
            self.rows.append((plain_label(), ProfileChart()))
            self.rows[-1][1].setToolTip(_CHART_HELP)
            for stretch, widget in enumerate(self.rows[-1]):
                self._list.insertWidget(self._list.count() - 1, widget, 100 * stretch)
        for index, (caption, chart) in enumerate(self.rows):
            line = lines[index] if index < len(lines) else {}
            caption.setVisible(bool(line))
            caption.setText(_caption(line) if line else "")
            chart.show_line(line if index < _MOST_CHARTS else {})


def _caption(line: dict[str, Any]) -> str:
    verdict, clearance_m = line["verdict"], line.get("clearance_m")
    said = f"{line['radar']}, {line['distance_m'] / 1000:.1f} km: {verdict}"
    if verdict == VISIBLE and clearance_m is not None:
        said += f" by {clearance_m:.0f} m"
    elif line.get("reason"):
        said += f" ({line['reason']})"
    elif verdict == HIDDEN and line.get("diffraction_db") is not None:
        said += f" ({line['diffraction_db']:.0f} dB)"
    if verdict in (OUT_OF_RANGE, NOT_ASSESSED):
        return said
    return f"{said}; safe tip {_height(line['safe_tip_m'])}"


def _safe_tip(safe_tip_m: Any) -> str:
    if safe_tip_m is None:
        return "the safe tip is unknown, as a radar could not be assessed"
    if safe_tip_m == 0:
        return "no tip is safely hidden here"
    return (
        "any tip is hidden here" if safe_tip_m == "inf" else f"safe tip: {_height(safe_tip_m)} above ground"
    )


def _height(safe_tip_m: Any) -> str:
    return {0: "none", "inf": "any"}.get(safe_tip_m) or f"{safe_tip_m:.1f} m"


def _sentence(text: str) -> str:
    return f"{text[:1].upper()}{text[1:]}."
