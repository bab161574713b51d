"""Where hardware noise reaches the measured strings of a program, and the circuits that estimate it."""
