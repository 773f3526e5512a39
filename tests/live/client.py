"""The engine's protocol, as a program other than the plugin would speak it."""

import base64
import json
import subprocess
import sys
import zlib
from itertools import count
from pathlib import Path

import numpy as np

GEO_RADAR = str(Path(sys.executable).with_name("geo-radar"))


class Engine:
    """``geo-radar serve``, once it is ready."""

    def __init__(self, *arguments):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        self.process = subprocess.Popen([GEO_RADAR, "serve", *arguments], text=True, **pipes)
        self._numbers = count(1)
        self.until("ready")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.communicate()

    def send(self, value):
        print(json.dumps(value), file=self.process.stdin, flush=True)

    def until(self, *kinds):
        return next(event for event in map(json.loads, self.process.stdout) if event["event"] in kinds)

    def ask(self, request):
        self.send({**request, "id": next(self._numbers)})
        return self.until("answer", "error")


def pixels(answer, shape):
    """Return a picture as an array of the whole view."""
    top, left, bottom, right = answer["window"]
    whole = np.zeros(shape, np.uint8)
    if answer["pixels"]:
        unpacked = np.frombuffer(zlib.decompress(base64.b64decode(answer["pixels"])), np.uint8)
        whole[top:bottom, left:right] = unpacked.reshape(bottom - top, right - left)
    return whole
