"""The search for nodes, circuits and shots, which is the same for every method."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from itertools import chain, islice, takewhile

import numpy as np

from estimators.allocation import Bounds, Rates, Sampling, Strata, allocate
from estimators.error_model import Candidate, ErrorModel
from estimators.errors import InputError
from estimators.fault_tolerant import CLIFFORD_T_SHARE
from estimators.notes import NoteKind
from estimators.request import Request
from estimators.roots import least_passing

DEFAULT_AMPLIFICATION = 3.0
DEFAULT_BIAS_SHARE = 0.25
# The finest precision that a budget is searched for, in units of the observable's norm.
FINEST_EPSILON = 1e-12
# What is tried when the default is not asked for or does not fit. Beyond these shares little is gained at great cost.
_SHARES = (0.05, 0.1, 0.17, 0.25, 0.35, 0.5, 0.65, 0.8)
LEAST_BIAS_SHARE = _SHARES[0]
# A depth budget allows circuits deeper than those shares give, as far as it reaches.
_SMALLER_SHARES = tuple(LEAST_BIAS_SHARE * 0.8**power for power in range(1, 80))
_AMPLIFICATIONS = (1.0, 1.2, 1.5, 2.0, 3.0, 5.0, 10.0)

_TRIVIAL_BOUND = NoteKind(
    "trivial-bound",
    "detail",
    "At these steps no bound on the bias beats the trivial one, (1 + amplification) × the observable's norm.",
)


@dataclass(frozen=True)
class Subject:
    """One method on one problem and target, in numbers.

    Attributes:
        method: The method's name.
        schedule: The schedule that ``model`` stands for.
        model: The method's errors.
        norms: The one-norm of each measurement setting.
        fixed_biases: Bias that no choice of nodes removes, by its cause: a transform's name, or ``interpolation``.
        rates: What the objective charges for a circuit of so many steps.
        least_shots: The fewest shots that the target takes for one circuit.
        most_shots: The most.
        most_steps: The most steps that the budget allows in one circuit.
        most_mean_steps: The most steps of a node, on average, whose circuits keep to the budget of gates.
    """

    method: str
    schedule: str
    model: ErrorModel
    norms: tuple[float, ...]
    fixed_biases: Mapping[str, float]
    rates: Callable[[int], Rates]
    least_shots: int = 1
    most_shots: int | None = None
    most_steps: int | None = None
    most_mean_steps: int | None = None

    @property
    def fixed_bias(self) -> float:
        return sum(self.fixed_biases.values())

    @property
    def depth_is_capped(self) -> bool:
        return self.most_steps is not None or self.most_mean_steps is not None

    def excess(self, candidate: Candidate) -> tuple[int, int] | None:
        """Return the steps by which these nodes exceed a cap on depth, and that cap; None if they fit."""
        pairs = ((candidate.longest, self.most_steps), (candidate.nodes[0].steps, self.most_mean_steps))
        return next(((steps, most) for steps, most in pairs if most is not None and steps > most), None)

    @property
    def norm(self) -> float:
        """A bound on the observable's norm, identity aside."""
        return math.fsum(self.norms)


@dataclass(frozen=True)
class Option:
    """Nodes, with circuits and shots that reach the precision."""

    candidate: Candidate
    sampling: Sampling


