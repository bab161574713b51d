"""The exact means that product formulas give, on systems small enough to simulate."""

from __future__ import annotations

import itertools
import math

import numpy as np
from numpy.typing import NDArray

from estimators.plan import Node
from qflo_compile.planning.methods.source import Key, Source
from qflo_compile.planning.methods.trotter.grouping import Groups
from qflo_compile.planning.methods.trotter.sources import FormulaSource, ShuffledSource
from qflo_compile.problem.problem import Problem
from qflo_compile.problem.rotations import Rotations
from qflo_compile.simulation.exact import evolve, expectation, pauli_matrix, state_vector
from qflo_compile.simulation.limits import STATE_QUBITS

# For one mean, in updates of one amplitude by one rotation: about two seconds.
MAX_WORK = 1e9
# Rounding adds up from step to step, to about 10⁻⁹ by here.
_MAX_STEPS = 10**7
# Steps that differ are all held in memory.
_MAX_ROTATIONS = 10**6
_MAX_SHUFFLED_GROUPS = 6
# In the same units: drawing a rotation, and a pass through Python.
_ROTATION_OVERHEAD, _CALL_OVERHEAD = 32, 20_000


def formula_in_reach(problem: Problem, source: Source, steps: int) -> bool:
    """Return whether :func:`formula_mean` takes no more than a few seconds."""
    if problem.qubits > STATE_QUBITS or steps > _MAX_STEPS:
        return False
    if not isinstance(source, FormulaSource):
        length = source.length(Node(steps))
        return length <= _MAX_ROTATIONS and trajectory_work(problem, length) <= MAX_WORK
    return (
        min(trajectory_work(problem, steps * source.length(Node(1))), _power_work(problem, source, steps)) <= MAX_WORK
    )


def formula_mean(problem: Problem, source: Source, steps: int) -> float:
    """Return the observable after ``steps`` steps, by applying them in turn or by raising one to a power."""
    if not isinstance(source, FormulaSource):
        return expectation(problem.observable, evolve(source.draw(Node(steps), Key(0, 0, 0, 0)), problem.state))
    step = source.step(steps)
    if trajectory_work(problem, steps * len(step)) <= _power_work(problem, source, steps):
        vector = evolve(step, problem.state, repeats=steps)
    else:
        vector = np.linalg.matrix_power(_unitary(step), steps) @ state_vector(problem.state)
    return expectation(problem.observable, vector / np.linalg.norm(vector))


def shuffled_in_reach(problem: Problem, groups: Groups, steps: int) -> bool:
    """Return whether :func:`shuffled_mean` takes no more than a few seconds."""
    if problem.qubits > STATE_QUBITS or len(groups) > _MAX_SHUFFLED_GROUPS or steps > _MAX_STEPS:
        return False
    per_order = _unitary_work(problem, 2 * len(groups.coefficients)) + 2 * steps * _product_work(problem)
    return math.factorial(len(groups)) * per_order <= MAX_WORK


def shuffled_mean(problem: Problem, groups: Groups, steps: int) -> float:
    """Return the mean over all trajectories, by averaging a density matrix over every order of the groups."""
    source = ShuffledSource(groups, time=problem.time)
    orders = itertools.permutations(range(len(groups)))
    unitaries = np.array([_unitary(source.step(steps, np.array(order))) for order in orders])
    inverses = unitaries.conj().transpose(0, 2, 1)
    start = state_vector(problem.state)
    density = np.outer(start, start.conj())
    for _ in range(steps):
        density = (unitaries @ density @ inverses).mean(axis=0)
    value = np.vdot(pauli_matrix(problem.observable), density) / np.trace(density)
    return problem.observable.identity + float(value.real)


def trajectory_work(problem: Problem, rotations: int) -> float:
    """Return the work of preparing the state, applying some rotations and measuring."""
    strings = len(problem.state.preparation) + rotations + len(problem.observable)
    return strings * (2.0**problem.qubits + _ROTATION_OVERHEAD)


def _unitary(rotations: Rotations) -> NDArray[np.complex128]:
    return np.column_stack([evolve(rotations, column) for column in np.eye(2**rotations.qubits, dtype=complex)])


def _unitary_work(problem: Problem, rotations: int) -> float:
    return 2.0**problem.qubits * (trajectory_work(problem, rotations) + _CALL_OVERHEAD)


def _product_work(problem: Problem) -> float:
    return 8.0**problem.qubits / 8 + _CALL_OVERHEAD / 10


def _power_work(problem: Problem, source: FormulaSource, steps: int) -> float:
    return _unitary_work(problem, source.length(Node(1))) + 2 * steps.bit_length() * _product_work(problem)
