"""The maps of an assessment: the project close up, and its place among the radars."""

import shapely
from geopandas import GeoDataFrame

from geo_radar.gis.crs import WGS84
from geo_radar.models.wind.safeguarding import NOT_ASSESSED
from geo_radar.report.maps import Map
from geo_radar.report.page import Picture
from geo_radar.study.map_layers import FARM_COLOUR, RADAR_COLOUR, SHADOW_COLOUR
from geo_radar.tools.assessment.assess import Assessment
from geo_radar.tools.assessment.styles import RESULT_LOOKS

_MARKERS = {"circle": "o", "square": "s", "diamond": "D", "pentagon": "p"}
_MOST_NAMED = 40


def close_up(study: Assessment, key: str, most_height_in: float) -> Picture:
    """Frames the proposal, or everything if all of it exists already."""
    sites = study.verdicts
    proposed = sites[~study.targets["existing"].to_numpy()] if "existing" in study.targets else sites
    framed = proposed if len(proposed) else sites
    picture = Map([framed], margin=0.14).relief(study.surface.terrain)
    # The legend is to name only the edges that pass near.
    near = shapely.minimum_bounding_circle(shapely.box(*framed.to_crs(WGS84).total_bounds)).buffer(0.012)
    _add_zones(picture, study, study.zones[study.zones.boundary.intersects(near)])
    _add_sites(picture, study, name_each=len(sites) <= _MOST_NAMED)
    picture.points(study.radars.output(), "", RADAR_COLOUR, marker="^", size=10, label="id")
    return picture.picture(
        f"The {study.noun}s by verdict, on shaded relief. {key}", most_height_in=most_height_in
    )


def overview(study: Assessment) -> Picture:
    radars, near = study.radars.output(), _layers(study)
    involved = radars
    if len(study.farm_summary):
        involved = radars[radars["id"].isin(study.farm_summary["radar"])]
        near = [frame[frame["radars_in_range"] > 0] for frame in near]
    picture = Map([frame for frame in (involved, *near) if len(frame)], margin=0.12).relief(
        study.surface.terrain
    )
    picture.polygons(study.regions, "Adverse regions", SHADOW_COLOUR, opacity=0.06)
    _add_zones(picture, study, study.zones[study.zones["radar"].isin(involved["id"])])
    _add_sites(picture, study, name_each=False)
    picture.points(radars, "Radars", RADAR_COLOUR, marker="^", size=10, label="id")
    return picture.picture(
        "The radars, their zones, and where the farms can degrade them.", most_height_in=5.2
    )


def _layers(study: Assessment) -> list[GeoDataFrame]:
    return [frame for frame in (study.turbines, study.farms) if frame is not None]


def _add_zones(picture: Map, study: Assessment, zones: GeoDataFrame) -> None:
    edges = zones.set_geometry(zones.boundary)
    range_km = dict(zip(study.radars.ids, study.radars.range_m / 1000, strict=True))
    at_range = edges["within_km"] == edges["radar"].map(range_km)
    picture.lines(edges[at_range], "Range", "#7d8590", width=0.4)
    picture.lines(edges[~at_range], "Edges of zones", RADAR_COLOUR, width=0.7)


def _add_sites(picture: Map, study: Assessment, *, name_each: bool) -> None:
    if study.farms is not None:
        picture.polygons(study.farms[study.farms.geom_type != "Point"], "", FARM_COLOUR, opacity=0.3)
    for frame in _layers(study):
        prefix = "" if frame is study.verdicts else "Farm: "
        for verdict, (colour, shape) in RESULT_LOOKS.items():
            size = 7 if len(frame) <= 60 or verdict == NOT_ASSESSED else 2.5
            own = frame[frame["verdict"] == verdict]
            picture.points(own, f"{prefix}{verdict}".capitalize(), colour, marker=_MARKERS[shape], size=size)
    for frame in _layers(study):
        name = "farm" if frame is study.turbines and not name_each else "id"
        # A farm's name goes beside its easternmost turbine, where it covers none of the others.
        eastwards = frame.iloc[frame.to_crs(WGS84).bounds["maxx"].argsort()]
        picture.points(eastwards.drop_duplicates(name, keep="last"), "", "none", size=0, label=name)
