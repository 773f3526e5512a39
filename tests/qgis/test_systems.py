"""What the plugin decides on Windows and macOS, given their layouts of folders."""

import json
import os
from types import SimpleNamespace

import pytest


def touch(path):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.touch()
    return path


@pytest.fixture
def osgeo4w(tmp_path):
    root = tmp_path / "QGIS Jyväskylä"
    for folder in ("bin", "apps/Python312"):
        for name in ("python.exe", "python3.exe"):
            touch(root / folder / name)
    touch(root / "bin" / "sqlite3.dll")
    system = touch(tmp_path / "Windows" / "py.exe").parent
    environment = {"OSGEO4W_ROOT": str(root), "PATH": os.pathsep.join([str(root / "bin"), str(system)])}
    return SimpleNamespace(
        bin=root / "bin", home=root / "apps" / "Python312", system=system, environment=environment
    )


def test_windows_prefers_a_registered_python_to_that_of_qgis(in_qgis, osgeo4w, tmp_path):
    key = r"{}\Software\Python\PythonCore\{}\InstallPath".format
    folders = {
        key("HKCU", "3.14-64"): tmp_path / "pythoncore-3.14-64",
        key("HKLM", "3.12"): tmp_path / "anywhere",
        key("HKCU", "3.13"): tmp_path / "WindowsApps" / "Python",
    }
    managed, installed, _ = (touch(folder / "python.exe") for folder in folders.values())
    found = in_qgis(
        "systems.candidates",
        platform="win32",
        prefix=osgeo4w.home,
        environment=osgeo4w.environment,
        registry=folders,
    )
    assert found == list(
        map(str, [installed, managed, osgeo4w.home / "python.exe", osgeo4w.system / "py.exe"])
    )


def test_macos_tries_neither_apples_stub_nor_the_bundle(in_qgis, tmp_path):
    bundled = touch(tmp_path / "QGIS.app" / "Contents" / "MacOS" / "python3.12")
    own = touch(tmp_path / "bin" / "python3")
    setting = {"prefix": bundled.parent, "environment": {"PATH": f"/usr/bin:{own.parent}"}}
    shunned = {str(bundled), "/usr/bin/python3"}
    assert shunned <= set(in_qgis("systems.candidates", platform="linux", **setting))
    found = in_qgis("systems.candidates", platform="darwin", **setting)
    assert str(own) in found and not shunned & set(found)


@pytest.mark.parametrize("on_qgis_python", [True, False])
def test_only_an_engine_on_the_python_of_qgis_sees_its_dlls(
    in_qgis, osgeo4w, tmp_path, monkeypatch, on_qgis_python
):
    engine = tmp_path / "engine"
    packages = engine / "Lib" / "site-packages"
    packages.mkdir(parents=True)
    home = osgeo4w.home if on_qgis_python else tmp_path / "Python312"
    (engine / "pyvenv.cfg").write_text(f"home = {home}\nversion = 3.12.4\n", encoding="utf-8")
    python = engine / "Scripts" / "python.exe"
    path = in_qgis("systems.prepared_on_windows", python=python, environment=osgeo4w.environment)
    added = []
    monkeypatch.setattr(os, "add_dll_directory", added.append, raising=False)
    for hook in packages.glob("*.pth"):
        exec(hook.read_text("ascii"))
    assert added == [str(osgeo4w.bin)] * on_qgis_python
    assert path == [*added, str(osgeo4w.system)]


@pytest.mark.parametrize(
    ("found", "best"),
    [
        (["3.15", "3.14", "3.10", "3.13 arm", "3.13 free-threaded", "3.13 32-bit", "3.12", "3.13"], "3.12"),
        (["3.15", "3.13 arm", "3.14"], "3.14"),
        (["3.10", "3.15"], "3.15"),
    ],
)
def test_the_python_with_the_most_wheels_is_chosen(in_qgis, tmp_path, found, best):
    for name in found:
        facts = {
            "version": [3, int(name[2:4])],
            "is_64_bit": "32-bit" not in name,
            "system": "win-arm64" if "arm" in name else "win-amd64",
            "is_usual_build": "free" not in name,
        }
        (tmp_path / name).write_text(f"#!/bin/sh\necho '{json.dumps(facts)}'\n")
        (tmp_path / name).chmod(0o755)
    chosen, warnings = in_qgis("systems.chosen_python", found=[tmp_path / name for name in found])
    assert chosen == str(tmp_path / best) and bool(warnings) == (best == "3.15")
