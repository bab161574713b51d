"""qSWIFT of order 2 or 3, without its ancilla: qDRIFT, plus corrections in which blocks replace some of the steps.

Nakaji, Bagherimehrab and Aspuru-Guzik, arXiv:2302.14811. A node is a pattern of block sizes and the product of its
signs. See docs/theory/method.md.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial

import mpmath
import numpy as np
from numpy.typing import NDArray

from estimators.error_model import Candidate, ErrorModel, only_steps
from estimators.notes import NoteKind
from estimators.plan import Node, Plan
from estimators.qdrift_models import CertifiedModel
from estimators.roots import least_steps
from qflo_compile.planning.methods.method import AngleChoice, Distribution, DrawnSteps
from qflo_compile.planning.methods.qflo import QDriftDistribution, QDriftSource, QDriftVariant, wrong_angles
from qflo_compile.planning.methods.source import Key, Source, distinct_places
from qflo_compile.problem.problem import Problem
from qflo_compile.problem.rotations import Rotations

Pattern = tuple[int, ...]

PATTERNS: dict[int, tuple[Pattern, ...]] = {2: ((2,),), 3: ((2,), (3,), (4,), (2, 2))}
"""The corrections of each order K: the blocks whose sizes add up to at most 2K − 2."""

_QUARTER = math.pi / 4
# The numbers that a trajectory's blocks take from the start of its stream: places, coins, directions and terms.
_HEADER = 12
# A bound whose logarithm exceeds this is of no use, and is not computed.
_MAX_EXPONENT = 100
_ORDER = NoteKind("qswift-order", "info", "This is qSWIFT of order {order}.")


def pattern_weight(tau: float, steps: int, pattern: Pattern) -> Fraction:
    """Return W = C(N, k)·θ^Σn·2^(k + Σn)/Πn!, for k blocks of the sizes n."""
    blocks = (2 * (2 * Fraction(tau) / steps) ** size / math.factorial(size) for size in pattern)
    return math.comb(steps, len(pattern)) * math.prod(blocks, start=Fraction(1))


def qswift_bias(tau: float, steps: int, order: int) -> float:
    """Bound the bias, for an observable of norm 1, by the terms of (1 + 2(e^x − 1 − x))^N that the order leaves out.

    >>> round(qswift_bias(2.0, 128, 2), 5), round(qswift_bias(2.0, 128, 3), 5)
    (0.00957, 0.0005)
    """
    if max(2 * tau, 4 * tau * tau) > _MAX_EXPONENT * steps:
        return math.inf
    kept = 1 + sum(pattern_weight(tau, steps, pattern) for pattern in PATTERNS[order])
    with mpmath.workprec(128 + 8 * min(200, steps.bit_length() + max(0, -math.frexp(tau)[1]))):
        x = mpmath.mpf(2 * tau) / steps
        whole = (1 + 2 * (mpmath.expm1(x) - x)) ** steps
        return math.nextafter(float(whole - mpmath.mpf(kept.numerator) / kept.denominator), math.inf)


@dataclass(frozen=True)
class QswiftModel(CertifiedModel):
    """The proved bounds of both orders."""

    def candidates(self, tolerance: float, max_amplification: float) -> Sequence[Candidate]:
        """Offer each order's fewest steps. The corrections always amplify noise."""
        if max_amplification == 1:
            return []

        def excess(order: int, steps: int) -> float:
            bias = math.fsum(self.norms) * qswift_bias(self.tau, steps, order) / tolerance
            corrections = sum(pattern_weight(self.tau, steps, pattern) for pattern in PATTERNS[order])
            return max(bias, float(corrections) / (max_amplification - 1)) * (1 + 1e-9)

        guess = math.ceil(16 * self.tau**2)
        return [self.of_order(least_steps(partial(excess, order), 1.0, guess), order) for order in PATTERNS]

    def assess(self, steps: tuple[int, ...]) -> Candidate:
        """Return the higher order at one number of steps."""
        return self.of_order(only_steps("qswift", steps), max(PATTERNS))

    def draw_variance(self, node: Node) -> NDArray[np.float64]:
        """Bound the variance between trajectories. A block can move a mean anywhere in its range."""
        return np.square(self.norms) if node.recipe else super().draw_variance(node)

    def of_order(self, steps: int, order: int) -> Candidate:
        """Return the nodes of one order."""
        nodes = [Node(steps, label="qDRIFT")]
        for pattern in PATTERNS[order]:
            half, cap = float(pattern_weight(self.tau, steps, pattern) / 2), steps + sum(pattern) - len(pattern)
            for sign, symbol in ((1, "+"), (-1, "−")) if half else ():
                label = f"blocks {'+'.join(map(str, pattern))}, {symbol}"
                nodes.append(Node(steps, sign * half, (), {"blocks": list(pattern), "sign": sign}, cap, label))
        bias = math.fsum(self.norms) * qswift_bias(self.tau, steps, order)
        return Candidate(tuple(nodes), bias, (_ORDER(order=order),))


