"""Gives each option one row of the dialog, however many parameters can supply it.

The widgets stay QGIS's own and keep the values. They are only moved.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any

from qgis.core import QgsProcessingContext
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QApplication, QComboBox, QHBoxLayout, QLineEdit, QWidget

from ..alternatives import EXTENT, OWN, POINT, PRESET, TILES, takes_names_only, ways
from ..bundle import REFERENCE, Declared, altitudes_beside_reference
from ..parameters import CONFIG
from ..values import given

_WAYS = {POINT: "Point on the map", EXTENT: "Extent", TILES: "Folder of tiles"}
_OWN_WAYS = {"layer": "Layer", "raster": "Layer", "file": "Your own file", "text": "Waypoint's id"}
_HINTS = {POINT: "Press … and click the map", EXTENT: "Draw it, or take the map's"}
# A name that is not here is shown as it is.
_PRESETS = {
    "copernicus-30": "Download Copernicus 30 m",
    "copernicus-90": "Download Copernicus 90 m",
    "eurocontrol-psr": "Primary radar (eurocontrol-psr)",
    "eurocontrol-ssr": "Secondary radar (eurocontrol-ssr)",
    "icao-eur-015": "ICAO building restricted areas (icao-eur-015)",
    "opera": "Weather radar (opera)",
    "dwd": "Weather radar in Germany (dwd)",
    **{f"france-{band}-band": f"Weather radar in France (france-{band}-band)" for band in "csx"},
}
_REFERENCES = {None: "sea level (default)", "agl": "above ground", "msl": "above sea level"}


def arrange(tool: Declared, wrappers: dict[str, Any]) -> list[QWidget]:
    """``wrappers`` are the dialog's, by parameter. Keep the returned rows, or their Python halves die."""
    rows: list[QWidget] = []
    for declared in tool["parameters"]:
        own = wrappers[declared["name"].upper()]
        if declared["required"] or not declared["advanced"]:
            # QGIS calls every parameter optional, since a study file may supply it.
            own.wrappedLabel().setText(own.parameterDefinition().description() + " *" * declared["required"])
        if len(ways(declared)) > 1:
            rows.append(_WaysRow(declared, wrappers))
    if altitudes := altitudes_beside_reference(tool):
        rows.append(_AltitudesRow(*(wrappers[name.upper()] for name in (altitudes, REFERENCE, CONFIG))))
    return rows


def value_of(wrapper: Any) -> Any:
    return given(wrapper.parameterValue(), QgsProcessingContext())


def _set(wrapper: Any, value: Any) -> None:
    if value_of(wrapper) != value:
        wrapper.setParameterValue(value, QgsProcessingContext())
    if (
        value is None and value_of(wrapper) is not None
    ):  # a list of layers holds on to a file that was browsed to
        wrapper.wrappedWidget().findChild(QComboBox).setCurrentIndex(0)


class _Row(QWidget):
    """Takes the place of one parameter's widget, and holds it beside a list."""

    def __init__(self, own: Any, others: list[Any]) -> None:
        widget = own.wrappedWidget()
        super().__init__(widget.parentWidget())
        self.setObjectName(own.parameterDefinition().name())
        widget.parentWidget().layout().replaceWidget(widget, self)
        self.choice = QComboBox(self)
        self.choice.setAccessibleName(own.parameterDefinition().description())
        self.choice.setToolTip(own.parameterDefinition().toolTip())
        self._line = QHBoxLayout(self)
        self._line.setContentsMargins(0, 0, 0, 0)
        for wrapper in (own, *others):
            self._line.addWidget(wrapper.wrappedWidget(), 1)
        for wrapper in others:
            wrapper.wrappedWidget().hide()
            wrapper.wrappedLabel().setParent(self)  # unfolding Advanced Parameters would show it again
            wrapper.wrappedLabel().hide()


@dataclass(frozen=True)
class _Entry:
    title: str
    way: str | None
    preset: str | None = None


