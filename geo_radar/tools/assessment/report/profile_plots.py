"""Plots of single sightlines, and of a radar's horizon."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from geo_radar.gis.crs import destination
from geo_radar.models.terrain.fresnel import zone_radius_m
from geo_radar.models.terrain.surface import Surface
from geo_radar.models.wind.verdicts import HIDDEN
from geo_radar.report.charts import LINE_COLOUR, chart
from geo_radar.report.page import Picture
from geo_radar.tools.assessment.sightlines import Beam
from geo_radar.tools.assessment.styles import RESULT_LOOKS

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SAMPLES = 700
_GROUND, _BULGE = "#b9a98c", "#dfe3e8"


def profile_picture(surface: Surface, beam: Beam, pair: Any) -> Picture:
    """Plot a row of the sightlines. The ground is raised by the earth's bulge, so that rays are straight."""
    antenna, length_m = beam.antenna, max(pair.distance_m, 1.0)
    # With the crest among the samples, a thin ridge cannot fall between them.
    distance_m = np.unique([*np.linspace(0, length_m, _SAMPLES), np.nan_to_num(pair.obstacle_km) * 1000])
    ground_m = surface.terrain.ground_m(*destination(antenna.lon, antenna.lat, pair.bearing_deg, distance_m))
    bulge_m = surface.earth.curve_per_m * distance_m * (length_m - distance_m)
    km, lifted_m, datum_m = distance_m / 1000, ground_m + bulge_m, float(np.nanmin(ground_m))
    tip_m = pair.ground_m + pair.tip_m

    def draw(axes: Any) -> None:
        # Fixed margins line the profiles up, and spare a second drawing.
        axes.figure.set_layout_engine(None)
        axes.set_position((0.08, 0.21, 0.68, 0.76))
        axes.fill_between(km, datum_m + bulge_m, lifted_m, color=_GROUND, linewidth=0, label="Terrain")
        if surface.clutter_m:
            top_m = lifted_m + surface.clutter_m
            axes.fill_between(km, lifted_m, top_m, color="#7fa86f", linewidth=0, label="Clutter")
        axes.plot(
            [0, 0], [ground_m[0], antenna.altitude_m], "-^", color=LINE_COLOUR, markevery=[1], clip_on=False
        )
        if np.isfinite(tip_m):
            ray_m = antenna.altitude_m + (tip_m - antenna.altitude_m) * distance_m / length_m
            radius_m = zone_radius_m(beam.radio.frequency_ghz, distance_m, length_m)
            zone = f"First Fresnel zone, {beam.radio.frequency_ghz:g} GHz"
            axes.fill_between(
                km, ray_m - radius_m, ray_m + radius_m, color="#2b8cbe30", linewidth=0, label=zone
            )
            axes.plot(
                km[[0, -1]], ray_m[[0, -1]], color=LINE_COLOUR, linewidth=1.1, label="Ray to the target"
            )
            _draw_turbine(axes, pair)
        if np.isfinite(pair.floor_m):
            ends_m = [antenna.altitude_m, pair.floor_m]
            axes.plot(km[[0, -1]], ends_m, "--", color="#444444", linewidth=0.8, label="Lowest clear ray")
        if 0 < pair.safe_tip_m < np.inf:
            look = {"color": RESULT_LOOKS[HIDDEN][0], "markersize": 14, "markeredgewidth": 2}
            axes.plot(km[-1], pair.ground_m + pair.safe_tip_m, "_", label="Safe tip", **look)
        if np.isfinite(pair.obstacle_km):
            crest_m = np.interp(pair.obstacle_km, km, bulge_m) + pair.obstacle_m
            axes.plot(pair.obstacle_km, crest_m, "x", color="black", label="Obstacle")
        low_m, high_m = axes.get_ylim()
        axes.fill_between(
            km, low_m, datum_m + bulge_m, color=_BULGE, linewidth=0, label="Earth bulge", zorder=0.5
        )
        if np.isnan(ground_m).any():
            missing = np.isnan(ground_m).tolist()
            axes.fill_between(
                km, low_m, high_m, missing, color="#ffc40040", linewidth=0, label="Missing terrain"
            )
        axes.set(xlabel="Distance (km)", ylabel="Height msl + bulge (m)", ylim=(low_m, high_m))
        axes.margins(x=0.02)
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=8)

    return chart(draw, _caption(pair), size_in=(8.6, 2.1))


