"""Results and caches under the refusals that Windows and shared disks make."""

import json
import os
import sys
from pathlib import Path

import numpy as np
import pytest

from geo_radar import InputError
from geo_radar.gis.results import folder
from geo_radar.runtime.cache import ArrayCache

SUMMARY = json.dumps({"product": "geo_radar", "files": ["map.txt", "summary.json"], "style_files": []})


def publish(out, text):
    with folder.staging(out, overwrite=True) as stage:
        (stage.folder / "map.txt").write_text(text)
        (stage.folder / "summary.json").write_text(SUMMARY)


@pytest.fixture
def hold(monkeypatch):
    """Refuse a rename as Windows refuses that of an open file, whenever a function of its source says so."""
    replace = Path.replace
    monkeypatch.setattr(folder.time, "sleep", lambda seconds: None)

    def start(is_open):
        def refusing(source, target):
            if is_open(source):
                error = PermissionError(13, "The file is being used by another process")
                error.winerror = 32
                raise error
            return replace(source, target)

        monkeypatch.setattr(Path, "replace", refusing)

    return start


def test_a_virus_scanner_only_delays_a_result_or_a_cache_entry(hold, tmp_path):
    tries = []
    hold(lambda source: tries.append(source) or tries.count(source) < 4)
    for text in ("first", "second"):
        publish(tmp_path / "out", text)
        assert (tmp_path / "out" / "map.txt").read_text() == text
    cache = ArrayCache(str(tmp_path), pytest.fail)
    cache.put("key", {"values": np.arange(3)})
    assert list(cache.get("key")["values"]) == [0, 1, 2]


def test_a_file_that_stays_open_leaves_the_earlier_result(hold, tmp_path):
    out = tmp_path / "out"
    publish(out, "first")
    hold(lambda source: source == out / "map.txt")
    with pytest.raises(InputError, match="Nothing was changed"):
        publish(out, "second")
    assert list(tmp_path.iterdir()) == [out]
    assert {path.name: path.read_text() for path in out.iterdir()} == {
        "map.txt": "first",
        "summary.json": SUMMARY,
    }


def test_an_earlier_result_that_cannot_be_moved_back_is_kept(hold, tmp_path):
    publish(tmp_path / "out", "first")
    hold(lambda source: source.parent.name in ("new", "old"))
    with pytest.raises(InputError, match="earlier files are now in") as refusal:
        publish(tmp_path / "out", "second")
    (kept,) = tmp_path.glob(".out.partial-*/old/map.txt")
    assert kept.read_text() == "first" and str(kept.parent) in str(refusal.value)


def test_a_parent_that_refuses_new_folders_is_not_needed(tmp_path, monkeypatch):
    out, mkdir = tmp_path / "out", Path.mkdir
    out.mkdir()

    def refusing(path, *arguments, **options):
        if path.parent == tmp_path:
            raise PermissionError(13, "Access is denied")
        mkdir(path, *arguments, **options)

    monkeypatch.setattr(Path, "mkdir", refusing)
    publish(out, "first")
    assert sorted(path.name for path in out.iterdir()) == ["map.txt", "summary.json"]
    with pytest.raises(InputError, match="Access is denied"):
        publish(tmp_path / "other", "first")


@pytest.mark.skipif(sys.platform == "win32", reason="needs permission bits")
def test_drafts_get_the_permissions_of_any_new_file(tmp_path):
    before = os.umask(0o002)
    try:
        cache = ArrayCache(str(tmp_path), pytest.fail)
        cache.put("key", {"values": np.arange(3)})
        with folder.staging(tmp_path / "out", overwrite=False) as stage:
            assert stage.folder.parent.stat().st_mode & 0o777 == 0o775
    finally:
        os.umask(before)
    assert (cache.folder / "key.npz").stat().st_mode & 0o777 == 0o664
