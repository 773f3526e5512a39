"""Columns in other languages and units are used, or named. A clean file draws no warning."""
# ruff: noqa: E501 (a header or a table reads best on one line)

import re

import numpy as np
import pytest

from geo_radar import InputError
from geo_radar.gis.layers.preview import recognise_columns
from geo_radar.gis.layers.vocabulary import load, phrases
from geo_radar.options.fields import every_radar_field
from geo_radar.tools.arguments import resolve_options
from geo_radar.tools.catalog import all_tools, get_tool
from tests.gis.layers.reading import read, write

FOOT_M = 0.3048


@pytest.mark.parametrize(
    "header",
    [
        "Turbine ID;Wind farm name;Longitude (WGS84);Latitude (WGS84);Height to blade tip (m AGL);Hub Ht;Rotor dia.;Stage",
        "WEA-Nr.;Windpark;Längengrad;Breitengrad;Gesamthöhe [m];Nabenhöhe [m];Rotordurchmesser [m];Betriebsstatus",
        "Bezeichnung;Projekt;Laenge;Breite;Gesamthoehe ü. Grund;Nabenhoehe in m;Rotor-Ø;Anlagenstatus",
        "Éolienne;Nom du parc;Longitude;Latitude;Hauteur en bout de pale (m);Hauteur du moyeu;Diamètre du rotor;État",
        "Aerogenerador;Parque eólico;Longitud;Latitud;Altura total (m);Altura de buje (m);Diámetro del rotor;Estado",
        "Nome;Parque;Longitude;Latitude;Altura da ponta da pá;Altura do cubo;Diâmetro do rotor (m);Situação",
        "Codice;Parco eolico;Longitudine;Latitudine;Altezza totale;Altezza al mozzo;Diametro rotore;Stato",
        "Naam;Windpark;Lengtegraad;Breedtegraad;Tiphoogte (m);Ashoogte (m);Rotordiameter;Projectfase",
        "Nazwa;Farma wiatrowa;Długość geograficzna;Szerokość geograficzna;Wysokość całkowita [m];Wysokość piasty;Średnica wirnika;Stan",
        "Namn;Vindpark;Longitud;Latitud;Totalhöjd;Navhöjd;Rotordiameter;Status",
        "Navn;Vindmøllepark;Længdegrad;Breddegrad;Totalhøjde;Navhøjde;Rotor-diameter;Driftsstatus",
        "Tunnus;Tuulipuisto;Pituusaste;Leveysaste;Kokonaiskorkeus (m);Napakorkeus (m);Roottorin halkaisija;Tila",
        "turbineName;farmName;lonDeg;latDeg;tipHeightM;hubHeightM;rotorDiameterM;planningStatus",
    ],
)  # fmt: skip
def test_turbines_in_many_languages(tmp_path, header):
    found = read(write(tmp_path, f"{header}\nA;Hill;10,5;50,25;200;125;150;operational\n"))
    assert (found.layer.ids, found.layer.texts("farm"), found.layer.existing()[0]) == (["A"], ["Hill"], True)
    assert [*found.places[0], *found.sizes[0]] == [10.5, 50.25, 200, 125, 150]
    assert (found.said, found.record["carried"]) == ("", [])


@pytest.mark.parametrize(
    "header",
    [
        "Mast height,Range (km),Freq (GHz),az_start,az_stop,elev_min,elev_max",
        "Antenna height AGL (m),Instrumented range km,Frequency,Sector from,Sector to,Lowest elevation angle,Max tilt",
        "Masthöhe,Reichweite [km],Frequenz [GHz],Sektoranfang,Sektorende,Min. Elevation,Max. Elevation",
        "Hauteur du mât,Portée (km),Fréquence (GHz),Début de secteur,Fin de secteur,Élévation min (°),Élévation max (°)",
        "Altura de la torre,Alcance (km),Frecuencia,Acimut inicial,Acimut final,Elevación mínima,Elevación máxima",
        "Wysokość masztu,Zasięg [km],Częstotliwość,Początek sektora,Koniec sektora,Elewacja min,Elewacja maks",
    ],
)  # fmt: skip
def test_radars_in_many_languages(tmp_path, header):
    found = read(write(tmp_path, f"id,lon,lat,{header}\nR,10,50,20,60,1.25,60,180,0.5,30\n"), "radars")
    assert list(found.use_as_radars().values()) == [20, 60, 1250, 0.5, 30, 60, 180]
    assert found.said == ""


