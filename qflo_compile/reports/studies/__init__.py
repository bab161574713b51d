"""Questions answered without writing programs: estimates, scaling sweeps and comparisons."""
