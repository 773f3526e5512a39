import subprocess
import sys

import pytest

from tests.gis.dem import server


@pytest.fixture(scope="session")
def served(tmp_path_factory):
    """In a process of its own, as GDAL makes some of its requests while it holds Python's lock."""
    command = [sys.executable, server.__file__, tmp_path_factory.getbasetemp()]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        yield process.stdout.readline().strip()


@pytest.fixture
def url(served, tmp_path, monkeypatch):
    """The address of ``tmp_path``."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    return f"{served}/{tmp_path.name}"
