"""The best sites for radars and wind farms, with a proof (Varho 2025)."""

GROUP = "Siting"
