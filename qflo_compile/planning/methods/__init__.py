"""From a problem to a plan, and from a plan to each program's rotations."""
