"""How work is run: progress, threads, a cluster, compiled kernels, time limits and the cache."""
