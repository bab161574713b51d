"""Amplitudes and correlators, against dense matrices that know nothing of the ancilla."""

import json
from functools import reduce

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm

import qflo_compile as qflo
from qflo_compile.problem.driven_sum import DrivenSum
from qflo_compile.problem.profiles import Profile
from qflo_compile.problem.state import InitialState
from qflo_compile.problem.transforms.ancilla import amplitude_problem, system_of, with_ancilla
from tests.reference import ROOT, dense_value

PAULI = {"I": np.eye(2), "X": np.array([[0, 1], [1, 0]]), "Y": np.array([[0, -1j], [1j, 0]]), "Z": np.diag([1, -1])}
KETS = {"0": [1, 0], "1": [0, 1], "+": [1, 1], "-": [1, -1], "r": [1, 1j], "l": [1, -1j]}
SPINS = "0.7 X0 X1 - 0.4 Y1 Z2 + 0.5 Z0 + 0.3 X2 + 0.2 Y0 + 1.9 I"
BELL = 'OPENQASM 2.0; include "qelib1.inc"; qreg q[3]; h q[0]; cx q[0],q[1]; t q[1];'


def matrix(pairs):
    return sum(value * reduce(np.kron, [PAULI[letter] for letter in label]) for label, value in pairs)


def whole(operator):
    return matrix([*operator.pairs(), ("I" * operator.qubits, operator.identity)])


def ket(product):
    if product == BELL:
        return np.array([1, 0, 0, 0, 0, 0, np.exp(0.25j * np.pi), 0]) / np.sqrt(2)
    vector = reduce(np.kron, [KETS[symbol] for symbol in product])
    return vector / np.linalg.norm(vector)


def lowering(mode, modes):
    return matrix(
        [("Z" * mode + letter + "I" * (modes - mode - 1), value) for letter, value in (("X", 0.5), ("Y", 0.5j))]
    )


def amplitudes(h, psi, times):
    return [psi.conj() @ expm(-1j * h * time) @ psi for time in times]


def correlators(h, psi, a, b, times):
    return [psi.conj() @ expm(1j * h * time) @ a @ expm(-1j * h * time) @ b @ psi for time in times]


def exact(problem):
    return qflo.exact_value(problem) @ [1, 1j]


@pytest.mark.parametrize("state", ["010", "+rl", BELL])
def test_an_amplitude_has_the_phase_of_the_identity_term(state):
    times = [-1.3, 0, 0.4, 9]
    problem = qflo.read_problem(SPINS, times=times, amplitude=True, state=state)
    assert exact(problem) == pytest.approx(amplitudes(whole(qflo.read_hamiltonian(SPINS)), ket(state), times), abs=1e-9)
    assert problem.hamiltonian.one_norm == pytest.approx(2.1 / 2)


@pytest.mark.parametrize("seed", range(12))
def test_a_correlator_of_random_complex_sums(seed):
    rng, times = np.random.default_rng(seed), [-0.8, 0, 1.1]
    state = BELL if seed % 4 == 0 else "".join(rng.choice(list(KETS), 3))
    a, b = (
        [("".join(rng.choice(list(PAULI), 3)), complex(*rng.normal(size=2) * [1, seed % 2])) for _ in range(count)]
        for count in (2, 4)
    )
    problem = qflo.read_problem(SPINS, times=times, observable=a, correlator=b, state=state)
    expected = correlators(whole(qflo.read_hamiltonian(SPINS)), ket(state), matrix(a), matrix(b), times)
    assert exact(problem) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("mapping", ["jordan-wigner", "bravyi-kitaev"])
@pytest.mark.parametrize(("a", "b"), [("2", "2^"), ("[2]", "1.0 [2^]"), ("1^", "1")])
def test_a_greens_function_takes_one_problem_for_each_part(mapping, a, b):
    path, times = ROOT / "examples/h2.fcidump", [0.5, 2]
    problem = qflo.read_problem(path, times=times, observable=a, correlator=b, state="hartree-fock", mapping=mapping)
    ladder = lowering(2, 4) if "2" in a else lowering(1, 4).conj().T
    expected = correlators(whole(qflo.read_hamiltonian(path)), ket("1100"), ladder, ladder.conj().T, times)
    assert exact(problem) == pytest.approx(expected, abs=1e-9) and len(problem.parts) == 4


