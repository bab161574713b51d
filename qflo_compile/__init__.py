"""Compile qFLO simulations to OpenQASM 3, count their cost, and combine their results."""
