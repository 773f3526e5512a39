"""Everything that mitigate reads, and the survey that says what may stand at a position."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import shapely

from geo_radar.errors import InputError
from geo_radar.gis.crs import WGS84, transform
from geo_radar.gis.layers.layer import Layer, read_layer, read_table
from geo_radar.gis.point_values import PointValues
from geo_radar.runtime.job import Job
from geo_radar.runtime.progress import Progress
from geo_radar.study.terrain import open_surface
from geo_radar.study.turbine_farms import turbine_ground_m
from geo_radar.study.turbines import Turbines, read_turbines
from geo_radar.tools.assessment.declarations.mitigate import MitigateOptions
from geo_radar.tools.assessment.mitigation.land import EDGE_MARGIN_M, Land, Plane, read_exclusions
from geo_radar.tools.assessment.mitigation.proposal import Proposal, new_turbine, read_models, read_proposal
from geo_radar.tools.assessment.mitigation.shadow import Positions, Shadow
from geo_radar.tools.assessment.sightlines import beams_of, window_of
from geo_radar.tools.assessment.sites import RadarsOnDem, stand_relevant_radars
from geo_radar.tools.assessment.solver.problem import Places
from geo_radar.tools.assessment.zones import read_screening

MAX_TURBINES = 5000
# A new position keeps a little in hand, so that it still holds if its coordinates are rounded again.
PAD_M, HEADROOM_M = 0.05, 0.2
_GIVEN_PAD_M = -0.001
_FULL_WORTH = 100


@dataclass(frozen=True)
class Site:
    """``worth`` gives the wind at longitudes and latitudes, in hundredths of the site's mean."""

    plane: Plane
    land: Land
    shadow: Shadow
    sites: RadarsOnDem
    proposal: Proposal
    existing: list[Turbines]
    worth: Callable[[np.ndarray, np.ndarray], np.ndarray] | None

    @property
    def full_worth(self) -> int:
        return 1 if self.worth is None else _FULL_WORTH

    def positions(self, written: np.ndarray) -> Positions:
        lon, lat = self.plane.lonlat(written)
        return Positions(lon, lat, self.shadow.surface.terrain.ground_m(lon, lat))

    def hold_terrain(self, area: shapely.Geometry, progress: Progress) -> None:
        """Read the terrain between the radars and an area once."""
        rim = shapely.get_coordinates(shapely.segmentize(area.convex_hull, 2000))
        at, surface = self.positions(self.plane.written(rim)), self.shadow.surface
        targets = pd.DataFrame({"lon": at.lon, "lat": at.lat})
        windows = [
            window_of(surface, self.shadow.beams[radar], targets) for radar, *_ in self.shadow.near(at)
        ]
        surface.hold(windows, self.shadow.workers, progress)

    def survey(self, xy: np.ndarray, progress: Progress | None = None) -> Places:
        """Look at new positions, each moved to where its coordinates will be written."""
        return self._surveyed(self.plane.written(xy), False, progress or Progress())

    def homes(self) -> Places:
        """Look at the positions of the proposal."""
        turbines = self.proposal.turbines
        written = np.empty((0, 2)) if turbines is None else shapely.get_coordinates(turbines.layer.shapes)
        return self._surveyed(written, True, Progress())

    def _surveyed(self, written: np.ndarray, as_given: bool, progress: Progress) -> Places:
        """The ceiling is NaN where the land is not permitted."""
        at = self.positions(written)
        xy, ceiling_m = self.plane.xy(at.lon, at.lat), np.full(len(written), np.nan)
        permitted = self.land.objections(xy, at.lon, at.lat, as_given=as_given) == ""
        permitted &= as_given | np.isfinite(at.ground_m)
        margin_m, least_m = 0.0 if as_given else EDGE_MARGIN_M, self.proposal.least_m.min()
        ceiling_m[permitted] = self.shadow.ceiling_m(at.take(permitted), least_m, margin_m, progress)
        ceiling_m = ceiling_m if as_given else (ceiling_m - HEADROOM_M).round(1)
        worth = np.ones(len(xy)) if self.worth is None else self.worth(at.lon, at.lat)
        return Places(xy, written, np.full(len(xy), _GIVEN_PAD_M if as_given else PAD_M), ceiling_m, worth)


