"""Where hardware noise reaches the measured strings of a program, and the twins that measure how much."""
