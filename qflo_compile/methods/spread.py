"""The variance of each measurement setting's mean between a random method's trajectories, by simulating some."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from qflo_compile.methods.source import Key, Source
from qflo_compile.problem.problem import Problem
from qflo_compile.simulation.exact import evolve, state_vector
from qflo_compile.simulation.pauli_action import expectations, index_masks

TRAJECTORIES = 256
# A fixed seed makes plans repeatable, and no plan has this node, so none of its programs is among the samples.
_SEED, _NODE = 0, 2**32


def measure_spread(problem: Problem, source: Source, steps: int) -> NDArray[np.float64]:
    """Give each setting's sample variance plus two of its standard errors, so as to err on the safe side."""
    xs, zs, coefficients, firsts = _terms_by_setting(problem)
    start = state_vector(problem.state)
    values = np.empty((TRAJECTORIES, len(firsts)))
    for index in range(TRAJECTORIES):
        vector = evolve(source.draw(steps, Key(_SEED, _NODE, 0, index)), start)
        values[index] = np.add.reduceat(coefficients * expectations(vector, xs, zs), firsts)
    squares = (values - values.mean(axis=0)) ** 2
    return np.asarray(values.var(axis=0, ddof=1) + 2 * squares.std(axis=0, ddof=1) / np.sqrt(TRAJECTORIES))


def _terms_by_setting(problem: Problem) -> tuple[NDArray[np.int64], NDArray[np.int64], NDArray, NDArray[np.int64]]:
    """List the observable's terms one setting after another, and where each setting's terms begin."""
    xs, zs, coefficients, firsts = [], [], [], []
    for setting in problem.settings:
        firsts.append(len(coefficients))
        bit_xs, bit_zs = index_masks(setting.bits)
        for coefficient, bits in setting.terms:
            xs.append(np.bitwise_xor.reduce(bit_xs[list(bits)]))
            zs.append(np.bitwise_xor.reduce(bit_zs[list(bits)]))
            coefficients.append(coefficient)
    return np.array(xs), np.array(zs), np.array(coefficients), np.array(firsts)
