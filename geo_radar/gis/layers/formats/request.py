"""What a reader of any format is asked for."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from geo_radar.errors import InputError, listing
from geo_radar.gis.layers.columns import Fields

MAX_FEATURES = 1_000_000
# A sheet or a folder of such a name is meant for another option, so it is passed over without a warning.
OTHER_LAYERS = {
    "radars",
    "turbines",
    "farms",
    "areas",
    "waypoints",
    "legs",
    "routes",
    "region",
    "exclusions",
    "no_fly",
    "requirements",
    "lease",
}
Warn = Callable[[str], None]


@dataclass(frozen=True)
class Request:
    """``label`` is the file as the user named it, and ``wanted`` the layer or sheet in it, if named."""

    label: str
    wanted: str | None
    fields: Fields
    encoding: str | None
    warn: Warn

    @property
    def role(self) -> str:
        return self.fields.declared.name

    def choose(self, names: list[str], fitting: list[str]) -> str:
        """Return the wanted layer of a file, else the one named as its role, else the only one that fits."""
        for name in sorted(names, key=lambda name: name != self.wanted):
            if name.lower() == (self.wanted or self.role).lower():
                return name
        if self.wanted is None and len(fitting) == 1:
            return fitting[0]
        cause = (
            f"has no layer '{self.wanted}'"
            if self.wanted
            else f"does not make clear which layer holds the {self.role}"
        )
        raise InputError(
            f"{self.label} {cause}. Its layers: {listing(names, 20) or 'none'}. Name one as "
            f"'{Path(self.label).name}|layername={(fitting or names or ['NAME'])[0]}'."
        )

    def check_size(self, rows: int) -> None:
        if rows > MAX_FEATURES:
            raise InputError(
                f"The {self.role} layer {self.label} has more than {MAX_FEATURES:,} rows, which is the limit. "
                "Clip it to the study."
            )
