"""Saves a guided search with its legs, and takes it up again if the inputs are still the same.

Inputs are compared by content, so they may move or change their format.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
import shapely

from geo_radar.errors import InputError, listing
from geo_radar.gis.crs import WGS84
from geo_radar.gis.layers.columns import WORDS
from geo_radar.gis.layers.layer import read_layer, reproject
from geo_radar.gis.layers.units import unit_of
from geo_radar.options.declare import PATH_KINDS
from geo_radar.options.groups import RunOptions, SearchOptions
from geo_radar.pareto.frea.search import Run
from geo_radar.runtime.cache import digest
from geo_radar.runtime.job import Job
from geo_radar.runtime.progress import Progress
from geo_radar.tools.routes.airspace.search_area import SearchArea, read_search_area
from geo_radar.tools.routes.declarations._missions import MissionOptions
from geo_radar.tools.routes.guided.saved_run import SavedRun
from geo_radar.tools.routes.inputs.mission import Mission
from geo_radar.tools.routes.inputs.waypoints import Waypoints
from geo_radar.tools.routes.legs.finding import build_network, without_legs
from geo_radar.tools.routes.legs.network import Network
from geo_radar.tools.routes.solver.evolution.tours import TourOperators
from geo_radar.tools.routes.solver.legs import LegTable

Chosen = TypeVar("Chosen", bound=MissionOptions)
_PROBES, _DEGREE_DIGITS = 128, 7
_BEFORE_0_2: dict[str, Any] = {"goal": "avoid-radars", "max_climb_deg": None, "turn_radius_m": None}


def _settings(options: MissionOptions) -> dict[str, Any]:
    """The options that shape the problem. What those for reading files do shows in the layers' content."""
    apart = {*RunOptions.model_fields, *SearchOptions.model_fields, "start", "end"}
    values = options.resolved()
    return {
        name: values[name]
        for name in (*MissionOptions.model_fields, "max_distance_km", "max_exposure_km")
        if name not in apart and options.parameter(name).kind not in PATH_KINDS
    }


def describe_inputs(
    options: MissionOptions, waypoints: Waypoints, ends: tuple[int, int], mission: Mission
) -> dict[str, str]:
    """Return a digest of each input that is quick to read, by the name that a message gives it."""
    places = np.round(waypoints.layer.lonlat, _DEGREE_DIGITS) + 0.0 if waypoints.layer else None
    found = {
        "waypoints": digest(waypoints.ids, places),
        "start or end": digest([waypoints.ids[end] for end in ends]),
        "prizes or dwell times": digest(mission.prizes.values, mission.dwell_h),
    }
    if options.legs is None:
        given = (
            name for name in ("radars", "farms", "turbines", "no_fly") if getattr(options, name) is not None
        )
        found |= {name: _layer_digest(options, name) for name in given}
    return found


def _layer_digest(options: MissionOptions, name: str) -> str:
    layer = read_layer(options, name, Progress())
    places = shapely.get_coordinates(reproject(layer.shapes, layer.crs, WGS84)).round(_DEGREE_DIGITS) + 0.0
    # As 0.1.1 saved them: numbers as they are written, no status, and only an id that it knew by name.
    values = {
        field.name: layer.parse(match.column, unit_of(field.name)).numbers.tolist()
        if field.numeric
        else layer.texts(field.name)
        for field in options.parameter(name).fields
        if field.name != "status"
        and (match := layer.columns.match(field.name))
        and (field.numeric or match.way != WORDS)
    }
    return digest(places, sorted(values.items()))


def _describe_ground(search_area: SearchArea | None, table: LegTable) -> dict[str, str]:
    if search_area is None:
        return {
            "legs": digest(*(part for pair in sorted(table.fronts) for part in (pair, table.fronts[pair])))
        }
    sheets = {"dem": search_area.airspace.ground, "exposure_raster": search_area.airspace.own}
    return {name: digest(np.nan_to_num(sheet.values, nan=-1e9)) for name, sheet in sheets.items() if sheet}


def _probed(search_area: SearchArea) -> np.ndarray:
    """Terrain outside the search area matters too, but only through what the radars see inside it."""
    west, south, east, north = search_area.airspace.chart.box
    x, y = np.meshgrid(*(np.linspace(*ends, _PROBES + 2)[1:-1] for ends in ((west, east), (south, north))))
    return search_area.airspace.pd(np.column_stack([x.ravel(), y.ravel()])).astype(np.float32)


def saved_run(
    options: MissionOptions,
    inputs: dict[str, str],
    network: Network,
    cautions: Sequence[str],
    run: Run,
    references: list[list[float]],
) -> SavedRun:
    """``cautions`` are the warnings from the search for legs, which hold for as long as those legs are used."""
    header = {
        "settings": _settings(options),
        "given": sorted(options.model_fields_set),
        "inputs": inputs,
        "ground": _describe_ground(network.search_area, network.table),
        "cautions": list(cautions),
        "epsilon": network.epsilon if np.isfinite(network.epsilon) else None,
        "tie_km": network.table.tie_km,
        "generation": run.generation,
        "references": references,
    }
    arrays = {"population": run.population.genes, "archive": run.archive.genes}
    if network.search_area:
        pairs = sorted(network.table.fronts)
        lines = [line for pair in pairs for line in network.lines[pair]]
        arrays |= {
            "probes": _probed(network.search_area),
            "pairs": np.array([(*pair, len(network.lines[pair])) for pair in pairs], np.int64),
            "costs": np.concatenate([network.table.fronts[pair] for pair in pairs]),
            "sizes": np.array([len(line) for line in lines], np.int64),
            "vertices": np.concatenate(lines),
        }
    return SavedRun(header, arrays)


