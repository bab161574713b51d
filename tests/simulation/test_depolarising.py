import numpy as np
import pytest
from scipy.stats import chisquare

import qflo_compile as qflo
from qflo_compile.compiler.pipeline import Compiler
from qflo_compile.compiler.qasm.reader import read_program
from qflo_compile.compiler.targets.registry import get_target
from qflo_compile.simulation import depolarising
from qflo_compile.simulation.sampling import SimulatedNoise, cirq_probabilities, sample_counts
from qflo_compile.simulation.unwinding import unwind
from tests.compiler.targets.circuits import entangler, every_target, program_of, rotation, turns


def compiled(target="generic", model="syk:8", observable="Z0 + X1 + Y3", steps=12):
    problem = qflo.read_problem(model, time=1.0, observable=observable, state="0+r1")
    compiler = qflo.make_compiler(problem, target=target)
    plan = qflo.make_plan(problem, steps=[steps], circuits=1, shots=100)
    return qflo.make_job(problem, plan, compiler, seed=3).program(0).text, compiler


def unwound(text, compiler):
    return unwind(read_program(text, compiler.target, compiler.placement))


@every_target
def test_the_density_matrix_is_cirqs(target):
    text, compiler = compiled(target.name, steps=6)
    ours = depolarising.noisy_probabilities(unwound(text, compiler), 0.04)
    np.testing.assert_allclose(ours, cirq_probabilities(text, compiler, 0.04), atol=1e-12)
    assert abs(ours - cirq_probabilities(text, compiler, 0)).max() > 1e-3


@pytest.mark.parametrize(
    ("target", "error", "lane_qubits"), [("generic", 0.01, 21), ("ibm-eagle", 0.2, 21), ("ionq", 0.05, 0)]
)
def test_shots_that_draw_their_own_faults_follow_the_density_matrix(monkeypatch, target, error, lane_qubits):
    program, shots = unwound(*compiled(target)), 60_001
    monkeypatch.setattr(depolarising, "PAULI_DENSITY_QUBITS", 0)
    monkeypatch.setattr(depolarising, "BATCHED_STATE_QUBITS", lane_qubits)
    counts = depolarising.noisy_counts(program, error, shots, np.random.default_rng(0))
    assert chisquare(counts, shots * depolarising.noisy_probabilities(program, error)).pvalue > 1e-3
    assert chisquare(counts, shots * depolarising.noisy_probabilities(program, error / 2)).pvalue < 1e-6


def test_the_shots_of_one_run_are_independent(monkeypatch):
    program, rng = unwound(*compiled(observable="Z0")), np.random.default_rng(1)
    monkeypatch.setattr(depolarising, "PAULI_DENSITY_QUBITS", 0)
    chance = depolarising.noisy_probabilities(program, 0.03)[0]
    zeros = [depolarising.noisy_counts(program, 0.03, 100, rng)[0] for _ in range(2000)]
    assert np.var(zeros) == pytest.approx(100 * chance * (1 - chance), rel=0.1)


def test_the_rates_mean_what_vendors_quote():
    """A gate of average infidelity P keeps 1 − 4P/3 of any string, and a bit that flips with chance R keeps 1 − 2R."""
    problem = qflo.read_problem("ising:2,field=0", time=0.1, observable="Z0", state="10")
    compiler = qflo.make_compiler(problem, target="quantinuum", full_unitary=True)
    program = qflo.make_job(problem, qflo.make_plan(problem, steps=[1], circuits=1, shots=9), compiler).program(0)
    counts = sample_counts(program.text, compiler, 10**12, np.random.default_rng(0), SimulatedNoise(0.03, 0.1))
    assert program.two_qubit_count == 1
    assert (counts["1"] - counts["0"]) / 1e12 == pytest.approx(0.96 * 0.8, abs=1e-5)


@pytest.mark.parametrize("rates", [(-0.1, 0), (0.8, 0), (float("nan"), 0), ("0.1", 0), (True, 0), (0, 0.6)])
def test_a_rate_that_is_none_is_refused(rates):
    with pytest.raises(qflo.InputError, match="must be an error rate"):
        SimulatedNoise(*rates)


def test_many_measured_bits_are_drawn_without_listing_every_outcome():
    gates = [rotation("Y", 0, 0.6), *(entangler("ZX", wire, wire + 1) for wire in range(38)), turns("X", 39, 2)]
    program = program_of(get_target("generic"), 40, gates, measured=list(range(40)))
    compiler, rng = Compiler(program.target, program.placement), np.random.default_rng(0)
    counts = sample_counts(program.text, compiler, 10**10, rng, SimulatedNoise())
    assert counts == pytest.approx(
        {"0" * 39 + "1": 1e10 * np.cos(0.3) ** 2, "1" * 40: 1e10 * np.sin(0.3) ** 2}, rel=1e-3
    )
    flipped = sample_counts(program.text, compiler, 10**5, rng, SimulatedNoise(0, 0.01))
    assert sum(count for bits, count in flipped.items() if bits[-1] == "0") == pytest.approx(1000, rel=0.1)
