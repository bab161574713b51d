"""Find the sums of Z of which the initial state is an eigenstate, at any width.

A sum S is carried back through the preparation circuit V, as V†·S·V, and applied to the product state. That stays a
short Pauli sum where V is made of Clifford gates, of gates that conserve S, or of few gates.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from qflo_compile.problem.state import STABILISERS, InitialState
from qflo_compile.problem.strings import PauliStrings
from qflo_compile.problem.transforms.algebra import Indices, Reals, Words, distinct_rows, overlap, product_phase
from qflo_compile.problem.transforms.symmetries import Modes, null_space, whole_basis

# Smaller coefficients are dropped along the way, and their sum is added to the standard deviation.
_NEGLIGIBLE = 1e-8
# Work, in coefficients visited. Each rotation also costs as much as some hundred of them.
_MAX_WORK, _ROTATION_WORK = 10_000_000, 200
_POWERS_OF_I = np.array([1, 1j, -1, -1j])


class DefiniteSums(NamedTuple):
    """Sums S = Σ w_p·m_p, with the value s of each and a bound on ‖(S − s)|state⟩‖."""

    weights: Indices
    values: Indices
    deviations: Reals


def definite_sums(weights: Indices, modes: Modes, state: InitialState) -> DefiniteSums | None:
    """Return the combinations of these sums that have a definite value in a state.

    Return None if following them through the state's preparation circuit would take too long.
    """
    if (found := _moments(weights, modes, state)) is None:
        return None
    combinations = null_space(found[1])
    if len(combinations) < len(weights):
        weights = whole_basis(combinations @ weights)
        if (found := _moments(weights, modes, state)) is None:
            return None
    means, covariances, dropped = found
    values = np.rint(means)
    return DefiniteSums(
        weights, values.astype(np.int64), np.hypot(np.sqrt(covariances.diagonal()), means - values) + dropped
    )


def _moments(weights: Indices, modes: Modes, state: InitialState) -> tuple[Reals, Reals, Reals] | None:
    """Return the sums' means and covariances in a state, and the weight that was dropped from each."""
    z, coefficients = modes.z, weights.T.astype(np.float64)
    x, dropped, work = np.zeros_like(z), np.zeros(len(weights)), 0
    strings, angles = state.preparation.strings, state.preparation.angles
    for axis_x, axis_z, angle in zip(strings.x[::-1], strings.z[::-1], angles[::-1], strict=True):
        work += _ROTATION_WORK + coefficients.size + z.size
        if work > _MAX_WORK:
            return None
        phases = product_phase(axis_x, axis_z, x, z)
        if not len(turned := np.flatnonzero(phases & 1)):
            continue
        # exp(iθP)·Q·exp(−iθP) is cos 2θ·Q + i·sin 2θ·P·Q where they anticommute.
        added = coefficients[turned] * (math.sin(2 * angle) * (phases[turned, None] - 2))
        coefficients[turned] *= math.cos(2 * angle)
        x, z = np.concatenate([x, x[turned] ^ axis_x]), np.concatenate([z, z[turned] ^ axis_z])
        rows, kinds = distinct_rows(x, z)
        merged = np.zeros((len(rows), len(weights)))
        np.add.at(merged, kinds, np.concatenate([coefficients, added]))
        small = np.abs(merged) < _NEGLIGIBLE
        dropped += np.abs(merged * small).sum(axis=0)
        kept = ~small.all(axis=1)
        x, z, coefficients = x[rows[kept]], z[rows[kept]], (merged * ~small)[kept]
    x, phases = _on_product(x, z, state.product)
    rows, kinds = distinct_rows(x)
    amplitudes = np.zeros((len(rows), len(weights)), np.complex128)
    np.add.at(amplitudes, kinds, coefficients * _POWERS_OF_I[phases, None])
    moved = x[rows].any(axis=1)
    return amplitudes[~moved].sum(axis=0).real, (amplitudes[moved].conj().T @ amplitudes[moved]).real, dropped


def _on_product(x: Words, z: Words, product: str) -> tuple[Words, Indices]:
    """Return the qubits that each string takes to the orthogonal state in a product state, and its power of i."""
    letters, signs = zip(*(STABILISERS[symbol] for symbol in product), strict=True)
    picked = ([letter == "X" for letter in letters], [letter == "Y" for letter in letters], np.array(signs) < 0)
    along_x, along_y, negative = PauliStrings.from_codes(np.array(picked, np.uint8)).x
    # Renaming X, Y and Z in a cycle on each qubit makes the state a basis state.
    x, z = x ^ (along_x & (x ^ z)) ^ (along_y & z), z ^ (along_x & x) ^ (along_y & (x ^ z))
    return x, (overlap(x, z) + 2 * overlap(z, negative)) % 4
