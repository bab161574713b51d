import itertools

import cirq
import numpy as np
import pytest

from qflo_compile.base.errors import InputError
from qflo_compile.problem.pauli_sum import PauliSum
from qflo_compile.problem.rotations import Rotations
from qflo_compile.problem.strings import PauliStrings
from tests.reference import dense_value, heisenberg_reference, pauli_matrix, problem_of, random_pairs, sum_matrix


@pytest.mark.parametrize("qubits", [1, 63, 64, 65, 200])
def test_labels_survive_packing(qubits):
    labels = [label for label, _ in random_pairs(np.random.default_rng(qubits), qubits, 9)]
    strings = PauliStrings.from_labels(labels)
    assert strings.labels() == labels
    assert strings.weights().tolist() == [qubits - label.count("I") for label in labels]
    assert strings.widened(qubits + 70).labels() == [label + 70 * "I" for label in labels]


def test_to_cirq_equals_the_dense_sum():
    pairs = random_pairs(np.random.default_rng(1), 3, 80)
    matrix = PauliSum.from_pairs(pairs).to_cirq().matrix(cirq.LineQubit.range(3))
    np.testing.assert_allclose(matrix, sum(c * pauli_matrix(p) for p, c in pairs), atol=1e-12)


def test_term_order_changes_no_bit():
    pairs = [("XZ", 0.1), ("XZ", 0.2), ("XZ", 0.3), ("YI", -1.0), ("II", 4.0)]
    assert all(PauliSum.from_pairs(order) == PauliSum.from_pairs(pairs) for order in itertools.permutations(pairs))


def test_cancelled_terms_and_the_identity_stay_out_of_lambda():
    h = PauliSum.from_pairs([("X", 5), ("X", -5), ("Z", 1), ("I", 10)])
    assert (len(h), h.one_norm, h.identity) == (1, 1.0, 10.0)


@pytest.mark.parametrize(
    ("pairs", "cause"),
    [
        ([("XZ", 0.1), ("X", 0.1)], "equal length"),
        ([("XZ", 0.1), ("Xé", 0.1)], "Xé"),
        ([("X", float("nan"))], "finite"),
        ([("X", 1j)], "real angle"),
        ([(0.1, "X")], "real angle"),
    ],
)
def test_bad_rotations_are_named(pairs, cause):
    with pytest.raises(InputError, match=cause):
        Rotations.from_pairs(pairs)


def test_reference_problem():
    problem = heisenberg_reference()
    assert problem.tau == pytest.approx(10.6)
    assert dense_value(problem) == pytest.approx(0.3357807766109, abs=1e-12)


@pytest.mark.parametrize(
    ("time", "observable", "state", "cause"),
    [
        (float("inf"), "ZI", "00", "finite"),
        (1, "ZII", "00", "observable has 3"),
        (1, "ZI", "0", "state has 1"),
        (1, "ZI", "0x", "'x'"),
        (1, "II", "00", "nothing to measure"),
    ],
)
def test_parts_that_do_not_fit_are_named(time, observable, state, cause):
    with pytest.raises(InputError, match=cause):
        problem_of([("XX", 1)], time, [(observable, 1)], state)


def test_arithmetic_is_that_of_the_matrices():
    a = PauliSum.from_pairs([("XY", 0.5), ("ZI", -1.0), ("II", 2.0)])
    b = PauliSum.from_pairs([("XY", 1.0), ("IZ", 3.0), ("II", -1.0)])
    expected = 2 * sum_matrix(a) - sum_matrix(b) + sum_matrix(b) / 4 + 3 * np.eye(4)
    np.testing.assert_allclose(sum_matrix(3 + np.float64(2) * a - b + b / 4), expected)
    assert len(2 * a - b) == 2 and len(0 * a) == 0 and sum([a, b]) == a + b and 1 - a == -(a - 1)
    with pytest.raises(InputError, match="real number"):
        a * 1j
    with pytest.raises(InputError, match="widened"):
        a + PauliSum.from_pairs([("X", 1.0)])


def test_wide_local_strings_sort_as_long_integers():
    rng = np.random.default_rng(0)
    rows = [{int(q): "XYZ"[rng.integers(3)] for q in rng.integers(0, 1500, rng.integers(4))} for _ in range(300)]
    strings = PauliStrings.from_sparse(1500, rows)
    plain = strings.take(np.lexsort((*strings.z.T, *strings.x.T)))
    assert strings.take(np.lexsort(strings.sort_keys())) == plain