class QswiftSource(QDriftSource):
    """A block, on a fair coin, draws its terms independently or repeats one; each turns by ±π/4 on a fair coin."""

    def length(self, node: Node) -> int:
        """Count the rotations, those of the blocks among them."""
        return node.longest

    def largest_angle(self, node: Node) -> float:
        """Return θ, or no bound where there are blocks."""
        return math.pi / 2 if node.recipe else super().largest_angle(node)

    def draw(self, node: Node, key: Key, *, limit: int | None = None) -> Rotations:
        """Return a trajectory, or only its first ``limit`` rotations."""
        if not node.recipe:
            return super().draw(node, key, limit=limit)
        pattern = node.recipe["blocks"]
        uniforms = key.uniforms(_HEADER + (node.longest if limit is None else min(limit, node.longest)))
        places, coins, turns, terms = np.split(uniforms[:_HEADER], [2, 4, 8])
        repeats, signs = coins[: len(pattern)] < 0.5, np.where(turns[: sum(pattern)] < 0.5, 1.0, -1.0)
        signs[-1] *= node.recipe["sign"] * signs.prod() * (-1) ** repeats.sum()  # The last coin settles the product.
        numbers, turned, used = uniforms[_HEADER:], {}, 0
        for block, place in enumerate(distinct_places(places[: len(pattern)], node.steps)):
            for offset in range(pattern[block]):
                if (at := place - block + used + offset) < len(numbers):
                    numbers[at], turned[at] = terms[used if repeats[block] else used + offset], signs[used + offset]
            used += pattern[block]
        drawn = self._sampler.draw(numbers)
        scales = np.full(len(numbers), self._tau / node.steps)
        scales[list(turned)] = _QUARTER * np.array(list(turned.values()))
        return Rotations(drawn.strings, drawn.angles * scales)


