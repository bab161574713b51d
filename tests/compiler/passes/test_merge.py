"""Merging repeats, and the span basis that keeps it linear."""

import math

import numpy as np
import pytest

from qflo_compile.base.errors import InputError
from qflo_compile.compiler.passes.merge import merge_repeats
from qflo_compile.problem.rotations import Rotations
from qflo_compile.problem.strings import PauliStrings
from tests.compiler.passes.checks import commute, random_rotations
from tests.reference import distance_up_to_phase, rotations_matrix


def merged(pairs):
    return merge_repeats(Rotations.from_pairs(pairs)).pairs()


def slowly_merged(pairs):
    kept = []
    for label, angle in pairs:
        earlier = len(kept) - 1
        while earlier >= 0 and kept[earlier][0] != label and commute(kept[earlier][0], label):
            earlier -= 1
        if earlier >= 0 and kept[earlier][0] == label:
            kept[earlier] = (label, kept[earlier][1] + angle)
        elif set(label) != {"I"}:
            kept.append((label, angle))
    return kept


def test_merging_keeps_the_unitary():
    rng = np.random.default_rng(0)
    for _ in range(40):
        rotations = random_rotations(rng, rng.integers(1, 5), 60, cliffords=0.5)
        assert distance_up_to_phase(rotations_matrix(merge_repeats(rotations)), rotations_matrix(rotations)) < 1e-12


def test_repeats_merge_only_across_rotations_that_commute_with_them():
    blocked = [("XX", 0.25), ("ZI", 0.25), ("XX", 0.25)]
    assert merged(blocked) == blocked
    assert merged([("XX", 0.25), ("ZZ", 0.25), ("XX", 0.25)]) == [("XX", 0.5), ("ZZ", 0.25)]


@pytest.mark.parametrize("qubits", [24, 70])
def test_long_commuting_stretches_merge_as_a_full_search_does(qubits):
    # Products of XX and ZZ on fixed pairs commute, though not qubit by qubit. A rare Z blocks about half of them.
    rng = np.random.default_rng(1)
    terms = ["".join(2 * letter for letter in rng.choice(list("IXYZ"), qubits // 2)) for _ in range(450)]
    labels = rng.choice(terms, 900).tolist()
    labels[500] = "I" * (qubits - 1) + "Z"
    pairs = [(label, 1.0) for label in labels]
    assert merged(pairs) == slowly_merged(pairs)


def test_only_identity_strings_and_exact_zeros_go():
    pairs = [("II", 1.5), ("XI", 0.0), ("ZI", 5e-324), ("IX", 0.3), ("IX", -0.3), ("IY", 2 / 3000)]
    assert merged(pairs) == [("ZI", 5e-324), ("IY", 2 / 3000)]


def test_a_rotation_that_cancels_blocks_nothing():
    assert merged([("X", 0.25), ("Z", 0.1), ("Z", -0.1), ("X", 0.25)]) == [("X", 0.5)]


def test_a_million_commuting_repeats_do_not_drift():
    strings = PauliStrings.from_labels(["ZZI", "IZZ", "XXX"])
    draws = np.random.default_rng(2).integers(3, size=10**6)
    result = dict(merge_repeats(Rotations(strings.take(draws), np.full(len(draws), 0.1))).pairs())
    assert result == {label: math.fsum([0.1] * (draws == k).sum()) for k, label in enumerate(strings.labels())}


def test_a_sum_that_overflows_is_refused():
    with pytest.raises(InputError, match="more than a float holds"):
        merged([("Z", 1e308), ("Z", 1e308)])
