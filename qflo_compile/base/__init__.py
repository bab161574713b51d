"""What every other package uses: errors, progress, display, and the way hot loops are compiled with numba."""
