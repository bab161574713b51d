"""The names that have moved, until their callers have."""

from qflo_compile.jobs.bundle.simulating import simulate
from qflo_compile.jobs.results.batches import batches
from qflo_compile.jobs.results.saving import save_results

__all__ = ["batches", "save_results", "simulate"]
