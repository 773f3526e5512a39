"""Writes results: layers, rasters, styles, tables and tracks."""
