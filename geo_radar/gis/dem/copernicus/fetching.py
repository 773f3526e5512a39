"""Fetches files over HTTP: several at a time, with retries, going on from where a try broke off."""

import errno
import queue
import re
import ssl
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from http.client import HTTPException
from pathlib import Path
from typing import Any
from urllib.error import HTTPError
from urllib.parse import urlsplit
from urllib.request import (
    HTTPRedirectHandler,
    HTTPSHandler,
    OpenerDirector,
    ProxyHandler,
    Request,
    build_opener,
)

from geo_radar._version import __version__
from geo_radar.errors import InputError
from geo_radar.runtime.progress import Progress

RETRY_PAUSES_S = (0.5, 1.0, 2.0, 4.0)
TIMEOUT_S = 30.0
_AT_ONCE = 4
_CHUNK_BYTES, _MOST_BYTES = 2**18, 500 * 10**6
_POLL_S = 0.2
_PASSING = (408, 416, 425, 429)
_WEB_PAGE = re.compile(rb"\W*<")


class BadAnswer(Exception):
    """What the server sent is not the file. The message says how."""


@dataclass
class Transfer:
    """``draft`` may hold the file's start already. ``keep`` takes it when it is whole, or raises ``BadAnswer``.

    ``is_here`` tells whether another run has brought the file meanwhile. That run removes all its drafts.
    """

    url: str
    draft: Path
    keep: Callable[[Path], None]
    size: float  # a guess, until the server says
    is_here: Callable[[], object] = bool
    received: int = 0


def fetch_all(transfers: Sequence[Transfer], what: str, progress: Progress) -> None:
    """Raise ``InputError`` if one fails, once those under way have ended."""
    waiting: queue.SimpleQueue[Transfer] = queue.SimpleQueue()
    for transfer in transfers:
        waiting.put(transfer)
    failures: list[BaseException] = []
    stop = threading.Event()

    def work() -> None:
        try:
            while not (failures or stop.is_set()):
                _fetch(waiting.get_nowait(), stop)
        except queue.Empty:
            pass
        except Exception as error:
            failures.append(error)

    # Not a pool: its threads would hold up a cancel until a silent server times out.
    threads = [threading.Thread(target=work, daemon=True) for _ in transfers[:_AT_ONCE]]
    try:
        for thread in threads:
            thread.start()
        for thread in threads:
            while thread.is_alive():
                share = min(
                    sum(each.received for each in transfers) / sum(each.size for each in transfers), 1
                )
                progress.step(share, f"Downloading {what}: {5 * int(20 * share)}%")  # QGIS logs each new text
                thread.join(_POLL_S)
    finally:
        stop.set()
    if failures:
        raise failures[0]


def _fetch(transfer: Transfer, stop: threading.Event) -> None:
    tries = furthest = 0
    while not stop.is_set():
        try:
            if _receive(transfer, stop):
                _keep(transfer)
            return
        except HTTPError as error:
            error.close()
            cause = _status(error.code)
            if error.code < 500 and error.code not in _PASSING:
                break
        except (OSError, HTTPException, BadAnswer) as error:
            if transfer.is_here():
                return
            if getattr(error, "errno", None) in (errno.ENOSPC, errno.EROFS) or getattr(
                error, "filename", None
            ):
                raise no_room(transfer.draft.parent, error) from None
            cause = str(getattr(error, "reason", None) or error)
        # A try that got further than all before it does not count.
        tries, furthest = (0, transfer.received) if transfer.received > furthest else (tries, furthest)
        if tries == len(RETRY_PAUSES_S):
            break
        stop.wait(RETRY_PAUSES_S[tries])
        tries += 1
    else:
        return
    raise InputError(
        f"The download of {transfer.url} failed: {cause}. Check the network, any proxy and terrain_url "
        "(--terrain-url), and run again; what has arrived is kept. Or give a DEM of your own."
    )


def no_room(folder: Path, error: BaseException) -> InputError:
    return InputError(
        f"Terrain cannot be stored in {folder} ({getattr(error, 'strerror', None) or error}). Make room, or name "
        "another folder in the environment variable GEO_RADAR_CACHE."
    )


def _status(code: int) -> str:
    if code in (401, 403, 407):
        return f"the server refuses access (HTTP {code})"
    if 300 <= code < 400:
        return f"the server redirects to another host, as a login page does (HTTP {code})"
    return f"the server {'does not have it' if code in (404, 410) else 'fails'} (HTTP {code})"


def _keep(transfer: Transfer) -> None:
    try:
        transfer.keep(transfer.draft)
    finally:
        transfer.draft.unlink(missing_ok=True)


def _receive(transfer: Transfer, stop: threading.Event) -> bool:
    """Return False if it was stopped."""
    start = transfer.draft.stat().st_size if transfer.draft.exists() else 0
    headers = {"User-Agent": f"geo_radar/{__version__}"} | ({"Range": f"bytes={start}-"} if start else {})
    try:
        answer = _opener(transfer.url).open(Request(transfer.url, headers=headers), timeout=TIMEOUT_S)
    except HTTPError as error:
        if error.code == 416:  # the draft is as long as the file, or longer
            transfer.draft.unlink(missing_ok=True)
        raise
    with answer:
        if not answer.headers.get("Content-Range", "").startswith(f"bytes {start}-"):
            start = 0
        length = answer.headers.get("Content-Length", "")
        chunk = answer.read1(_CHUNK_BYTES)
        if not start and _WEB_PAGE.match(chunk):
            raise BadAnswer("the server sent a web page, such as a login form")
        transfer.received, transfer.size = (
            start,
            max(start + int(length), 1) if length.isdigit() else transfer.size,
        )
        with transfer.draft.open("ab" if start else "wb") as file:
            while chunk:
                transfer.received += file.write(chunk)
                if stop.is_set():
                    return False
                if transfer.received > _MOST_BYTES:
                    raise InputError(
                        f"{transfer.url} is far larger than any tile. Check terrain_url (--terrain-url)."
                    )
                chunk = answer.read1(_CHUNK_BYTES)
    if length.isdigit() and transfer.received < start + int(length):
        raise BadAnswer("the connection was cut")
    return True


class _SameHostOnly(HTTPRedirectHandler):
    def redirect_request(self, request: Request, *details: Any) -> Request | None:
        old, new = urlsplit(request.full_url), urlsplit(details[-1])
        same = old.netloc == new.netloc and new.scheme in (old.scheme, "https")
        return super().redirect_request(request, *details) if same else None


def _opener(url: str) -> OpenerDirector:
    address = urlsplit(url)
    secure = [HTTPSHandler(context=_trusted())] if address.scheme == "https" else []
    direct = [ProxyHandler({})] if address.hostname in ("localhost", "127.0.0.1", "::1") else []
    return build_opener(_SameHostOnly, *secure, *direct)


@cache
def _trusted() -> ssl.SSLContext:
    """The system's authorities, which include a company's own; and certifi's, as some Pythons find none."""
    import certifi

    context = ssl.create_default_context()
    context.load_verify_locations(certifi.where())
    return context
