"""h̄(N) curves and their shapes, ensembles, and uncertainty."""
