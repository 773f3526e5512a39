"""Paths between two points: on a graph, and at any angle."""
