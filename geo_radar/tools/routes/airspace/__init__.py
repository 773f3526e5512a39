"""What lies between the waypoints: terrain, radars and obstacles, on one plane."""
