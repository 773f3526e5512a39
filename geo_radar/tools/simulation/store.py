"""Finished simulations, kept in the cache folder under a digest of all that they depend on."""

from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from geo_radar.errors import InputError
from geo_radar.runtime.cache import ArrayCache
from geo_radar.runtime.drafts import draft_name
from geo_radar.tools.simulation.external.exchange import METRICS

FORMAT_VERSION = 1
MAX_BUILT_IN_BYTES = 10**9


class SimulationStore:
    """An entry is an .npz of the three metrics. It appears whole, so runs can share the folder.

    The built-in simulator's entries are cheap and are trimmed. Those of a user's own are never removed.
    """

    def __init__(self, cache_dir: str | None, *, own: bool) -> None:
        self._arrays = ArrayCache(cache_dir, _unsaid)
        kind = "own" if own else "built-in"
        self.folder = self._arrays.folder.parent / f"geo-radar-simulations-{FORMAT_VERSION}" / kind
        self._arrays.folder = self.folder

    def require_writable(self) -> None:
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            trial = self.folder / draft_name(suffix=".part")
            trial.touch()
            with suppress(OSError):
                trial.unlink()
        except OSError as error:
            raise InputError(
                f"Finished simulations cannot be stored in {self.folder} ({error.strerror}). Name another "
                "folder with cache_dir (--cache-dir), or do without by --no-cache."
            ) from None

    def get(self, key: str, point_count: int) -> dict[str, np.ndarray] | None:
        arrays = self._arrays.get(key) or {}
        whole = {name: values.shape for name, values in arrays.items()} == dict.fromkeys(
            METRICS, (point_count,)
        )
        return arrays if whole else None

    def put(self, key: str, metrics: Mapping[str, np.ndarray]) -> bool:
        """Return whether the entry is stored now."""
        self._arrays.put(key, metrics)
        return (self.folder / f"{key}.npz").is_file()

    def trim(self) -> None:
        self._arrays.trim(MAX_BUILT_IN_BYTES)


def _unsaid(message: str) -> None:
    """``put`` tells its caller of a failure, who may be on another machine than the user."""
