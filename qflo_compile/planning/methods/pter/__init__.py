"""PTER: Trotter steps whose error is undone by a few random rotations."""
