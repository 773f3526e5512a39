"""The options that say which sites there are, and what a plan must meet. Simulation shares them."""

from typing import Any, Literal

from geo_radar.options.declare import LayerField, Options, layer, option
from geo_radar.options.fields import FARM_FIELDS, ID, RADAR_FIELDS
from geo_radar.options.groups import FarmOptions, PerformanceOptions, RadarOptions, RunOptions
from geo_radar.options.turbines import TURBINE_FIELDS, TurbineOptions

CHOICE_BASICS = (
    "n_radars",
    "existing_radars",
    "existing_turbines",
    "radars",
    "farms",
    "n_farms",
    "dem",
    "range_km",
)
REGION_FIELDS = (
    ID,
    LayerField("group", "Passed on to the sites inside, for quotas. Else the id is.", numeric=False),
)
_CHOICE_FIELDS = (
    LayerField("group", "For quotas.", numeric=False),
    LayerField("cost", "For the budget, in any one unit."),
    LayerField(
        "one_of", "Candidates with the same value are alternatives: at most one is built.", numeric=False
    ),
)
_CAPACITY = LayerField("capacity_mw", "For the capacity target.", ("cap_mw", "mw"))


def existing_radars(fields: tuple[LayerField, ...]) -> Any:
    text = "Radars that stand already. A national register will do: those that cannot reach the study are left out."
    return layer(None, "Existing radars", text, ("point",), fields)


def radar_sites(fields: tuple[LayerField, ...]) -> Any:
    text = "Sites to choose from, and any whose status is existing. If not given, hilltops are found."
    return layer(None, "Radar sites", text, ("point",), (*fields, *_CHOICE_FIELDS))


def _spacing(label: str, between: str) -> Any:
    text = f"Least distance between {between}, centre to centre. It does not bind two existing sites."
    return option(0.0, label, text, unit="km", ge=0, le=20000)


class SiteOptions(RadarOptions, FarmOptions, PerformanceOptions, RunOptions):
    """The sites of a layout, beside what exists."""

    radars: Any = layer(
        None, "Radars", "The layout's radars, beside any existing ones.", ("point",), RADAR_FIELDS
    )
    existing_radars: Any = existing_radars(RADAR_FIELDS)
    existing_turbines: Any = layer(
        None,
        "Existing turbines",
        "Turbines that stand already, as a register has them. They form farms by name, or else by nearness.",
        ("point",),
        TURBINE_FIELDS,
    )
    tip_m: float | None = TurbineOptions.model_fields["tip_m"]  # type: ignore[assignment]


class HilltopOptions(RunOptions):
    """How radar sites are found."""

    exclusions: Any = layer(
        None,
        "Exclusions",
        "Where no site may be. Points and lines need a buffer.",
        ("polygon", "line", "point"),
    )
    window_km: float | None = option(
        None,
        "Window",
        "Side of the windows that each give their best radar sites. If not set, the region's box is cut 15 by 15.",
        unit="km",
        gt=0,
    )
    sites_per_window: int = option(
        5, "Sites per window", "The most radar sites from one window.", ge=1, le=1000
    )
    radar_site_spacing_km: float | None = option(
        None,
        "Radar site spacing",
        "Least distance between radar sites. If not set, a quarter of a window's shorter side.",
        unit="km",
        ge=0,
    )
    border_km: float = option(
        0.0,
        "Distance from the border",
        "Least distance of a radar site from the region's edge.",
        unit="km",
        ge=0,
    )
    rank_by: Literal["prominence", "elevation"] = option(
        "prominence",
        "Rank by",
        "Prominence takes summits only, by their rise above the pass to higher ground. Elevation takes the "
        "highest ground, summit or not.",
    )
    max_slope_deg: float = option(
        15.0, "Steepest radar site", "Steeper ground is not buildable.", unit="°", ge=0, le=90
    )
    min_prominence_m: float = option(
        0.0, "Least prominence", "Lesser hills give no radar site.", unit="m", ge=0
    )
    exclusion_buffer_m: float = option(
        0.0, "Exclusion buffer", "Sites also keep this far from the exclusions.", unit="m", ge=0
    )
    access: Any = layer(
        None,
        "Access (roads or power lines)",
        "Sites must be near one of these features.",
        ("line", "point", "polygon"),
    )
    max_access_km: float = option(
        5.0,
        "Greatest distance from access",
        "From a site to the nearest road or power line.",
        unit="km",
        gt=0,
    )
    max_elevation_m: float | None = option(
        None, "Highest site", "No site lies higher above sea level.", unit="m", ge=-500, le=9000
    )


class ConstraintOptions(Options):
    """What may be built, and what a plan must meet."""

    radars: Any = radar_sites(RADAR_FIELDS)
    farms: Any = layer(
        None,
        "Wind-farm sites",
        "Candidate and existing farms, as points or polygons.",
        ("point", "polygon"),
        (*FARM_FIELDS, *_CHOICE_FIELDS, _CAPACITY),
    )
    n_radars: int | None = option(
        None,
        "New radars",
        "How many to build, beside the existing ones. If not set, the budget or the quotas decide; without "
        "those, all that are given are built.",
        ge=0,
    )
    n_farms: int | None = option(
        None,
        "New farms",
        "How many to build, beside the existing ones. If not set, the capacity target or the quotas decide; "
        "without those, all are built.",
        ge=0,
    )
    farm_spacing_km: float = _spacing("Farm spacing", "farms")
    farm_quota: dict[str, int] = option(
        {}, "Farm quotas", "The exact number of new farms in a group or of a size, as North=20,South=10."
    )
    capacity_target_mw: float | None = option(
        None, "Capacity target", "The least capacity that the new farms must add up to.", unit="MW", ge=0
    )
    budget: float | None = option(None, "Radar budget", "The most that the new radars may cost.", ge=0)
    radar_spacing_km: float = _spacing("Radar spacing", "radars")
    radar_farm_spacing_km: float = _spacing("Radar to farm spacing", "a radar and a farm")
    radar_quota: dict[str, int] = option(
        {}, "Radar quotas", "The exact number of new radars in a group or of a type, as long=2."
    )
    radar_types: dict[str, list[float]] = option(
        {},
        "Radar types",
        "Offer every candidate in each of these types: range_km, then optionally cost and mast_m, as "
        "long=300,10;short=120,3,15. The cost adds to the site's own.",
    )
    capacity_mw: float | None = option(
        None, "Farm capacity", "Capacity of farms that have none.", unit="MW", ge=0
    )
    farm_budget: float | None = option(None, "Farm budget", "The most that the new farms may cost.", ge=0)


class OfferOptions(ConstraintOptions, HilltopOptions):
    """For the tools that choose sites, and find their own if none are given."""

    region: Any = layer(
        None,
        "Where to look for sites",
        "If no radar sites are given, hilltops are found here; without it, in the study's own polygons.",
        ("polygon",),
        REGION_FIELDS,
    )

    @property
    def adds_radars(self) -> bool:
        """Whether a plan may have new radars. One that sets no number, beside a network, places farms alone."""
        if self.n_radars is not None:
            return self.n_radars > 0
        return bool(self.budget or self.radar_quota) or self.farms is None
