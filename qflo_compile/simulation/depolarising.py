"""Shots of an unwound program whose two-qubit gates are each followed by depolarising noise.

There are two ways, both exact, and the cheaper is taken. The density matrix costs 4ⁿ numbers whatever the shots. Or
each shot draws its own faults: those with none share one ideal run, and in the others a fault only reverses the later
rotations that it anticommutes with, so that many run side by side in one vector.
"""

from __future__ import annotations

import math

import numpy as np
from numba import int64, uint64
from numpy.typing import NDArray

from qflo_compile.base.errors import InputError
from qflo_compile.base.intrinsics import popcount
from qflo_compile.base.jit import inlined, inner, kernel
from qflo_compile.simulation.limits import BATCHED_STATE_QUBITS, PAULI_DENSITY_QUBITS
from qflo_compile.simulation.pauli_action import BLOCK_BYTES, Numbers, aligned_zeros, parity, turn, turn_blocks
from qflo_compile.simulation.statevector import drawn_counts, ideal_probabilities, outcome_of, planes_of, require_room
from qflo_compile.simulation.unwinding import Angles, Integers, Unwound

# The shots that run side by side. A block holds the same position of each, in single precision.
_LANES = BLOCK_BYTES // 4
# Rough costs in nanoseconds: of one entry of the density matrix in one pass, of one rotation in one shot, and of each
# amplitude in that rotation. A program that would cost more than the last figure is refused.
_PER_ENTRY, _PER_ROTATION, _PER_AMPLITUDE, _MOST_WORK = 1.5, 1.5, 0.15, 1e13


def noisy_counts(unwound: Unwound, error: float, shots: int, rng: np.random.Generator) -> Integers:
    """Count each outcome of independent shots, for two-qubit gates of average infidelity ``error``."""
    planes, chance = planes_of(unwound), 5 / 4 * error  # Of one of the 15 Pauli faults.
    require_room(len(planes.bits))
    faulty = -math.expm1(len(unwound.faults) * math.log1p(-chance))
    amplitudes = float(planes.turns[:, 3].sum()) / 2 + 2**planes.qubits
    by_shot = shots * faulty * (_PER_ROTATION * (len(planes.turns) + _LANES) + _PER_AMPLITUDE * amplitudes)
    by_density = _PER_ENTRY * (len(planes.turns) + len(unwound.faults)) * 4.0**unwound.wires
    if unwound.wires <= PAULI_DENSITY_QUBITS and by_density < by_shot:
        return drawn_counts(noisy_probabilities(unwound, error), shots, rng)
    if by_shot > _MOST_WORK:
        raise InputError(
            f"{shots:,} noisy shots of a program on {unwound.wires} qubits would take hours to simulate; "
            "simulate a plan with a larger --epsilon, or with fewer --shots"
        )
    spoilt = int(rng.binomial(shots, faulty))
    counts = np.zeros(1 << len(planes.bits), np.int64)
    if spoilt < shots:
        counts = drawn_counts(ideal_probabilities(unwound, planes), shots - spoilt, rng)
    if spoilt:
        lanes, number = (_LANES, np.float32) if planes.qubits <= BATCHED_STATE_QUBITS else (1, np.float64)
        states, factors = aligned_zeros(lanes * 2 << planes.qubits, number), aligned_zeros(3 * _LANES, number)
        _run_faulty(*unwound[1:], *planes[1:], chance, spoilt, lanes, rng, states, factors, counts)
    return counts


def noisy_probabilities(unwound: Unwound, error: float) -> NDArray[np.float64]:
    """Return each outcome's probability from the density matrix."""
    means, probabilities = np.zeros((1 << unwound.wires,) * 2), np.zeros(1 << len(unwound.bits))
    _run_density(*unwound[1:], 1 - 4 / 3 * error, means, probabilities)
    return np.maximum(probabilities, 0)


@inlined
def _anticommute(x: int, z: int, other_x: int, other_z: int) -> int:
    return parity((x & other_z) ^ (z & other_x))


@inlined
def _ys(x: int, z: int) -> int:
    return popcount(uint64(x & z))


@inner
def _rotate_means(means: NDArray[np.float64], strings: Integers, row: int, angle: float) -> None:
    """The mean of a string Q that anticommutes with P becomes cos(angle)·⟨Q⟩ + sin(angle)·⟨iPQ⟩."""
    px, pz, power = strings[row, 0], strings[row, 1], strings[row, 2]
    cosine, sine = math.cos(angle), math.sin(angle)
    for x in range(len(means)):
        for z in range(len(means) if x <= x ^ px else 0):
            if _anticommute(x, z, px, pz) and (px != 0 or z < z ^ pz):
                sign = 1 - ((1 + power + _ys(x, z) - _ys(x ^ px, z ^ pz) + 2 * _ys(pz, x)) & 2)
                own, other = means[x, z], means[x ^ px, z ^ pz]
                means[x, z] = cosine * own + sign * sine * other
                means[x ^ px, z ^ pz] = cosine * other - sign * sine * own


