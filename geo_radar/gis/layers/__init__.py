"""Reads site files and tables."""
