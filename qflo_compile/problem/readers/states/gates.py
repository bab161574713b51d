"""Standard gates as Pauli rotations, with the matrices of ``stdgates.inc``, ``qelib1.inc`` and Braket's."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from qflo_compile.base.errors import InputError
from qflo_compile.problem.limits import check_size
from qflo_compile.problem.readers.sums.labels import pack_sparse
from qflo_compile.problem.rotations import Rotations

MAX_ROTATIONS = 500_000
# An angle this close to a multiple of π/4 was meant to be one, and costs no rotation once it is exact.
ROUNDING = 1e-13

_PI = math.pi


class Turn(NamedTuple):
    """exp(−i·angle·P), where P has ``letters[k]`` on ``qubits[k]``. With no letters it is a global phase."""

    letters: str
    qubits: tuple[int, ...]
    angle: float


def rotation(letters: str, angle: float) -> list[Turn]:
    """Return one rotation on qubits 0, 1, and so on."""
    return [Turn(letters, tuple(range(len(letters))), angle)]


def placed(turns: Iterable[Turn], qubits: Sequence[int]) -> list[Turn]:
    """Move qubit k to ``qubits[k]``."""
    if list(qubits) == list(range(len(qubits))):
        return list(turns)
    return [Turn(letters, tuple(qubits[k] for k in own), angle) for letters, own, angle in turns]


def inverse(turns: Sequence[Turn]) -> list[Turn]:
    """Undo a gate."""
    return [each._replace(angle=-each.angle) for each in reversed(turns)]


def controlled(turns: Iterable[Turn], *, on: int = 1) -> list[Turn]:
    """Put a control qubit in front: exp(−iθP) under a control is exp(−iθP/2)·exp(±iθ·Z⊗P/2).

    >>> [(each.letters, each.angle) for each in controlled(rotation("X", 1.0))]
    [('X', 0.5), ('ZX', -0.5)]
    """
    result = []
    for letters, qubits, angle in turns:
        shifted = tuple(qubit + 1 for qubit in qubits)
        result += [Turn(letters, shifted, angle / 2), Turn("Z" + letters, (0, *shifted), (-angle if on else angle) / 2)]
    return result


def power(letters: str, angle: float) -> list[Turn]:
    """Return the gate that multiplies the −1 eigenstates of a Pauli string by exp(i·angle)."""
    return [*rotation(letters, angle / 2), *rotation("", -angle / 2)]


def euler(theta: float, phi: float, lam: float) -> list[Turn]:
    """Return u3(θ, φ, λ), with a real top left entry."""
    return [
        *rotation("Z", lam / 2),
        *rotation("Y", theta / 2),
        *rotation("Z", phi / 2),
        *rotation("", -(phi + lam) / 2),
    ]


def to_rotations(turns: Iterable[Turn], qubits: int) -> Rotations:
    """Drop global phases and turns by 0, and make Clifford angles exact."""
    kept = [each for each in turns if each.letters and each.angle]
    check_size("the preparation circuit", terms=len(kept), qubits=qubits)
    if not kept:
        return Rotations.empty(qubits)
    labels = [" ".join(map("{}{}".format, each.letters, each.qubits)) for each in kept]
    strings = pack_sparse(labels, lambda _, cause: InputError(cause), lambda _: None)
    angles = np.array([each.angle for each in kept])
    nearest = np.round(angles / (_PI / 4)) * (_PI / 4)
    return Rotations(
        strings.widened(qubits), np.where((nearest != 0) & (abs(angles - nearest) < ROUNDING), nearest, angles)
    )


class Definition(NamedTuple):
    """A gate's numbers of parameters and qubits, and its rotations for given parameters."""

    parameters: int
    qubits: int
    turns: Callable[..., list[Turn]]


def _fixed(qubits: int, turns: list[Turn]) -> Definition:
    return Definition(0, qubits, lambda: turns)


def _rotation(letters: str) -> Definition:
    return Definition(1, len(letters), lambda angle: rotation(letters, angle / 2))


def _with_controls(gate: Definition, controls: int = 1) -> Definition:
    once = Definition(gate.parameters, gate.qubits + 1, lambda *angles: controlled(gate.turns(*angles)))
    return once if controls == 1 else _with_controls(once, controls - 1)


