"""Where a site may stand: in the region, outside the exclusions, low enough and near enough to access."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely
from geopandas import GeoDataFrame
from pyproj import CRS

from geo_radar.errors import InputError
from geo_radar.gis.layers.layer import Layer


@dataclass(frozen=True)
class Limits:
    """What holds for radar and farm sites alike."""

    exclusions: Layer | None
    buffer_m: float
    access: Layer | None
    max_access_km: float
    max_elevation_m: float | None


@dataclass(frozen=True)
class Land:
    """A region and what is excluded from it, in a local equal-area projection."""

    region: Layer
    crs: CRS
    whole: shapely.Geometry
    excluded: shapely.Geometry
    limits: Limits
    access: shapely.STRtree | None

    @classmethod
    def of(cls, region: Layer, limits: Limits) -> Land:
        crs, excluded, buffer_m = region.equal_area_crs(), shapely.Polygon(), limits.buffer_m
        if exclusions := limits.exclusions:
            shapes = exclusions.projected(crs)
            for row in np.flatnonzero(shapely.get_dimensions(shapes) < 2)[: int(buffer_m == 0)]:
                raise exclusions.error(
                    row, "a point or line excludes nothing by itself. Set exclusion_buffer_m."
                )
            excluded = shapely.union_all(
                shapely.buffer(shapes, buffer_m, quad_segs=32) if buffer_m else shapes
            )
        whole = shapely.union_all(region.projected(crs))
        shapely.prepare([whole, excluded])
        access = shapely.STRtree(shapely.get_parts(limits.access.projected(crs))) if limits.access else None
        return cls(region, crs, whole, excluded, limits, access)

    def access_km(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Return the distance to the nearest access; infinite where that is beyond the limit."""
        assert self.access is not None
        limit_m, distance_km = 1000 * self.limits.max_access_km, np.full(len(x), np.inf)
        near, distance_m = self.access.query_nearest(shapely.points(x, y), limit_m, True, all_matches=False)
        distance_km[near[0]] = distance_m / 1000
        return distance_km

    def features(
        self, prefix: str, x: np.ndarray, y: np.ndarray, columns: dict[str, np.ndarray]
    ) -> GeoDataFrame:
        """Number sites from north to south. Each is in the group of the region's polygon that holds it."""
        points = shapely.points(x, y)
        columns = columns | ({} if self.access is None else {"access_km": self.access_km(x, y)})
        site, polygon = shapely.STRtree(self.region.projected(self.crs)).query_nearest(
            points, all_matches=False
        )
        groups = np.array(
            [own or name for own, name in zip(self.region.texts("group"), self.region.ids, strict=True)],
            object,
        )
        table = {
            "group": groups[polygon[site.argsort()]],
            **{key: values.round(2) for key, values in columns.items()},
        }
        frame = (
            GeoDataFrame(table, geometry=points, crs=self.crs)
            .iloc[np.lexsort((x, -y))]
            .reset_index(drop=True)
        )
        digits = max(len(str(len(frame))), 3)
        frame.insert(0, "id", [f"{prefix}{number:0{digits}}" for number in range(1, len(frame) + 1)])
        return frame


class Sieve:
    """Keeps the places that pass each test in turn, and names the test that leaves none."""

    def __init__(self, count: int, what: str, land: Land) -> None:
        self.kept, self.what, self.land = np.arange(count), what, land

    def keep(self, passing: np.ndarray, otherwise: str) -> None:
        self.kept = self.kept[passing]
        if not len(self.kept):
            raise InputError(f"No {self.what} site is left in {self.land.region.label}: {otherwise}.")

    def keep_buildable(
        self,
        x: np.ndarray,
        y: np.ndarray,
        ground_m: np.ndarray,
        slope: np.ndarray,
        limit_deg: float,
        option: str,
    ) -> None:
        land, highest_m = self.land, self.land.limits.max_elevation_m
        self.keep(slope[self.kept] <= limit_deg, f"all are steeper than {limit_deg:g}°. Raise {option}")
        if highest_m is not None:
            self.keep(
                ground_m[self.kept] <= highest_m, f"all lie above {highest_m:g} m. Raise max_elevation_m"
            )
        barred = shapely.intersects_xy(land.excluded, x[self.kept], y[self.kept])
        self.keep(~barred, "all lie in the exclusions. Check that layer and exclusion_buffer_m")
        if land.limits.access:
            self.keep(
                np.isfinite(land.access_km(x[self.kept], y[self.kept])),
                f"none is within {land.limits.max_access_km:g} km of {land.limits.access.label}. Raise max_access_km",
            )
