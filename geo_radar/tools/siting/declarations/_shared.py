"""The options and outputs that the tools of exact siting share."""

from typing import Any, Literal

from geo_radar.options.declare import Figure, LayerField, Output, layer, option
from geo_radar.options.fields import FARM_FIELDS, ID, RADAR_FIELDS
from geo_radar.options.groups import (
    FarmOptions,
    GridOptions,
    HeightOptions,
    PerformanceOptions,
    RadarOptions,
    RunOptions,
    SearchOptions,
)
from geo_radar.options.terrain import TerrainOptions

_AREA_FIELDS = (
    ID,
    LayerField("priority", "Rank of the area: 1 is the most important. Ties are allowed.", ("rank",)),
    LayerField("weight", "Importance as a number on any scale, in place of a priority."),
    LayerField("altitude_class", "A name from altitude_classes or altitude_weights.", ("alt_class",), False),
)
_CHOICE_FIELDS = (
    LayerField("group", "For quotas.", numeric=False),
    LayerField("cost", "For the budget, in any one unit."),
    LayerField(
        "one_of", "Candidates with the same value are alternatives: at most one is built.", numeric=False
    ),
)
_CAPACITY = LayerField("capacity_mw", "For the capacity target.", ("cap_mw", "mw"))
_MINIMUM = LayerField("min_quality", "The least quality that a plan must give the area, from 0 to 1.")
_AREAS_HELP = "Where surveillance matters, and how much."


class QualityOptions(
    TerrainOptions, RadarOptions, HeightOptions, FarmOptions, PerformanceOptions, GridOptions, RunOptions
):
    """How the quality of a layout is measured."""

    areas: Any = layer(..., "Areas", _AREAS_HELP, ("polygon",), _AREA_FIELDS)
    altitudes_m: list[float] = option(
        [],
        "Altitudes",
        "The altitudes to examine. If not set: 100, 300, 600, 1000 and 2000 m above ground.",
        unit="m",
        max_length=255,
    )
    altitude_bands_m: list[float] = option(
        [],
        "Altitude bands",
        "Edges of the bands that altitude classes rank, as 0,1000,5000. A band includes its top, and its "
        "altitudes share its weight. If not set, each altitude is a band.",
        unit="m",
    )
    altitude_classes: dict[str, list[float]] = option(
        {},
        "Altitude classes by rank",
        "For each class, a priority per band (1 is highest), as low=1,2,3;equal=1,1,1.",
    )
    altitude_weights: dict[str, list[float]] = option(
        {},
        "Altitude classes by weight",
        "For each class, a weight per band, as low=6,3,1. Wins over a class of the same name by rank.",
    )
    weighting: Literal["auto", "priority", "weight", "uniform"] = option(
        "auto",
        "Weighting",
        "Weigh the areas by their field priority or weight, or every cell and band alike (uniform). Auto "
        "takes weight where the areas have that field, else priority.",
    )
    formulation: Literal["3d", "2d"] = option(
        "3d",
        "Formulation",
        "3d measures every altitude by itself. 2d first averages over them, which overrates overlapping "
        "radars; the true quality is then reported too.",
    )
    cache: bool = option(True, "Cache terrain results", "Keep each site's lines of sight for later runs.")
    cache_dir: str | None = option(
        None,
        "Cache folder",
        "If not set, GEO_RADAR_CACHE, or else your system's cache folder. It is kept under 2 GB.",
        kind="folder",
    )


def _spacing(label: str, between: str) -> Any:
    text = f"Least distance between {between}, centre to centre. It does not bind two existing sites."
    return option(0.0, label, text, unit="km", ge=0, le=20000)


class ChoiceOptions(SearchOptions, QualityOptions):
    """What a plan may choose, and what it must meet."""

    radars: Any = layer(
        ..., "Radar sites", "Candidate and existing radars.", ("point",), (*RADAR_FIELDS, *_CHOICE_FIELDS)
    )
    farms: Any = layer(
        None,
        "Wind-farm sites",
        "Candidate and existing farms, as points or polygons.",
        ("point", "polygon"),
        (*FARM_FIELDS, *_CHOICE_FIELDS, _CAPACITY),
    )
    areas: Any = layer(..., "Areas", _AREAS_HELP, ("polygon",), (*_AREA_FIELDS, _MINIMUM))
    n_radars: int | None = option(
        None,
        "New radars",
        "How many to build, beside the existing ones. If not set, the budget or the quotas decide; without "
        "those, all are built.",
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
    min_quality: dict[str, float] = option(
        {},
        "Minimum quality",
        "The least quality of chosen areas, by id, as East=0.8. Beside a field min_quality, the higher counts.",
    )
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
    farm_sizes: dict[str, list[float]] = option(
        {},
        "Farm sizes",
        "Offer every candidate in each of these sizes: capacity_mw, height_m, width_km, then optionally cost, "
        "as small=50,200,2;large=200,300,5.",
    )
    capacity_mw: float | None = option(
        None, "Farm capacity", "Capacity of farms that have none.", unit="MW", ge=0
    )
    farm_budget: float | None = option(None, "Farm budget", "The most that the new farms may cost.", ge=0)
    gap: float = option(
        1e-6,
        "Gap",
        "Stop once no plan can be better by more than this share of the bound. 0.001 is 0.1%.",
        ge=0,
        lt=1,
    )


QUALITY_FIGURES = (
    Figure("quality", "number", "Weighted surveillance quality, from 0 to 1."),
    Figure("farm_loss", "number", "The quality that the farms take away."),
)
PLAN_OUTPUTS = (
    Output("areas", "layer", "The areas, with their quality and their loss to farms."),
    Output("adverse_regions", "layer", "The clutter and shadow regions of each radar and farm."),
    Output("quality.tif", "raster", "Quality weighted over the altitudes, and then a band per altitude."),
    Output("loss.tif", "raster", "What the farms take from each band of quality.tif."),
    Output("report.html", "file", "Maps, tables and parameters, in one file."),
)
