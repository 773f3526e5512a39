"""Reads TSPLIB (Reinelt 1991) problems as tables of legs."""

import numpy as np
import pandas as pd


def optimum(folder, name):
    lines = (line.split(":") for line in (folder / "optima.txt").read_text().splitlines())
    return next(int(value) for key, value in lines if key.strip() == name)


def legs(folder, name):
    text = (folder / f"{name}.tsp").read_text()
    head = {
        key.strip(): value.strip() for key, _, value in (line.partition(":") for line in text.splitlines())
    }
    size, kind = int(head["DIMENSION"]), head["EDGE_WEIGHT_TYPE"]
    matrix = np.zeros((size, size))
    if kind == "EXPLICIT":
        full = head["EDGE_WEIGHT_FORMAT"] == "FULL_MATRIX"
        cells = np.nonzero(np.ones((size, size))) if full else np.tril_indices(size)
        matrix[cells] = text.split("EDGE_WEIGHT_SECTION")[1].split()[: len(cells[0])]
    else:
        places = np.array(text.split("NODE_COORD_SECTION")[1].split()[: 3 * size], float).reshape(-1, 3)[
            :, 1:
        ]
        matrix = _distances(places, kind)
    a, b = np.tril_indices(size, -1)
    return pd.DataFrame({"from": b + 1, "to": a + 1, "distance_km": matrix[a, b], "exposure_km": 0.0})


def _distances(places, kind):
    straight = np.linalg.norm(places[:, None] - places, axis=2)
    if kind != "GEO":
        return np.ceil(np.sqrt(straight**2 / 10) - 1e-9) if kind == "ATT" else np.floor(straight + 0.5)
    lat, lon = (3.141592 * (np.trunc(places) + 5 * (places - np.trunc(places)) / 3) / 180).T
    across = np.cos(lon[:, None] - lon)
    cosine = ((1 + across) * np.cos(lat[:, None] - lat) - (1 - across) * np.cos(lat[:, None] + lat)) / 2
    return np.trunc(6378.388 * np.arccos(cosine.clip(-1, 1)) + 1)
