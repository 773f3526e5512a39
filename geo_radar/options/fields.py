"""The attributes that tools read from input layers."""

from geo_radar.options.declare import LayerField

ID = LayerField(
    "id",
    "Unique name. Features are numbered from 1 if there is none.",
    ("site_id", "case_id", "name", "code", "label"),
    numeric=False,
)
STATUS = LayerField("status", "candidate (the default), or existing: built in every plan.", numeric=False)

# How a table gives its geometry.
POSITION_FIELDS = (
    LayerField(
        "lon", "", ("longitude", "long", "lng", "xlong", "lon_deg", "lon_dd", "longitude_deg", "lon_wgs84")
    ),
    LayerField("lat", "", ("latitude", "ylat", "lat_deg", "lat_dd", "latitude_deg", "lat_wgs84")),
    LayerField("x", "", ("easting", "east", "x_m", "easting_m", "x_coord", "xcoord", "point_x")),
    LayerField("y", "", ("northing", "north", "y_m", "northing_m", "y_coord", "ycoord", "point_y")),
    LayerField("wkt", "", ("geometry", "geom", "wkt_geom", "the_geom")),
)

FREQUENCY = LayerField(
    "frequency_mhz", "Frequency. Under another name, a value below 100 is read as GHz.", ("frequency_ghz",)
)
BEAM_WIDTH = LayerField("vertical_beamwidth_deg", "Half-power width of the beam in elevation.", ("beam",))

RADAR_FIELDS = (
    ID,
    LayerField(
        "antenna_m",
        "Antenna height above sea level. Wins over mast_m.",
        ("antenna_msl_m", "antenna_elev_m", "antenna_msl", "heightantenna"),
    ),
    LayerField("mast_m", "Antenna height above ground.", ("mast", "mast_height_m", "antenna_agl_m")),
    LayerField("range_km", "Range.", ("max_range_km", "maxrange")),
    LayerField("sector_start_deg", "Bearing at which the sector begins.", ("az_start", "sect_start")),
    LayerField("sector_end_deg", "Bearing at which the sector ends.", ("az_end", "sect_end")),
    LayerField("min_elevation_deg", "Lowest beam elevation.", ("min_elev",)),
    LayerField("max_elevation_deg", "Highest beam elevation.", ("max_elev",)),
)

FARM_FIELDS = (
    ID,
    LayerField("farm_height_m", "Tip height above ground.", ("height_m", "tip_m")),
    LayerField(
        "farm_width_km", "Width. Without it, a polygon is as wide as each radar sees it.", ("width_km",)
    ),
)
