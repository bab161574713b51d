"""PTER's errors: those of TE-PAI on the remainder, and twice the observable's norm times all that was cut off."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np
from numpy.typing import NDArray

from estimators.error_model import Candidate, ErrorModel, only_steps
from estimators.notes import NoteKind
from estimators.plan import AngleScheme, Node
from estimators.poisson import AngleRatios
from qflo_compile.base.errors import InputError
from qflo_compile.planning.methods.pter.expansion import TooLarge
from qflo_compile.planning.methods.pter.remainders import Remainder, Remainders
from qflo_compile.planning.methods.pter.steps import cheapest_steps, steps_for
from qflo_compile.planning.methods.pter.trajectories import draws_of
from qflo_compile.planning.methods.te_pai import TePaiModel
from qflo_compile.problem.problem import Problem
from qflo_compile.problem.transforms.influence import is_dense

# On so few qubits there are too few strings for any remainder to be large.
_FEW_QUBITS = 6
# The steps grow only as γ^(−1/5), so where a small sampling overhead is asked for, still smaller ones are offered.
_SMALL_OVERHEAD, _SMALLER_OVERHEADS = 1.2, (1.1, 1.05, 1.02)
_OVERHEADS = (3.0, 2.0, 1.5, _SMALL_OVERHEAD, *_SMALLER_OVERHEADS)
# Shorter steps have fewer strings above a cut-off, so these multiples are tried where a tolerance is out of reach.
_MORE_STEPS = (1.5, 2.5, 4)
# With steps by hand there is no tolerance, and the expansion aims at this error.
_ERROR_BY_HAND = 2e-4

_DRAWS = NoteKind(
    "pter-draws",
    "detail",
    "On average, {draws:.3g} random rotations in each circuit undo the error of its Trotter steps.",
)


class PterModel(ErrorModel):
    """The steps that take the fewest gates at each sampling overhead, expanded as finely as the tolerance needs."""

    sub_gaussian = False

    def __init__(self, problem: Problem, exponent: float) -> None:
        if problem.qubits > _FEW_QUBITS and is_dense(problem.hamiltonian.strings):
            raise TooLarge
        self._norms, self._exponent = problem.setting_norms, exponent
        self._norm = math.fsum(self._norms)
        self._remainders = Remainders(problem)
        self._usual = cheapest_steps(problem, self._remainders)
        self._candidate = cache(self._make_candidate)

    @property
    def angle_rule(self) -> AngleScheme:
        return "cost" if self._exponent else "equal"

    def candidates(self, tolerance: float, max_amplification: float) -> Sequence[Candidate]:
        """Offer the steps for this sampling overhead, and for smaller ones if it is small already."""
        error = tolerance / (2 * self._norm) * 0.99
        if self._usual.tau < error:
            small = self._remainders.within(self._usual.steps, self._usual.outer, error - self._usual.tau)
            if small.tau + small.error <= error:
                return [self._candidate(small, 1.0)]
        smaller = _SMALLER_OVERHEADS if max_amplification <= _SMALL_OVERHEAD else ()
        offers = []
        for overhead in (max_amplification, *(each for each in smaller if each < max_amplification)):
            if overhead <= 1 or (remainder := self._within(overhead, error)) is None:
                break
            offers.append(self._candidate(remainder, overhead))
        return offers

    def require(self, tolerance: float, max_amplification: float) -> None:
        """Refuse at once a tolerance that needs too large a remainder, since each further try would take seconds."""
        if max_amplification > 1 and not self.candidates(tolerance, max(max_amplification, 1.5)):
            raise TooLarge(" to this precision")

    def fewest_steps(self, most_steps: int | None) -> int:
        """Return the best steps that a budget allows. Fewer steps take more random rotations, and so more gates."""
        return min(self._usual.steps, most_steps or self._usual.steps)

    def assess(self, steps: tuple[int, ...]) -> Candidate:
        """Return the nodes of so many Trotter steps, at the usual sampling overhead."""
        count = only_steps("pter", steps, "the method trotter-extrapolated")
        return self._candidate(self._remainders.within(count, self._usual.outer, _ERROR_BY_HAND), _OVERHEADS[0])

    def draw_variance(self, node: Node) -> NDArray[np.float64]:
        """Bound the variance between trajectories, as TE-PAI does."""
        if not node.recipe["gamma"]:
            return np.zeros(len(self._norms))
        return TePaiModel(AngleRatios(0.0, 1.0, 1.0), self._norms).draw_variance(draws_of(node))

    def node(self, steps: int) -> Node:
        """Return a node of the shallowest plan with at least so many steps, or else of the deepest that is offered."""
        enough = (each for each in _OVERHEADS if steps_for(self._usual, math.log(each) / 2) >= steps)
        overhead = next(enough, _OVERHEADS[-1])
        remainder = self._remainders.rough(steps_for(self._usual, math.log(overhead) / 2), self._usual.outer)
        return self._candidate(remainder, overhead).nodes[0]

    def _within(self, overhead: float, error: float) -> Remainder | None:
        """Return the remainder of the fewest steps, from the best number upwards, that is within this error."""

        def attempt(factor: float) -> Remainder | None:
            steps = math.ceil(factor * steps_for(self._usual, math.log(overhead) / 2))
            try:
                remainder = self._remainders.within(steps, self._usual.outer, error)
            except InputError:
                return None
            return remainder if remainder.error <= error else None

        # If the most steps fail, so would those between, and more slowly.
        return attempt(1) or (attempt(_MORE_STEPS[-1]) and next(filter(None, map(attempt, _MORE_STEPS))))

    def _make_candidate(self, remainder: Remainder, overhead: float) -> Candidate:
        """Return TE-PAI's three nodes around the steps, or the steps alone if there is no overhead or remainder."""
        recipe: dict[str, float | str] = {
            "cutoff": remainder.cutoff,
            "outer_group": remainder.outer,
            "trotter_rotations": remainder.rotations,
            "remainder_tau": remainder.tau,
            "remainder_error": remainder.error,
        }
        if overhead == 1 or remainder.tau < 1e-100:
            recipe |= {"gamma": 0.0, "mean_steps": 0.0, "angle_exponent": 0.0, "flips": "none"}
            node = Node(remainder.steps, recipe={**recipe, "max_draws": 0, "largest_angle": 0.0})
            return Candidate((node,), 2 * self._norm * (remainder.tau + remainder.error))
        angles = remainder.angles(self._exponent)
        draws = TePaiModel(angles, self._norms).shallowest(overhead)
        nodes = []
        for node in draws.nodes:
            more = {"max_draws": node.longest, "largest_angle": math.atan(node.recipe["gamma"] / angles.largest_gamma)}
            nodes.append(replace(node, steps=remainder.steps, cap=None, recipe={**node.recipe, **recipe, **more}))
        note = _DRAWS(draws=nodes[0].recipe["mean_steps"])
        return Candidate(tuple(nodes), draws.bias + 2 * self._norm * remainder.error, (note, *draws.notes))
