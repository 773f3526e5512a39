"""``geo-radar columns`` says what a run would read, from options that are not complete yet."""

import json
import socket

import pytest

from geo_radar.cli import run


@pytest.fixture
def columns(tmp_path):
    def findings(*arguments):
        assert run(["columns", "impact", *map(str, arguments), f"--json={tmp_path / 'found.json'}"]) == 0
        return json.loads((tmp_path / "found.json").read_text())

    return findings


@pytest.fixture
def sites(tmp_path):
    (tmp_path / "sites.csv").write_text("id,across,up,Range (NM),pole\nA,25.1,62.2,40,90\n")
    return tmp_path / "sites.csv"


def test_it_prints_what_is_read_and_what_is_not(sites, capsys):
    assert run(["columns", "mask", f"--radars={sites}"]) == 0
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert "range_km Range (NM) (NM)" in lines and "Other columns: across, up, pole" in lines


def test_the_study_and_the_options_both_name_columns(columns, sites, tmp_path):
    (tmp_path / "study.toml").write_text('radars = "sites.csv"\n[field]\nlon = "across"\n')
    fields = columns("--config", tmp_path / "study.toml", "--field=radars.mast_m=pole:ft")["radars"]["fields"]
    read = {name: (entry["column"], entry["unit"]) for name, entry in fields.items()}
    assert (read["mast_m"], read["lon"][0], read["lat"][0]) == (("pole", "ft"), "across", None)


def test_one_unreadable_layer_does_not_hide_the_others(columns, sites):
    found = columns("--radars", sites, "--turbines", "absent.csv")
    assert "absent.csv" in found["turbines"]["notes"][0] and found["radars"]["fields"]["id"]["column"] == "id"


@pytest.mark.parametrize("in_vrt", [False, True])
def test_a_host_that_a_study_names_is_not_contacted(columns, tmp_path, in_vrt):
    with socket.create_server(("127.0.0.1", 0)) as server:
        url = f"http://127.0.0.1:{server.getsockname()[1]}/a.csv"
        layer = f'<OGRVRTLayer name="a"><SrcDataSource>/vsicurl/{url}</SrcDataSource></OGRVRTLayer>'
        (tmp_path / "a.vrt").write_text(f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>")
        (tmp_path / "study.toml").write_text(f'radars = "{"a.vrt" if in_vrt else url}"')
        assert "only a run opens" in columns("--config", tmp_path / "study.toml")["radars"]["notes"][0]
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


def test_it_needs_a_tool(capsys):
    assert run(["columns"]) == 2 and "Name a tool" in capsys.readouterr().err


def test_a_share_that_a_study_names_in_windows_s_long_form_is_not_opened(columns, tmp_path):
    (tmp_path / "study.toml").write_text("radars = '//?/UNC/localhost/sites/a.csv'")
    assert "only a run opens" in columns("--config", tmp_path / "study.toml")["radars"]["notes"][0]
