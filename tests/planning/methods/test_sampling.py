import numpy as np
import pytest

from estimators.bounds import draw_variance_bound
from estimators.plan import Node
from qflo_compile.planning.methods.source import Key
from qflo_compile.planning.methods.variance import sample_settings
from qflo_compile.problem.pauli_sum import PauliSum
from qflo_compile.problem.problem import Problem
from qflo_compile.problem.state import InitialState
from qflo_compile.problem.strings import PauliStrings
from qflo_compile.simulation.exact import evolve, expectation
from tests.planning.methods.fixed import fixed_method
from tests.reference import heisenberg_reference, one_qubit_example, problem_of

KEY = Key(7, 0, 0, 0)
source_of = fixed_method("qflo").source


def test_a_coefficient_sets_the_probability_and_the_sign_but_not_the_angle():
    source = source_of(one_qubit_example("X"))
    draws = [pair for index in range(2500) for pair in source.draw(Node(4), Key(1, 0, 0, index)).pairs()]
    assert set(draws) == {("X", 0.25), ("Z", -0.25)}
    assert draws.count(("X", 0.25)) / len(draws) == pytest.approx(0.6, abs=0.02)


def test_trajectories_average_to_the_channel():
    problem = one_qubit_example("X")
    values = sample_settings(problem, source_of(problem), Node(4), 3000)
    assert values.mean() == pytest.approx(-0.272646732, abs=4 * values.std() / np.sqrt(len(values)))


def test_the_spread_of_the_reference_problem_is_far_below_its_bound():
    problem = heisenberg_reference()
    assert sample_settings(problem, source_of(problem), Node(1000), 600).var() == pytest.approx(0.015, rel=0.15)
    assert draw_variance_bound(problem.tau, 1000) == pytest.approx(0.45, abs=0.005)


def test_negative_time_runs_backwards():
    problem = problem_of([("X", 1.0)], -0.3, [("Y", 1.0)], "0")
    final = evolve(source_of(problem).draw(Node(5), KEY), problem.state)
    assert expectation(problem.observable, final) == pytest.approx(0.564642473)


def test_draws_invert_the_cumulative_distribution_on_wide_strings():
    rng = np.random.default_rng(0)
    strings = PauliStrings.from_codes(rng.integers(0, 4, (3000, 130), np.uint8))
    hamiltonian = PauliSum.from_terms(strings, rng.normal(size=3000) * 10 ** rng.uniform(-20, 0, 3000))
    problem = Problem(hamiltonian, 2.0, hamiltonian, InitialState.from_product("0" * 130))
    totals = np.cumsum(np.abs(hamiltonian.coefficients))
    terms = np.searchsorted(totals / totals[-1], KEY.uniforms(20_000), side="right")
    drawn = source_of(problem).draw(Node(20_000), KEY)
    assert drawn.strings == hamiltonian.strings.take(terms)
    assert np.array_equal(drawn.angles, np.sign(hamiltonian.coefficients[terms]) * (problem.tau / 20_000))


def test_a_trajectory_depends_on_its_key_and_not_on_term_order_or_the_identity():
    plain = source_of(one_qubit_example("Z"))
    reordered = source_of(problem_of([("Z", -0.4), ("I", 10.0), ("X", 0.6)], 1, [("Z", 1.0)], "0"))
    assert plain.draw(Node(100), KEY) == reordered.draw(Node(100), KEY)
    keys = [KEY, Key(8, 0, 0, 0), Key(7, 1, 0, 0), Key(7, 0, 1, 0), Key(7, 0, 0, 1)]
    assert len({tuple(plain.draw(Node(100), key).pairs()) for key in keys}) == len(keys)


def test_a_limit_gives_a_prefix_however_deep_the_trajectory():
    source = source_of(heisenberg_reference())
    assert source.draw(Node(100), KEY, limit=30).pairs() == source.draw(Node(100), KEY, limit=500).pairs()[:30]
    assert np.abs(source.draw(Node(10**25), KEY, limit=3).angles) == pytest.approx([10.6e-25] * 3, rel=1e-12, abs=0)
    assert source.length(Node(10**25 + 1)) == 10**25 + 1


@pytest.mark.parametrize(("label", "time"), [("IIII", 1.0), ("XXII", 0.0)])
def test_no_evolution_draws_nothing(label, time):
    source = source_of(problem_of([(label, 1.5)], time, [("ZIII", 1.0)], "0000"))
    assert (source.length(Node(9)), len(source.draw(Node(9), KEY)), source.draw(Node(9), KEY).qubits) == (0, 0, 4)
