"""Calls a simulator named as module:function, in a process of its own, so that a time limit can end it."""

import sys
from functools import reduce
from importlib import import_module
from pathlib import Path

from geo_radar.tools.simulation.external.exchange import (
    BadAnswer,
    checked_metrics,
    read_request,
    write_result,
)


def main(folder: str, module: str, name: str, request_path: str) -> None:
    request = read_request(Path(request_path))
    result, point_count = Path(request.pop("result")), len(request["points"])
    sys.path.insert(0, folder)
    function = reduce(getattr, name.split("."), import_module(module))
    if not callable(function):
        sys.exit(f"{module}:{name} is not a function.")
    try:
        write_result(checked_metrics(function(request), point_count), result)
    except BadAnswer as fault:
        sys.exit(f"It {fault}.")


if __name__ == "__main__":
    main(*sys.argv[1:])
