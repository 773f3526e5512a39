"""The radars and turbines that the user has put down."""

from __future__ import annotations

from dataclasses import dataclass, field
from itertools import count
from typing import Any

from qgis.PyQt.QtCore import QObject, pyqtSignal

from .. import bundle
from ..bundle import Declared

RADARS, TURBINES = "radars", "turbines"
EDITED_FIELDS = {RADARS: ("mast_m", "range_km", "frequency_mhz"), TURBINES: ("tip_m",)}
_FIRST_TIP_M = 200.0
# What no longer holds once a field is edited.
_OVERRIDDEN = {"mast_m": ("antenna_m",), "tip_m": ("hub_m", "rotor_m")}


def impact_option(name: str) -> Declared:
    (tool,) = (tool for tool in bundle.declarations()["tools"] if tool["name"] == "impact")
    return next(declared for declared in tool["parameters"] if declared["name"] == name)


@dataclass(eq=False)
class Site:
    """``fields`` are those of the tools' layers. A site is not ``known`` while its feature is being looked up."""

    role: str
    lon: float
    lat: float
    id: str = ""
    fields: dict[str, Any] = field(default_factory=dict)
    known: bool = False
    wanted_at: tuple[float, float] | None = None

    @property
    def is_anchored(self) -> bool:
        """An antenna's altitude holds in one place only, so the radar stays until its mast is known."""
        return not self.known or ("antenna_m" in self.fields and "mast_m" not in self.fields)

    def row(self) -> dict[str, Any]:
        return {**self.fields, "id": self.id, "lon": self.lon, "lat": self.lat}


class Scene(QObject):
    """``changed`` gives the site that was added, moved, edited or removed, or None."""

    changed = pyqtSignal(object)

    def __init__(self, parent: Any) -> None:
        super().__init__(parent)
        self.sites: list[Site] = []
        self.selected: Site | None = None
        self.turbine: Site | None = None  # the one whose profiles are shown
        self.dragged: Site | None = None
        # A new site is like the last one that was edited.
        self.usual = {name: impact_option(name)["default"] for name in EDITED_FIELDS[RADARS]}
        self.usual["tip_m"] = _FIRST_TIP_M

    def of(self, role: str) -> list[Site]:
        return [site for site in self.sites if site.role == role and site.known]

    @property
    def tip_m(self) -> float:
        return self.turbine.fields["tip_m"] if self.turbine else self.usual["tip_m"]

    def add(self, role: str, lon: float, lat: float) -> Site:
        self.sites.append(site := Site(role, lon, lat))
        self.changed.emit(None)
        return site

    def identify(self, site: Site, role: str, fields: dict[str, Any] | None = None) -> None:
        """Make a site known: as a feature with these fields, or else as a new one."""
        if site not in self.sites:
            return
        usual = {name: self.usual[name] for name in EDITED_FIELDS[role]}
        if fields is not None and role == RADARS:  # as the tools would take it
            usual = {name: impact_option(name)["default"] for name in usual}
        site.role, site.fields = role, {**usual, **(fields or {})}
        if "antenna_m" in site.fields:
            del site.fields["mast_m"]
        site.id, site.known = self._free_id(role, site.fields.pop("id", "")), True
        self._catch_up(site)
        self.select(site)

    def stand(self, site: Site, mast_m: float | None) -> None:
        """Note the mast that the antenna's altitude comes to."""
        if "antenna_m" in site.fields:
            site.fields["mast_m"] = self.usual["mast_m"] if mast_m is None else mast_m
            self._catch_up(site)

    def select(self, site: Site) -> None:
        self.selected = site
        self.turbine = site if site.role == TURBINES else self.turbine
        self.changed.emit(site)

    def move(self, site: Site, lon: float, lat: float) -> None:
        site.wanted_at = lon, lat
        self._catch_up(site)

    def drop(self) -> None:
        site, self.dragged = self.dragged, None
        self.changed.emit(site)

    def edit(self, site: Site | None, name: str, value: float) -> None:
        self.usual[name] = value
        if site is not None:
            site.fields[name] = value
            for outdated in _OVERRIDDEN.get(name, ()):
                site.fields.pop(outdated, None)
        self.changed.emit(site)

    def rename(self, site: Site, name: str) -> None:
        if name.strip() not in ("", site.id):
            site.id = self._free_id(site.role, name.strip())
        self.changed.emit(site)

    def remove(self, *sites: Site) -> None:
        self.sites = [site for site in self.sites if site not in sites]
        if self.turbine in sites:
            self.turbine = next(reversed(self.of(TURBINES)), None)
        self.selected = None if self.selected in sites else self.selected
        self.dragged = None if self.dragged in sites else self.dragged
        self.changed.emit(None)

    def _catch_up(self, site: Site) -> None:
        if site.wanted_at is not None and not site.is_anchored:
            (site.lon, site.lat), site.wanted_at = site.wanted_at, None
            site.fields.pop("antenna_m", None)
            self.changed.emit(site)

    def _free_id(self, role: str, wanted: str) -> str:
        taken = {site.id for site in self.of(role)}
        if wanted and wanted not in taken:
            return wanted
        names = (f"{wanted} ({n + 1})" if wanted else f"{role[0].upper()}{n}" for n in count(1))
        return next(name for name in names if name not in taken)
