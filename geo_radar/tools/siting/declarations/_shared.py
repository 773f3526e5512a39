"""The options and outputs that evaluate, place and sweep share."""

from typing import Any, Literal

from geo_radar.options.declare import Figure, LayerField, Output, layer, option
from geo_radar.options.fields import ID
from geo_radar.options.groups import GridOptions, HeightOptions, RunOptions, SearchOptions
from geo_radar.options.terrain import TerrainOptions
from geo_radar.tools.siting.declarations._sites import OfferOptions, SiteOptions

_AREA_FIELDS = (
    ID,
    LayerField("priority", "Rank of the area: 1 is the most important. Ties are allowed.", ("rank",)),
    LayerField("weight", "Importance as a number on any scale, in place of a priority."),
    LayerField("altitude_class", "A name from altitude_classes or altitude_weights.", ("alt_class",), False),
)
_MINIMUM = LayerField("min_quality", "The least quality that a plan must give the area, from 0 to 1.")
_AREAS_HELP = "Where surveillance matters, and how much."


class LocationWeightOptions(RunOptions):
    weight_raster: Any = option(
        None,
        "Weights by place",
        "A raster such as population or traffic. Each polygon's weight is spread over its cells in proportion to "
        "it, in place of evenly.",
        kind="raster",
    )


class AirspaceOptions(HeightOptions, GridOptions, LocationWeightOptions):
    """Where quality is measured, and what each point weighs."""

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


class QualityOptions(TerrainOptions, AirspaceOptions, SiteOptions):
    """How the quality of a layout is measured."""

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


class ChoiceOptions(SearchOptions, OfferOptions, QualityOptions):
    """What a plan may choose, and what it must meet."""

    areas: Any = layer(..., "Areas", _AREAS_HELP, ("polygon",), (*_AREA_FIELDS, _MINIMUM))
    min_quality: dict[str, float] = option(
        {},
        "Minimum quality",
        "The least quality of chosen areas, by id, as East=0.8. Beside a field min_quality, the higher counts.",
    )
    farm_sizes: dict[str, list[float]] = option(
        {},
        "Farm sizes",
        "Offer every candidate in each of these sizes: capacity_mw, height_m, width_km, then optionally cost, "
        "as small=50,200,2;large=200,300,5.",
    )
    gap: float = option(
        1e-6,
        "Gap",
        "Stop once no plan can be better by more than this share of the bound. 0.001 is 0.1%.",
        ge=0,
        lt=1,
    )


COVERAGE_FIGURES = (
    Figure("baseline_quality", "number", "The quality of what exists, alone."),
    Figure("covered_share", "number", "The share of the weight that some radar sees, from 0 to 1."),
    Figure("baseline_covered_share", "number", "The same for what exists, alone."),
)
QUALITY_FIGURES = (
    Figure("quality", "number", "Weighted surveillance quality, from 0 to 1."),
    Figure("farm_loss", "number", "The quality that the farms take away."),
    *COVERAGE_FIGURES,
)
EXISTING_TURBINES = Output(
    "existing_turbines", "layer", "With existing turbines: those in reach, each with its farm."
)
PLAN_OUTPUTS = (
    EXISTING_TURBINES,
    Output("gaps", "layer", "What no radar sees: a feature for each altitude."),
    Output("areas", "layer", "The areas, with their quality and their loss to farms."),
    Output("adverse_regions", "layer", "The clutter and shadow regions of each radar and farm."),
    Output("quality.tif", "raster", "Quality weighted over the altitudes, and then a band per altitude."),
    Output("loss.tif", "raster", "What the farms take from each band of quality.tif."),
    Output("baseline.tif", "raster", "With existing radars: quality.tif for what exists, alone."),
    Output("report.html", "file", "Maps, tables and parameters, in one file."),
)
