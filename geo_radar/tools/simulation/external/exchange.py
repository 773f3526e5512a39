"""The files through which a user's own simulator is asked, and answers. See docs/simulation.md."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

FORMAT_VERSION = 1
METRICS = ("pd", "revisit_s", "accuracy_m")
TABLES = ("points", "turbines", "sightlines", "visible_turbines")
RESULT = "result.csv"
Request = dict[str, Any]  # plain data, and a DataFrame for each of TABLES


class BadAnswer(Exception):
    """What is wrong with a simulator's answer, as the end of a sentence about the simulator."""


def write_request(request: Request, folder: Path) -> Path:
    """Write the tables as CSV, which hold numbers only, and the rest as JSON. Return the JSON's path."""
    paths = {name: str(folder / f"{name}.csv") for name in TABLES}
    for name, path in paths.items():
        request[name].to_csv(path, index=False, lineterminator="\n", na_rep="nan")
    text = json.dumps(request | paths | {"result": str(folder / RESULT)}, indent=1, allow_nan=False)
    (folder / "request.json").write_text(text, encoding="utf-8")
    return folder / "request.json"


def read_request(path: Path) -> Request:
    request: Request = json.loads(path.read_text(encoding="utf-8"))
    return request | {name: pd.read_csv(request[name]) for name in TABLES}


def write_result(metrics: Mapping[str, np.ndarray], path: Path) -> None:
    pd.DataFrame(metrics).to_csv(path, index_label="point")


def read_result(path: Path, point_count: int) -> dict[str, np.ndarray]:
    try:
        table = pd.read_csv(path, skipinitialspace=True, encoding="utf-8-sig", index_col=False)
    except FileNotFoundError:
        raise BadAnswer(
            f"wrote no {RESULT}. It must write the file that the request names as 'result'"
        ) from None
    except (OSError, ValueError) as error:
        raise BadAnswer(f"wrote a {RESULT} that is no CSV table ({str(error).strip()})") from None
    return checked_metrics(table.rename(columns=lambda name: name.strip().lower()), point_count)


def checked_metrics(answer: Any, point_count: int) -> dict[str, np.ndarray]:
    """Return a table's or mapping's metrics in the order of the points, or raise ``BadAnswer``."""
    if not isinstance(answer, Mapping | pd.DataFrame):
        raise BadAnswer(
            f"returned a {type(answer).__name__}, not a table with the columns {', '.join(METRICS)}"
        )
    metrics = {name: _column(answer, name, point_count) for name in METRICS}
    if "point" in answer:
        point = _column(answer, "point", point_count)
        if not np.array_equal(np.sort(point), np.arange(point_count)):
            raise BadAnswer(f"must give each point from 0 to {point_count - 1} once in the column 'point'")
        metrics = {name: values[np.argsort(point)] for name, values in metrics.items()}
    for name, values in metrics.items():
        wrong = ~((values >= 0) & (values <= (1 + 1e-9 if name == "pd" else np.inf)))
        if name != "pd":
            wrong &= ~(np.isnan(values) & (metrics["pd"] == 0))
        if wrong.any():
            wanted = "from 0 to 1" if name == "pd" else "0 or more, or inf where nothing is observed"
            raise BadAnswer(
                f"gave {name} = {values[wrong][0]:g} at point {wrong.argmax()}, and such values at {wrong.sum():,} "
                f"points in all. It must be {wanted}"
            )
    return {name: np.where(np.isnan(values), np.inf, values) for name, values in metrics.items()}


def _column(answer: Any, name: str, point_count: int) -> np.ndarray:
    if name not in answer:
        raise BadAnswer(f"gave no column '{name}'. It needs {', '.join(METRICS)}, separated by commas")
    try:
        values = np.array(answer[name], float)
    except (TypeError, ValueError) as error:
        raise BadAnswer(f"gave a column '{name}' that is not all numbers ({error})") from None
    if values.shape != (point_count,):
        raise BadAnswer(
            f"gave {values.size:,} values of {name} for {point_count:,} points. Each point needs one"
        )
    return values
