"""The parts that the reports of impact and profile share: tables, profiles, method and limits."""

from collections.abc import Sequence

import pandas as pd

from geo_radar.gis.results.spreadsheet import plain_rows
from geo_radar.models.terrain.shadow import Margins
from geo_radar.models.terrain.surface import Surface
from geo_radar.report.page import Block, Heading, Table, Text
from geo_radar.study.radars import Radars
from geo_radar.tools.assessment.report.profile_plots import profile_picture
from geo_radar.tools.assessment.sightlines import Beam
from geo_radar.tools.assessment.styles import RESULT_LOOKS

MOST_ROWS = 150
_COLOURS = {verdict: colour for verdict, (colour, _) in RESULT_LOOKS.items()}
# Each field's title, and its decimals if it is a figure.
_TITLES: dict[str, tuple[str, int | None]] = {
    "id": ("Id", None),
    "lon": ("Longitude (°)", 5),
    "lat": ("Latitude (°)", 5),
    "ground_m": ("Ground (m\N{NO-BREAK SPACE}msl)", 1),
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
    "x": ("Easting", 0),
    "y": ("Northing", 0),
    "hub_m": ("Hub (m)", 1),
    "rotor_m": ("Rotor (m)", 1),
    "tip_m": ("Tip (m)", 1),
    "safe_tip_m": ("Safe tip (m)", 1),
    "diffraction_db": ("Loss (dB)", 1),
    "visible_from_k": ("Seen from k", 2),
    "tips_marginal": ("Tips marginal", None),
    "turbines": ("Turbines in range", None),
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
    *("radar", "turbine", "distance_km", "bearing_deg", "tip_m", "verdict", "marginal_by", "clearance_m"),
    *("safe_tip_m", "diffraction_db", "visible_from_k", "tilt_count", "zone"),
)


def table(
    frame: pd.DataFrame, fields: Sequence[str], caption: str = "", rest: str = "", most: int = MOST_ROWS
) -> Table:
    """Show those of the fields that have values. ``rest`` says where the rows that do not fit are."""
    fields = [name for name in fields if name in frame and frame[name].notna().any()]
    looks = [_TITLES.get(name, (name.replace("_", " ").capitalize(), None)) for name in fields]
    if len(frame) > most:
        caption += f" These are the first {most} of {len(frame):,} rows. All are in {rest}."
    digits = {title: decimals for title, decimals in looks if decimals is not None}
    rows = list(plain_rows(pd.DataFrame(frame[fields].iloc[:most])))
    return Table(
        [title for title, _ in looks], rows, caption, digits, _COLOURS if "verdict" in fields else None
    )


def radar_table(radars: Radars, beams: Sequence[Beam], rules: Sequence[str] | None = None) -> Table:
    lon, lat = radars.layer.lonlat
    used = {
        "id": radars.ids,
        "lat": lat,
        "lon": lon,
        "ground_m": radars.ground_m,
        "antenna_m": [beam.antenna.altitude_m for beam in beams],
        "range_km": radars.range_m / 1000,
        "frequency_ghz": [beam.radio.frequency_ghz for beam in beams],
        "beam_width_deg": [beam.width_deg for beam in beams],
        "rules": rules,
    }
    return table(pd.DataFrame(used), list(used), "The radars, as they were assessed.", "the layer radars")


def profile_blocks(surface: Surface, beams: Sequence[Beam], plotted: pd.DataFrame, total: int) -> list[Block]:
    if not len(plotted):
        return []
    chosen_here = "outside_m" in plotted and len(plotted) < total
    blocks: list[Block] = [Heading("Profiles of the closest calls" if chosen_here else "Profiles")]
    if len(plotted) < total:
        blocks.append(Text(f"These are {len(plotted)} of the {total:,} sightlines."))
    return blocks + [profile_picture(surface, beams[pair.radar_row], pair) for pair in plotted.itertuples()]


def sightline_method(surface: Surface, radars: Radars, margins: Margins) -> list[Block]:
    antenna = radars.antennas[0]
    height_m, width_m = surface.terrain.grid.cell_size_m(antenna.lon, antenna.lat)
    return [
        Text(
            f"Each sightline follows the geodesic on WGS 84 over the bilinear surface of the DEM, whose cells are "
            f"about {width_m:.0f} by {height_m:.0f} m. Rays are straight over an earth of k = "
            f"{surface.earth.k_factor:.4g} times its radius, which stands for refraction. The floor is the lowest "
            "altitude that the radar sees at a place. Clearance is the tip's height above it: a tip is visible "
            "from 0 m up. A rotor enters a tilt if its visible part reaches into the half-power beam."
        ),
        Text(
            f"A tip below the floor is hidden if the path to it loses at least {margins.loss_db:g} dB by diffraction, "
            f"and it stays out of sight up to k = {max(margins.k_factor, surface.earth.k_factor):.3g}. Both must hold "
            f"with all terrain {margins.dem_error_m:g} m lower, and with obstacles as low, and the turbine's ground "
            f"as high, as the slopes allow within {margins.dem_cells:g} cells. Otherwise it is marginal, by the "
            "margins that it fails singly or by all together. The safe tip is the tallest that is hidden, rounded down."
        ),
        Text(
            "The loss in the tables is the median, one-way, by the delta-Bullington model of Recommendation ITU-R "
            "P.452, section 4.2. An echo suffers it twice. The margin counts only Bullington's part of it, which "
            "is never more."
        ),
    ]


def sightline_limits(surface: Surface) -> list[Block]:
    clutter = f"Trees and buildings are taken as {surface.clutter_m:g} m everywhere, on top of the DEM."
    clutter = clutter if surface.clutter_m else "No trees or buildings are added."
    return [
        Text(
            "Hidden makes an echo unlikely, not impossible. At four weather radars on flat land, where the default "
            "margins were chosen, about 2% of the echoes at turbines came from hidden ones; by line of sight, 13%. "
            "Screening by hills has not been checked against echoes. Ducting, side lobes, the strength of echoes "
            "and signal processing are not modelled."
        ),
        Text(
            "No result is better than the DEM and the heights given. Coarse cells cut off ridges and hilltops, and "
            f"vertical datums are not converted. {clutter} What is not assessed may well be visible."
        ),
    ]
