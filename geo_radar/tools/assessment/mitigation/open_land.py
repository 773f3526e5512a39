"""What each radar sees of the permitted land, for the turbines that cannot be hidden."""

from dataclasses import dataclass

import numpy as np

from geo_radar.models.radar.beam import tilts_entered
from geo_radar.models.terrain.sightlines import sightlines
from geo_radar.runtime.deadline import Deadline
from geo_radar.runtime.progress import Progress
from geo_radar.tools.assessment.mitigation.planning import Planned
from geo_radar.tools.assessment.mitigation.shadow import Positions
from geo_radar.tools.assessment.mitigation.site import Site
from geo_radar.tools.assessment.solver.lining_up import Exposure, LineUp
from geo_radar.tools.assessment.solver.problem import REMOVED, Layout, Places

_MOST_POSITIONS, _MOST_CELLS = 8000, 1_000_000
_TRIAL_TIPS = 6


@dataclass(frozen=True)
class View:
    """Of one radar, by position. Heights are above ground, infinite where it does not look, and NaN if unknown."""

    radar: int
    bearing_deg: np.ndarray
    distance_m: np.ndarray
    safe_tip_m: np.ndarray
    floor_m: np.ndarray


@dataclass(frozen=True)
class OpenLand:
    """The permitted homes, and an even sample of the other permitted positions."""

    site: Site
    places: Places
    at: Positions
    views: list[View]

    def exposure(self, turbine: int, beamwidth_deg: np.ndarray) -> tuple[Exposure, np.ndarray, np.ndarray]:
        """Return a turbine's exposure, model and tip by position: the tallest of its capacity in the fewest tilts."""
        proposal = self.site.proposal
        usable = np.isfinite(proposal.least_m[turbine]) & (
            proposal.counted[turbine] >= proposal.counted[turbine, 0]
        )
        usable &= proposal.diameter_m[turbine] <= proposal.diameter_m[turbine, 0]
        trials = {
            (round(tip_m, 1) if tip_m < proposal.top_m[turbine, model] else tip_m, model)
            for model in np.flatnonzero(usable).tolist()
            for tip_m in np.linspace(
                proposal.top_m[turbine, model], proposal.least_m[turbine, model], _TRIAL_TIPS
            )
        }
        tips_m, models = map(
            np.array, zip(*sorted(trials, key=lambda trial: (-trial[0], trial[1])), strict=True)
        )
        tips_m = np.maximum(tips_m, proposal.least_m[turbine, models])
        rotors_m = proposal.sizes_m(turbine, models, tips_m)[1]
        tilts = np.array([self._tilts(*size_m) for size_m in zip(tips_m, rotors_m, strict=True)])
        best = tilts.argmin(0)
        diameter_m = np.where(np.isnan(rotors_m), proposal.diameter_m[turbine, models], rotors_m)[best]
        width_deg = [
            (tips_m[best] > view.safe_tip_m) * arc_deg(diameter_m, view.distance_m, beamwidth_deg[view.radar])
            for view in self.views
        ]
        return Exposure(tilts.min(0), np.reshape(width_deg, (-1, len(best)))), models[best], tips_m[best]

    def _tilts(self, tip_m: float, rotor_m: float) -> np.ndarray:
        """Over all radars, counted as ``impact`` does. Infinite in a forbidding zone, or behind missing terrain."""
        shadow, ground_m = self.site.shadow, self.at.ground_m
        total = np.zeros(len(ground_m))
        for view in self.views:
            beam, rules, seen = shadow.beams[view.radar], shadow.rules(view.radar), tip_m >= view.floor_m
            lit_m = np.array([np.fmax(tip_m - rotor_m, view.floor_m), np.full(len(total), tip_m)])
            slopes = shadow.surface.earth.slope_to(beam.antenna.altitude_m, ground_m + lit_m, view.distance_m)
            low_deg, high_deg = np.degrees(np.arctan(slopes))
            tilts = tilts_entered(low_deg, high_deg, beam.tilts_deg, beam.width_deg).sum(1) * seen
            rise_m = ground_m + tip_m - shadow.radars.ground_m[view.radar]
            barred = rules.forbids(rules.screen(view.distance_m, seen.astype(float), tilts, rise_m))
            total += np.where(barred | np.isnan(view.safe_tip_m), np.inf, tilts)
        return total


