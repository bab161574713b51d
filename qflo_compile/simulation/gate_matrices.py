"""The matrix of every gate, native or synthesised, straight from its definition."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from qflo_compile.compiler.passes.circuit import ENTANGLER, PAIR_ROTATION, QUARTER_TURNS
from qflo_compile.compiler.targets import gates as native
from qflo_compile.problem.strings import LETTERS
from qflo_compile.simulation.gate_blocks import IDENTITY, Gate, Matrix, tensor

_Angles = NDArray[np.float64]

_X: Matrix = np.array([[0, 1], [1, 0]], np.complex128)
_Y: Matrix = np.array([[0, -1j], [1j, 0]], np.complex128)
_Z: Matrix = np.array([[1, 0], [0, -1]], np.complex128)
_LETTERS = np.array([{"I": IDENTITY, "X": _X, "Y": _Y, "Z": _Z}[letter] for letter in LETTERS])
_PAIRS = np.array([[tensor(p, q) for q in _LETTERS] for p in _LETTERS])

_GATES_AT_ONCE = 10_000


def _turned(axis: Matrix, angles: _Angles | float) -> Matrix:
    """exp(−i·angle·axis/2) for each angle."""
    halves = np.reshape(angles, (-1, 1, 1)) / 2
    return np.asarray(np.cos(halves) * np.eye(axis.shape[-1]) - 1j * np.sin(halves) * axis)


def _in_plane(phases: _Angles) -> Matrix:
    return np.cos(phases)[:, None, None] * _X + np.sin(phases)[:, None, None] * _Y


# From each angle's values, in radians, to the gates' matrices.
_NATIVE: dict[int, Callable[[_Angles], Matrix]] = {
    native.RX: lambda angles: _turned(_X, angles[0]),
    native.RY: lambda angles: _turned(_Y, angles[0]),
    native.RZ: lambda angles: _turned(_Z, angles[0]),
    native.SQRT_X: lambda _: _turned(_X, math.pi / 2),
    native.PAULI_X: lambda _: _X,
    native.GPI: lambda angles: _in_plane(angles[0]),
    native.GPI2: lambda angles: _turned(_in_plane(angles[0]), math.pi / 2),
    native.PRX: lambda angles: _turned(_in_plane(angles[1]), angles[0]),
    native.PHASED_XZ: lambda angles: _turned(_Z, angles[1]) @ _turned(_in_plane(angles[2]), angles[0]),
    native.CZ: lambda _: np.diag([1, 1, 1, -1 + 0j]),
    native.ECR: lambda _: (tensor(_X, IDENTITY) - tensor(_Y, _X)) / math.sqrt(2),
    native.ZZ: lambda angles: _turned(tensor(_Z, _Z), angles[0]),
}


def native_gates(gates: NDArray[np.void], turn: float) -> Iterator[Gate]:
    """Return the gates of a program that was read back, whose angles have ``turn`` to a whole turn."""
    for chunk in _chunks(gates):
        matrices = {}
        for operation in np.unique(chunk["operation"]).tolist():
            angles = chunk["angles"][chunk["operation"] == operation] * (2 * math.pi / turn)
            values = _NATIVE[operation](angles.T)
            matrices[operation] = iter(np.broadcast_to(values, (len(angles), *values.shape[-2:])))
        for operation, a, b in chunk[["operation", "a", "b"]].tolist():
            yield a, b, next(matrices[operation])


def synthesised_gates(gates: NDArray[np.void]) -> Iterator[Gate]:
    """Return the gates of a synthesised circuit."""
    for chunk in _chunks(gates):
        on_pair = np.isin(chunk["kind"], (ENTANGLER, PAIR_ROTATION))
        single, pair = chunk[~on_pair], chunk[on_pair]
        angles = np.where(single["kind"] == QUARTER_TURNS, single["turns"] * (math.pi / 4), single["angle"])
        p, q, both = _PAIRS[pair["p"], 0], _PAIRS[0, pair["q"]], _PAIRS[pair["p"], pair["q"]]
        is_entangler = (pair["kind"] == ENTANGLER)[:, None, None]
        singles = iter(_turned(_LETTERS[single["p"]], 2 * angles))
        pairs = iter(np.where(is_entangler, (np.eye(4) + p + q - both) / 2, _turned(both, 2 * pair["angle"])))
        for is_pair, (a, b) in zip(on_pair.tolist(), chunk[["a", "b"]].tolist(), strict=True):
            yield (a, b, next(pairs)) if is_pair else (a, a, next(singles))


def _chunks(gates: NDArray[np.void]) -> Iterator[NDArray[np.void]]:
    return (gates[start : start + _GATES_AT_ONCE] for start in range(0, len(gates), _GATES_AT_ONCE))
