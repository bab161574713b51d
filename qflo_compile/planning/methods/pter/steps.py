"""How many Trotter steps PTER takes, and in which order of its groups.

The remainder's τ falls as 1/steps², and it takes τ²/γ draws. So gates are fewest where the steps cost four times as
much as the draws. That gives a first guess, and a trial decides among its neighbours. The trial is always compiled for
the generic target at the default effort, from a fixed seed.
"""

from __future__ import annotations

import math
from functools import cache

import numpy as np

from qflo_compile.planning.methods.pter.expansion import expand, term_groups
from qflo_compile.planning.methods.pter.remainders import Remainder, Remainders
from qflo_compile.planning.methods.pter.trajectories import Trajectories
from qflo_compile.planning.methods.source import Key
from qflo_compile.planning.methods.timeline import NUMBERS_PER_DRAW
from qflo_compile.problem.problem import Problem

USUAL_GAMMA = math.log(3) / 2
"""The γ of the default sampling overhead."""

# A draw costs about so many two-qubit gates for each further qubit, since it also keeps two half steps from merging.
_GATES_PER_QUBIT = 2.5
# The first guess, for each unit of ∫|h| dt on the busiest qubit. It errs on the side of short steps, which expand fast.
_FIRST_STEPS_PER_LOAD = 2.5
_CLOSE_ENOUGH = 0.06
_MOST_OUTER_GROUPS, _MOST_GUESSES = 3, 6
# Above so many steps, one more or fewer makes no difference that a trial could show.
_MOST_STEPS_TO_VARY = 12
_LONGEST_TRIAL, _TRIAL_ROTATIONS, _FEWEST_TRIALS, _MOST_TRIALS = 5000, 12_000, 4, 40
_SEED, _NODE = 0, 2**32 + 2  # No plan has this node.


def cheapest_steps(problem: Problem, remainders: Remainders) -> Remainder:
    """Return the rough remainder of the steps that take the fewest gates at the usual γ."""
    terms, qubits = problem.hamiltonian.strings.support()
    load = np.bincount(qubits, problem.term_areas[terms], 1).max()
    found = remainders.rough(max(1, math.ceil(_FIRST_STEPS_PER_LOAD * load)), 0)
    for _ in range(_MOST_GUESSES):
        guess = round(_balanced_steps(found, USUAL_GAMMA))
        if abs(guess - found.steps) <= _CLOSE_ENOUGH * found.steps:
            break
        found = remainders.rough(guess, 0)
    if not found.tau or found.rotations > _LONGEST_TRIAL:
        return found

    @cache
    def gates(steps: int, outer: int) -> float:
        return _trial_gates(problem, remainders.rough(steps, outer))

    steps = found.steps
    outer = min(range(min(_MOST_OUTER_GROUPS, len(term_groups(problem)))), key=lambda outer: gates(steps, outer))
    for change in (-1, 1):
        while 1 <= steps + change <= _MOST_STEPS_TO_VARY and gates(steps + change, outer) < gates(steps, outer):
            steps += change
    return remainders.rough(steps, outer)


def steps_for(usual: Remainder, gamma: float) -> int:
    """Return the steps for another γ. A smaller one means more draws, and so is worth more steps."""
    if math.isclose(gamma, USUAL_GAMMA, rel_tol=1e-6):
        return usual.steps
    guess = round(_balanced_steps(usual, gamma))
    return max(guess, usual.steps) if gamma < USUAL_GAMMA else min(guess, usual.steps)


def _balanced_steps(remainder: Remainder, gamma: float) -> float:
    if not remainder.tau:
        return 1.0
    per_draw = _GATES_PER_QUBIT * float(remainder.areas @ (np.arange(len(remainder.areas)) - 0.9)) / remainder.tau
    draws = remainder.tau**2 / gamma
    return max(1.0, remainder.steps * math.pow(4 * per_draw * draws / remainder.gates, 1 / 5))


def _trial_gates(problem: Problem, remainder: Remainder) -> float:
    """Return the mean two-qubit gates of some compiled trajectories, with a little added for each rotation."""
    from qflo_compile.compiler.configure import make_compiler
    from qflo_compile.compiler.pipeline import Experiment

    compiler = make_compiler(problem)
    bits = max(problem.settings, key=lambda setting: setting.one_norm).bits
    experiment, angles = Experiment(problem.state, bits, problem.after), remainder.angles(0.0)
    gamma = min(USUAL_GAMMA, angles.largest_gamma)
    mean = angles.mean_steps(gamma) if gamma else 0.0
    if mean > _LONGEST_TRIAL:
        return math.inf
    trajectories = Trajectories(expand(problem, remainder.steps, remainder.cutoff, remainder.outer), gamma, 0.0)
    trials = int(np.clip(_TRIAL_ROTATIONS / (remainder.rotations + mean + 1), _FEWEST_TRIALS, _MOST_TRIALS))
    total = 0.0
    for index in range(trials):
        rotations = trajectories.fixed
        if trajectories.draws:
            # Lengths are held at their mean, so that less is left to chance.
            numbers = Key(_SEED, _NODE, 0, index).uniforms(NUMBERS_PER_DRAW * int(mean + (index + 0.5) / trials))
            rotations = trajectories.around(*trajectories.draws.from_numbers(numbers))
        total += compiler.compile(rotations, experiment).two_qubit_count + len(rotations) / 1000
    return total / trials