@pytest.mark.parametrize(
    ("header", "value", "mapping", "field", "expected"),
    [
        ("mast_ft", "100", "", "mast_m", 30.48),
        ("Mast height (feet)", "100", "", "mast_m", 30.48),
        ("Masthöhe in Fuß", "100", "", "mast_m", 30.48),
        ("mast_m", "100 ft", "", "mast_m", 30.48),
        ("mast_m", "100'", "", "mast_m", 30.48),
        ("mast_ft", "12 m", "", "mast_m", 12),
        ("mast_ft", '"1,000.5ft"', "", "mast_m", 1000.5 * FOOT_M),
        ("H", "100", "mast_m=H:ft", "mast_m", 30.48),
        ("a:b", "100", "radars.mast_m=a:b:feet", "mast_m", 30.48),
        ("Pole (ft)", "100", "mast_m=Pole (ft)", "mast_m", 30.48),
        ("Pole (ft)", "100", "mast_m=Pole (ft):m", "mast_m", 100),
        ("Mast height,Unit", "100,ft", "", "mast_m", 30.48),
        ("range_unit,range", "NM,10", "", "range_km", 18.52),
        ("Range (NM)", "10", "", "range_km", 18.52),
        ("Max range (nautical miles)", "10", "", "range_km", 18.52),
        ("range_mi", "10", "", "range_km", 16.09344),
        ("RangeM", "9000", "", "range_km", 9),
        ("range_km", "60 NM", "", "range_km", 111.12),
        ("Frequency", "50 MHz", "", "frequency_mhz", 50),
        ("frequency_khz", "2800000", "", "frequency_mhz", 2800),
        ("frequency_mhz", "9.4GHz", "", "frequency_mhz", 9400),
        ("Min elevation (mrad)", "10", "", "min_elevation_deg", np.degrees(0.01)),
        ("min_elevation_deg", "0.5°", "", "min_elevation_deg", 0.5),
    ],
)
def test_units_are_converted(tmp_path, header, value, mapping, field, expected):
    found = read(write(tmp_path, f"id,lon,lat,{header}\nR,10.5,50,{value}\n"), "radars", field=mapping)
    assert found.use_as_radars()[field] == pytest.approx(expected)
    assert found.said == ""


@pytest.mark.parametrize(
    ("header", "value"),
    [("Dwell (min)", "90"), ("dwell_s", "5400"), ("Verweildauer", "90 min"), ("dwell_h", "1:30")],
)
def test_times_are_converted(tmp_path, header, value):
    path = write(tmp_path, f"id,lon,lat,{header}\nA,10,50,{value}\n")
    assert read(path, "waypoints", "orienteer", max_duration_h=1).layer.setting("dwell_h")[0] == 1.5


def test_a_mapped_column_in_an_unknown_unit_is_named(tmp_path):
    found = read(
        write(tmp_path, "lon,lat,Reach (leagues)\n1,2,3\n"), "radars", field="range_km=Reach (leagues)"
    )
    assert found.use_as_radars()["range_km"] == 3
    assert "'leagues' is no known unit" in found.said


def test_a_declared_unit_must_fit_its_field(tmp_path):
    for unit in ("kW", "cubits"):
        with pytest.raises(InputError, match=f"tip_m the unit '{unit}'.*ft"):
            read(write(tmp_path, "lon,lat,H\n1,2,3\n"), field=f"tip_m=H:{unit}")


@pytest.mark.parametrize(
    ("header", "values", "named"),
    [
        ("Range", "60", "'Range'.*states no unit"),
        ("Radar range v2 (NM)", "60", "'Radar range v2 .NM.'.*range_km=Radar range v2"),
        ("rnage_km", "60", "'rnage_km'.*range_km="),
        ("Antenna height", "20", "'Antenna height'.*may be above sea level"),
        ("Elevation (ft)", "900", "'Elevation .ft.'.*antenna_m="),
        ("Blanking sector", "60-180", "'Blanking sector'.*sector_start_deg="),
        ("sector_start_deg", "60", "sector_start_deg but no sector_end_deg"),
        ("az_end,Kezdet", "180,60", "no sector_start_deg.*'Kezdet'"),
        ("Vivő (GHz)", "1.3", "'Vivő .GHz.'.*frequency_mhz="),
        ("Állapot", "Decommissioned", "'Állapot'.*status="),
        ("Date of decommissioning", "2019-01-01", "'Date of decommissioning'.*built or gone"),
        ("Wavelength (cm)", "23", "'Wavelength .cm.'.*bear on the field frequency_mhz"),
        ("Azimuth,Sector width", "120,90", "'Azimuth'.*'Sector width'"),
        ("Built", "yes", "'Built'.*built or gone"),
        ("Mast height,Tower height", "20,25", "'Tower height' may hold too"),
    ],
)
def test_a_column_that_a_default_replaces_or_that_is_assumed_is_named(tmp_path, header, values, named):
    found = read(write(tmp_path, f"id,lon,lat,{header}\nR,10.5,50,{values}\n"), "radars")
    found.use_as_radars()
    assert re.search(named, found.said), found.said


