"""Reads elevation models."""
