"""A damaged kernel cache heals itself."""

import os
import subprocess
import sys

MODULE = """
from geo_radar.runtime.jit import kernel

@kernel
def double(x):
    return 2 * x
"""
PROGRAM = "from doubling import double; print(double(21), len(double.stats.cache_misses))"


def flipped(content):
    start = max(content.find(b"\x7fELF"), 0)  # within the machine code, where the file still unpickles
    return content[: start + 64] + bytes(64) + content[start + 128 :]


def test_damaged_files_are_compiled_again_and_sound_ones_are_used(tmp_path):
    (tmp_path / "doubling.py").write_text(MODULE)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}

    def answer_and_compilations():
        return subprocess.check_output([sys.executable, "-c", PROGRAM], cwd=tmp_path, env=environment).split()

    assert answer_and_compilations() == [b"42", b"1"]
    (code,) = tmp_path.glob("cache/*/*.nbc")
    code.write_bytes(flipped(code.read_bytes()))
    assert answer_and_compilations() == [b"42", b"1"]
    for path in tmp_path.glob("cache/*/*"):  # as a killed run or a full disk leaves them
        path.unlink() if path.suffix == ".crc" else path.write_bytes(path.read_bytes()[:-20])
    assert answer_and_compilations() == [b"42", b"1"]
    assert answer_and_compilations() == [b"42", b"0"]