@pytest.mark.parametrize(
    ("text", "named"),
    [
        (
            "lon,lat,Height (m),Rotor (m)\n1,2,120,80",
            "'Height (m)' of sites.csv is read as tip_m, but may be the hub's",
        ),
        ("lon,lat,Tip height (m AMSL)\n1,2,420", "'Tip height (m AMSL)' of sites.csv is not used"),
        ("lon,lat,tip_m,hub_m\n1,2,150,ca. 90", "whose hub_m is not plausible"),
        ("lon,lat,Magasság\n1,2,120", "If the column 'Magasság' holds it"),
        ("lon,lat,Tip\n1,2,492 ft\n1,3,480", "has values in ft, and others without a unit"),
        ("All heights in feet\nlon,lat,Tip\n1,2,300", "the title speaks of feet"),
        ("lon,lat,tip_m\n1,2,150\n\nlon,lat,Tip (ft)\n1,3,492", "blank where 'Tip (ft)' has a value: 2"),
        ("lon,lat,status,Planning status\n1,2,new,Refused", "by 'Planning status' these are gone: 1"),
    ],
)
def test_doubtful_turbine_columns_are_named(tmp_path, monkeypatch, text, named):
    monkeypatch.chdir(tmp_path)
    found = read(write(tmp_path, text).name, tip_m=100)
    assert np.isfinite(found.sizes[:, 0]).all()
    assert named in found.said


def test_other_peoples_columns_draw_no_warning(tmp_path):
    own = {
        "Owner": "Acme", "State": "CO", "Ground level (ft)": 164, "To the coast (NM)": 12, "Year": 2004, "Power": "mains",
        "Rotor speed (rpm)": 12, "Wind direction": "W", "Phase": 2, "Lease status": "signed", "Capacity (MW)": 4.2,
        "Pulse repetition frequency (Hz)": 1000, "Range resolution (m)": 150, "Mast type": "lattice", "Remark": "see plan",
    }  # fmt: skip
    header, row = ",".join(own), ",".join(map(str, own.values()))
    turbines = read(write(tmp_path, f"id,lon,lat,tip_m,{header}\nA,10,50,150,{row}\n"))
    radars = read(write(tmp_path, f"id,lon,lat,mast_m,{header}\nA,10,50,20,{row}\n"), "radars", range_km=50)
    assert (turbines.sizes[0, 0], radars.use_as_radars()["range_km"]) == (150, 50)
    assert (turbines.said, radars.said) == ("", "")
    assert turbines.record["carried"] == list(own)


def test_a_field_meant_for_another_layer_is_no_fault(tmp_path):
    turbines = write(tmp_path, "Kode,Ost,Nord,Lage\nA,500000,5500000,built\n", "turbines.csv")
    radars = write(tmp_path, "id,lon,lat\nR,9,50\n")
    options = {"turbines": turbines, "crs": "EPSG:25832", "field": "x=Ost,y=Nord,status=Lage"}
    found = read(radars, "radars", **options)
    assert (found.places.tolist(), found.said) == ([[9, 50]], "")
    assert "Nor has any other layer" in read(radars, "radars", **options | {"field": "status=Lag"}).said


def test_a_study_file_may_write_dotted_keys(tmp_path):
    study = write(tmp_path, 'field.radars.id = "SITE"\nfield.mast_m = "H:ft"\n', "study.toml")
    options = resolve_options(get_tool("mask"), {"dem": "unused", "radars": "unused"}, study)
    assert options.field == {"radars.id": "SITE", "mast_m": "H:ft"}


def test_columns_are_recognised_without_a_run():
    declared = get_tool("impact").options.parameter("turbines")
    fields = recognise_columns({"WEA": ["A"], "Gesamthöhe (ft)": [492], "Nabe neu": [90]}, declared)["fields"]
    assert (fields["tip_m"]["column"], fields["tip_m"]["unit"]) == ("Gesamthöhe (ft)", "ft")
    assert (fields["hub_m"]["column"], fields["hub_m"]["candidates"]) == (None, ["Nabe neu"])


def test_every_tool_takes_its_radar_fields_from_the_one_list():
    of_siting = {"group", "cost", "one_of"}
    for tool in all_tools():
        for layer in (one for one in tool.parameters if any(field.name == "mast_m" for field in one.fields)):
            assert {field.name for field in set(layer.fields) - set(every_radar_field())} <= of_siting, (
                tool.name
            )


def test_the_vocabulary_uses_only_concepts_that_it_defines():
    data = load("columns")
    for name, entry in data["fields"].items():
        lists = [entry.get(key, "") for key in ("names", "also", "hints", "related", "never")]
        used = {concept for text in lists for phrase in phrases(text) for concept in phrase.split()}
        assert used <= {*data["concepts"], "number"}, name
