import numpy as np
import pytest

from qflo_compile.base.errors import InputError
from qflo_compile.compiler.qasm.reader import read_program
from qflo_compile.compiler.targets.registry import get_target
from qflo_compile.simulation.limits import STATE_QUBITS
from qflo_compile.simulation.statevector import outcome_probabilities
from tests.compiler.targets.circuits import (
    entangler,
    every_target,
    outcomes_of,
    program_of,
    rotation,
    turns,
    unitary_of,
)


def simulated(program):
    return outcome_probabilities(read_program(program.text, program.target, program.placement))


@every_target
def test_six_qubits_agree_with_cirq(target):
    rng, gates = np.random.default_rng(0), []
    for _ in range(15):
        a, b = rng.permutation(6)[:2]
        gates += [rotation(rng.choice(list("XYZ")), a, rng.uniform(-2, 2)), entangler(rng.choice(list("XYZ"), 2), a, b)]
    program = program_of(target, 6, gates, measured=[4, 0, 5, 2])
    np.testing.assert_allclose(simulated(program), outcomes_of(unitary_of(program)[:, 0], [4, 0, 5, 2]), atol=1e-13)


def test_bit_zero_is_the_most_significant():
    program = program_of(get_target("generic"), 3, [turns("X", 2, 2)], measured=[2, 0, 1])
    assert simulated(program).argmax() == 0b100


def test_idle_wires_cost_nothing():
    program = program_of(get_target("generic"), 200, [turns("Y", 150, 1), entangler("ZX", 150, 7)], measured=[7, 150])
    np.testing.assert_allclose(simulated(program), [0.5, 0, 0, 0.5], atol=1e-15)


def test_a_program_that_is_too_wide_is_refused():
    gates = [rotation("Y", wire, 0.3) for wire in range(STATE_QUBITS + 1)]
    gates += [entangler("ZX", wire, wire + 1) for wire in range(STATE_QUBITS)]
    with pytest.raises(InputError, match=f"uses {STATE_QUBITS + 1} qubits, and at most {STATE_QUBITS}"):
        simulated(program_of(get_target("generic"), STATE_QUBITS + 1, gates, measured=[0]))


def test_clifford_gates_need_no_room_in_the_vector():
    gates = [rotation("Y", 0, 0.6), *(entangler("ZX", wire, wire + 1) for wire in range(49))]
    program = program_of(get_target("ibm-eagle"), 50, gates, measured=[49, 20])
    np.testing.assert_allclose(simulated(program), [np.cos(0.3) ** 2, 0, 0, np.sin(0.3) ** 2], atol=1e-14)
