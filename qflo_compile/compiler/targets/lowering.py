"""Lower a circuit to a target's native gates, in one sweep.

Every two-qubit gate is CZ or R(ZZ, t) between one-qubit Clifford gates, which join the runs on its two wires. The
runs are then written up to a carry (see ``pulses``), the native entangler follows, and the carries start new runs.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numba import int64
from numpy.typing import NDArray

from qflo_compile.base.errors import InputError
from qflo_compile.base.jit import inlined, kernel
from qflo_compile.compiler.passes.circuit import ENTANGLER, QUARTER_TURNS, ROTATION, Circuit
from qflo_compile.compiler.passes.fuse.angles import QUARTER, Angle, settled, shifted
from qflo_compile.compiler.passes.fuse.cliffords import FROM_Z, HADAMARD, PRODUCT, TO_Z, TURN
from qflo_compile.compiler.passes.fuse.runs import (
    RUN,
    Euler,
    Run,
    append_clifford,
    append_rotation,
    euler_angles,
    restart,
)
from qflo_compile.compiler.passes.placement import Placement
from qflo_compile.compiler.targets.gates import ECR, NATIVE, SQRT_X, ZZ
from qflo_compile.compiler.targets.native import NativeCircuit
from qflo_compile.compiler.targets.pulses import (
    EITHER,
    Carry,
    Gates,
    append_gate,
    in_units,
    write_carry,
    write_run,
    write_run_before_x,
)
from qflo_compile.compiler.targets.scheme import Scheme, scheme_of
from qflo_compile.compiler.targets.target import Target
from qflo_compile.problem.strings import X, Z

# CZ is R(ZZ, π/2) and then S† on both qubits. It is also H on the second qubit, ecr, and then these two gates.
_S_DAGGER = int(TURN[Z, 3])
_AFTER_ECR = (int(PRODUCT[_S_DAGGER, TURN[X, 2]]), int(PRODUCT[_S_DAGGER, HADAMARD]))

# More native gates than one two-qubit gate with its two runs, or the end of one wire, can take.
_ROOM = 16
# The native gates to expect for each gate of a circuit. If they are more, lowering starts again with twice the room.
_EXPANSION = 5
# A rest below this would lose three digits or more in a sum with π.
_SMALL = 2.0**-10
_OUT_OF_ROOM = -1
_OFF_THE_EDGES = -2
_NOT_FINITE = -3


@dataclass(frozen=True, eq=False)
class Lowering:
    """The tables for one target on one placement.

    Attributes:
        coupled: ``coupled[a, b]`` says whether a two-qubit gate may act on wires a and b in this order. It is empty
            where any may.
    """

    target: Target
    scheme: NDArray[np.void]
    coupled: NDArray[np.bool_]

    @classmethod
    def of(cls, target: Target, placement: Placement) -> Lowering:
        """Build the tables."""
        wires = 0 if placement.edges is None else len(placement.physical)
        coupled = np.zeros((wires, wires), np.bool_)
        for edge in placement.edges or ():
            coupled[edge] = True
        return cls(target, scheme_of(target), coupled)

    def lower(self, circuit: Circuit, *, whole: bool) -> NativeCircuit:
        """Return native gates with the same unitary up to phase.

        Unless ``whole`` is set, the gates at the end that cannot change the outcomes are left out.
        """
        # A read-only or strided array is another type to numba, and would have the kernel compiled again.
        gates, measured = np.require(circuit.gates, requirements=("C", "W")), np.array(circuit.measured, np.int32)
        capacity = _EXPANSION * len(gates) + _ROOM * (circuit.qubits + 1)
        size = _OUT_OF_ROOM
        while size == _OUT_OF_ROOM:
            out = np.empty(capacity, NATIVE)
            size = _lower(gates, measured, whole, self.scheme, self.coupled, np.zeros(circuit.qubits, RUN), out)
            capacity *= 2
        if size == _NOT_FINITE:
            raise InputError("a rotation's angle is not a finite double; use a shorter time or smaller coefficients")
        if size == _OFF_THE_EDGES:
            raise ValueError(f"the circuit has a two-qubit gate that {self.target.name} cannot apply on this placement")
        return NativeCircuit(self.target, circuit.qubits, _with_least_angles(out[:size], self.target), measured)


def _with_least_angles(gates: Gates, target: Target) -> Gates:
    """Write each rotation that is too small for the vendor as two legal ones about its axis: past it, and back.

    The way back is twice the least angle, so that it stays legal when a vendor's tools change its unit.
    """
    for gate in target.gates:
        if gate.angles and (rule := gate.angles[0]).least:
            small = (gates["operation"] == gate.operation) & rule.too_small(gates["angles"][:, 0])
            if small.any():
                firsts = np.flatnonzero(small) + np.arange(np.count_nonzero(small))
                gates = np.repeat(gates, small + 1)
                angles = gates["angles"][:, 0]
                angles[firsts + 1] = -np.copysign(2 * rule.least, angles[firsts])
                angles[firsts] -= angles[firsts + 1]
    return gates


@kernel
def _lower(
    gates: Gates,
    measured: NDArray[np.int32],
    whole: bool,
    schemes: NDArray[np.void],
    coupled: NDArray[np.bool_],
    runs: NDArray[np.void],
    out: Gates,
) -> int:
    """Fill ``out`` and return its size, or a negative code."""
    scheme, size, wires = schemes[0], 0, len(runs)
    for index in range(len(gates)):
        gate = gates[index]
        a, b, p, q = int64(gate.a), int64(gate.b), int64(gate.p), int64(gate.q)
        if gate.kind == QUARTER_TURNS:
            append_clifford(runs[a], int64(TURN[p, gate.turns & 3]))
        elif gate.kind != ENTANGLER and not math.isfinite(2 * gate.angle):
            return _NOT_FINITE
        elif gate.kind == ROTATION:
            append_rotation(runs[a], p, settled(2 * gate.angle, 0.0))
        else:
            if size + _ROOM * (wires + 1) > len(out):
                return _OUT_OF_ROOM
            forwards, backwards = len(coupled) == 0 or coupled[a, b], len(coupled) == 0 or coupled[b, a]
            if not (forwards or backwards) or (gate.kind != ENTANGLER and scheme.entangler != ZZ):
                return _OFF_THE_EDGES
            append_clifford(runs[a], int64(TO_Z[p]))
            append_clifford(runs[b], int64(TO_Z[q]))
            needed, angle = (True, 0.0) if gate.kind == ENTANGLER else _fold(runs[a], runs[b], 2 * gate.angle)
            if needed:
                first, second = (a, b) if forwards else (b, a)
                size = _entangle(out, size, scheme, runs, first, second, angle, forwards and backwards)
            append_clifford(runs[a], int64(FROM_Z[p]))
            append_clifford(runs[b], int64(FROM_Z[q]))
    # What is pending on a wire that is not measured cannot change the outcomes, and is left out.
    for index in range(wires if whole else len(measured)):
        wire = index if whole else int64(measured[index])
        size = _finish(out, size, scheme, wire, euler_angles(runs[wire]), whole)
        restart(runs[wire], 0)
    return size


@inlined
def _fold(run_a: Run, run_b: Run, radians: float) -> tuple[bool, float]:
    """Move the local part of R(ZZ, radians) into the runs. Return whether a gate is left, and its angle (0 for CZ)."""
    quarters, rest = settled(radians, 0.0)
    if rest != 0:
        if quarters & 1:
            quarters, rest = (quarters + 1, rest - QUARTER) if rest > 0 else (quarters - 1, rest + QUARTER)
        if abs(rest) > QUARTER:
            quarters, rest = quarters + 2, rest - 2 * QUARTER if rest > 0 else rest + 2 * QUARTER
    append_clifford(run_a, int64(TURN[Z, quarters & 3]))
    append_clifford(run_b, int64(TURN[Z, quarters & 3]))
    return rest != 0 or quarters & 1 == 1, rest


@inlined
def _flip_cost(theta: Angle) -> int:
    """Return the cost of forcing an X gate into a run's carry: 0 for none, 1 for lost digits, 2 for a gate."""
    return 0 if theta[0] & 1 else 1 if theta[1] != 0 else 2


