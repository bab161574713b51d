"""What serves numba: how hot loops are compiled, cached and warmed up, and the machine instructions that they use."""