class PlanSearch:
    """Looks for the options that meet a request, at any precision."""

    def __init__(self, subject: Subject, request: Request) -> None:
        self.subject, self.request = subject, request
        self.bounds = Bounds(
            circuits=request.circuits,
            least_shots=request.shots or subject.least_shots,
            most_shots=request.shots or subject.most_shots,
            max_circuits=request.max_circuits,
            max_shots=request.max_shots,
        )
        self.synthesis_share = CLIFFORD_T_SHARE if request.synthesis else 0.0
        self._norm = subject.norm
        self._cap = request.max_amplification or DEFAULT_AMPLIFICATION
        self._caps = [*(cap for cap in _AMPLIFICATIONS if cap < self._cap), self._cap]
        share = request.bias_share or subject.model.bias_share
        self._share, self._shares = share or DEFAULT_BIAS_SHARE, (share,) if share else _SHARES
        self._offers = cache(self._ask_for_offers)
        self._deepest_allowed = cache(self._find_deepest_allowed)
        self.by_hand = None if request.steps is None else self._assess(request.steps)

    def require(self, epsilon: float) -> None:
        """Let the method refuse at once a precision that it cannot reach with the usual share for bias."""
        self.subject.model.require(self._tolerance(self._share, epsilon), self._cap)

    def best(self, epsilon: float) -> Option | None:
        """Choose, by the objective, among the options that reach ``epsilon``."""
        if self.by_hand:
            return next(self._options([self.by_hand], epsilon), None)
        if self.request.objective != "depth":
            return self._best_of_all(epsilon, _by_cost)
        usual = self._offers(self._tolerance(self._share, epsilon), self._cap)
        shallowest = sorted(usual, key=lambda candidate: candidate.steps[0])[:1]
        if option := next(self._options(shallowest, epsilon), None):
            return option
        # When it is the depth budget that binds, all of it may as well be used to save circuits.
        return self._best_of_all(epsilon, _by_depth if usual else _by_cost)

    def least_epsilon(self, ceiling: float) -> float | None:
        """Find the best precision within reach, if there is one below ``ceiling``."""

        def is_in_reach(epsilon: float) -> bool:
            return any(self._options(self._most_precise_candidates(epsilon), epsilon))

        return least_passing(is_in_reach, FINEST_EPSILON * self._norm, ceiling, precision=1e-3)

    def sample(self, candidate: Candidate, error: float) -> Sampling | None:
        """Return these nodes the circuits and shots for a sampling error."""
        model = self.subject.model
        draw_variances = [model.draw_variance(node) for node in candidate.nodes]
        rates = [self.subject.rates(steps) for steps in candidate.steps]
        # A node that is only compared with the others has no weight, but is measured as precisely as they are.
        weights = candidate.weights if self.request.shots else [weight or 1.0 for weight in candidate.weights]
        strata = Strata.of(
            weights, self.subject.norms, draw_variances, sub_gaussian=model.sub_gaussian or not np.any(draw_variances)
        )
        return allocate(strata, error, self.request.delta, rates, self.bounds)

    def _best_of_all(self, epsilon: float, key: Callable[[Option], tuple[float, float]]) -> Option | None:
        # The second look is for a bias that is not monotonic in the steps, where the first can miss what is in reach.
        for candidates in (self._all_candidates, self._most_precise_candidates):
            if options := list(self._options(candidates(epsilon), epsilon)):
                if key is _by_depth and self.subject.depth_is_capped:
                    deeper = (self._least_amplified(share, epsilon) for share in _SMALLER_SHARES)
                    options += islice(self._options(chain.from_iterable(takewhile(bool, deeper)), epsilon), 1)
                return min(options, key=key)
        return None

    def _options(self, candidates: Iterable[Candidate], epsilon: float) -> Iterator[Option]:
        # Nodes chosen by hand may take any share of the error, unless one is asked for.
        is_unrestricted = self.by_hand and not self.request.bias_share
        most_bias = math.inf if is_unrestricted else self._tolerance(self._shares[-1], epsilon)
        for candidate in candidates:
            bias, synthesis = candidate.bias + self.subject.fixed_bias, self.synthesis_share * epsilon
            if candidate.bias <= most_bias and (error := epsilon - bias - synthesis) > 0:
                sampling = self.sample(candidate, error)
                if sampling and bias + sampling.error + synthesis <= epsilon:
                    yield Option(candidate, sampling)

    def _tolerance(self, share: float, epsilon: float) -> float:
        """Return the bias allowed to the method. The fixed bias comes out of the share, unless it would take most."""
        available, fixed = (1 - self.synthesis_share) * epsilon, self.subject.fixed_bias
        return max(share * available - fixed, share * (available - fixed) / 2)

    def _all_candidates(self, epsilon: float) -> Iterable[Candidate]:
        found: list[Candidate] = []
        for cap in self._caps:
            offers = (self._offers(self._tolerance(share, epsilon), cap) for share in reversed(self._shares))
            within_reach = [candidate for offer in takewhile(bool, offers) for candidate in offer]
            found += within_reach
            if within_reach and self.subject.depth_is_capped:
                found += self._deepest_allowed(cap)
        return {candidate.nodes: candidate for candidate in found}.values()

    def _most_precise_candidates(self, epsilon: float) -> Iterator[Candidate]:
        """Return the nodes that need the fewest samples: if none of them reaches ``epsilon``, no others do."""
        if self.by_hand:
            yield self.by_hand
        elif self.subject.depth_is_capped:
            for cap in reversed(self._caps):
                yield from self._deepest_allowed(cap)
        else:
            yield from self._least_amplified(self._shares[0], epsilon)

    def _least_amplified(self, share: float, epsilon: float) -> tuple[Candidate, ...]:
        tolerance = self._tolerance(share, epsilon)
        return next(filter(None, (self._offers(tolerance, cap) for cap in self._caps)), ())

    def _find_deepest_allowed(self, cap: float) -> tuple[Candidate, ...]:
        """Return the least biased nodes within the depth budget."""
        finest = self._shares[0] * min(FINEST_EPSILON * self._norm, self.request.epsilon or math.inf) / 2
        tolerance = least_passing(lambda bias: bool(self._offers(bias, cap)), finest, 2 * self._norm, precision=0.01)
        return self._offers(tolerance, cap) if tolerance else ()

    def _ask_for_offers(self, tolerance: float, cap: float) -> tuple[Candidate, ...]:
        if tolerance <= 0:
            return ()
        offers = list(self.subject.model.candidates(min(tolerance, 2 * self._norm), cap))
        if tolerance >= 2 * self._norm:
            with suppress(InputError):  # Not every method can run so few steps.
                offers.append(self._assess((self.subject.model.fewest_steps(self.subject.most_steps),)))
        return tuple(
            offer
            for offer in offers
            if offer.bias <= tolerance and offer.amplification <= cap and not self.subject.excess(offer)
        )

    def _assess(self, steps: tuple[int, ...]) -> Candidate:
        """Assess nodes. Each mean and the true value lie within the norm, which bounds any bias."""
        candidate = self.subject.model.assess(steps)
        trivial = (1 + candidate.amplification) * self._norm
        if candidate.bias <= trivial:
            return candidate
        return replace(candidate, bias=trivial, notes=(*candidate.notes, _TRIVIAL_BOUND()))


def _by_cost(option: Option) -> tuple[float, float]:
    return option.sampling.cost, option.candidate.steps[0]


def _by_depth(option: Option) -> tuple[float, float]:
    return option.candidate.steps[0], option.sampling.cost
