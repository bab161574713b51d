"""A program before it has gates: a product state, Pauli rotations and the strings to measure."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from qflo_compile.compiler.passes.circuit import GATE, QUARTER_TURNS
from qflo_compile.compiler.passes.ends import prepare_product
from qflo_compile.compiler.passes.gates import Gates, join_gates
from qflo_compile.compiler.passes.readout import Readout
from qflo_compile.compiler.passes.repeats import MOST_LETTERS, MOST_ROTATIONS
from qflo_compile.compiler.passes.stages import Pass
from qflo_compile.problem.rotations import Rotations
from qflo_compile.problem.state import STABILISERS
from qflo_compile.problem.strings import PauliStrings


@dataclass(frozen=True, eq=False)
class PauliForm:
    """The input and output of each pass before synthesis.

    Attributes:
        rotations: The rotations, first applied first.
        product: The product state that the qubits start in. Empty for a whole unitary.
        readout: What is measured at the end. None for a whole unitary.
        flip: One string, applied as a Pauli gate before the rotations, or None.
        wires: After a free start, the wire on which each qubit starts. None means that qubit i starts on wire i.
    """

    rotations: Rotations
    product: str = ""
    readout: Readout | None = None
    flip: PauliStrings | None = None
    wires: tuple[int, ...] | None = None

    def key(self, *others: Hashable) -> Hashable | None:
        """Return a value that only the same form, with equal ``others``, has too. A long form has none."""
        strings, angles, flip = self.rotations.strings, self.rotations.angles, self.flip
        if len(angles) > MOST_ROTATIONS or len(angles) * strings.qubits > MOST_LETTERS:
            return None
        rotations = strings.x.tobytes() + strings.z.tobytes() + angles.tobytes()
        flipped = None if flip is None else flip.x.tobytes() + flip.z.tobytes()
        return strings.qubits, rotations, flipped, self.product, self.readout, self.wires, others

    @property
    def opening(self) -> Gates:
        """The one-qubit gates that make the product state and apply the initial Pauli gate."""
        if self.flip is None:
            return _preparation(self.product)
        [letters] = self.flip.codes()
        wires = np.flatnonzero(letters)
        layer = np.zeros(len(wires), GATE)
        layer["kind"], layer["p"], layer["turns"], layer["a"] = QUARTER_TURNS, letters[wires], 2, wires
        return join_gates([_preparation(self.product), layer])


Step = tuple[Pass, PauliForm]
"""A pass, and the form that it gave."""

_preparation = lru_cache(maxsize=64)(prepare_product)


@lru_cache(maxsize=64)
def axes_of(product: str) -> PauliStrings:
    """Return the one string of the letters whose eigenstates the qubits start in.

    >>> axes_of("1+r").labels()
    ['ZXY']
    """
    return PauliStrings.from_labels(["".join(STABILISERS[symbol][0] for symbol in product)])
