"""What QGIS loads: the plugin and its Processing provider."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication, QgsProcessingProvider
from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtGui import QDesktopServices, QIcon

from . import bundle, engine, main_thread, questions, spare
from .algorithm import ToolAlgorithm
from .help_text import page_url
from .set_up import SetUpAlgorithm


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "georadar"

    def name(self) -> str:
        return "geo_radar"

    def versionInfo(self) -> str:
        return bundle.version()

    def icon(self) -> QIcon:
        return QIcon(bundle.ICON)

    def svgIconPath(self) -> str:
        return bundle.ICON

    def loadAlgorithms(self) -> None:
        self.addAlgorithm(SetUpAlgorithm())
        for tool in bundle.declarations()["tools"]:
            self.addAlgorithm(ToolAlgorithm(tool))


class Plugin:
    """``iface`` is None under qgis_process, which calls ``initProcessing`` alone."""

    def __init__(self, iface: Any) -> None:
        self._iface = iface
        self._provider: Provider | None = None
        self._panel: Any = None
        self.live: Any = None
        self._menu: Any = None
        self._hook: Any = None

    def initProcessing(self) -> None:
        if self._provider is None:
            main_thread.start()
            self._provider = Provider()
            QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        from processing.core.ProcessingConfig import ProcessingConfig, Setting

        from .dialog.hook import Hook
        from .live.dock import LiveDock
        from .panel.dock import Panel
        from .sample import open_sample

        self.initProcessing()
        self._hook = Hook()
        ProcessingConfig.settingIcons["geo_radar"] = QIcon(bundle.ICON)
        label = "geo-radar executable (empty: the engine from 'Set up engine')"
        setting = Setting("geo_radar", engine.OVERRIDE, label, "", valuetype=Setting.FILE)
        ProcessingConfig.addSetting(setting)
        setting.read()
        spare.allow()
        self._panel, self.live = Panel(self._iface), LiveDock(self._iface)
        questions.set_asker(self._panel.ask)
        self._menu = self._iface.pluginMenu().addMenu(QIcon(bundle.ICON), "geo_radar")
        self._menu.addAction("Open the sample project").triggered.connect(lambda: open_sample(self._iface))
        self._menu.addActions([self.live.action, self._panel.toggleViewAction()])
        self._menu.addAction("Open a result…").triggered.connect(lambda: self._panel.choose_folder())
        manual = QUrl(page_url("qgis"))
        self._menu.addAction("Manual").triggered.connect(lambda: QDesktopServices.openUrl(manual))

    def unload(self) -> None:
        if self._panel is not None:
            from processing.core.ProcessingConfig import ProcessingConfig

            ProcessingConfig.removeSetting(engine.OVERRIDE)
            spare.forbid()
            self.live.unload()
            questions.set_asker(None)
            self._iface.pluginMenu().removeAction(self._menu.menuAction())
            self._menu.deleteLater()
            self._panel.unload()
            self._hook.unload()
            self._panel = self._menu = None
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider("georadar")
            self._provider = None
