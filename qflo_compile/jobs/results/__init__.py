"""Measured results: from each vendor's own form to counts, and from counts to the estimate."""
