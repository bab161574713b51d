"""Problems for the tests of product formulas, and their dense twins."""

import itertools

import numpy as np
import scipy.linalg

from qflo_compile.planning.methods.trotter.grouping import commuting_groups
from tests.reference import pauli_matrix, problem_of, random_pairs

DETERMINISTIC = ("trotter1", "trotter2", "trotter4")
BOUNDED = (*DETERMINISTIC, "trotter-random")
TROTTERS = (*BOUNDED, "trotter-extrapolated")


def random_problem(seed, qubits=3, terms=6):
    """Coefficients span two decades, since bounds that are for the wrong order fail on lopsided sums."""
    rng = np.random.default_rng(seed)
    pairs = [(label, value * 10 ** rng.uniform(-1.5, 0.5)) for label, value in random_pairs(rng, qubits, terms)]
    pairs += [("X" + "I" * (qubits - 1), 0.3), ("Z" + "I" * (qubits - 1), -0.2)]
    observable = [("Z" * qubits, 0.7), ("X" + "I" * (qubits - 1), -0.5), ("I" * qubits, 2.0)]
    return problem_of(pairs, rng.uniform(-1, 1), observable, "".join(rng.choice(list("01+-rl"), qubits)))


def group_matrices(hamiltonian):
    groups = commuting_groups(hamiltonian)
    terms = [
        value * pauli_matrix(label) for label, value in zip(groups.strings.labels(), groups.coefficients, strict=True)
    ]
    return [sum(terms[start:stop]) for start, stop in itertools.pairwise(groups.starts)]


def dense_step(matrices, time, order):
    """One step from the textbook's recursion. The first matrix acts first."""
    if order == 1:
        return np.linalg.multi_dot(
            [np.eye(len(matrices[0]))] * 2 + [scipy.linalg.expm(-1j * time * m) for m in matrices[::-1]]
        )
    if order == 2:
        return dense_step(matrices[::-1], time / 2, 1) @ dense_step(matrices, time / 2, 1)
    share = 1 / (4 - 4 ** (1 / 3))
    outer = np.linalg.matrix_power(dense_step(matrices, share * time, 2), 2)
    return outer @ dense_step(matrices, (1 - 4 * share) * time, 2) @ outer
