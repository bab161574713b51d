"""Channels as dense matrices on vec(ρ), built from the Pauli matrices alone."""

import numpy as np

from tests.reference import pauli_matrix, problem_of, random_pairs, rotation_matrix, state_vector, sum_matrix


def conjugation(unitary):
    return np.kron(unitary, unitary.conj())


def turn(label, angle):
    return conjugation(rotation_matrix(label, angle))


def flip(label):
    return conjugation(pauli_matrix(label))


def value_after(problem, channel):
    """The observable's mean, with its identity term left out."""
    start = state_vector(problem.state)
    matrix = sum_matrix(problem.observable) - problem.observable.identity * np.eye(len(start))
    return np.vdot(matrix.ravel(), channel @ np.outer(start, start.conj()).ravel()).real


def random_problem(rng, *, scale=1.0):
    """One or two qubits, either direction of time, and an observable of several terms with a constant."""
    while True:
        qubits = rng.integers(1, 3)
        observable = [*random_pairs(rng, qubits, 2), ("Z" * qubits, 1.0), ("I" * qubits, 3.0)]
        state = "".join(rng.choice(list("01+-rl"), qubits))
        problem = problem_of(random_pairs(rng, qubits, 4), scale * rng.uniform(-1, 1), observable, state)
        if len(problem.hamiltonian) > 1:
            return problem


def poisson_draw(problem, node):
    """The channel of one draw, the mean number of draws, and the channel of one flip, from the definitions."""
    labels, sizes = zip(*((label, value * problem.time) for label, value in problem.hamiltonian.pairs()), strict=True)
    slopes = np.array([len(label.replace("I", "")) - 0.9 for label in labels]) ** node.recipe["angle_exponent"]
    slopes *= node.recipe["gamma"] / (np.abs(sizes) @ slopes)
    rates, flips = np.abs(sizes) * (slopes + 1 / slopes), np.abs(sizes) * slopes / node.recipe["gamma"]
    angles = np.sign(sizes) * np.arctan(slopes)
    draw = sum(rate * turn(label, angle) for label, rate, angle in zip(labels, rates, angles, strict=True))
    return draw / rates.sum(), rates.sum(), sum(odds * flip(label) for label, odds in zip(labels, flips, strict=True))
