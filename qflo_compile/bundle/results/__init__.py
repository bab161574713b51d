"""Measured results, from each vendor's own form to counts of a program's classical bits."""
