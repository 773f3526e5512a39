"""GDAL's names for files in archives and on servers, and the bytes behind them."""

import gzip
import io
import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from geo_radar.errors import InputError

_WEB = "/vsicurl/"
_ARCHIVE_END = re.compile(r"\.(zip|tar|tgz|tar\.gz)(?=[/\\]|$)", re.IGNORECASE)
_TIMEOUT_S = 30


def gdal_name(source: str) -> str:
    """Return a name that means the same file from any working directory."""
    if "\0" in source:
        raise InputError(f"The path {source!r} holds a null character. Correct it.")
    if exists(source):
        return str(Path(source).absolute())
    if re.match(r"https?://", source):
        return _WEB + source
    if found := re.fullmatch(r"(zip|tar)(?:\+(https?://.*?)|://(.*?))(?:!/?(.*))?", source):
        archive = gdal_name(found[2] or found[3])
        return member_name(archive, found[4]) if found[4] else archive
    if packed := _split(source):
        archive, member = gdal_name(packed[0]), packed[1]
        if _ARCHIVE_END.search(archive):
            return member_name(archive, member) if member else archive
    return source


def exists(name: str) -> bool:
    with suppress(OSError):  # a URL or a VRT's text may be too long for a path
        return Path(name).exists()
    return False


def is_local(name: str) -> bool:
    return Path(name).is_absolute() and not name.startswith("/vsi")


def is_remote(name: str) -> bool:
    return bool(re.search(r"/vsi(?!zip|tar|gzip|mem|subfile)\w+[/?]|^(?!vrt)\w{2,}://", name))


def file_name(name: str) -> str:
    """Without its folder, and without a URL's query."""
    return re.split(r"[/\\]", name.partition("?")[0] if is_remote(name) and "}" not in name else name)[-1]


def shown(name: str) -> str:
    """For a message: as a path that leads into archives."""
    return re.sub(r"/vsi(zip|tar|gzip|curl)/\{?|\}(?=/)", "", name)


def beside(name: str, relative: str) -> str:
    if is_local(name):
        return str(Path(name).resolve().parent / relative)  # GDAL looks beside a link's target
    folder = name.rpartition(file_name(name))[0]
    relative = posixpath.normpath(relative.replace("\\", "/"))
    while relative.startswith("../"):
        folder, relative = posixpath.dirname(folder.rstrip("/")) + "/", relative[3:]
    return folder + relative


def local_file(name: str) -> Path | None:
    """Return the file on this computer that holds it."""
    if packed := _split(name):
        return local_file(packed[0])
    if exists(name):
        return Path(name)
    name = re.sub(r'^/vsigzip/|^file://|^\w{2,}:"?|"?:[^"/\\]*$', "", name)  # also NETCDF:"dem.nc":z
    return Path(name) if name and not name.startswith("//") and exists(name) else None  # //: once a URL


def is_archive(name: str) -> bool:
    return bool(_ARCHIVE_END.search(file_name(name))) and not (is_local(name) and Path(name).is_dir())


def member_name(archive: str, member: str) -> str:
    kind = "zip" if file_name(archive).lower().endswith(".zip") else "tar"
    holder = Path(archive).as_posix() if is_local(archive) else f"{{{archive}}}"
    return f"/vsi{kind}/{holder}/{member}"


def members(archive: str) -> list[str]:
    """List an archive's files. Raises ``OSError``."""
    with _open_archive(archive, file_name(archive).lower().endswith(".zip")) as opened:
        return sorted(_entries(opened))


@contextmanager
def open_bytes(name: str) -> Iterator[IO[bytes]]:
    """Open a file to read and seek in. Raises ``OSError``, also for a kind of name that only GDAL reads."""
    with ExitStack() as stack:
        stream: Any
        if packed := _split(name):
            zipped = name.startswith("/vsizip/")
            archive = stack.enter_context(_open_archive(packed[0], zipped))
            if (entry := _entries(archive).get(packed[1])) is None:
                raise FileNotFoundError(name)
            stream = archive.open(entry) if zipped else archive.extractfile(entry)
        elif name.startswith("/vsigzip/"):
            stream = gzip.GzipFile(fileobj=stack.enter_context(open_bytes(name.removeprefix("/vsigzip/"))))
        elif name.startswith(f"{_WEB}http"):
            stream = io.BufferedReader(_WebFile(name.removeprefix(_WEB)), 2**16)
        else:
            stream = stack.enter_context(Path(name).open("rb"))
        try:
            yield stack.enter_context(stream)
        except (EOFError, zlib.error) as error:
            raise OSError(error) from None


def _split(name: str) -> tuple[str, str] | None:
    """Return the archive that a name leads into, and the member."""
    if not name.startswith(("/vsizip/", "/vsitar/")):
        return None
    rest = name[len("/vsizip/") :]
    if rest.startswith("{"):
        archive, _, member = rest[1:].rpartition("}")
        return archive, member.lstrip("/")
    ends = [found.end() for found in _ARCHIVE_END.finditer(rest) if is_archive(rest[: found.end()])]
    return (rest[: ends[0]], rest[ends[0] + 1 :]) if ends else None


@contextmanager
def _open_archive(name: str, zipped: bool) -> Iterator[Any]:
    import tarfile

    try:
        with (
            open_bytes(name) as stream,
            zipfile.ZipFile(stream) if zipped else tarfile.open(fileobj=stream) as archive,
        ):
            yield archive
    except (zipfile.BadZipFile, tarfile.TarError, zlib.error, RuntimeError) as error:
        raise OSError(error) from None


def _entries(archive: Any) -> dict[str, Any]:
    if isinstance(archive, zipfile.ZipFile):
        files = {entry.filename: entry for entry in archive.infolist() if not entry.is_dir()}
    else:
        files = {entry.name: entry for entry in archive.getmembers() if entry.isfile()}
    # Some Windows programs store backslashes, which GDAL lists as slashes.
    return {name.replace("\\", "/").removeprefix("./"): entry for name, entry in files.items()}


class _WebFile(io.RawIOBase):
    """A file on a server that sends byte ranges."""

    def __init__(self, url: str) -> None:
        self._url, self._at, self._size = url, 0, 0
        self._ask(1)

    def _ask(self, count: int) -> bytes:
        from http.client import HTTPException
        from urllib.request import Request, urlopen

        request = Request(self._url, headers={"Range": f"bytes={self._at}-{self._at + count - 1}"})
        try:
            with urlopen(request, timeout=_TIMEOUT_S) as answer:
                self._size = int(answer.headers.get("Content-Range", "").rpartition("/")[2])
                return bytes(answer.read(count))
        except (HTTPException, ValueError):
            raise OSError("the server does not send parts of a file") from None

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._at = max((0, self._at, self._size)[whence] + offset, 0)
        return self._at

    def readall(self) -> bytes:
        return self.read(max(self._size - self._at, 0)) or b""

    def readinto(self, buffer: Any) -> int:
        data = self._ask(len(buffer)) if self._at < self._size else b""
        buffer[: len(data)] = data
        self._at += len(data)
        return len(data)
