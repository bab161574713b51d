"""The bounds on influence, against a dense solution of the equation that they follow."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import expm

from qflo_compile import read_problem
from qflo_compile.problem.driven_sum import DrivenSum
from qflo_compile.problem.pauli_sum import PauliSum
from qflo_compile.problem.profiles import Profile
from qflo_compile.problem.transforms.influence import influence
from tests.reference import pauli_matrix, problem_of

BONDS = [("XYI", 0.7), ("IZY", -0.5)]
FIELDS = [("ZII", 0.4), ("IXI", -0.9), ("IIX", 0.3), ("YII", 0.2)]


def commutator_norm(first, second):
    first, second = pauli_matrix(first), pauli_matrix(second)
    return np.linalg.norm(first @ second - second @ first, 2)


@pytest.mark.parametrize("time", [1.0, -1.0])
@pytest.mark.parametrize("values", [(1, 1, 1), (0.3, -2, 0.3), (1.5, 0.2, -0.8)])
def test_the_bounds_solve_their_equation_from_above(time, values):
    order = slice(None, None, int(time))
    profile = Profile.from_table(time * np.array([0, 0.25, 0.25, 0.5, 0.5, 1])[order], np.repeat(values, 2)[order])
    hamiltonian = DrivenSum.from_parts([(PauliSum.from_pairs(BONDS), None), (PauliSum.from_pairs(FIELDS), profile)])
    problem = replace(problem_of(BONDS, time, [("ZII", -3.0)], "000"), hamiltonian=hamiltonian)
    found, labels = influence(problem, 1e-3), hamiltonian.strings.labels()
    assert found.terms.tolist() == list(range(6))
    assert (found.times[0], found.times[-1]) == (1, 0)

    coupling = np.array([[commutator_norm(first, second) for second in labels] for first in labels])
    current = np.array([3 * commutator_norm(label, "ZII") / 2 for label in labels])
    bounds, areas = [], []
    for end, start in zip(found.times, found.times[1:], strict=False):
        field = values[np.searchsorted([0.25, 0.5], (start + end) / 2)]
        coefficients = dict(BONDS) | {label: field * value for label, value in FIELDS}
        areas.append(np.abs([coefficients[label] for label in labels]) * (end - start))
        current = np.minimum(3, expm(coupling * areas[-1]) @ current)
        bounds.append(current)
    assert (found.bounds >= bounds).all()
    np.testing.assert_allclose(found.bounds, bounds, rtol=1e-5, atol=1e-10)
    np.testing.assert_allclose(found.errors, 2 * np.multiply(bounds, areas), rtol=1e-5, atol=1e-10)


def test_the_region_grows_until_its_border_is_negligible():
    found = influence(read_problem("ising:120", time=3, observable="Z60"), 1e-4)
    assert 0 < found.errors[:, found.is_border].sum() <= 1e-7
