"""What the radars see."""

GROUP = "Terrain and coverage"
