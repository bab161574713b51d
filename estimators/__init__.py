"""Numbers in, numbers out: weights, bounds, schedules, shots, extrapolation, resource totals and fits."""
