"""Free placement of a radar network inside permitted land (Han et al. 2025)."""

GROUP = "Network deployment"
