"""A web server on the loopback address, with faults. As a program: server.py FOLDER, which prints its URL."""

import re
import sys
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server, path = self.server, self.path.partition("?")[0]
        server.requests.append((path, self.headers.get("Range")))
        faults = next((faults for words, faults in server.faults.items() if words in path and faults), [None])
        fault, file = faults.pop(0), server.folder / path.lstrip("/")
        if isinstance(fault, int) or not file.is_file():
            return self.send_error(fault if isinstance(fault, int) else 404)
        if fault == "stall":
            return server.closing.wait()
        body = b"<!DOCTYPE html><html>Please sign in</html>" if fault == "login" else file.read_bytes()
        asked = (
            re.fullmatch(r"bytes=(\d+)-(\d*)", self.headers.get("Range", "")) if fault != "whole" else None
        )
        if asked and int(asked[1]) >= len(body):
            return self.send_error(416)
        self.send_response(302 if fault == "redirect" else 206 if asked else 200)
        if fault == "redirect":
            self.send_header("Location", server.elsewhere + path)
        if asked:
            size, body = len(body), body[int(asked[1]) : int(asked[2] or len(body)) + 1]
            self.send_header("Content-Range", f"bytes {asked[1]}-{int(asked[1]) + len(body) - 1}/{size}")
        self.send_header("Accept-Ranges", "bytes")
        if fault != "cut, no length":
            self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        if self.command == "GET":
            self.wfile.write(body[: len(body) // 2 + 3] if str(fault).startswith("cut") else body)
        return None

    do_HEAD = do_GET

    def log_message(self, *_):
        pass


@contextmanager
def serving(folder):
    """Serve a folder on the loopback address.

    ``faults`` maps a part of a path to what its next requests get: a status, or the name of a fault.
    """
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.folder, server.faults, server.requests, server.closing = folder, {}, [], threading.Event()
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield server
        finally:
            server.closing.set()
            server.shutdown()


if __name__ == "__main__":
    with serving(Path(sys.argv[1])) as running:
        running.faults = {f"/gets-{fault}.": [fault] * 999 for fault in (401, 403, 404, "login")}
        print(running.url, flush=True)
        sys.stdin.read()
