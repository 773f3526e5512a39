"""Writes the fictitious proposal, lease and exclusions of sample_data/cumberland/mitigation.toml."""

import json
from pathlib import Path

import pandas as pd
import shapely
from pyproj import Geod

FOLDER = Path(__file__).resolve().parents[1] / "sample_data" / "cumberland"
SPACING_M, HUB_M, ROTOR_M, CAPACITY_MW = 520, 112, 136, 4.2
# The first turbine of each row, the row's bearing, and the count.
ROWS = [((-84.321, 36.257), 48, 8), ((-84.313, 36.297), 120, 4)]
FIXED = "T3"
LEASE = shapely.Polygon(
    [
        (-84.327, 36.256),
        (-84.314, 36.276),
        (-84.319, 36.299),
        (-84.31, 36.302),
        (-84.283, 36.288),
        (-84.283, 36.272),
        (-84.318, 36.251),
    ]
)
# Name, setback and shape.
EXCLUSIONS = [
    ("Farmhouse", 450, shapely.Point(-84.304, 36.2805)),
    ("Cabin", 450, shapely.Point(-84.299, 36.2615)),
    ("Power line", 200, shapely.LineString([(-84.322, 36.29), (-84.304, 36.286), (-84.28, 36.2845)])),
]


def write_geojson(name: str, features: list[tuple[dict[str, object], shapely.Geometry]]) -> None:
    lines = [
        json.dumps({"type": "Feature", "properties": fields, "geometry": shapely.geometry.mapping(shape)})
        for fields, shape in features
    ]
    text = '{"type": "FeatureCollection", "features": [\n' + ",\n".join(lines) + "\n]}\n"
    (FOLDER / name).write_text(text, encoding="utf-8")


def main() -> None:
    places = [
        Geod(ellps="WGS84").fwd(*start, bearing_deg, place * SPACING_M)[:2]
        for start, bearing_deg, count in ROWS
        for place in range(count)
    ]
    table = pd.DataFrame(places, columns=["lon", "lat"]).round(5)
    table.insert(0, "id", [f"T{number + 1}" for number in table.index])
    table = table.assign(farm="Laurel Ridge", hub_m=HUB_M, rotor_m=ROTOR_M, capacity_mw=CAPACITY_MW)
    table["fixed"] = ["yes" if name == FIXED else "no" for name in table["id"]]
    table.to_csv(FOLDER / "proposal.csv", index=False, lineterminator="\n")
    write_geojson("lease.geojson", [({"id": "Laurel Ridge"}, LEASE)])
    write_geojson(
        "setbacks.geojson",
        [({"name": name, "setback_m": setback_m}, shape) for name, setback_m, shape in EXCLUSIONS],
    )


if __name__ == "__main__":
    main()
