"""Every row is used, or listed with the reason."""
# ruff: noqa: E501 (a header or a table reads best on one line)

import hashlib
import itertools

import pytest

from geo_radar import InputError
from geo_radar.gis.layers import status
from geo_radar.gis.layers.formats import request, text_table
from geo_radar.gis.layers.vocabulary import load, phrases
from tests.gis.layers.reading import read, workbook, write
from tests.landscapes import sites

HEADER, A, B, C = "id,lon,lat,tip_m", "A,10.5,50,150", "B,10.5,51,160", "C,10.5,52,170"


@pytest.mark.parametrize(
    ("lines", "left_out"),
    [
        ([HEADER, A, "", f"{HEADER},farm", f"{B},New", f"{C},New"], {}),
        ([f"{HEADER},farm", f"{A},Old", "Lat,Lon,ID,TIP_M", "51,10.5,B,160", "52,10.5,C,170"], {}),
        ([f"{HEADER},remark", f"{A},", f'{B},"moved north', f"{C},"], {}),
        ([f"{HEADER},remark", f'{A},"moved', f"{B},", f'{C},"moved too'], {}),
        ([f"{HEADER},remark", f'{A},"', f'{B},"', f"{C},"], {}),
        ([f"{HEADER},remark", f'{A},"two,\nlines"', f"{B},", f"{C},", "D,,,1,"], {"no position": ["D"]}),
        ([HEADER, ",[deg],[deg],[m]", A, B, C], {}),
        ([HEADER, "Navn,Længdegrad,Breddegrad,Totalhøjde", A, B, C], {}),
        (["```csv", HEADER, A, B, C, "```"], {}),
        ([f"|{line.replace(',', '|')}|" for line in (HEADER, "--,--,--,--", A, B, C)], {}),
        ([HEADER, A, B, C, "Total,31.5,153,480"], {"totals": ["line 5"]}),
        ([A.replace("A", "Z"), HEADER, A, B, C], {"a place above the header": ["line 1"]}),
        ([HEADER, A, "D, the new one,10,50,1", B, C], {"more values than the header has columns": ["line 3"]}),
        ([HEADER, A, B, C, "D,0,0,150", ",,,150"], {"the position 0, 0": ["D"], "no position": ["line 6"]}),
        ([HEADER, A, B, C, "D,tbc,50,150"], {"an unreadable or impossible position": ["D"]}),
        ([HEADER, A, B, C, "D,50,110,150"], {"coordinates that seem swapped": ["D"]}),
        (["Name     Lon   Lat  Tip height", "A        10.5  50   150", "B        10.5  51   160", "C        10.5  52   170"], {}),
    ],
)  # fmt: skip
def test_rows_are_used_or_listed(tmp_path, lines, left_out):
    found = read(write(tmp_path, "\n".join(lines) + "\n"))
    assert (found.layer.ids, found.places[:, 1].tolist()) == (["A", "B", "C"], [50, 51, 52])
    assert (found.sizes[:, 0].tolist(), found.left_out) == ([150, 160, 170], left_out)
    listed = list(itertools.chain(*left_out.values()))
    assert all(row in found.said for row in listed) if listed else found.said == ""
    assert (found.record["rows"], found.record["rows_used"]) == (3 + len(listed), 3)


def test_fixed_widths_keep_spaces_and_blanks_in_their_columns(tmp_path):
    text = "name        lon    lat   hub   tip\nLong Ridge  10.5   50          150\nEast Hill   10.5   51    100   160\n"
    found = read(write(tmp_path, text, "a.txt"))
    assert (found.layer.ids, found.sizes[:, 0].tolist()) == (["Long Ridge", "East Hill"], [150, 160])


def test_a_row_of_units_holds_for_mapped_columns_too(tmp_path):
    assert read(write(tmp_path, "lon,lat,H\n°,°,ft\n1,2,500\n"), field="tip_m=H").sizes[
        0, 0
    ] == pytest.approx(152.4)


def test_thousands_of_left_out_rows_stay_traceable(tmp_path):
    rows = [f"{number},{(500000 + number) * (number % 2)},{6500000 * (number % 2)}" for number in range(5000)]
    found = read(write(tmp_path, "\n".join(["id,x,y", *rows])), crs="EPSG:3006")
    assert found.left_out == {"the position 0, 0": [str(number) for number in range(0, 5000, 2)]}
    assert "2,500 rows" in found.said
    assert len(found.said) < 300


def test_the_origin_is_a_place_on_a_local_grid_or_near_other_sites(tmp_path):
    assert len(read(sites([(0, 0), (900_000, 0)])).layer) == 2
    assert len(read(write(tmp_path, "lon,lat\n0,0\n1,1\n2,1\n")).layer) == 3


def test_a_few_bad_values_among_many_count_as_blank(tmp_path):
    masts = ["tbc", "-5", *["20"] * 38]
    found = read(write(tmp_path, "lon,lat,mast_m\n" + "".join(f"1,2,{mast}\n" for mast in masts)), "radars")
    assert found.layer.setting("mast_m")[:3].tolist() == [30, 30, 20]
    assert "is no number, and counts as blank: 1." in found.said
    assert "counts as blank: 2." in found.said


