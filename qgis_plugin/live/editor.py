"""The fields of the selected site, or else of the next one."""

from __future__ import annotations

from functools import partial
from typing import Any

from qgis.PyQt.QtWidgets import QDoubleSpinBox, QGridLayout, QLabel, QLineEdit, QWidget

from .scene import EDITED_FIELDS, Scene, impact_option

# The label, the step, and the least value.
_BOXES = {
    "mast_m": ("Mast", 5, 0.0),
    "range_km": ("Range", 10, 0.1),
    "frequency_mhz": ("Frequency", 100, 1.0),
    "tip_m": ("Tip above ground", 10, 0.1),
}


class Editor(QWidget):
    def __init__(self, scene: Scene) -> None:
        super().__init__()
        self._scene = scene
        self._shown: Any = None
        self.name, self.boxes = QLineEdit(), {name: self._box(name) for name in _BOXES}
        self.name.editingFinished.connect(self._renamed)
        self._labels = {
            name: QLabel(f"{label}, {impact_option(name)['unit']}") for name, (label, *_) in _BOXES.items()
        }
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setVerticalSpacing(1)
        pairs = [(QLabel("Name"), self.name), *zip(self._labels.values(), self.boxes.values())]
        for index, pair in enumerate(pairs):
            for line, widget in enumerate(pair):
                grid.addWidget(widget, line, index)

    def refresh(self, role: str) -> None:
        """``role`` is that of the next site."""
        site = self._scene.selected
        is_other, self._shown = site is not self._shown, site
        role, fields = (site.role, site.fields) if site else (role, self._scene.usual)
        self.name.setEnabled(site is not None)
        if is_other or not self.name.isModified():
            self.name.setText(site.id if site else f"Next {role[:-1]}")
        for name, box in self.boxes.items():
            for widget in box, self._labels[name]:
                widget.setVisible(name in EDITED_FIELDS[role])
            # Setting it again would undo what is being typed.
            if name in fields and (is_other or abs(box.value() - fields[name]) > 0.51 / 10 ** box.decimals()):
                box.blockSignals(True)
                box.setValue(fields[name])
                box.blockSignals(False)

    def _box(self, name: str) -> Any:
        box, declared, (_, step, least) = QDoubleSpinBox(), impact_option(name), _BOXES[name]
        box.setDecimals(0 if name == "frequency_mhz" else 1)
        box.setRange(least, declared["maximum"])
        box.setSingleStep(step)
        box.setKeyboardTracking(False)
        box.setMinimumWidth(4 * self.fontMetrics().height())
        box.valueChanged.connect(partial(self._edited, name))
        return box

    def _edited(self, name: str, value: float) -> None:
        if self._shown is None or name in EDITED_FIELDS[self._shown.role]:
            self._scene.edit(self._shown, name, value)

    def _renamed(self) -> None:
        if self._shown is not None and self.name.isModified():
            self.name.setModified(False)
            self._scene.rename(self._shown, self.name.text())
