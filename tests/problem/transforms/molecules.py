"""Molecules whose integrals the tests know."""

import numpy as np
from scipy.stats import special_ortho_group


def in_blocks(orbitals, seed):
    """Return a random molecule as a sum of ladder operators, with all modes of spin α first, and its integrals."""
    rng = np.random.default_rng(seed)
    turn = special_ortho_group.rvs(orbitals, random_state=seed)
    one_body = turn @ np.diag(rng.normal(size=orbitals)) @ turn.T
    two_body = np.einsum("pk,qk,rk,sk->pqrs", *[turn] * 4)
    spins = (0, orbitals)
    terms = [f"{one_body[p, q]} [{p + a}^ {q + a}]" for p, q in np.ndindex(one_body.shape) for a in spins]
    for p, q, r, s in np.ndindex(two_body.shape):
        terms += [f"{two_body[p, q, r, s] / 2} [{p + a}^ {r + b}^ {s + b} {q + a}]" for a in spins for b in spins]
    return " +\n".join(terms), one_body, two_body