class _WaysRow(_Row):
    """A list of the ways to give the option, and the widget of the chosen one. The others hold no value."""

    def __init__(self, declared: Declared, wrappers: dict[str, Any]) -> None:
        by_way = {way: wrappers[name] for way, name in ways(declared).items()}
        super().__init__(by_way[OWN], list(by_way.values())[1:])
        self._wrappers, self._entries = by_way, _entries(declared)
        self._line.insertWidget(0, self.choice, 0, Qt.AlignmentFlag.AlignTop)
        self.choice.addItems([entry.title for entry in self._entries])
        self.choice.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.choice.setMinimumContentsLength(11)
        self.choice.view().setMinimumWidth(self.choice.view().sizeHintForColumn(0) + 20)
        for way, wrapper in by_way.items():
            wrapper.widgetValueHasChanged.connect(partial(self._follow, way))
            if way in _HINTS:
                for line in wrapper.wrappedWidget().findChildren(QLineEdit):
                    line.setPlaceholderText(_HINTS[way])
        self.choice.currentIndexChanged.connect(self._show)
        self._show(0)

    def _show(self, index: int) -> None:
        entry = self._entries[index]
        for way, wrapper in self._wrappers.items():
            wrapper.wrappedWidget().setVisible(way == entry.way != PRESET)
            if way != entry.way:
                _set(wrapper, None)
        if entry.preset:
            _set(self._wrappers[PRESET], entry.preset)

    def _follow(self, way: str, *_: Any) -> None:
        """Show a value that came from the history or a script."""
        value = value_of(self._wrappers[way])
        presets = [entry.preset for entry in self._entries]
        listed = [entry.way for entry in self._entries]
        if value is None:
            if way == PRESET and presets[self.choice.currentIndex()]:
                self.choice.setCurrentIndex(0)
        elif isinstance(value, str) and value in presets:  # the option's own parameter takes names too
            self.choice.setCurrentIndex(presets.index(value))
        elif way in listed:
            self.choice.setCurrentIndex(listed.index(way))


def _entries(declared: Declared) -> list[_Entry]:
    own = _Entry(_OWN_WAYS.get(declared["kind"], "Value"), OWN)
    presets = [_Entry(_PRESETS.get(name, name), PRESET, name) for name in declared["shipped"]]
    others = [_Entry(_WAYS[way], way) for way in ways(declared) if way in _WAYS]
    if takes_names_only(declared):
        return [_Entry("Not set", None), *presets]
    if declared["kind"] == "file":  # where a name is the usual choice
        return [_Entry("Not set", None), *presets, own, *others]
    return [own, *presets, *others]


class _AltitudesRow(_Row):
    """Altitudes, and what they are measured from."""

    def __init__(self, altitudes: Any, reference: Any, study: Any) -> None:
        super().__init__(altitudes, [reference])
        self._altitudes, self._reference, self._study = altitudes, reference, study
        self._was_picked = False
        self._line.addWidget(self.choice)
        self.choice.addItems(list(_REFERENCES.values()))
        self.choice.setToolTip(reference.parameterDefinition().toolTip())
        self.choice.currentIndexChanged.connect(lambda index: _set(reference, list(_REFERENCES)[index]))
        self.choice.activated.connect(self._picked)
        reference.widgetValueHasChanged.connect(self._follow)
        altitudes.widgetValueHasChanged.connect(self._typed)
        for wrapper in (altitudes, study):
            wrapper.widgetValueHasChanged.connect(self._explain_unset)
        self._explain_unset()

    def _explain_unset(self) -> None:
        if value_of(self._study) is not None:
            self.choice.setItemText(0, "as in the study")
        else:
            self.choice.setItemText(
                0, "measured from…" if value_of(self._altitudes) is None else _REFERENCES[None]
            )

    def _picked(self) -> None:
        self._was_picked = True

    def _follow(self) -> None:
        self.choice.setCurrentIndex(list(_REFERENCES).index(value_of(self._reference)))

    def _typed(self) -> None:
        """The default altitudes are above ground, so typing others must not turn to sea level unseen.

        A run from the history keeps its meaning, and a study its reference.
        """
        by_hand = self.isAncestorOf(QApplication.focusWidget()) and self.isActiveWindow()
        is_open = value_of(self._reference) is None and value_of(self._study) is None and not self._was_picked
        if by_hand and is_open and value_of(self._altitudes) is not None:
            _set(self._reference, "agl")
