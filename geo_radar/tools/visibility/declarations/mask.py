from geo_radar.options.declare import Output, Tool, option
from geo_radar.options.groups import HeightOptions, RadarOptions, RunOptions
from geo_radar.options.terrain import TerrainOptions


class MaskOptions(TerrainOptions, RadarOptions, HeightOptions, RunOptions):
    resolution_m: float | None = option(
        None,
        "Output cell size",
        "Merge DEM cells up to this size in the output, each at its highest ground. Rays still cross the "
        "full DEM, so no ridge is lost.",
        unit="m",
        gt=0,
    )


TOOL = Tool(
    name="mask",
    title="Terrain mask",
    question="How low can the radars see over this terrain?",
    summary="Map the lowest altitude that the radars see.",
    description="""
        The floor is the lowest altitude in line of sight of a radar, with the earth's curvature and
        refraction. It is never below the ground. A target is visible where it flies at or above the floor.

        Cells are nodata where no radar looks, and where missing terrain leaves the floor unknown.
        """,
    options=MaskOptions,
    basic=("radars", "dem", "range_km", "mast_m", "height_ref"),
    outputs=(
        Output("floor.tif", "raster", "The lowest floor over the radars, on the DEM's grid.", always=True),
        Output("radars", "layer", "The radars, with the heights and ranges that were used."),
    ),
    example="""
        >>> import geo_radar
        >>> site = geo_radar.sample_data() / "cumberland"
        >>> result = geo_radar.mask(dem=site / "dem.tif", radars=site / "radars.shp", range_km=10, mast_m=20)
        >>> result.rasters["floor"].read().ndim
        2
        """,
)
