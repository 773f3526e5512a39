"""Gives the column mapping its widget. Every tool has that parameter, so its wrapper also arranges the rows.

A wrapper is the one stable way into a dialog: the dialog's own classes change between versions of QGIS.
"""

from __future__ import annotations

from typing import Any

from qgis import utils
from qgis.core import QgsProcessingModelChildParameterSource
from qgis.gui import (
    QgsAbstractProcessingParameterWidgetWrapper,
    QgsGui,
    QgsProcessingParameterWidgetFactoryInterface,
)
from qgis.PyQt.QtWidgets import QLineEdit, QVBoxLayout, QWidget

from .. import engine
from ..alternatives import picker_name
from ..parameters import MappingParameter
from ..values import as_text, given
from . import rows
from .mapping import Mapping

_TYPE = "georadar_columns"
# QGIS makes a new Python object for a wrapper and for its widget, and marks ours as deleted, but goes on calling
# them. So ours must outlive the dialog, and even the plugin, and never call a base class. The widget is a mere frame.
_kept: list[Any] = vars(utils).setdefault("_georadar_wrappers", [])


class _Wrapper(QgsAbstractProcessingParameterWidgetWrapper):
    def __init__(self, parameter: Any, kind: Any) -> None:
        super().__init__(parameter, kind)
        self._is_standard = kind == type(kind).Standard  # the enum has moved between versions
        self._tool = parameter.algorithm().tool
        self._picked: list[str] = []
        self._widget: Any = None
        self._rows: list[Any] = []

    def createWidget(self) -> Any:
        self._frame = QWidget()
        self._widget = Mapping(self._tool) if self._is_standard else QLineEdit()
        layout = QVBoxLayout(self._frame)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self._widget)
        self._widget.destroyed.connect(lambda: self._let_go())
        return self._frame

    def _let_go(self) -> None:
        self._widget, self._rows = None, []

    def setWidgetContext(self, context: Any) -> None:
        """The modeller drops hidden parameters from a step that is edited, so their columns move here."""
        steps = context.model().childAlgorithms() if context.model() else {}
        step = steps.get(context.modelChildAlgorithmId())
        sources = step.parameterSources() if step is not None else {}
        self._picked = [
            f"{layer['name']}.{field['name']}={source.staticValue()}"
            for layer in self._tool["parameters"]
            for field in layer["fields"]
            for source in sources.get(picker_name(layer, field), [])
            if source == QgsProcessingModelChildParameterSource.fromStaticValue(source.staticValue())
            and given(source.staticValue(), None) is not None
        ]

    def setWidgetValue(self, value: Any, context: Any) -> None:
        value = given(value, context)
        self._widget.setText(";".join([*([] if value is None else [as_text(value)]), *self._picked]))

    def widgetValue(self) -> str | None:
        return self._widget.text() or None

    def postInitialize(self, wrappers: list[Any]) -> None:
        if self._is_standard:
            by_name = {wrapper.parameterDefinition().name(): wrapper for wrapper in wrappers}
            engine.prepare()
            self._widget.watch(by_name)
            self._rows = rows.arrange(self._tool, by_name)


class _Factory(QgsProcessingParameterWidgetFactoryInterface):
    def parameterType(self) -> str:
        return _TYPE

    def createWidgetWrapper(self, parameter: Any, kind: Any) -> _Wrapper:
        _kept.append(_Wrapper(parameter, kind))
        return _kept[-1]

    def compatibleParameterTypes(self) -> list[str]:
        return ["string"]

    def compatibleOutputTypes(self) -> list[str]:
        return ["outputString"]


class Hook:
    def __init__(self) -> None:
        self._factory = _Factory()
        if QgsGui.processingGuiRegistry().addParameterWidgetFactory(self._factory):
            MappingParameter.widget_type = _TYPE

    def unload(self) -> None:
        MappingParameter.widget_type = None
        QgsGui.processingGuiRegistry().removeParameterWidgetFactory(self._factory)
