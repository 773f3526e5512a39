"""Turns a file's bytes into text."""

import codecs
import re

from geo_radar.errors import InputError
from geo_radar.gis.layers.formats.request import Request
from geo_radar.gis.layers.headers import is_known_word
from geo_radar.gis.layers.status import is_status

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CODE_PAGES = {
    "cp1252": "Windows-1252",
    "cp1250": "Windows-1250",
    "cp850": "DOS 850",
    "mac_roman": "Mac Roman",
}
_FENCE = re.compile(r"\A\s*```\w*[ \t]*(?=[\r\n])")
_WORD = re.compile(r"[A-Za-z\u0080-\uffff]{4,40}")
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_NOT_WESTERN = re.compile(r"[^\x00-\x7f]{4}")


def decode(raw: bytes, request: Request, declared: str | None = None) -> str:
    """Trust a byte-order mark, valid UTF-8, the user and then what the file declares; else guess, and say so."""
    marked = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    start, label = raw[:2000], request.label
    if not marked and start.count(0) > len(start) / 4:
        marked = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        return raw.decode(marked or "utf-8")
    except UnicodeDecodeError:
        pass
    escaped = raw.decode("utf-8", "surrogateescape")
    accented = len(escaped) - len(escaped.encode("ascii", "ignore"))
    if not request.encoding and accented > 4 * len(_STRAY_BYTE.findall(escaped)):
        request.warn(
            f"The text of {label} is UTF-8 with stray bytes, which are read as Windows-1252. Check the names."
        )
        mended = _STRAY_BYTE.sub(
            lambda stray: bytes([ord(stray[0]) & 0xFF]).decode("cp1252", "replace"), escaped
        )
        return mended.removeprefix("\ufeff")
    known = request.encoding or declared
    encoding = known or _likeliest_code_page(raw[:20_000])
    try:
        text = raw.decode(encoding, "strict" if known else "replace")
    except (ValueError, LookupError) as error:
        raise InputError(
            f"The text of {label} cannot be decoded ({error}). Save it as UTF-8, or name its encoding with --encoding."
        ) from None
    if not known:
        garbled = _NOT_WESTERN.search(text)
        advice = f"'{garbled[0]}' seems garbled, so" if garbled else "If names look wrong,"
        request.warn(
            f"The text of {label} is not UTF-8, and is read as {_CODE_PAGES[encoding]}. {advice} set encoding."
        )
    return text


def unfenced(text: str) -> str:
    """Remove what copying leaves round a text: a code fence, NULs and an end-of-file mark. Lines keep their numbers."""
    text = text.replace("\x00", "").rstrip("\x1a")
    return _FENCE.sub("", text).rstrip().removesuffix("```") if _FENCE.match(text) else text


def _likeliest_code_page(start: bytes) -> str:
    """Western Windows, unless another turns more of the accented words into known ones."""

    def known_words(encoding: str) -> int:
        found = {word for word in _WORD.findall(start.decode(encoding, "replace")) if not word.isascii()}
        return sum(word.isalpha() and (is_known_word(word) or is_status(word)) for word in found)

    return max(_CODE_PAGES, key=known_words)
