"""Product formulas with time dependence and inside a light cone, against an ODE solver and dense matrices."""

from dataclasses import replace
from functools import reduce
from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import qflo_compile as qflo
from estimators.plan import Node
from qflo_compile.planning.methods.method import DrawnSteps
from qflo_compile.planning.methods.registry import get_methods
from qflo_compile.planning.methods.source import Key
from qflo_compile.problem.driven_sum import DrivenSum
from qflo_compile.problem.pauli_sum import PauliSum
from qflo_compile.problem.problem import Problem
from qflo_compile.problem.profiles import Profile
from qflo_compile.problem.state import InitialState
from qflo_compile.problem.transforms.chain import drawn_problem

PAULIS = {"I": np.eye(2), "X": np.eye(2)[::-1], "Y": np.array([[0, -1j], [1j, 0]]), "Z": np.diag([1, -1])}
ORDERED = ["trotter1", "trotter2", "trotter4"]
KEY = Key(1, 0, 0, 0)


def matrix(label):
    return reduce(np.kron, [PAULIS[letter] for letter in label])


def product(rotations):
    found = np.eye(2**rotations.qubits, dtype=complex)
    for label, angle in rotations.pairs():
        found = np.cos(angle) * found - 1j * np.sin(angle) * matrix(label) @ found
    return found


def propagator(parts, time):
    """Solve for U(time), where each part is (pairs, times, values) and its table is interpolated linearly."""
    sums = [sum(value * matrix(label) for label, value in pairs) for pairs, _, _ in parts]
    size = len(sums[0])

    def slope(t, flat):
        now = sum(np.interp(t, times, values) * each for each, (_, times, values) in zip(sums, parts, strict=True))
        return (-1j * now @ flat.reshape(size, size)).ravel()

    flat = np.eye(size, dtype=complex).ravel()
    corners = sorted({0, time, *(t for _, times, _ in parts for t in times if 0 < t / time < 1)}, key=abs)
    for span in pairwise(corners):
        flat = solve_ivp(slope, span, flat, method="DOP853", rtol=1e-11, atol=1e-12).y[:, -1]
    return flat.reshape(size, size)


def driven(parts, time):
    sums = [(PauliSum.from_pairs(pairs), Profile.from_table(times, values)) for pairs, times, values in parts]
    qubits = sums[0][0].qubits
    observable = PauliSum.from_pairs([("Z" + "I" * (qubits - 1), 1.0)])
    return Problem(DrivenSum.from_parts(sums), time, observable, InitialState.from_product("0" * qubits))


def random_parts(seed):
    random, parts = np.random.default_rng(seed), []
    for _ in range(random.integers(2, 4)):
        labels = {"".join(random.choice(list("IXYZ"), 2)) for _ in range(3)} - {"II"}
        times = [-1, *np.sort(random.uniform(-1, 1, 3)), 1]
        parts.append(([(label, random.normal()) for label in sorted(labels)], times, random.normal(size=5)))
    return parts, float(random.choice([-1, 1]) * random.uniform(0.3, 1))


def error_and_bound(name, problem, exact, steps):
    [method] = get_methods(name)
    source = method.source(problem)
    rotations = source.draw(Node(steps), KEY)
    assert len(rotations) == source.length(Node(steps))
    return 2 * np.linalg.norm(product(rotations) - exact, 2), method.error_model(problem).bias(steps)


@pytest.mark.parametrize("seed", range(12))
def test_the_bound_holds_for_random_tables_and_times_of_either_sign(seed):
    parts, time = random_parts(seed)
    problem, exact = driven(parts, time), propagator(parts, time)
    for name in ORDERED:
        for steps in (1, 5, 19):
            error, bound = error_and_bound(name, problem, exact, steps)
            assert error <= bound + 1e-9


def test_the_cost_of_averaging_is_nearly_reached_by_a_jump_in_the_middle_of_a_step():
    parts = [([("X", 1.0)], [0, 0.005, 0.005, 0.01], [1, 1, -1, -1]), ([("Z", 1.0)], [0, 0.01], [1, 1])]
    error, bound = error_and_bound("trotter2", driven(parts, 0.01), propagator(parts, 0.01), 1)
    assert 0.95 * bound < error <= bound


def test_terms_that_share_a_profile_cost_nothing_to_average():
    parts = [([("X", 1.0), ("Z", 1.0)], [0, 0.01], [1, 1.1])]
    error, bound = error_and_bound("trotter2", driven(parts, 0.01), propagator(parts, 0.01), 1)
    assert error <= bound < 2 * error


@pytest.mark.parametrize(("name", "order"), [("trotter1", 1), ("trotter2", 2), ("trotter4", 4)])
def test_each_formula_keeps_its_order_under_a_ramp(name, order):
    parts = [([("XI", 1.0), ("IX", 0.7)], [0, 1], [1, -0.5]), ([("ZZ", 1.0), ("IZ", 0.4)], [0, 1], [0, 1])]
    problem, exact = driven(parts, 1.0), propagator(parts, 1.0)
    coarse, fine = (error_and_bound(name, problem, exact, steps)[0] for steps in (8, 16))
    assert coarse / fine == pytest.approx(2**order, rel=0.1)


def test_the_shuffled_formula_is_within_its_bound_on_average():
    parts, time = random_parts(3)
    problem, exact = driven(parts, time), propagator(parts, time)
    [method] = get_methods("trotter-random")
    unitaries = [product(method.source(problem).draw(Node(12), Key(0, 0, 0, index))) for index in range(8)]
    values = [np.vdot(each[:, 0], matrix("ZI") @ each[:, 0]).real for each in (exact, *unitaries)]
    model = method.error_model(problem)
    assert abs(np.mean(values[1:]) - values[0]) <= model.bias(12)
    assert 0 < np.var(values[1:]) <= model.draw_variance(Node(12))[0]


