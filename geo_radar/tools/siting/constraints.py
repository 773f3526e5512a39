"""The planner's constraints, as rules on the sites."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

import numpy as np
from scipy.spatial import KDTree

from geo_radar.errors import InputError, counted, listing, suggestion
from geo_radar.gis.crs import bearing_and_distance
from geo_radar.gis.layers.layer import Layer
from geo_radar.tools.siting.declarations._sites import ConstraintOptions
from geo_radar.tools.siting.geocentric import geocentric_km
from geo_radar.tools.siting.offers import Offer
from geo_radar.tools.siting.sites import Sites
from geo_radar.tools.siting.solver.rules import Rule, at_most_one, cliques, total

MAX_CLOSE_PAIRS = 2_000_000
_OPTIONS = {
    "radars": ("n_radars", "radar_quota", "budget"),
    "farms": ("n_farms", "farm_quota", "farm_budget"),
}


def site_rules(options: ConstraintOptions, sites: Sites, *, count_is_free: bool = False) -> tuple[Rule, ...]:
    """With ``count_is_free``, a number of radars that no option sets is left to the search."""
    if "farms" not in sites.offers:
        for name in ("n_farms", "farm_quota", "capacity_target_mw"):
            value = getattr(options, name)
            if any(value.values()) if isinstance(value, dict) else value:
                raise InputError(
                    f"The option {name} asks for wind farms, but none are offered. Give --farms."
                )
    amounts = [
        rule
        for role in sites.offers
        for rule in _amount_rules(options, sites, role, count_is_free and role == "radars")
    ]
    return (*amounts, *exclusion_rules(options, sites))


def exclusion_rules(options: ConstraintOptions, sites: Sites) -> Iterator[Rule]:
    """Yield the rules by which one site shuts out another."""
    for role, offer in sites.offers.items():
        if groups := _alternatives(offer, sites.span(role).start):
            yield at_most_one(f"one choice among the alternative {role} of a site", groups, len(sites))
    spacings = {
        "radar_spacing_km": ("radars", "radars"),
        "farm_spacing_km": ("farms", "farms"),
        "radar_farm_spacing_km": ("radars", "farms"),
    }
    for name, roles in spacings.items():
        if (spacing_km := getattr(options, name)) and (roles[1] == "radars" or sites.farms):
            pairs = _close_pairs(sites, roles, spacing_km, name)
            yield at_most_one(f"{name} = {spacing_km:g}", cliques(pairs.tolist()), len(sites))


def minimum_qualities(by_id: Mapping[str, float], areas: Layer) -> np.ndarray:
    minimum = np.nan_to_num(areas.numbers("min_quality"), posinf=np.inf)
    areas.check_range("min_quality", minimum, ge=0, le=1)
    for name, least in by_id.items():
        if name not in areas.ids:
            raise InputError(
                f"The option min_quality names the area '{name}', which {areas.label} does not have."
                f"{suggestion(name, areas.ids)} Its areas: {listing(areas.ids, 20)}."
            )
        if not 0 <= least <= 1:
            raise InputError(f"The option min_quality is {least:g} for '{name}'. A quality runs from 0 to 1.")
        minimum[areas.ids.index(name)] = max(least, minimum[areas.ids.index(name)])
    return minimum


def new_cost(offer: Offer, needed_by: str) -> np.ndarray:
    return _of_candidates(offer, offer.cost(), "cost", needed_by)


def new_capacity_mw(offer: Offer) -> np.ndarray:
    return _of_candidates(offer, offer.capacity_mw(), "capacity_mw", "a capacity target")


def _amount_rules(options: ConstraintOptions, sites: Sites, role: str, count_is_free: bool) -> Iterator[Rule]:
    offer, (count_name, quota_name, budget_name) = sites.offers[role], _OPTIONS[role]
    count, quotas, budget = (getattr(options, name) for name in _OPTIONS[role])
    target_mw = options.capacity_target_mw if role == "farms" else None
    new = ~offer.existing
    if not new.any() and count in (None, len(new)) and not target_mw:
        return
    if count is not None:
        _check_offered(offer, new, count, f"The option {count_name} (--{count_name.replace('_', '-')})")
        yield total(f"{count_name} = {count}", sites.spread(role, new), count, count)
    in_quotas = np.zeros(len(new), bool)
    for name, members, quota in _quotas(offer, quota_name, quotas):
        in_quotas |= members
        yield total(f"{quota_name} {name} = {quota}", sites.spread(role, members), quota, quota)
    if budget is not None:
        cost = new_cost(offer, budget_name)
        yield total(f"{budget_name} = {budget:.12g}", sites.spread(role, cost), high=budget)
    if target_mw is not None:
        capacity_mw = sites.spread(role, new_capacity_mw(offer))
        yield total(f"capacity_target_mw = {target_mw:.12g}", capacity_mw, low=target_mw)
    if (
        count_is_free
        or count is not None
        or target_mw is not None
        or (budget is not None and role == "radars")
    ):
        return
    if quotas:
        yield total(f"no {role} beyond {quota_name}", sites.spread(role, new & ~in_quotas), high=0)
        return
    if role == "radars" and options.radars is None:
        raise InputError("How many new radars are wanted? Set n_radars (--n-radars).")
    if _alternatives(offer, 0):
        raise InputError(f"The {role} hold alternatives, so not all can be built. Set {count_name}.")
    offer.layer.warn(f"{count_name} is not set, so every candidate of {offer.layer.label} is built.")
    yield total(f"all {role} built, as {count_name} is not set", sites.spread(role, new), low=new.sum())


def _check_offered(offer: Offer, among: np.ndarray, count: int, asker: str) -> None:
    if count > (offered := len(np.unique(offer.origin[among]))):
        beside = " Existing sites do not count: they are built anyway." * bool(offer.existing.any())
        raise InputError(
            f"{asker} asks for {count} new {offer.layer.role}, but {offer.layer.label} offers only "
            f"{counted(offered, 'candidate')} for it. Ask for fewer, or add sites.{beside}"
        )


def _quotas(offer: Offer, option: str, quotas: Mapping[str, int]) -> Iterator[tuple[str, np.ndarray, int]]:
    if quotas and not any(offer.variant):
        offer.layer.require("group")
    groups = offer.layer.texts("group")
    labels = np.array([[text.lower() for text in texts] for texts in (groups, offer.variant)])
    for name, quota in quotas.items():
        members = (labels == name.strip().lower()).any(axis=0)
        if not members.any():
            known = sorted({*groups, *offer.variant} - {""})
            raise InputError(
                f"The option {option} names the group '{name}', which no site of {offer.layer.label} is in. "
                f"Use one of: {listing(known, 20)}."
            )
        if quota < 0:
            raise InputError(f"The option {option} is {quota} for '{name}'. Use 0 or more.")
        _check_offered(offer, members & ~offer.existing, quota, f"The quota '{name}' of {option}")
        yield name, members & ~offer.existing, quota


def _of_candidates(offer: Offer, values: np.ndarray, field: str, needed_by: str) -> np.ndarray:
    values = np.where(offer.existing, 0.0, values)
    for row in np.flatnonzero(np.isnan(values))[:1]:
        raise offer.layer.error(row, f"it has no {field}, which {needed_by} needs. Give every candidate one.")
    offer.layer.check_range(field, values, ge=0)
    return values


def _alternatives(offer: Offer, first_site: int) -> list[list[int]]:
    groups = defaultdict(list)
    for row, name in enumerate(offer.layer.texts("one_of")):
        if not offer.existing[row]:
            groups[name or int(offer.origin[row])].append(first_site + row)
    return [group for group in groups.values() if len(group) > 1]


def _close_pairs(sites: Sites, roles: tuple[str, str], spacing_km: float, option: str) -> np.ndarray:
    """Return the pairs of sites nearer than the spacing, unless both exist already."""
    lon, lat = sites.lonlat
    spans = [sites.span(role) for role in roles]
    one, other = (KDTree(geocentric_km(lon[span], lat[span])) for span in spans)
    if (count := one.count_neighbors(other, spacing_km)) > MAX_CLOSE_PAIRS:
        raise InputError(
            f"The option {option} keeps about {count:,} pairs of sites apart, and the limit is "
            f"{MAX_CLOSE_PAIRS:,}. Thin the sites out, or lower it."
        )
    near = one.sparse_distance_matrix(other, spacing_km, output_type="ndarray")
    pairs = np.unique(np.column_stack([near["i"] + spans[0].start, near["j"] + spans[1].start]), axis=0)
    pairs = pairs[(pairs[:, 0] < pairs[:, 1]) & ~sites.existing[pairs].all(axis=1)]
    first, second = pairs.T
    distance_m = bearing_and_distance(lon[first], lat[first], lon[second], lat[second])[1]
    return pairs[distance_m < spacing_km * 1000 - 1e-3]
