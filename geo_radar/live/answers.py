"""What the live engine can be asked."""

from collections.abc import Callable
from functools import partial
from typing import Any

from geo_radar.live.cover import cover, relief
from geo_radar.live.ground import Ground, Grounds
from geo_radar.live.server import Answerer, Request
from geo_radar.live.sight import sight
from geo_radar.live.sites import read_feature
from geo_radar.runtime.kernel_cache import seal
from geo_radar.runtime.progress import Progress
from geo_radar.samples import sample_data

_OnGround = Callable[[Ground, Request, Progress], dict[str, Any]]


def answerers() -> dict[str, Answerer]:
    grounds = Grounds()

    def on_ground(answer: _OnGround, request: Request, progress: Progress) -> dict[str, Any]:
        return answer(grounds.of(request, progress), request, progress)

    asks: dict[str, _OnGround] = {"sight": sight, "cover": cover, "relief": relief}
    return {**{ask: partial(on_ground, answer) for ask, answer in asks.items()}, "read": read_feature}


def rehearse() -> None:
    """Load or compile the kernels on the sample, so that the first drag does not wait for them."""
    request = {
        "options": {"dem": str(sample_data() / "cumberland" / "dem.tif")},
        "radars": [{"id": "R", "lon": -84.16, "lat": 36.21, "range_km": 10}],
        "turbines": [
            {"id": tip_m, "lon": -84.12, "lat": 36.27, "tip_m": tip_m} for tip_m in (5, 80, 160, 900)
        ],
        "profiles": 80,
        "radar": 0,
        "tip_m": 200,
        "view": {"crs": "EPSG:4326", "transform": [0.01, 0, -84.3, 0, -0.01, 36.4], "shape": [30, 30]},
    }
    answers = answerers()
    for ask in ("sight", "cover"):
        answers[ask](request, Progress())
    seal()
