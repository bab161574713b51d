"""Synthesis in a moving Clifford frame: the gates that shrink one rotation are never undone."""
