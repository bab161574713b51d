"""The names that have moved, until their callers have."""

from qflo_compile.jobs.results.extending import extend
from qflo_compile.jobs.results.rounds import CurveExtension

__all__ = ["CurveExtension", "extend"]
