"""Hamiltonians that change with time: formulas, tables, functions and other libraries' objects."""

import math
import pickle
import random

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from qflo_compile import InputError, exact_value, read_hamiltonian, read_problem
from qflo_compile.problem.readers.driven.interpolation import interpolate
from qflo_compile.problem.readers.driven.syntax import parse_formula
from qflo_compile.problem.readers.problem import as_curve
from tests.problem.readers.samples import assert_same_terms, read, sparse_terms
from tests.reference import pauli_matrix

TEXT = "Z0 Z1 + cos(2*t) X0 + (1 - t/5) (X1 + X2)"
SCHEDULE = "s,A(s) (GHz),B(s) (GHz),C (normalized)\r\n0,6,0.2,0\r\n0.5,1,2,0.4\r\n1,0,8,1\r\n"


def example(t):
    return {"Z0 Z1": 1, "X0": math.cos(2 * t), "X1": 1 - t / 5, "X2": 1 - t / 5}


def assert_follows(source, expected, time=2.0, tolerance=1e-8, **options):
    hamiltonian = read_problem(source, time=time, observable="Z0", **options).hamiltonian
    for t in time * np.linspace(0.013, 0.99, 9):
        assert_same_terms(sparse_terms(hamiltonian.snapshot(t)), expected(t), tolerance)
    return hamiltonian


@pytest.mark.parametrize(
    "text",
    [
        TEXT,
        "Z0 Z1\n+ cos(2*t) X0\n+ (1 - t/5) (X1 + X2)\n",
        "H(t) = Z0*Z1 + X0*cos(2t) + X1 + X2 - t (X1 + X2)/5",
        "# a drive\nH(t) = 1 Z0 Z1\ncos(2 t) X0\n(1 - 0.2 t) X1\n+ (5 - t)/5 * X2\n",
        "(cos(t)^2 - sin(t)**2) XII + ZZI + (1 - s*T/5) (IXI + IIX)",
        "cos(2*t) [X0] +\n1.0 [Z0 Z1] +\n(1 - t/5) [X1] +\n(1 - t/5) [X2]",
        "np.cos(2*t) * X(0) + Z(0) @ Z(1) + (1 - t/5) * (X(1) + X(2))",
    ],
)
@pytest.mark.parametrize("time", [2.0, -1.5])
def test_formulas_in_text(tmp_path, text, time):
    assert assert_follows(text, example, time).error_is_bounded
    assert_follows(read(tmp_path, text), example, time)


@pytest.mark.parametrize(
    ("text", "function"),
    [
        ("-t^2 X0", lambda t: -(t**2)),
        ("2^t X0", lambda t: 2**t),
        ("(2)^-t^2 X0", lambda t: 2 ** -(t**2)),
        ("X0/(1 + t)", lambda t: 1 / (1 + t)),
        ("1/2 t X0", lambda t: t / 2),
        ("(0.5 < t <= 1.2) X0", lambda t: 0.5 < t <= 1.2),
        ("exp(-(t - 1)^2/0.1) sin(2 pi t) X0", lambda t: math.exp(-((t - 1) ** 2) / 0.1) * math.sin(2 * math.pi * t)),
        ("max(t, 1) X0", lambda t: max(t, 1)),
        ("(sin(t)/t) X0", lambda t: math.sin(t) / t),
    ],
)
def test_precedence_and_functions(text, function):
    assert_follows(text, lambda t: {"X0": function(t)})


def test_a_formula_without_the_time_is_a_number():
    assert read_hamiltonian("sqrt(4) X0 + pi/2 Z0").pairs() == [("Z", math.pi / 2), ("X", 2)]


@pytest.mark.parametrize(
    "text", ["The XXZ chain (spin s)\n1 XX\n", "label,coeff,kind\nXX,1,T\n", "1.000*X(s)*X(t)", "1 XX  # cos(t) X0\n"]
)
def test_the_letters_s_and_t_need_not_be_times(tmp_path, text):
    assert read(tmp_path, text).pairs() == [("XX", 1)]


