"""Free placement inside polygons by a particle swarm: MOPSO-DT of Han et al. (2025), and a refinement."""
