"""Synthesise rotations whose angles are free parameters, by giving the passes a label in place of each angle.

The exact passes move a rotation and may change its sign, but which gates they choose does not depend on its angle.
"""

from __future__ import annotations

import math
from collections import defaultdict, deque
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from operator import add
from typing import Any

import numpy as np

from qflo_compile.compiler.passes.merge import merge_repeats
from qflo_compile.problem.rotations import Rotations
from qflo_compile.problem.strings import PauliStrings

# Label k is the angle k·_LABEL, which is exact in floating point and far below any Clifford angle.
_LABEL = 2.0**-50
_QUARTER = math.pi / 4


@dataclass(frozen=True, eq=False)
class Product:
    """Merged rotations, ready for synthesis.

    Attributes:
        rotations: None of them is the identity. If there are ``expressions``, each non-Clifford angle is a label.
        expressions: The number or the library's expression that each label stands for.
        identity: The total angle of the identity strings, which is minus a global phase.
    """

    rotations: Rotations
    expressions: Sequence[Any]
    identity: Any

    @classmethod
    def of(cls, strings: PauliStrings, angles: Sequence[Any]) -> Product:
        """Merge the rotations exp(−i·angle·P), where each angle is a float or an expression.

        >>> import sympy
        >>> t = sympy.Symbol("t")
        >>> Product.of(PauliStrings.from_labels(["XX", "ZZ", "XX", "ZI", "XX"]), [t, 0.5, t, t, 0.25]).expressions
        [2*t, 0.5, t, 0.25]
        """
        identity = sum(angles[row] for row in np.flatnonzero(strings.weights() == 0).tolist())
        if all(isinstance(angle, float) for angle in angles):
            return cls(merge_repeats(Rotations(strings, np.array(angles, float))), (), identity)
        # With every angle 1, a merged angle counts the successive repeats of its string that went into it.
        counted = merge_repeats(Rotations(strings, np.ones(len(strings))))
        waiting: dict[str, deque[Any]] = defaultdict(deque)
        for label, angle in zip(strings.labels(), angles, strict=True):
            waiting[label].append(angle)
        sums = [reduce(add, (waiting[label].popleft() for _ in range(int(count)))) for label, count in counted.pairs()]
        labels = [angle if _is_clifford(angle) else (row + 1) * _LABEL for row, angle in enumerate(sums)]
        return cls(Rotations(counted.strings, np.array(labels, float)), sums, identity)

    def radians(self, angle: float) -> Any:
        """Return the θ of exp(−iθP/2) for a synthesised gate with this angle or label."""
        if not self.expressions or abs(angle) >= _QUARTER:
            return 2 * angle
        return (2 if angle > 0 else -2) * self.expressions[round(abs(angle) / _LABEL) - 1]


def _is_clifford(angle: Any) -> bool:
    return isinstance(angle, float) and round(angle / _QUARTER) * _QUARTER == angle
