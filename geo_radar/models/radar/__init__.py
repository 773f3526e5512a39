"""Radar performance models."""