def read_site(options: MitigateOptions, job: Job) -> Site:
    progress = job.progress
    if options.turbines is None and options.lease is None:
        raise InputError(
            "There is nothing to lay out. Give turbines (--turbines), or a lease (--lease) to fill."
        )
    surface = open_surface(options, progress)
    names = ("radars", "turbines", "existing_turbines", "lease", "exclusions")
    layers = {
        name: read_layer(options, name, progress) for name in names if getattr(options, name) is not None
    }
    proposal, existing = _turbines(options, layers, progress)
    first = layers["lease"] if proposal.turbines is None else proposal.turbines.layer
    plane = Plane.round_about(first)
    if proposal.turbines is not None:
        turbine_ground_m(surface.terrain, first)
        places = first.lonlat
    else:
        places = transform(
            first.crs, WGS84, *shapely.get_coordinates(shapely.point_on_surface(first.shapes)).T
        )

    lease = shapely.union_all(layers["lease"].projected(plane.crs)) if "lease" in layers else None
    exclusions, setback_m = np.empty(0, object), np.empty(0)
    if "exclusions" in layers:
        exclusions, setback_m = read_exclusions(layers["exclusions"], options.exclusion_buffer_m, plane)
    land = Land(lease, exclusions, setback_m, surface.terrain, options.max_slope_deg)
    _check_overlaps(layers, land, plane, plane.xy(*places))
    if lease is not None:
        near = shapely.dwithin(exclusions, lease.envelope, setback_m + 1)
        land = replace(land, exclusions=exclusions[near], setback_m=setback_m[near])

    sites = stand_relevant_radars(layers["radars"], surface, places)
    off_dem = np.isin(layers["radars"].ids, sites.left_out)
    unseen = np.column_stack([*layers["radars"].lonlat, layers["radars"].setting("range_km") * 1000])[off_dem]
    beams, screening = beams_of(sites.radars, options), read_screening(options, sites.radars)
    shadow = Shadow(surface, beams, screening, unseen, job.workers)
    return Site(plane, land, shadow, sites, proposal, existing, _worth(options, places, progress))


def _turbines(
    options: MitigateOptions, layers: dict[str, Layer], progress: Progress
) -> tuple[Proposal, list[Turbines]]:
    models = None if options.models is None else read_models(read_table(options, "models", progress))
    built, proposed = [layers["existing_turbines"]] if "existing_turbines" in layers else [], None
    if layer := layers.get("turbines"):
        stands = layer.existing()
        built += [layer.only(np.flatnonzero(stands))] if stands.any() else []
        proposed = None if stands.all() else layer.only(np.flatnonzero(~stands))
        if proposed is None and ("lease" not in layers or not (options.tip_m or models is not None)):
            raise InputError(
                f"Every turbine of {layer.label} exists, by its status, and those stay as they are. Mark the ones to "
                "change as proposed. To add new ones, give a lease (--lease) and tip_m (--tip-m)."
            )
    existing = [read_turbines(own, options.tip_m) for own in built]
    if proposed is None:
        return new_turbine(models, options.tip_m, options.min_tip_m), existing
    if len(proposed) > MAX_TURBINES:
        raise InputError(
            f"{proposed.label} has {len(proposed):,} proposed turbines, and the limit is {MAX_TURBINES:,}. Take one "
            "farm at a time, and mark what is built with the status existing."
        )
    proposal = read_proposal(proposed, models, options.tip_m, options.min_tip_m)
    if np.isnan(proposal.tip_m).all():
        raise InputError(
            f"No turbine of {proposed.label} has a usable height. Fill in the field tip_m, or set tip_m (--tip-m)."
        )
    return proposal, existing


def _check_overlaps(layers: dict[str, Layer], land: Land, plane: Plane, xy: np.ndarray) -> None:
    """A layer in the wrong CRS lies far from the others."""
    extent = shapely.multipoints(xy)
    if land.lease is not None:
        lease = layers["lease"]
        corners = transform(plane.crs, WGS84, *shapely.get_coordinates([land.lease, land.lease.centroid]).T)
        if land.lease.distance(extent) > 100_000:
            raise InputError(f"{lease.label} lies over 100 km from every turbine. Check the CRS of both.")
        if (
            "turbines" not in layers
            and land.terrain.missing == "unknown"
            and not land.terrain.grid.holds(*corners).any()
        ):
            lease.warn(
                f"The corners and the middle of {lease.label} lie outside the DEM. Check the CRS of both."
            )
        extent = land.lease
    if len(land.exclusions) and not shapely.dwithin(land.exclusions, extent, land.setback_m + 10_000).any():
        layers["exclusions"].warn(
            f"Nothing in {layers['exclusions'].label} is within 10 km of the site. Check its CRS."
        )


def _worth(
    options: MitigateOptions, places: tuple[np.ndarray, np.ndarray], progress: Progress
) -> Callable[[np.ndarray, np.ndarray], np.ndarray] | None:
    if options.yield_raster is None:
        return None
    raster = PointValues(str(options.yield_raster), "The raster of wind speed or yield", options.crs)
    progress.inputs["yield_raster"] = raster.record
    values = raster.at(*places)
    if not (values > 0).all():
        raise InputError(
            f"{raster.label} has no value above 0 at some proposed turbine, or in the middle of the lease. Give one "
            "that covers the site, and check its CRS."
        )

    def worth(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        shares = np.nan_to_num(raster.at(lon, lat) / values.mean())
        return np.asarray(np.rint(_FULL_WORTH * shares.clip(0, 100)))

    return worth
