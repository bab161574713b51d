"""Fuse each run of one-qubit gates, keeping its Clifford part exact."""
