"""The attributes that tools read from input layers."""

from geo_radar.options.declare import LayerField

ID = LayerField(
    "id",
    "Unique name. Features are numbered from 1 if there is none.",
    ("site_id", "case_id", "name", "code", "label"),
    numeric=False,
)
STATUS = LayerField(
    "status",
    "existing, proposed (or candidate; the default), or gone: left out. Registers' own words work too.",
    numeric=False,
)

# How a table gives its geometry.
POSITION_FIELDS = (
    LayerField(
        "lon", "", ("longitude", "long", "lng", "xlong", "lon_deg", "lon_dd", "longitude_deg", "lon_wgs84")
    ),
    LayerField("lat", "", ("latitude", "ylat", "lat_deg", "lat_dd", "latitude_deg", "lat_wgs84")),
    LayerField("x", "", ("easting", "east", "x_m", "easting_m", "x_coord", "xcoord", "point_x")),
    LayerField("y", "", ("northing", "north", "y_m", "northing_m", "y_coord", "ycoord", "point_y")),
    LayerField("wkt", "", ("geometry", "geom", "wkt_geom", "the_geom"), numeric=False),
    LayerField("coordinates", "", numeric=False),
    *(LayerField(f"{axis}_{part}", "") for axis in ("lon", "lat") for part in ("min", "sec")),
    *(LayerField(f"{axis}_side", "", numeric=False) for axis in ("lon", "lat")),
    LayerField("epsg", "", numeric=False),
)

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
    STATUS,
)

# What only some models read. Each name means the same in every tool, so one file serves them all.
_MODEL_FIELDS = (
    LayerField(
        "frequency_mhz",
        "Frequency. In a column that states no unit, a value below 100 is read as GHz.",
        ("frequency_ghz",),
    ),
    LayerField("beamwidth_deg", "Half-power width of the beam in bearing."),
    LayerField("vertical_beamwidth_deg", "Half-power width of the beam in elevation.", ("beam",)),
    LayerField("rules", "This radar's safeguarding rules: a shipped name or a path.", numeric=False),
    LayerField("inner_km", "Within this distance, detection is certain.", ("inner_radius_km",)),
    LayerField("outer_km", "Beyond this distance, there is no detection.", ("outer_radius_km",)),
    LayerField("power_w", "Transmitted power, for the power density on the ground."),
    LayerField("peak_power_kw", "Peak power. With it, the radar equation gives the range."),
    LayerField("gain_db", "Antenna gain."),
    LayerField("loss_db", "Losses both ways, for the radar equation."),
    LayerField("noise_temperature_k", "System noise temperature, for the radar equation."),
    LayerField("bandwidth_mhz", "Noise bandwidth, for the radar equation."),
    LayerField("pulse_us", "Pulse length before compression, for the radar equation."),
    LayerField("pulses", "Pulses added coherently, for the radar equation."),
    LayerField("noise_figure_db", "Noise figure, for the radar equation."),
    LayerField("scan_period_s", "Time between two looks.", ("scan_s", "rotation_s")),
    LayerField("range_error_m", "Standard deviation of a plot's range."),
    LayerField("bearing_error_deg", "Standard deviation of a plot's bearing.", ("azimuth_error_deg",)),
    LayerField("false_alarm", "Probability of a false alarm in one look.", ("pfa",)),
    LayerField("range_resolution_m", "Range resolution."),
    LayerField("range_sidelobe_db", "Level of the range sidelobes."),
)


def radar_fields(*names: str) -> tuple[LayerField, ...]:
    """Return the fields that every tool reads of a radar, and these."""
    by_name = {field.name: field for field in _MODEL_FIELDS}
    return (*RADAR_FIELDS, *(by_name[name] for name in names))


def every_radar_field() -> tuple[LayerField, ...]:
    return (*RADAR_FIELDS, *_MODEL_FIELDS)


FARM_FIELDS = (
    ID,
    LayerField("farm_height_m", "Tip height above ground.", ("height_m", "tip_m")),
    LayerField(
        "farm_width_km", "Width. Without it, a polygon is as wide as each radar sees it.", ("width_km",)
    ),
    STATUS,
)