def arc_deg(diameter_m: np.ndarray, distance_m: np.ndarray, beamwidth_deg: np.ndarray | float) -> np.ndarray:
    """The bearings at which a beam touches a rotor."""
    return np.asarray(2 * np.degrees(np.arctan2(diameter_m / 2, distance_m)) + beamwidth_deg)


def survey_open_land(site: Site, planned: Planned) -> OpenLand:
    lattice, shadow, random = planned.lattice, site.shadow, np.random.default_rng(0)
    kinds = len(planned.problem.fleet.kinds(False)[0])
    others = Places.joined(lattice.fine.take(lattice.coarse), lattice.edge)
    chosen = np.sort(random.permutation(len(others.xy))[: min(_MOST_POSITIONS, _MOST_CELLS // kinds)])
    places = Places.joined(planned.homes, others.take(chosen))
    places = places.take(~np.isnan(places.ceiling_m))
    at, views = site.positions(places.written), []
    for radar, bearing_deg, distance_m in shadow.near(at):
        beam, (safe_tip_m, floor_m) = shadow.beams[radar], np.full((2, len(at.lon)), np.inf)
        in_range = np.flatnonzero(distance_m <= beam.range_m)
        safe_tip_m[in_range] = shadow.safe_tips_m(radar, at.take(in_range), Progress())
        lines = sightlines(shadow.surface, beam.antenna, at.lon, at.lat, at.ground_m, beam.range_m)
        floor_m[lines.index] = lines.floor_m - lines.ground_m
        views.append(View(radar, bearing_deg, distance_m, safe_tip_m, floor_m))
    return OpenLand(site, places, at, views)


def lined_up(
    land: OpenLand, planned: Planned, beamwidth_deg: np.ndarray, deadline: Deadline
) -> tuple[Layout, np.ndarray]:
    """Return the plan with its removed turbines put back in sight, and their tips. Some may find no room."""
    problem, layout = planned.problem, planned.outcome.layout
    fleet, kept = problem.fleet, layout.kept
    removed = np.flatnonzero((layout.model == REMOVED) & np.isfinite(fleet.least_m[:, 0]))
    removed = removed[np.argsort(-fleet.capacity[removed, 0], kind="stable")]
    whole, tip_m = (
        Layout(layout.places.take(np.arange(len(problem))), layout.model.copy()),
        np.full(len(problem), np.nan),
    )
    if not len(removed) or not len(land.places.xy):
        return whole, tip_m
    obstacles = problem.obstacles.beside(layout.places.take(kept), planned.spacing_m(layout)[kept])
    spacing_m, proposal = problem.spacing_m[fleet.size[removed, 0]], land.site.proposal
    alike = np.column_stack([fleet.top_m, fleet.least_m, fleet.capacity, proposal.diameter_m])[removed]
    _, first, kind = np.unique(alike, axis=0, return_index=True, return_inverse=True)
    choices = [land.exposure(removed[row], beamwidth_deg) for row in first]
    for row, (exposure, _, _) in zip(first, choices, strict=True):
        exposure.tilts[~obstacles.clear(land.places, spacing_m[row])] = np.inf
    bearing_deg = np.reshape([view.bearing_deg for view in land.views], (-1, len(land.places.xy)))
    exposures = [choices[own][0] for own in kind.ravel()]
    line_up = LineUp(
        land.places, bearing_deg, exposures, fleet.home[removed], fleet.reach_m[removed], spacing_m
    )
    for turbine, own, place in zip(removed.tolist(), kind.ravel(), line_up.best(deadline), strict=True):
        if place != REMOVED:
            whole.places.put(turbine, land.places.take(place))
            whole.model[turbine], tip_m[turbine] = choices[own][1][place], choices[own][2][place]
    return whole, tip_m
