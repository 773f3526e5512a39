"""What the radars see of wind farms, and what follows from it."""

GROUP = "Wind farms"
