"""Site files as people save them."""

import json
import shutil
import zipfile
from datetime import date

import geopandas
import numpy as np
import openpyxl
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from geo_radar import InputError
from geo_radar.gis.layers.angles import to_degrees
from geo_radar.gis.layers.layer import read_layer
from geo_radar.runtime.progress import Progress
from geo_radar.tools.arguments import resolve_options
from geo_radar.tools.catalog import get_tool
from tests.gis.layers.reading import write
from tests.landscapes import sites

IDS, LON, LAT, MAST = ["Mäki", "007"], [24.5, -0.25], [60.125, -1.5], [12.5, 30.0]
CLEAN = "id,lon,lat,mast_m\nMäki,24.5,60.125,12.5\n007,-0.25,-1.5,30\n"
FRAME = sites(list(zip(LON, LAT, strict=True)), "EPSG:4326", id=IDS, mast_m=MAST)


def read(source, role="radars", warnings=None, **options):
    given = {"dem": "unused", "radars": "unused", "altitudes_m": [1], role: source} | options
    return read_layer(
        resolve_options(get_tool("coverage"), given),
        role,
        Progress(warnings=[] if warnings is None else warnings),
    )


def assert_clean(layer):
    assert layer.ids == IDS
    assert np.allclose(layer.lonlat, [LON, LAT], atol=1e-7)
    assert layer.setting("mast_m").tolist() == MAST


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(tmp_path, encoding):
    warnings = []
    assert_clean(read(write(tmp_path, CLEAN, encoding=encoding), warnings=warnings))
    assert bool(warnings) == (encoding == "cp1252")


def test_a_stray_byte_does_not_garble_the_other_names(tmp_path):
    (tmp_path / "a.csv").write_bytes("id,lon,lat\nÄänekoski,1,1\nMäntsälä,2,2\nCaf".encode() + b"\xe9,3,3\n")
    warnings = []
    assert read(tmp_path / "a.csv", warnings=warnings).ids == ["Äänekoski", "Mäntsälä", "Café"]
    assert "stray bytes" in warnings[0]


def test_another_code_page_is_named_by_the_user(tmp_path):
    assert read(write(tmp_path, "id,lon,lat\nŁódź,19,51\n", encoding="cp1250"), encoding="cp1250").ids == [
        "Łódź"
    ]


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " "),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", " , "),
        "sep=;\n" + CLEAN.replace(",", ";"),
        "Sites, surveyed in May,,\n\n" + CLEAN.replace("\n", "\r\n,,,\r\n"),
        CLEAN.replace("id,lon,lat,mast_m", "ID,Longitude,LAT,Mast (m)"),
        CLEAN.replace("12.5", '"12,5"').replace("30", "30 m").replace("-1.5", "−1.5"),
        "id;lon;lat;mast_m\nMäki;24°30′00″E;N 60 07 30;12,5\n007;0°15'W;-1:30;30\n",
        "id,lon,lat,mast_m\nMäki,24d30m0sE,60° 7.5' N,12.5\n007,0.25W,1d30m0sS,30\n",
    ],
)
def test_tables_give_the_clean_result(tmp_path, text):
    assert_clean(read(write(tmp_path, text)))


@given(
    st.integers(0, 179), st.integers(0, 59), st.integers(0, 5999), st.sampled_from("EW"), st.integers(0, 3)
)
def test_degrees_minutes_seconds(degrees, minutes, hundredths, side, form):
    seconds = f"{hundredths / 100:05.2f}"
    text = [
        f"{degrees}°{minutes}'{seconds}\"{side}",
        f"{side} {degrees} {minutes:02d} {seconds.replace('.', ',')}",
        f"{'-' * (side == 'W')}{degrees}:{minutes}:{seconds}",
        f"{degrees}º {minutes}’ {seconds}” {side.lower()}",
    ][form]
    expected = (degrees + minutes / 60 + hundredths / 360_000) * (-1 if side == "W" else 1)
    assert to_degrees(text, "ew") == pytest.approx(expected)


def test_a_number_that_reads_two_ways_needs_the_users_word(tmp_path):
    path = write(tmp_path, "id;lon;lat;antenna_m\nA;10;45;1,234\n")
    with pytest.raises(InputError, match=r"line 2.*'1,234'.*--decimal"):
        read(path).numbers("antenna_m")
    assert [read(path, decimal=mark).numbers("antenna_m")[0] for mark in ("point", "comma")] == [1234, 1.234]
    assert read(write(tmp_path, "id;lon;lat;antenna_m\nA;10,5;45;1.234\n")).numbers("antenna_m")[0] == 1234


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("id,lon,lat\n", "empty"),
        ("id,x,y\nA,500000,6000000\n", "no CRS.*--crs"),
        ("id,a,b\nA,1,2\n", "no coordinates"),
        ("id,lon,lat\nA,,\nB,10,\nC,,45\n", "'A'.*no position"),
        ("id,lon,lat\nA,39,-105\n", "swapped"),
        ("id,lon,lat\nA,45N,10E\n", "swapped"),
        ("id,lon,lat\nA,10,45\nA,11,45\n", "duplicate ids.*A"),
        ("id,lon,lat\nA,10,5,45,5\n", "line 2.*more values"),
        ("id,lon,lat,lat\nA,10,45,46\n", "more than one column"),
        ("id,lon,lat,mast_m\nA,10,45,100 kW\n", "'100 kW'.*not a number in m"),
        ("id,lon,lat,mast_m\nA,10,45,-3\n", "'A'.*mast_m is -3"),
    ],
)
def test_bad_tables_name_their_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(write(tmp_path, text)).setting("mast_m")


