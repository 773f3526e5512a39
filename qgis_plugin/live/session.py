"""Keeps the engine's answers in step with the sites, the terrain and the view."""

from __future__ import annotations

from functools import partial
from typing import Any

from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from . import picking, view
from .drawing import RELIEF_COLOURS, Markers, Picture, Pictures
from .link import Event, Link
from .scene import RADARS, TURBINES, Scene, Site, impact_option

_STALE_MS = 400  # a verdict is taken down when its successor is this late
_SETTLE_MS = 120


class Session(QObject):
    """``answer`` is the last reply on the turbines, or None. ``remark`` is on the last click."""

    answered = pyqtSignal()

    def __init__(self, canvas: Any, parent: Any) -> None:
        super().__init__(parent)
        self._canvas = canvas
        self.scene, self.link = Scene(self), Link(self)
        self.pictures, self.markers = Pictures(canvas), Markers(canvas, self.scene)
        self.answer: Event | None = None
        self.remark = self.picture_error = ""
        self._options: dict[str, Any] | None = None
        self._running, self._with_pictures = False, True
        self._asked: dict[Any, Any] = {}
        self._late, self._settled = QTimer(self), QTimer(self)
        for timer, action in (self._late, self._take_down), (self._settled, self._ask_for_pictures):
            timer.setSingleShot(True)
            timer.timeout.connect(action)
        self.scene.changed.connect(self._ask)
        canvas.extentsChanged.connect(self._view_changed)
        canvas.rotationChanged.connect(self._view_changed)
        canvas.destinationCrsChanged.connect(self._crs_changed)

    @property
    def is_settled(self) -> bool:
        return not (self.link.is_pending() or self._settled.isActive()) and all(
            site.known for site in self.scene.sites
        )

    def run(self, running: bool) -> None:
        """The engine, and what is drawn, last as long as the dock is open. The sites stay."""
        self._running = running
        for item in self.pictures, self.markers:
            item.setVisible(running)
        self.link.start() if running else self.link.stop()
        self.scene.remove(*(site for site in self.scene.sites if not site.known))
        self._start_afresh()

    def close(self) -> None:
        self._running = False
        self._canvas.extentsChanged.disconnect(self._view_changed)
        self._canvas.rotationChanged.disconnect(self._view_changed)
        self._canvas.destinationCrsChanged.disconnect(self._crs_changed)
        self.link.stop(wait_s=2.0)
        for item in self.pictures, self.markers:
            self._canvas.scene().removeItem(item)

    def use_terrain(self, options: dict[str, Any] | None) -> None:
        if options != self._options:
            self._options = options
            self.link.forget()
            self.scene.remove(*(site for site in self.scene.sites if not site.known))
            self._start_afresh()

    def show_pictures(self, shown: bool) -> None:
        self._with_pictures = shown
        self._ask_for_pictures()

    def put_down(self, role: str, point: Any) -> Site | None:
        """Add a site at a point of the map: the feature that is there, or a new one."""
        place = view.lonlat(self._canvas.mapSettings().destinationCrs(), point)
        self._say("" if place else "That is no place on the earth. Check the project's CRS.")
        if place is None:
            return None
        site = self.scene.add(role, *place)
        picking.pick(self._canvas, point, partial(self._picked, site))
        return site

    def _picked(self, site: Site, picked: picking.Picked | None) -> None:
        place = picked and view.lonlat(picked.crs, picked.point)
        if not self._running:
            return
        if picked is None or not place:
            self.scene.identify(site, site.role)
            return
        site.lon, site.lat = place
        request = {"ask": "read", "about": id(site), "role": site.role, "attributes": picked.attributes}
        self.link.ask(request, partial(self._read, site, picking.layer_name(picked)))

    def _read(self, site: Site, layer_name: str, reply: Event) -> None:
        if reply["event"] == "error":
            self.scene.remove(site)
            self._say(f"The feature of '{layer_name}' cannot be used: {reply['message']}")
            return
        role, fields = reply["role"], reply["fields"]
        self.scene.identify(site, role, fields)
        needed = [("tip_m",)] if role == TURBINES else [("mast_m", "antenna_m"), ("range_km",)]
        assumed = [names[0] for names in needed if not any(name in fields for name in names)]
        notes = [f"{name} is not given, so {site.fields.get(name, 0):g} is assumed." for name in assumed]
        notes += reply["notes"] if "tip_m" not in assumed else []
        self._say(" ".join([f"{site.id} is from '{layer_name}'.", *notes]))

    def _say(self, remark: str) -> None:
        self.remark = remark
        self.answered.emit()

    def _start_afresh(self) -> None:
        self._asked, self.picture_error = {}, ""
        self.pictures.clear()
        self._take_down()
        self._ask()

    def _take_down(self) -> None:
        self.answer, self.markers.answers = None, {}
        self.markers.update()
        self.answered.emit()

    def _common(self) -> dict[str, Any] | None:
        radars = self.scene.of(RADARS)
        if not self._running or self._options is None or not radars:
            return None
        rows = [site.row() for site in radars]
        return {"options": self._options, "radars": rows, "moving": self.scene.dragged is not None}

    def _is_news(self, subject: Any, question: Any) -> bool:
        news, self._asked[subject] = question != self._asked.get(subject), question
        return news

    def _ask(self, *_: Any) -> None:
        self.markers.update()
        if (common := self._common()) is None:
            if self._asked.pop("sight", None) and all(site.known for site in self.scene.sites):
                self.link.forget()  # a download for the last radar ends with it
            self._late.stop()
            self._take_down()
        else:
            sites, plotted = (self.scene.of(RADARS), self.scene.of(TURBINES)), self.scene.turbine
            turbines = [site.row() for site in sites[1]]
            request = {**common, "ask": "sight", "turbines": turbines, "profiles": plotted and plotted.id}
            if self._is_news("sight", request):
                if not self._late.isActive():
                    self._late.start(_STALE_MS)
                self.link.ask(request, partial(self._sighted, *sites))
        self._ask_for_pictures()

    def _sighted(self, radars: list[Site], turbines: list[Site], reply: Event) -> None:
        self._late.start(_STALE_MS) if self.link.is_pending("sight") else self._late.stop()
        if "sight" not in self._asked:  # the last radar has gone meanwhile
            return
        self.answer, self.markers.answers = reply, dict(zip(turbines, reply.get("turbines", ())))
        if reply["event"] == "error":
            self._asked = dict.fromkeys(self._asked)  # any change tries again
        for site, stood in zip(radars, reply.get("radars", ())):
            self.scene.stand(site, stood["mast_m"])
        self.markers.update()
        self.answered.emit()

    def _view_changed(self, *_: Any) -> None:
        self._settled.start(_SETTLE_MS)

    def _crs_changed(self) -> None:
        self.markers.follow_crs()
        self.pictures.clear()
        self._view_changed()

    def _ask_for_pictures(self) -> None:
        radars, common = self.scene.of(RADARS), self._common()
        for gone in [site for site in self.pictures.covers if site not in radars]:
            del self.pictures.covers[gone]
            self.pictures.update()
        if common is None or not (
            self._with_pictures and self._canvas.mapSettings().destinationCrs().isValid()
        ):
            self._asked = {subject: asked for subject, asked in self._asked.items() if subject == "sight"}
            self.pictures.clear()
            return
        shown, tip_m = view.described(self._canvas), self.scene.tip_m
        # A radar that was dropped may have brought more terrain.
        downloaded = common["options"]["dem"] in impact_option("dem")["shipped"]
        for index, site in enumerate(radars):
            row = {**common["radars"][index], "id": None}
            if self._is_news(site, (row, shown, tip_m, downloaded and site is self.scene.dragged)):
                request = {"ask": "cover", "about": id(site), "radar": index, "tip_m": tip_m, "view": shown}
                self.link.ask({**common, **request}, partial(self._drawn, site, shown))
        if downloaded and not common["moving"] and self._is_news("relief", (common["radars"], shown)):
            self.link.ask({**common, "ask": "relief", "view": shown}, partial(self._drawn, None, shown))

    def _drawn(self, radar: Site | None, shown: dict[str, Any], reply: Event) -> None:
        if (radar or "relief") not in self._asked or shown["crs"] != view.described(self._canvas)["crs"]:
            return
        if radar is None:
            self.pictures.relief = Picture.of(reply, shown, RELIEF_COLOURS)
        elif radar in self.scene.sites:
            self.pictures.covers[radar] = Picture.of(reply, shown)
        self.pictures.update()
        if self.picture_error != (error := reply.get("message", "")):
            self.picture_error = error
            self.answered.emit()