@inner
def _damp_means(means: NDArray[np.float64], faults: Integers, gate: int, kept: float) -> None:
    """Shrink the mean of every string that acts on one of the gate's wires."""
    for x in range(len(means)):
        for z in range(len(means)):
            acts = 0
            for column in range(0, 8, 2):
                acts |= _anticommute(x, z, faults[gate, column], faults[gate, column + 1])
            means[x, z] *= kept if acts else 1.0


@kernel
def _run_density(
    strings: Integers,
    angles: Angles,
    faults: Integers,
    bits: Integers,
    kept: float,
    means: NDArray[np.float64],
    probabilities: NDArray[np.float64],
) -> None:
    """Evolve ``means[x, z]``, the mean of each Pauli string. Those with no X give the diagonal by Walsh's transform."""
    size, gate = len(means), 0
    for z in range(size):
        means[0, z] = 1.0
    for row in range(len(strings) + 1):
        while gate < len(faults) and faults[gate, 8] == row:
            _damp_means(means, faults, gate, kept)
            gate += 1
        if row < len(strings):
            _rotate_means(means, strings, row, angles[row])
    stride = 1
    while stride < size:
        for z in range(size):
            if not z & stride:
                low, high = means[0, z], means[0, z + stride]
                means[0, z], means[0, z + stride] = (low + high) / 2, (low - high) / 2
        stride *= 2
    for state in range(size):
        outcome = 0
        for bit in range(len(bits)):
            outcome = 2 * outcome + (parity(state & bits[bit, 1]) ^ (bits[bit, 2] >> 1))
        probabilities[outcome] += means[0, state]


@kernel
def _run_faulty(
    strings: Integers,
    angles: Angles,
    faults: Integers,
    measured: Integers,
    turns: Integers,
    bits: Integers,
    chance: float,
    shots: int,
    lanes: int,
    rng: np.random.Generator,
    states: Numbers,
    factors: Numbers,
    counts: Integers,
) -> None:
    """Add shots that each have at least one fault to ``counts``."""
    gates, log_clean = len(faults), math.log1p(-chance)
    # For each lane: the product of its faults so far, and the next gate that fails.
    xs, zs, coming = np.empty(lanes, np.int64), np.empty(lanes, np.int64), np.empty(lanes, np.int64)
    sines, cosines = np.sin(angles / 2), np.cos(angles / 2)
    for first in range(0, shots, lanes):
        states[:] = 0
        for lane in range(lanes):
            states[lane], xs[lane], zs[lane] = 1, 0, 0
            coming[lane] = min(gates - 1, int64(math.log1p(rng.random() * math.expm1(gates * log_clean)) / log_clean))
        for row in range(len(turns) + 1):
            for lane in range(lanes):
                while coming[lane] < gates and faults[coming[lane], 8] <= row:
                    fault = 1 + int64(15 * rng.random())
                    for part in range(4):
                        xs[lane] ^= faults[coming[lane], 2 * part] * (fault >> part & 1)
                        zs[lane] ^= faults[coming[lane], 2 * part + 1] * (fault >> part & 1)
                    coming[lane] += 1 + int64(min(math.log1p(-rng.random()) / log_clean, gates))
            if row < len(turns):
                for lane in range(lanes):
                    sine = sines[row] * (1 - 2 * _anticommute(xs[lane], zs[lane], strings[row, 0], strings[row, 1]))
                    signed = -sine if turns[row, 2] else sine
                    factors[lane], factors[lanes + lane], factors[2 * lanes + lane] = signed, -signed, cosines[row]
                if lanes == 1:
                    turn(states, states, factors, turns[row], cosines[row], sine, 0, len(states))
                else:
                    turn_blocks(states, states, factors, turns[row, 0], turns[row, 1], 0, 0, turns[row, 3])
        for lane in range(min(lanes, shots - first)):
            flips = 0
            for bit in range(len(bits)):
                flips = 2 * flips + parity(xs[lane] & measured[bit, 1])
            counts[outcome_of(_drawn_amplitude(states[lane::lanes], rng.random()), bits) ^ flips] += 1


@inner
def _drawn_amplitude(state: Numbers, uniform: float) -> int:
    """Draw a basis state of one lane. Should rounding leave the total short of ``uniform``, it is the likeliest."""
    total, most, likeliest = 0.0, 0.0, 0
    for position in range(len(state)):
        weight = state[position] ** 2
        total += weight
        if total > uniform:
            return position >> 1
        if weight > most:
            most, likeliest = weight, position
    return likeliest >> 1
