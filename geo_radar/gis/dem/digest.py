"""A SHA-256 of a DEM's files, at a cost that does not grow with their size."""

import hashlib
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

_WHOLE_BYTES = 32 * 2**20
_SAMPLED_BYTES, _SAMPLE_BYTES = 4 * 2**20, 2**16


def digest_files(files: Sequence[Path]) -> tuple[str | None, str]:
    """Return the digest, and what it covers. Of one small file, it is what ``sha256sum`` prints."""
    if not files:
        return None, "nothing: the files are not on this computer"
    try:
        states = [(file, file.stat()) for file in files]
        whole = sum(state.st_size for _, state in states) <= _WHOLE_BYTES
        samples = None if whole else max(_SAMPLED_BYTES // _SAMPLE_BYTES // len(files), 2)
        digests = [_digest(file, state.st_size, state.st_mtime_ns, samples) for file, state in states]
    except OSError:
        return None, "nothing: the files could not be read again"
    covers = f"the size and {samples} evenly spaced samples of 64 KiB" if samples else "all"
    if len(files) == 1:
        return digests[0], f"{covers} of the file"
    return combined(digests), f"{covers} of each of {len(files):,} files"


def combined(digests: Sequence[str]) -> str:
    return hashlib.sha256("".join(f"{digest}\n" for digest in digests).encode()).hexdigest()


def file_digest(file: Path) -> str:
    state = file.stat()
    return _digest(file, state.st_size, state.st_mtime_ns, None)


@lru_cache(maxsize=1024)
def _digest(file: Path, size: int, changed_ns: int, samples: int | None) -> str:
    with file.open("rb") as stream:
        if samples is None:
            return hashlib.file_digest(stream, "sha256").hexdigest()
        digest = hashlib.sha256(f"{size}\n".encode())
        for sample in range(samples):
            stream.seek(max(size - _SAMPLE_BYTES, 0) * sample // (samples - 1))
            digest.update(stream.read(_SAMPLE_BYTES))
        return digest.hexdigest()
