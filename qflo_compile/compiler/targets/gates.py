"""The operations that vendors offer, under each vendor's own names and angle rules."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

# With R(P, t) = exp(−i·t·P/2) and S(φ) = cos(φ)·X + sin(φ)·Y, up to global phase. The first operand is on the left.
RX = 0  # R(X, θ)
RY = 1  # R(Y, θ)
RZ = 2  # R(Z, θ)
SQRT_X = 3  # R(X, π/2)
PAULI_X = 4  # X
GPI = 5  # S(φ)
GPI2 = 6  # R(S(φ), π/2)
PRX = 7  # R(S(φ), θ), with angles (θ, φ)
PHASED_XZ = 8  # R(Z, ζ)·R(S(φ), θ), with angles (θ, ζ, φ)
CZ = 9  # the operations from here on take two qubits
ECR = 10  # (XI − YX)/√2
ZZ = 11  # R(ZZ, θ)
OPERATIONS = 12
# How many angles each operation takes.
ANGLES = (1, 1, 1, 0, 0, 1, 1, 2, 3, 0, 0, 1)

# One applied gate. A one-qubit gate has b equal to a. Angles are in the target's unit, and unused ones are zero.
NATIVE = np.dtype([("operation", "i4"), ("a", "i4"), ("b", "i4"), ("angles", "f8", (3,))], align=True)

# The units of angle, each as the size of a whole turn.
RADIANS = 2 * math.pi
HALF_TURNS = 2.0
TURNS = 1.0


@dataclass(frozen=True)
class AngleRule:
    """The values that one angle of a gate may take, in the target's unit: a closed range, or only those listed.

    ``least`` is the smallest size of an angle other than zero. A smaller rotation is written as two gates.

    >>> AngleRule(0, 0.25).allows(np.array([0.25, -0.1])).tolist()
    [True, False]
    """

    low: float = -math.inf
    high: float = math.inf
    only: tuple[float, ...] = ()
    least: float = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "only", tuple(self.only))

    @property
    def restricts(self) -> bool:
        """Whether any finite angle is illegal."""
        return self != ANY_ANGLE

    def allows(self, angles: NDArray[np.float64]) -> NDArray[np.bool_]:
        """Return which of these angles are legal, to the last digit."""
        if self.only:
            return np.isin(angles, self.only)
        return np.isfinite(angles) & (self.low <= angles) & (angles <= self.high) & ~self.too_small(angles)

    def too_small(self, angles: NDArray[np.float64]) -> NDArray[np.bool_]:
        """Return which of these angles lie between zero and ``least``."""
        return np.asarray((angles != 0) & (np.abs(angles) < self.least))

    def __str__(self) -> str:
        if self.only:
            return "one of " + ", ".join(map(repr, self.only))
        span = "finite" if (self.low, self.high) == (-math.inf, math.inf) else f"in [{self.low!r}, {self.high!r}]"
        return f"{span}, and 0 or at least {self.least!r} in size" if self.least else span


ANY_ANGLE = AngleRule()


@dataclass(frozen=True)
class NativeGate:
    """One of a vendor's gates.

    Attributes:
        name: What programs call it.
        operation: What it does: one of this module's constants.
        angles: The rule for each of its angles.
    """

    name: str
    operation: int
    angles: tuple[AngleRule, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "angles", tuple(self.angles))

    @property
    def qubits(self) -> int:
        """The number of qubits that the gate acts on."""
        return 2 if self.operation >= CZ else 1