def _draw_turbine(axes: Axes, pair: Any) -> None:
    km, ground_m, colour = pair.distance_m / 1000, pair.ground_m, RESULT_LOOKS[pair.verdict][0]
    if np.isnan(pair.hub_m):
        axes.plot(
            [km, km], [ground_m, ground_m + pair.tip_m], "-o", color=colour, markevery=[1], label="Target"
        )
        return
    rotor_m = ground_m + np.array([pair.hub_m - pair.rotor_m / 2, pair.hub_m, pair.tip_m])
    axes.plot([km, km], [ground_m, rotor_m[1]], color="#202020", linewidth=1.2)
    look: dict[str, Any] = {
        "linewidth": 3,
        "solid_capstyle": "butt",
        "markerfacecolor": "white",
        "markersize": 5,
    }
    axes.plot([km] * 3, rotor_m, "-o", color=colour, markevery=[1], label="Rotor and hub", **look)


def _caption(pair: Any) -> str:
    parts = [
        f"Radar {pair.radar} to {pair.turbine}{f' ({pair.farm})' * (pair.farm not in ('', pair.turbine))}, "
        f"{pair.distance_m / 1000:.2f} km at {pair.bearing_deg:.1f}°: {pair.verdict}"
    ]
    if isinstance(pair.marginal_by, str):
        parts[0] += f" ({pair.marginal_by})"
    if np.isfinite(pair.clearance_m):
        parts.append(
            f"The top is {abs(pair.clearance_m):.1f} m {'above' if pair.visible else 'below'} the floor"
        )
    if 0 < pair.safe_tip_m < np.inf:
        parts.append(f"The safe tip is {pair.safe_tip_m:.1f} m")
    if pair.diffraction_db > 0:
        parts.append(f"Diffraction takes {pair.diffraction_db:.1f} dB each way")
    if pair.visible == 0 and np.isfinite(pair.visible_from_k):
        parts.append(f"It comes into view at k = {pair.visible_from_k:.2f}")
    if np.isfinite(pair.obstacle_km):
        parts.append(f"The obstacle is at {pair.obstacle_km:.2f} km and {pair.obstacle_m:.0f} m msl")
    if isinstance(pair.hidden_by, str) and pair.hidden_by != "terrain":
        parts.append(f"Hidden by: {pair.hidden_by}")
    if zone := getattr(pair, "zone", None):
        parts.append(f"Zone: {zone_words(zone, pair.zone_if_seen)}")
    return ". ".join([*parts, *([f"Note: {pair.note}"] if pair.note else [])]) + "."


def zone_words(zone: str, if_seen: object) -> str:
    return f"{zone} (if seen: {if_seen})" if isinstance(if_seen, str) and if_seen != zone else zone


def horizon_picture(radar: str, horizon: pd.DataFrame, targets: pd.DataFrame) -> Picture:
    """Plot a radar's rows of the horizon table, and the tops of its targets."""
    from matplotlib.ticker import MaxNLocator

    closed = pd.concat([horizon, horizon.iloc[:1]])
    bearing_rad, elevation_deg = (
        np.unwrap(np.radians(closed["bearing_deg"])),
        closed["elevation_deg"].to_numpy(),
    )
    low_deg, high_deg = np.min(np.nan_to_num(elevation_deg)), np.max(np.nan_to_num(elevation_deg))
    span_deg = max(high_deg - low_deg, 0.2)
    limits_deg = low_deg - span_deg / 2, high_deg + span_deg / 3
    unknown = closed["missing_from_km"].notna().to_numpy()

    def draw(axes: Any) -> None:
        axes.figure.set_layout_engine(None)
        axes.set_position((0.02, 0.08, 0.6, 0.84))
        axes.set_theta_zero_location("N")
        axes.set_theta_direction(-1)
        axes.fill_between(bearing_rad, limits_deg[0], elevation_deg, color=_GROUND + "a0", label="Terrain")
        if unknown.any():
            above = elevation_deg, limits_deg[1], unknown
            axes.fill_between(bearing_rad, *above, color="#ffc40040", label="Missing terrain: may be higher")
        for status, rows in targets.dropna(subset="elevation_deg").groupby("verdict"):
            places = np.radians(rows["bearing_deg"]), rows["elevation_deg"].clip(*limits_deg)
            axes.plot(*places, ".", color=RESULT_LOOKS[status][0], label=status.capitalize(), clip_on=False)
        axes.set_yticks(MaxNLocator(5).tick_values(*limits_deg))
        axes.set_ylim(*limits_deg)
        axes.yaxis.set_major_formatter("{x:.3g}°")
        axes.legend(loc="upper left", bbox_to_anchor=(1.08, 1), frameon=False, fontsize=8)

    caption = (
        f"Horizon of radar {radar}: elevation by true bearing. "
        "Visible targets may stand in front of it. Those beyond the scale are drawn at its ends."
    )
    return chart(draw, caption, size_in=(7.6, 4.2), polar=True, bitmap=True)
