"""Exact evolution, the exact averaged channel, and a fast state vector."""
