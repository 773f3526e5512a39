"""Positions in which a k-d tree finds neighbours anywhere on the earth."""

import numpy as np

_EQUATOR_KM, _SQUARED_ECCENTRICITY = 6378.137, 0.00669437999014  # WGS 84


def geocentric_km(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """Return earth-centred positions. The chord between two is just under their geodesic distance."""
    east, north = np.radians(lon), np.radians(lat)
    normal_km = _EQUATOR_KM / np.sqrt(1 - _SQUARED_ECCENTRICITY * np.sin(north) ** 2)
    up = (1 - _SQUARED_ECCENTRICITY) * np.sin(north)
    return (
        np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), up]) * normal_km[:, None]
    )
