"""Answers requests as they come, and drops those that a newer one has made stale."""

import json
import threading
import traceback
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from geo_radar.errors import GeoRadarError
from geo_radar.runtime.progress import Progress

Request = dict[str, Any]
Answerer = Callable[[Request, Progress], dict[str, Any]]
Emit = Callable[..., None]


class Server:
    """Each kind of request has a thread of its own, so that a slow map does not hold up a verdict."""

    def __init__(self, answerers: Mapping[str, Answerer], emit: Emit) -> None:
        self._emit = emit
        self._changed = threading.Condition()
        self._waiting: dict[str, dict[str, Request]] = {ask: {} for ask in answerers}
        for ask, answer in answerers.items():
            threading.Thread(target=self._work, args=(self._waiting[ask], answer), daemon=True).start()

    def serve(self, lines: Iterable[bytes]) -> None:
        """Return when the lines end."""
        for line in lines:
            try:
                request = json.loads(line)
                number, waiting = request["id"], self._waiting[request["ask"]]
            except (ValueError, KeyError, TypeError):
                kinds = ", ".join(self._waiting)
                self._emit("error", id=None, message=f"Send a JSON object with id and ask ({kinds}) a line.")
                continue
            with self._changed:
                # It takes over the stale one's place in the queue, so that no subject starves the others.
                subject = str(request.get("about"))
                stale, waiting[subject] = waiting.get(subject), request
                self._changed.notify_all()
            if stale is not None:
                self._emit("dropped", id=stale["id"], replaced_by=number)

    def _work(self, waiting: dict[str, Request], answer: Answerer) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: waiting)
                request = waiting.pop(next(iter(waiting)))
            self._answer(request, answer)

    def _answer(self, request: Request, answer: Answerer) -> None:
        number, shown = request["id"], ""

        def report(fraction: float, message: str) -> None:
            nonlocal shown
            if message != shown:
                self._emit("progress", id=number, message=(shown := message))

        def tell(message: str) -> None:
            self._emit("notice", id=number, message=message)

        try:
            self._emit("answer", id=number, **answer(request, Progress(report, on_notice=tell)))
        except GeoRadarError as error:
            self._emit("error", id=number, message=str(error))
        except MemoryError:
            self._emit(
                "error", id=number, message="The machine ran out of memory. Shorten the radars' range."
            )
        except Exception as error:  # one bad request must not end the thread
            traceback.print_exc()
            self._emit("error", id=number, message=f"The engine could not answer ({error!r}).")
