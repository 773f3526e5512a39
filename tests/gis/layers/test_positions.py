"""Positions as people and aeronautical publications write them."""
# ruff: noqa: E501 (a header or a table reads best on one line)

import pytest
from pyproj import Transformer

from geo_radar import InputError
from tests.gis.layers.reading import read, workbook, write

NORTH, EAST = 52 + 9 / 60 + 36 / 3600, 7 + 45 / 60 + 18 / 3600


@pytest.mark.parametrize(
    ("header", "values", "signs"),
    [
        ("lat;lon", "520936N;0074518E", (1, 1)),
        ("lat;lon", "520936.00S;0074518.00W", (-1, -1)),
        ("lat;lon", "N520936;W0074518", (-1, 1)),
        ("lat;lon", "5209.6N;00745.3E", (1, 1)),
        ("lat;lon", "N52093600;E007451800", (1, 1)),
        ("lat;lon", "52-09-36.00N;007-45-18.00W", (-1, 1)),
        ("lat;lon", "52.09.36N;7.45.18E", (1, 1)),
        ("lat;lon", "52 09 36.00N;007 45 18.00E", (1, 1)),
        ("lat;lon", "５２.16;(7.755)", (-1, 1)),
        ("Breite;Länge", "52°09'36\" N;7°45'18\" O", (1, 1)),
        ("Latitud;Longitud", "52º09'36'' N;7º45'18'' O", (-1, 1)),
        ("Latitude (°N);Longitude (°W)", "52.16;7.755", (-1, 1)),
        ("lat;NS;lon;EW", "52.16;S;7.755;E", (1, -1)),
        ("Coordinates", "520936N 0074518E", (1, 1)),
        ("Position", "520936S0074518W", (-1, -1)),
        ("Koordinaten", "E 7° 45.3', N 52° 09.6'", (1, 1)),
        ("lat/lon", "52.16, -7.755", (-1, 1)),
        ("lon lat", "7.755 52.16", (1, 1)),
        ("lat_deg;lat_min;lat_sec;lon_deg;lon_min;lon_sec", "52;9;36;-7;45;18", (-1, 1)),
        ("LatD;LatM;LatS;LatH;LonD;LonM;LonS;LonH", "52;9;36;S;7;45;18;W", (-1, -1)),
        ("Lat deg;Lat min;Lon deg;Lon min", "52;9,6;7;45,3", (1, 1)),
        ("Breite Grad;Breite Minuten;Breite Sekunden;Länge Grad;Länge Minuten;Länge Sekunden", "52;9;36;7;45;18", (1, 1)),
        ("Lat (°);Lat (');Lat (″);Lon (°);Lon (');Lon (″)", "52;9;36;7;45;18", (1, 1)),
        ("N_deg;N_min;N_sec;E_deg;E_min;E_sec", "52;9;36;7;45;18", (1, 1)),
        ("lat_deg;lon_deg;lat_arcmin;lon_arcmin", "52;7;9.6;45.3", (1, 1)),
        ("X (WGS84);Y (WGS84)", "7.755;52.16", (1, 1)),
        ("Lat;min;sec;Lon;min;sec", "52°;9';36;7°;45';18", (1, 1)),
        ("Latitude;;;;Longitude;;;", "52;9;36;N;7;45;18;W", (-1, 1)),
        ("Latitude;;;Longitude;;\n;deg;min;sec;deg;min;sec", "52;9;36;7;45;18", (1, 1)),
        ("lat;lon;lat_min;lon_min", "52.16;7.755;9;45", (1, 1)),
    ],
)  # fmt: skip
def test_angles(tmp_path, header, values, signs):
    found = read(write(tmp_path, f"id;{header}\nA;{values}\n"))
    assert found.places[0] == pytest.approx([signs[0] * EAST, signs[1] * NORTH])
    assert found.said == ""


def test_minus_zero_degrees_keep_their_sign(tmp_path):
    assert read(write(tmp_path, "lat_deg,lat_min,lon_deg,lon_min\n51,30,-0,15\n")).places.tolist() == [
        [-0.25, 51.5]
    ]


def test_minutes_under_an_unknown_name_are_named_and_can_be_mapped(tmp_path):
    path = write(tmp_path, "lat,perc A,lon,perc B\n52,30,7,15\n")
    assert "'perc A'" in read(path).said
    assert "'lon perc'" in read(write(tmp_path, "lat,lon,lat perc,lon perc\n52,7,30,15\n", "b.csv")).said
    assert read(write(tmp_path, "lat,lon,lease\n52,7,30\n", "c.csv")).said == ""
    assert read(path, field="lat_min=perc A,lon_min=perc B").places.tolist() == [[7.25, 52.5]]


def test_a_pair_without_hemispheres_says_which_order_is_assumed(tmp_path):
    found = read(write(tmp_path, 'id,Coordinates\nA,"52.16, 7.755"\n'))
    assert found.places.tolist() == [[7.755, 52.16]]
    assert "latitude and then longitude" in found.said


def test_a_header_of_two_rows_with_merged_cells(tmp_path):
    rows = [
        ["Turbine", "Position", None, "Height", None, "Status"],
        [None, "Lat", "Lon", "Hub", "Tip", None],
        ["A", 50, 10, 100, 150, "built"],
        ["B", 51, 10, 100, 160, None],
    ]
    found = read(workbook(tmp_path / "a.xlsx", ["A1:A2", "B1:C1", "D1:E1", "F1:F2", "F3:F4"], Layout=rows))
    assert (found.layer.ids, found.layer.existing().tolist()) == (["A", "B"], [True, True])
    assert (found.sizes[:, :2].tolist(), found.said) == ([[150, 100], [160, 100]], "")


@pytest.mark.parametrize("value", ["526136N", "52.5 30 N", "520936X", "N52S"])
def test_what_is_no_angle_is_refused(tmp_path, value):
    with pytest.raises(InputError, match=f"line 2.*'{value}'"):
        read(write(tmp_path, f"lon,lat\n7,{value}\n"))


def test_grid_coordinates_with_their_own_crs_and_unit(tmp_path):
    (x, y), (east, north) = (
        Transformer.from_crs(4326, code, always_xy=True).transform(9, 50) for code in (25832, 3035)
    )
    for text, options in [
        (f"Rechtswert,Hochwert\n{x},{y}", {"crs": "EPSG:25832"}),
        (f"Easting (km),Northing (km)\n{x / 1000:.6f},{y / 1000:.6f}", {"crs": "EPSG:25832"}),
        (f"X (EPSG:25832),Y (EPSG:25832)\n{x},{y}", {}),
        (f"x,y,epsg\n{x},{y},25832\n{east},{north},3035", {}),
    ]:
        found = read(write(tmp_path, text), **options)
        assert abs(found.places - [9, 50]).max() < 1e-6
        assert found.said == ""
