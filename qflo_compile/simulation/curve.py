"""Former home of these names."""

from qflo_compile.simulation.exact import ExactCurve, cheap_curve, exact_value

__all__ = ["ExactCurve", "cheap_curve", "exact_value"]
