"""The efficient ways between each pair of waypoints."""
