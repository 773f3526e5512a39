"""What a route trades against its distance: kilometres in view of the radars, or kilometres out of it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Goal:
    """That second cost is a leg's ``penalty_km``, and the solvers' exposure. ``key`` is its name in results."""

    covered: bool
    key: str
    title: str
    noun: str
    after_km: str
    best: str

    @property
    def objective(self) -> dict[str, str]:
        return {"key": self.key, "label": f"{self.title} (km)", "sense": "min"}

    def figures(self, distance_km: float, penalty_km: float) -> dict[str, float]:
        """``exposure_km`` is the integral of pd, whatever the goal."""
        exposure_km = max(distance_km - penalty_km, 0.0) if self.covered else penalty_km
        return {"distance_km": distance_km, self.key: penalty_km, "exposure_km": exposure_km}


GOALS = {
    "avoid-radars": Goal(False, "exposure_km", "Exposure", "exposure", "of exposure", "least exposed"),
    "stay-covered": Goal(
        True, "uncovered_km", "Out of cover", "distance out of cover", "out of cover", "best covered"
    ),
}
