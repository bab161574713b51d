"""Write a fused run of one-qubit gates in as few native gates as possible.

A run is written only up to a *carry*, X^flip·Rz(phase), which passes through the next two-qubit gate and joins the
next run. That makes Z rotations and Pauli gates free wherever the gate set allows. Every function appends to the
array ``out``, of which ``size`` gates are in use, and returns the new size.
"""

import math

import numpy as np
from numpy.typing import NDArray

from qflo_compile.base.jit import inlined
from qflo_compile.compiler.passes.fuse.angles import QUARTER, Angle, added, is_zero, negated, shifted
from qflo_compile.compiler.passes.fuse.runs import Euler
from qflo_compile.compiler.targets.gates import GPI, GPI2, PAULI_X, PHASED_XZ, PRX, RADIANS, RX, RY, RZ, SQRT_X
from qflo_compile.compiler.targets.scheme import ANY_AXIS, X_AND_Y_AXES, Scheme

Gates = NDArray[np.void]
Carry = tuple[int, Angle]  # (flip, phase)

EITHER = -1  # in place of the flip that a carry must have

_ZERO = (0, 0.0)
_HALF_TURN = (2, 0.0)
# A rest below this would keep less than two digits in a sum with quarter turns, so it gets a gate of its own.
_TINY = 2.0**-46


@inlined
def in_units(scheme: Scheme, angle: Angle) -> float:
    """Return an angle in the target's unit, within half a turn of zero."""
    quarters, rest = angle
    if quarters * QUARTER + rest > 2 * QUARTER:
        quarters -= 4
    if scheme.turn != RADIANS:
        rest = rest / RADIANS * scheme.turn
    return quarters * (scheme.turn / 4) + rest


@inlined
def append_gate(out: Gates, size: int, operation: int, a: int, b: int, angles: tuple[float, float, float]) -> int:
    """Append one native gate."""
    gate = out[size]
    gate.operation, gate.a, gate.b = operation, a, b
    gate.angles[0], gate.angles[1], gate.angles[2] = angles
    return size + 1


@inlined
def _axis_rotation(out: Gates, size: int, scheme: Scheme, wire: int, operation: int, angle: Angle) -> int:
    """Append rx, ry or rz, unless the angle is zero."""
    quarters, rest = angle
    if quarters != 0 and 0 < abs(rest) < _TINY:
        size = append_gate(out, size, operation, wire, wire, (in_units(scheme, (0, rest)), 0.0, 0.0))
        rest = 0.0
    if quarters == 0 and rest == 0:
        return size
    value = in_units(scheme, (quarters, rest))
    if scheme.has_sx and operation == RX and rest == 0 and quarters < 3:
        operation, value = SQRT_X if quarters == 1 else PAULI_X, 0.0
    return append_gate(out, size, operation, wire, wire, (value, 0.0, 0.0))


@inlined
def _phased_rotation(out: Gates, size: int, scheme: Scheme, wire: int, theta: Angle, axis: Angle) -> int:
    """Append R(S(axis), θ), on a target with any axis."""
    operation = scheme.pulse
    if operation == GPI2 and theta[0] == 3:
        axis = shifted(axis, 2)
    phase = in_units(scheme, axis)
    if phase < 0 and not scheme.signed_phases:
        phase += scheme.turn
    if operation == GPI2:
        operation, angles = GPI if theta[0] == 2 else GPI2, (phase, 0.0, 0.0)
    elif operation == PRX:
        angles = (in_units(scheme, theta), phase, 0.0)
    else:
        angles = (in_units(scheme, theta), 0.0, phase)
    return append_gate(out, size, operation, wire, wire, angles)


@inlined
def _turned(carry: Carry, angle: Angle) -> Carry:
    """Follow a carry with Rz(angle)."""
    return carry[0], added(carry[1], negated(angle) if carry[0] else angle)


@inlined
def _pulse(
    out: Gates, size: int, scheme: Scheme, wire: int, carry: Carry, theta: Angle, wanted: int
) -> tuple[int, Carry]:
    """Follow a carry with Rx(θ). Turning by half a turn more is the same but for a flip, which sets the new carry's."""
    flip, phase = carry
    if theta[0] == 2 if wanted == EITHER else flip != wanted:
        flip, theta = flip ^ 1, shifted(theta, 2)
    if scheme.axes == ANY_AXIS:
        return _phased_rotation(out, size, scheme, wire, theta, negated(phase)), (flip, phase)
    if theta[1] == 0 and theta[0] == 2:
        return _axis_rotation(out, size, scheme, wire, RX, theta), (flip, negated(phase))
    kept = phase[0] & scheme.axes  # carrying 0, 1, 2 or 3 quarter turns past the pulse makes its axis X, −Y, −X or Y
    if kept == 1 or kept == 2:
        theta = negated(theta)
    if scheme.pulse == SQRT_X and theta[0] == 3:
        theta = (1, 0.0)
        if wanted == EITHER:
            flip ^= 1
        else:
            kept ^= 2
    size = _axis_rotation(out, size, scheme, wire, RZ, shifted(phase, -kept))
    return _axis_rotation(out, size, scheme, wire, RY if kept & 1 else RX, theta), (flip, (kept, 0.0))


