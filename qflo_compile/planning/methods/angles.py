"""Angles by cost: whether cheap terms should take many small steps, so that costly ones can take fewer.

If term j cost c_j gates whatever stood around it, tan θ_j ∝ √c_j would be best. But neighbours merge and share gates,
so a trial decides. It is always compiled for the generic target at the default effort, from a fixed seed.
"""

from __future__ import annotations

import numpy as np

from estimators.poisson import AngleRatios
from qflo_compile.planning.methods.method import AngleChoice
from qflo_compile.planning.methods.poisson import PoissonSource, angle_ratios, angles_of
from qflo_compile.planning.methods.source import Key
from qflo_compile.planning.methods.timed_draws import DrivenSource
from qflo_compile.problem.problem import Problem

EXPONENTS = (0.25, 0.5, 0.75)
_BY_COST = 0.5
# Where even that ideal saves less than this, the further rotations cost more, and there is no trial.
_LEAST_IDEAL_SAVING = 0.15
# A trial must show this saving, which is about twice its own standard error.
_LEAST_SAVING = 0.04
_LONGEST_TRIAL, _TRIAL_ROTATIONS = 2000, 8000
_FEWEST_TRIALS, _MOST_TRIALS = 4, 100
_SEED, _NODE = 0, 2**32 + 1  # No plan has this node.


def choose_angles(problem: Problem, choice: AngleChoice, gamma: float) -> AngleRatios:
    """Return the ratios of the angles, for a method whose deepest node usually has about this γ."""
    equal = angles_of(problem, 0.0)
    if choice == "equal" or (choice == "auto" and _ideal_saving(problem) < _LEAST_IDEAL_SAVING):
        return equal
    rivals = [equal, *(angles_of(problem, exponent) for exponent in EXPONENTS)]
    gates = trial_gates(problem, rivals, gamma)
    best = 1 + int(np.argmin(gates[1:]))
    return rivals[best] if choice == "cost" or gates[best] < (1 - _LEAST_SAVING) * gates[0] else equal


def trial_gates(problem: Problem, rivals: list[AngleRatios], gamma: float) -> list[float]:
    """Compile the same part of the evolution with each choice of angles, and return its mean two-qubit gates."""
    from qflo_compile.compiler.configure import make_compiler
    from qflo_compile.compiler.pipeline import Experiment
    from qflo_compile.planning.costs import sample_length

    compiler, source = make_compiler(problem), (DrivenSource if problem.is_driven else PoissonSource)(problem)
    experiment = Experiment(problem.state, max(problem.settings, key=lambda setting: setting.one_norm).bits)
    nodes = [angles.node(min(gamma, angles.shallowest_gamma)) for angles in rivals]
    affordable, longest = sample_length(problem, compiler), max(node.steps for node in nodes)
    part = min(1.0, min(_LONGEST_TRIAL, affordable) / longest)
    trials = int(np.clip(min(_TRIAL_ROTATIONS, affordable) / (part * longest), _FEWEST_TRIALS, _MOST_TRIALS))
    totals = []
    for node in nodes:
        # Lengths are held at their mean, and all choices share their random numbers, so that less is left to chance.
        lengths = (int(part * node.recipe["mean_steps"] + (index + 0.5) / trials) for index in range(trials))
        drawn = (source.sample(node, Key(_SEED, _NODE, 0, index), n) for index, n in enumerate(lengths))
        totals.append(sum(compiler.compile(rotations, experiment).two_qubit_count for rotations in drawn) / trials)
    return totals


def _ideal_saving(problem: Problem) -> float:
    """Return 1 − (Σ|h|√c)²/(Σ|h|·Σ|h|c), the saving if each term had its own fixed cost."""
    roots, shares = angle_ratios(problem, _BY_COST), problem.term_areas
    return float(1 - np.average(roots, weights=shares) ** 2 / np.average(roots**2, weights=shares))
