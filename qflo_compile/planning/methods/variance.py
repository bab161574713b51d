"""The variance of each measurement setting's mean between a random method's trajectories, by simulating some."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from estimators.plan import Node
from qflo_compile.planning.methods.source import Key, Source
from qflo_compile.problem.problem import Problem
from qflo_compile.problem.settings import Setting
from qflo_compile.simulation.exact import evolve, state_vector
from qflo_compile.simulation.pauli_action import Masks, expectations, index_masks

# A fixed seed makes plans repeatable, and no plan has this node, so none of its programs is among the samples.
_SEED, _NODE = 0, 2**32


def sample_settings(problem: Problem, source: Source, node: Node, trajectories: int) -> NDArray[np.float64]:
    """Return the exact value of each setting after each of some trajectories, as a (trajectories, settings) array."""
    xs, zs, coefficients, firsts = terms_by_setting(problem.settings)
    start = state_vector(problem.state)
    values = np.empty((trajectories, len(firsts)))
    for index in range(trajectories):
        vector = evolve(source.draw(node, Key(_SEED, _NODE, 0, index)), start)
        if problem.after is not None:
            vector = evolve(problem.after, vector)
        values[index] = np.add.reduceat(coefficients * expectations(vector, xs, zs), firsts)
    return values


def safe_variance(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return each column's sample variance plus two of its standard errors, so as to err on the safe side."""
    squares = (values - values.mean(axis=0)) ** 2
    return np.asarray(values.var(axis=0, ddof=1) + 2 * squares.std(axis=0, ddof=1) / np.sqrt(len(values)))


def terms_by_setting(settings: Sequence[Setting]) -> tuple[Masks, Masks, NDArray[np.float64], NDArray[np.int64]]:
    """List the observable's terms one setting after another, and where each setting's terms begin."""
    xs, zs, firsts = [], [], []
    coefficients: list[float] = []
    for setting in settings:
        firsts.append(len(coefficients))
        bit_xs, bit_zs = index_masks(setting.bits)
        for coefficient, bits in setting.terms:
            xs.append(np.bitwise_xor.reduce(bit_xs[list(bits)]))
            zs.append(np.bitwise_xor.reduce(bit_zs[list(bits)]))
            coefficients.append(coefficient)
    return np.array(xs), np.array(zs), np.array(coefficients), np.array(firsts)
