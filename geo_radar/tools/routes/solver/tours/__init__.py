"""Tours that choose both the order of the waypoints and one way for each leg."""