@inlined
def write_run(out: Gates, size: int, scheme: Scheme, wire: int, euler: Euler, wanted: int) -> tuple[int, Carry]:
    """Write a run up to a carry, whose flip is ``wanted`` unless that is ``EITHER``."""
    alpha, theta, gamma = euler
    carry = (0, alpha)
    if theta[1] == 0 and theta[0] & 1 == 0:
        carry, theta = (theta[0] >> 1, alpha), _ZERO
        if wanted == EITHER or wanted == carry[0]:
            return size, _turned(carry, gamma)
    elif theta[1] != 0 and not scheme.any_angle:
        # Rx(θ) = Rz(−π/2)·Rx(−π/2)·Rz(θ)·Rx(π/2)·Rz(π/2)
        size, carry = _pulse(out, size, scheme, wire, (0, shifted(alpha, 1)), (1, 0.0), EITHER)
        carry, theta, gamma = _turned(carry, theta), (3, 0.0), shifted(gamma, -1)
    size, carry = _pulse(out, size, scheme, wire, carry, theta, wanted)
    return size, _turned(carry, gamma)


@inlined
def write_run_before_x(out: Gates, size: int, scheme: Scheme, wire: int, euler: Euler) -> tuple[int, Carry]:
    """Write H·U for a run U, up to H·carry·H. The second qubit of ecr passes X rotations, where cz passes Z's.

    With H = Rz(π/2)·Rx(π/2)·Rz(π/2), H·U is Rx(γ)·Rz(θ + π/2)·Rx(π/2)·Rz(α + π/2).
    """
    alpha, theta, gamma = euler
    if theta[1] == 0 and theta[0] & 1:  # Rz(θ + π/2) is a Pauli gate, so Rx(π/2) joins Rx(γ)
        flip, phase = 0, shifted(alpha, theta[0] + 2)
        gamma = shifted(gamma, -theta[0])
    else:
        if theta[1] == 0:  # α joins γ, but for the part that cancels Rz(π/2)
            gamma = added(gamma, negated(shifted(alpha, 1)) if theta[0] else shifted(alpha, 1))
            alpha = (3, 0.0)
        size, carry = _pulse(out, size, scheme, wire, (0, shifted(alpha, 1)), (1, 0.0), EITHER)
        flip, phase = _turned(carry, shifted(theta, 1))
    size = _axis_rotation(out, size, scheme, wire, RZ, (phase[0] & 1, phase[1]))
    return size, _turned((phase[0] >> 1, _ZERO), shifted(gamma, 2 * flip))


@inlined
def write_carry(out: Gates, start: int, size: int, scheme: Scheme, wire: int, carry: Carry) -> int:
    """Write what is left at the end of a whole unitary, after a run that was written from ``start`` on."""
    flip, phase = carry
    if scheme.axes == ANY_AXIS:
        if not flip and not is_zero(phase) and not scheme.has_rz:
            if scheme.pulse == PHASED_XZ:
                if size == start:
                    size = append_gate(out, size, PHASED_XZ, wire, wire, (0.0, 0.0, 0.0))
                out[size - 1].angles[1] = in_units(scheme, phase)
                return size
            size = _phased_rotation(out, size, scheme, wire, _HALF_TURN, _ZERO)
            flip, phase = 1, negated(phase)
        if flip:  # X·Rz(φ) is half a turn about the axis at −φ/2
            axis = (-(phase[0] >> 1) & 3, -((phase[0] & 1) * QUARTER + phase[1]) / 2)
            return _phased_rotation(out, size, scheme, wire, _HALF_TURN, axis)
    elif flip:
        about_y = scheme.axes == X_AND_Y_AXES and phase[0] == 2
        size = _axis_rotation(out, size, scheme, wire, RY if about_y else RX, _HALF_TURN)
        phase = negated(shifted(phase, 2 * about_y))
    elif phase[0] == 2 and phase[1] == 0 and size >= start + 2:
        before, last = out[size - 2], out[size - 1]
        if before.operation == RZ and last.operation <= RY and abs(before.angles[0]) >= scheme.turn / 4:
            # Rz(π)·Rx(θ)·Rz(α) = Rx(−θ)·Rz(α ± π), and likewise for Ry.
            before.angles[0] -= math.copysign(scheme.turn / 2, before.angles[0])
            last.angles[0] = -last.angles[0]
            return size
    return _axis_rotation(out, size, scheme, wire, RZ, phase)
