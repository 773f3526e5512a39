"""Writes lines as GPX 1.1 and KML 2.2."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from xml.sax.saxutils import escape

import numpy as np

_DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True)
class Track:
    """``points`` has rows of WGS 84 longitude and latitude, and perhaps metres above sea level."""

    name: str
    description: str
    points: np.ndarray


Place = tuple[str, float, float]  # name, longitude, latitude


def gpx(tracks: Sequence[Track], places: Sequence[Place]) -> str:
    parts = [
        _DECLARATION,
        '<gpx version="1.1" creator="geo_radar" xmlns="http://www.topografix.com/GPX/1/1">\n',
    ]
    for name, lon, lat in places:
        parts.append(f'<wpt lon="{_wrapped(lon):.7f}" lat="{lat:.7f}"><name>{_text(name)}</name></wpt>\n')
    for track in tracks:
        ending = "><ele>%.2f</ele></trkpt>\n" if track.points.shape[1] == 3 else "/>\n"
        parts += [
            f"<trk><name>{_text(track.name)}</name><desc>{_text(track.description)}</desc><trkseg>\n",
            _formatted('<trkpt lon="%.7f" lat="%.7f"' + ending, track.points),
            "</trkseg></trk>\n",
        ]
    return "".join([*parts, "</gpx>\n"])


def kml(tracks: Sequence[Track], places: Sequence[Place]) -> str:
    parts = [
        _DECLARATION,
        '<kml xmlns="http://www.opengis.net/kml/2.2"><Document><name>Routes</name>\n',
        '<Style id="route"><LineStyle><color>ff025fd9</color><width>3</width></LineStyle></Style>\n',
        "<Folder><name>routes</name>\n",
    ]
    for track in tracks:
        aloft = track.points.shape[1] == 3
        # Viewers read a description as HTML, so it is escaped once more.
        parts += [
            f"<Placemark><name>{_text(track.name)}</name><description>{_text(escape(track.description))}"
            "</description><styleUrl>#route</styleUrl><LineString>",
            "<altitudeMode>absolute</altitudeMode>" if aloft else "<tessellate>1</tessellate>",
            f"<coordinates>{_formatted('%.7f,%.7f' + ',%.2f' * aloft + ' ', track.points)}</coordinates>",
            "</LineString></Placemark>\n",
        ]
    parts.append("</Folder><Folder><name>waypoints</name>\n")
    for name, lon, lat in places:
        point = f"<Point><coordinates>{_wrapped(lon):.7f},{lat:.7f}</coordinates></Point>"
        parts.append(f"<Placemark><name>{_text(name)}</name>{point}</Placemark>\n")
    return "".join([*parts, "</Folder></Document></kml>\n"])


def _text(text: str) -> str:
    return escape(_NOT_XML.sub("", text))


def _wrapped(lon: float | np.ndarray) -> float | np.ndarray:
    """Rounded first, as 179.99999998 would be written as 180, which GPX forbids."""
    return (np.round(lon, 7) + 180.0) % 360.0 - 180.0


def _formatted(pattern: str, points: np.ndarray) -> str:
    values = np.column_stack([_wrapped(points[:, 0]), points[:, 1:]])
    return (pattern * len(values)) % tuple(values.ravel().tolist())
