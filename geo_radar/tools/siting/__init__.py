"""The best sites for radars and wind farms, with a proof (Varho 2025)."""

GROUP = "Siting"
SIBLINGS = (("place", "sweep", "place-simulated"), ("evaluate", "simulate"))
