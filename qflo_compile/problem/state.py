"""The state that evolution starts from."""

from __future__ import annotations

from dataclasses import dataclass

from qflo_compile.base.errors import InputError
from qflo_compile.problem.rotations import Rotations

# Each one-qubit state as the Pauli letter and the sign that stabilise it.
STABILISERS = {"0": ("Z", 1), "1": ("Z", -1), "+": ("X", 1), "-": ("X", -1), "r": ("Y", 1), "l": ("Y", -1)}


@dataclass(frozen=True)
class InitialState:
    """A product state followed by a preparation circuit, which is held as Pauli rotations and is usually empty.

    Attributes:
        product: One of ``0 1 + - r l`` per qubit, qubit 0 leftmost. ``r`` is (|0⟩ + i|1⟩)/√2.
        preparation: Rotations applied to the product state before the evolution.
    """

    product: str
    preparation: Rotations

    def __post_init__(self) -> None:
        if wrong := set(self.product) - set(STABILISERS):
            raise InputError(f"a product state holds only 0 1 + - r l, got {min(wrong)!r} in {self.product!r}")
        if self.preparation.qubits != self.qubits:
            raise InputError(f"the preparation acts on {self.preparation.qubits} qubits, the state on {self.qubits}")

    @classmethod
    def from_product(cls, product: str) -> InitialState:
        """Return a product state with no preparation circuit."""
        return cls(product, Rotations.empty(len(product)))

    @property
    def qubits(self) -> int:
        return len(self.product)
