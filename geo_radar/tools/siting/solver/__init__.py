"""Joint placement of radars and wind farms on matrices, with a proof (Varho 2025, chapter 3)."""
