"""What serves numba: how hot loops are compiled and cached, and the machine instructions that they use."""
