"""Former home of this name."""

from qflo_compile.verification.verify import verify

__all__ = ["verify"]
