"""Gives each radar its rule file, and each sightline its zone."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from geo_radar.errors import InputError, listing
from geo_radar.gis.crs import WGS84, bearing_and_distance
from geo_radar.models.wind.safeguarding import Rules, parse_rules
from geo_radar.models.wind.verdicts import MARGINAL
from geo_radar.study.farms import on_the_map
from geo_radar.study.radars import Radars
from geo_radar.tools.assessment.declarations._shared import SHIPPED_RULES
from geo_radar.tools.assessment.declarations.impact import ImpactOptions
from geo_radar.tools.assessment.rule_file import read_rule_file


@dataclass(frozen=True)
class Screening:
    """``sources`` names each radar's rules. ``rules`` and ``texts`` are by source."""

    radars: Radars
    sources: list[str]
    rules: dict[str, Rules]
    texts: dict[str, str]

    def zoned(self, pairs: pd.DataFrame) -> pd.DataFrame:
        """Add ``zone`` and, for marginal tips, ``zone_if_seen``. Each has a ``_rank``, lower for a stricter zone."""
        zone, rank = np.empty((2, len(pairs)), object), np.empty((2, len(pairs)))
        columns = ["distance_m", "visible", "tilt_count", "open_tilt_count", "ground_m", "tip_m"]
        figures = pairs[columns].to_numpy(float)
        for radar, rows in pairs.groupby("radar_row").indices.items():
            rules = self.rules[self.sources[radar]]
            distance_m, visible, tilts, open_tilts, ground_m, tip_m = figures[rows].T
            rise_m = ground_m + tip_m - self.radars.ground_m[radar]
            zone[0, rows] = rules.screen(distance_m, visible, tilts, rise_m)
            zone[1, rows] = rules.screen(distance_m, np.ones(len(rows)), open_tilts, rise_m)
            ranks = {name: rules.rank(name) for name in set(zone[:, rows].flat)}
            rank[:, rows] = [[ranks[name] for name in names] for names in zone[:, rows]]
        others = (pairs["verdict"] != MARGINAL).to_numpy()
        zone[1, others], rank[1, others] = None, np.nan
        return pairs.assign(zone=zone[0], zone_rank=rank[0], zone_if_seen=zone[1], zone_if_seen_rank=rank[1])

    def warn_beyond_range(self, targets: pd.DataFrame) -> None:
        """A zone may reach further than the radar's range, where there are no sightlines to carry it."""
        for radar, antenna in enumerate(self.radars.antennas):
            range_m = self.radars.range_m[radar]
            zones = self.rules[self.sources[radar]].zones
            wider = [
                zone for zone in zones if zone.limit_m > range_m and not zone.needs_sight and zone.within_km
            ]
            if wider:
                widest = max(wider, key=lambda zone: zone.limit_m)
                distance_m = bearing_and_distance(antenna.lon, antenna.lat, targets["lon"], targets["lat"])[1]
                missed = targets["turbine"][(distance_m > range_m) & (distance_m <= widest.limit_m)]
                if len(missed):
                    self.radars.layer.warn(
                        f"The zone '{widest.name}' of radar '{self.radars.ids[radar]}' reaches {widest.within_km:g} "
                        f"km, beyond its range, and may hold {listing(missed.unique())}. Raise range_km to screen them."
                    )

    def rings(self) -> GeoDataFrame:
        """Return each zone's outer edge, as a disc round its radar."""
        rows, shapes = [], []
        for radar, antenna in enumerate(self.radars.antennas):
            for zone in self.rules[self.sources[radar]].zones:
                radius_m = zone.limit_m if zone.within_km else self.radars.range_m[radar]
                terms = zone.needs_sight, zone.advice, zone.cone_deg, zone.forbids_building
                rows.append((self.radars.ids[radar], zone.name, radius_m / 1000, *terms))
                shapes.append(on_the_map(antenna, shapely.Point(0, 0).buffer(radius_m, quad_segs=45)))
        columns = ["radar", "zone", "within_km", "in_sight", "advice", "cone_deg", "forbids_building"]
        table = pd.DataFrame(rows, columns=columns).astype({"cone_deg": float})
        return GeoDataFrame(table, geometry=shapes, crs=WGS84)


def read_screening(options: ImpactOptions, radars: Radars) -> Screening:
    """A path in the radars' field ``rules`` is relative to their file."""
    declared = options.parameter("rules")
    folder = Path(options.radars.partition("|")[0]).parent if isinstance(options.radars, str) else Path()
    default = declared.shipped_name(options.rules) or options.rules
    sources = [
        declared.shipped_name(text) or str(folder / text) if text else default
        for text in radars.layer.texts("rules")
    ]
    if not options.given("rules") and not all(radars.layer.texts("rules")):
        radars.layer.warn(
            f"No rules are given, so the zones are those of {default}, for primary radars. Set --rules to "
            f"a file of your own, or one of: {', '.join(SHIPPED_RULES[1:])}."
        )
    rules, texts = {}, {}
    for source in dict.fromkeys(sources):
        try:
            content, texts[source] = read_rule_file(source)
            rules[source] = parse_rules(content, source)
        except InputError as error:
            if source == default:
                raise
            raise radars.layer.error(sources.index(source), str(error)) from None
    return Screening(radars, sources, rules, texts)
