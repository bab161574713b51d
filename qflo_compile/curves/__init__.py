"""Curves: several observables at several times, as one ordinary job for each time and group of observables."""