def test_fields_can_be_mapped_and_a_slip_is_caught(tmp_path):
    path = write(tmp_path, CLEAN.replace("id,lon,lat,mast_m", "Tunnus,Itä,Pohjoinen,Korkeus"))
    names = "id=tunnus,x=Itä,y=Pohjoinen,"
    assert_clean(read(path, crs="EPSG:4326", field=names + "radars.mast_m=Korkeus"))
    with pytest.raises(InputError, match="Did you mean 'korkeus'"):
        read(path, crs="EPSG:4326", field=names + "mast_m=Korkeos")
    with pytest.raises(InputError, match="Did you mean 'mast_m'"):
        read(path, field="mastm=Korkeus")


def test_a_field_overrides_the_option_only_where_it_has_a_value(tmp_path):
    layer = read(write(tmp_path, "lon,lat,MAST_M\n1,1,\n2,2,7\n3,3,n/a\n"), mast_m=40)
    assert layer.setting("mast_m").tolist() == [40, 7, 40]
    assert layer.ids == ["1", "2", "3"]


@pytest.mark.parametrize("name", ["a.shp", "a.gpkg", "a.geojson", "a.kml", "a.fgb", "näin se käy.gpkg"])
def test_vector_formats_in_another_crs(tmp_path, name):
    settings = {"a.fgb": {"SPATIAL_INDEX": "NO"}, "a.kml": {"driver": "KML"}}.get(name, {})
    FRAME.to_crs("EPSG:3857").to_file(tmp_path / name, **settings)
    assert_clean(read(tmp_path / name))


def test_kml_folders_names_and_extended_data(tmp_path):
    folders = "".join(
        f'<Folder><name>f{lon}</name><Placemark id="ID_{mast:05.0f}"><name>{name}</name><ExtendedData>'
        f'<Data name="mast_m"><value>{mast}</value>'
        f"</Data></ExtendedData><Point><coordinates>{lon},{lat},99</coordinates></Point></Placemark></Folder>"
        for name, lon, lat, mast in zip(IDS, LON, LAT, MAST, strict=True)
    )
    text = f'<?xml version="1.0"?><kml xmlns="http://www.opengis.net/kml/2.2"><Document>{folders}</Document></kml>'
    (tmp_path / "a.kml").write_text(text, encoding="utf-8")
    assert_clean(read(tmp_path / "a.kml"))


def test_a_workbook_with_notes_and_a_title(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet("Masts")
    for row in [["Survey"], [], ["ID", "Lon", "Lat", "Mast m"], *zip(IDS, LON, LAT, MAST, strict=True)]:
        sheet.append(row)
    book.save(tmp_path / "a.xlsx")
    assert_clean(read(tmp_path / "a.xlsx"))
    sheet["D4"] = "=25/2"
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match="formula in cell D4"):
        read(tmp_path / "a.xlsx")


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_a_zipped_shapefile_without_prj_or_cpg(tmp_path, encoding):
    FRAME.to_crs("EPSG:3857").to_file(tmp_path / "a.shp", encoding=encoding)
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        for suffix in ("shp", "shx", "dbf"):
            archive.write(tmp_path / f"a.{suffix}", f"export/a.{suffix}")
    with pytest.raises(InputError, match="no CRS"):
        read(tmp_path / "a.zip")
    assert_clean(read(tmp_path / "a.zip", crs="EPSG:3857"))


def test_a_zipped_file_geodatabase(tmp_path):
    FRAME.to_file(tmp_path / "a.gdb", driver="OpenFileGDB")
    assert_clean(read(shutil.make_archive(tmp_path / "a.gdb", "zip", tmp_path, "a.gdb")))


def test_a_zip_made_with_backslashes(tmp_path):
    FRAME.to_file(tmp_path / "a.shp")
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        for suffix in ("shp", "shx", "dbf", "prj", "cpg"):
            archive.writestr(f"export\\a.{suffix}", (tmp_path / f"a.{suffix}").read_bytes())
    assert_clean(read(tmp_path / "a.zip"))


