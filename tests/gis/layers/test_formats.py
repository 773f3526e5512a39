"""Formats other than plain tables give the same turbines."""

import gzip
import json
import zipfile

import geopandas
import numpy as np
import openpyxl
import pytest

from geo_radar import InputError
from tests.gis.layers.reading import read, workbook, write

SITES = [("Mäki", 10.5, 50.0, 150), ("B", 10.6, 50.1, 160), ("C", 10.7, 50.2, 170)]
CSV = "id,lon,lat,tip_m\n" + "".join(",".join(map(str, site)) + "\n" for site in SITES)
FRAME = geopandas.GeoDataFrame(
    {"name": [site[0] for site in SITES], "tip_m": [float(site[3]) for site in SITES]},
    geometry=geopandas.points_from_xy(*np.array([site[1:3] for site in SITES]).T),
    crs=4326,
)


def assert_same(found, *, heights=True):
    assert found.layer.ids == [site[0] for site in SITES]
    assert np.allclose(found.places, [site[1:3] for site in SITES])
    assert not heights or np.allclose(found.sizes[:, 0], [site[3] for site in SITES], atol=0.1)


def zipped(path, **members):
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name.replace("_", "."), content)
    return path


def mark(name, lon, lat, tip_m):
    data = f'<ExtendedData><Data name="tip_m"><value>{tip_m}</value></Data></ExtendedData>'
    return f"<Placemark><name>{name}</name>{data}<Point><coordinates>{lon}, {lat},0</coordinates></Point></Placemark>"


def folder(name, *parts):
    return f"<Folder><name>{name}</name>{''.join(parts)}</Folder>"


def kml(*parts):
    return f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{"".join(parts)}</Document></kml>'


def test_kml_is_read_through_all_its_folders(tmp_path):
    first, second, third = (mark(*site) for site in SITES)
    ring = "<LinearRing><coordinates>10,50 11,50 11,51 10,50</coordinates></LinearRing>"
    fence = (
        f"<Placemark><name>R&D</name><Polygon><outerBoundaryIs>{ring}</outerBoundaryIs></Polygon></Placemark>"
    )
    turbines = folder("Turbines", first, fence, folder("Later", second, folder("Last", third)))
    text = kml(
        turbines, folder("Radars", folder("Later", mark("R", 9, 50, 0))), folder("Spare", mark("S", 9, 51, 0))
    )
    for path in (write(tmp_path, text, "a.kml"), zipped(tmp_path / "a.kmz", doc_kml=text)):
        found = read(path)
        assert_same(found)
        assert found.left_out == {
            "a place outside the folder turbines": ["R (placemark 5)", "S (placemark 6)"],
            "being a polygon among points": ["R&D"],
        }
        assert ("S (placemark 6)" in found.said, "R (placemark 5)" in found.said) == (True, False)
    assert read(tmp_path / "a.kml", "radars").layer.ids == ["R"]


@pytest.mark.parametrize(
    "balloon", ["<tr><td>Tip height (m)</td><td>{}</td></tr>", "Owner: Acme<br>Tip height: {} m"]
)
def test_kml_with_its_fields_in_the_balloon(tmp_path, balloon):
    marks = (
        mark(*site[:3], "").replace(
            "<Point>", f"<description><![CDATA[{balloon.format(site[3])}]]></description><Point>"
        )
        for site in SITES
    )
    assert_same(read(write(tmp_path, kml(*marks), "a.kml")))