@pytest.mark.parametrize(
    ("expected", "words"),
    [
        ("existing", "Operational|consented|In Betrieb|genehmigt|Autorisée|en servicio|Em operação|in esercizio|vergund"),
        ("existing", "istniejący|Uppfört|i drift|tuotannossa|Operational since 2005|EXISTING.|ｅｘｉｓｔｉｎｇ"),
        ("proposed", "candidate|Planning Application Submitted|geplant|En instruction|en tramitación|planowane|Handläggs"),
        ("gone", "Refused|Planning Permission Expired|Endgültig stillgelegt|zurueckgebaut|démantelées|denegada|dismesso"),
        ("gone", "ontmanteld|zlikwidowany|Inte aktuellt eller återkallat|purettu|Decommissioned (2019)|not approved"),
    ],
)  # fmt: skip
def test_status_words(expected, words):
    assert {status.meaning(word) for word in words.split("|")} == {(expected, True)}


@pytest.mark.parametrize(
    "word", ["to be decommissioned", "not refused", "Refused, appeal lodged", "Överklagat", "7"]
)
def test_an_unclear_status_is_named_and_its_row_kept(tmp_path, word):
    found = read(write(tmp_path, f'lon,lat,status\n1,2,"{word}"\n'))
    assert f"'{word}' as proposed" in found.said
    assert found.layer.existing().tolist() == [False]


def test_no_word_has_two_meanings():
    for name in ("existing", "proposed", "gone"):
        assert [
            word for word in phrases(load("statuses")[name]) if status.meaning(word) != (name, True)
        ] == []


def test_what_is_gone_is_left_out_and_frees_its_id(tmp_path):
    found = read(write(tmp_path, "id,lon,lat,status\nA,,,Dismantled\nA,1,2,\nB,1,3,built\nC,1,4,refused\n"))
    assert (found.layer.ids, found.layer.existing().tolist()) == (["A", "B"], [False, True])
    assert found.layer.existing(blank=True).tolist() == [True, True]
    assert found.left_out == {"the status Dismantled": ["A (line 2)"], "the status refused": ["C"]}
    with pytest.raises(InputError, match=r"No row .* is left, for the status closed"):
        read(write(tmp_path, "lon,lat,status\n1,2,closed\n"), "radars")


def test_the_record_of_a_file(tmp_path):
    path = write(
        tmp_path, "Name,lon,lat,Range (NM),mast_m,Owner\nA,1,2,10,,Acme\nB,1,3,10,5,Acme\nC,1,4,10,5,Acme\n"
    )
    found = read(path, "radars")
    for name in ("range_km", "mast_m", "frequency_mhz"):
        found.layer.leave_out(found.places[:, 1] > 3, "out of reach").setting(name)
    assert found.record == {
        "kind": "layer",
        "file": str(path),
        "sha256": hashlib.sha256(path.read_bytes()).hexdigest(),
        "crs": "EPSG:4326",
        "rows": 3,
        "rows_used": 2,
        "left_out": [{"reason": "out of reach", "count": 1, "rows": ["C"]}],
        "fields": {
            "id": {"column": "Name", "unit": None},
            "lon": {"column": "lon", "unit": "deg"},
            "lat": {"column": "lat", "unit": "deg"},
            "range_km": {"column": "Range (NM)", "unit": "NM"},
            "mast_m": {"column": "mast_m", "unit": "m", "default": 30},
            "frequency_mhz": {"default": found.layer.options.frequency_mhz},
        },
        "carried": ["Owner"],
        "register": None,
    }


def test_a_shapefiles_record_covers_its_attributes(tmp_path):
    sites([(0, 0)], tip_m=[150]).to_file(tmp_path / "a.shp")
    assert (
        read(tmp_path / "a.shp").record["parts"]["a.dbf"]
        == hashlib.sha256((tmp_path / "a.dbf").read_bytes()).hexdigest()
    )


def test_columns_that_clash_with_ours_or_each_other_are_carried(tmp_path):
    text = "id,lon,lat,tip_m,Zone,zone_input,Note,Note,\nA,1,2,150,Plot 1,old,first,second,stray\n"
    row = (
        read(write(tmp_path, text)).layer.output({"tip_m": [150.0], "zone": ["far"], "note": [None]}).iloc[0]
    )
    assert row.drop(["id", "lon", "lat", "geometry", "note"]).to_dict() == {
        "tip_m": 150,
        "zone": "far",
        "Zone_input_2": "Plot 1",
        "zone_input": "old",
        "Note_input": "first",
        "Note_2": "second",
        "column 9": "stray",
    }


def test_sheets_named_for_a_status_are_read_together(tmp_path):
    sheets = {name: [["id", "lon", "lat"], [name, 1, 2]] for name in ("Bestand", "Geplant", "Abgebaut")}
    found = read(workbook(tmp_path / "a.xlsx", **sheets))
    assert (found.layer.ids, found.layer.existing().tolist()) == (["Bestand", "Geplant"], [True, False])
    assert found.left_out == {"the status Abgebaut": ["Abgebaut"]}


def test_a_sheet_that_is_passed_over_is_named(tmp_path):
    sheets = {name: [["id", "lon", "lat"], [name, 1, 2]] for name in ("Turbines", "Radars", "Phase 2")}
    assert "though Phase 2 may hold more" in read(workbook(tmp_path / "a.xlsx", **sheets)).said


def test_too_long_a_file_is_refused_before_it_is_all_read(tmp_path, monkeypatch):
    monkeypatch.setattr(request, "MAX_FEATURES", 100)
    monkeypatch.setattr(text_table, "_CHUNK_BYTES", 4096)
    monkeypatch.setattr(text_table, "decode", None)
    with pytest.raises(InputError, match="more than 100 rows"):
        read(write(tmp_path, "lon,lat\n" + "1,2\n" * 10_000))
