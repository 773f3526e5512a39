"""The parts that the reports of impact and profile share: tables, profiles, method and limits."""

from collections.abc import Sequence

import pandas as pd

from geo_radar.gis.results.spreadsheet import plain_rows
from geo_radar.models.terrain.surface import Surface
from geo_radar.report.page import Block, Heading, Table, Text
from geo_radar.study.radars import Radars
from geo_radar.tools.assessment.report.profile_plots import profile_picture
from geo_radar.tools.assessment.sightlines import Beam

MOST_ROWS = 300
# Each field's title, and its decimals if it is a figure.
_TITLES: dict[str, tuple[str, int | None]] = {
    "id": ("Id", None),
    "lon": ("Longitude (°)", 5),
    "lat": ("Latitude (°)", 5),
    "ground_m": ("Ground (m msl)", 1),
    "antenna_m": ("Antenna (m msl)", 1),
    "range_km": ("Range (km)", None),
    "frequency_ghz": ("Frequency (GHz)", None),
    "beam_width_deg": ("Beam (°)", None),
    "distance_km": ("Distance (km)", 2),
    "nearest_km": ("Nearest (km)", 2),
    "bearing_deg": ("Bearing (°)", 1),
    "elevation_deg": ("Elevation (°)", 2),
    "height_m": ("Height (m msl)", 0),
    "missing_from_km": ("Terrain missing from (km)", 1),
    "tip_m": ("Tip (m)", 0),
    "status": ("Tip", None),
    "hub_visible": ("Hub seen", None),
    "rotor_visible": ("Whole rotor", None),
    "tips_visible": ("Tips seen", None),
    "hubs_visible": ("Hubs seen", None),
    "rotors_visible": ("Whole rotors", None),
    "clearance_m": ("Clearance (m)", 1),
    "ceiling_m": ("Ceiling (m)", 0),
    "fresnel_ratio": ("Fresnel radii", 2),
    "obstacle_km": ("Obstacle (km)", 1),
    "tilt_count": ("Tilts", None),
    "loss_percent": ("Radar's loss (%)", 3),
    "wall_width_km": ("Wall width (km)", 2),
    "wall_height_m": ("Wall height (m)", 0),
    "adverse_km2": ("Adverse region (km²)", 0),
    "altitude_m": ("Altitude (m)", 0),
    "existing_percent": ("Existing farms (%)", 3),
    "with_proposal_percent": ("With the proposal (%)", 3),
    "added_percent": ("Added (%)", 3),
    "added_area_km2": ("Area with added loss (km²)", 1),
}
SIGHTLINE_COLUMNS = (
    *("radar", "turbine", "distance_km", "bearing_deg", "tip_m", "status", "hub_visible", "rotor_visible"),
    *("clearance_m", "fresnel_ratio", "obstacle_km", "tilt_count", "zone"),
)


def table(frame: pd.DataFrame, fields: Sequence[str], caption: str = "", rest: str = "") -> Table:
    """Show those of the fields that have values. ``rest`` says where the rows past the first few hundred are."""
    fields = [name for name in fields if name in frame and frame[name].notna().any()]
    looks = [_TITLES.get(name, (name.replace("_", " ").capitalize(), None)) for name in fields]
    if len(frame) > MOST_ROWS:
        caption += f" These are the first {MOST_ROWS} of {len(frame):,} rows. All are in {rest}."
    digits = {title: decimals for title, decimals in looks if decimals is not None}
    rows = list(plain_rows(pd.DataFrame(frame[fields].iloc[:MOST_ROWS])))
    return Table([title for title, _ in looks], rows, caption, digits)


def radar_table(radars: Radars, beams: Sequence[Beam], rules: Sequence[str] | None = None) -> Table:
    lon, lat = radars.layer.lonlat
    used = {
        "id": radars.ids,
        "lat": lat,
        "lon": lon,
        "ground_m": radars.ground_m,
        "antenna_m": [beam.antenna.altitude_m for beam in beams],
        "range_km": radars.range_m / 1000,
        "frequency_ghz": [beam.frequency_ghz for beam in beams],
        "beam_width_deg": [beam.width_deg for beam in beams],
        "rules": rules,
    }
    return table(pd.DataFrame(used), list(used), "The radars, as they were assessed.", "the layer radars")


def profile_blocks(surface: Surface, beams: Sequence[Beam], plotted: pd.DataFrame, total: int) -> list[Block]:
    if not len(plotted):
        return []
    blocks: list[Block] = [Heading("Profiles")]
    if len(plotted) < total:
        blocks.append(Text(f"{len(plotted)} of {total:,} sightlines. The option profiles chooses others."))
    return blocks + [profile_picture(surface, beams[pair.radar_row], pair) for pair in plotted.itertuples()]


def sightline_method(surface: Surface, radars: Radars) -> list[Block]:
    antenna = radars.antennas[0]
    height_m, width_m = surface.terrain.grid.cell_size_m(antenna.lon, antenna.lat)
    return [
        Text(
            f"Each sightline follows the geodesic on WGS 84 over the bilinear surface of the DEM, whose cells are "
            f"about {width_m:.0f} by {height_m:.0f} m. Rays are straight over an earth of "
            f"{surface.earth.k_factor:.4g} times its radius, which stands for refraction. The floor is the lowest "
            "altitude that the radar sees at a place. Clearance is the tip's height above it: a tip is visible "
            "from 0 m up. The ceiling is the floor's height above the ground, so any lower tip is hidden."
        ),
        Text(
            "Fresnel radii are the least height of the ray to the tip over the terrain, in radii of the first "
            "Fresnel zone: from 1 up the whole zone is clear, and between -1 and 0 the tip is hidden but part of "
            "the zone is open. A rotor enters a tilt if its visible part reaches into the half-power beam."
        ),
    ]


def sightline_limits(surface: Surface) -> list[Block]:
    clutter = f"Trees and buildings are taken as {surface.clutter_m:g} m everywhere, on top of the DEM."
    return [
        Text(
            "Line of sight is geometric. Diffraction, ducting and side lobes can bring echoes from a hidden "
            "turbine, above all from one that is hidden by less than a Fresnel radius. No echo strength or signal "
            "processing is modelled."
        ),
        Text(
            "No result is better than the DEM and the heights given. Coarse cells cut off ridges, and vertical "
            f"datums are not converted. {clutter if surface.clutter_m else 'No trees or buildings are added.'} "
            "Have any clearance that is near the DEM's error surveyed. What is not assessed may well be visible."
        ),
    ]