class QswiftDistribution(Distribution):
    """qDRIFT's steps, and blocks of quarter turns whose sign the node's allows."""

    def __init__(self, problem: Problem, node: Node) -> None:
        self._pattern, self._sign, self._length = node.recipe["blocks"], node.recipe["sign"], node.longest
        self._angle = problem.tau / node.steps
        terms, coin = QDriftDistribution(problem, node).odds["term"], np.full(2, 0.5)
        # An even number of blocks repeat one term, as often as an odd number.
        self.odds = {"term": terms, "term of a block": terms, "direction": coin, "parity of the repeats": coin}

    def faults(self, steps: DrawnSteps) -> Iterator[str]:
        """Check the length, every angle, and that a sign which only a repeated term can give has one."""
        places = self._blocks(steps)
        if len(steps.angles) != self._length:
            yield f"has {len(steps.angles):,} rotations, not {self._length:,}"
        elif self._angle != _QUARTER:
            yield from wrong_angles(np.delete(steps.angles, places), self._angle)
            blocks = np.split(places, np.cumsum(self._pattern)[:-1])
            if len(places) != sum(self._pattern) or any(np.ptp(block) >= len(block) for block in blocks):
                yield f"has quarter turns at the steps {places.tolist()}, which are no blocks of {self._pattern}"
            elif self._repeats(steps, places) and all(np.ptp(steps.terms[block]) for block in blocks):
                yield "has blocks of the other sign than its node's"

    def choices(self, steps: DrawnSteps) -> Mapping[str, Sequence[int] | NDArray[np.int64]]:
        """Return the terms, and the first block's first term and direction."""
        if self._angle == _QUARTER:
            return {}
        places = self._blocks(steps)
        return {
            "term": np.delete(steps.terms, places),
            "term of a block": steps.terms[places[:1]],
            "direction": (steps.angles[places[:1]] < 0).astype(np.int64),
            "parity of the repeats": [int(self._repeats(steps, places))] if steps.whole else [],
        }

    def _blocks(self, steps: DrawnSteps) -> NDArray[np.int64]:
        return np.flatnonzero(np.abs(steps.angles) == _QUARTER)

    def _repeats(self, steps: DrawnSteps, places: NDArray[np.int64]) -> bool:
        """Return whether an odd number of blocks must have repeated a term, for the signs to multiply to the node's."""
        return bool(np.sign(steps.angles[places]).prod() != self._sign)


class Qswift(QDriftVariant):
    """Nakaji, Bagherimehrab and Aspuru-Guzik, arXiv:2302.14811."""

    name = "qswift"
    description = "qDRIFT with signed corrections, of order 2 or 3"
    scaling = "(λT)²/ε^(1/3)"

    def source(self, problem: Problem) -> Source:
        return QswiftSource(problem)

    def error_model(self, problem: Problem, schedule: str = "certified", angles: AngleChoice = "equal") -> ErrorModel:
        return QswiftModel(problem.tau, problem.setting_norms)

    def node_means(self, problem: Problem, nodes: Sequence[Node]) -> Sequence[float] | None:
        from qflo_compile.simulation.blocks import block_means

        patterns = [tuple(node.recipe.get("blocks", ())) for node in nodes]
        means = block_means(problem, nodes[0].steps, patterns)
        if means is None:
            return None
        signs = [node.recipe.get("sign", 0) for node in nodes]
        return [means[each][0] + sign * means[each][1] for each, sign in zip(patterns, signs, strict=True)]

    def distribution(self, problem: Problem, node: Node) -> Distribution:
        return QswiftDistribution(problem, node) if node.recipe else QDriftDistribution(problem, node)

    def check_weights(self, problem: Problem, plan: Plan) -> tuple[bool, str]:
        """Compare the weights of each degree with the Taylor series of (1 + 2(e^x − 1 − x))^N."""
        plain, *corrections = plan.weighted_nodes
        steps, x = plain.steps, 2 * problem.tau / plain.steps
        series: dict[Pattern, float] = {(2,): steps * x**2, (3,): steps * x**3 / 3, (4,): steps * x**4 / 12}
        series[2, 2] = steps * x**2 * (steps - 1) * x**2 / 2
        given = {(tuple(node.recipe["blocks"]), node.recipe["sign"]): node.weight for node in corrections}
        order = max(((sum(pattern) + 3) // 2 for pattern, _ in given), default=2)
        holds = (plain.weight, plain.recipe, len(given)) == (1, {}, len(corrections)) and all(
            math.isclose(2 * sign * given.get((pattern, sign), 0.0), series[pattern], rel_tol=1e-12, abs_tol=1e-300)
            for pattern in PATTERNS[order]
            for sign in (1, -1)
        )
        holds &= all(node.steps == steps for node in corrections)
        return holds, f"they are those of qSWIFT's corrections to order {order}"
