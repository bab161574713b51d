"""Jobs: which programs there are, the bundle that stores them, their execution and their results."""
