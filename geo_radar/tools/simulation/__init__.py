"""Requirements, simulators, and placement in few simulations (Hagnäs 2025)."""

GROUP = "Siting by simulation"
