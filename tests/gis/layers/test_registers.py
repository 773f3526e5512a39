"""Made-up rows in the layouts of public registers load with no option."""

import json
import zipfile

import numpy as np
import pytest
from pyproj import Transformer

from tests.gis.layers.reading import read, workbook, write


def grid(code, lon, lat):
    return [round(value) for value in Transformer.from_crs(4326, code, always_xy=True).transform(lon, lat)]


def check(found, register, ids, place, tip_m, existing):
    assert register in found.record["register"]
    assert (found.layer.ids, found.layer.existing().tolist()) == (ids, existing)
    assert np.allclose(found.places, place, atol=2e-5, rtol=0)
    assert found.sizes[0, 0] == pytest.approx(tip_m)


def test_faa_obstacles(tmp_path):
    table = (
        "OAS,VERIFIED STATUS,STATE,LATDEC,LONDEC,DMSLAT,DMSLON,TYPE,AGL,AMSL\n"
        "20-000001,O,KS,38.5,-99.5,38 30 00.00N,099 30 00.00W,WINDMILL    ,00500,02500\n"
        "20-000002,U,KS,38.6,-99.5,38 36 00.00N,099 30 00.00W,TOWER       ,00200,02200\n"
    )
    with zipfile.ZipFile(tmp_path / "dof.zip", "w") as archive:
        archive.writestr("DOF.CSV", table)
    fixed = (
        "  CURRENCY DATE = 01/01/26\nOAS#      V CO ST CITY             DEG MIN SEC  DEG MIN SEC   TYPE\n"
        + "-" * 99
        + "\n"
        "20-000001 O US KS LONG RIDGE       38 30 00.00N 099 30 00.00W WINDMILL           1 00500 02500 R 5 D\n"
        "20-000002 U US KS LONG RIDGE       38 36 00.00N 099 30 00.00W TOWER              1 00200 02200 R 5 D\n"
    )
    for path in (tmp_path / "dof.zip", write(tmp_path, fixed, "DOF.DAT")):
        found = read(path)
        check(found, "FAA", ["20-000001"], (-99.5, 38.5), 152.4, [False])
        assert found.left_out == {"the TYPE TOWER": ["20-000002"]}
        assert "'AGL'" in found.said
        assert read(path, field="tip_m=AGL").sizes[0, 0] == pytest.approx(152.4)


def test_uk_planning_database(tmp_path):
    x, y = (f'"{value:,}"' for value in grid(27700, -3.9, 55.6))
    text = (
        "Ref ID,Site Name,Technology Type,Height of Turbines (m),Development Status,Development Status (short),"
        "X-coordinate,Y-coordinate\n"
        f"1,Brae £,Wind Onshore,125,Appeal Granted,Awaiting Construction,{x},{y}\n"
        f"2,Moor,Wind Onshore,tbc,Appeal Lodged,Application Submitted,{x},{y}\n"
        f"3,Field,Solar Photovoltaics,,Operational,Operational,{x},{y}\n"
        f"4,Fell,Wind Onshore,,Secretary of State - Refusal,Application Refused,{x},{y}\n"
        "5,Bank,Wind Offshore,,Operational,Operational,,\n"
    )
    path = write(tmp_path, text, encoding="cp1252")
    check(read(path), "UK", ["1", "2"], (-3.9, 55.6), 125, [True, False])
    farms = read(path, "farms")
    assert farms.layer.setting("farm_height_m").tolist() == [125, 300]
    assert list(farms.left_out.values()) == [["3"], ["4"], ["5"]]
    assert "may be the hub's" in farms.said


def test_german_register(tmp_path):
    text = (
        "MaStR-Nr. der Einheit;Name des Windparks;Betriebs-Status;Koordinate: Breitengrad (WGS84);"
        "Koordinate: Längengrad (WGS84);Nabenhöhe der Windenergieanlage;Rotordurchmesser der Windenergieanlage\n"
        "SEE1;Höhe;In Betrieb;52,125;9,5;120,5;101\nSEE2;Höhe;Endgültig stillgelegt;52,2;9,5;65;40\n"
    )
    unit = (
        "<EinheitWind><EinheitMastrNummer>SEE{}</EinheitMastrNummer><EinheitBetriebsstatus>{}</EinheitBetriebsstatus>"
        "<Laengengrad>9.5</Laengengrad><Breitengrad>52.125</Breitengrad><Nabenhoehe>120.500</Nabenhoehe>"
        "<Rotordurchmesser>101.000</Rotordurchmesser></EinheitWind>"
    )
    xml = f"<EinheitenWind>{unit.format(1, 35)}{unit.format(2, 38)}</EinheitenWind>"
    for path in (write(tmp_path, text), write(tmp_path, xml, "EinheitenWind.xml", "utf-16")):
        check(read(path), "German", ["SEE1"], (9.5, 52.125), 171, [True])


def test_danish_register(tmp_path):
    english = ["Turbine identifier (GSRN)", "Rotor diameter (m)", "Hub height (m)"]
    english += [f"{axis} coordinate\nUTM 32 Euref89" for axis in ("X (east)", "Y (north)")]
    danish = [
        "Møllenummer (GSRN)",
        "Rotor-diameter (m)",
        "Navhøjde (m)",
        "X (øst) koordinat",
        "Y (nord) koordinat",
    ]
    top = [["Master data"], *[[]] * 8, english, [], ["Stamdata", "Opdateret maj"], *[[]] * 5, danish]
    first, second, third = (f"57071500000000000{number}" for number in "123")
    sheets = {
        "IkkeAfmeldte-Existing turbines": [*top, [first, 80, 60, *grid(25832, 9.2, 56.2)], [second, 10, 18]],
        "Afmeldte-Decommissioned": [*top, [third, 20, 30, *grid(25832, 9.3, 56.2)]],
    }
    found = read(workbook(tmp_path / "anlaeg.xlsx", **sheets))
    check(found, "Danish", [first], (9.2, 56.2), 100, [True])
    assert list(found.left_out.values()) == [[third], [second]]


