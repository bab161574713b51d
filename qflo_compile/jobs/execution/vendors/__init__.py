"""One file for each SDK: how its samplers and devices are handed programs, and how their jobs are found again."""
