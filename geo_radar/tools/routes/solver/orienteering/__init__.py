"""Orienteering: which waypoints to visit, in what order and by which legs, for the most prize."""
