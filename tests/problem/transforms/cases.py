"""Problems that have a shift, and a dense measure of what it does."""

import itertools
from dataclasses import replace
from functools import partial

import cirq
import numpy as np
from scipy.linalg import expm

import qflo_compile as qflo
from tests.reference import ROOT, state_vector, sum_matrix


def molecule(name, state="hartree-fock", **options):
    return qflo.read_problem(ROOT / f"examples/{name}.fcidump", time=1, observable="Z2", state=state, **options)


def with_noise(problem, size):
    """Move every coefficient a little, as rounding does."""
    hamiltonian = problem.hamiltonian
    noise = size * np.random.default_rng(0).uniform(-1, 1, len(hamiltonian))
    return replace(problem, hamiltonian=replace(hamiltonian, coefficients=hamiltonian.coefficients + noise))


def distance(problem, other):
    """Give the trace distance between two problems' final states. It is half the most that a mean can differ by."""
    start = state_vector(problem.state)
    a, b = (expm(-1j * problem.time * sum_matrix(each.hamiltonian)) @ start for each in (problem, other))
    return np.linalg.norm(b - np.vdot(a, b) * a)


def _of(hamiltonian, state, **options):
    return qflo.read_problem(hamiltonian, time=0.9, observable="Z0", state=state, **options)


def _correlated_pair():
    """cos θ·|1100⟩ + sin θ·|0011⟩, by gates that do not conserve the number of electrons."""
    a, b, c, d = cirq.LineQubit.range(4)
    return cirq.Circuit(cirq.ry(0.7)(c), cirq.CNOT(c, d), cirq.CNOT(c, a), cirq.X(a), cirq.CNOT(a, b))


def _spin_mixture():
    """One electron, spread over both spins: only the total number is sharp."""
    a, b = cirq.LineQubit.range(2)
    return cirq.Circuit(cirq.X(a), cirq.ISWAP(a, b) ** 0.3)


def _random_fermions(seed):
    """Complex one- and two-body terms on five modes, which conserve a random charge of −1, 1 or 2 for each mode."""
    rng = np.random.default_rng(seed)
    charges, lines = rng.choice([-1, 1, 1, 2], 5), []
    for modes in itertools.chain(*(itertools.product(range(5), repeat=count) for count in (2, 3, 4))):
        raising = rng.random(len(modes)) < 0.5
        if len(modes) != 3 and charges[list(modes)] @ (2 * raising - 1) == 0:
            value = complex(*rng.normal(size=2)) + 1
            for factor, order, flip in ((value, 1, False), (value.conjugate(), -1, True)):
                ladders = [f"{mode}{'^' * int(up != flip)}" for mode, up in zip(modes, raising, strict=True)]
                lines.append(f"{factor} [{' '.join(ladders[::order])}]")
    lines += [f"{20 * charge} [{mode}^ {mode}]" for mode, charge in enumerate(charges)]
    mapping = "bravyi-kitaev" if seed % 2 else "jordan-wigner"
    return _of(" +\n".join(lines), "".join(rng.choice(list("01"), 5)), mapping=mapping)


CASES = {
    "h2": partial(molecule, "h2"),
    "lih": partial(molecule, "lih", active_space=(4, 3)),
    "open shell": partial(molecule, "h4", "101100", active_space=(2, 3)),
    "bravyi-kitaev": partial(molecule, "lih", active_space=(2, 3), mapping="bravyi-kitaev"),
    "hubbard": partial(_of, "hubbard:1x3", "100110"),
    "spins in a field": partial(_of, "X0 X1 + Y0 Y1 + X1 X2 + Y1 Y2 + 3 Z0 + 2 Z1 + 4 Z2", "010"),
    "pairing": partial(_of, "X0 X1 - Y0 Y1 + 2 Z0 - 3 Z1", "00"),
    "one of two sums": partial(_of, "X0 X1 + Y0 Y1 + X2 X3 + Y2 Y3 + Z0 + 2 Z1 + Z2 + Z3 + Z1 Z2", "01+l"),
    "diagonal": partial(_of, "Z0 Z1 - 2 Z1", "+1"),
    "correlated pair": lambda: molecule("h2", _correlated_pair()),
    "spin mixture": lambda: molecule("h2", _spin_mixture()),
    **{f"random {seed}": partial(_random_fermions, seed) for seed in range(8)},
}
