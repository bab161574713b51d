"""The built-in Hamiltonians. ``readers.models`` reads their names, such as ``heisenberg:4,seed=3``.

Random draws use only ``random.Random.random``, whose sequence for a seed Python promises never to change.
"""

from __future__ import annotations

import itertools
import math
import random
from collections.abc import Sequence
from dataclasses import replace
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from qflo_compile.base.errors import InputError
from qflo_compile.problem.fermions import Majoranas, basis_state, map_majoranas
from qflo_compile.problem.lattices import Lattice
from qflo_compile.problem.limits import check_size
from qflo_compile.problem.pauli_sum import Origin, PauliSum
from qflo_compile.problem.strings import LETTERS, PauliStrings, X, Z, word_count


def heisenberg(lattice: Lattice, *, seed: int, coupling: float, disorder: float, fields: Sequence[float]) -> PauliSum:
    """Return J Σ (XX + YY + ZZ) + Σ μ_j Z_j, with μ_j given, or drawn uniformly from [−disorder, disorder]."""
    if fields and len(fields) != lattice.sites:
        raise InputError(f"heisenberg needs one field for each of its {lattice.sites} sites, got {len(fields)}")
    draw = random.Random(seed).random
    fields = fields or [disorder * (2 * draw() - 1) for _ in range(lattice.sites)]
    return _spin_sum(lattice, dict.fromkeys("XYZ", coupling), "Z", fields)


def xxz(lattice: Lattice, *, coupling: float, delta: float, field: float) -> PauliSum:
    """Return J Σ (XX + YY + Δ ZZ) + h Σ Z."""
    return _spin_sum(lattice, {"X": coupling, "Y": coupling, "Z": coupling * delta}, "Z", field)


def ising(lattice: Lattice, *, coupling: float, field: float) -> PauliSum:
    """Return −J Σ ZZ − h Σ X."""
    return _spin_sum(lattice, {"Z": -coupling}, "X", -field)


def hubbard(lattice: Lattice, *, hopping: float, interaction: float, mapping: str) -> PauliSum:
    """Return −t Σ (a†b + b†a) + U Σ n↑n↓. Site s has the modes 2s (spin up) and 2s + 1 (spin down)."""
    modes = 2 * lattice.sites
    check_size("the model", terms=3 * lattice.sites + 4 * len(lattice.bonds), qubits=modes)
    bonds = np.array(lattice.bonds, np.int64).reshape(-1, 2)
    hops = np.concatenate([2 * ends + spin for ends in (bonds, bonds[:, ::-1]) for spin in (0, 1)])
    amplitudes = -hopping * np.tile(lattice.weights or np.ones(len(bonds)), 4)
    # With B_pq = iγ(2p)γ(2q+1), a hop and its reverse are (B_pq + B_qp)/2, and an occupation is (1 + B_pp)/2.
    parts = [
        Majoranas(2 * hops + [0, 1], 0.5j * amplitudes),
        Majoranas(np.arange(2 * modes).reshape(-1, 2), np.full(modes, 0.25j * interaction)),
        Majoranas(np.arange(2 * modes).reshape(-1, 4), np.full(lattice.sites, -0.25 * interaction + 0j)),
    ]
    spins = lattice.sublattice
    neel = spins and basis_state([2 * site + spin for site, spin in enumerate(spins)], modes, mapping)
    return replace(
        _fermion_sum(parts, modes, mapping), identity=lattice.sites * interaction / 4, origin=Origin(neel=neel or "")
    )


def syk(majoranas: int, *, seed: int, coupling: float, mapping: str) -> PauliSum:
    """Return Σ J_ijkl χi χj χk χl on N/2 qubits.

    The sum is over i < j < k < l, χ² = 1/2, and the J_ijkl are normal with variance 3!·J²/N³.
    """
    if majoranas < 4 or majoranas % 2:
        raise InputError(
            f"syk:N counts Majorana fermions, two to a qubit: N must be even and 4 or more, got {majoranas}"
        )
    count = math.comb(majoranas, 4)
    check_size(f"syk:{majoranas}", terms=count, qubits=majoranas // 2)
    indices = np.fromiter(itertools.chain.from_iterable(itertools.combinations(range(majoranas), 4)), np.int64)
    draw, quantile = random.Random(seed).random, NormalDist().inv_cdf
    normals = np.fromiter((quantile(draw() or 0.5) for _ in range(count)), np.complex128, count)
    deviation = coupling * math.sqrt(6 / majoranas**3)
    return _fermion_sum([Majoranas(indices.reshape(count, 4), normals * deviation / 4)], majoranas // 2, mapping)


def _spin_sum(lattice: Lattice, couplings: dict[str, float], field_letter: str, fields: ArrayLike) -> PauliSum:
    """Sum a coupling for each letter on every bond, and a field on every site."""
    bonds, sites = np.array(lattice.bonds, np.int64).reshape(-1, 2), np.arange(lattice.sites)[:, None]
    weights = np.array(lattice.weights or np.ones(len(bonds)))
    groups = [(letter, bonds, coupling * weights) for letter, coupling in couplings.items()]
    groups.append((field_letter, sites, np.broadcast_to(fields, lattice.sites)))
    count = sum(len(supports) for _, supports, _ in groups)
    check_size("the model", terms=count, qubits=lattice.sites)
    x, z = np.zeros((2, count, word_count(lattice.sites)), np.uint64)
    start = 0
    for letter, supports, _ in groups:
        rows = np.arange(start, start := start + len(supports))
        for qubits, (words, bit) in itertools.product(supports.T, ((x, X), (z, Z))):
            if LETTERS.index(letter) & bit:
                words[rows, qubits // 64] |= np.uint64(1) << (qubits % 64).astype(np.uint64)
    coefficients = np.concatenate([values for _, _, values in groups])
    origin = Origin(neel="".join(map(str, lattice.sublattice or ())))
    return PauliSum.from_terms(PauliStrings(lattice.sites, x, z), coefficients, origin=origin)


def _fermion_sum(parts: Sequence[Majoranas], modes: int, mapping: str) -> PauliSum:
    strings, coefficients = map_majoranas(parts, modes, mapping)
    return PauliSum.from_terms(strings, coefficients.real)
