"""The dock, and which result or question it shows."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from qgis.core import QgsApplication, QgsLayerTree, QgsProcessingException, QgsProject
from qgis.gui import QgsDockWidget
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtWidgets import (
    QApplication,
    QDialog,
    QDockWidget,
    QFileDialog,
    QProgressBar,
    QStackedWidget,
    QWidget,
)

from .. import loading, outputs
from ..questions import Reply
from .continuing import Continuation
from .front import Values, read_front
from .front_view import FrontView
from .question_view import QuestionView
from .widgets import button, column, plain_label, row, scrolled

_EMPTY = "Select a result with several solutions in the Layers panel, or open its folder."


class Panel(QgsDockWidget):
    def __init__(self, iface: Any) -> None:
        super().__init__("Trade-off", iface.mainWindow())
        self.setObjectName("geo_radar_trade_off")
        self._iface, self._project = iface, QgsProject.instance()
        self.view: FrontView | None = None
        self.task: Continuation | None = None
        self._questions: list[QuestionView] = []
        self._arrived: Path | None = None
        self._build()
        # Layers come and go in bursts, and the selection moves meanwhile.
        self._soon = QTimer(self)
        self._soon.setSingleShot(True)
        self._soon.timeout.connect(self._follow)
        self._links = [
            (iface.layerTreeView().selectionModel().currentChanged, self._follow_soon),
            (self._project.layersRemoved, self._follow_soon),
            (iface.projectRead, self._project_read),
        ]
        for signal, slot in self._links:
            signal.connect(slot)
        loading.listeners.append(self._result_arrived)
        iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self)
        self.hide()

    def unload(self) -> None:
        loading.listeners.remove(self._result_arrived)
        for signal, slot in self._links:
            signal.disconnect(slot)
        self._soon.stop()
        if self.task is not None:
            self.task.ended.disconnect(self._continued)
            self.task.cancel()
        for question in self._questions:
            question.answer(None)
            question.overlay.close()
        self._questions.clear()
        self._show(None)
        self._iface.removeDockWidget(self)
        self.deleteLater()

    def ask(self, question: dict[str, Any], reply: Reply) -> Callable[[], Any]:
        """Show a question, and return the function that takes it away. Several runs take turns."""
        page = QuestionView(question, reply, self._iface.mapCanvas())
        if (modal := QApplication.activeModalWidget()) is not None:
            return _ask_above(modal, page, reply)
        had_focus = self._pages.isAncestorOf(self.window().focusWidget())
        self._questions.append(page)
        self._pages.addWidget(page)
        self._turn_page()
        self._reveal()
        if had_focus:  # else what the user types elsewhere could become an answer
            self._pages.currentWidget().setFocus()
        return lambda: self._dismiss(page)

    def choose_folder(self) -> None:
        start = str(self.view.folder.parent) if self.view else self._project.homePath()
        if folder := QFileDialog.getExistingDirectory(self.window(), "Open a geo_radar result", start):
            self.open_folder(Path(folder))

    def open_folder(self, folder: Path) -> None:
        if (summary := outputs.find_summary(folder)) is None:
            self._tell(
                f"{folder} holds no result that this release reads. Choose a folder with a summary.json."
            )
            self._reveal()
        else:
            loading.load_now(self._project, folder, summary)

    def _build(self) -> None:
        self._empty, self._notice = QWidget(), plain_label()
        self._empty.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        column(self._empty, plain_label(_EMPTY), row(button("Open…", self.choose_folder), None), None)
        self._notice.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self._notice.setMargin(6)
        self._pages = QStackedWidget()
        self._pages.addWidget(self._empty)
        self._running, self._progress = QWidget(), QProgressBar()
        self._running.setLayout(row(self._progress, button("Cancel", self._cancel_task)))
        body = QWidget()
        layout = column(body, scrolled(self._pages), self._notice, self._running)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        self.setWidget(body)
        self._set_task(None)
        self._tell("")

    def _reveal(self) -> None:
        """Where the toolbox and the Results Viewer leave it too little height, they become its tabs."""
        window, line = self._iface.mainWindow(), self.fontMetrics().height()
        right, was_hidden = Qt.DockWidgetArea.RightDockWidgetArea, self.isHidden()
        self.show()
        window.layout().activate()
        docks = window.findChildren(QDockWidget)
        beside = [one for one in docks if window.dockWidgetArea(one) == right and not one.isFloating()]
        if self in beside and self.height() < 36 * line:
            for other in beside:
                if other is not self and other.isVisible() and other not in window.tabifiedDockWidgets(self):
                    window.tabifyDockWidget(self, other)
        if self in beside and was_hidden and self.width() < 24 * line:
            window.resizeDocks([self], [24 * line], Qt.Orientation.Horizontal)
        self.raise_()

    def _tell(self, text: str) -> None:
        self._notice.setText(text)
        self._notice.setVisible(bool(text))

    def _turn_page(self) -> None:
        self._pages.setCurrentWidget(self._questions[0] if self._questions else self.view or self._empty)

    def _dismiss(self, page: QuestionView) -> None:
        if page not in self._questions:  # the plugin was unloaded
            return
        self._questions.remove(page)
        self._turn_page()
        self._pages.removeWidget(page)
        page.overlay.close()
        page.deleteLater()

    def _follow_soon(self) -> None:
        self._soon.start(0)

    def _result_arrived(self, folder: Path) -> None:
        self._arrived = folder
        self._follow_soon()

    def _project_read(self) -> None:
        nodes = [self._iface.layerTreeView().currentNode(), *self._project.layerTreeRoot().findLayers()]
        for folder in dict.fromkeys(filter(None, map(_folder_of, nodes))):
            if read_front(outputs.find_summary(folder) or {}):
                self._result_arrived(folder)
                return

    def _follow(self) -> None:
        arrived, self._arrived = self._arrived, None
        tree = self._iface.layerTreeView()
        if arrived is not None:
            self._show(arrived)
            if (group := loading.group_of(self._project, arrived)) is not None:
                tree.setCurrentIndex(tree.node2index(group))
            if self.view is not None:
                self._reveal()
            return
        selected = _folder_of(tree.currentNode())
        if selected is not None and not self._is_shown(selected):
            self._show(selected)
        elif self.view and not loading.layers_of(self._project, self.view.folder):
            self._show(None)

    def _is_shown(self, folder: Path) -> bool:
        """A run in a terminal may have replaced the result meanwhile."""
        if self.view is None or not loading.same_path(folder, self.view.folder):
            return False
        return self.view.summary == outputs.find_summary(folder)

    def _show(self, folder: Path | None) -> None:
        earlier, self.view = self.view, None
        summary = folder and outputs.find_summary(folder)
        if folder and summary and (front := read_front(summary)):
            self.view = FrontView(folder, summary, front, self._iface.mapCanvas())
            self.view.told.connect(self._tell)
            self.view.opening.connect(self.choose_folder, Qt.ConnectionType.QueuedConnection)
            self.view.filtered.connect(self._iface.layerTreeView().viewport().update)
            self.view.continued.connect(self._continue)
            if earlier is not None and earlier.front.objectives == front.objectives:
                self.view.set_axes(earlier.plot.axes)
            self._pages.addWidget(self.view)
        self._turn_page()
        if earlier is not None:
            self._pages.removeWidget(earlier)
            earlier.highlight.close()
            earlier.deleteLater()
        if self.task is None:
            self._tell("")

    def _continue(self, points: list[Values]) -> None:
        if self.task is not None or self.view is None:
            self._tell("A search is running. Wait for it, or cancel it.")
            return
        try:
            task = Continuation(self.view.folder, self.view.summary, points)
        except QgsProcessingException as error:
            self._tell(str(error))
            return
        task.feedback.staged.connect(self._tell)
        task.progressChanged.connect(self._show_progress)
        task.ended.connect(self._continued)
        self._set_task(task)
        self._tell("Starting the engine")
        QgsApplication.taskManager().addTask(task)

    def _set_task(self, task: Continuation | None) -> None:
        self.task = task
        self._progress.setValue(0)
        self._running.setVisible(task is not None)

    def _show_progress(self, percent: float) -> None:
        self._progress.setValue(round(percent))

    def _cancel_task(self) -> None:
        if self.task is not None:
            self._tell("Cancelling…")
            self.task.cancel()

    def _continued(self) -> None:
        if (task := self.task) is None:
            return
        self._set_task(None)
        if task.summary is None:
            self._tell(task.failure)
            return
        if (group := loading.group_of(self._project, task.earlier)) is not None:
            group.setItemVisibilityChecked(False)
        loading.load_now(self._project, task.folder, task.summary)
        self._follow()
        self._tell("\n".join([f"Saved in {task.folder}.", *map(task.reword, task.summary["warnings"])]))


def _folder_of(node: Any) -> Path | None:
    """Go by the layers' files, which stay right when a project moves with its results."""
    nodes = (
        []
        if node is None
        else node.children()
        if QgsLayerTree.isGroup(node) and node.parent() is not None
        else [node]
    )
    layers = (one.layer() for one in nodes if QgsLayerTree.isLayer(one) and one.layer() is not None)
    return next(filter(None, map(loading.result_folder, layers)), None)


def _ask_above(modal: Any, page: QuestionView, reply: Reply) -> Callable[[], Any]:
    """A modal dialog blocks the dock, but not a window of its own."""
    window = QDialog(modal)
    window.setWindowTitle("geo_radar")
    column(window, page)
    window.resize(26 * window.fontMetrics().height(), 32 * window.fontMetrics().height())
    window.rejected.connect(lambda: reply(None))
    window.destroyed.connect(lambda: reply(None))
    window.show()

    def dismiss() -> None:
        page.overlay.close()
        with suppress(RuntimeError):  # it went with the dialog
            window.hide()
            window.deleteLater()

    return dismiss