def test_swedish_register(tmp_path):
    header = [
        "Verk-ID",
        "Projekteringsområde",
        "Status",
        "N-Koordinat",
        "E-Koordinat",
        "Totalhöjd (m)",
        "Markhöjd (m)",
    ]
    north_east = grid(3006, 15, 59)[::-1]
    rows = [["V1", "Ås", "Beviljat", *north_east, 180, 90], ["V2", "Ås", "Uppfört", 0, 0, 150, 90]]
    rows += [["V3", "Ås", "Avslag", *north_east, 150, 90], ["V4", "Ås", "Överklagat", *north_east, 200, 90]]
    other = [["Projekteringsområde", "Status", "N-Koordinat", "E-Koordinat"], ["Ås", "Beviljat", *north_east]]
    found = read(workbook(tmp_path / "a.xlsx", Projekt=other, Vindkraftverk=[header, *rows]))
    check(found, "Swedish", ["V1", "V4"], (15, 59), 180, [True, False])
    assert found.left_out == {"the status Avslag": ["V3"], "the position 0, 0": ["V2"]}
    assert "'Överklagat' as proposed" in found.said


def test_french_register(tmp_path):
    text = (
        "id_aerogenerateur;id_parc;x_aerogenerateur;y_aerogenerateur;epsg;hauteur_totale;hauteur_mat_nacelle;"
        "diametre_rotor;etat_parc;statut_parc\n"
        "E1;P;{};{};2154;150;100;100;En exploitation;Autorisé\nE2;P;{};{};32631;150;100;100;;En instruction\n"
    ).format(*grid(2154, 2.5, 48), *grid(32631, 2.5, 48))
    found = read(write(tmp_path, text))
    check(found, "French", ["E1", "E2"], (2.5, 48), 150, [True, False])
    assert "'hauteur_mat_nacelle'" in found.said


def test_canadian_register(tmp_path):
    header = [
        "Project name",
        "Turbine identifier",
        "Rotor diameter (m)",
        "Hub height (m)",
        "Latitude",
        "Longitude",
    ]
    found = read(workbook(tmp_path / "a.xlsx", Data=[header, ["Butte", "BUT1", 90, 80, 49.5, -113.5]]))
    check(found, "Canadian", ["BUT1"], (-113.5, 49.5), 125, [False])


def test_openstreetmap(tmp_path):
    tags = [
        {
            "power": "generator",
            "generator:source": "wind",
            "ref": "W1",
            "height:hub": "100 m",
            "rotor:diameter": "90",
        },
        {"construction:power": "generator", "name": "W2", "height": "150"},
        {"removed:power": "generator", "generator:source": "wind", "ref": "W3"},
        {"power": "generator", "generator:source": "solar", "ref": "S1"},
    ]
    nodes = [{"type": "node", "lat": 50, "lon": 10, "tags": own} for own in tags]
    xml = "".join(
        '<node lat="50" lon="10">'
        + "".join(f'<tag k="{key}" v="{value}"/>' for key, value in own.items())
        + "</node>"
        for own in tags
    )
    for path in (
        write(tmp_path, json.dumps({"elements": nodes}), "a.json"),
        write(tmp_path, f"<osm>{xml}</osm>", "a.osm"),
    ):
        found = read(path)
        check(found, "OpenStreetMap", ["W1", "W2"], (10, 50), 145, [False, True])
        assert list(found.left_out.values()) == [["S1"], ["W3"]]


def test_opera(tmp_path):
    usual = {
        "latitude": "60.5",
        "longitude": "25",
        "heightantenna": "82",
        "maxrange": "250",
        "frequency": "5.625",
    }
    records = [
        {"odimcode": "xxone", "location": "Old", "status": "0"},
        {"odimcode": "xxone", "location": "New", "status": "1"},
        {"location": "Hill", "status": "1"},
        {"odimcode": "xxtwo", "finishyear": "2019"},
    ]
    found = read(write(tmp_path, json.dumps([usual | record for record in records]), "a.json"), "radars")
    assert (found.layer.ids, found.layer.existing().tolist()) == (["xxone", "Hill"], [True, True])
    assert [found.use_as_radars()[name] for name in ("range_km", "frequency_mhz")] == [250, 5625]
    assert list(found.left_out.values()) == [["xxone (row 1)"], ["xxtwo"]]


def test_nexrad_stations(tmp_path):
    text = (
        "NCDCID   ICAO WBAN  NAME         LAT       LON        ELEV   STNTYPE\n"
        "-------- ---- ----- ------------ --------- ---------- ------ -------\n"
        "30000001 KXXX       LONG RIDGE   38.5      -99.5      2500   NEXRAD\n"
    )
    found = read(write(tmp_path, text, "stations.txt"), "radars")
    assert (found.layer.ids, found.places.tolist()) == (["KXXX"], [[-99.5, 38.5]])
    assert found.layer.numbers("antenna_m")[0] == pytest.approx(762)
    assert "'ELEV'" in found.said


def test_the_real_us_database_draws_a_warning_only_for_its_blanks(shared):
    found = read(shared / "data" / "turbines" / "uswtdb_colorado.csv")
    assert (found.record["register"], len(found.layer), found.said) == ("US Wind Turbine Database", 2904, "")
    assert np.isnan(found.sizes[:, 0]).sum() == 6