@pytest.mark.parametrize(
    "edit",
    [
        lambda text: text.replace('"Feature"', '"feature"', 1),
        lambda text: text.replace('"type": "Feature", ', "", 2),
        lambda text: "// layout\n" + text.replace("}]", "},]"),
        lambda text: text.replace("[10.5, 50.0]", '["10.5", "50"]'),
        lambda text: text.replace("160.0", '"525 ft"'),
        lambda text: json.dumps(json.loads(text)["features"]),
        lambda text: "\n".join(map(json.dumps, json.loads(text)["features"])),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16"])
def test_geojson_as_people_edit_it(tmp_path, edit, encoding):
    text = edit(FRAME.to_json(drop_id=True, ensure_ascii=False))
    assert_same(read(write(tmp_path, text, "a.geojson", encoding)))


def test_geojson_whose_coordinates_are_all_damaged(tmp_path):
    text = FRAME[:1].to_json(drop_id=True).replace("10.5", "null")
    with pytest.raises(InputError, match=r"'Mäki'.*geometry is missing or unreadable"):
        read(write(tmp_path, text, "a.geojson"))


def test_lists_of_records(tmp_path):
    records = [dict(zip(("name", "lon", "lat", "tip"), map(str, site), strict=True)) for site in SITES]
    rows = "".join(
        f"<row>{''.join(f'<{key}>{value}</{key}>' for key, value in one.items())}</row>" for one in records
    )
    assert_same(read(write(tmp_path, json.dumps(records), "a.json")))
    assert_same(read(write(tmp_path, json.dumps({"count": 3, "results": records}), "a.json")))
    assert_same(
        read(write(tmp_path, f'<?xml version="1.0" encoding="utf-16"?><all>{rows}</all>', "a.xml", "utf-16"))
    )


def test_packed_files(tmp_path):
    assert_same(read(zipped(tmp_path / "a.zip", sites_csv=CSV.encode("cp1252"), readme_txt="Hello")))
    assert_same(read(zipped(tmp_path / "b.zip", sites_geojson=FRAME.to_json(drop_id=True))))
    several = zipped(tmp_path / "c.zip", old_csv="lon,lat\n1,2", new_csv=CSV)
    with pytest.raises(InputError, match=r"old, new.*layername="):
        read(several)
    assert_same(read(f"{several}|layername=new"))
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(CSV.encode()))
    assert_same(read(tmp_path / "a.csv.gz"))


def test_a_code_page_is_told_by_the_words_that_it_makes(tmp_path):
    found = read(write(tmp_path, "Nazwa;lon;lat;Wysokość całkowita\nŁódź;19;51;150\n", encoding="cp1250"))
    assert (found.layer.ids, found.sizes[0, 0]) == (["Łódź"], 150)
    assert "Windows-1250" in found.said


@pytest.mark.parametrize("name", ["a.tab", "a.mif", "a.gml"])
def test_formats_of_other_programs(tmp_path, name):
    FRAME.to_file(tmp_path / name, driver="GML" if name == "a.gml" else "MapInfo File")
    assert_same(read(tmp_path / name))


def test_an_open_document_sheet(tmp_path):
    import pyogrio

    table = FRAME.drop(columns="geometry").assign(lon=FRAME.geometry.x, lat=FRAME.geometry.y)
    pyogrio.write_dataframe(table, tmp_path / "a.ods", driver="ODS")
    assert_same(read(tmp_path / "a.ods"))


def test_a_unit_that_only_the_cells_format_shows(tmp_path):
    book = openpyxl.load_workbook(
        workbook(tmp_path / "a.xlsx", Layout=[["lon", "lat", "Tip"], [10, 50, 500]])
    )
    book.active["C2"].number_format = '0 "ft"'
    book.save(tmp_path / "a.xlsx")
    assert read(tmp_path / "a.xlsx").sizes[0, 0] == pytest.approx(152.4)


@pytest.mark.parametrize(("before", "tag", "after"), [("", "wpt", ""), ("<rte>", "rtept", "</rte>")])
def test_gpx(tmp_path, before, tag, after):
    points = "".join(
        f'<{tag} lat="{y}" lon="{x}"><ele>50</ele><name>{name}</name></{tag}>' for name, x, y, _ in SITES
    )
    text = f'<?xml version="1.0"?><gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1">{before}{points}{after}</gpx>'
    found = read(write(tmp_path, text, "a.gpx"), tip_m=100)
    assert_same(found, heights=False)
    assert found.sizes[:, 0].tolist() == [100] * 3


@pytest.mark.parametrize("entity", ["POINT 8 WTG", "INSERT 8 WTG 2 SYMBOL", "CIRCLE 8 WTG 40 60"])
def test_a_drawing_with_labels(tmp_path, entity):
    places = [(500000, 5500000), (501000, 5500000)]
    symbol = (
        "0 SECTION 2 BLOCKS 0 BLOCK 2 SYMBOL 10 0 20 0 0 LINE 8 0 10 -9 20 0 11 50 21 0 0 ENDBLK 0 ENDSEC"
    )
    drawn = [f"0 {entity} 10 {x} 20 {y} 0 TEXT 8 NAMES 10 {x + 70} 20 {y} 40 20 1 T{x}" for x, y in places]
    text = (
        "\n".join(
            f"0 SECTION 2 HEADER 0 ENDSEC {symbol} 0 SECTION 2 ENTITIES {' '.join(drawn)} 0 ENDSEC 0 EOF".split()
        )
        + "\n"
    )
    found = read(write(tmp_path, text, "a.dxf"), crs="EPSG:25832")
    assert found.layer.ids == ["T500000", "T501000"]
    assert np.allclose([shape.coords[0] for shape in found.layer.shapes], places, atol=0.01, rtol=0)
    assert (found.left_out, found.said) == ({"a label": ["entity 2", "entity 4"]}, "")