@pytest.mark.parametrize("time", [1.5, -0.7, 0])
def test_the_amplitude_of_a_driven_system(time):
    fixed, drive = qflo.read_hamiltonian(SPINS), qflo.read_hamiltonian("X0 - 0.5 Z0 + Y2 + 0.8 I")
    table = ([-1, 0.2, 0.9, 2], [0.5, -1, 2, 0])
    driven = DrivenSum.from_parts([(fixed, None), (drive, Profile.from_table(*table))])
    psi, h0, h1 = ket("0+r").astype(complex), whole(fixed), whole(drive)
    solved = solve_ivp(lambda t, y: -1j * (h0 + np.interp(t, *table) * h1) @ y, (0, time), psi, rtol=1e-10, atol=1e-12)
    problem = amplitude_problem(driven, InitialState.from_product("0+r"), [time])
    assert exact(problem) == pytest.approx([psi.conj() @ solved.y[:, -1]], abs=1e-6)


def test_only_an_amplitude_has_a_system_of_its_own():
    part = qflo.read_problem(SPINS, time=2, amplitude=True, state=BELL).parts[1]
    assert system_of(part).hamiltonian.pairs() == qflo.read_hamiltonian(SPINS).pairs()
    assert with_ancilla(system_of(part), part) == part
    for text, observable, state in (("X0 Z1", "X1", "00"), ("X0 Z1", "X0 X1", "0+"), ("X0 Z1 + Z0", "X1", "0+")):
        assert system_of(qflo.read_problem(text, time=1, observable=observable, state=state)) is None


def test_a_sum_as_correlator_from_compile_to_combine(run):
    question = (
        f"'{SPINS}' --state 01+ --times 0.3,-0.2 --observable 'X0 + 0.5 Z1' --correlator '0.6 X0 - 0.3 Y1 + 0.2 Z0'"
    )
    run(f"compile {question} --method trotter2 --epsilon 0.05 --error-rate 0 --seed 1 --out out --archive --workers 1")
    assert run("verify out --sample 1 --workers 1").out.startswith("Verified")
    run("simulate out --seed 1 --workers 1")
    series = json.loads(run("combine out --json").out)["series"]
    a, b = matrix([("XII", 1), ("IZI", 0.5)]), matrix([("XII", 0.6), ("IYI", -0.3), ("ZII", 0.2)])
    expected = correlators(whole(qflo.read_hamiltonian(SPINS)), ket("01+"), a, b, [0.3, -0.2])
    assert [point["observable"] for point in series] == ["real", "imag"] * 2
    for point, value in zip(series, [part for each in expected for part in (each.real, each.imag)], strict=True):
        assert point["low"] < value < point["high"] and point["high"] - point["low"] <= 0.1
    assert (
        "differs in its amplitude or correlator"
        in run(f"compile {SPINS!r} --times 0.3,-0.2 --amplitude --steps 4 --circuits 1 --shots 1 --out out", 2).err
    )


def test_the_terms_of_a_sum_share_the_error_instead_of_each_reaching_it():
    one, four = (
        qflo.make_plan(
            qflo.read_problem("ising:4", time=0.2, observable="X0", correlator=b), epsilon=0.05, method="trotter2"
        )
        for b in ("X1", "0.25 X0 + 0.25 X1 + 0.25 X2 + 0.25 X3")
    )
    assert 0.04 < four.epsilon <= 0.05 and four.total_shots < 1.5 * one.total_shots


