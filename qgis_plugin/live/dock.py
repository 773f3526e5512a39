"""The live tool's dock, and the action that opens it."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProject
from qgis.gui import QgsDockWidget
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QCheckBox, QLabel, QLineEdit, QWidget

from .. import bundle
from ..panel.widgets import button, column, plain_label, row
from ..sample import show_dialog
from . import view
from .editor import Editor
from .keeping import Keeper
from .looks import NOT_ASSESSED, cover_legend
from .map_tool import MapTool
from .scene import RADARS, TURBINES, Site
from .session import Session
from .terrain import TerrainChoice
from .verdicts import Verdicts

_HOW_ON_NO_MAP = (
    "The map is empty. Type the radar's latitude and longitude above, or add a base map and click it."
)
_HOW = "Click the map, or a point of a layer, and drag. A right click removes a point."


class LiveDock(QgsDockWidget):
    def __init__(self, iface: Any) -> None:
        super().__init__("Live radar sight", iface.mainWindow())
        self.setObjectName("geo_radar_live")
        self._iface, self._canvas = iface, iface.mapCanvas()
        self.session, self._keeper = Session(self._canvas, self), Keeper()
        self.scene = self.session.scene
        self.tool = MapTool(self._canvas, self.scene, self.session.markers, self._put_down)
        self._role, self._has_radar, self._is_open = RADARS, False, False
        self._work = self._told = self._failure = ""
        self._build()
        self.scene.changed.connect(self._scene_changed)
        self.session.answered.connect(self._refresh)
        self.session.link.working.connect(self._working)
        self.session.link.told.connect(self._tell)
        self.session.link.failed.connect(self._failed)
        self.terrain.changed.connect(self._terrain_changed)
        self._canvas.mapToolSet.connect(self._show_role)
        QgsProject.instance().cleared.connect(self._project_cleared)
        iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self)
        self.hide()
        self.action = self.toggleViewAction()
        self.action.setIcon(QIcon(bundle.ICON))
        self.visibilityChanged.connect(self._opened)
        iface.addToolBarIcon(self.action)

    def unload(self) -> None:
        self.visibilityChanged.disconnect(self._opened)
        self._canvas.mapToolSet.disconnect(self._show_role)
        QgsProject.instance().cleared.disconnect(self._project_cleared)
        self._canvas.unsetMapTool(self.tool)
        self.tool.deleteLater()
        self.terrain.close_down()
        self.session.close()
        self._iface.removeToolBarIcon(self.action)
        self._iface.removeDockWidget(self)
        self.deleteLater()

    def _build(self) -> None:
        self.terrain, self.editor, self.verdicts = TerrainChoice(), Editor(self.scene), Verdicts()
        self._roles = {
            RADARS: button("Radar", lambda: self._choose(RADARS), _HOW),
            TURBINES: button("Turbine", lambda: self._choose(TURBINES), _HOW),
        }
        for one in self._roles.values():
            one.setCheckable(True)
        self.position = QLineEdit()
        self.position.setPlaceholderText("or type: lat, lon")
        self.position.returnPressed.connect(self._typed)
        self.notes, self.status, self._legend = plain_label(), plain_label(), QLabel()
        self._legend.setWordWrap(True)
        self._cover = QCheckBox("Cover")
        self._cover.setChecked(True)
        self._cover.toggled.connect(self.session.show_pictures)
        self._stop = button("Stop", lambda: self.terrain.reset(untouched=False), "Do without this terrain.")
        self._set_up = button("Set up engine…", lambda: show_dialog("set_up_engine", {}))
        self._keep = button("Keep as layers", self._kept, "Add the points to the project, for the tools.")
        self._assess = button(
            "Assess…", self._assessed, "Keep the points, and open Wind-farm impact with them."
        )
        self._clear = button("Clear", lambda: self.scene.remove(*self.scene.sites))
        status, legend = row(self.status, self._stop), row(self._cover, self._legend)
        status.setStretch(0, 1)
        legend.setStretch(1, 1)
        page = QWidget()
        parts = self.terrain, row(*self._roles.values(), self.position), self.editor, self.verdicts
        actions = row(self._keep, self._assess, None, self._clear)
        layout = column(page, *parts, self.notes, self._set_up, status, legend, actions)
        layout.setStretchFactor(self.verdicts, 1)
        self.setWidget(page)

    def _opened(self, _: bool) -> None:
        """A dock behind another tab, or in a minimised window, is still open."""
        if self._is_open == (is_open := not self.isHidden()):
            return
        self._is_open, self._failure = is_open, ""
        self.session.run(is_open)
        if is_open:
            self._terrain_changed()
            self._use(self._role)
            self._make_room()
        else:
            self._canvas.unsetMapTool(self.tool)

    def _make_room(self) -> None:
        window, line_px = self._iface.mainWindow(), self.fontMetrics().height()
        if self.width() < 24 * line_px:
            window.resizeDocks([self], [24 * line_px], Qt.Orientation.Horizontal)
        window.resizeDocks([self], [window.height()], Qt.Orientation.Vertical)
        self.raise_()

    def _choose(self, role: str) -> None:
        self.scene.selected = None
        self.session.markers.update()
        self._use(role)

    def _use(self, role: str) -> None:
        self._role = role
        self._canvas.setMapTool(self.tool)
        self._show_role()
        self._refresh()

    def _show_role(self, *_: Any) -> None:
        for role, one in self._roles.items():
            one.setChecked(role == self._role and self._canvas.mapTool() == self.tool)

    def _put_down(self, point: Any) -> Site | None:
        return self.session.put_down(self._role, point)

    def _typed(self) -> None:
        if (place := view.typed_lonlat(self.position.text())) is None:
            self.session.remark = "Type the latitude, then the longitude, in degrees: 36.21, -84.16."
            self._refresh()
            return
        lon, lat = place
        self.position.clear()
        self.session.remark = ""
        view.bring_into_view(self._canvas, lon, lat, min(self.scene.usual["range_km"], 30))
        self.scene.identify(self.scene.add(self._role, lon, lat), self._role)

    def _scene_changed(self, _: Any) -> None:
        had_radar, self._has_radar = self._has_radar, bool(self.scene.of(RADARS))
        if had_radar != self._has_radar:  # the next thing to put down
            self._role = TURBINES if self._has_radar else RADARS
            self._show_role()
        if self.scene.dragged is None:
            self._refresh()

    def _terrain_changed(self) -> None:
        self._told = ""
        self.session.use_terrain(self.terrain.options())
        self._refresh()

    def _project_cleared(self) -> None:
        self.scene.remove(*self.scene.sites)
        self.session.remark = ""
        self.terrain.reset(untouched=True)

    def _working(self, work: str) -> None:
        self._work = work
        if work:
            self._failure = ""
        else:
            self._told = ""
        self._refresh()

    def _tell(self, message: str) -> None:
        self._told = message
        self._refresh()

    def _failed(self, message: str) -> None:
        self._failure = message
        self._refresh()

    def _refresh(self) -> None:
        answer, session = self.session.answer or {}, self.session
        self._show_verdict(answer)
        problems = [f"{one['id']}: {one['problem']}." for one in answer.get("radars", ()) if one["problem"]]
        trouble = session.picture_error if answer.get("event") == "answer" else ""
        notes = [session.remark, *problems, trouble, self._told, *answer.get("notes", ())]
        self.notes.setText(self.terrain.reword("\n".join(filter(None, notes))))
        self.notes.setVisible(any(notes))
        self.status.setText(self._work)
        self.status.setVisible(bool(self._work))
        self._stop.setVisible(bool(self._work) and session.link.is_pending("sight"))
        self._set_up.setVisible("Set up engine" in self._failure)
        self._legend.setText(cover_legend(self.scene.tip_m))
        for widget in self._cover, self._legend:
            widget.setVisible(self._has_radar)
        self._keep.setEnabled(bool(self.scene.sites))
        self._clear.setEnabled(bool(self.scene.sites))
        self._assess.setEnabled(self._has_radar and self.scene.turbine is not None)
        self.editor.refresh(self._role)

    def _show_verdict(self, answer: dict[str, Any]) -> None:
        turbine, say = self.scene.turbine, self.verdicts.say
        if self._failure:
            say("The engine is not running", self._failure, NOT_ASSESSED)
        elif self.terrain.problem:
            say("This terrain cannot be used", self.terrain.problem, NOT_ASSESSED)
        elif "dem" not in self.terrain.given():
            say("Choose the terrain", "A DEM of the project, or a download of what the radars reach.")
        elif not self._has_radar:
            say("Put down a radar", _HOW if self._canvas.layers() else _HOW_ON_NO_MAP)
        elif answer.get("event") == "error":
            say("Not assessed", self.terrain.reword(answer["message"]), NOT_ASSESSED)
        elif turbine is None:
            say("Put down a turbine", _HOW)
        elif turbine in self.session.markers.answers:
            self.verdicts.show_turbine(self.session.markers.answers[turbine])
        else:
            say(f"{turbine.id}: working…")

    def _kept(self) -> dict[str, Any]:
        crs, extent = QgsProject.instance().crs(), self._canvas.extent()
        layers = self._keeper.keep(self.scene)
        self._iface.layerTreeCanvasBridge().setCanvasLayers()  # a project's first layer sets its CRS and view
        if (crs, extent) != (QgsProject.instance().crs(), self._canvas.extent()):
            QgsProject.instance().setCrs(crs)
            self._canvas.setExtent(extent)
            self._canvas.refresh()
        names = " and ".join(f"'{layer.name()}'" for layer in layers.values())
        self.session.remark = f"Kept as {names}. They are scratch layers until you make them permanent."
        self._refresh()
        return layers

    def _assessed(self) -> None:
        values = {role: layer.id() for role, layer in self._kept().items()} | self.terrain.given()
        if self.terrain.layer is None and (download := values.pop("dem", None)):
            values["dem_preset"] = download
        show_dialog("impact", {name.upper(): value for name, value in values.items()})