@inlined
def _entangle(
    out: Gates,
    size: int,
    scheme: Scheme,
    runs: NDArray[np.void],
    a: int,
    b: int,
    angle: float,
    reversible: bool,
) -> int:
    """Write the runs on two wires and then R(ZZ, angle) or, for an angle of 0, CZ."""
    euler_a, euler_b = euler_angles(runs[a]), euler_angles(runs[b])
    if scheme.entangler == ECR and reversible and _flip_cost(euler_a[1]) < _flip_cost(euler_b[1]):
        a, b, euler_a, euler_b = b, a, euler_b, euler_a  # a quarter turn is free before ecr's second qubit
    wanted_a = wanted_b = EITHER
    if angle != 0 and not scheme.signed_zz:  # a flip on one wire changes the angle's sign
        wanted_a, wanted_b = int64(euler_a[1][0] == 2), int64(euler_b[1][0] == 2)
        if _flip_cost(euler_a[1]) <= _flip_cost(euler_b[1]):
            wanted_a = wanted_b ^ (angle < 0)
        else:
            wanted_b = wanted_a ^ (angle < 0)

    size, (flip_a, phase_a) = write_run(out, size, scheme, a, euler_a, wanted_a)
    if scheme.entangler == ECR:
        size, (flip_b, phase_b) = write_run_before_x(out, size, scheme, b, euler_b)
    else:
        size, (flip_b, phase_b) = write_run(out, size, scheme, b, euler_b, wanted_b)

    value, after_a, after_b = 0.0, 0, 0
    if angle != 0:
        value = in_units(scheme, (0, angle if flip_a == flip_b else -angle))
    else:
        phase_a, phase_b = shifted(phase_a, 2 * flip_b), shifted(phase_b, 2 * flip_a)  # X passes CZ as X⊗Z
        if scheme.entangler == ZZ:
            value, after_a, after_b = scheme.turn / 4, _S_DAGGER, _S_DAGGER
        elif scheme.entangler == ECR:
            after_a, after_b = _AFTER_ECR
    _carry_on(runs[a], after_a, (flip_a, phase_a))
    _carry_on(runs[b], after_b, (flip_b, phase_b))
    return append_gate(out, size, scheme.entangler, a, b, (value, 0.0, 0.0))


@inlined
def _carry_on(run: Run, clifford: int, carry: Carry) -> None:
    """Start a run with a Clifford gate and then a carry."""
    restart(run, clifford)
    append_rotation(run, Z, carry[1])
    append_clifford(run, int64(TURN[X, 2 * carry[0]]))


@inlined
def _finish(out: Gates, start: int, scheme: Scheme, wire: int, euler: Euler, whole: bool) -> int:
    """Write a wire's last run: all of it for a whole unitary, and otherwise up to a Z rotation.

    There are three ways, one for each flip that may be asked of the carry. Each is tried, and the shortest is kept.
    """
    # With sx alone, forcing the flip adds π to θ. That is not worth one gate at the end of a wire if θ is small.
    ways = 1 if scheme.pulse == SQRT_X and 0 < abs(euler[1][1]) < _SMALL else 3
    best, fewest, size = EITHER, len(out), start
    for attempt in range(ways + 1):
        wanted = best if attempt == ways else EITHER + attempt
        size, (flip, phase) = write_run(out, start, scheme, wire, euler, wanted)
        size = write_carry(out, start, size, scheme, wire, (flip, phase if whole else (0, 0.0)))
        if size < fewest:
            best, fewest = wanted, size
    return size