def random_formula(rng, depth):
    if not depth:
        return f"({rng.uniform(-3, 3):.2f} t + {rng.uniform(-1, 1):.2f})"
    a, b = random_formula(rng, depth - 1), random_formula(rng, rng.randrange(depth))
    forms = "sin({a})|cos({a})|tanh(3 {a})|erf({a})|atan({a})|abs({a})|step({a})|exp(-{a}^2)|sqrt(abs({a}))"
    return rng.choice(f"{forms}|log(1 + {a}^2)|({a} * {b})|({a} / (2 + sin({b})))|min({a}, {b})".split("|")).format(
        a=a, b=b
    )


@pytest.mark.parametrize("seed", range(24))
def test_the_bound_on_the_interpolation_error_holds(seed, monkeypatch):
    # With a loose tolerance the error is far above rounding, so that a wrong bound would show.
    monkeypatch.setattr("qflo_compile.problem.readers.driven.interpolation._TOLERANCES", (1e-3,))
    monkeypatch.setattr("qflo_compile.problem.readers.driven.interpolation.DEGREE", 1 + seed % 4)
    formula = parse_formula(random_formula(random.Random(seed), 1 + seed % 3), {})
    profile, _ = interpolate(formula, -1.0, 2.0, "f")
    shares = (np.arange(40) + 0.5) / 40
    times = profile.breaks[:-1, None] + np.diff(profile.breaks)[:, None] * shares
    distances = np.abs(np.vectorize(profile.at)(times) - formula(times))
    assert profile.error_is_bounded
    assert distances.mean(axis=1) @ np.diff(profile.breaks) <= profile.error + 1e-12


def test_polynomials_and_steps_are_exact():
    hamiltonian = read_hamiltonian("(1 - t/5)^3 X0 + step(t - 0.3) Z0 + abs(3 t - 1) Y0", time=2)
    assert hamiltonian.error == 0
    assert hamiltonian.breaks(0, 2) == pytest.approx([0, 0.3, 1 / 3, 2])


def test_a_python_function_with_a_short_pulse_is_estimated():
    hamiltonian = read_hamiltonian(["Z0", ["X0", lambda t: 50.0 * (0.7 < t < 0.702)]], time=2)
    assert not hamiltonian.error_is_bounded and len(hamiltonian.breaks(0, 2)) < 12
    assert hamiltonian.integrals(0, 2) == pytest.approx([2, 0.1], abs=1e-8)
    assert "estimated" in " ".join(hamiltonian.origin.notes)


@pytest.mark.parametrize(
    "drive",
    [lambda t: math.cos(2 * t), lambda t, args: math.cos(args["w"] * t), lambda t, w: np.cos(w * t), "cos(w*t)"],
)
def test_lists_as_in_qutip(drive):
    source = ["Z0 Z1", ["X0", drive], [read_hamiltonian("X1 + X2"), ([0, 5], [1, 0])]]
    assert_follows(source, example, args={"w": 2})


def test_a_list_may_hold_models_texts_and_numbers():
    source = ["ising:3,field=0", "cos(2 t) X0 + Z1 Z2", ["Z0 Z1", 2], ["X1 + X2", "1"], ["t (X1 + X2)", "-1/5"]]
    assert_follows(source, example)


def test_a_problem_is_pickled_without_its_function_and_can_be_taken_to_later_times():
    problem = read_problem(["Z0", ["X0", lambda t: math.sin(t)]], time=1, observable="Z0")
    assert pickle.loads(pickle.dumps(problem)).digest == problem.digest
    assert as_curve(problem, [-1, 3], None).hamiltonian.at(2.5) == pytest.approx([1, math.sin(2.5)])
    assert not read_problem(problem.hamiltonian.snapshot(0.5), time=1, observable="Z0").is_driven


