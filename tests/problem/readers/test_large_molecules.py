"""The limit on a molecule's terms applies to the terms that it really has, after the cut-off."""

import numpy as np
import pytest

import qflo_compile as qflo
from qflo_compile.problem import limits
from qflo_compile.problem.readers.sums import expansion
from qflo_compile.problem.transforms import symmetries
from qflo_compile.problem.transforms.shift import apply_shift, choose_shift

ORBITALS = 9


@pytest.fixture
def dense(tmp_path):
    """Write a molecule with no symmetry, in which most integrals are small."""
    rng, pairs = np.random.default_rng(0), [(p, q) for p in range(1, ORBITALS + 1) for q in range(1, p + 1)]
    lines = [f"&FCI NORB={ORBITALS},NELEC=8 /"]
    for place, (p, q) in enumerate(pairs):
        for r, s in pairs[: place + 1]:
            value = 0.5 if (p, r) == (q, s) else rng.normal() * 10.0 ** rng.integers(-7, -2)
            lines.append(f"{value} {p} {q} {r} {s}")
    lines += [f"{-1 - 1 / p} {p} {p} 0 0" for p in range(1, ORBITALS + 1)]
    (path := tmp_path / "dense.fcidump").write_text("\n".join([*lines, "0.1 0 0 0 0"]))
    return path


def test_cutting_off_before_the_mapping_gives_the_same_terms_and_the_same_error(dense, monkeypatch):
    late = qflo.read_hamiltonian(dense, cutoff=1e-4)
    monkeypatch.setattr(expansion, "_MANY_INTEGRALS", 0)
    monkeypatch.setattr(limits, "MAX_TERMS", 7000)
    early = qflo.read_hamiltonian(dense, cutoff=1e-4)
    assert early == late
    assert early.origin.dropped_weight == pytest.approx(late.origin.dropped_weight)


def test_whole_integrals_are_cut_off_and_paid_for_where_their_products_would_not_fit(dense, monkeypatch):
    whole = qflo.read_hamiltonian(dense, cutoff=0)
    monkeypatch.setattr(limits, "MAX_TERMS", 5000)
    monkeypatch.setattr(expansion, "_MANY_INTEGRALS", 0)
    cut = qflo.read_hamiltonian(dense, cutoff=1e-4)
    assert 0 < (cut - whole).one_norm + abs(cut.identity - whole.identity) <= cut.origin.dropped_weight


def test_the_limit_counts_terms_and_names_the_ways_out(dense, monkeypatch):
    terms = len(qflo.read_hamiltonian(dense, cutoff=0))
    monkeypatch.setattr(limits, "MAX_TERMS", terms)
    assert len(qflo.read_hamiltonian(dense, cutoff=0)) == terms
    for limit in (terms - 1, terms // 2, 100):
        monkeypatch.setattr(limits, "MAX_TERMS", limit)
        with pytest.raises(qflo.InputError, match=r"--cutoff.*--active-space"):
            qflo.read_hamiltonian(dense, cutoff=0)


def test_a_shift_from_a_part_of_the_terms_is_as_good_and_answers_for_all_of_them(dense, monkeypatch):
    problem = qflo.read_problem(dense, time=1, observable="Z0", state="1" * 8 + "0" * 10, cutoff=0)
    whole = choose_shift(problem, tolerance=1e-6)
    monkeypatch.setattr(symmetries, "_MOST_SEARCHED_TERMS", 0)
    monkeypatch.setattr(symmetries, "_SCREENED_TERMS", 50)
    monkeypatch.setattr(symmetries, "_TERMS_AT_ONCE", 1000)
    doubled = qflo.read_problem(2 * problem.hamiltonian, time=1, observable="Z0", state=problem.state)
    assert whole.parts
    assert apply_shift(doubled, choose_shift(doubled, tolerance=1e-6)).tau == pytest.approx(
        2 * apply_shift(problem, whole).tau, rel=1e-4
    )
    breaking = problem.hamiltonian + qflo.read_hamiltonian("1e-5 X0 X2 X4 X6 X8").widened(18)
    broken = qflo.read_problem(breaking, time=1, observable="Z0", state=problem.state)
    assert choose_shift(broken, tolerance=1).remainder > 1e-5
