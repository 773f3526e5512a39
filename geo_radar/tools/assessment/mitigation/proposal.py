"""The turbines to be placed: what each is, and what it may become."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from geo_radar.errors import InputError, counted
from geo_radar.gis.layers.attributes import Attributes
from geo_radar.gis.layers.layer import Layer
from geo_radar.study.turbines import Turbines, read_turbines

ROTOR_PER_TIP = 0.75  # for a turbine whose rotor is not known
BLADE_CLEARANCE_M = 20.0
LEAST_TIP_M = 10.0
_YES = (
    "1",
    "-1",
    "yes",
    "y",
    "true",
    "t",
    "x",
    "fixed",
    "locked",
    "ja",
    "j",
    "oui",
    "si",
    "sí",
    "sim",
    "tak",
)
_NO = ("", "0", "no", "n", "false", "f", "free", "nein", "non", "não", "nie", "nej", "nee")
_LARGEST_MW = 50.0


@dataclass(frozen=True)
class Proposal:
    """By turbine and model. Model 0 is the turbine itself, and only it may be lowered freely, to ``least_m``.

    A model that a turbine cannot take has an infinite ``least_m``. ``turbines`` is None if all are new.
    ``capacity_mw`` is NaN throughout if it is not known, as are ``hub_m`` and ``rotor_m`` where they are not.
    """

    turbines: Turbines | None
    fixed: np.ndarray
    names: np.ndarray
    top_m: np.ndarray
    least_m: np.ndarray
    hub_m: np.ndarray
    rotor_m: np.ndarray
    capacity_mw: np.ndarray

    def __len__(self) -> int:
        return len(self.fixed)

    @property
    def tip_m(self) -> np.ndarray:
        return self.top_m[:, 0]

    @property
    def has_capacity(self) -> bool:
        return not np.isnan(self.capacity_mw).all()

    @property
    def counted(self) -> np.ndarray:
        """What each model counts for. A proposed turbine gains nothing from a stronger one."""
        if not self.has_capacity:
            return np.ones_like(self.top_m)
        return (
            self.capacity_mw
            if self.turbines is None
            else np.minimum(self.capacity_mw, self.capacity_mw[:, :1])
        )

    @property
    def diameter_m(self) -> np.ndarray:
        return np.nan_to_num(np.where(np.isnan(self.rotor_m), ROTOR_PER_TIP * self.top_m, self.rotor_m))

    def sizes_m(self, turbine: np.ndarray | int, model: np.ndarray | int, tip_m: np.ndarray) -> np.ndarray:
        """Return hub and rotor at these tips. The tower is shortened, and the rotor only to clear the ground."""
        top_m, hub_m, rotor_m = (values[turbine, model] for values in (self.top_m, self.hub_m, self.rotor_m))
        clearance_m = np.minimum(np.minimum(top_m - rotor_m, BLADE_CLEARANCE_M), tip_m / 3)
        smaller_m = np.minimum(rotor_m, (tip_m - clearance_m).round(2))
        lowered = tip_m < top_m
        return np.array(
            [
                np.where(lowered, (tip_m - smaller_m / 2).round(3), hub_m),
                np.where(lowered, smaller_m, rotor_m),
            ]
        )


def read_models(table: Attributes) -> pd.DataFrame:
    """Return ``name``, ``top_m``, ``hub_m``, ``rotor_m`` and ``capacity_mw``, the strongest and tallest first."""
    table.require("rotor_m", "capacity_mw")
    tip_m, hub_m, rotor_m = (table.numbers(field) for field in ("tip_m", "hub_m", "rotor_m"))
    tip_m = np.where(np.isnan(tip_m), hub_m + rotor_m / 2, tip_m)
    capacity_mw = _capacity_mw(table)
    for row in np.flatnonzero(~((rotor_m > 0) & (tip_m >= rotor_m) & (tip_m <= 1000) & (capacity_mw > 0)))[
        :1
    ]:
        raise table.error(
            row,
            "a model needs a capacity, a rotor, and a hub or tip at which the blades clear the ground. Check it.",
        )
    columns = {"top_m": tip_m, "hub_m": tip_m - rotor_m / 2, "rotor_m": rotor_m, "capacity_mw": capacity_mw}
    models = pd.DataFrame({"name": table.ids, **columns})
    return models.sort_values(["capacity_mw", "top_m"], ascending=False, kind="stable")


def read_proposal(
    layer: Layer, models: pd.DataFrame | None, default_tip_m: float | None, min_tip_m: float | None
) -> Proposal:
    turbines, capacity_mw = read_turbines(layer, default_tip_m), _capacity_mw(layer)
    if (blank := ~(capacity_mw > 0)).any() and (models is not None or not blank.all()):
        if models is None:
            capacity_mw[blank], source = np.median(capacity_mw[~blank]), "the median of the others"
        else:
            off_m = np.nan_to_num(abs(turbines.rotor_m[:, None] - models["rotor_m"].to_numpy()))
            off_m += np.nan_to_num(abs(turbines.tip_m[:, None] - models["top_m"].to_numpy()))
            capacity_mw[blank], source = (
                models["capacity_mw"].to_numpy()[off_m.argmin(1)][blank],
                "the nearest model's",
            )
        layer.warn(f"{layer.label} has no capacity for {layer.named(blank)}, so {source} is taken.")
    elif blank.all():
        capacity_mw[:] = np.nan
    words = [text.lower() for text in layer.texts("fixed")]
    for row in np.flatnonzero(~np.isin(words, _YES + _NO))[:1]:
        raise layer.error(row, f"fixed is '{words[row]}'. Write yes or no.")
    own = {
        "top_m": turbines.tip_m,
        "hub_m": turbines.hub_m,
        "rotor_m": turbines.rotor_m,
        "capacity_mw": capacity_mw,
    }
    return _with_models(turbines, np.isin(words, _YES), own, models, min_tip_m)


def new_turbine(models: pd.DataFrame | None, tip_m: float | None, min_tip_m: float | None) -> Proposal:
    """Return a proposal of the one kind of turbine with which to fill a lease."""
    tip_m = tip_m or (min_tip_m if models is None else float(models["top_m"].max()))
    if not tip_m:
        raise InputError(
            "There are no proposed turbines. Give turbines (--turbines), or to lay out new ones, their height as "
            "tip_m (--tip-m) or a table of models (--models)."
        )
    own = {
        "top_m": np.array([tip_m]),
        **dict.fromkeys(("hub_m", "rotor_m", "capacity_mw"), np.array([np.nan])),
    }
    proposal = _with_models(None, np.zeros(1, bool), own, models, min_tip_m)
    if np.isinf(proposal.least_m).all():
        raise InputError(
            f"No model has a tip from {min_tip_m or 0:g} to {tip_m:g} m. Widen that, or add a model."
        )
    return proposal


def _with_models(
    turbines: Turbines | None,
    fixed: np.ndarray,
    own: dict[str, np.ndarray],
    models: pd.DataFrame | None,
    min_tip_m: float | None,
) -> Proposal:
    listed = pd.DataFrame(columns=["name", *own]) if models is None else models
    top_m, *rest = (
        np.column_stack([values, np.tile(listed[name].to_numpy(float), (len(fixed), 1))])
        for name, values in own.items()
    )
    tip_m = top_m[:, :1]
    shorter = top_m <= tip_m if turbines is None else top_m < tip_m
    least_m = np.where(shorter & (top_m >= (min_tip_m or 0)), top_m, np.inf)
    lowest_m = np.inf if models is not None or min_tip_m is None else max(min_tip_m, LEAST_TIP_M)
    usable = np.isfinite(tip_m) & (turbines is not None or models is None)
    least_m[:, :1] = np.where(usable, np.minimum(tip_m, lowest_m), np.inf)
    return Proposal(turbines, fixed, np.array([None, *listed["name"]], object), top_m, least_m, *rest)


def _capacity_mw(table: Attributes) -> np.ndarray:
    """No turbine has 50 MW, so such figures are kW, as registers give them."""
    capacity_mw = table.numbers("capacity_mw")
    table.check_range("capacity_mw", capacity_mw, le=1000 * _LARGEST_MW)
    if (large := capacity_mw > _LARGEST_MW).any():
        table.warn(
            f"{table.label} gives {counted(int(large.sum()), 'turbine')} a capacity over {_LARGEST_MW:g} MW, which is "
            f"read as kW: {table.named(large)}."
        )
    return np.where(large, capacity_mw / 1000, capacity_mw)
