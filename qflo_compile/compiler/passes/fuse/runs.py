"""Fuse the run of one-qubit gates on a wire into Euler angles.

A run is held as C·R(second)·R(first)·Rz(lead): every Clifford gate is moved to the end, into C, and neighbouring
rotations about one axis add. As long as no more than one rotation lies between those about the Z axes of the two
ends, the Euler angles are the rotations' own angles plus quarter turns, with no arithmetic done on them. Only a
longer run is multiplied out, as a quaternion. Throughout, R(P, t) = exp(−i·t·P/2).
"""

import math
from typing import Any

import numpy as np

from qflo_compile.base.jit import inlined
from qflo_compile.compiler.passes.fuse.angles import ROUNDING, Angle, added, settled, shifted
from qflo_compile.compiler.passes.fuse.cliffords import EULER, PREIMAGE, PRODUCT, QUATERNION, TURN
from qflo_compile.problem.strings import X, Y, Z

Euler = tuple[Angle, Angle, Angle]  # (α, θ, γ) for Rz(γ)·Rx(θ)·Rz(α)
_Quaternion = tuple[float, float, float, float]  # (w, x, y, z) for w − i(xX + yY + zZ)

# All zeros is the empty run. Once `travel`, the sum of the multiplied angles' sizes, is not zero, the quaternion
# w, x, y, z stands in for `first` and `second`.
RUN = np.dtype(
    [(name, "i8") for name in ("clifford", "first_axis", "second_axis")]
    + [(name, "f8") for name in ("lead", "first", "second", "travel", "w", "x", "y", "z")]
)
Run = Any  # one record of an array of RUN


@inlined
def restart(run: Run, clifford: int) -> None:
    """Replace a run by one Clifford gate."""
    run.clifford = clifford
    run.lead = run.first = run.second = run.travel = 0.0


@inlined
def append_clifford(run: Run, clifford: int) -> None:
    """End a run with a Clifford gate."""
    run.clifford = PRODUCT[clifford, run.clifford]


@inlined
def append_rotation(run: Run, letter: int, angle: Angle) -> None:
    """End a run with the rotation R(letter, angle)."""
    run.clifford = PRODUCT[TURN[letter, angle[0]], run.clifford]
    if angle[1] == 0:
        return
    signed_axis = int(PREIMAGE[run.clifford, letter])
    axis, rest = abs(signed_axis), angle[1] if signed_axis > 0 else -angle[1]
    if run.travel != 0 or (run.second != 0 and axis != run.second_axis):
        _multiply_out(run)
        run.w, run.x, run.y, run.z = _product(_rotation(axis, rest), (run.w, run.x, run.y, run.z))
        run.travel += abs(rest)
        return
    if run.first == 0 and axis == Z:
        quarters, run.lead = added((0, run.lead), (0, rest))
    elif run.first == 0 or (run.second == 0 and axis == run.first_axis):
        run.first_axis = axis
        quarters, run.first = added((0, run.first), (0, rest))
    else:
        run.second_axis = axis
        quarters, run.second = added((0, run.second), (0, rest))
    run.clifford = PRODUCT[run.clifford, TURN[axis, quarters]]


@inlined
def euler_angles(run: Run) -> Euler:
    """Return a run's Euler angles. The run must be restarted afterwards."""
    signed_axis = int(PREIMAGE[run.clifford, Z])
    end_axis = abs(signed_axis)
    if run.travel != 0 or (run.second != 0 and run.second_axis != end_axis):
        _multiply_out(run)
        return _multiplied_euler_angles(run)
    middle, trail = run.first, run.second
    if trail == 0 and run.first_axis == end_axis:
        middle, trail = 0.0, middle
    form = EULER[run.clifford, run.first_axis]
    return (int(form[0]), run.lead), (int(form[1]), middle), (int(form[2]), trail if signed_axis > 0 else -trail)


@inlined
def _rotation(axis: int, angle: float) -> _Quaternion:
    sine = math.sin(angle / 2)
    return math.cos(angle / 2), sine * (axis == X), sine * (axis == Y), sine * (axis == Z)


@inlined
def _product(later: _Quaternion, earlier: _Quaternion) -> _Quaternion:
    a, b, c, d = later
    w, x, y, z = earlier
    return (
        a * w - b * x - c * y - d * z,
        a * x + b * w + c * z - d * y,
        a * y + c * w + d * x - b * z,
        a * z + d * w + b * y - c * x,
    )


@inlined
def _multiply_out(run: Run) -> None:
    if run.travel == 0:
        run.travel = abs(run.first) + abs(run.second)
        run.w, run.x, run.y, run.z = _product(
            _rotation(run.second_axis, run.second), _rotation(run.first_axis, run.first)
        )


@inlined
def _multiplied_euler_angles(run: Run) -> Euler:
    """Use arctangents only: an arccosine would lose a θ below 1e-8, and these keep its relative precision."""
    end = QUATERNION[run.clifford]
    w, x, y, z = _product((end[0], end[1], end[2], end[3]), (run.w, run.x, run.y, run.z))
    noise = 4 * ROUNDING * min(run.travel, 2.0)
    cosine, sine = math.hypot(w, z), math.hypot(x, y)
    if sine <= cosine:
        theta = settled(2 * math.atan2(sine, cosine), noise)
    else:
        theta = shifted(settled(-2 * math.atan2(cosine, sine), noise), 2)
    mean, half_difference = math.atan2(z, w), math.atan2(y, x)
    # At θ = 0 or π only the sum or the difference of α and γ has a meaning, and the other is rounding noise.
    if theta[1] == 0 and theta[0] == 0:
        half_difference = mean
    elif theta[1] == 0 and theta[0] == 2:
        mean = half_difference
    return added(settled(mean - half_difference, noise), (0, run.lead)), theta, settled(mean + half_difference, noise)
