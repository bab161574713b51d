"""The shift, against dense matrices."""

import json
from dataclasses import replace

import cirq
import numpy as np
import pytest

import qflo_compile as qflo
from estimators.shift import Shift
from qflo_compile.problem.transforms import definite_sums, factors, symmetries
from qflo_compile.problem.transforms.shift import _best_shift, apply_shift, choose_shift, shift_error
from tests.problem.transforms.cases import CASES, distance, molecule, with_noise
from tests.reference import ROOT


def shifted(problem, tolerance=1e-9):
    shift = choose_shift(problem, tolerance=tolerance)
    return shift, apply_shift(problem, shift)


@pytest.fixture
def uncached():
    _best_shift.cache_clear()
    yield
    _best_shift.cache_clear()


@pytest.mark.parametrize("mapping", ["jordan-wigner", "bravyi-kitaev"])
@pytest.mark.parametrize(("name", "least"), [("lih", 6.2694), ("h4", 4.1741)])
def test_molecules_reach_the_optimum_from_integrals_and_from_plain_terms(name, least, mapping):
    """The optima are those of the same programme, written in OpenFermion's ladder operators."""
    problem = molecule(name, mapping=mapping)
    plain = qflo.read_problem(problem.hamiltonian.pairs()[::-1], time=1, observable="Z2", state=problem.state.product)
    assert shifted(problem)[1].hamiltonian.one_norm == pytest.approx(least, abs=1e-4)
    assert shifted(plain)[0] == shifted(problem)[0]


@pytest.mark.parametrize("name", CASES)
def test_the_state_evolves_as_before_with_a_lower_one_norm(name):
    problem = CASES[name]()
    shift, drawn = shifted(problem)
    assert drawn.hamiltonian.one_norm < 0.99 * problem.hamiltonian.one_norm
    assert distance(problem, drawn) < 1e-12
    assert apply_shift(problem, Shift.from_dict(json.loads(json.dumps(shift.to_dict())))) == drawn


def test_hubbards_chemical_potential_goes_at_any_width():
    """U·n↑·n↓ is U/4·(1 − Z − Z + ZZ), so each of the 288 sites loses U/2."""
    problem = qflo.read_problem("hubbard:16x18", time=1, observable="Z0", state="1001" * 144)
    assert problem.hamiltonian.one_norm - shifted(problem)[1].hamiltonian.one_norm == pytest.approx(288 * 2)


def scrambler(qubits):
    rng, line = np.random.default_rng(1), cirq.LineQubit.range(qubits)
    turns = (cirq.PhasedXZGate(x_exponent=a, z_exponent=b, axis_phase_exponent=c) for a, b, c in rng.random((999, 3)))
    pairs = [(line[q], line[(3 * q + layer) % qubits]) for layer in (1, 3, 5, 7, 9, 11) for q in range(qubits)]
    return cirq.Circuit([next(turns)(a), next(turns)(b), cirq.CZ(a, b)] for a, b in pairs)


@pytest.mark.parametrize(
    ("hamiltonian", "state", "reason"),
    [
        ("ising:4", "0101", "no sum of Z commutes"),
        ("heisenberg:4", "0+01", "not an eigenstate"),
        ("heisenberg:4", cirq.Circuit(cirq.H(cirq.LineQubit(0)), cirq.CNOT(*cirq.LineQubit.range(2))), "eigenstate of"),
        ("heisenberg:14", scrambler(14), "could not verify"),
        ("X0 X1 + Y0 Y1", "01", "do not lower λ"),
    ],
    ids=["asymmetric", "spread", "Bell pair", "scrambled", "no gain"],
)
def test_otherwise_nothing_is_done_and_the_reason_is_given(hamiltonian, state, reason, monkeypatch):
    monkeypatch.setattr(definite_sums, "_MAX_WORK", 100_000)
    problem = qflo.read_problem(hamiltonian, time=1, observable="Z0", state=state)
    shift, drawn = shifted(problem)
    assert drawn is problem
    assert reason in shift.note


@pytest.mark.parametrize("size", [1e-10, 1e-8, 1e-6])
def test_rounding_in_a_file_is_paid_for_or_the_shift_is_declined(size):
    problem = with_noise(CASES["spins in a field"](), size)
    shift, drawn = shifted(problem, tolerance=1e-3)
    assert drawn.hamiltonian.one_norm < 7
    assert size / 1000 < 2 * distance(problem, drawn) < shift_error(problem, shift) < 300 * size
    assert shift_error(problem, shifted(problem, tolerance=size / 1000)[0]) <= size / 1000


def test_a_weak_spin_flip_costs_one_sum_and_not_the_whole_shift():
    exact = molecule("h2")
    terms = [*exact.hamiltonian.pairs(), ("XXII", 1e-6), ("YYII", 1e-6)]
    problem = replace(exact, hamiltonian=qflo.PauliSum.from_pairs(terms))
    assert [len(shifted(problem, tolerance)[0].parts) for tolerance in (1e-3, 1e-9)] == [2, 1]


def test_a_state_that_is_nearly_an_eigenstate_is_paid_for():
    a, b = cirq.LineQubit.range(2)
    problem = molecule("h2", state=cirq.Circuit(cirq.rx(3.14159)(a), cirq.X(b)))
    shift, drawn = shifted(problem, tolerance=1e-3)
    assert 1e-7 < 2 * distance(problem, drawn) < shift_error(problem, shift) < 1e-4
    assert shift_error(problem, shifted(problem)[0]) <= 1e-9


def test_past_the_limits_on_size_the_shift_is_cheaper_and_still_exact(monkeypatch, uncached):
    problem = CASES["lih"]()
    norms = [shifted(problem)[1].hamiltonian.one_norm]
    monkeypatch.setattr(symmetries, "_MAX_GROUPS", 3)
    for limit in ("_MAX_HOPPING_WORDS", "_MAX_DIAGONAL_ENTRIES"):
        monkeypatch.setattr(factors, limit, 0)
        _best_shift.cache_clear()
        drawn = shifted(problem)[1]
        assert distance(problem, drawn) < 1e-12
        norms.append(drawn.hamiltonian.one_norm)
    assert norms[0] < norms[1] < norms[2] < problem.hamiltonian.one_norm


@pytest.mark.parametrize("name", CASES)
def test_screening_by_the_heaviest_terms_loses_no_shift(name, monkeypatch, uncached):
    whole = shifted(CASES[name]())[0]
    monkeypatch.setattr(symmetries, "_SCREENED_TERMS", 3)
    _best_shift.cache_clear()
    assert shifted(CASES[name]())[0] == whole


def test_the_heaviest_terms_can_show_that_nothing_is_conserved(monkeypatch):
    monkeypatch.setattr(symmetries, "_SCREENED_TERMS", 2)
    modes = symmetries.Modes.of(2, "jordan-wigner")
    for text, nothing in [("X0 + X1 + 0.1 Z0", True), ("X0 X1 + 2 Z0 + 0.99999 Y0 Y1", False)]:
        hamiltonian = qflo.read_problem(text, time=1, observable="Z0").hamiltonian
        assert symmetries.conserves_nothing(hamiltonian, modes) == nothing


def test_other_times_and_observables_solve_nothing_again(monkeypatch):
    first = shifted(molecule("h4"))[0]
    monkeypatch.setattr(factors, "linprog", None)
    later = qflo.read_problem(ROOT / "examples/h4.fcidump", time=-3, observable="X0 X2", state="hartree-fock")
    assert shifted(later)[0] == first
