"""What the lowering kernels need to know of a target, worked out from its list of gates."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from qflo_compile.base.errors import InputError
from qflo_compile.compiler.targets.gates import (
    ECR,
    GPI,
    GPI2,
    PAULI_X,
    PHASED_XZ,
    PRX,
    RX,
    RY,
    RZ,
    SQRT_X,
    ZZ,
    NativeGate,
)
from qflo_compile.compiler.targets.target import Target

# A pulse is a rotation about an axis in the XY plane. Which axes are native is given as a mask: the bits of a count
# of quarter turns about Z that can be absorbed by choosing the axis.
X_AXIS = 2
X_AND_Y_AXES = 3
ANY_AXIS = -1

SCHEME = np.dtype(
    [
        ("pulse", "i8"),  # the operation that makes a pulse
        ("axes", "i8"),
        ("entangler", "i8"),
        ("turn", "f8"),
        ("any_angle", "?"),  # whether a pulse can turn by more than multiples of π/2
        ("has_rz", "?"),
        ("has_sx", "?"),  # whether Rx(π/2) and Rx(π) are gates of their own
        ("signed_phases", "?"),
        ("signed_zz", "?"),
    ],
    align=True,
)
Scheme = Any  # one record of an array of SCHEME

# Each set of operations that makes any one-qubit gate, best first: the pulse, its axes, and what else is needed.
_SUFFICIENT = (
    (PHASED_XZ, ANY_AXIS, ()),
    (PRX, ANY_AXIS, ()),
    (GPI2, ANY_AXIS, (GPI,)),
    (RX, X_AND_Y_AXES, (RY, RZ)),
    (RX, X_AXIS, (RZ,)),
    (SQRT_X, X_AXIS, (PAULI_X, RZ)),
)


def scheme_of(target: Target) -> NDArray[np.void]:
    """Return a target's scheme, as an array of one record."""
    gates = {gate.operation: gate for gate in target.gates}
    if ECR in gates and RZ not in gates:
        raise InputError(f"target {target.name} has ecr, which can only be used together with rz")
    for gate in target.gates:
        _check_rules(gate, target)
    for pulse, axes, others in _SUFFICIENT:
        if gates.keys() >= {pulse, *others}:
            rules = gates[pulse].angles
            scheme = np.zeros(1, SCHEME)
            scheme[0] = (
                pulse,
                axes,
                target.entangler.operation,
                target.turn,
                pulse not in (GPI2, SQRT_X) and not rules[0].only,
                RZ in gates,
                gates.keys() >= {SQRT_X, PAULI_X},
                axes != ANY_AXIS or all(gates[each].angles[-1].low < 0 for each in (pulse, *others)),
                target.pair_rotations and target.entangler.angles[0].low < 0,
            )
            return scheme
    raise InputError(f"the gates of target {target.name} ({', '.join(target.gate_names)}) cannot make every rotation")


def _check_rules(gate: NativeGate, target: Target) -> None:
    """Refuse a rule that leaves out angles which lowering writes."""
    half = target.turn / 2
    for index, rule in enumerate(gate.angles):
        is_axis = gate.operation in (GPI, GPI2, PRX, PHASED_XZ) and index == len(gate.angles) - 1
        if gate.operation == ZZ:
            low, high = -half / 2 if rule.low < 0 else 0, half / 2
        else:
            low, high = (0, 2 * half) if is_axis and rule.low >= 0 else (-half, half)
        need = f"allow all of [{low:.6g}, {high:.6g}]"
        legal = not rule.only and rule.low <= low and high <= rule.high
        if rule.only and gate.operation == RX and RY not in {each.operation for each in target.gates}:
            need, legal = "allow ±1/4 and ±1/2 of a turn", {-half, -half / 2, half / 2, half} <= set(rule.only)
        elif rule.least and legal:
            need = "be the signed size of its rotation, with a least below 1/16 of a turn, if it has a least"
            legal = index == 0 and not is_axis and gate.operation != PHASED_XZ and low < 0 < rule.least < half / 8
        if not legal:
            raise InputError(f"target {target.name}: angle {index} of {gate.name} must {need}, got one that is {rule}")
