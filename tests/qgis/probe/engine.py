"""The real engine with one more tool, which takes every kind of option and misbehaves on request.

``engine.py stay FOLDER`` stays, and runs each command line that arrives through the pipes in that folder.
"""

import sys
import traceback
from contextlib import redirect_stdout
from pathlib import Path

from geo_radar import cli, tools
from geo_radar.cli.commands import dispatch


def serve(folder):
    while True:
        arguments = (folder / "request").read_text(encoding="utf-8").split("\0")[:-1]
        with (folder / "reply").open("w") as reply, redirect_stdout(reply):
            try:
                status = dispatch(arguments)
            except Exception:
                traceback.print_exc(file=reply)
                status = 1
            (folder / "status").write_text(str(status))


tools.__path__.append(str(Path(__file__).parent / "tools"))
if sys.argv[1] == "stay":
    serve(Path(sys.argv[2]))
else:
    cli.main()
