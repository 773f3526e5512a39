"""Wind farms, and the walls that each radar sees them as."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from geopandas import GeoDataFrame

from geo_radar.errors import InputError
from geo_radar.gis.crs import WGS84, bearing_and_distance, destination, transform
from geo_radar.gis.layers.layer import Layer
from geo_radar.models.terrain.antenna import Antenna
from geo_radar.models.terrain.earth import Earth
from geo_radar.models.terrain.surface import Surface
from geo_radar.models.wind.regions import adverse_regions
from geo_radar.models.wind.walls import RadarWalls, Wall, WallModel
from geo_radar.options.groups import FarmOptions
from geo_radar.study.radars import Radars
from geo_radar.study.terrain import site_ground_m

MAX_FARMS = 50_000
_NEAREST_WALL_M = 1.0  # a farm on the radar's own site has no bearing
_LONGEST_EDGE_M = 2000.0


@dataclass(frozen=True)
class Farms:
    """``outlines`` holds the hull (longitudes, latitudes) of each farm whose width comes from its shape."""

    layer: Layer
    ground_m: np.ndarray
    height_m: np.ndarray
    width_m: np.ndarray
    outlines: Mapping[int, tuple[np.ndarray, np.ndarray]]
    model: WallModel

    def __len__(self) -> int:
        return len(self.layer)

    @property
    def ids(self) -> list[str]:
        return self.layer.ids

    def walls(
        self, antenna: Antenna, range_m: float, earth: Earth, among: Sequence[int] | None = None
    ) -> RadarWalls:
        """Return the walls of the farms in a radar's range; of all of them, or ``among`` some."""
        farms = np.arange(len(self)) if among is None else np.asarray(among, int)
        lon, lat = self.layer.lonlat
        bearing_deg, distance_m = bearing_and_distance(antenna.lon, antenna.lat, lon[farms], lat[farms])
        walls = tuple(
            self._wall(
                antenna,
                int(farms[near]),
                float(bearing_deg[near]),
                max(float(distance_m[near]), _NEAREST_WALL_M),
            )
            for near in np.flatnonzero(distance_m <= range_m)
        )
        return RadarWalls(walls, self.model, earth, antenna.altitude_m, float(range_m))

    def walls_by_radar(self, radars: Radars, earth: Earth) -> dict[int, RadarWalls]:
        return {
            radar: self.walls(radars.antennas[radar], radars.range_m[radar], earth)
            for radar in range(len(radars))
        }

    def output(self, columns: Mapping[str, Any] | None = None, rows: Any = slice(None)) -> GeoDataFrame:
        """Return the farms with the values that were used, fit to be another tool's input."""
        width_km = self.width_m / 1000
        width_km[list(self.outlines)] = np.nan
        used = {"ground_m": self.ground_m.round(3), "farm_height_m": self.height_m, "farm_width_km": width_km}
        return self.layer.output({**used, **(columns or {})}, rows)

    def _wall(self, antenna: Antenna, farm: int, bearing_deg: float, distance_m: float) -> Wall:
        width_m = float(self.width_m[farm])
        if farm in self.outlines:
            corner_deg, _ = bearing_and_distance(antenna.lon, antenna.lat, *self.outlines[farm])
            offset_deg = ((corner_deg - bearing_deg + 180) % 360 - 180).clip(-89, 89)
            bearing_deg = (bearing_deg + float(offset_deg.max() + offset_deg.min()) / 2) % 360
            width_m = 2 * distance_m * float(np.tan(np.radians(np.ptp(offset_deg) / 2)))
        return Wall(
            farm, bearing_deg, distance_m, width_m, float(self.ground_m[farm]), float(self.height_m[farm])
        )


def wall_model(options: FarmOptions) -> WallModel:
    return WallModel(
        options.clutter_wall_factor,
        options.shadow_wall_factor,
        options.clutter_reach_km * 1000,
        options.clutter_loss_near,
        options.clutter_loss_far,
        options.shadow_loss,
    )


def stand_farms(
    layer: Layer, options: FarmOptions, surface: Surface, radars: Radars, *, warn_size: bool = True
) -> Farms:
    """Stand a layer of farms on the terrain. Only those in some radar's range need to be on the DEM."""
    if len(layer) > MAX_FARMS:
        raise InputError(
            f"{layer.label} has {len(layer):,} farms; the limit is {MAX_FARMS:,}. Clip it to the study."
        )
    in_range = np.zeros(len(layer), bool)
    for antenna, range_m in zip(radars.antennas, radars.range_m, strict=True):
        open_rows = np.flatnonzero(~in_range)
        places = (values[open_rows] for values in layer.lonlat)
        in_range[open_rows] = bearing_and_distance(antenna.lon, antenna.lat, *places)[1] <= range_m
    # A farm that is off the DEM is more likely misplaced than far away, and would pass for a harmless one.
    ground_m = site_ground_m(surface.terrain, layer, in_range | ~surface.terrain.grid.holds(*layer.lonlat))
    shaped = (shapely.get_dimensions(layer.shapes) == 2) & np.isnan(layer.numbers("farm_width_km"))
    outlines = {
        int(farm): transform(layer.crs, WGS84, *shapely.get_coordinates(layer.shapes[farm].convex_hull).T)
        for farm in np.flatnonzero(shaped)
    }
    height_m, width_km = (
        layer.setting("farm_height_m", warn_default=warn_size),
        layer.setting("farm_width_km", warn_default=~shaped & warn_size),
    )
    return Farms(layer, ground_m, height_m, width_km * 1000, outlines, wall_model(options))


def adverse_region_features(
    surface: Surface,
    radars: Radars,
    farm_ids: Sequence[str],
    walls: Mapping[int, RadarWalls],
    reach_factor: float,
) -> GeoDataFrame:
    """Return the layer ``adverse_regions``, for the walls of each radar (by index)."""
    rows, shapes = [], []
    for radar, seen in walls.items():
        antenna = radars.antennas[radar]
        for region in adverse_regions(surface, antenna, seen, seen.range_m * reach_factor):
            wall = region.wall
            sizes = (wall.distance_m / 1000, wall.bearing_deg, wall.width_m / 1000, wall.base_m, region.top_m)
            figures = (round(value, 3) for value in (*sizes, region.shape.area / 1e6))
            rows.append((radars.ids[radar], farm_ids[wall.farm], region.effect, *figures))
            shapes.append(on_the_map(antenna, region.shape))
    kinds: dict[str, type] = dict.fromkeys(("radar", "farm", "effect"), object)
    kinds |= dict.fromkeys(
        ("distance_km", "bearing_deg", "wall_width_km", "wall_base_m", "wall_top_m", "area_km2"), float
    )
    table: dict[str, np.ndarray] = {
        name: np.array([row[at] for row in rows], kind) for at, (name, kind) in enumerate(kinds.items())
    }
    return GeoDataFrame(table, geometry=shapes, crs=WGS84)


def on_the_map(antenna: Antenna, shape: shapely.Geometry) -> shapely.Geometry:
    """Convert a shape in metres east and north of a radar to WGS 84."""

    def placed(offsets: np.ndarray) -> np.ndarray:
        bearing_deg = np.degrees(np.arctan2(*offsets.T))
        return np.column_stack(destination(antenna.lon, antenna.lat, bearing_deg, np.hypot(*offsets.T)))

    shape = shapely.transform(shapely.segmentize(shape, _LONGEST_EDGE_M), placed)
    return shapely.make_valid(shape, method="structure", keep_collapsed=False)