def in_cone(name, time=0.4):
    problem = qflo.read_problem("heisenberg:14", time=time, observable="Z0 + 0.5 X0 X1", state="neel")
    plan = qflo.make_plan(problem, method=name, epsilon=0.05)
    assert len(plan.qubits) < problem.qubits
    return problem, plan


@pytest.mark.parametrize(("name", "time"), [("trotter1", 0.3), ("trotter2", -0.4), ("trotter4", 0.4)])
def test_a_plan_inside_the_cone_is_within_its_bias_and_takes_fewer_steps(name, time):
    problem, plan = in_cone(name, time)
    assert abs(qflo.true_error(problem, plan)) <= plan.bias_bound
    assert plan.max_steps < qflo.make_plan(problem, method=name, epsilon=0.05, light_cone=False).max_steps


@pytest.mark.parametrize("name", [*ORDERED, "trotter-random"])
def test_the_start_of_a_trajectory_is_that_of_the_whole(name):
    drawn = drawn_problem(*in_cone("trotter2"))
    source = get_methods(name)[0].source(drawn)
    whole = source.draw(Node(37), KEY)
    assert len(whole) == source.length(Node(37))
    for limit in (1, 100, len(whole) // 2, len(whole) - 1):
        assert source.draw(Node(37), KEY, limit=limit).pairs() == whole.pairs()[:limit]
    assert len(source.draw(Node(10**30), KEY, limit=50)) == 50


@pytest.mark.parametrize("name", [*ORDERED, "trotter-random"])
def test_the_distribution_accepts_a_trajectory_and_rejects_it_backwards_or_cut_short(name):
    problem, [method] = driven(*random_parts(1)), get_methods(name)
    rotations, distribution = method.source(problem).draw(Node(6), KEY), method.distribution(problem, Node(6))
    terms = np.array([distribution.strings.labels().index(label) for label in rotations.strings.labels()])
    honest = DrawnSteps(terms, rotations.angles)
    assert not list(distribution.faults(honest))
    assert list(distribution.faults(DrawnSteps(terms[::-1], rotations.angles[::-1])))
    assert list(distribution.faults(replace(honest, terms=terms[:-1], angles=rotations.angles[:-1])))


@pytest.mark.parametrize("options", [{"method": "qswift"}, {"draws": "fixed"}, {"schedule": "paper"}])
def test_a_method_that_needs_a_constant_hamiltonian_names_one_that_does_not(options):
    with pytest.raises(qflo.InputError, match=r"changes with time.*te-pai.*trotter2"):
        qflo.make_plan(driven(*random_parts(0)), epsilon=0.1, **options)


@pytest.mark.parametrize(
    ("parts", "steps"),
    [
        # XX + YY commutes with the field, but XX − YY does not, although its coefficients have the same sizes.
        ([([("XX", 1.0), ("ZI", 1.0), ("IZ", 1.0)], [0, 0.1], [1, 1]), ([("YY", 1.0)], [0, 0.1], [-1, -1])], 2),
        # A pulse at the end of a long step, and one that is over after the first few steps.
        ([([("X", 1.0), ("Z", 1.0)], [0, 0.05, 0.06, 0.1], [0, 0, 3, 3])], 1),
        ([([("X", 1.0), ("Z", 1.0)], [0, 0.01, 0.02, 0.1], [9, 9, 0, 0])], 32),
    ],
)
def test_the_bound_holds_where_a_careless_one_would_be_zero(parts, steps):
    error, bound = error_and_bound("trotter2", driven(parts, 0.1), propagator(parts, 0.1), steps)
    assert 1e-7 < error <= bound


@pytest.mark.parametrize(("values", "power"), [([1, 1], 3), ([1, -1], 2)])
def test_the_fourth_order_bound_adds_up_those_of_its_five_parts(values, power):
    problem = driven([([("X", 1.0)], [0, 1e-4], values), ([("Z", 1.0)], [0, 1e-4], [2, 2])], 1e-4)
    second, fourth = (get_methods(name)[0].error_model(problem).bias(1) for name in ("trotter2", "trotter4"))
    share = 1 / (4 - 4 ** (1 / 3))
    assert fourth / second == pytest.approx(4 * share**power + (4 * share - 1) ** power, rel=1e-3)


@pytest.mark.parametrize("steps", [1, 3, 7, 50])
def test_no_term_ends_before_the_cone_does_and_extrapolation_ends_none(steps):
    drawn = drawn_problem(*in_cone("trotter2"))
    cone = drawn.hamiltonian

    def durations(name):
        pairs = get_methods(name)[0].source(drawn).draw(Node(steps), KEY).pairs()
        return np.array([sum(angle for label, angle in pairs if label == own) / h for own, h in cone.uncut.pairs()])

    assert (durations("trotter2") >= cone.ends * (1 - 1e-12)).all()
    assert durations("trotter-extrapolated") == pytest.approx(drawn.time)


def test_the_error_of_interpolation_is_part_of_the_bias():
    ramp = replace(Profile.from_table([0, 1], [1, 2]), error=1e-3)
    problem = replace(driven(*random_parts(0)), time=0.5)
    problem = replace(problem, hamiltonian=DrivenSum.from_parts([(PauliSum.from_pairs([("XI", 2.0)]), ramp)]))
    assert qflo.make_plan(problem, method="trotter2", epsilon=0.1).bias_bound == pytest.approx(4e-3)
