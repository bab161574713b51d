import collections
import itertools

import numpy as np
import pytest

from estimators.plan import Node
from qflo_compile.planning.methods.source import Key
from tests.planning.methods.fixed import fixed_method
from tests.planning.methods.trotter.cases import TROTTERS, dense_step, group_matrices, random_problem
from tests.reference import heisenberg_reference, problem_of, rotations_matrix

KEY = Key(1, 0, 0, 0)


@pytest.mark.parametrize("order", [1, 2, 4])
@pytest.mark.parametrize("steps", [1, 2, 5])
def test_a_trajectory_is_the_textbook_formula(order, steps):
    for problem in map(random_problem, range(3)):
        step = dense_step(group_matrices(problem.hamiltonian), problem.time / steps, order)
        drawn = fixed_method(f"trotter{order}").source(problem).draw(Node(steps), KEY)
        assert np.allclose(rotations_matrix(drawn), np.linalg.matrix_power(step, steps), atol=1e-12)


@pytest.mark.parametrize("method", TROTTERS)
def test_a_limit_gives_the_start_of_the_trajectory(method):
    source = fixed_method(method).source(heisenberg_reference())
    whole = source.draw(Node(3), KEY).pairs()
    assert len(whole) == source.length(Node(3))
    for limit in range(len(whole) + 2):
        assert source.draw(Node(3), KEY, limit=limit).pairs() == whole[:limit]


@pytest.mark.parametrize("method", TROTTERS)
@pytest.mark.parametrize("steps", [10**15, 10**30 + 1])
def test_the_start_of_a_very_long_trajectory_comes_at_once(method, steps):
    source = fixed_method(method).source(heisenberg_reference())
    assert source.length(Node(steps + 1)) - source.length(Node(steps)) == source.length(Node(2)) - source.length(
        Node(1)
    )
    start, short = source.draw(Node(steps), KEY, limit=500), source.draw(Node(1000), KEY, limit=500)
    assert start.strings == short.strings
    assert start.angles * float(steps) == pytest.approx(short.angles * 1000)


def test_random_steps_take_every_order_equally_often():
    problem = problem_of([("X", 1.0), ("Y", 0.7), ("Z", -0.4)], 1.0, [("Z", 1.0)], "0")
    source = fixed_method("trotter-random").source(problem)
    letters = "".join(source.draw(Node(6000), KEY).strings.labels())
    counts = collections.Counter(letters[start : start + 6] for start in range(0, len(letters), 6))
    assert set(counts) == {"".join(order + order[::-1]) for order in itertools.permutations("XYZ")}
    assert all(abs(count - 1000) < 120 for count in counts.values())
    assert source.draw(Node(20), KEY) == source.draw(Node(20), KEY) != source.draw(Node(20), Key(1, 0, 0, 1))
