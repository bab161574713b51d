import itertools
from functools import reduce

import numpy as np
import pytest

from qflo_compile.problem.pauli_sum import PauliSum
from qflo_compile.problem.settings import group_terms
from qflo_compile.verification.plan import check_decoding
from tests.reference import pauli_matrix, random_pairs, sum_matrix


def measured_operator(setting):
    """Σ over outcomes of the decoded value times the projector onto that outcome."""
    strings = [pauli_matrix(label) for label in setting.bits.labels()]
    outcomes = np.array(list(itertools.product((0, 1), repeat=len(strings))), np.uint8)
    one = np.eye(len(strings[0]))
    return sum(
        value * reduce(np.matmul, [(one - p if bit else one + p) / 2 for bit, p in zip(outcome, strings, strict=True)])
        for outcome, value in zip(outcomes, setting.values(outcomes), strict=True)
    )


@pytest.mark.parametrize("seed", range(12))
def test_settings_add_up_to_the_observable(seed):
    observable = PauliSum.from_pairs(random_pairs(np.random.default_rng(seed), 4, 2 + 3 * seed))
    expected = sum_matrix(observable) - observable.identity * np.eye(16)
    settings = group_terms(observable)
    np.testing.assert_allclose(sum(map(measured_operator, settings)), expected, atol=1e-12)
    np.testing.assert_allclose(sum(measured_operator(s.with_parities()) for s in settings), expected, atol=1e-12)


def test_a_chain_needs_three_settings():
    bonds = [("I" * site + 2 * letter + "I" * (4 - site), 1.0) for site in range(5) for letter in "XYZ"]
    assert len(group_terms(PauliSum.from_pairs(bonds))) == 3


def test_parities_take_one_bit_per_independent_term():
    (setting,) = group_terms(PauliSum.from_pairs([("ZZI", 3), ("IZZ", 2), ("ZIZ", 1)]))
    assert (len(setting.bits), len(setting.with_parities().bits)) == (3, 2)


def test_very_many_terms_each_take_the_first_setting_that_they_fit():
    observable = PauliSum.from_pairs(random_pairs(np.random.default_rng(0), 7, 1700))
    bases = []
    for label, _ in sorted(observable.pairs(), key=lambda pair: -abs(pair[1])):
        letters = {qubit: letter for qubit, letter in enumerate(label) if letter != "I"}
        fitting = (basis for basis in bases if all(basis.get(qubit, each) == each for qubit, each in letters.items()))
        if (basis := next(fitting, None)) is None:
            bases.append(basis := {})
        basis.update(letters)
    settings = group_terms(observable)
    assert len(observable) > 1500 and len(settings) > 64
    assert [each.bits.sparse_labels() for each in settings] == [[f"{b[q]}{q}" for q in sorted(b)] for b in bases]
    assert check_decoding(settings, observable).status == "passed"
