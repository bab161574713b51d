"""The state that evolution starts from."""

from __future__ import annotations

from dataclasses import dataclass, field

from qflo_compile.base.errors import InputError
from qflo_compile.problem.rotations import Rotations

# Each one-qubit state as the Pauli letter and the sign that stabilise it.
STABILISERS = {"0": ("Z", 1), "1": ("Z", -1), "+": ("X", 1), "-": ("X", -1), "r": ("Y", 1), "l": ("Y", -1)}

_NAMES = {"neel": "the Néel state", "hartree-fock": "the Hartree-Fock state"}
_QUBITS_SHOWN = 16
_LONGEST_PATTERN = 4


@dataclass(frozen=True)
class InitialState:
    """A product state followed by a preparation circuit, which is held as Pauli rotations and is usually empty.

    Attributes:
        product: One of ``0 1 + - r l`` per qubit, qubit 0 leftmost. ``r`` is (|0⟩ + i|1⟩)/√2.
        preparation: Rotations applied to the product state before the evolution.
        name: What the user called the state, such as ``neel``, if they did not write it out.
    """

    product: str
    preparation: Rotations
    name: str = field(default="", compare=False)

    def __post_init__(self) -> None:
        if wrong := set(self.product) - set(STABILISERS):
            raise InputError(f"a product state holds only 0 1 + - r l, got {min(wrong)!r} in {self.product!r}")
        if self.preparation.qubits != self.qubits:
            raise InputError(f"the preparation acts on {self.preparation.qubits} qubits, the state on {self.qubits}")

    @classmethod
    def from_product(cls, product: str, name: str = "") -> InitialState:
        """Return a product state with no preparation circuit."""
        return cls(product, Rotations.empty(len(product)), name)

    @property
    def qubits(self) -> int:
        return len(self.product)

    @property
    def description(self) -> str:
        """The state in a few words: its name, or its letters, or on many qubits their pattern.

        >>> [InitialState.from_product(product).description for product in ("0+", "0" * 50, "01" * 50)]
        ['|0+⟩', '|00…0⟩', '|0101…01⟩']
        """
        if self.name in _NAMES:
            return _NAMES[self.name]
        if len(self.preparation):
            return "a prepared state"
        if self.qubits <= _QUBITS_SHOWN:
            return f"|{self.product}⟩"
        for period in range(1, _LONGEST_PATTERN + 1):
            if self.product[period:] == self.product[:-period]:
                return f"|{self.product[: 2 * period]}…{self.product[-period:]}⟩"
        return f"|{self.product[:_QUBITS_SHOWN]}…⟩"