def _relative_phase_toffoli() -> list[Turn]:
    h, t, cx = _HADAMARD, power("Z", _PI / 4), controlled(power("X", _PI))
    steps = [
        (h, [2]),
        (t, [2]),
        (cx, [1, 2]),
        (inverse(t), [2]),
        (cx, [0, 2]),
        (t, [2]),
        (cx, [1, 2]),
        (inverse(t), [2]),
    ]
    return [each for turns, qubits in [*steps, (h, [2])] for each in placed(turns, qubits)]


_HADAMARD = [*power("Z", _PI), *rotation("Y", _PI / 4)]
_PHASE = Definition(1, 1, lambda angle: power("Z", angle))
_BASIC = {
    "id": _fixed(1, []),
    "u0": Definition(1, 1, lambda _: []),
    **{letter.lower(): _fixed(1, power(letter, _PI)) for letter in "XYZ"},
    **{name: _fixed(1, power("Z", _PI / part)) for name, part in (("s", 2), ("sdg", -2), ("t", 4), ("tdg", -4))},
    **{name: _fixed(1, power("X", _PI / part)) for name, part in (("sx", 2), ("sxdg", -2))},
    **{f"r{letters.lower()}": _rotation(letters) for letters in ("X", "Y", "Z", "XX", "ZZ")},
    **dict.fromkeys(("p", "phase", "u1"), _PHASE),
    **dict.fromkeys(("U", "u", "u3"), Definition(3, 1, euler)),
    "u2": Definition(2, 1, lambda phi, lam: euler(_PI / 2, phi, lam)),
    "h": _fixed(1, _HADAMARD),
    "swap": _fixed(
        2, [*rotation("XX", _PI / 4), *rotation("YY", _PI / 4), *rotation("ZZ", _PI / 4), *rotation("", -_PI / 4)]
    ),
    "gphase": Definition(1, 0, lambda angle: rotation("", -angle)),
}
_CONTROLLABLE = ("x", "y", "z", "sx", "rx", "ry", "rz", "p", "phase", "u1", "u3", "swap")
GATES = {
    **_BASIC,
    **{f"c{name}": _with_controls(_BASIC[name]) for name in _CONTROLLABLE},
    **{
        name: _with_controls(_BASIC["x"], controls)
        for name, controls in (("CX", 1), ("ccx", 2), ("c3x", 3), ("c4x", 4))
    },
    # H is Z in a basis turned by π/4 about Y, which leaves one two-qubit rotation.
    "ch": _fixed(2, [Turn("Y", (1,), -_PI / 8), *controlled(power("Z", _PI)), Turn("Y", (1,), _PI / 8)]),
    "cu": Definition(4, 2, lambda theta, phi, lam, gamma: controlled([*euler(theta, phi, lam), *rotation("", -gamma)])),
    "c3sqrtx": _with_controls(_BASIC["sx"], 3),
    "rccx": _fixed(3, _relative_phase_toffoli()),
}
_BRAKET_NAMES = {
    "i": "id",
    "si": "sdg",
    "ti": "tdg",
    "v": "sx",
    "vi": "sxdg",
    "cv": "csx",
    "cnot": "cx",
    "ccnot": "ccx",
}
_BRAKET_NAMES |= {"phaseshift": "p", "cphaseshift": "cp"}
BRAKET_GATES = {
    **{name: GATES[standard] for name, standard in _BRAKET_NAMES.items()},
    **{letters.lower(): _rotation(letters) for letters in ("XX", "YY", "ZZ")},
    "xy": Definition(1, 2, lambda angle: [*rotation("XX", -angle / 4), *rotation("YY", -angle / 4)]),
    "iswap": _fixed(2, [*rotation("XX", -_PI / 4), *rotation("YY", -_PI / 4)]),
    "prx": Definition(
        2, 1, lambda theta, phi: [*rotation("Z", -phi / 2), *rotation("X", theta / 2), *rotation("Z", phi / 2)]
    ),
}
# Programs disagree on these gates' global phase, which a control turns into a relative one.
UNCERTAIN_PHASE = ("U", "u", "u2", "u3")