@pytest.mark.parametrize("mapping", ["jordan-wigner", "bravyi-kitaev"])
def test_complex_coefficients_that_add_up_to_a_hermitian_operator(mapping):
    def expected(t):
        phase = complex(np.exp(1j * t))
        return sparse_terms(
            read_hamiltonian(f"{phase} [0^ 1] + {phase.conjugate()} [1^ 0] + 1 [3^ 3]", mapping=mapping)
        )

    assert_follows("exp(1j t) [0^ 1] + exp(-1j*t) [1^ 0] + 1 [3^ 3]", expected, mapping=mapping)


@pytest.mark.parametrize("column", ["A(s) (GHz)", "A", "A(s)", "2", ""])
def test_a_dwave_schedule(tmp_path, column):
    (path := tmp_path / "schedule.csv").write_text(SCHEDULE)
    profile = [f"A={path}:{column}", f"B={path}:B(s) (GHz)"]

    def expected(s):
        return {"X0": -np.interp(s, [0, 0.5, 1], [6, 1, 0]) / 2, "Z0": np.interp(s, [0, 0.5, 1], [0.2, 2, 8])}

    assert assert_follows("-A(t)/2 X0 + B(t) Z0", expected, 1.0, profile=profile).error == 0
    assert assert_follows("-A(s)/2 X0 + B(t/7) Z0", lambda t: expected(t / 7), 7.0, profile=profile).error == 0
    with pytest.raises(InputError, match=r"does not cover.*write \(s\)"):
        read_problem("A(t) X0 + B(t) Z0", time=2, observable="Z0", profile=profile)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("t,A\n0,1\n1,2\n", "does not cover the time: it runs from 0 to 1, but is needed from 0 to 2"),
        ("t,A\n0.1,1\n3,2\n", "does not cover"),
        ("t,A\n0,1\n3,2\n1,0\n", "line 4.*sort the rows"),
        ("t,A\n0,1\n1,nan\n3,0\n", "line 3.*NaN"),
        ("t,A\n0,1\n1,\n3,0\n", "line 3.*empty"),
        ("t,A\n0,\n1,1\n3,0\n", "line 2"),
        ("t,B,C\n0,1,1\n3,0,0\n", "one of 'B', 'C'"),
        ("t,A\n0,1\n", "two different times"),
    ],
)
def test_wrong_tables(tmp_path, table, message):
    (path := tmp_path / "table.csv").write_text(table)
    with pytest.raises(InputError, match=message):
        read_problem("A(t) X0", time=2, observable="Z0", profile=f"A={path}")


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("Z0 + cos(w t) X0", "'w' has no value"),
        ("Z0 + A(t) X0", "--profile A="),
        ("cos(w*t) X0 + t\n1 Z0\n", "line 1.*'w' has no value"),
        ("Z0 + cos(t X0", "cannot read"),
        ("Z0 + cos(t/2 pi) X0", "above or below"),
        ("Z0 + t/2pi X0", "above or below"),
        ("Z0 + sqrt(1 - t) X0", "NaN or infinite"),
        ("Z0 + X0/(t - 0.7)", "diverges"),
        ("Z0 + exp(1j t) X0", "not Hermitian"),
        ("Z0 + t X0/0", "other than 0"),
        ("Z0 + __import__('os').getpid() t X0", "not a known function"),
        ("Z0 + " + "cos(" * 200 + "t" + ")" * 200 + " X0", "nested deeper"),
        ("Z0 + " + "max(t, " * 40 + "1" + ")" * 40 + " X0", "limit"),
        (["Z0", ["X0", lambda t: 1 / 0]], "entry 2 failed.*ZeroDivisionError"),
        (["Z0", ["X0", lambda t: [t, t]]], "one number"),
        (["Z0", ["X0", ([0, 1], [1, 2])]], "does not cover"),
        (["Z0", ["X0", ([0, 3, 2], [1, 2, 3])]], "sort the rows"),
        (["Z0", ["X0", ([0, 3], [1, math.nan])]], "NaN"),
        (["Z0", ["X0", np.ones(5)]], "no times"),
        (["ZZ", ["XII", math.sin]], "2 and 3 qubits"),
    ],
)
def test_wrong_drives(source, message):
    with pytest.raises(InputError, match=message):
        read_problem(source, time=2, observable="Z0")


