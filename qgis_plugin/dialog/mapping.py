"""The one widget for columns: a table of what the engine recognised, in which the user can choose otherwise."""

from __future__ import annotations

import re
from functools import partial
from typing import Any

from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QHeaderView,
    QLabel,
    QLineEdit,
    QTreeWidget,
    QTreeWidgetItem,
    QVBoxLayout,
    QWidget,
)

from ..bundle import Declared
from ..parameters import CONFIG, MAPPING
from .recognition import Findings, Recognition
from .rows import value_of

_NEXT_ENTRY = re.compile(r"[,;](?=[^,;=]+=)")  # as the engine splits the text
_ALSO_READ = (CONFIG, "CRS", "ENCODING", "DECIMAL")
_SETTLE_MS = 300


class _List(QComboBox):
    def wheelEvent(self, event: Any) -> None:
        event.ignore()  # scrolling past it must not change a column


class Mapping(QWidget):
    """Its value is the text under the table, as the option ``field`` takes it."""

    def __init__(self, tool: Declared) -> None:
        super().__init__()
        self._tool, self._layers = (
            tool,
            {one["name"]: one for one in tool["parameters"] if one["kind"] == "layer"},
        )
        self._wrappers: dict[str, Any] = {}
        self._is_stale = True
        self._asked: list[Recognition] = []
        self.tree, self.note, self.line = QTreeWidget(self), QLabel(self), QLineEdit(self)
        self.tree.setHeaderLabels(["Field", "Read from the column", "Unit"])
        self.tree.header().setStretchLastSection(False)
        self.tree.header().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.tree.header().setSectionResizeMode(1, QHeaderView.ResizeMode.Stretch)
        self.tree.setMinimumHeight(18 * self.fontMetrics().height())
        self.tree.hide()
        self.note.setTextFormat(Qt.TextFormat.PlainText)
        self.note.setWordWrap(True)
        self.line.setPlaceholderText("Your choices, as radars.mast_m=HEIGHT:ft")
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        for widget in (self.tree, self.note, self.line):
            layout.addWidget(widget)
        self._timer = QTimer(self)
        self._timer.setSingleShot(True)
        self._timer.timeout.connect(self._ask)
        self.line.textChanged.connect(self._changed)
        self.destroyed.connect(partial(_cancel, self._asked))

    def text(self) -> str:
        return self.line.text()

    def setText(self, text: str) -> None:
        self.line.setText(text)

    def watch(self, wrappers: dict[str, Any]) -> None:
        names = [*map(str.upper, self._layers), *_ALSO_READ]
        self._wrappers = {name: wrappers[name] for name in names if name in wrappers}
        for wrapper in self._wrappers.values():
            wrapper.widgetValueHasChanged.connect(self._changed)

    def showEvent(self, event: Any) -> None:
        self._timer.start(_SETTLE_MS)

    def _changed(self) -> None:
        _cancel(self._asked)
        self._is_stale = True
        self._timer.start(_SETTLE_MS)

    def _ask(self) -> None:
        """Only while the table is in view, as each answer starts the engine."""
        if not (self._is_stale and self.isVisible()):
            return
        self._is_stale = False
        values = {name: value_of(wrapper) for name, wrapper in self._wrappers.items()}
        if all(values.get(name) is None for name in [CONFIG, *map(str.upper, self._layers)]):
            self._show({}, "")
            return
        self.note.setText("Reading the columns…")
        self.note.show()
        self._asked.append(Recognition(self._tool, {**values, MAPPING.upper(): self.text()}, self._show))

    def _show(self, findings: Findings, problem: str) -> None:
        scrolled = self.tree.verticalScrollBar().value()
        unfolded = {self.tree.topLevelItem(row).text(0) for row in self._unfolded_rows()}
        self.tree.clear()
        notes = [problem]
        for name, layer in findings.items():
            notes += layer["notes"]
            if layer["fields"]:
                self._add_layer(name, layer, unfolded)
        self.tree.doItemsLayout()
        self.tree.verticalScrollBar().setValue(scrolled)
        self.tree.setVisible(self.tree.topLevelItemCount() > 0)
        empty = "" if findings else "Choose a layer above, to see which of its columns are recognised."
        self.note.setText("\n".join(filter(None, notes)) or empty)
        self.note.setVisible(bool(self.note.text()))

    def _unfolded_rows(self) -> list[int]:
        return [
            row for row in range(self.tree.topLevelItemCount()) if self.tree.topLevelItem(row).isExpanded()
        ]

    def _add_layer(self, name: str, layer: Findings, unfolded: set[str]) -> None:
        """What was recognised stands open, and what was not found folds away."""
        declared = self._layers[name]
        helps = {field["name"]: field["help"] for field in declared["fields"]}
        for title, was_found in ((declared["label"], True), (f"{declared['label']}: not found", False)):
            fields = {key: one for key, one in layer["fields"].items() if bool(one["column"]) == was_found}
            if not fields:
                continue
            heading = QTreeWidgetItem(self.tree, [title])
            heading.setFirstColumnSpanned(True)
            heading.setExpanded(was_found or title in unfolded)
            for field, found in fields.items():
                item = QTreeWidgetItem(heading, [field])
                item.setToolTip(0, helps.get(field, ""))
                self._add_lists(item, f"{name}.{field}", found, layer["columns"])

    def _add_lists(self, item: Any, key: str, found: Findings, names: list[str]) -> None:
        written = self._entries().get(key, "")
        columns, units = _List(), _List()
        columns.setObjectName(key)
        columns.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        recognised = f"{found['column']} (recognised)" if found["column"] else ""
        columns.addItems(["(find it by name)" if written else recognised, *names])
        if written and found["column"] in names:
            columns.setCurrentIndex(1 + names.index(found["column"]))
        self.tree.setItemWidget(item, 1, columns)
        if found["column"] and found["unit"]:
            units.setObjectName(f"{key}:unit")
            units.addItems(list(dict.fromkeys([found["unit"], *found["units"]])))
            self.tree.setItemWidget(item, 2, units)
        columns.activated.connect(lambda index: self._choose(key, names[index - 1] if index else ""))
        units.activated.connect(lambda index: self._choose(key, f"{found['column']}:{units.itemText(index)}"))

    def _entries(self) -> dict[str, str]:
        pairs = (entry.partition("=") for entry in _NEXT_ENTRY.split(self.text()) if entry.strip())
        return {key.strip().lower(): column.strip() for key, _, column in pairs}

    def _choose(self, key: str, column: str) -> None:
        entries = {**self._entries(), key: column}
        self.setText("; ".join(f"{name}={value}" for name, value in entries.items() if value))


def _cancel(asked: list[Recognition], *_: Any) -> None:
    while asked:
        asked.pop().cancel()
