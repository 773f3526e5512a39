"""Placement with an expensive simulator: the quality-upper-bound algorithms of Hagnäs (2025)."""
