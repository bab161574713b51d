"""Counts from the text of one program, with or without noise."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from qflo_compile.base.errors import InputError
from qflo_compile.compiler.pipeline import Compiler
from qflo_compile.compiler.qasm.reader import read_program
from qflo_compile.compiler.qasm.to_cirq import program_to_cirq
from qflo_compile.simulation.depolarising import noisy_counts
from qflo_compile.simulation.limits import MATRIX_QUBITS, STATE_QUBITS
from qflo_compile.simulation.statevector import Counts, drawn_counts, ideal_counts, seen, tallied
from qflo_compile.simulation.unwinding import unwind

Simulator = Literal["qflo", "cirq"]


@dataclass(frozen=True)
class SimulatedNoise:
    """The noise of a simulation.

    Attributes:
        noise: The average infidelity of a two-qubit gate. Each is followed by depolarising noise on its two qubits.
        readout_error: The probability that a classical bit is flipped.

    >>> print(SimulatedNoise(0.003, 0.01))
    two-qubit error 0.003 and readout error 0.01
    """

    noise: float = 0.0
    readout_error: float = 0.0

    def __post_init__(self) -> None:
        for name, most in (("noise", 0.75), ("readout_error", 0.5)):  # At these rates nothing is left of the state.
            rate = getattr(self, name)
            if isinstance(rate, bool) or not isinstance(rate, Real) or not 0 <= float(rate) <= most:
                raise InputError(f"{name} must be an error rate from 0 to {most}, such as 0.003 for 0.3%, got {rate!r}")
            object.__setattr__(self, name, float(rate))

    def __bool__(self) -> bool:
        return bool(self.noise or self.readout_error)

    def __str__(self) -> str:
        return f"two-qubit error {self.noise:g} and readout error {self.readout_error:g}"


def sample_counts(
    text: bytes,
    compiler: Compiler,
    shots: int,
    rng: np.random.Generator,
    noise: SimulatedNoise,
    simulator: Simulator = "qflo",
) -> dict[str, int]:
    """Run a written program for independent shots, and count the outcomes that came up, with c[0] leftmost."""
    bits, (outcomes, counts) = SIMULATORS[simulator](text, compiler, noise.noise, shots, rng)
    for bit in range(bits if noise.readout_error else 0):
        flipped = rng.binomial(counts, noise.readout_error)
        outcomes, counts = tallied(np.append(outcomes, outcomes ^ 1 << bit), np.append(counts - flipped, flipped))
    return {f"{outcome:0{bits}b}": count for outcome, count in zip(outcomes.tolist(), counts.tolist(), strict=True)}


def _with_qflo(
    text: bytes, compiler: Compiler, error: float, shots: int, rng: np.random.Generator
) -> tuple[int, Counts]:
    unwound = unwind(read_program(text, compiler.target, compiler.placement, compiler.format))
    counts = seen(noisy_counts(unwound, error, shots, rng)) if error else ideal_counts(unwound, shots, rng)
    return len(unwound.bits), counts


def _with_cirq(
    text: bytes, compiler: Compiler, error: float, shots: int, rng: np.random.Generator
) -> tuple[int, Counts]:
    probabilities = cirq_probabilities(text, compiler, error)
    return len(probabilities).bit_length() - 1, seen(drawn_counts(probabilities, shots, rng))


def cirq_probabilities(text: bytes, compiler: Compiler, error: float) -> NDArray[np.float64]:
    """Return each outcome's probability from Cirq's state vector or, with two-qubit error, its density matrix."""
    import cirq

    circuit = program_to_cirq(text, compiler.target, compiler.placement, compiler.format)
    if len(circuit.all_qubits()) > (most := MATRIX_QUBITS if error else STATE_QUBITS):
        raise InputError(f"{len(circuit.all_qubits())} qubits exceed the {most} that can be simulated in Cirq")
    measured = {
        cirq.measurement_key_name(op): op.qubits[0] for op in circuit.all_operations() if cirq.is_measurement(op)
    }
    first = [measured[f"c_{bit}"] for bit in range(len(measured))]
    order = first + sorted(circuit.all_qubits() - set(first))
    if error:
        channel = cirq.depolarize(5 / 4 * error, n_qubits=2)
        gates = (op for op in circuit.all_operations() if not cirq.is_measurement(op))
        noisy = cirq.Circuit([op, channel(*op.qubits)] if len(op.qubits) == 2 else op for op in gates)
        density = cirq.DensityMatrixSimulator(dtype=np.complex128).simulate(noisy, qubit_order=order)
        weights = np.abs(density.final_density_matrix.diagonal())
    else:
        state = circuit.final_state_vector(qubit_order=order, ignore_terminal_measurements=True, dtype=np.complex128)
        weights = np.abs(state) ** 2
    return np.asarray(weights.reshape(2 ** len(first), -1).sum(axis=1))


# Each returns the number of classical bits, and the counts.
SIMULATORS: dict[str, Callable[[bytes, Compiler, float, int, np.random.Generator], tuple[int, Counts]]] = {
    "qflo": _with_qflo,
    "cirq": _with_cirq,
}