@pytest.mark.parametrize(
    ("source", "reading", "state", "chain"),
    [
        ("hubbard:1x3", {}, "100110", ["shift"]),
        (ROOT / "examples/lih.fcidump", {"active_space": (2, 3)}, "110000", ["shift"]),
        (ROOT / "examples/h4.fcidump", {}, "11110000", ["orbital_rotation", "shift"]),
    ],
)
def test_a_shift_a_frozen_core_and_a_rotation_keep_the_phase(source, reading, state, chain):
    part = qflo.read_problem(source, time=6, amplitude=True, state=state, **reading).parts[1]
    job = qflo.make_job(part, qflo.make_plan(part, epsilon=0.1, method="te-pai"), seed=1)
    (expected,) = amplitudes(whole(qflo.read_hamiltonian(source, **reading)), ket(state), [6])
    assert [record.name for record in job.plan.chain][-len(chain) :] == chain and job.drawn.tau < 0.95 * part.tau
    assert dense_value(job.drawn) == pytest.approx(expected.imag, abs=1e-7)


def test_a_greens_function_keeps_its_value_in_rotated_orbitals():
    path = ROOT / "examples/h4.fcidump"
    part = qflo.read_problem(path, time=6, observable="4", correlator="4^", state="hartree-fock").parts[0]
    job = qflo.make_job(part, qflo.make_plan(part, epsilon=0.1, method="te-pai"), seed=1)
    ladder = lowering(4, 8)
    (expected,) = correlators(whole(qflo.read_hamiltonian(path)), ket("11110000"), ladder, ladder.conj().T, [6])
    assert job.plan.transforms[0].name == "orbital_rotation"
    assert qflo.exact_value(job.drawn) == pytest.approx(expected.real, abs=1e-7)


def test_run_turns_a_problem_into_an_amplitude_or_a_correlator():
    problem, h = qflo.read_problem(SPINS, time=0.4, observable="X0", state="010"), whole(qflo.read_hamiltonian(SPINS))
    options = {
        "method": "trotter2",
        "epsilon": 0.03,
        "target": "ibm-heron",
        "coupling": "line",
        "seed": 1,
        "workers": 1,
    }
    x0, y0 = matrix([("XII", 1)]), matrix([("YII", 1)])
    for question, expected in (
        ({"amplitude": True}, amplitudes(h, ket("010"), [0.4])),
        ({"correlator": "Y0"}, correlators(h, ket("010"), x0, y0, [0.4])),
    ):
        assert qflo.run(problem, **question, **options).complex_value == pytest.approx(expected, abs=0.043)


def test_a_part_that_is_known_to_vanish_takes_no_circuits():
    problem = qflo.read_problem(SPINS, time=0.3, observable="Z0", correlator="Z1", state="010")
    curve = qflo.run(problem, epsilon=0.1, method="te-pai", seed=1, workers=1)
    (expected,) = correlators(
        whole(qflo.read_hamiltonian(SPINS)), ket("010"), matrix([("ZII", 1)]), matrix([("IZI", 1)]), [0.3]
    )
    assert len(problem.parts) == 1 and curve.value[0, 1] == 0 and abs(curve.complex_value[0] - expected) < 0.1


def test_the_spectrum_of_an_amplitude_shows_the_energies(run, tmp_path):
    line = "'0.8 X0 + 0.6 Z0 - 30 I' --state 0 --amplitude --times 1:12:1 --method trotter2 --steps 60 --shots 4000"
    found = json.loads(run(f"run {line} --seed 1 --workers 1 --json --plot g.svg").out)["spectrum"]
    assert [tuple(peak.values()) for peak in found["peaks"]] == [
        pytest.approx(each, abs=0.04) for each in ((-29, 0.8), (-31, 0.2))
    ]
    assert found["resolution"] == pytest.approx(2 * np.pi / 12) and "resolution" in (tmp_path / "g.svg").read_text()


@pytest.mark.parametrize(
    ("question", "cause"),
    [
        ({"amplitude": True, "observable": "Z0"}, "takes the place"),
        ({"correlator": "Z0"}, "needs one operator A"),
        ({"correlator": "Z0", "observables": "Z0; Z1"}, "needs one operator A"),
        ({"correlator": "Z3", "observable": "Z0"}, "--correlator: .* does not fit"),
        ({"correlator": "Z0 - Z0", "observable": "Z0"}, "is zero"),
        ({"observable": "1.0 [0^]"}, "not Hermitian"),
    ],
)
def test_a_wrong_question_is_refused(question, cause):
    with pytest.raises(qflo.InputError, match=cause):
        qflo.read_problem(SPINS, time=1, **question)
