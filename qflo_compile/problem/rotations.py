"""An ordered list of Pauli rotations: what a method draws and the compiler lowers."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qflo_compile.base.errors import InputError
from qflo_compile.problem.strings import PauliStrings


@dataclass(frozen=True, eq=False)
class Rotations:
    """The product of exp(−i·angles[k]·strings[k]), with k = 0 applied first.

    >>> Rotations.from_pairs([("XZ", 0.1), ("IY", -0.2)]).pairs()
    [('XZ', 0.1), ('IY', -0.2)]
    """

    strings: PauliStrings
    angles: NDArray[np.float64]

    @classmethod
    def from_pairs(cls, pairs: Iterable[tuple[str, float]]) -> Rotations:
        """Build from (dense label, angle) pairs, qubit 0 leftmost."""
        rows = list(pairs)
        try:
            strings = PauliStrings.from_labels([label for label, _ in rows])
            angles = np.array([angle for _, angle in rows]).astype(np.float64, casting="same_kind")
        except InputError:
            raise
        except (TypeError, ValueError) as error:
            raise InputError(f"rotations must be (label, real angle) pairs such as ('XZ', 0.1): {error}") from error
        if not np.isfinite(angles).all():
            raise InputError(f"a rotation's angle must be finite, got {rows[int(np.argmin(np.isfinite(angles)))]}")
        return cls(strings, angles)

    @classmethod
    def empty(cls, qubits: int) -> Rotations:
        """Return the identity on ``qubits`` qubits."""
        return cls(PauliStrings.from_sparse(qubits, []), np.zeros(0))

    @property
    def qubits(self) -> int:
        return self.strings.qubits

    def __len__(self) -> int:
        return len(self.angles)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Rotations) and self.strings == other.strings and np.array_equal(self.angles, other.angles)
        )

    def then(self, later: Rotations) -> Rotations:
        """Apply ``later`` after these rotations."""
        if not len(self):
            return later
        x = np.concatenate([self.strings.x, later.strings.x])
        z = np.concatenate([self.strings.z, later.strings.z])
        return Rotations(PauliStrings(self.qubits, x, z), np.concatenate([self.angles, later.angles]))

    def first(self, count: int | None) -> Rotations:
        """Return at most the first ``count`` rotations, or all of them for None."""
        if count is None or count >= len(self):
            return self
        return Rotations(self.strings.take(np.arange(count)), self.angles[:count])

    def pairs(self) -> list[tuple[str, float]]:
        """Return (dense label, angle) pairs, qubit 0 leftmost."""
        return list(zip(self.strings.labels(), self.angles.tolist(), strict=True))