def test_a_shapefile_with_a_wrong_cpg_or_no_dbf(tmp_path):
    FRAME.to_file(tmp_path / "a.shp", encoding="cp1252")
    (tmp_path / "a.cpg").write_text("UTF-8")
    assert_clean(read(tmp_path / "a.shp"))
    (tmp_path / "a.dbf").unlink()
    warnings = []
    read(tmp_path / "a.shp", warnings=warnings)
    assert ".dbf file is missing" in warnings[0]


@pytest.mark.parametrize("suffix", ["shp", "gpkg", "geojson", "shp.zip"])
def test_paths_that_look_like_urls(tmp_path, suffix):
    (tmp_path / "plain").mkdir()
    FRAME.to_file(tmp_path / "plain" / f"a.{suffix}")
    assert_clean(read(f"/{tmp_path}/plain/a.{suffix}"))
    assert_clean(read((tmp_path / "plain").rename(tmp_path / "new! #1; ok?") / f"a.{suffix}"))


def test_the_users_fields_keep_their_values(tmp_path):
    FRAME.assign(built=[date(2020, 1, 2), None], parts=[[1, 2], None]).to_file(tmp_path / "a.geojson")
    assert read(tmp_path / "a.geojson").output({})["built"].fillna("").tolist() == ["2020-01-02", ""]
    nullable = {"key": pd.array([2**53 + 1, None]), "lit": pd.array([True, None]), "few": pd.array([3, None])}
    fields = read(FRAME.assign(**nullable, small=np.float16(1.5))).output({})
    assert fields.loc[0, [*nullable, "small"]].tolist() == [str(2**53 + 1), "True", 3, 1.5]
    assert fields.loc[1, list(nullable)].isna().all()


def test_ten_letter_field_names(tmp_path):
    sites([(0, 0)], farm_heigh=[180], FARM_WIDTH=[2]).to_file(tmp_path / "a.shp")
    farms = read(tmp_path / "a.shp", "farms")
    assert (farms.setting("farm_height_m")[0], farms.setting("farm_width_km")[0]) == (180, 2)


def test_an_alias_that_lost_its_unit_is_not_read_silently():
    warnings = []
    assert read(sites([(0, 0)], antenna_el=[5951]), warnings=warnings).numbers("antenna_m")[0] == 5951
    assert "read as antenna_elev_m. Check its unit" in warnings[0]


def test_a_geopackage_of_several_layers(tmp_path):
    path = tmp_path / "a.gpkg"
    FRAME.to_file(path, layer="masts")
    geopandas.GeoDataFrame(geometry=[shapely.box(0, 0, 1, 1)], crs=4326).to_file(path, layer="land")
    assert_clean(read(path))
    FRAME[:1].to_file(path, layer="old")
    with pytest.raises(InputError, match=r"masts, land, old.*layername="):
        read(path)
    assert_clean(read(f"{path}|layername=masts"))
    FRAME[1:].to_file(path, layer="Radars")
    assert read(path).ids == ["007"]


def test_whole_number_ids_that_the_format_keeps_as_keys(tmp_path):
    point = {"type": "Point", "coordinates": [1, 1]}
    features = [{"type": "Feature", "id": key, "properties": {}, "geometry": point} for key in (17, 4)]
    (tmp_path / "a.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    assert read(tmp_path / "a.geojson").ids == ["17", "4"]


def test_multipoints_heights_and_empty_geometries():
    shapes = [shapely.MultiPoint([(1, 2, 3)]), shapely.MultiPoint([(3, 4), (5, 6)])]
    layer = read(geopandas.GeoDataFrame({"id": ["a", "b"], "mast_m": [1, 2]}, geometry=shapes, crs=4326))
    assert layer.ids == ["a", "b.1", "b.2"]
    assert np.array_equal([*layer.lonlat, layer.numbers("mast_m")], [[1, 3, 5], [2, 4, 6], [1, 2, 2]])
    assert read(geopandas.GeoDataFrame(geometry=[shapely.Point(), shapely.Point(1, 1)], crs=4326)).ids == [
        "2"
    ]
    with pytest.raises(InputError, match="it is a line"):
        read(geopandas.GeoDataFrame(geometry=[shapely.LineString([(0, 0), (1, 1)])], crs=4326))


def test_an_invalid_ring_is_repaired_with_a_warning():
    warnings, bow = [], shapely.Polygon([(0, 0), (2, 2), (2, 0), (0, 2)])
    layer = read(geopandas.GeoDataFrame(geometry=[bow], crs=4326), "farms", warnings)
    assert layer.shapes[0].area == 2
    assert "repaired" in warnings[0]


def test_a_plain_data_frame_and_the_users_columns_in_the_output():
    frame = pd.DataFrame(
        {"ID": IDS, "lon": LON, "lat": LAT, "mast_m": MAST, "fid": [1, 1], "owner": ["=1+1", None]}
    )
    layer = read(frame)
    assert_clean(layer)
    assert " ".join(layer.output({"mast_m": MAST})) == "id mast_m lon lat fid_input owner geometry"
