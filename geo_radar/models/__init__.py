"""Physics on arrays: terrain, radars and wind farms."""
