"""Whatever a file holds, reading it gives a result or an InputError."""

import json
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from geo_radar import InputError
from geo_radar.gis.layers.angles import split_pair, to_degrees
from geo_radar.gis.layers.numbers import Unreadable, to_quantity
from geo_radar.gis.layers.units import unit_of
from tests.gis.layers.reading import read, workbook

HEADERS = st.sampled_from(
    [
        "id",
        "name",
        "lon",
        "lat",
        "x",
        "y",
        "epsg",
        "wkt",
        "Position",
        "lat_min",
        "lon_sec",
        "NS",
        "tip_m",
        "Tip (ft)",
        "hub",
        "Unit",
        "status",
        "mast_m",
        "Range",
        "",
        "odimcode",
    ]
)
PIECES = st.sampled_from(
    [*"0123456789.,;-+ \t\n\"'°:#()eNSEWO|", "ft", "nan", "inf", "1e999", "Total", "closed", "４"]
)
NUMBERISH = st.lists(PIECES, max_size=8).map("".join)
CELLS = st.one_of(
    st.integers(-5, 95).map(str),
    st.floats(-200, 200).map(str),
    NUMBERISH,
    HEADERS,
    st.sampled_from(
        ["POINT (1 2)", "POLYGON EMPTY", "MULTIPOINT (EMPTY, 1 2)", "601936N 0245748E", "4326", "3006"]
    ),
    st.text(max_size=5),
)
HEADER_ROWS = st.tuples(
    st.sampled_from([["lon", "lat"], ["x", "y"], ["wkt"], ["Position"], []]),
    st.lists(HEADERS, max_size=4, unique=True),
).map(lambda parts: [*parts[0], *parts[1]])
TABLES = HEADER_ROWS.flatmap(
    lambda header: st.lists(
        st.lists(CELLS, min_size=len(header), max_size=len(header)) | st.lists(CELLS, max_size=7), max_size=5
    ).map(lambda rows: [header, *rows])
)
JSON = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats()
    | CELLS
    | st.sampled_from(["Point", "Feature", "Polygon"]),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(
            HEADERS | st.sampled_from(["type", "features", "geometry", "coordinates", "properties"]), inner
        )
    ),
    max_leaves=12,
)
KML = b"<kml><Folder><name>a</name><Placemark><Point><coordinates>1,2</coordinates></Point></Placemark></Folder></kml>"
GEOJSON = b'{"features":[{"type":"Feature","properties":{},"geometry":{"type":"Point","coordinates":[1,2]}}]}'


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz")


def use(path):
    with suppress(InputError):
        turbines = read(path, crs="EPSG:4326")
        record = turbines.record
        assert record["rows"] == record["rows_used"] + sum(entry["count"] for entry in record["left_out"])
        assert (
            len(turbines.sizes)
            == len(turbines.layer.output({"note": turbines.layer.ids}))
            >= record["rows_used"]
            > 0
        )
        assert (abs(turbines.places) <= [360, 90.001]).all()
        read(path, "radars", crs="EPSG:4326").use_as_radars()


@settings(max_examples=150)
@given(TABLES, st.sampled_from(",;\t |"), st.sampled_from(["utf-8", "utf-16", "cp1252"]))
def test_text_tables(folder, rows, separator, encoding):
    (folder / "a.csv").write_bytes("\n".join(map(separator.join, rows)).encode(encoding, "replace"))
    use(folder / "a.csv")


@given(TABLES)
def test_workbooks(folder, rows):
    cells = [
        [int(cell) if cell.isascii() and cell.isdigit() else cell for cell in row if cell.isprintable()]
        for row in rows
    ]
    use(workbook(folder / "a.xlsx", Sheet=cells))


@settings(max_examples=60)
@given(JSON | st.lists(st.fixed_dictionaries({"lon": JSON, "lat": st.just(1), "tip": JSON, "status": JSON})))
def test_json(folder, content):
    (folder / "a.json").write_text(json.dumps(content))
    use(folder / "a.json")


@settings(max_examples=100)
@given(
    st.sampled_from(["kml", "geojson", "xml", "csv", "zip", "xlsx", "csv.gz", "gpx", "dxf", "tab"]),
    st.integers(0, 110),
    st.integers(0, 9),
    st.binary(max_size=6),
)
def test_damaged_files(folder, suffix, at, lost, added):
    whole = GEOJSON if suffix == "geojson" else KML
    (folder / f"a.{suffix}").write_bytes(whole[:at] + added + whole[at + lost :])
    use(folder / f"a.{suffix}")


@settings(max_examples=400)
@given(
    NUMBERISH | st.text(max_size=12),
    st.sampled_from([None, "point", "comma"]),
    st.sampled_from(["tip_m", "dwell_h"]),
)
def test_numbers_and_angles(text, decimal, field):
    with suppress(Unreadable):
        assert isinstance(to_quantity(text, decimal, unit_of(field))[0], float)
    for half in (split_pair(text) or (text, text))[:2]:
        with suppress(Unreadable):
            assert isinstance(to_degrees(half, "ew"), float)


@settings(max_examples=100)
@given(
    st.integers(-(10**9), 10**9),
    st.sampled_from([",.", ".,", " ,", "\u202f,", "'."]),
    st.sampled_from(["m", "ft", "NM"]),
)
def test_a_written_number_comes_back(hundredths, marks, unit):
    text = f"{hundredths / 100:,.2f} {unit}".translate(str.maketrans(",.", marks))
    number, found = to_quantity(text, None, unit_of("tip_m"))
    assert (number, found.symbol) == (hundredths / 100, unit)


@settings(max_examples=100)
@given(st.integers(0, 179), st.integers(0, 59), st.integers(0, 5999), st.sampled_from("EW"))
def test_a_packed_longitude_comes_back(degrees, minutes, hundredths, side):
    expected = (degrees + minutes / 60 + hundredths / 360_000) * (-1 if side == "W" else 1)
    assert to_degrees(f"{degrees:03d}{minutes:02d}{hundredths / 100:05.2f}{side}", "ew") == pytest.approx(
        expected
    )
