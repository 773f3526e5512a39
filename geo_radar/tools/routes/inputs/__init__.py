"""Reads waypoints, their prizes and hours, and tables of legs."""
