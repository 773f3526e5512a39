"""Writes the fictitious turbines and radars of sample_data/cumberland/assessment.toml."""

from pathlib import Path

import pandas as pd
from pyproj import Geod

FOLDER = Path(__file__).resolve().parents[1] / "sample_data" / "cumberland"
SPACING_M = 450
RADARS = {
    "id": ["Approach", "Weather"],
    "lon": [-84.15917, -84.225],
    "lat": [36.2075, 36.37667],
    "mast_m": [20, 25],
    "frequency_mhz": [2800, 5600],
    "rules": ["eurocontrol-psr", "opera"],
}
# Name, status, the first turbine, the row's bearing, the count, hub and rotor.
ROWS = [
    ("East Ridge", "existing", (-84.125, 36.272), 40, 5, 80, 90),
    ("Long Spur", "proposed", (-84.215, 36.288), 60, 8, 110, 136),
    ("West Hollow", "proposed", (-84.335, 36.300), 20, 8, 95, 110),
]
# A proposal of its own, which climbs out of the radars' shadow.
BEECH_GAP = ("Beech Gap", "proposed", (-84.31, 36.245), 10, 8, 110, 136)


def turbine_table(rows: list[tuple]) -> pd.DataFrame:
    turbines = []
    for farm, status, (first_lon, first_lat), bearing_deg, count, hub_m, rotor_m in rows:
        for place in range(count):
            lon, lat, _ = Geod(ellps="WGS84").fwd(first_lon, first_lat, bearing_deg, place * SPACING_M)
            turbines.append(
                (f"{farm[0]}{place + 1}", farm, status, round(lon, 5), round(lat, 5), hub_m, rotor_m)
            )
    return pd.DataFrame(turbines, columns=["id", "farm", "status", "lon", "lat", "hub_m", "rotor_m"])


def main() -> None:
    turbine_table([BEECH_GAP]).to_csv(FOLDER / "beech_gap.csv", index=False, lineterminator="\n")
    table = turbine_table(ROWS)
    heights = table[["hub_m", "rotor_m"]].astype("Int64")
    heights.iloc[-1] = pd.NA  # to show a turbine that is not assessed
    table.assign(**heights).to_csv(FOLDER / "turbines.csv", index=False, lineterminator="\n")
    pd.DataFrame(RADARS).to_csv(FOLDER / "assessment_radars.csv", index=False, lineterminator="\n")


if __name__ == "__main__":
    main()
