"""The benchmarks are too slow to run here, but must keep up with the code's names."""

from importlib import import_module
from pathlib import Path


def test_every_benchmark_imports(monkeypatch, tmp_path):
    monkeypatch.setenv("GEO_RADAR_TEST_DATA", str(tmp_path))
    names = [path.stem for path in Path(__file__).with_name("benchmarks").glob("*.py")]
    assert names and all(import_module(f"tests.benchmarks.{name}") for name in names)
