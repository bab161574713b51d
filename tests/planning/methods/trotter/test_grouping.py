import itertools

import numpy as np
import pytest

from qflo_compile import read_hamiltonian
from qflo_compile.planning.methods.trotter import grouping
from qflo_compile.planning.methods.trotter.grouping import commuting_groups
from qflo_compile.problem.pauli_sum import PauliSum
from qflo_compile.problem.strings import PauliStrings
from tests.reference import ROOT, heisenberg_reference, random_pairs


def labels_by_group(hamiltonian):
    groups = commuting_groups(hamiltonian)
    labels = groups.strings.labels()
    return [labels[start:stop] for start, stop in itertools.pairwise(groups.starts)]


def commute(first, second):
    return sum(a != b and "I" not in (a, b) for a, b in zip(first, second, strict=True)) % 2 == 0


def check_partition(hamiltonian):
    groups = commuting_groups(hamiltonian)
    assert PauliSum.from_terms(groups.strings, groups.coefficients).pairs() == hamiltonian.pairs()
    assert len(groups.coefficients) == len(hamiltonian)
    for labels in labels_by_group(hamiltonian):
        assert all(itertools.starmap(commute, itertools.combinations(labels, 2)))
    assert (np.diff(groups.one_norms) <= 1e-12).all()


@pytest.mark.parametrize("qubits", [1, 2, 3, 5, 70])
def test_groups_hold_every_term_once_commute_and_fall_in_weight(qubits):
    rng = np.random.default_rng(qubits)
    for _ in range(10):
        check_partition(PauliSum.from_pairs([*random_pairs(rng, qubits, 60), ("X" * qubits, 1.0)]))


def test_bonds_whose_terms_anticommute_are_split():
    pairs = [("".join(pair) + "I", 1.0) for pair in itertools.product("IXYZ", repeat=2)]
    check_partition(PauliSum.from_pairs(pairs + [(label[::-1], 0.5) for label, _ in pairs]))


def test_a_chain_splits_into_even_bonds_odd_bonds_and_fields():
    even, odd, fields = labels_by_group(heisenberg_reference().hamiltonian)
    assert even == ["ZZII", "XXII", "YYII", "IIZZ", "IIXX", "IIYY"]
    assert odd == ["IZZI", "IXXI", "IYYI", "ZIII", "IIIZ"]
    assert fields == ["IZII", "IIZI"]


def test_no_group_splits_the_terms_of_one_excitation():
    groups = labels_by_group(read_hamiltonian(ROOT / "examples/h4.fcidump"))
    flips = [{tuple(letter in "XY" for letter in label) for label in labels} for labels in groups]
    assert sum(map(len, flips)) == len(set().union(*flips))


def test_the_order_does_not_depend_on_the_order_in_the_file():
    pairs = random_pairs(np.random.default_rng(0), 4, 40)
    assert labels_by_group(PauliSum.from_pairs(pairs)) == labels_by_group(PauliSum.from_pairs(pairs[::-1]))


def test_past_the_limit_of_trials_groups_are_more_but_still_commute(monkeypatch):
    pairs = random_pairs(np.random.default_rng(1), 5, 200)
    unlimited = len(commuting_groups(PauliSum.from_pairs(pairs)))
    monkeypatch.setattr(grouping, "MAX_TRIALS", 1)
    check_partition(PauliSum.from_pairs(pairs))
    assert len(commuting_groups(PauliSum.from_pairs(pairs))) > unlimited


def test_a_quarter_of_a_million_commuting_terms_are_one_group():
    rng = np.random.default_rng(2)
    strings = PauliStrings.from_codes(2 * rng.integers(0, 2, (250_000, 40), np.uint8))
    assert len(commuting_groups(PauliSum.from_terms(strings, rng.normal(size=250_000)))) == 1


@pytest.mark.parametrize(("lattice", "layers"), [("100", 2), ("10x10", 4), ("7x9", 4), ("heavy-hex:127", 3)])
def test_the_bonds_of_a_lattice_take_no_more_layers_than_meet_at_one_site(lattice, layers):
    assert len(commuting_groups(read_hamiltonian(f"heisenberg:{lattice},disorder=0"))) == layers


@pytest.mark.parametrize("model", ["heisenberg:17x17", "hubbard:1x150"])
def test_a_large_lattice_is_grouped_from_its_neighbours_alone_with_the_same_result(model, monkeypatch):
    hamiltonian = read_hamiltonian(model)
    nearby = commuting_groups(hamiltonian)
    monkeypatch.setattr(grouping, "_LATTICE_QUBITS", 1000)
    assert nearby.order.tolist() == commuting_groups(hamiltonian).order.tolist()
