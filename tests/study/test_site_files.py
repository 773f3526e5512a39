"""Site files, from reading to the written result."""

import re

import numpy as np
import pandas as pd
import pytest

from geo_radar.gis.results.tracks import Track, gpx
from geo_radar.options.fields import every_radar_field
from geo_radar.tools.catalog import get_tool
from tests.quick_runs import quick_run

pytestmark = pytest.mark.filterwarnings("ignore::geo_radar.GeoRadarWarning")
EVERY_FIELD = {
    "id": "Hill", "antenna_m": 1100, "mast_m": 20, "range_km": 6, "sector_start_deg": 10, "sector_end_deg": 350,
    "min_elevation_deg": -30, "max_elevation_deg": 60, "status": "operational", "frequency_mhz": 2800,
    "beamwidth_deg": 1.4, "vertical_beamwidth_deg": 2, "rules": "opera", "inner_km": 2, "outer_km": 6, "power_w": 500,
    "peak_power_kw": 0.1, "gain_db": 30, "loss_db": 3, "noise_temperature_k": 500, "bandwidth_mhz": 1, "pulse_us": 1,
    "pulses": 8, "noise_figure_db": 4, "scan_period_s": 5, "range_error_m": 50, "bearing_error_deg": 0.2,
    "false_alarm": 1e-6, "range_resolution_m": 150, "range_sidelobe_db": -40,
}  # fmt: skip


@pytest.mark.parametrize("tool", ["coverage", "impact", "evaluate", "simulate", "deploy", "path"])
def test_one_radars_file_with_every_field_serves_every_family(tool, tmp_path):
    assert set(EVERY_FIELD) == {field.name for field in every_radar_field()}
    rows = [EVERY_FIELD, EVERY_FIELD | {"id": "Old", "status": "closed"}]
    pd.DataFrame(rows).assign(lon=-84.225, lat=36.37667).to_csv(tmp_path / "radars.csv", index=False)
    summary = quick_run(tool, radars=tmp_path / "radars.csv").summary
    record = summary["inputs"]["radars"]
    assert [
        warning for warning in summary["warnings"] if "radars.csv" in warning and "Old" not in warning
    ] == []
    assert record["left_out"] == [{"reason": "the status closed", "count": 1, "rows": ["Old"]}]
    declared = {field.name for field in get_tool(tool).options.parameter("radars").fields}
    assert set(EVERY_FIELD) - declared <= set(record["carried"])
    assert all(record["fields"][name]["column"] == name for name in set(record["fields"]) & set(EVERY_FIELD))


def test_the_users_columns_reach_the_table_and_the_result_reads_back(tmp_path):
    (tmp_path / "a.csv").write_text(
        "WEA;Länge;Breite;Gesamthöhe (ft);Zone;Owner\nA;-84,2;36,3;500;Plot 1;Acme\n", "utf-8"
    )
    folder = quick_run("impact", turbines=tmp_path / "a.csv").write(tmp_path / "out")
    row = pd.read_csv(folder / "turbines.csv").iloc[0]
    assert row[["id", "tip_m", "Zone_input", "Owner"]].tolist() == [
        "A",
        pytest.approx(152.4),
        "Plot 1",
        "Acme",
    ]
    again = quick_run("profile", points=f"{folder / 'result.gpkg'}|layername=turbines", tip_m=None).summary
    assert again["inputs"]["points"]["fields"]["tip_m"] == {"column": "tip_m", "unit": "m"}
    assert [warning for warning in again["warnings"] if "result.gpkg" in warning] == []


def test_no_longitude_of_a_gpx_file_rounds_to_180():
    text = gpx([Track("a", "", np.array([[179.99999998, 0], [180, 1]]))], [("b", 179.99999998, 0)])
    assert set(re.findall(r'lon="([^"]+)"', text)) == {"-180.0000000"}
