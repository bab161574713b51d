"""How much of each measured string a program loses, at the error rates that its device reports.

Every error is taken to be depolarising. A gate of average infidelity p then keeps 1 − 4p/3 of a string that acts on
one of its two wires, or 1 − 2p for a gate on one wire; and a bit that is misread with chance r keeps 1 − 2r.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qflo_compile.compiler.noise.supports import Supports
from qflo_compile.compiler.pipeline import Compiler
from qflo_compile.compiler.targets.feasibility import typical_error

Array = NDArray[np.float64]

_LEAST_KEPT = 1e-9


def losses(compiler: Compiler, supports: Supports) -> tuple[Array, Array]:
    """Return −ln(damping) for each string that was followed: first from the gates, and then from readout."""
    placement, strings = compiler.placement, np.arange(len(supports.terms))
    edges, usual = {(a, b): rate for a, b, rate in placement.edge_errors}, typical_error(compiler.target, placement)
    pairs = _loss([edges.get((a, b), usual) for a, b in supports.wires.tolist()], 4 / 3)
    acting = supports.strings[:, :, None] >> strings & 1
    by_gates = pairs @ acting.max(axis=1)
    if placement.gate_errors:
        by_gates += np.tensordot(_loss(placement.gate_errors, 2)[supports.wires] * supports.pulses, acting)
    readout = _loss(placement.readout_errors or np.zeros(len(supports.at_end)), 2)
    return by_gates, readout @ (supports.at_end[:, None] >> strings & 1)


def _loss(rates: ArrayLike, factor: float) -> Array:
    return -np.log(np.maximum(1 - factor * np.asarray(rates, float), _LEAST_KEPT))