@contextmanager
def _reading(saved: SavedRun) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError):
        raise saved.damaged() from None


class _Changed(InputError):
    changes: Sequence[str]


def _require_same(saved: SavedRun, changes: Sequence[str]) -> None:
    if changes:
        error = _Changed(
            f"The run in {saved.source} cannot be resumed, as the inputs have changed since: {listing(changes)}. Give "
            "those of the earlier run, which its summary.json lists, or leave out resume (--resume) to start afresh."
        )
        error.changes = changes
        raise error


def _differing(earlier: dict[str, str], now: dict[str, str]) -> list[str]:
    return [name for name in {**earlier, **now} if earlier.get(name) != now.get(name)]


def same_options(saved: SavedRun, options: Chosen) -> Chosen:
    """Raise if an option has changed. Else return them as the earlier run had them, down to which were set.

    Some defaults give way where the same value, if set, would not.
    """
    now = _settings(options)
    with _reading(saved):
        earlier = _BEFORE_0_2 | saved.header["settings"]
        earlier = {name: value for name, value in earlier.items() if name in now}
        given = (options.model_fields_set - set(earlier)) | (set(saved.header["given"]) & set(earlier))
    changed = {name: (value, now[name]) for name, value in earlier.items() if value != now[name]}
    shown = {
        name: ["not set" if value is None else value for value in both] for name, both in changed.items()
    }
    _require_same(saved, [f"{name} (was {old}, is {new})" for name, (old, new) in shown.items()])
    return type(options).model_construct(given, **dict(options))


def saved_references(saved: SavedRun) -> list[list[float]]:
    with _reading(saved):
        return [[float(value) for value in point] for point in saved.header["references"]]


def _is_of_0_1(saved: SavedRun) -> bool:
    return "goal" not in saved.header["settings"]


@contextmanager
def afresh_if_outdated(saved: SavedRun, progress: Progress) -> Iterator[None]:
    """Warn of a run of 0.1 whose legs no longer hold, and do not refuse it.

    That release misread some files, so a change in what was read need not be the user's.
    """
    try:
        yield
    except _Changed as changed:
        if not _is_of_0_1(saved):
            raise
        progress.warn(
            f"The run in {saved.source} is from an earlier release, and its legs no longer hold. What differs now: "
            f"{listing(changed.changes)}. The legs are found again, and the search starts afresh."
        )


def saved_network(
    saved: SavedRun,
    options: MissionOptions,
    waypoints: Waypoints,
    inputs: dict[str, str],
    job: Job,
    progress: Progress,
) -> tuple[Network, list[str]]:
    """Return the earlier run's legs in today's search area, and their warnings. Raise if an input has changed."""
    with _reading(saved):
        _require_same(saved, _differing(saved.header["inputs"], inputs))
        ground, cautions = dict(saved.header["ground"]), list(map(str, saved.header["cautions"]))
    _require_same(saved, ["legs"] if ("legs" in ground) != (options.legs is not None) else [])
    if options.legs is not None or waypoints.layer is None:
        network = build_network(options, waypoints, job, progress, 0.0)
        _require_same(saved, _differing(ground, _describe_ground(None, network.table)))
        return network, []
    search_area = read_search_area(
        options, waypoints.layer, job, progress.part(0, 0.7, "Mapping the exposure")
    )
    if len(search_area.kept_clear.names) and _is_of_0_1(saved):
        _require_same(saved, ["routes keep clear of wind farms"])
    probes = _probed(search_area)
    network = without_legs(options, waypoints, search_area, job, progress.part(0.7, 1))
    with _reading(saved):
        network = _with_saved_legs(network, saved)
        _require_same(saved, _differing(ground, _describe_ground(search_area, network.table)))
        same = np.allclose(saved.arrays["probes"], probes, rtol=0, atol=1e-4, equal_nan=True)
    _require_same(saved, [] if same else ["what the radars see (dem)"])
    for caution in cautions:
        progress.warn(caution)
    network.require_reachable(waypoints.start)
    return network, cautions


def _with_saved_legs(network: Network, saved: SavedRun) -> Network:
    waypoints = network.waypoints
    pairs, costs, sizes, vertices = (saved.arrays[name] for name in ("pairs", "costs", "sizes", "vertices"))
    a, b, counts = pairs.T
    if not (
        ((a >= 0) & (a < b) & (b < len(waypoints.ids)) & (counts > 0)).all()
        and costs.shape == (counts.sum(), 2) == (len(sizes), 2)
        and vertices.shape == (sizes.sum(), 2)
        and sizes.min() >= 2
        and np.isfinite(costs.sum() + vertices.sum())
    ):
        raise saved.damaged()
    lines, stops = np.split(vertices, sizes.cumsum()[:-1]), counts.cumsum()
    rows = {
        (a, b): slice(stop - count, stop) for (a, b, count), stop in zip(pairs.tolist(), stops, strict=True)
    }
    first_km, second_km = map(float, saved.header["tie_km"])
    table = LegTable(
        len(waypoints.ids), {pair: costs[own] for pair, own in rows.items()}, (first_km, second_km)
    )
    epsilon = np.inf if saved.header["epsilon"] is None else float(saved.header["epsilon"])
    return replace(
        network, table=table, epsilon=epsilon, lines={pair: lines[own] for pair, own in rows.items()}
    )


def saved_search(saved: SavedRun, operators: TourOperators) -> Run:
    """Costs are worked out anew, so the prize may have become an objective, or ceased to be one."""
    with _reading(saved):
        genes = [saved.arrays[name] for name in ("population", "archive")]
        if not all(map(operators.are_tours, genes)):
            raise saved.damaged()
        generation = abs(int(saved.header["generation"]))
    population, archive = map(operators.members, genes)
    return Run(population, (archive + population).efficient(), generation)