def test_an_observable_is_constant():
    with pytest.raises(InputError, match="cannot change with time"):
        read_problem("X0", time=1, observable="cos(t) Z0")


def test_a_curve_with_a_jump_follows_the_schroedinger_equation():
    def derivative(t, state):
        matrix = pauli_matrix("ZZ") + math.cos(2 * t) * pauli_matrix("XI") + (2 if t < 0.4 else -1) * pauli_matrix("IY")
        return -1j * matrix @ state

    quench = {"q": ([-1, 0.4, 0.4, 2], [2, 2, -1, -1])}
    curve = read_problem("Z0 Z1 + cos(2 t) X0 + q(t) Y1", times=[-1, 0, 1.5], observable="X1", profile=quench)
    for problem in curve.parts:
        state = solve_ivp(derivative, (0, problem.time), np.eye(4)[0] + 0j, rtol=1e-10, atol=1e-12).y[:, -1]
        assert exact_value(problem) == pytest.approx(np.vdot(state, pauli_matrix("IX") @ state).real, abs=1e-7)


def test_qutips_objects():
    qutip = pytest.importorskip("qutip")
    lower, times = qutip.tensor(qutip.sigmam(), qutip.qeye(2)), np.linspace(0, 2, 7)
    terms = [
        qutip.tensor(qutip.sigmaz(), qutip.sigmax()),
        [lower, lambda t, w: np.exp(1j * w * t)],
        [lower.dag(), lambda t, w: np.exp(-1j * w * t)],
    ]
    evolving = qutip.QobjEvo([*terms, [qutip.tensor(qutip.qeye(2), qutip.sigmay()), times**4]], {"w": 3}, tlist=times)
    assert_follows(evolving, lambda t: sparse_terms(read_hamiltonian(evolving(t).full())))
    assert_follows(terms, lambda t: {"Z0 X1": 1, "X0": math.cos(3 * t), "Y0": math.sin(3 * t)}, args={"w": 3})
    with pytest.raises(InputError, match="does not cover"):
        read_problem(evolving, time=3, observable="Z0")
    ket = qutip.tensor(qutip.basis(2, 1), (qutip.basis(2, 0) - 1j * qutip.basis(2, 1)).unit())
    assert read_problem(evolving, time=1, observable=terms[0], state=ket).state.product == "1l"
    with pytest.raises(InputError, match="product of eigenstates"):
        read_problem(evolving, time=1, observable="Z0", state=qutip.bell_state())


def test_pennylanes_parametrized_hamiltonian():
    qml = pytest.importorskip("pennylane")
    hamiltonian = qml.Z(0) @ qml.Z(1) + (lambda w, t: np.cos(w * t)) * qml.X(0)
    hamiltonian += (lambda p, t: np.polyval(p, t)) * (qml.X(1) + qml.X(2))
    assert_follows(hamiltonian, example, args=[2.0, [-0.2, 1]])
    with pytest.raises(InputError, match="give that list as args"):
        read_hamiltonian(hamiltonian)


def test_a_qiskit_operator_with_one_parameter():
    from qiskit.circuit import Parameter
    from qiskit.quantum_info import SparsePauliOp

    tau = Parameter("τ")
    coefficients = np.array([1, (2 * tau).cos(), 1 - tau / 5, 1 - tau / 5], object)
    assert assert_follows(SparsePauliOp(["IZZ", "IIX", "IXI", "XII"], coefficients), example).error_is_bounded
    with pytest.raises(InputError, match="several parameters"):
        read_hamiltonian(SparsePauliOp(["X", "Z"], np.array([tau, Parameter("u")], object)))
