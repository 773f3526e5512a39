"""Lays out turbines on a plane, under a ceiling."""
